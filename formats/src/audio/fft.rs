//! Fourier transforms for every crate. rustfft's planner is generic, and costs half a minute of
//! compiling wherever it is named, so it is named only here.

use std::sync::Arc;

use rustfft::{Fft, FftDirection, FftPlanner};

pub fn forward(size: usize) -> Arc<dyn Fft<f32>> {
    plan(size, FftDirection::Forward)
}

pub fn inverse(size: usize) -> Arc<dyn Fft<f32>> {
    plan(size, FftDirection::Inverse)
}

/// Inlined, it would be compiled again in its callers.
#[inline(never)]
fn plan(size: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    FftPlanner::new().plan_fft(size, direction)
}

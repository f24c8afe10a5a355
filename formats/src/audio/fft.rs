//! Fourier transforms for every crate. rustfft's planner is generic, and costs half a minute of
//! compiling wherever it is named, so it is named only here.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustfft::{Fft, FftDirection, FftPlanner};

pub fn forward(size: usize) -> Arc<dyn Fft<f32>> {
    plan(size, FftDirection::Forward)
}

pub fn inverse(size: usize) -> Arc<dyn Fft<f32>> {
    plan(size, FftDirection::Inverse)
}

/// Each is planned once. Inlined, this would be compiled again in its callers.
#[inline(never)]
fn plan(size: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    static PLANNER: LazyLock<Mutex<FftPlanner<f32>>> = LazyLock::new(|| FftPlanner::new().into());
    PLANNER.lock().unwrap_or_else(PoisonError::into_inner).plan_fft(size, direction)
}

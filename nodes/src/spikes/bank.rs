//! 256 fourth-order gammatones, evenly spaced on the ERB scale.

use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use rustfft::num_complex::Complex64;

pub const LOWEST_HZ: f32 = 50.0;
pub const HIGHEST_HZ: f32 = 16_000.0;
pub const CHANNELS: usize = 256;
/// Channels are filtered in groups, side by side.
pub const LANES: usize = 16;
/// A gammatone is cut off after so many time constants, 88 dB under its peak.
const TIME_CONSTANTS: f64 = 19.0;
/// Glasberg and Moore: a band is 24.7 Hz wide at 0 Hz, and twice that at this frequency.
const ERB_CORNER_HZ: f64 = 228.833;

pub struct Bank {
    pub(super) rate_hz: f64,
    pub(super) channels: Vec<Channel>,
    groups: Vec<Group>,
    level: Level,
}

pub(super) struct Channel {
    pub hz: f64,
    bandwidth_hz: f64,
    /// With unit energy.
    pub atom: Vec<f32>,
}

/// Real parts, and then imaginary.
#[derive(Default)]
struct Group {
    pole: [[f32; LANES]; 2],
    gain: [[f32; LANES]; 2],
}

/// The strongest correlation in some stretch, and its channel and frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Peak {
    pub size: f32,
    pub channel: usize,
    pub frame: usize,
}

impl Bank {
    /// At a low rate the channels end lower, at 0.4 of it.
    pub fn new(rate_hz: f32) -> Self {
        let [rate_hz, low, high] =
            [rate_hz, LOWEST_HZ, HIGHEST_HZ.min(0.4 * rate_hz)].map(f64::from);
        let mut groups = Vec::from_iter((0..CHANNELS / LANES).map(|_| Group::default()));
        let channel = |index: usize| {
            let share = index as f64 / (CHANNELS - 1) as f64;
            let (low, high) = (low + ERB_CORNER_HZ, high + ERB_CORNER_HZ);
            let hz = low * (high / low).powf(share) - ERB_CORNER_HZ;
            let bandwidth_hz = 1.019 * 24.7 * (1.0 + hz / ERB_CORNER_HZ);
            let pole = (Complex64::new(-bandwidth_hz, hz) * TAU / rate_hz).exp();
            let length = (TIME_CONSTANTS * rate_hz / (TAU * bandwidth_hz)) as usize;
            // The envelope's t³ is taken as t³ - t, which is just what four one-pole filters give.
            let mut turned = pole.inv();
            let wave = Vec::from_iter((0..length).map(|frame| {
                turned *= pole;
                ((frame as f64).powi(3) - frame as f64) * turned.re
            }));
            let size = wave.iter().map(|it| it * it).sum::<f64>().sqrt();
            let (group, lane, gain) =
                (&mut groups[index / LANES], index % LANES, 6.0 * pole * pole / size);
            (group.pole[0][lane], group.pole[1][lane]) = (pole.re as f32, pole.im as f32);
            (group.gain[0][lane], group.gain[1][lane]) = (gain.re as f32, gain.im as f32);
            Channel { hz, bandwidth_hz, atom: wave.iter().map(|it| (it / size) as f32).collect() }
        };
        let channels = (0..CHANNELS).map(channel).collect();
        Self { rate_hz, channels, groups, level: Level::new() }
    }

    /// The frames in a group's longest gammatone.
    pub(super) fn reach(&self, group: usize) -> usize {
        self.channels[group * LANES].atom.len()
    }

    /// No gammatone of `group` has more than this in common with one of `channel`, at any lag.
    pub(super) fn overlap(&self, channel: usize, group: usize) -> f32 {
        let nearest = channel.clamp(group * LANES, (group + 1) * LANES - 1);
        let (own, other) = (&self.channels[channel], &self.channels[nearest]);
        let apart = (own.hz - other.hz) / (own.bandwidth_hz + other.bandwidth_hz);
        (2.0 / (1.0 + apart * apart).powi(2)).min(1.0) as f32
    }

    /// Correlates by filtering backwards. `samples` goes on for the group's reach after `frames`.
    pub(super) fn peak(&self, group: usize, samples: &[f32], frames: Range<usize>) -> Peak {
        let filters = &self.groups[group];
        // The filters answer two frames before the gammatone's own start.
        let samples = &samples[frames.start + 2..frames.end + self.reach(group)];
        let (within, after) = samples.split_at(frames.len());
        let [sizes, places] = dispatch!(self.level, simd => filters.peaks(simd, within, after));
        let lane = (0..LANES).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
        let frame = frames.start + places[lane] as usize;
        Peak { size: sizes[lane], channel: group * LANES + lane, frame }
    }
}

impl Group {
    /// Each channel's strongest answer `within`, and its place there.
    #[inline(always)]
    fn peaks<S: Simd>(&self, simd: S, within: &[f32], after: &[f32]) -> [[f32; LANES]; 2] {
        let zero = f32x16::splat(simd, 0.0);
        let (cos, sin) =
            (f32x16::from_slice(simd, &self.pole[0]), f32x16::from_slice(simd, &self.pole[1]));
        let gain =
            [f32x16::from_slice(simd, &self.gain[0]), f32x16::from_slice(simd, &self.gain[1])];
        let (mut stages, mut sizes, mut places) = ([[zero; 2]; 4], zero, zero);
        for &sample in after.iter().rev() {
            step(&mut stages, [cos, sin], gain, sample);
        }
        for (at, &sample) in within.iter().enumerate().rev() {
            let size = step(&mut stages, [cos, sin], gain, sample).abs();
            places = size.simd_gt(sizes).select(f32x16::splat(simd, at as f32), places);
            sizes = sizes.max(size);
        }
        [sizes.into(), places.into()]
    }
}

/// A sample through four complex one-pole filters.
#[inline(always)]
fn step<S: Simd>(
    stages: &mut [[f32x16<S>; 2]; 4],
    [cos, sin]: [f32x16<S>; 2],
    gain: [f32x16<S>; 2],
    sample: f32,
) -> f32x16<S> {
    // The offset keeps a stretch of silence from reaching denormals.
    let mut input = [gain[0] * (sample + 1e-15), gain[1] * (sample + 1e-15)];
    for stage in stages {
        let [re, im] = *stage;
        input = [
            cos.mul_add(re, (-sin).mul_add(im, input[0])),
            sin.mul_add(re, cos.mul_add(im, input[1])),
        ];
        *stage = input;
    }
    input[0]
}

//! A set of responses made ready to play: at the engine's rate, triangulated, and with the time at
//! which each arrives kept apart from its filter.
//!
//! Between measurements the arrival is interpolated, and the three filters are moved to it before
//! they are added. Added as they are, they would cancel like a comb.

use std::ops::Range;

use bunraku_formats::audio::resample::ResponseResampler;
use bunraku_formats::sofa::Sofa;
use fearless_simd::{Level, Simd, dispatch};
use nalgebra::Vector3;

use super::fractions::Fractions;
use super::kernel::{self, WIDEST};
use super::phase::MinimumPhase;
use super::sphere::Sphere;

/// The zeros before each stored filter.
const GAP: usize = Fractions::TAPS - 1;
/// A longer `Data.Delay` that all responses share is only latency, and is left out.
const MOST_SHARED_DELAY_SECONDS: f64 = 1e-3;

pub struct Hrtf {
    sphere: Sphere,
    taps: usize,
    /// For each point and ear, [`stride`] numbers: zeros, the filter, and more zeros.
    filters: Vec<f32>,
    timings: Vec<[Timing; 2]>,
    /// Whether every onset is 0, so that filters can be added before they are moved.
    is_aligned: bool,
    /// How far before time 0 a filter may be moved.
    margin: usize,
    /// The taps from time 0 to the end of the latest filter.
    pub(super) reach: usize,
    fractions: Fractions,
    rate_hz: f64,
}

/// In samples.
#[derive(Clone, Copy)]
struct Timing {
    /// Where in its filter the sound starts.
    onset: f32,
    /// When that is to be heard.
    arrival: f32,
}

/// One ear's response for one direction, with its delay.
#[derive(Clone)]
pub(super) struct Response {
    /// From the set's margin before time 0. All is zero outside `written`.
    taps: Vec<f32>,
    written: Range<usize>,
    margin: usize,
}

impl Response {
    /// The delays at which it may have taps.
    pub fn span(&self) -> Range<usize> {
        self.written.start.saturating_sub(self.margin)..self.written.end.saturating_sub(self.margin)
    }

    pub fn taps(&self, span: Range<usize>) -> &[f32] {
        &self.taps[self.margin..][span]
    }
}

/// The length of a filter that has been moved, in whole vectors.
fn moved_length(taps: usize) -> usize {
    (taps + GAP).next_multiple_of(WIDEST)
}

fn stride(taps: usize) -> usize {
    moved_length(taps) + WIDEST
}

impl Hrtf {
    pub const MAX_TAPS: usize = 8192;

    /// The taps that a set will have, and whether those are its whole responses.
    fn length(sofa: &Sofa, rate_hz: f64, most_taps: usize) -> (usize, bool) {
        let ratio = rate_hz / sofa.rate_hz;
        match (sofa.taps() as f64 * ratio).floor() as usize <= most_taps {
            true => (ResponseResampler::measure(sofa.taps(), ratio).1, true),
            false => (most_taps, false),
        }
    }

    pub(super) fn bytes(sofa: &Sofa, rate_hz: f64, most_taps: usize) -> usize {
        let (points, (taps, _)) = (sofa.measurements.len(), Self::length(sofa, rate_hz, most_taps));
        points.saturating_mul(2 * stride(taps) * size_of::<f32>()) + Sphere::bytes(points)
    }

    /// Responses that fit `most_taps` at this rate are kept as they were measured. Longer ones are
    /// made minimum phase, which loses least when cut.
    pub fn new(sofa: &Sofa, rate_hz: f64, most_taps: usize) -> Self {
        let (taps, is_whole) = Self::length(sofa, rate_hz, most_taps);
        let (filters, onsets) = analyse(sofa, rate_hz, taps, is_whole);
        let mut hrtf = Self {
            sphere: triangulate(sofa),
            taps,
            filters,
            timings: timings(sofa, rate_hz, &onsets, is_whole),
            is_aligned: !is_whole,
            margin: 0,
            reach: 0,
            fractions: Fractions::new(),
            rate_hz,
        };
        let most =
            |of: fn(&Timing) -> f32| hrtf.timings.as_flattened().iter().map(of).fold(0.0, f32::max);
        (hrtf.margin, hrtf.reach) = (
            most(|it| it.onset).ceil() as usize + Fractions::TAPS,
            most(|it| it.arrival).ceil() as usize + taps + Fractions::TAPS,
        );
        for gap in sofa.measurements.len()..hrtf.sphere.points.len() {
            hrtf.fill_gap(gap, sofa.measurements.len());
        }
        hrtf
    }

    /// Gives a point where nothing was measured a blend of the measurements round it, as loud as
    /// they are.
    fn fill_gap(&mut self, gap: usize, measured: usize) {
        let distance = |point: usize| (self.sphere.points[point] - self.sphere.points[gap]).norm();
        let mut around: Vec<_> = self.sphere.neighbours(gap).filter(|&it| it < measured).collect();
        if around.is_empty() {
            around.extend((0..measured).min_by(|&a, &b| distance(a).total_cmp(&distance(b))));
        }
        let sum: f64 = around.iter().map(|&it| distance(it).recip()).sum();
        let weights: Vec<_> =
            around.iter().map(|&it| (it, (distance(it).recip() / sum) as f32)).collect();

        let energy = |taps: &[f32]| taps.iter().map(|tap| tap * tap).sum::<f32>();
        let timings = [0, 1].map(|ear| {
            let mean =
                |of: &dyn Fn(usize) -> f32| weights.iter().map(|it| it.1 * of(it.0)).sum::<f32>();
            let onset = mean(&|point| self.timings[point][ear].onset);
            let (arrival, mut blend) = (self.arrival(&weights, ear), self.silence());
            dispatch!(Level::new(), simd => self.add_moved(simd, &weights, ear, onset, &mut blend));
            let blend = blend.taps(0..self.taps);
            let wanted = mean(&|point| energy(self.filter(point, ear)));
            // A blend that has all but cancelled is noise, and is not to be raised far.
            let gain = (wanted / energy(blend).max(1e-30)).sqrt().min(2.0);
            store(&mut self.filters, blend.iter().map(|tap| tap * gain), self.taps);
            Timing { onset, arrival }
        });
        self.timings.push(timings);
    }

    #[inline(always)]
    fn filter(&self, point: usize, ear: usize) -> &[f32] {
        &self.filters[(2 * point + ear) * stride(self.taps)..][..stride(self.taps)]
    }

    #[inline(always)]
    fn arrival(&self, weights: &[(usize, f32)], ear: usize) -> f32 {
        weights.iter().map(|&(point, weight)| weight * self.timings[point][ear].arrival).sum()
    }

    pub(super) fn silence(&self) -> Response {
        let taps = vec![0.0; self.margin + self.reach + WIDEST];
        Response { taps, written: 0..0, margin: self.margin }
    }

    /// The room that [`respond`](Self::respond) works in.
    pub(super) fn workspace(&self) -> Vec<f32> {
        vec![0.0; stride(self.taps)]
    }

    /// Writes both ears' responses for a direction. `near` is kept from one call to the next.
    #[inline(always)]
    pub(super) fn respond<S: Simd>(
        &self,
        simd: S,
        direction: &Vector3<f64>,
        near: &mut usize,
        workspace: &mut [f32],
        ears: &mut [Response; 2],
    ) {
        let corners = self.sphere.corners(direction, near);
        for (ear, response) in ears.iter_mut().enumerate() {
            response.taps[std::mem::take(&mut response.written)].fill(0.0);
            let arrival = self.arrival(&corners, ear);
            if self.is_aligned {
                let [(a, share_a), (b, share_b), (c, share_c)] = corners;
                let filters =
                    self.filter(a, ear).iter().zip(self.filter(b, ear)).zip(self.filter(c, ear));
                for (blend, ((a, b), c)) in workspace.iter_mut().zip(filters) {
                    *blend = a * share_a + b * share_b + c * share_c;
                }
                self.add(simd, workspace, arrival, 1.0, response);
            } else {
                self.add_moved(simd, &corners, ear, arrival, response);
            }
        }
    }

    /// Adds the filters of some points, each moved so that it starts at `onset`.
    #[inline(always)]
    fn add_moved<S: Simd>(
        &self,
        simd: S,
        weights: &[(usize, f32)],
        ear: usize,
        onset: f32,
        response: &mut Response,
    ) {
        for &(point, weight) in weights {
            if weight > 0.0 {
                let delay = onset - self.timings[point][ear].onset;
                self.add(simd, self.filter(point, ear), delay, weight, response);
            }
        }
    }

    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, filter: &[f32], delay: f32, gain: f32, to: &mut Response) {
        let (start, taps) =
            self.fractions.split(delay + (self.margin - Fractions::LEAD) as f32, gain);
        kernel::add_delayed(simd, &mut to.taps[start..][..moved_length(self.taps)], filter, taps);
        let end = start + self.taps + GAP;
        to.written = match to.written.is_empty() {
            true => start..end,
            false => to.written.start.min(start)..to.written.end.max(end),
        };
    }

    /// What each ear hears of a unit sample from a direction.
    pub fn responses(&self, direction: [f64; 3]) -> [Vec<f32>; 2] {
        let (mut ears, mut workspace) = ([self.silence(), self.silence()], self.workspace());
        let direction = direction.into();
        dispatch!(Level::new(), simd => {
            self.respond(simd, &direction, &mut 0, &mut workspace, &mut ears);
        });
        ears.map(|ear| ear.taps(0..self.reach).to_vec())
    }

    /// How much later the right ear hears a direction than the left.
    pub fn ear_delay_seconds(&self, direction: [f64; 3]) -> f64 {
        let corners = self.sphere.corners(&direction.into(), &mut 0);
        f64::from(self.arrival(&corners, 1) - self.arrival(&corners, 0)) / self.rate_hz
    }
}

fn store(filters: &mut Vec<f32>, filter: impl Iterator<Item = f32>, taps: usize) {
    let start = filters.len();
    filters.resize(start + stride(taps), 0.0);
    for (stored, tap) in filters[start + GAP..][..taps].iter_mut().zip(filter) {
        // Smaller taps would make denormals of a quiet input.
        *stored = if tap.abs() < 1e-10 { 0.0 } else { tap };
    }
}

/// The stored filters, and the onset of each response at the new rate.
fn analyse(sofa: &Sofa, rate_hz: f64, taps: usize, is_whole: bool) -> (Vec<f32>, Vec<f32>) {
    let ratio = rate_hz / sofa.rate_hz;
    let (resampler, length) = (
        ResponseResampler::new(sofa.taps(), ratio),
        ResponseResampler::measure(sofa.taps(), ratio).1,
    );
    // A filter that will be heard needs a finer spectrum than an onset does.
    let mut phase =
        MinimumPhase::new((length * if is_whole { 2 } else { 4 }).next_power_of_two().max(256));
    let mut filters = Vec::with_capacity(2 * (sofa.measurements.len() + 6) * stride(taps));
    let mut onsets = Vec::new();
    for response in sofa.measurements.iter().flat_map(|it| &it.responses) {
        let response = resampler.convert(response);
        let spectrum = phase.spectrum(&response);
        let twin = phase.twin(&spectrum);
        onsets.push(phase.onset(&spectrum, &twin, length, rate_hz as f32));
        let filter = if is_whole { response } else { phase.shortened(twin, taps) };
        store(&mut filters, filter.into_iter(), taps);
    }
    // Some rigs invert every response. One that only looks inverted must not jump by half a wave.
    let is_inverted = onsets.iter().map(|it| it.uprightness).sum::<f32>() < 0.0;
    (filters, onsets.iter().map(|it| it.samples[usize::from(is_inverted)]).collect())
}

fn timings(sofa: &Sofa, rate_hz: f64, onsets: &[f32], is_whole: bool) -> Vec<[Timing; 2]> {
    let delays = sofa.measurements.iter().flat_map(|it| it.delay_samples);
    let delays: Vec<_> = delays.map(|delay| delay * (rate_hz / sofa.rate_hz) as f32).collect();
    let arrivals: Vec<_> = delays.iter().zip(onsets).map(|(delay, onset)| delay + onset).collect();
    let least = |values: &[f32]| values.iter().copied().fold(f32::MAX, f32::min);
    // As much as leaves room for the first taps of a fractional delay.
    let mut advance = least(&arrivals) - Fractions::LEAD as f32;
    if is_whole {
        let shared = least(&delays);
        let kept = shared.clamp(0.0, (MOST_SHARED_DELAY_SECONDS * rate_hz) as f32);
        advance = advance.min(shared - kept).floor();
    }
    let timing = |at: usize| Timing {
        onset: if is_whole { onsets[at] } else { 0.0 },
        arrival: arrivals[at] - advance,
    };
    (0..sofa.measurements.len()).map(|point| [timing(2 * point), timing(2 * point + 1)]).collect()
}

/// Of several distances in one direction, the farthest is kept.
fn triangulate(sofa: &Sofa) -> Sphere {
    let mut order = Vec::from_iter(0..sofa.measurements.len());
    // Ring by ring, as files have them, each point would undo the work of the last.
    let scattered = |point: usize| (point as u32).wrapping_mul(0x9E37_79B9);
    order.sort_by_key(|&it| {
        (-(sofa.measurements[it].distance_m * 100.0).round() as i64, scattered(it))
    });
    Sphere::new(sofa.measurements.iter().map(|it| it.direction.into()).collect(), &order)
}

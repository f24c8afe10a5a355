//! How the generator sees an HRTF: for each direction, the two ears' levels and their delay.

use std::ops::Range;

use bunraku_formats::sofa::{Measurement, Sofa};
use bunraku_nodes::space::{Hrtf, MinimumPhase};
use nalgebra::Vector3;

pub type Direction = Vector3<f64>;

pub const RATE_HZ: f64 = 44_100.0;
const FFT_SIZE: usize = 256;
pub const BINS: usize = FFT_SIZE / 2 + 1;
/// The bins from 200 Hz to 16 kHz.
pub const BAND: Range<usize> = 2..93;
/// The place in a [`Cues`] of the microseconds by which the right ear is later than the left.
pub const EAR_DELAY: usize = 2 * BINS;
pub const CUES: usize = EAR_DELAY + 1;
const TAPS: usize = 128;
/// More than any head makes.
const MOST_EAR_DELAY_US: f32 = 1500.0;

/// The level in dB of each bin for the left ear, the same for the right, and the ear delay.
pub type Cues = [f32; CUES];

/// The levels of both ears within [`BAND`].
pub fn in_band(cues: &Cues) -> impl Iterator<Item = f32> {
    cues[BAND].iter().chain(&cues[BINS..][BAND]).copied()
}

/// A set's cues at any directions, with its overall level taken out.
pub fn analyse(sofa: &Sofa, directions: &[Direction]) -> Vec<Cues> {
    /// A deeper notch is chance, and nobody hears how deep it is.
    const FLOOR_DB: f32 = -60.0;
    let hrtf = Hrtf::new(sofa, RATE_HZ, Hrtf::MAX_TAPS);
    let mut phase = MinimumPhase::new(FFT_SIZE);
    let cues_at = |&direction: &Direction| {
        let mut cues = [0.0; CUES];
        for (levels, response) in cues.chunks_exact_mut(BINS).zip(hrtf.responses(direction.into()))
        {
            levels.copy_from_slice(&phase.levels_db(&response));
        }
        cues[EAR_DELAY] = (1e6 * hrtf.ear_delay_seconds(direction.into())) as f32;
        cues
    };
    let mut all: Vec<_> = directions.iter().map(cues_at).collect();
    let sum: f64 = all.iter().flat_map(in_band).map(f64::from).sum();
    let level_db = (sum / (2 * BAND.len() * all.len()) as f64) as f32;
    for level in all.iter_mut().flat_map(|cues| &mut cues[..EAR_DELAY]) {
        *level = (*level - level_db).max(FLOOR_DB);
    }
    all
}

/// Minimum-phase responses with the ear delay kept apart. Over all its directions, the set passes
/// pink noise at the power that a pan does.
pub fn synthesise(all: &[Cues], directions: &[Direction]) -> Sofa {
    let pink_power = |levels: &[f32]| {
        let sum = |of: &dyn Fn(usize) -> f32| BAND.map(|bin| of(bin) / bin as f32).sum::<f32>();
        sum(&|bin| 10f32.powf(bounded(levels[bin]) / 10.0)) / sum(&|_| 1.0)
    };
    let power: f32 = all.iter().flat_map(|cues| cues.chunks_exact(BINS)).map(pink_power).sum();
    let gain_db = -10.0 * (power / all.len() as f32).log10();

    let half_delay = |cues: &Cues| {
        0.5e-6 * RATE_HZ as f32 * cues[EAR_DELAY].clamp(-MOST_EAR_DELAY_US, MOST_EAR_DELAY_US)
    };
    let centre = all.iter().map(|cues| half_delay(cues).abs()).fold(0.0, f32::max);
    let mut phase = MinimumPhase::new(FFT_SIZE);
    let measurement = |(cues, &direction): (&Cues, &Direction)| Measurement {
        direction: direction.into(),
        distance_m: 1.0,
        responses: [0, BINS].map(|first| {
            // Under the band, a set shows the roll-off of the rig's loudspeaker. A head is flat there.
            let level = |bin: usize| bounded(cues[first + bin.max(BAND.start)]) + gain_db;
            phase.filter(&Vec::from_iter((0..BINS).map(level)), TAPS)
        }),
        delay_samples: [centre - half_delay(cues), centre + half_delay(cues)],
    };
    Sofa { rate_hz: RATE_HZ, measurements: all.iter().zip(directions).map(measurement).collect() }
}

/// Keeps even wild weights from making a filter that is not finite.
fn bounded(level_db: f32) -> f32 {
    level_db.clamp(-80.0, 40.0)
}

/// The indices of the `count` directions nearest to `direction`, in any order.
pub fn nearest(directions: &[Direction], direction: &Direction, count: usize) -> Vec<usize> {
    let mut order: Vec<_> = directions.iter().map(|it| -it.dot(direction)).zip(0..).collect();
    if count < order.len() {
        order.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
    }
    order.iter().take(count).map(|it| it.1).collect()
}

/// At most `most` of the indices below `count`, scattered so that no row of a grid is favoured.
pub fn thinned(count: usize, most: usize) -> Vec<usize> {
    let mut order = Vec::from_iter(0..count);
    order.sort_by_key(|&index| (index as u32).wrapping_mul(0x9E37_79B9));
    order.truncate(most);
    order.sort_unstable();
    order
}

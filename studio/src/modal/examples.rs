//! Recordings as the targets of a design: their modes together, and what those leave of each.

use std::path::PathBuf;

use bunraku_formats::Problem;
use bunraku_nodes::modal::{Mode, Model, NEPERS_IN_T60, bark};

use super::strike::Strike;
use super::{RATE_HZ, object, spectra};
use crate::signal::energy;

/// Loudness is judged over a fifth of a second.
const HEARD_SAMPLES: usize = 9600;
const WINDOW: usize = 512;
const HOP: usize = WINDOW / 4;
const HZ: (f64, f64) = (60.0, 16_000.0);
/// A band is a Bark wide.
const MODES_PER_BAND: usize = 2;
/// Of the recording's energy: 45 dB down.
const LEAST_BAND_SHARE: f64 = 3e-5;

pub struct Examples {
    /// With a strike point for each recording.
    pub model: Model,
    /// For each recording, modes that stand for its click, its noise and its lesser partials.
    pub residuals: Vec<Vec<Mode>>,
}

impl Examples {
    pub fn fit(paths: &[PathBuf], count: usize) -> Result<Self, Problem> {
        let mut strikes: Vec<_> =
            paths.iter().map(|it| Strike::read(it)).collect::<Result<_, _>>()?;
        // Or the loudest recording would take all the modes.
        for Strike { samples, .. } in &mut strikes {
            let size = energy(&samples[..samples.len().min(HEARD_SAMPLES)]).sqrt() as f32;
            samples.iter_mut().for_each(|it| *it /= size);
        }
        let (model, used) = object::fit(&strikes, count)?;
        let longest_t60 = model.modes.iter().map(|it| it.t60).fold(0.0, f32::max);
        let residuals = strikes.into_iter().zip(used).map(|(Strike { mut samples, .. }, used)| {
            let whole = energy(&samples);
            used.iter().for_each(|it| it.add_to(&mut samples, -1.0));
            let mut modes = residual(&samples, LEAST_BAND_SHARE * whole);
            // What outlasts every mode is the room's hum.
            modes.iter_mut().for_each(|it| it.t60 = it.t60.min(longest_t60));
            modes
        });
        Ok(Self { model, residuals: residuals.collect() })
    }
}

/// Modes at the peaks of each band, with the energy and the mean delay that it has above the noise.
fn residual(rest: &[f32], least_energy: f64) -> Vec<Mode> {
    let noise = spectra::Noise::of(rest);
    let padded = [&[0.0; WINDOW / 2], rest].concat();
    let frames = Vec::from_iter(
        (0..rest.len()).step_by(HOP).map(|at| spectra::powers(&padded[at..], WINDOW)),
    );
    // One long window that falls from the blow, and how many of its bins make one of a frame's.
    let zoom = 2 * rest.len().next_power_of_two() / WINDOW;
    let fine = spectra::powers(&[&vec![0.0; zoom * WINDOW / 2], rest].concat(), zoom * WINDOW);
    let hz = |bin: usize, window: usize| bin as f64 * RATE_HZ / window as f64;
    let bins = Vec::from_iter((0..WINDOW / 2).filter(|&it| (HZ.0..HZ.1).contains(&hz(it, WINDOW))));
    let band_of = |bin: &usize| bark(hz(*bin, WINDOW) as f32) as i32;

    let mut modes = Vec::new();
    for band in bins.chunk_by(|a, b| band_of(a) == band_of(b)) {
        let floor: f64 = band.iter().map(|&it| noise.variance_at(hz(it, WINDOW))).sum();
        let powers = frames
            .iter()
            .map(|frame| band.iter().map(|&it| f64::from(frame[it])).sum::<f64>() - floor);
        // It ends once it has sunk into the noise, which would otherwise drag the delay out.
        let powers = Vec::from_iter(
            powers.enumerate().take_while(|&(at, it)| at < 4 || it > floor).map(|it| it.1.max(0.0)),
        );
        let sum: f64 = powers.iter().sum();
        let energy = sum * HOP as f64 / (WINDOW / 2) as f64;
        if energy <= least_energy {
            continue;
        }
        let delay_s = powers.iter().enumerate().map(|(at, it)| at as f64 * it).sum::<f64>() / sum
            * HOP as f64
            / RATE_HZ;
        let decay_per_s = 0.5 / delay_s.max(1e-3);
        let narrow =
            Vec::from_iter(zoom * band[0] - zoom / 2..zoom * band[band.len() - 1] + zoom / 2);
        let power =
            |bins: &[usize]| bins.iter().map(|&it| f64::from(fine[it]) + 1e-30).sum::<f64>();
        for part in narrow.chunks(narrow.len() / MODES_PER_BAND) {
            let peak = part
                .iter()
                .copied()
                .max_by(|&a, &b| fine[a].total_cmp(&fine[b]))
                .unwrap_or(part[0]);
            // A frame is too short to keep a strong partial out of the bands beside it.
            let energy = (energy * power(part) / power(&narrow)).min(0.75 * power(part));
            if energy <= least_energy {
                continue;
            }
            let gain = (4.0 * decay_per_s / RATE_HZ * energy).sqrt();
            // With one sign they would all add up to a sharper click than was recorded.
            let sign = if modes.len().count_ones() % 2 == 0 { 1.0 } else { -1.0 };
            modes.push(Mode {
                hz: hz(peak, zoom * WINDOW) as f32,
                t60: NEPERS_IN_T60 / decay_per_s as f32,
                gains: vec![(sign * gain) as f32],
            });
        }
    }
    modes
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_burst_of_noise_keeps_its_energy_and_its_decay() {
        let mut random = SmallRng::seed_from_u64(1);
        let burst =
            Vec::from_iter((0..24_000).map(|at| {
                random.random_range(-1.0..1.0) * ((-40.0 * at as f32 / 48e3).exp() + 1e-3)
            }));
        let model = Model { root_hz: 1.0, modes: residual(&burst, 0.0), points: Vec::new() };
        // Two thirds of white noise lie under 16 kHz.
        let share = energy(&object::ring(&model, 0, burst.len())) / energy(&burst);
        assert!((0.55..0.8).contains(&share), "{share}");
        for mode in model.modes.iter().filter(|it| it.hz > 3000.0) {
            assert!((28.0..55.0).contains(&mode.decay_per_s()), "{mode:?}");
        }
    }
}

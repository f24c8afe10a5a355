//! Matching pursuit: takes away the gammatone that fits best, again and again.
//!
//! The plane of channels and frames is cut into tiles, each of which knows its best fit. Taking a
//! spike away only raises a bound on the tiles near it, and a tile is filtered anew when its bound
//! comes to the top. So the choice is that of a full search, at a small part of the cost.

use std::ops::Range;

use super::Spike;
use super::bank::{Bank, CHANNELS, LANES, Peak};

const LEAST_TILE_FRAMES: usize = 512;

struct Tile {
    group: usize,
    frames: Range<usize>,
    /// Only its size counts, as a bound, unless it is fresh.
    peak: Peak,
    is_fresh: bool,
}

impl Bank {
    /// So many spikes, in the order found; none for silence.
    pub fn code(&self, samples: &[f32], count: usize) -> Vec<Spike> {
        self.pursue(samples, count).0
    }

    /// With what is left of the sound.
    fn pursue(&self, samples: &[f32], count: usize) -> (Vec<Spike>, Vec<f32>) {
        let scale = samples.iter().fold(0.0, |peak: f32, it| peak.max(it.abs()));
        if scale < 1e-10 {
            return (Vec::new(), samples.into());
        }
        let mut residual = Vec::from_iter(samples.iter().map(|it| it / scale));
        residual.resize(samples.len() + self.reach(0), 0.0);
        let mut tiles = Vec::new();
        for group in 0..CHANNELS / LANES {
            let length = self.reach(group).max(LEAST_TILE_FRAMES);
            tiles.extend((0..samples.len()).step_by(length).map(|start| Tile {
                group,
                frames: start..samples.len().min(start + length),
                peak: Peak::default(),
                is_fresh: false,
            }));
        }
        tiles.iter_mut().for_each(|tile| tile.refresh(self, &residual));

        let mut spikes = Vec::with_capacity(count);
        while spikes.len() < count
            && let Some(best) = tiles.iter_mut().max_by(|a, b| a.peak.size.total_cmp(&b.peak.size))
        {
            if !best.is_fresh {
                best.refresh(self, &residual);
                continue;
            }
            let Peak { channel, frame, .. } = best.peak;
            let (atom, hz) = (&self.channels[channel].atom, self.channels[channel].hz as f32);
            let under = &mut residual[frame..][..atom.len()];
            let amplitude: f32 = under.iter().zip(atom).map(|(own, atom)| own * atom).sum();
            under.iter_mut().zip(atom).for_each(|(own, atom)| *own -= amplitude * atom);
            let seconds = (frame as f64 / self.rate_hz) as f32;
            spikes.push(Spike { seconds, hz, amplitude: amplitude * scale });

            let changes: [_; CHANNELS / LANES] =
                std::array::from_fn(|group| amplitude.abs() * self.overlap(channel, group));
            for tile in tiles.iter_mut().filter(|it| it.frames.start < frame + atom.len()) {
                if frame < tile.frames.end + self.reach(tile.group) {
                    tile.peak.size += changes[tile.group];
                    tile.is_fresh = false;
                }
            }
        }
        residual.iter_mut().for_each(|it| *it *= scale);
        (spikes, residual)
    }
}

impl Tile {
    fn refresh(&mut self, bank: &Bank, residual: &[f32]) {
        (self.peak, self.is_fresh) = (bank.peak(self.group, residual, self.frames.clone()), true);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::basic::math::{bipolar, random_bits};

    fn energy(samples: &[f32]) -> f64 {
        samples.iter().map(|it| f64::from(*it).powi(2)).sum()
    }

    /// Slaney's centre frequencies and Patterson's gammatone, as they are printed.
    #[test]
    fn planted_gammatones_are_recovered() {
        let planted = [
            (9000, 20, 2.0),
            (300, 255, -1.5),
            (9100, 140, 1.0),
            (30_000, 0, -0.6),
            (30_500, 77, 0.3),
        ];
        let (mut sound, mut expected) = (vec![0.0; 48_000], Vec::new());
        for (frame, channel, amplitude) in planted {
            let rate = |hz: f64| 21.4 * (0.00437 * hz + 1.0).log10();
            let place = rate(50.0) + (rate(16_000.0) - rate(50.0)) * f64::from(channel) / 255.0;
            let hz = (10f64.powf(place / 21.4) - 1.0) / 0.00437;
            let bandwidth = 1.019 * 24.7 * (0.00437 * hz + 1.0);
            let wave = Vec::from_iter((0..9600).map(|it| f64::from(it) / 48_000.0).map(|t| {
                (1e9 * t.powi(3) * (-TAU * bandwidth * t).exp() * (TAU * hz * t).cos()) as f32
            }));
            let scale = amplitude / energy(&wave).sqrt() as f32;
            sound[frame..].iter_mut().zip(wave).for_each(|(sum, it)| *sum += scale * it);
            expected.push((frame as f32, hz as f32, amplitude));
        }
        let (spikes, residual) = Bank::new(48_000.0).pursue(&sound, 5);
        for (spike, (frame, hz, amplitude)) in spikes.iter().zip(expected) {
            assert_eq!((spike.seconds * 48_000.0).round(), frame);
            assert!((spike.hz / hz - 1.0).abs() < 1e-4, "{spike:?}");
            assert!((spike.amplitude / amplitude - 1.0).abs() < 2e-3, "{spike:?}");
        }
        assert!(spikes.len() == 5 && energy(&residual) < 1e-4 * energy(&sound));
    }

    #[test]
    fn each_spike_is_a_full_searchs_best_and_takes_its_own_energy_from_the_residual() {
        let bank = Bank::new(16_000.0);
        let sound = Vec::from_iter((0..1500).map(|at| {
            let tone = (0.3 * at as f32).sin() * (-(at as f32) / 500.0).exp();
            tone + 0.7 * bipolar(random_bits(1, at))
        }));
        let mut before = bank.pursue(&sound, 0).1;
        for count in 1..=24 {
            let (spikes, residual) = bank.pursue(&sound, count);
            let taken = f64::from(spikes[count - 1].amplitude);
            assert!((energy(&before) - energy(&residual) - taken * taken).abs() < 1e-3);
            if count % 6 == 0 {
                let fits = bank.channels.iter().flat_map(|channel| {
                    let fit =
                        |under: &[f32]| under.iter().zip(&channel.atom).map(|(a, b)| a * b).sum();
                    before.windows(channel.atom.len()).take(sound.len()).map(fit)
                });
                let best = fits.fold(0.0, |best: f32, it: f32| best.max(it.abs()));
                assert!((taken.abs() / f64::from(best) - 1.0).abs() < 1e-3, "{taken} {best}");
            }
            before = residual;
        }
        assert_eq!(bank.code(&[0.0; 100], 5), []);
    }
}

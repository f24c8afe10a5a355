//! Takes a strike apart into decaying sines, the best heard first.
//!
//! Each round matches what is left against sines of several decays by FFT, refines the best by least
//! squares, and subtracts them. Every partial is then fitted again with the others taken away, and
//! close neighbours are fitted together.

use bunraku_formats::audio::fft;
use bunraku_nodes::modal::heard_db;
use rustfft::num_complex::Complex32;

use super::RATE_HZ;
use super::partial::{HZ, Partial};
use super::{neighbours, spectra};

const TRIED_DECAYS_PER_S: [f64; 5] = [1.0, 4.0, 16.0, 64.0, 256.0];
/// A partial must hold this many times the energy that noise gives one. The luckiest of a hundred
/// thousand reaches about 12.
const LEAST_SIGNIFICANCE: f64 = 40.0;
/// Of the strongest one's energy: 70 dB down.
const LEAST_SHARE: f64 = 1e-7;
const PER_ROUND: usize = 6;
const NEIGHBOURLY: f64 = 0.2;
/// A larger crowd is noise, or a mode that does not decay evenly.
const MOST_TOGETHER: usize = 3;
/// The onset is known only to a few samples, and the error would be taken for a click.
pub const SKIPPED: usize = 16;

pub struct Pursuit {
    pub partials: Vec<Partial>,
    /// What they leave unexplained.
    pub rest: Vec<f32>,
    noise: spectra::Noise,
    /// Those that came to nothing, and are not to be tried again.
    refused: Vec<Partial>,
}

impl Pursuit {
    pub fn of(samples: &[f32], most: usize) -> Self {
        let noise = spectra::Noise::of(samples);
        let mut pursuit = Self {
            partials: Vec::new(),
            rest: samples[SKIPPED..].into(),
            noise,
            refused: Vec::new(),
        };
        let mut polished = 1;
        while pursuit.partials.iter().filter(|it| it.is_mode()).count() < most
            && pursuit.partials.len() + pursuit.refused.len() < 3 * most + 20
        {
            let candidates = pursuit.candidates();
            if candidates.is_empty() {
                break;
            }
            candidates.into_iter().for_each(|it| pursuit.try_out(it));
            if pursuit.partials.len() >= 2 * polished {
                polished = pursuit.partials.len();
                pursuit.polish(|_| true);
            }
        }
        (0..3).for_each(|_| pursuit.polish(|_| true));
        pursuit.partials.retain(Partial::is_mode);
        pursuit.partials.iter_mut().for_each(|it| it.start_earlier(SKIPPED));
        pursuit
    }

    fn least_energy(&self, hz: f64, strongest: f64) -> f64 {
        (2.0 * LEAST_SIGNIFICANCE * self.noise.variance_at(hz)).max(LEAST_SHARE * strongest)
    }

    fn strongest(&self) -> f64 {
        self.partials.iter().map(|it| it.energy(self.rest.len())).fold(0.0, f64::max)
    }

    /// The best few that are well apart.
    fn candidates(&mut self) -> Vec<Partial> {
        let (mut peaks, length, strongest) = (Vec::new(), self.rest.len(), self.strongest());
        for decay in TRIED_DECAYS_PER_S {
            let used = length.min((3.0 / decay * RATE_HZ) as usize);
            let fall = (-decay / RATE_HZ).exp() as f32;
            let window = std::iter::successors(Some(1.0), |it| Some(it * fall));
            let mut bins = Vec::from_iter(
                self.rest[..used].iter().zip(window).map(|(x, it)| Complex32::from(x * it)),
            );
            bins.resize((3 * used / 2).next_power_of_two(), Complex32::ZERO);
            fft::forward(bins.len()).process(&mut bins);
            let (hz_per_bin, unit) =
                (RATE_HZ / bins.len() as f64, Partial::unit(0.0, decay).energy(used));
            for bin in (HZ.0 / hz_per_bin).ceil() as usize..(HZ.1 / hz_per_bin) as usize {
                let (power, hz) = (bins[bin].norm_sqr(), bin as f64 * hz_per_bin);
                let energy = f64::from(power) / unit;
                if power > bins[bin - 1].norm_sqr()
                    && power >= bins[bin + 1].norm_sqr()
                    && energy > self.least_energy(hz, strongest)
                {
                    // Only half of the ear's weighting, or a loud mode that is hardly heard would
                    // be left in, and its skirts taken for modes.
                    peaks.push((
                        10.0 * energy.log10() + 0.5 * f64::from(heard_db(hz as f32)).max(-30.0),
                        Partial::unit(hz, decay),
                    ));
                }
            }
        }
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let is_new = |(_, peak): &(f64, Partial)| {
            !self.partials.iter().chain(&self.refused).any(|it| it.is_twin_of(peak, length))
        };
        let mut chosen: Vec<(f64, Partial)> = Vec::new();
        for (score, peak) in peaks.into_iter().filter(is_new).take(200) {
            let is_apart = |(_, it): &(f64, Partial)| {
                (it.hz - peak.hz).abs() > 20.0 + it.decay_per_s + peak.decay_per_s
            };
            if chosen.len() < PER_ROUND
                && chosen.first().is_none_or(|best| score > best.0 - 10.0)
                && chosen.iter().all(is_apart)
            {
                chosen.push((score, peak));
            }
        }
        chosen.into_iter().map(|it| it.1).collect()
    }

    fn try_out(&mut self, candidate: Partial) {
        let (found, length) = (candidate.refined(&self.rest, 12), self.rest.len());
        if found.energy(length) > self.least_energy(found.hz, self.strongest())
            && !self.partials.iter().any(|it| it.is_twin_of(&found, length))
        {
            found.add_to(&mut self.rest, -1.0);
            self.partials.push(found);
            // Until it was known, its neighbours had bent to stand in for it.
            let is_near = |it: &Partial| it.overlap_with(&found) > NEIGHBOURLY;
            let near = |all: &[Partial]| all.iter().filter(|it| is_near(it)).count();
            if near(&self.partials) > 1 {
                (0..4).for_each(|_| self.polish(is_near));
            }
            if (2..=MOST_TOGETHER).contains(&near(&self.partials)) {
                let mut group = Vec::from_iter(self.partials.extract_if(.., |it| is_near(it)));
                neighbours::refine(&mut group, &mut self.rest);
                self.partials.append(&mut group);
            }
        } else {
            self.refused.push(candidate);
        }
    }

    fn polish(&mut self, is_chosen: impl Fn(&Partial) -> bool) {
        let (length, strongest) = (self.rest.len(), self.strongest());
        for index in (0..self.partials.len()).rev() {
            if !is_chosen(&self.partials[index]) {
                continue;
            }
            let old = self.partials.remove(index);
            old.add_to(&mut self.rest, 1.0);
            let moved = Some(old.refined(&self.rest, 3))
                .filter(|new| !self.partials.iter().any(|it| it.is_twin_of(new, length)));
            let new = moved.unwrap_or_else(|| old.with_best_amplitude(&self.rest));
            if new.energy(length) > self.least_energy(new.hz, strongest) {
                new.add_to(&mut self.rest, -1.0);
                self.partials.insert(index, new);
            } else {
                self.refused.push(old);
            }
        }
    }
}

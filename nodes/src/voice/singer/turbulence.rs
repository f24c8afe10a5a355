//! The unvoiced part of the sound: breath, hiss and bursts, as bands of noise.

use std::f32::consts::PI;

use bunraku_node::BLOCK;

use super::smooth::share;
use crate::basic::math::{bipolar, blend, flush, random_bits};

pub const BANDS: usize = 7;

#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub hz: f32,
    pub width_hz: f32,
    pub rms: f32,
}

impl Band {
    pub const SILENT: Self = Self::new(1000.0, 1000.0, 0.0);

    pub const fn new(hz: f32, width_hz: f32, rms: f32) -> Self {
        Self { hz, width_hz, rms }
    }

    pub fn scaled(self, frequency: f32, level: f32) -> Self {
        Self::new(self.hz * frequency, self.width_hz * frequency, self.rms * level)
    }
}

/// Two state-variable band-passes in a row, which stay stable however fast they are moved.
#[derive(Clone, Copy)]
struct Filter {
    band: Band,
    gain: f32,
    states: [[f32; 2]; 2],
}

pub struct Turbulence {
    rate_hz: f32,
    seed: u64,
    pub drawn: u64,
    filters: [Filter; BANDS],
}

impl Turbulence {
    const STILL: [Filter; BANDS] =
        [Filter { band: Band::SILENT, gain: 0.0, states: [[0.0; 2]; 2] }; BANDS];

    pub fn new(rate_hz: f32, seed: u64) -> Self {
        Self { rate_hz, seed, drawn: 0, filters: Self::STILL }
    }

    pub fn reset(&mut self) {
        self.filters = Self::STILL;
    }

    /// Adds up to a block, over which the levels move to those of `bands`. The noise pulses with
    /// the glottis's `cycle` by `pulsing`, from 0 to 1, which fuses it with the voice.
    pub fn add(
        &mut self,
        bands: [Band; BANDS],
        cycle: &[f32; BLOCK],
        pulsing: f32,
        out: &mut [f32],
    ) {
        let (step, seconds) = (1.0 / out.len() as f32, out.len() as f32 / self.rate_hz);
        for (filter, band) in self.filters.iter_mut().zip(bands) {
            if band.rms > 0.0 {
                // A band that sounds must slide, as when one hiss cuts another short.
                let slide = if filter.gain == 0.0 { 1.0 } else { share(seconds, 0.002) };
                filter.band.hz = blend(filter.band.hz, band.hz, slide);
                filter.band.width_hz = blend(filter.band.width_hz, band.width_hz, slide);
            } else if filter.gain == 0.0 {
                continue;
            }
            let Band { hz, width_hz, .. } = filter.band;
            let g = (PI * (hz / self.rate_hz).min(0.42)).tan();
            let damping = width_hz / hz;
            let feedback = 1.0 / (1.0 + g * (g + damping));
            // The part of white noise's power that gets through, allowing for the warp of `tan`.
            let passed = (0.5 * damping * g / (1.0 + g * g)).min(1.0);
            let gain =
                flush(blend(filter.gain, band.rms * (3.0 / passed).sqrt(), share(seconds, 3e-4)));
            for (at, out) in out.iter_mut().enumerate() {
                self.drawn += 1;
                let white = bipolar(random_bits(self.seed, self.drawn));
                let mut sample = white * (1.0 + 0.35 * pulsing * cycle[at]);
                for [band_state, low_state] in &mut filter.states {
                    let passing = (*band_state + g * (damping * sample - *low_state)) * feedback;
                    *band_state = 2.0 * passing - *band_state;
                    *low_state += 2.0 * g * passing;
                    sample = passing;
                }
                *out += sample * blend(filter.gain, gain, (at + 1) as f32 * step);
            }
            filter.gain = gain;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_has_its_level_at_any_rate() {
        for (rate_hz, hz) in [(44_100.0, 1500.0), (44_100.0, 8000.0), (192_000.0, 8000.0)] {
            let mut bands = [Band::SILENT; BANDS];
            bands[0] = Band::new(hz, 0.3 * hz, 0.1);
            let (mut turbulence, mut out) = (Turbulence::new(rate_hz, 1), vec![0.0; 64_000]);
            out.chunks_mut(BLOCK).for_each(|span| turbulence.add(bands, &[0.0; BLOCK], 0.0, span));
            let rms = (out.iter().map(|it| it * it).sum::<f32>() / 64_000.0).sqrt();
            assert!((rms - 0.1).abs() < 0.01, "{rms} at {hz} of {rate_hz}");
        }
    }
}

//! Changes a stream's rate, a frame at a time.

use std::sync::Arc;

use super::sinc::windowed_sinc;

/// Places between two samples for which the kernel is kept.
const PHASES: usize = 256;
/// Of the Kaiser window, for aliases about 85 dB down.
const BETA: f64 = 8.6;

/// One channel, through a windowed sinc from a table.
struct Sinc {
    /// `PHASES + 1` rows of taps.
    kernel: Arc<[f32]>,
    /// The latest samples twice over, so that they are always in one piece.
    history: Vec<f32>,
    oldest: usize,
}

impl Sinc {
    fn interpolate(&self, x: f64) -> f32 {
        let taps = self.history.len() / 2;
        let samples = &self.history[self.oldest..][..taps];
        let place = x * PHASES as f64;
        let [early, late] = [0, 1].map(|next| {
            let row = &self.kernel[(place as usize + next) * taps..][..taps];
            row.iter().zip(samples).map(|(tap, sample)| tap * sample).sum::<f32>()
        });
        early + (late - early) * place.fract() as f32
    }

    fn next_source_frame(&mut self, sample: f32) {
        let taps = self.history.len() / 2;
        (self.history[self.oldest], self.history[self.oldest + taps]) = (sample, sample);
        self.oldest = (self.oldest + 1) % taps;
    }
}

pub struct StreamResampler {
    channels: Vec<Sinc>,
    /// Source frames for each frame out.
    step: f64,
    phase: f64,
}

impl StreamResampler {
    pub fn new(from_hz: u32, to_hz: u32, channels: usize) -> Self {
        let step = f64::from(from_hz) / f64::from(to_hz);
        let cutoff = if from_hz == to_hz { 1.0 } else { 0.92 / step.max(1.0) };
        let half = (24.0 * step.max(1.0)).ceil() as usize;
        let tap = |index: usize| {
            let (phase, tap) = (index / (2 * half), index % (2 * half));
            let t = tap as f64 + 1.0 - half as f64 - phase as f64 / PHASES as f64;
            (cutoff * windowed_sinc(t * cutoff, half as f64 * cutoff, BETA)) as f32
        };
        let kernel: Arc<[f32]> = (0..(PHASES + 1) * 2 * half).map(tap).collect();
        let sinc = |_| Sinc { kernel: kernel.clone(), history: vec![0.0; 4 * half], oldest: 0 };
        Self { channels: (0..channels).map(sinc).collect(), step, phase: 0.0 }
    }

    /// Writes the next frame, calling `pull` for each source frame that it needs. A `pace` above
    /// 1 takes the source faster. A `frame` with fewer channels leaves the others alone.
    pub fn next(&mut self, frame: &mut [f32], pace: f64, mut pull: impl FnMut(&mut [f32])) {
        self.phase += self.step * pace;
        while self.phase >= 1.0 {
            self.phase -= 1.0;
            pull(frame);
            self.channels
                .iter_mut()
                .zip(&*frame)
                .for_each(|(sinc, &it)| sinc.next_source_frame(it));
        }
        frame
            .iter_mut()
            .zip(&self.channels)
            .for_each(|(it, sinc)| *it = sinc.interpolate(self.phase));
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// The largest difference from the same tone sampled at the new rate, times `gain`.
    fn error(from_hz: u32, to_hz: u32, tone_hz: f64, gain: f64) -> f64 {
        let tone = |frame: f64| (2.0 * PI * tone_hz * frame / f64::from(from_hz)).sin();
        let mut converter = StreamResampler::new(from_hz, to_hz, 1);
        let delay = converter.channels[0].history.len() as f64 / 4.0;
        let (mut pulled, mut out) = (0.0, [0.0]);
        let errors = (1..4000).map(|frame| {
            converter.next(&mut out, 1.0, |source| {
                pulled += 1.0;
                source[0] = tone(pulled) as f32;
            });
            let source_frame = f64::from(frame) * f64::from(from_hz) / f64::from(to_hz) - delay;
            (f64::from(out[0]) - gain * tone(source_frame)).abs()
        });
        errors.collect::<Vec<_>>()[500..].iter().copied().fold(0.0, f64::max)
    }

    #[test]
    fn tones_come_through_and_aliases_do_not() {
        for (from_hz, to_hz) in
            [(48_000, 44_100), (44_100, 48_000), (48_000, 96_000), (96_000, 48_000)]
        {
            assert!(error(from_hz, to_hz, 1000.0, 1.0) < 1e-4, "{from_hz} to {to_hz}");
            assert!(error(from_hz, to_hz, 16_000.0, 1.0) < 1e-3, "{from_hz} to {to_hz}");
        }
        assert!(error(96_000, 48_000, 30_000.0, 0.0) < 1e-3);
        assert!(error(48_000, 48_000, 23_000.0, 1.0) < 1e-7);
    }
}

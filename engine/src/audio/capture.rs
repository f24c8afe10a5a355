//! Carries an input stream to the engine, across a difference of rate and a drift of clocks.

use std::sync::Arc;

use bunraku_formats::audio::resample::StreamResampler;
use bunraku_node::{BLOCK, Block};
use dasp::sample::{FromSample, Sample};
use rtrb::{Consumer, Producer, RingBuffer};

use super::Format;
use super::health::Health;

const RING_FRAMES: usize = 1 << 16;
/// Blocks over which the ring's level is averaged, since it swings with every callback.
const SURVEY_BLOCKS: u32 = 256;
/// The most that the pace is bent to hold the level: under two cents.
const MAX_BEND: f64 = 1e-3;

/// An input stream's callback.
pub(super) struct Recording {
    ring: Producer<f32>,
    channels: usize,
    health: Arc<Health>,
}

impl Recording {
    pub fn write<T: Sample>(&mut self, samples: &[T])
    where
        f32: FromSample<T>,
    {
        self.write_frames(samples.len() / self.channels, samples.iter().map(|it| it.to_sample()));
    }

    pub fn write_frames(&mut self, frames: usize, interleaved: impl Iterator<Item = f32>) {
        self.health.called(frames);
        // With no room the engine is not reading, and will start afresh when it does.
        if let Ok(room) = self.ring.write_chunk_uninit(frames * self.channels) {
            room.fill_from_iter(interleaved);
        }
    }
}

pub(super) fn pair(health: Arc<Health>, format: Format, engine_hz: u32) -> (Recording, Capture) {
    let (producer, ring) = RingBuffer::new(RING_FRAMES * format.channels);
    let capture = Capture {
        ring,
        health: health.clone(),
        converter: StreamResampler::new(format.rate_hz, engine_hz, format.channels),
        frame: vec![0.0; format.channels],
        device_per_engine: f64::from(format.rate_hz) / f64::from(engine_hz),
        flowing: false,
        usual_level: None,
        survey: (0, 0),
        pace: 1.0,
    };
    (Recording { ring: producer, channels: format.channels, health }, capture)
}

/// The engine's end.
pub(super) struct Capture {
    ring: Consumer<f32>,
    health: Arc<Health>,
    converter: StreamResampler,
    frame: Vec<f32>,
    device_per_engine: f64,
    flowing: bool,
    /// The mean frames in the ring just after it started to flow.
    usual_level: Option<f64>,
    /// The sum of levels, and their number.
    survey: (usize, u32),
    pace: f64,
}

impl Capture {
    /// Reads one block of as many channels as `device` has. The engine may render `burst_frames` in one go.
    pub fn read(&mut self, device: &mut [Block], burst_frames: usize) {
        let channels = self.frame.len();
        let level = self.ring.slots() / channels;
        let in_device_frames =
            |frames: usize| (frames as f64 * self.device_per_engine) as usize + 2;
        // Enough for the output's burst, and for the two callbacks to change their order.
        let cushion = in_device_frames(burst_frames + 2 * BLOCK) + self.health.burst_frames();
        let starts = !self.flowing;
        self.flowing = match starts {
            true => level >= cushion,
            false => level >= in_device_frames(BLOCK) && level < 4 * cushion,
        };
        if !self.flowing {
            return device.fill(Block::SILENT);
        }
        if starts {
            if let Ok(stale) = self.ring.read_chunk((level - cushion) * channels) {
                stale.commit_all();
            }
            (self.usual_level, self.survey) = (None, (0, 0));
        } else {
            self.follow_drift(level);
        }
        for offset in 0..BLOCK {
            let pull = |frame: &mut [f32]| match self.ring.read_chunk(channels) {
                Ok(whole) => {
                    let (first, second) = whole.as_slices();
                    frame
                        .iter_mut()
                        .zip(first.iter().chain(second))
                        .for_each(|(to, from)| *to = *from);
                    whole.commit_all();
                }
                Err(_) => frame.fill(0.0),
            };
            self.converter.next(&mut self.frame[..channels.min(device.len())], self.pace, pull);
            let gain = if starts { offset as f32 / BLOCK as f32 } else { 1.0 };
            // A mono microphone is heard on both of the first two channels.
            let sources = self.frame.iter().chain(self.frame.first().filter(|_| channels == 1));
            for (block, sample) in device.iter_mut().zip(sources) {
                block[offset] = gain * sample;
            }
        }
    }

    /// With one clock for both streams the level never moves, and the samples pass unchanged.
    fn follow_drift(&mut self, level: usize) {
        self.survey = (self.survey.0 + level, self.survey.1 + 1);
        if self.survey.1 == SURVEY_BLOCKS {
            let mean = std::mem::take(&mut self.survey).0 as f64 / f64::from(SURVEY_BLOCKS);
            let surplus = mean - *self.usual_level.get_or_insert(mean);
            let beyond_jitter = surplus - surplus.clamp(-16.0, 16.0);
            self.pace = 1.0 + (beyond_jitter * 1e-5).clamp(-MAX_BEND, MAX_BEND);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    /// Two minutes of a 441 Hz tone from a device whose clock is off by `ppm`.
    fn heard(device_hz: u32, ppm: f64, callback_frames: usize) -> Vec<f32> {
        let format = Format { rate_hz: device_hz, channels: 1 };
        let (mut recording, mut capture) = pair(Arc::default(), format, 48_000);
        let (mut written, mut heard) = (0, Vec::new());
        for burst in 0..120 * 48_000 / 256 {
            let due =
                f64::from(burst) * 256.0 / 48_000.0 * f64::from(device_hz) * (1.0 + ppm * 1e-6);
            while (written + callback_frames) as f64 <= due {
                let tone = |n: usize| (TAU * 441.0 * n as f64 / f64::from(device_hz)).sin() as f32;
                recording
                    .write(&(written..written + callback_frames).map(tone).collect::<Vec<_>>());
                written += callback_frames;
            }
            for _ in 0..4 {
                let mut device = [Block::SILENT; 2];
                capture.read(&mut device, 256);
                heard.extend(device[1].iter());
            }
        }
        heard.split_off(48_000)
    }

    #[test]
    fn input_stays_whole_across_drift_and_rates() {
        for (device_hz, ppm, frames) in
            [(48_000, 0.0, 256), (48_000, 200.0, 256), (48_000, -200.0, 256), (44_100, -100.0, 441)]
        {
            // A pure tone obeys this recurrence, and any gap or slip breaks it.
            let twice_cosine = 2.0 * (TAU * 441.0 / 48_000.0).cos() as f32;
            let heard = heard(device_hz, ppm, frames);
            let errors = heard.windows(3).map(|x| (x[2] - twice_cosine * x[1] + x[0]).abs());
            let worst = errors.fold(0.0, f32::max);
            assert!(worst < 1e-3, "{device_hz} Hz, {ppm} ppm: {worst}");
            assert!(heard.iter().any(|&sample| sample > 0.99));
        }
    }
}

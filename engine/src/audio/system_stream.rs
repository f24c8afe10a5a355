//! The callbacks of a cpal stream.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use cpal::traits::DeviceTrait;
use cpal::{ErrorKind, SampleFormat, SizedSample, StreamConfig};
use dasp::sample::FromSample;

use super::playback::Playback;
use super::shared::StreamContext;
use super::{Direction, Format};

pub(super) struct Builder<'a> {
    pub device: &'a cpal::Device,
    pub direction: Direction,
    pub config: StreamConfig,
    pub format: Format,
    pub context: &'a StreamContext,
}

impl Builder<'_> {
    pub fn build(self, samples: SampleFormat) -> Result<cpal::Stream, cpal::Error> {
        match samples {
            SampleFormat::I32 => self.build_as::<i32>(),
            SampleFormat::I24 => self.build_as::<cpal::I24>(),
            SampleFormat::I16 => self.build_as::<i16>(),
            SampleFormat::F64 => self.build_as::<f64>(),
            SampleFormat::U16 => self.build_as::<u16>(),
            SampleFormat::I8 => self.build_as::<i8>(),
            SampleFormat::U8 => self.build_as::<u8>(),
            _ => self.build_as::<f32>(),
        }
    }

    fn build_as<T: SizedSample + FromSample<f32>>(self) -> Result<cpal::Stream, cpal::Error>
    where
        f32: FromSample<T>,
    {
        let Self { device, direction, config, format, context } = self;
        let (watcher, own) = (context.clone(), context.clone());
        let on_error = move |error: cpal::Error| match error.kind() {
            ErrorKind::Xrun => drop(watcher.shared.xruns.fetch_add(1, Relaxed)),
            ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied => {}
            // ALSA may report a dead device again and again without waiting in between.
            _ if watcher.health.failure.get().is_some() => {
                std::thread::sleep(Duration::from_millis(2))
            }
            _ => drop(watcher.health.failure.set(error.to_string())),
        };
        if direction == Direction::Output {
            let (mut playback, mut gaps) =
                (Playback::new(context.clone(), format), Gaps::default());
            let write = move |out: &mut [T], info: &cpal::OutputCallbackInfo| {
                own.health.ask_for_priority();
                let latency = info.timestamp().playback.duration_since(info.timestamp().callback);
                let frames = (out.len() / format.channels) as u32;
                let length = Duration::from_secs(1) * frames / format.rate_hz;
                if cfg!(windows) && gaps.precede(Instant::now() + latency, length) {
                    own.shared.xruns.fetch_add(1, Relaxed);
                }
                playback.write(out, latency);
            };
            device.build_output_stream(config, write, on_error, None)
        } else {
            let mut recording = context.start_recording(format);
            let read = move |samples: &[T], _: &_| {
                own.health.ask_for_priority();
                recording.write(samples);
            };
            device.build_input_stream(config, read, on_error, None)
        }
    }
}

/// Finds xruns from timestamps, since WASAPI reports none for an output.
#[derive(Default)]
struct Gaps {
    /// When the sound that has been written ends.
    end: Option<Instant>,
}

impl Gaps {
    /// Above the jitter of WASAPI's clock, and below its shortest shared period.
    const LEAST: Duration = Duration::from_micros(2500);

    /// Whether silence comes before a buffer that starts playing `at`.
    fn precede(&mut self, at: Instant, length: Duration) -> bool {
        self.end.replace(at + length).is_some_and(|end| at > end + Self::LEAST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_that_plays_later_than_the_last_one_ended_is_an_xrun() {
        let (start, mut gaps, ms) = (Instant::now(), Gaps::default(), Duration::from_millis);
        let found = [0, 10, 21, 30, 50, 60].map(|at| gaps.precede(start + ms(at), ms(10)));
        assert_eq!(found, [false, false, false, false, true, false]);
    }
}

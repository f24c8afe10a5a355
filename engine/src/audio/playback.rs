//! An output stream's callback.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bunraku_formats::audio::resample::StreamResampler;
use bunraku_node::BLOCK;
use dasp::sample::{FromSample, Sample};

use super::Format;
use super::dither::Dither;
use super::shared::{StreamContext, Timing};

const FADE_SECONDS: f32 = 0.01;
/// What a device may take ahead of time, to fill its buffers.
const HEAD_START_SECONDS: f64 = 1.0;
/// No sound card's clock is this much faster than the computer's.
const MAX_PACE: f64 = 1.5;

/// Nothing here is sized by the device's buffer, which can change from call to call.
pub(super) struct Playback {
    context: StreamContext,
    format: Format,
    /// Present if the device cannot run at the engine's rate. The engine keeps its own rate for
    /// life, because its nodes' state would not survive a change.
    converter: Option<StreamResampler>,
    scratch: Vec<f32>,
    dither: Dither,
    gain: f32,
    /// Seconds of sound that the device may still take.
    allowance: f64,
    last_call: Instant,
}

impl Playback {
    pub fn new(context: StreamContext, format: Format) -> Self {
        let engine_hz = context.shared.rate_hz;
        Self {
            converter: (engine_hz != format.rate_hz)
                .then(|| StreamResampler::new(engine_hz, format.rate_hz, format.channels)),
            scratch: vec![0.0; BLOCK * format.channels],
            dither: Dither::new(),
            gain: if context.shared.is_under_way() { 0.0 } else { 1.0 },
            allowance: HEAD_START_SECONDS,
            last_call: Instant::now(),
            context,
            format,
        }
    }

    /// For a stream whose channels can change: at most as many as it was made with.
    pub fn set_channels(&mut self, channels: usize) {
        self.format.channels = channels.clamp(1, self.scratch.len() / BLOCK);
    }

    /// `latency` is how long it will be until the first frame leaves the device.
    pub fn write<T: Sample + FromSample<f32>>(&mut self, out: &mut [T], latency: Duration) {
        let channels = self.format.channels;
        out.fill(T::EQUILIBRIUM);
        let timing = Timing { leaves_at: Instant::now() + latency, jack_cycle: None };
        let mut dither = self.dither;
        self.play(out.len() / channels, timing, |first_frame, chunk| {
            if size_of::<T>() == 2 {
                dither.round(chunk, channels);
            }
            for (out, sample) in out[first_frame * channels..].iter_mut().zip(chunk) {
                *out = sample.to_sample();
            }
        });
        self.dither = dither;
    }

    /// Hands `deliver` the interleaved frames in pieces, each with its first frame's place. It is
    /// not called while the stream must be silent.
    pub fn play(
        &mut self,
        frames: usize,
        timing: Timing,
        mut deliver: impl FnMut(usize, &mut [f32]),
    ) {
        let now = Instant::now();
        self.check_pace(now, frames);
        let StreamContext { shared, id, health } = &self.context;
        health.called(frames);
        health.latency_us.store((timing.leaves_at - now).as_micros() as u64, Relaxed);
        if health.racing.load(Relaxed) {
            // A real-time thread that never blocks gets the whole process killed.
            return std::thread::sleep(Duration::from_millis(2));
        }
        if health.trouble().is_some() || shared.turn.load(Relaxed) != *id {
            return;
        }
        let burst = health.burst_frames() * shared.rate_hz as usize / self.format.rate_hz as usize;
        shared.burst_frames.store(burst, Relaxed);
        shared.note_heard(now);
        // The server's frames are the engine's only at the same rate.
        let jack_cycle = timing.jack_cycle.filter(|_| self.converter.is_none());
        let mut timing = Some(Timing { jack_cycle, ..timing });
        for first_frame in (0..frames).step_by(BLOCK) {
            let samples = BLOCK.min(frames - first_frame) * self.format.channels;
            self.render(samples, timing.take());
            deliver(first_frame, &mut self.scratch[..samples]);
        }
    }

    fn check_pace(&mut self, now: Instant, frames: usize) {
        let taken = frames as f64 / f64::from(self.format.rate_hz);
        let earned = MAX_PACE * (now - std::mem::replace(&mut self.last_call, now)).as_secs_f64();
        self.allowance = (self.allowance + earned).min(HEAD_START_SECONDS) - taken;
        if self.allowance < -2.0 * taken {
            self.context.health.racing.store(true, Relaxed);
        }
    }

    fn render(&mut self, samples: usize, mut timing: Option<Timing>) {
        let (StreamContext { shared, id, health }, channels) =
            (&self.context, self.format.channels);
        let chunk = &mut self.scratch[..samples];
        let mut render = |out: &mut [f32]| {
            if !shared.render(*id, out, channels, timing.take()) {
                out.fill(0.0);
            }
        };
        match &mut self.converter {
            None => render(chunk),
            Some(converter) => {
                chunk
                    .chunks_exact_mut(channels)
                    .for_each(|it| converter.next(it, 1.0, &mut render));
                // Between its samples a wave can peak higher than on them.
                chunk.iter_mut().for_each(|sample| *sample = sample.clamp(-0.9999, 0.9999));
            }
        }
        let closing = health.closing.load(Relaxed);
        if closing || self.gain < 1.0 {
            let step =
                if closing { -1.0 } else { 1.0 } / (FADE_SECONDS * self.format.rate_hz as f32);
            for frame in chunk.chunks_exact_mut(channels) {
                self.gain = (self.gain + step).clamp(0.0, 1.0);
                frame.iter_mut().for_each(|sample| *sample *= self.gain);
            }
        }
    }
}

//! The last stage before the sound card: nothing that leaves it is NaN or past full scale.

use bunraku_node::host::Buses;
use bunraku_node::limits::MAX_DEVICE_CHANNELS;
use bunraku_node::{BLOCK, Block};
use fearless_simd::{Level, dispatch};

use super::Meters;
use super::limiter::{CEILING, Limiter, soft_clip};
use super::peak::peak;

pub(super) struct Master {
    /// One for each pair of channels, so that a loud cue does not duck the audience's sound.
    limiters: [Limiter; MAX_DEVICE_CHANNELS / 2],
    panicked: bool,
    simd: Level,
}

impl Master {
    pub fn new(rate_hz: u32) -> Self {
        Self { limiters: [Limiter::new(rate_hz); _], panicked: false, simd: Level::new() }
    }

    /// The block of a panic fades out, and the next one fades in.
    pub fn finish(&mut self, buses: &mut Buses, soft_clips: bool, panics: bool, meters: &Meters) {
        let recovers = std::mem::replace(&mut self.panicked, panics);
        let (mut peaks, mut gain) = ([0f32; 2], 1f32);
        let pairs = buses.device_output.as_chunks_mut().0.iter_mut().zip(&mut self.limiters);
        for (pair, limiter) in pairs.take(buses.channels_written.div_ceil(2)) {
            let levels = dispatch!(self.simd, _ => [peak(&pair[..1]), peak(&pair[1..])]);
            if soft_clips {
                gain = pair.iter_mut().map(soft_clip).fold(gain, f32::min);
            } else if !(limiter.is_idle() && levels.iter().all(|it| *it <= CEILING)) {
                gain = gain.min(limiter.process(pair));
            }
            for (peak, level) in peaks.iter_mut().zip(levels).filter(|it| it.1.is_finite()) {
                *peak = peak.max(level);
            }
            if panics || recovers {
                pair.iter_mut().for_each(|block| fade(block, panics, recovers));
            }
        }
        if panics {
            self.limiters.iter_mut().for_each(Limiter::reset);
        }
        meters.show_output(peaks, gain, &buses.device_output[0], &buses.device_output[1]);
    }
}

fn fade(block: &mut Block, falls: bool, rises: bool) {
    for (offset, sample) in block.iter_mut().enumerate() {
        let rising = (offset + 1) as f32 / BLOCK as f32;
        *sample *= if falls { 1.0 - rising } else { 1.0 } * if rises { rising } else { 1.0 };
    }
}

/// Copies frames from `offset` on. A single channel gets the mean of the first two.
pub(super) fn interleave(bus: &[Block], offset: usize, out: &mut [f32], channels: usize) {
    let stereo = bus[0][offset..].iter().zip(&bus[1][offset..]);
    match channels {
        1 => out.iter_mut().zip(stereo).for_each(|(out, (l, r))| *out = 0.5 * (l + r)),
        2 => out.as_chunks_mut().0.iter_mut().zip(stereo).for_each(|(out, (l, r))| *out = [*l, *r]),
        _ => {
            for (frame, offset) in out.chunks_exact_mut(channels).zip(offset..) {
                for (channel, sample) in frame.iter_mut().enumerate() {
                    *sample = bus.get(channel).map_or(0.0, |block| block[offset]);
                }
            }
        }
    }
}

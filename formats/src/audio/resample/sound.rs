//! A change of sample rate that keeps every moment in its place.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

use crate::audio::Sound;

/// The filter's least length at the lower rate. It is flat to 98% of the way to Nyquist.
const FILTER_FRAMES: usize = 1024;

pub fn to_rate(sound: Sound, rate_hz: u32) -> Result<Sound, String> {
    if sound.rate_hz == rate_hz {
        return Ok(sound);
    }
    convert(sound, rate_hz).map_err(|error| format!("cannot be resampled ({error})"))
}

fn convert(mut sound: Sound, rate_hz: u32) -> Result<Sound, Box<dyn std::error::Error>> {
    let (from, to) = (sound.rate_hz as usize, rate_hz as usize);
    let common = greatest_common_divisor(from, to);
    // The delay is half a chunk. Only with an even chunk at both rates is that a whole number
    // of frames, which can be trimmed exactly.
    let chunk = FILTER_FRAMES.div_ceil(from.min(to) / common).next_multiple_of(2) * (from / common);
    let window = WindowFunction::BlackmanHarris2;
    let mut resampler = Fft::<f32>::new_custom(from, to, chunk, 1, 1, window, FixedSync::Both)?;
    let frames = sound.frames();
    let new_frames = ((frames as f64 * to as f64 / from as f64).round() as usize).max(1);
    // A channel at a time, so that the whole sound is never in memory twice.
    for channel in &mut sound.channels {
        let room = resampler.process_all_needed_output_len(frames);
        crate::memory::check((room * size_of::<f32>()) as u64)?;
        let mut converted = vec![0.0; room];
        let input = InterleavedSlice::new(channel, 1, frames)?;
        let mut output = InterleavedSlice::new_mut(&mut converted, 1, room)?;
        resampler.reset();
        resampler.process_all_into_buffer(&input, &mut output, frames, None)?;
        converted.truncate(new_frames);
        converted.shrink_to_fit();
        *channel = converted;
    }
    Ok(Sound { rate_hz, ..sound })
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

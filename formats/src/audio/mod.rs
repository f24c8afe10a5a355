//! WAV, FLAC, Ogg Vorbis and MP3 files as samples at the engine's rate.

mod decode;
pub mod fft;
#[doc(hidden)]
pub mod resample;
mod sound;

use std::path::Path;

use crate::Problem;
use sound::RATES_HZ;

pub use sound::{MAX_DECODED_BYTES, MAX_SAMPLE, Sound};

/// A file's loudest channel, less its mean. Adding the channels could cancel a partial.
pub fn read_loudest(path: &Path, rate_hz: u32) -> Result<Vec<f32>, Problem> {
    let sound = read(path, &crate::file::read(path, 512 << 20)?, rate_hz)?;
    let energy = |channel: &Vec<f32>| channel.iter().map(|it| f64::from(it * it)).sum::<f64>();
    let loudest = sound.channels.into_iter().max_by(|a, b| energy(a).total_cmp(&energy(b)));
    let mut samples = loudest.unwrap_or_default();
    let mean = samples.iter().map(|it| f64::from(*it)).sum::<f64>() / samples.len() as f64;
    samples.iter_mut().for_each(|it| *it -= mean as f32);
    Ok(samples)
}

/// Decodes a file by its content, whatever its name, and brings it to `rate_hz`. Samples that
/// are not finite become zero.
pub fn read(path: &Path, bytes: &[u8], rate_hz: u32) -> Result<Sound, Problem> {
    let attempt = || {
        if !RATES_HZ.contains(&rate_hz) {
            return Err(format!("cannot be brought to a sample rate of {rate_hz} Hz"));
        }
        resample::to_rate(decode::decode(bytes, rate_hz)?, rate_hz)
    };
    // A decoder that trips over a damaged file must not end the show.
    std::panic::catch_unwind(attempt)
        .unwrap_or_else(|_| Err("is damaged, and the decoder gave up".into()))
        .map_err(|cause| Problem::in_file(path, cause))
}

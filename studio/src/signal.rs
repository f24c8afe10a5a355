//! Measures of a mono signal, and its file.

use std::io::{self, Cursor};

use bunraku_formats::wav::WavWriter;

pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|it| f64::from(it * it)).sum()
}

pub fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, it| it.abs().max(peak))
}

pub fn wav(samples: &[f32], rate_hz: u32) -> io::Result<Vec<u8>> {
    let mut writer = WavWriter::new(Cursor::new(Vec::new()), rate_hz, 1)?;
    writer.write(samples)?;
    Ok(writer.finish()?.into_inner())
}

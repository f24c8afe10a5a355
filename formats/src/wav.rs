//! Writes 32-bit float WAV, which becomes RF64 when it outgrows 4 GiB.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};

pub struct WavWriter<W: Write + Seek> {
    out: BufWriter<W>,
    rate_hz: u32,
    channels: u16,
    data_bytes: u64,
    /// What the header says.
    settled_bytes: u64,
}

impl<W: Write + Seek> WavWriter<W> {
    pub fn new(out: W, rate_hz: u32, channels: u16) -> io::Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        out.write_all(&header(rate_hz, channels, 0))?;
        Ok(Self { out, rate_hz, channels, data_bytes: 0, settled_bytes: 0 })
    }

    /// Appends whole frames, interleaved.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        for sample in samples {
            self.out.write_all(&sample.to_le_bytes())?;
        }
        self.data_bytes += 4 * samples.len() as u64;
        Ok(())
    }

    /// Fills in the lengths, after the samples, so that the file opens whatever happens next.
    pub fn settle(&mut self) -> io::Result<()> {
        self.out.seek(SeekFrom::Start(0))?;
        self.out.write_all(&header(self.rate_hz, self.channels, self.data_bytes))?;
        self.out.seek(SeekFrom::End(0))?;
        self.settled_bytes = self.data_bytes;
        Ok(())
    }

    pub fn settled_frames(&self) -> u64 {
        self.settled_bytes / (4 * u64::from(self.channels))
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.settle()?;
        self.out.into_inner().map_err(io::IntoInnerError::into_error)
    }
}

/// The header has one length for any `data_bytes`: a `JUNK` chunk keeps room for RF64's `ds64`.
fn header(rate_hz: u32, channels: u16, data_bytes: u64) -> Vec<u8> {
    const IEEE_FLOAT: u16 = 3;
    const HEADER_BYTES: u64 = 94;
    let frame_bytes = 4 * channels;
    let frames = data_bytes / u64::from(frame_bytes);
    let riff_bytes = HEADER_BYTES - 8 + data_bytes;
    let is_large = riff_bytes >= u64::from(u32::MAX);
    let short = |count: u64| (if is_large { u32::MAX } else { count as u32 }).to_le_bytes();
    let long = |count: u64| (if is_large { count } else { 0 }).to_le_bytes();
    let parts: &[&[u8]] = &[
        if is_large { b"RF64" } else { b"RIFF" },
        &short(riff_bytes),
        b"WAVE",
        if is_large { b"ds64" } else { b"JUNK" },
        &28u32.to_le_bytes(),
        &long(riff_bytes),
        &long(data_bytes),
        &long(frames),
        &0u32.to_le_bytes(),
        b"fmt ",
        &18u32.to_le_bytes(),
        &IEEE_FLOAT.to_le_bytes(),
        &channels.to_le_bytes(),
        &rate_hz.to_le_bytes(),
        &(rate_hz * u32::from(frame_bytes)).to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &32u16.to_le_bytes(),
        &0u16.to_le_bytes(),
        b"fact",
        &4u32.to_le_bytes(),
        &short(frames),
        b"data",
        &short(data_bytes),
    ];
    parts.concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::{Command, Stdio};

    #[test]
    fn another_reader_gets_the_samples_back() {
        let samples = [0.0, 0.25, -1.0, 1e-9, 0.5, 0.75];
        let mut writer = WavWriter::new(io::Cursor::new(Vec::new()), 44_100, 3).unwrap();
        writer.write(&samples).unwrap();
        let bytes = writer.finish().unwrap().into_inner();
        assert_eq!(bytes[4..8], (bytes.len() as u32 - 8).to_le_bytes());
        let mut reader = hound::WavReader::new(&bytes[..]).unwrap();
        assert_eq!((reader.spec().sample_rate, reader.spec().channels), (44_100, 3));
        assert_eq!(reader.samples::<f32>().map(Result::unwrap).collect::<Vec<_>>(), samples);
    }

    #[test]
    fn sox_reads_the_length_of_a_file_past_4_gib() {
        let frames = 700_000_000;
        // Through a pipe, so that it does not look for chunks behind the samples.
        let mut sox = Command::new("sox");
        sox.args(["-V3", "-t", "wav", "-", "-n"]).stdin(Stdio::piped()).stderr(Stdio::piped());
        let mut sox = sox.spawn().expect("needs sox");
        sox.stdin.take().unwrap().write_all(&header(48_000, 2, 8 * frames)).unwrap();
        let told = String::from_utf8(sox.wait_with_output().unwrap().stderr).unwrap();
        assert!(told.contains("= 700000000 samples"), "{told}");
    }
}

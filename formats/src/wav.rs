//! Writes 32-bit float WAV, which becomes RF64 when it outgrows 4 GiB.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

/// A comment in the header, which tells a performance from a render that can be made again.
const LIVE_MARK: &[u8] = b"LIST\x24\0\0\0INFOICMT\x18\0\0\0Bunraku live recording\0\0";
const PLAIN_HEADER_BYTES: usize = 94;
const LIVE_HEADER_BYTES: usize = PLAIN_HEADER_BYTES + LIVE_MARK.len();
/// Where the header has the channels, the rate and the like.
const FORMAT_BYTES: std::ops::Range<usize> = 48..74;

fn live_header(file: &mut File) -> Option<[u8; LIVE_HEADER_BYTES]> {
    let mut header = [0; LIVE_HEADER_BYTES];
    file.read_exact(&mut header).ok()?;
    header[..LIVE_HEADER_BYTES - 8].ends_with(LIVE_MARK).then_some(header)
}

/// Whether [`WavWriter::live`] wrote it.
#[doc(hidden)]
pub fn is_live_recording(path: &Path) -> bool {
    path.is_file() && File::open(path).is_ok_and(|mut it| live_header(&mut it).is_some())
}

#[doc(hidden)]
impl WavWriter<File> {
    /// For a new, empty file.
    pub fn live(file: File, rate_hz: u32, channels: u16) -> io::Result<Self> {
        Self::marked(file, rate_hz, channels, LIVE_MARK)
    }

    /// Goes on with a live recording at this rate, from its last whole multiple of `step_frames`.
    pub fn reopen(mut file: File, rate_hz: u32, step_frames: u64) -> io::Result<Self> {
        let found = live_header(&mut file).unwrap_or([0; _]);
        let channels = u16::from(found[FORMAT_BYTES.start + 10]);
        if channels == 0 || found[FORMAT_BYTES] != header(rate_hz, channels, 0, &[])[FORMAT_BYTES] {
            return Err(io::Error::other("it is another recording"));
        }
        let bytes = file.metadata()?.len().saturating_sub(LIVE_HEADER_BYTES as u64);
        let data_bytes = bytes - bytes % (4 * u64::from(channels) * step_frames);
        file.set_len(LIVE_HEADER_BYTES as u64 + data_bytes)?;
        let out = BufWriter::with_capacity(1 << 16, file);
        let mut own =
            Self { out, rate_hz, channels, data_bytes, settled_bytes: 0, mark: LIVE_MARK };
        own.settle().map(|()| own)
    }

    pub fn channels(&self) -> u16 {
        self.channels
    }

    /// Waits until what is settled is on the disk.
    pub fn sync(&self) -> io::Result<()> {
        self.out.get_ref().sync_data()
    }
}

pub struct WavWriter<W: Write + Seek> {
    out: BufWriter<W>,
    rate_hz: u32,
    channels: u16,
    data_bytes: u64,
    /// What the header says.
    settled_bytes: u64,
    mark: &'static [u8],
}

impl<W: Write + Seek> WavWriter<W> {
    pub fn new(out: W, rate_hz: u32, channels: u16) -> io::Result<Self> {
        Self::marked(out, rate_hz, channels, &[])
    }

    fn marked(out: W, rate_hz: u32, channels: u16, mark: &'static [u8]) -> io::Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        out.write_all(&header(rate_hz, channels, 0, mark))?;
        Ok(Self { out, rate_hz, channels, data_bytes: 0, settled_bytes: 0, mark })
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
        self.out.write_all(&header(self.rate_hz, self.channels, self.data_bytes, self.mark))?;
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
fn header(rate_hz: u32, channels: u16, data_bytes: u64, mark: &[u8]) -> Vec<u8> {
    const IEEE_FLOAT: u16 = 3;
    let frame_bytes = 4 * channels;
    let frames = data_bytes / u64::from(frame_bytes);
    let riff_bytes = (PLAIN_HEADER_BYTES + mark.len() - 8) as u64 + data_bytes;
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
        mark,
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
        sox.stdin.take().unwrap().write_all(&header(48_000, 2, 8 * frames, LIVE_MARK)).unwrap();
        let told = String::from_utf8(sox.wait_with_output().unwrap().stderr).unwrap();
        assert!(told.contains("= 700000000 samples"), "{told}");
    }
}

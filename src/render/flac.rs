//! Writes 24-bit FLAC.

use std::cell::RefCell;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::rc::Rc;

use bunraku_formats::file::AtomicFile;
use flac_codec::encode::{FlacSampleWriter, Options};

const BITS: u32 = 24;
const FULL_SCALE: f32 = (1 << (BITS - 1)) as f32;
const MAX_CHANNELS: u16 = 8;

/// The encoder never gives its file back, so it gets a share of it.
#[derive(Clone)]
struct SharedFile(Rc<RefCell<BufWriter<AtomicFile>>>);

pub struct FlacWriter {
    encoder: FlacSampleWriter<SharedFile>,
    file: SharedFile,
}

impl FlacWriter {
    pub fn new(file: AtomicFile, rate_hz: u32, channels: u16) -> io::Result<Self> {
        if channels > MAX_CHANNELS {
            return Err(io::Error::other(format!(
                "FLAC has at most {MAX_CHANNELS} channels; use WAV"
            )));
        }
        let file = SharedFile(Rc::new(BufWriter::new(file).into()));
        let encoder = FlacSampleWriter::new(
            file.clone(),
            Options::default(),
            rate_hz,
            BITS,
            channels as u8,
            None,
        );
        Ok(Self { encoder: encoder.map_err(io::Error::other)?, file })
    }

    /// Appends whole frames, interleaved.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        let whole =
            |it: &f32| (it * FULL_SCALE).round().clamp(-FULL_SCALE, FULL_SCALE - 1.0) as i32;
        self.encoder.write(&Vec::from_iter(samples.iter().map(whole))).map_err(io::Error::other)
    }

    pub fn finish(self) -> io::Result<AtomicFile> {
        self.encoder.finalize().map_err(io::Error::other)?;
        let file = Rc::into_inner(self.file.0).expect("the encoder has gone");
        Ok(file.into_inner().into_inner()?)
    }
}

impl Write for SharedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.borrow_mut().seek(to)
    }
}

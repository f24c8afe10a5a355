//! What a render writes.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use bunraku_engine::live::keep_recording;
use bunraku_engine::offline::Offline;
use bunraku_engine::session::Capture;
use bunraku_formats::Problem;
use bunraku_formats::face::Face;
use bunraku_formats::face::live_link::CaptureWriter;
use bunraku_formats::file::{self, AtomicFile};
use bunraku_formats::motion::Pose;
use bunraku_formats::motion::bvh::BvhWriter;
use bunraku_formats::wav::WavWriter;
use bunraku_node::Signal;

use super::flac::FlacWriter;
use crate::cli::RenderArgs;
use crate::console::{self, warn};

enum Sound {
    Wav(WavWriter<AtomicFile>),
    Flac(Box<FlacWriter>),
}

impl Sound {
    fn create(path: &Path, rate_hz: u32, channels: u16) -> io::Result<Self> {
        let (file, extension) = (AtomicFile::create(path)?, path.extension().unwrap_or_default());
        if extension.eq_ignore_ascii_case("flac") {
            return Ok(Self::Flac(FlacWriter::new(file, rate_hz, channels)?.into()));
        }
        let is_device = path.exists() && !path.is_file();
        if !extension.eq_ignore_ascii_case("wav") && !is_device {
            warn(format!(
                "{}: this will be a WAV file; only .flac gives another format",
                path.display()
            ));
        }
        Ok(Self::Wav(WavWriter::new(file, rate_hz, channels)?))
    }

    fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        match self {
            Self::Wav(wav) => wav.write(samples),
            Self::Flac(flac) => flac.write(samples),
        }
    }

    fn finish(self) -> io::Result<AtomicFile> {
        match self {
            Self::Wav(wav) => wav.finish(),
            Self::Flac(flac) => flac.finish(),
        }
    }
}

/// The outputs, which appear whole or not at all.
pub struct Files {
    sound: Option<(Sound, PathBuf)>,
    /// Without one, the trace goes to standard output.
    trace: Option<(BufWriter<AtomicFile>, PathBuf)>,
    bvh: Option<(BvhWriter<BufWriter<AtomicFile>>, PathBuf)>,
    csv: Option<(CaptureWriter<BufWriter<AtomicFile>>, PathBuf)>,
}

fn at<T>(path: &Path, outcome: io::Result<T>) -> Result<T, Problem> {
    outcome.map_err(|error| file::unwritable(path, error))
}

impl Files {
    pub fn create(args: &RenderArgs, rate_hz: u32, channels: u16) -> Result<Self, Problem> {
        let mut files = Self { sound: None, trace: None, bvh: None, csv: None };
        if let Some(path) = &args.output {
            files.sound = Some((at(path, Sound::create(path, rate_hz, channels))?, path.clone()));
        }
        if let Some(path) = &args.trace {
            files.trace = Some((BufWriter::new(at(path, AtomicFile::create(path))?), path.clone()));
        }
        if let Some(path) = &args.bvh {
            let writer = AtomicFile::create(path).map(BufWriter::new).and_then(BvhWriter::new);
            files.bvh = Some((at(path, writer)?, path.clone()));
        }
        if let Some(path) = &args.face_csv {
            let writer = AtomicFile::create(path).map(BufWriter::new).and_then(CaptureWriter::new);
            files.csv = Some((at(path, writer)?, path.clone()));
        }
        Ok(files)
    }

    pub fn write(&mut self, samples: &[f32], offline: &mut Offline) -> Result<(), Problem> {
        for Capture { signal, packed } in offline.session().take_captures() {
            match (signal, &mut self.bvh, &mut self.csv) {
                (Signal::Pose, Some((bvh, path)), _) if let Some(pose) = Pose::unpack(&packed) => {
                    at(path, bvh.write(&pose))?
                }
                (Signal::Face, _, Some((csv, path))) if let Some(face) = Face::unpack(&packed) => {
                    at(path, csv.write(&face))?
                }
                _ => {}
            }
        }
        let trace = &offline.take_trace();
        if let Some((sound, path)) = &mut self.sound {
            at(path, sound.write(samples))?;
        }
        match &mut self.trace {
            Some((file, path)) => at(path, file.write_all(trace.as_bytes()))?,
            None => console::print(trace),
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Problem> {
        let unbuffered = |file: BufWriter<AtomicFile>| Ok(file.into_inner()?);
        let finished = [
            self.sound.map(|(sound, path)| (sound.finish(), path)),
            self.trace.map(|(trace, path)| (unbuffered(trace), path)),
            self.csv.map(|(csv, path)| (unbuffered(csv.finish()), path)),
            self.bvh.map(|(bvh, path)| (bvh.finish().and_then(unbuffered), path)),
        ];
        for (file, path) in finished.into_iter().flatten() {
            let file = at(&path, file)?;
            keep_recording(&path)?.into_iter().for_each(warn);
            at(&path, file.commit())?;
        }
        Ok(())
    }
}

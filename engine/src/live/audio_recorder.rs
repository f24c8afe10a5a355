//! Saves the master output as it plays.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{JoinHandle, sleep};
use std::time::{Duration, Instant};

use bunraku_formats::wav::WavWriter;
use bunraku_formats::{Problem, file};
use bunraku_node::{BLOCK, Block, spawn};
use rtrb::{Consumer, RingBuffer};

use super::Shared;
use crate::log::{Log, Severity};
use crate::realtime::Tap;
use crate::session::Engine;

/// How long the disk may stall before sound is lost from the file.
const RING_SECONDS: usize = 10;
/// What a killed process can lose, and a power cut.
const WRITE_EVERY: Duration = Duration::from_millis(20);
const SYNC_EVERY: Duration = Duration::from_secs(5);

pub(super) struct AudioFile {
    path: PathBuf,
    wav: WavWriter<File>,
}

impl AudioFile {
    pub fn create(path: &Path, rate_hz: u32, channels: usize, log: &Log) -> Result<Self, Problem> {
        let open = || {
            let mut wav = WavWriter::live(File::create_new(path)?, rate_hz, channels as u16)?;
            wav.settle().map(|()| wav)
        };
        let wav = open().map_err(|error| file::unwritable(path, error))?;
        if !path.extension().is_some_and(|it| it.eq_ignore_ascii_case("wav")) {
            log.warn(format!("{}: a live recording is always a WAV file", path.display()));
        }
        Ok(Self { path: path.into(), wav })
    }

    /// For a show that has been restarted near `frame`.
    pub fn reopen(path: &Path, rate_hz: u32, frame: i64) -> Result<Self, Problem> {
        let open = || {
            let file = File::options().read(true).write(true).open(path)?;
            let wav = WavWriter::reopen(file, rate_hz, BLOCK as u64)?;
            match frame - wav.settled_frames() as i64 > RING_SECONDS as i64 * i64::from(rate_hz) {
                true => Err(io::Error::other("it had ended already")),
                false => Ok(wav),
            }
        };
        Ok(Self { path: path.into(), wav: open().map_err(|error| file::unwritable(path, error))? })
    }

    /// `first_frame` is the file's frame at the engine's frame 0.
    pub fn start(
        self,
        engine: &mut Engine,
        first_frame: i64,
        shared: Arc<Shared>,
        log: Log,
    ) -> JoinHandle<()> {
        let (Self { path, wav }, rate_hz) = (self, engine.rate_hz());
        let channels = usize::from(wav.channels());
        let (ring, blocks) = RingBuffer::new(RING_SECONDS * rate_hz as usize / BLOCK * channels);
        engine.tap = Some(Tap { ring, channels });
        let (samples, frame) = (vec![0.0; BLOCK * channels], wav.settled_frames());
        let mut recorder =
            AudioRecorder { wav, blocks, samples, frame, first_frame, is_joining: true, log };
        spawn("recorder", move || {
            let outcome = recorder.run(&shared);
            let seconds = recorder.wav.settled_frames() as f64 / f64::from(rate_hz);
            match outcome {
                Ok(()) => recorder
                    .log
                    .info(format!("wrote {}: {seconds:.2} s at {rate_hz} Hz", path.display())),
                Err(error) => {
                    let problem = file::unwritable(&path, error);
                    recorder.log.error(format!(
                        "{problem}; it ends after {seconds:.0} s, and the show goes on"
                    ));
                }
            }
        })
    }
}

struct AudioRecorder {
    wav: WavWriter<File>,
    blocks: Consumer<(u64, Block)>,
    /// One block, interleaved.
    samples: Vec<f32>,
    /// The next to write.
    frame: u64,
    first_frame: i64,
    /// Until the first block. A gap before that is the silence of a crash.
    is_joining: bool,
    log: Log,
}

impl AudioRecorder {
    fn run(&mut self, shared: &Shared) -> io::Result<()> {
        let mut synced = Instant::now();
        loop {
            let is_last = shared.stopping.load(Relaxed);
            self.write_waiting()?;
            if is_last || synced.elapsed() > SYNC_EVERY {
                self.wav.sync()?;
                synced = Instant::now();
            }
            if is_last {
                return Ok(());
            }
            sleep(WRITE_EVERY);
        }
    }

    fn write_waiting(&mut self) -> io::Result<()> {
        let channels = self.samples.len() / BLOCK;
        for _ in 0..self.blocks.slots() / channels {
            let frame = self
                .blocks
                .peek()
                .map_or(self.frame, |block| block.0.saturating_add_signed(self.first_frame));
            let is_joining = std::mem::take(&mut self.is_joining);
            if frame > self.frame {
                let text = "the disk is too slow, so the recording has a silent gap";
                if !is_joining {
                    self.log.rarely(Severity::Warning, "recorder", text);
                }
                self.samples.fill(0.0);
                (self.frame..frame)
                    .step_by(BLOCK)
                    .try_for_each(|_| self.wav.write(&self.samples))?;
            }
            for (channel, (_, block)) in
                (0..channels).zip(std::iter::from_fn(|| self.blocks.pop().ok()))
            {
                let places = self.samples[channel..].iter_mut().step_by(channels);
                places.zip(block.iter()).for_each(|(to, from)| *to = *from);
            }
            // The run before may have got a little further than its journal.
            if frame >= self.frame {
                self.wav.write(&self.samples)?;
                self.frame = frame + BLOCK as u64;
            }
        }
        self.wav.settle()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_that_a_slow_disk_loses_become_silence_so_that_the_rest_keeps_its_time() {
        let saved = tempfile::NamedTempFile::new().unwrap();
        let ((ring, blocks), (log, notices)) = (RingBuffer::new(5), Log::new());
        let wav = WavWriter::live(saved.reopen().unwrap(), 48_000, 2);
        let mut recorder = AudioRecorder {
            wav: wav.unwrap(),
            blocks,
            samples: vec![0.0; 2 * BLOCK],
            frame: 0,
            first_frame: 0,
            is_joining: true,
            log,
        };
        let mut tap = Tap { ring, channels: 2 };
        for block in 0..5 {
            let level = 1.0 + block as f32;
            tap.send(block * BLOCK as u64, &[level, -level, 9.0].map(|it| Block([it; BLOCK])));
            if block >= 3 {
                recorder.write_waiting().unwrap();
            }
        }
        let bytes = std::fs::read(saved.path()).unwrap();
        let sound = bunraku_formats::audio::read(saved.path(), &bytes, 48_000).unwrap();
        let levels =
            sound.channels.iter().map(|it| Vec::from_iter(it.iter().copied().step_by(BLOCK)));
        assert_eq!(
            Vec::from_iter(levels),
            [[1.0, 2.0, 0.0, 0.0, 5.0], [-1.0, -2.0, 0.0, 0.0, -5.0]]
        );
        assert!(notices.try_recv().unwrap().text.contains("silent gap"));
    }
}

//! Plays clips through the engine, which finds the sound device and outlives it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use bunraku_engine::Registry;
use bunraku_engine::audio::AudioOptions;
use bunraku_engine::live::{Live, LiveOptions, StartError};
use bunraku_engine::lock;
use bunraku_engine::log::Log;
use bunraku_engine::session::Origin;
use bunraku_node::{BLOCK, Block, Build, BuildError, Io, Kind, Node, Port};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::console::{Failure, Outcome};

pub type Clip = Arc<[[f32; 2]]>;

const PATCH: &str =
    r#"Patch(version: 1, nodes: { "it": Audition(), "out": Output() }, wires: ["it -> out"])"#;
/// A clip that is cut short fades out over this many blocks.
const FADE_BLOCKS: usize = 4;

const KIND: Kind = Kind::new("Audition", build)
    .help("Plays the clips that it is sent.")
    .outputs(&[Port::stereo("out", "The clip.")]);

pub struct Player {
    live: Live,
    mailbox: Arc<Mailbox>,
    /// Every clip that the audio thread may hold, so that it is never the one to free it.
    lent: Vec<Clip>,
    /// How many clips have been sent, and the frames of the last.
    sent: (u32, usize),
}

struct Mailbox {
    clips: Mutex<Producer<Clip>>,
    /// How many clips have begun in the high half, and the frames played of the last in the low.
    progress: AtomicU64,
}

impl Player {
    pub fn start(audio: AudioOptions, log: &Log) -> Outcome<Self> {
        let registry = Registry::of(&[bunraku_nodes::KINDS, &[&[&KIND]]].concat());
        let origin = Origin::Text { name: "audition".into(), text: PATCH.into() };
        let options = LiveOptions { audio, ..LiveOptions::default() };
        let live =
            Live::start(&registry, origin, &options, Vec::new(), log).map_err(
                |error| match error {
                    StartError::Files(problems) => problems.into(),
                    StartError::Options(cause) => Failure::new(cause),
                },
            )?;
        let (_, mailbox) =
            live.remote().show().published::<Mailbox>().next().expect("the node attaches it");
        Ok(Self { live, mailbox, lent: Vec::new(), sent: (0, 0) })
    }

    pub fn rate_hz(&self) -> u32 {
        self.live.rate_hz()
    }

    /// `None` while there is none.
    pub fn device(&self) -> Option<String> {
        self.live.audio_status().output
    }

    /// Starts a clip in place of the one that is playing.
    pub fn play(&mut self, clip: &Clip) {
        self.lent.retain(|lent| Arc::strong_count(lent) > 1);
        if !self.lent.iter().any(|lent| Arc::ptr_eq(lent, clip)) {
            self.lent.push(clip.clone());
        }
        if lock(&self.mailbox.clips).push(clip.clone()).is_ok() {
            self.sent = (self.sent.0 + 1, clip.len());
        }
    }

    /// How much of the last clip has been played, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let (progress, (count, frames)) = (self.mailbox.progress.load(Relaxed), self.sent);
        if progress >> 32 == u64::from(count) {
            f64::from(progress as u32) / frames.max(1) as f64
        } else {
            0.0
        }
    }
}

struct Audition {
    mailbox: Arc<Mailbox>,
    clips: Consumer<Clip>,
    clip: Option<Clip>,
    begun: u64,
    frame: usize,
    faded_blocks: usize,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let (sender, clips) = RingBuffer::new(64);
    let mailbox = Arc::new(Mailbox { clips: Mutex::new(sender), progress: 0.into() });
    build.publish(mailbox.clone());
    Ok(Box::new(Audition { mailbox, clips, clip: None, begun: 0, frame: 0, faded_blocks: 0 }))
}

impl Node for Audition {
    fn process(&mut self, io: &mut Io) {
        if self.faded_blocks == FADE_BLOCKS {
            while let Ok(clip) = self.clips.pop() {
                (self.clip, self.begun) = (Some(clip), self.begun + 1);
            }
            (self.frame, self.faded_blocks) = (0, 0);
        }
        let is_fading = !self.clips.is_empty();
        let (out, rest) =
            (io.stereo_out(0), self.clip.as_deref().map_or(&[][..], |it| &it[self.frame..]));
        *out = [Block::SILENT; 2];
        for (at, frame) in rest.iter().take(BLOCK).enumerate() {
            let faded = if is_fading { self.faded_blocks * BLOCK + at + 1 } else { 0 };
            [out[0][at], out[1][at]] =
                frame.map(|it| it * (1.0 - faded as f32 / (FADE_BLOCKS * BLOCK) as f32));
        }
        self.frame += rest.len().min(BLOCK);
        self.faded_blocks += usize::from(is_fading);
        self.mailbox.progress.store(self.begun << 32 | self.frame as u64, Relaxed);
    }

    fn reset(&mut self) {}
}

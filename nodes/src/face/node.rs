//! `Face`.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bunraku_formats::Problem;
use bunraku_formats::face::{self, Face};
use bunraku_node::*;
use rtrb::{Consumer, Producer, RingBuffer};

use super::direction::{Direction, Knobs};
use super::features::{Features, Song, Sung};
use super::hearing::Hearing;
use super::lips::{Lips, Mouth};
use super::network::{MAX_MODEL_BYTES, Network};
use super::onnx;
use super::worker::{Estimate, Listener, Passage};
use crate::voice::Singer;

pub const BUILT_IN: &[u8] = include_bytes!("singer.onnx");

table!(INPUTS: Port {
    VOICE = Port::mono("voice", "The singer or the microphone, dry and alone."),
    SYLLABLES = Port::events("syllables", "Syllables from `Lyrics` give the mouth and the melody; plain notes, only the melody."),
});
table!(OUTPUTS: Port { FACE = Port::face("face", "ARKit's 52 shapes, and the turn of the head.") });
table!(PARAMS: Param {
    INTENSITY = Param::new("intensity", 1.0, 0.0, 3.0, "How much the model moves the eyes, brows and head.").knob(0.0, 2.0),
    MOUTH = Param::new("mouth", 1.0, 0.0, 3.0, "How wide the mouth's shapes are.").knob(0.0, 2.0),
    GAZE_X = Param::new("gaze_x", 0.0, -1.0, 1.0, "Turns the eyes to the character's right."),
    GAZE_Y = Param::new("gaze_y", 0.0, -1.0, 1.0, "Turns the eyes up."),
    YAW = Param::new("yaw", 0.0, -80.0, 80.0, "Turns the head to the character's right.").unit("°").knob(-45.0, 45.0).glide_ms(GLIDE_MS),
    PITCH = Param::new("pitch", 0.0, -60.0, 60.0, "Lifts the chin.").unit("°").knob(-30.0, 30.0).glide_ms(GLIDE_MS),
    ROLL = Param::new("roll", 0.0, -45.0, 45.0, "Tilts the head to the right shoulder.").unit("°").knob(-25.0, 25.0).glide_ms(GLIDE_MS),
    EMOTION = Param::new("emotion", 0.0, -1.0, 1.0, "From sorrow (-1) to joy (1).").glide_ms(GLIDE_MS),
    ANGER = Param::new("anger", 0.0, 0.0, 1.0, "Lowers the brows and narrows the eyes.").glide_ms(GLIDE_MS),
    BLINKS = Param::new("blinks", 16.0, 0.0, 120.0, "How often it blinks, on average.").unit("a minute").knob(0.0, 40.0),
    LIFE = Param::new("life", 1.0, 0.0, 3.0, "How much it glances about, and breathes in silence.").knob(0.0, 2.0),
    DELAY = Param::new("delay", 0.0, 0.0, 0.3, "The singer's `delay`. It is needed only if the `Singer` is not wired straight to `voice`.").unit("s").glide_ms(0.0),
});
table!(SETTINGS: Setting {
    MODEL = Setting::file("model", &["singer"], "An ONNX file from `bunraku-studio face train`, or any with its inputs and outputs.").up_to_bytes(MAX_MODEL_BYTES),
});

pub const KIND: Kind = Kind::new("Face", build)
    .help("A face that sings: its mouth forms the words, and its eyes, brows and head move with the voice.

The mouth comes from syllables while there are any, and otherwise from the sound. The networks run on \
a worker; if it is late, the face is held and the sound goes on. See [The singing face](face.md).")
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .reaches_sources();

const GLIDE_MS: f32 = 120.0;
/// A frame of the picture.
const DEADLINE: Duration = Duration::from_millis(16);
/// A worker that is further behind than this loses what comes next, which bounds its lag.
const BACKLOG_SECONDS: f32 = 0.2;
/// What a session takes beside its weights.
const SESSION_BYTES: usize = 8 << 20;
/// After the last syllable or note, the sound takes over: its echo has died by then.
const HOLD_SECONDS: f32 = 1.5;
const HAND_BACK_SECONDS: f32 = 0.2;
/// They round off the steps from one estimate to the next.
const MOUTH_SECONDS: f32 = 0.005;
const FACE_SECONDS: f32 = 0.03;
const SINGING_DB: f32 = -50.0;

/// A model that has been found sound. The first node takes the network that showed it.
struct Model {
    bytes: Vec<u8>,
    proved: Mutex<Option<Network>>,
}

fn read(_: &Path, bytes: &[u8]) -> Result<Model, FileError> {
    let network = Network::read(bytes)?;
    Ok(Model { bytes: bytes.into(), proved: Mutex::new(Some(network)) })
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let model =
        build.load(MODEL, |_| Model { bytes: BUILT_IN.into(), proved: Mutex::default() }, read)?;
    build.claim(SESSION_BYTES + 3 * model.bytes.len())?;
    onnx::complaint().iter().for_each(|it| build.warn(Problem::in_file(Path::new("ONNX"), it)));
    let expression = lock(&model.proved).take().map_or_else(|| Network::read(&model.bytes), Ok);
    let expression = expression.map_err(BuildError::new)?;
    let (rate_hz, view) = (build.rate_hz(), Arc::<Latest<Face>>::default());
    let ((passages, heard), (told, estimates)) =
        (RingBuffer::new((BACKLOG_SECONDS * rate_hz) as usize / BLOCK), RingBuffer::new(32));
    let listener = Listener {
        passages: heard,
        estimates: told,
        hearing: Hearing::new(rate_hz),
        features: Features::default(),
        expression,
    };
    build.add_worker(listener, Some(DEADLINE));
    build.publish(view.clone());
    Ok(Box::new(FaceNode {
        passages,
        estimates,
        latest: Estimate { face: Face::default(), mouth: Mouth::AT_REST, decibels: SINGING_DB },
        shown: (Face::default(), Mouth::AT_REST),
        lips: Lips::new(rate_hz),
        note: None,
        idle_seconds: [f32::MAX; 2],
        direction: Direction::new(build.seed()),
        view,
        step_seconds: BLOCK as f32 / rate_hz,
    }))
}

struct FaceNode {
    passages: Producer<Passage>,
    estimates: Consumer<Estimate>,
    latest: Estimate,
    /// The estimate as far as it has been followed.
    shown: (Face, Mouth),
    lips: Lips,
    /// The latest plain note, while it is held.
    note: Option<Note>,
    /// Since a syllable last sounded, and since a plain note did.
    idle_seconds: [f32; 2],
    direction: Direction,
    view: Arc<Latest<Face>>,
    step_seconds: f32,
}

impl FaceNode {
    fn listen(&mut self, io: &mut Io) -> Sung {
        let mut peers = io.peers();
        let singer = peers.source(VOICE).and_then(|it| peers.get::<Singer>(it));
        let delay_seconds = singer.map(|it| it.delay_seconds()).unwrap_or(io.value(DELAY));
        for event in io.events(SYLLABLES) {
            self.lips.hear(event, delay_seconds);
            match event.kind {
                EventKind::NoteOn { note, .. } => self.note = Some(note),
                EventKind::NoteOff { note } if self.note == Some(note) => self.note = None,
                EventKind::AllOff => self.note = None,
                _ => {}
            }
        }
        let (mouth, keys) =
            (self.lips.advance(BLOCK), [self.lips.key(), self.note.map(|it| it.key)]);
        for (idle, key) in self.idle_seconds.iter_mut().zip(keys) {
            *idle = if key.is_some() { 0.0 } else { *idle + self.step_seconds };
        }
        let sung = Sung {
            mouth,
            share: ((HOLD_SECONDS - self.idle_seconds[0]) / HAND_BACK_SECONDS).clamp(0.0, 1.0),
        };
        let (clock, has_notes) =
            (io.clock(), self.idle_seconds.iter().any(|it| *it < HOLD_SECONDS));
        let song = Song {
            melody: has_notes.then_some(keys[0].or(keys[1])),
            beat: clock.playing.then_some((clock.beat, clock.beats_per_bar)),
        };
        let _ = self.passages.push(Passage { sound: *io.mono(VOICE), song, sung });
        sung
    }
}

impl Node for FaceNode {
    fn process(&mut self, io: &mut Io) {
        let sung = self.listen(io);
        self.latest =
            std::iter::from_fn(|| self.estimates.pop().ok()).last().unwrap_or(self.latest);
        let share = |seconds: f32| 1.0 - (-self.step_seconds / seconds).exp();
        let (face, mouth) = &mut self.shown;
        (*face, *mouth) = (
            face.towards(&self.latest.face, share(FACE_SECONDS)),
            mouth.towards(&self.latest.mouth, share(MOUTH_SECONDS)),
        );
        face.numbers_mut()
            .chain(&mut mouth.shapes)
            .chain(&mut mouth.vowels)
            .filter(|it| it.abs() < 1e-6)
            .for_each(|it| *it = 0.0);

        let (mut face, mouth) = (
            *face,
            Mouth::AT_REST.towards(&mouth.towards(&sung.mouth, sung.share), io.value(MOUTH)),
        );
        face.weights[face::MOUTH].copy_from_slice(&mouth.shapes);
        face.vowels = mouth.vowels.map(|it| it.min(1.0));
        let knobs = Knobs {
            intensity: io.value(INTENSITY),
            gaze: [GAZE_X, GAZE_Y].map(|it| io.value(it)),
            head: [YAW, PITCH, ROLL].map(|it| io.value(it)),
            emotions: [io.value(EMOTION).max(0.0), (-io.value(EMOTION)).max(0.0), io.value(ANGER)],
            blinks_per_minute: io.value(BLINKS),
            life: io.value(LIFE),
        };
        let is_singing = self.latest.decibels > SINGING_DB || self.lips.key().is_some();
        let face = self.direction.lay_over(face, &knobs, is_singing, self.step_seconds);
        io.write_packed(FACE, &face.pack());
        self.view.set(face);
    }

    fn reset(&mut self) {
        self.lips.hush();
        self.note = None;
    }

    fn save(&self, state: &mut StateWriter) {
        self.direction.save(state);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.direction.restore(state)?;
        Ok(())
    }
}

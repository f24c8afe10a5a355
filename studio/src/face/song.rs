//! Made-up songs of nonsense syllables, sung by the built-in singer.

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_formats::kana::{Mora, Vowel};
use bunraku_formats::motion::FPS;
use bunraku_node::*;
use bunraku_nodes::face::{Lips, Mouth};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::RATE_HZ;

pub const SECONDS: f64 = 60.0;
/// Each with the middle of its range.
const VOICES: [(&str, i32); 3] = [("tenor", 55), ("alto", 63), ("soprano", 69)];
const SCALE: [i32; 7] = [0, 2, 4, 5, 7, 9, 11];

/// Times are in seconds.
#[derive(Clone, Copy)]
pub struct Sung {
    pub start: f64,
    pub end: f64,
    pub key: u8,
    pub velocity: f32,
    sound: Mora,
}

pub struct Song {
    number: u32,
    pub tempo_bpm: f64,
    pub notes: Vec<Sung>,
    /// The singer's fields in a patch.
    singer: String,
    delay_seconds: f32,
}

impl Song {
    /// Phrases of two to four bars, with a breath or a rest of some bars between them.
    pub fn new(number: u32) -> Self {
        let random = &mut SmallRng::seed_from_u64(number.into());
        let (tempo_bpm, (voice, middle)) =
            (f64::from(random.random_range(66..150)), VOICES[number as usize % VOICES.len()]);
        let (tonic, seconds) =
            (middle - 7 + random.random_range(-4..=3), |beats: f64| beats * 60.0 / tempo_bpm);
        let morae =
            Vec::from_iter(Mora::all().filter(|it| {
                it.consonant().len() < 2 || ["sh", "ch", "ts"].contains(&it.consonant())
            }));
        let (mut notes, mut beat, mut degree) = (Vec::new(), 2.0, 4i32);
        while seconds(beat) < SECONDS - 3.0 {
            let (end, level) =
                (beat + f64::from(random.random_range(5..15)), random.random_range(0.35..0.95));
            while beat < end && seconds(beat) < SECONDS - 3.0 {
                let beats = if end - beat < 1.5 {
                    2.5
                } else {
                    [0.5, 0.5, 0.5, 0.5, 1.0, 1.0, 1.5, 2.0][random.random_range(0..8)]
                };
                degree = (degree
                    + [-4, -2, -1, -1, -1, 0, 1, 1, 1, 2, 4][random.random_range(0..11)])
                .clamp(0, 10);
                let bare = Mora::bare(Vowel::ALL[random.random_range(0..6)]);
                notes.push(Sung {
                    start: seconds(beat),
                    end: seconds(beat + if random.random_bool(0.85) { beats } else { 0.6 * beats }),
                    key: (tonic + 12 * (degree / 7) + SCALE[degree as usize % 7]) as u8,
                    velocity: (level + random.random_range(-0.1..0.1f32)).min(1.0),
                    sound: *morae
                        .choose(random)
                        .filter(|_| random.random_bool(0.75))
                        .unwrap_or(&bare),
                });
                beat += beats;
            }
            beat = beat.ceil() + [0.5, 1.0, 1.0, 2.0, 4.0, 8.0][random.random_range(0..6)];
        }
        let delay_seconds = if random.random() { 0.0 } else { 0.12 };
        let [size, brightness, breath, vibrato] = [0.85..1.25, -0.8..0.8, 0.0..0.7, 0.0..60.0]
            .map(|it| random.random_range::<f32, _>(it));
        let singer = format!(
            "voice: {voice:?}, size: {size}, brightness: {brightness}, breath: {breath}, vibrato: {vibrato}, delay: {delay_seconds}"
        );
        Self { number, tempo_bpm, notes, singer, delay_seconds }
    }

    /// Each with its frame. They come early by the singer's delay, so that the vowels are on time.
    fn events(&self) -> Vec<(u64, EventKind)> {
        let frame =
            |seconds: f64| ((seconds - f64::from(self.delay_seconds)) * f64::from(RATE_HZ)) as u64;
        let events = self.notes.iter().enumerate().flat_map(|(at, it)| {
            let syllable = Syllable::new([], it.sound.vowel().letter(), it.sound.code(false));
            let start =
                EventKind::Syllable { syllable, note: Note::new(0, it.key), velocity: it.velocity };
            let rests = self.notes.get(at + 1).is_none_or(|next| next.start > it.end + 1e-6);
            [(frame(it.start), start)]
                .into_iter()
                .chain(rests.then(|| (frame(it.end), EventKind::Rest)))
        });
        events.collect()
    }

    /// `room` is the share of reverberation.
    pub fn sound(&self, room: f32) -> Vec<f32> {
        let patch = format!(
            "Patch(version: 1, nodes: {{ score: Score(song: {}), singer: Singer({}), room: Reverb(mix: {room}), out: Output() }},
             wires: [\"score -> singer -> room -> out\"])",
            self.number, self.singer
        );
        let registry = Registry::of(&[bunraku_nodes::KINDS, &[&[&SCORE]]].concat());
        let frames = Offline::from_text(&registry, &patch, RATE_HZ)
            .render((SECONDS * f64::from(RATE_HZ)) as usize);
        frames.into_iter().map(|[left, right]| (left + right) / 2.0).collect()
    }

    /// The mouth that a `Face` makes of its syllables, at each frame of the picture.
    pub fn mouths(&self) -> Vec<Mouth> {
        const STEP: u64 = 40;
        let (mut lips, mut events) =
            (Lips::new(RATE_HZ as f32), self.events().into_iter().peekable());
        let steps =
            (0..(SECONDS * f64::from(RATE_HZ)) as u64).step_by(STEP as usize).map(|frame| {
                while let Some((at, kind)) = events.next_if(|it| it.0 < frame + STEP) {
                    lips.hear(&Event::new((at - frame) as usize, kind), self.delay_seconds);
                }
                lips.advance(STEP as usize)
            });
        Vec::from_iter(steps)
            .into_iter()
            .step_by((f64::from(RATE_HZ) / FPS) as usize / STEP as usize)
            .collect()
    }
}

const SCORE: Kind = Kind::new("Score", |build| {
    Ok(Box::new(Score(Song::new(build.integer(0) as u32).events().into_iter().peekable())))
})
.help("A made-up song's syllables.")
.outputs(&[Port::events("syllables", "For a singer.")])
.settings(&[Setting::integer("song", 0, 0, u32::MAX as i64, "Its number.")]);

struct Score(std::iter::Peekable<std::vec::IntoIter<(u64, EventKind)>>);

impl Node for Score {
    fn process(&mut self, io: &mut Io) {
        let frame = io.clock().frame;
        while let Some((at, kind)) = self.0.next_if(|it| it.0 < frame + BLOCK as u64) {
            io.send(0, Event::new((at - frame) as usize, kind));
        }
    }

    fn reset(&mut self) {}
}

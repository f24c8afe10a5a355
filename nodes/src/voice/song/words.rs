//! A score's syllables and pitch curves, for a voice.

use bunraku_formats::score::{Sung, Track};
use bunraku_node::{BLOCK, Event, EventKind, Note, Syllable};

use super::timeline::{Pass, Timeline};
use crate::basic::lookahead::Ahead;
use crate::voice::lyrics::bare;

/// In a block. Of any more, the last are sung.
const MAX_SYLLABLES: usize = 32;
const CURVE_STEP_SECONDS: f32 = 0.004;
/// What must be left of a note for a jump to pick it up.
const LEAST_LEFT_BEATS: f64 = 0.1;

pub struct Words {
    line: Vec<Sung>,
    /// The note that was sent last, and the show's beat at which it rests.
    sounding: Option<(Note, f64)>,
    bend_semitones: f32,
    curve_step_blocks: u32,
    /// Played since it last came in.
    blocks: u32,
}

impl Words {
    pub fn new(line: Vec<Sung>, rate_hz: f32) -> Self {
        let curve_step_blocks = ((CURVE_STEP_SECONDS * rate_hz) as u32 / BLOCK as u32).max(1);
        Self { line, sounding: None, bend_semitones: 0.0, curve_step_blocks, blocks: 0 }
    }

    pub fn forget(&mut self) {
        (self.sounding, self.bend_semitones) = (None, 0.0);
    }

    pub fn stop(&mut self, time: &Ahead, send: &mut impl FnMut(Event)) {
        if self.sounding.take().is_some() {
            send(time.event(time.clock.window().start, EventKind::Rest));
        }
        self.blocks = 0;
    }

    pub fn play(
        &mut self,
        track: &Track,
        timeline: &Timeline,
        time: &Ahead,
        transpose: i8,
        send: &mut impl FnMut(Event),
    ) {
        let window = time.clock.window();
        let note_of =
            |sung: &Sung| Note::new(0, sung.key.saturating_add_signed(transpose).min(127));
        for pass in timeline.passes(window.clone()) {
            let starts = pass.starts(&self.line, |it| it.beat);
            if let Some(at) = starts.start.checked_sub(1).filter(|_| self.blocks == 0)
                && let sung = self.line[at]
                && sung.end_beat > pass.beats.start + LEAST_LEFT_BEATS
            {
                let (syllable, note) = (bare(sung.mora.key()), note_of(&sung));
                let kind = EventKind::Syllable { syllable, note, velocity: sung.velocity };
                send(Event { resumed: true, ..time.event(window.start, kind) });
                self.sounding = Some((note, self.rest_beat(at, &pass)));
            }
            for at in starts.start.max(starts.end.saturating_sub(MAX_SYLLABLES))..starts.end {
                let Sung { beat, mora, velocity, is_slur, .. } = self.line[at];
                let (beat, note) = (pass.show_beat(beat), note_of(&self.line[at]));
                self.rest_before(beat, time, send);
                let syllable = Syllable::new(
                    mora.written,
                    mora.key().letter(),
                    mora.sound.code(mora.is_doubled),
                );
                send(time.event(
                    beat,
                    match self.sounding {
                        Some((last, _)) if is_slur && last != note => EventKind::Glide { note },
                        _ => EventKind::Syllable { syllable, note, velocity },
                    },
                ));
                self.sounding = Some((note, self.rest_beat(at, &pass)));
            }
        }
        self.rest_before(window.end, time, send);
        if let Some(pass) = timeline.passes(window.clone()).last()
            && self.blocks.is_multiple_of(self.curve_step_blocks)
        {
            let semitones = track.bend_semitones(pass.beats.end);
            if std::mem::replace(&mut self.bend_semitones, semitones) != semitones {
                send(time.event(window.end, EventKind::Bend { channel: 0, semitones }));
            }
            if let Some(key) = track.drawn_key(timeline.tempo, pass.beats.end) {
                let key = key + f32::from(transpose);
                let note =
                    self.sounding.map_or(Note::new(0, (key.round() as u8).min(127)), |it| it.0);
                send(time.event(
                    window.end,
                    EventKind::NoteBend { note, semitones: key - f32::from(note.key) },
                ));
            }
        }
        self.blocks = self.blocks.checked_add(1).unwrap_or(1);
    }

    /// A syllable that runs into the next has no rest.
    fn rest_beat(&self, at: usize, pass: &Pass) -> f64 {
        let end_beat = self.line[at].end_beat;
        let is_legato = self.line.get(at + 1).is_some_and(|next| next.beat <= end_beat + 1e-6);
        if is_legato { f64::MAX } else { pass.show_beat(end_beat) }
    }

    fn rest_before(&mut self, beat: f64, time: &Ahead, send: &mut impl FnMut(Event)) {
        if let Some((_, rest_beat)) = self.sounding.take_if(|it| it.1 < beat) {
            send(time.event(rest_beat, EventKind::Rest));
        }
    }
}

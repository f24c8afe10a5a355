//! `Lyrics`: picks the syllable that a player means from six vowel keys.

mod edit;
mod hands;
mod sheet;
mod styles;
mod tracker;

use std::sync::Arc;

use bunraku_formats::kana::Vowel;
use bunraku_formats::{Source, lyrics};
use bunraku_node::{
    BLOCK, BadState, Build, BuildError, Event, EventKind, Io, Kind, Marks, Node, Note, Param, Port,
    Setting, StateReader, StateWriter, TextView, table,
};

use crate::bends::{MergedBends, merged_events};
pub(super) use hands::bare;
use hands::{Hands, Sink};
use sheet::Sheet;
use tracker::Tracker;

pub const KIND: Kind = Kind::new("Lyrics", build)
    .help(
        "Follows you through Japanese lyrics as you play their vowels, and picks each syllable.

One hand plays the melody. The other presses the vowel of each mora on six keys: for さくら, \
a, u, a. You can slip, repeat a line or leap to another verse, and it finds you again within a \
few keys; whatever it guesses, you hear the vowel that you pressed. Nothing sounds until a melody \
key is down, and a melody key alone draws out the last vowel. Wire it to a `Singer`. Saving the \
lyrics while you play keeps your place. [Lyrics](lyrics.md) says how to type them.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .chased();

const BUILT_INS: [(&str, &str); 2] =
    [("paper_boat", include_str!("paper_boat.txt")), ("tomoshibi", include_str!("tomoshibi.txt"))];

table!(INPUTS: Port {
    KEYS = Port::events("notes", "Both hands. Every key but the six vowel keys is melody."),
    LINE = Port::events(
        "line",
        "Key 1 goes to the start of the file's first line, key 2 to its second, and so on. A \
         trigger goes back to the start of the line that you are in.",
    ),
    VERSE = Port::events("verse", "Key 1 goes to the start of the file's first verse, and so on."),
    SONG = Port::events("song", "Key 1 goes to the start of the file's first song, and so on."),
    BACK = Port::events("back", "A trigger or a key steps back, so that the last syllable comes again."),
});
table!(OUTPUTS: Port {
    SYLLABLES = Port::events("syllables", "What to sing, and on which pitch."),
    MELODY = Port::events("notes", "The melody without the vowel keys, to double the voice."),
});
table!(PARAMS: Param {
    KEY_A = Param::integer("key_a", Vowel::A.usual_key() as i32, 0, 127, "The key for あ, か, さ and the rest; 36 is C2."),
    _KEY_I = Param::integer("key_i", Vowel::I.usual_key() as i32, 0, 127, "The key for い, き, し and the rest."),
    _KEY_U = Param::integer("key_u", Vowel::U.usual_key() as i32, 0, 127, "The key for う, く, す and the rest."),
    _KEY_E = Param::integer("key_e", Vowel::E.usual_key() as i32, 0, 127, "The key for え, け, せ and the rest."),
    _KEY_O = Param::integer("key_o", Vowel::O.usual_key() as i32, 0, 127, "The key for お, こ, そ and the rest."),
    _KEY_N = Param::integer("key_n", Vowel::N.usual_key() as i32, 0, 127, "The key for ん."),
    MODE = Param::choice(
        "mode",
        &["Vowels", "Step"],
        "With `Vowels`, the vowel keys pick the syllables. With `Step`, each melody note sings \
         the next one, and the vowel keys do nothing.",
    ),
    ALL_KEYS = Param::toggle("all_keys", false, "In `Step` mode, whether the six vowel keys are melody too."),
});
table!(SETTINGS: Setting {
    FILE = Setting::file(
        "file",
        &[BUILT_INS[0].0, BUILT_INS[1].0],
        "A text file of one song or several, in kana, romaji or kanji.",
    ).up_to_bytes(lyrics::MAX_BYTES),
});

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let sheet = build.load(
        FILE,
        |name| {
            let text = BUILT_INS.iter().find(|it| it.0 == name).map_or("", |it| it.1);
            let source = Source::new(name, text);
            Sheet::new(&lyrics::read_with(&source, None).expect("the built-in lyrics are kana"))
        },
        |path, bytes| {
            let source = Source::decode(path, bytes).map_err(|problem| vec![problem])?;
            Ok(Sheet::new(&lyrics::read(&source)?))
        },
    )?;
    build.claim(sheet.morae.len() * Tracker::BYTES_PER_MORA)?;
    let keys = Vowel::ALL.map(|it| (it.letter(), PARAMS[KEY_A + it as usize].default as u8));
    let view = Arc::new(TextView::new(sheet.cells(), keys.into()));
    build.publish(view.clone());
    let former = build.previous::<TextView>().filter(|_| !build.is_chasing()).and_then(|former| {
        Some(Former { passed: edit::morae_passed(&former.lines, &view.lines)?, view: former })
    });
    let mut node = Lyrics {
        tracker: Tracker::new(sheet.clone()),
        hands: Hands::new(build.rate_hz()),
        bends: MergedBends::default(),
        sheet,
        view,
        former,
        frame: 0,
        lead_seconds: None,
    };
    node.take_over();
    Ok(Box::new(node))
}

/// The lyrics before an edit, with [`edit::morae_passed`] for them.
struct Former {
    view: Arc<TextView>,
    passed: Vec<usize>,
}

struct Lyrics {
    sheet: Arc<Sheet>,
    tracker: Tracker,
    hands: Hands,
    bends: MergedBends,
    view: Arc<TextView>,
    former: Option<Former>,
    /// Where this block starts, counted from the node's first.
    frame: u64,
    /// How early the last key was sent, which its syllable then is too.
    lead_seconds: Option<f32>,
}

impl Lyrics {
    /// Goes to where the player is in the former lyrics.
    fn take_over(&mut self) {
        if let Some(Former { view, passed }) = &self.former {
            let Marks { cursor, next, .. } = view.marks();
            let here = cursor.or(next.filter(|&next| next > 0));
            match here.and_then(|old| passed.get(old)?.checked_sub(1)) {
                Some(mora) if cursor.is_some() => {
                    self.tracker.settle_on(mora);
                    self.hands.carry_on_with(self.sheet.morae[mora].key());
                }
                mora => self.tracker.expect(mora.unwrap_or(0)),
            }
        }
        self.view.set_marks(self.tracker.marks());
    }

    fn jump(&mut self, port: usize, event: &Event) {
        let sheet = &self.sheet;
        let mora = match event.kind {
            kind if port == BACK => (kind.velocity() > 0.0 && !event.resumed)
                .then(|| self.tracker.next().checked_sub(1).unwrap_or(sheet.morae.len() - 1)),
            EventKind::NoteOn { note, .. } if !event.resumed && note.key > 0 => {
                let index = usize::from(note.key - 1);
                match port {
                    LINE => sheet.lines.get(index).cloned(),
                    VERSE => sheet.verses.get(index).map(|verse| sheet.morae_of(verse)),
                    _ => sheet.songs.get(index).map(|song| sheet.morae_of(&sheet.lines_of(song))),
                }
                .map(|morae| morae.start)
            }
            EventKind::Trigger { velocity } if port == LINE && velocity > 0.0 => {
                let here = self.tracker.marks().cursor.unwrap_or(self.tracker.next());
                Some(sheet.head_of_line_with(here))
            }
            _ => None,
        };
        if let Some(mora) = mora {
            self.tracker.expect(mora);
            self.hands.forget_ready();
        }
    }

    fn play(&mut self, event: &Event, keys: [u8; 6], io: &mut Io) {
        let (now, is_stepping) = (self.frame + u64::from(event.offset), io.is_on(MODE));
        let has_vowel_keys = !(is_stepping && io.is_on(ALL_KEYS));
        let vowel_of = |note: Note| {
            Vowel::ALL.into_iter().find(|&it| has_vowel_keys && keys[it as usize] == note.key)
        };
        self.lead_seconds = event.lead_seconds();
        let is_vowel =
            matches!(event.kind, EventKind::NoteOn { note, .. } if vowel_of(note).is_some());
        if !is_vowel && let Some(kind) = self.bends.follow(event) {
            let bend = Event { kind, resumed: false, ..*event };
            io.send(SYLLABLES, bend);
            io.send(MELODY, bend);
        }
        match event.kind {
            EventKind::NoteOn { note, velocity } => match vowel_of(note) {
                Some(_) if is_stepping || event.resumed => {}
                Some(vowel) => {
                    let mora = self.tracker.press(vowel);
                    let syllable =
                        mora.map_or(hands::bare(vowel), |at| self.sheet.syllable(at, vowel));
                    self.hands.vowel_down(
                        now,
                        syllable,
                        &mut singer(io, self.frame, self.lead_seconds, false),
                    );
                }
                None if self.hands.has_room_for(note) => {
                    io.send(MELODY, *event);
                    let send = &mut singer(io, self.frame, self.lead_seconds, event.resumed);
                    if event.resumed {
                        self.hands.resume(now, note, velocity, send);
                    } else if is_stepping && !self.hands.is_open(now) {
                        let mora = self.tracker.next();
                        self.tracker.settle_on(mora);
                        let syllable = self.sheet.syllable(mora, self.sheet.morae[mora].key());
                        self.hands.step(now, (note, velocity), syllable, send);
                    } else {
                        self.hands.pitch_down(now, note, velocity, send);
                    }
                }
                None => {}
            },
            // A key ends as what it began as, even if the vowel keys have moved since.
            EventKind::NoteOff { note } if self.hands.holds(note) => {
                io.send(MELODY, *event);
                self.hands.pitch_up(
                    now,
                    note,
                    &mut singer(io, self.frame, self.lead_seconds, false),
                );
            }
            EventKind::NoteOff { note } => {
                vowel_of(note).into_iter().for_each(|vowel| self.hands.vowel_up(now, vowel));
            }
            EventKind::NoteBend { note, .. } | EventKind::NotePressure { note, .. }
                if self.hands.holds(note) =>
            {
                io.send(SYLLABLES, *event);
                io.send(MELODY, *event);
            }
            EventKind::AllOff => {
                self.hands.clear();
                io.send(SYLLABLES, *event);
                io.send(MELODY, *event);
            }
            _ => {}
        }
    }
}

/// Sends on `syllables`, in the block that starts at the frame `start`.
fn singer(io: &mut Io, start: u64, lead: Option<f32>, resumed: bool) -> impl Sink {
    move |frame: u64, kind| {
        let offset = frame.saturating_sub(start) as usize;
        let event = Event { resumed, ..Event::new(offset, kind) };
        io.send(SYLLABLES, lead.map_or(event, |seconds| event.early_by(seconds)));
    }
}

impl Node for Lyrics {
    fn process(&mut self, io: &mut Io) {
        // The player has played on while this node was being built.
        if self.frame == 0 {
            self.take_over();
        }
        let keys = Vowel::ALL.map(|vowel| io.value(KEY_A + vowel as usize) as u8);
        // Within a frame the larger jump comes first, and the keys come last.
        for (port, event) in merged_events(io, [SONG, VERSE, LINE, BACK, KEYS]) {
            let now = self.frame + u64::from(event.offset);
            self.hands.pass(now, &mut singer(io, self.frame, self.lead_seconds, false));
            if port == KEYS { self.play(event, keys, io) } else { self.jump(port, event) }
        }
        let end = self.frame + BLOCK as u64;
        self.hands.pass(end, &mut singer(io, self.frame, self.lead_seconds, false));
        self.frame = end;
        self.view.set_keys(&keys);
        self.view.set_marks(self.tracker.marks());
    }

    /// The place is kept, so that the song can go on after a panic.
    fn reset(&mut self) {
        self.hands.clear();
        self.bends.clear();
    }

    fn save(&self, state: &mut StateWriter) {
        let Marks { cursor, next, .. } = self.tracker.marks();
        state.put((cursor.or(next).unwrap_or(0), cursor.is_some()));
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.former = None;
        self.jump_to(state, 0.0)
    }

    fn jump_to(&mut self, state: &mut StateReader, _: f64) -> Result<(), BadState> {
        self.hands.forget_ready();
        match state.get::<(usize, bool)>()? {
            (mora, _) if mora >= self.sheet.morae.len() => return Err(BadState),
            (mora, true) => {
                self.tracker.settle_on(mora);
                self.hands.carry_on_with(self.sheet.morae[mora].key());
            }
            (mora, false) => self.tracker.expect(mora),
        }
        Ok(())
    }
}

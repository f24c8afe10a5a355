//! `Song`: sings a score in time with the show.

mod notes;
mod timeline;
mod words;

use std::path::Path;
use std::sync::Arc;

use bunraku_formats::Problem;
use bunraku_formats::score::{self, Score, Sung};
use bunraku_node::{
    Build, BuildError, Cell, Io, Kind, Marks, Node, Param, Port, Setting, TextView, View, table,
};

use crate::basic::lookahead::{Lookahead, Reach};
use crate::basic::{PLAYER_TRANSPOSE, shared};
use notes::Notes;
use timeline::Timeline;
use words::Words;

pub const KIND: Kind = Kind::new("Song", build)
    .help(
        "Sings a score: UST, USTX, VSQX, SVP, MusicXML, or MIDI with lyrics.

Wire it to a `Singer`. It starts at the show's first bar, and follows the beat, jumps and loops. \
Syllables are sent early, so that consonants come before the beat and vowels on it. \
[Scores](scores.md) says what is read of each format.",
    )
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .chased();

table!(OUTPUTS: Port {
    SYLLABLES = Port::events("syllables", "What to sing, with the score's pitch curves."),
    NOTES = Port::events("notes", "The notes as written, on the beat, to double the voice."),
});
table!(PARAMS: Param {
    PLAYING = Param::toggle("playing", true, "Off mutes the song, which keeps its place."),
    LOOPING = Param::toggle("looping", false, "Whether it starts again after the score's last bar."),
    BAR = Param::integer("bar", 1, 1, 10_000, "The show's bar at which it starts.").knob(1.0, 64.0),
    TRANSPOSE = PLAYER_TRANSPOSE,
    TEMPO_CHANGES = Param::toggle(
        "tempo_changes",
        true,
        "Whether the score's changes of tempo speed it up and slow it down against the show. Off \
         keeps every beat on the show's.",
    ),
});
table!(SETTINGS: Setting {
    FILE = Setting::file("file", &["akari"], "The score. The built-in has three parts.").up_to_bytes(score::MAX_BYTES),
    TRACK = Setting::integer("track", 0, 0, 10_000,
        "Which track or part, from 1, as `bunraku lyrics` lists them. 0 takes the first with words."),
});

/// A rest this long ends a line on the screen, and so does this count of morae.
const LINE_REST_BEATS: f64 = 0.45;
const MAX_LINE_MORAE: usize = 24;

fn built_in() -> Score {
    score::read(Path::new("akari"), include_bytes!("akari.ustx"))
        .expect("the built-in score is sound")
}

fn bytes_of(score: &Score) -> usize {
    score.tracks.iter().map(|it| 2 * size_of_val(&it.notes[..]) + size_of_val(&it.bends[..])).sum()
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let score = shared::load_for_player(build, FILE, built_in, score::read, bytes_of)?;
    let track = (build.integer(TRACK) as usize).checked_sub(1).unwrap_or(score.melody());
    let path = build.path(FILE).unwrap_or(Path::new("akari"));
    if score.tracks.get(track).is_none_or(|it| it.notes.is_empty()) {
        let sounding = (1..).zip(&score.tracks).filter(|it| !it.1.notes.is_empty());
        let numbers = Vec::from_iter(sounding.take(20).map(|it| it.0.to_string())).join(", ");
        let cause = format!("has no notes in track {}; those with notes are {numbers}", track + 1);
        return Err(BuildError::new(Problem::in_file(path, cause).to_string()));
    }
    let (line, warnings) = score::sung(&score.tracks[track]);
    for warning in warnings {
        build.warn(Problem::in_file(path, format!("track {} {warning}", track + 1)));
    }
    build.claim(line.len() * (size_of::<Sung>() + 2 * size_of::<Cell>()))?;
    let view = Arc::new(TextView::new(cells(&line), Vec::new()));
    build.publish(view.clone());
    Ok(Box::new(Song {
        word_beats: line.iter().filter(|it| !it.is_slur).map(|it| it.beat).collect(),
        words: Words::new(line, build.rate_hz()),
        notes: Notes::default(),
        clocks: [(); 2].map(|()| Lookahead::new(build.rate_hz())),
        before: None,
        seconds: 0.0,
        score,
        track,
        view,
    }))
}

fn cells(line: &[Sung]) -> Vec<Vec<Cell>> {
    let phrases = line.chunk_by(|a, b| b.beat - a.end_beat < LINE_REST_BEATS);
    let lines = phrases.flat_map(|phrase| phrase.chunks(MAX_LINE_MORAE)).map(|morae| {
        let cell = |(at, Sung { mora, .. }): (usize, &Sung)| Cell {
            text: [if mora.is_doubled { "っ" } else { "" }, &mora.text()].concat(),
            key: mora.key().letter(),
            starts_word: at == 0,
        };
        Vec::from_iter(morae.iter().filter(|it| !it.is_slur).enumerate().map(cell))
    });
    lines.filter(|it| !it.is_empty()).collect()
}

struct Song {
    score: Arc<Score>,
    track: usize,
    words: Words,
    notes: Notes,
    /// For the words, and for the notes.
    clocks: [Lookahead; 2],
    /// The parameters that place it in time, in the last block.
    before: Option<[f32; 4]>,
    view: Arc<TextView>,
    /// When each of the view's cells is sung.
    word_beats: Vec<f64>,
    seconds: f64,
}

impl Node for Song {
    fn process(&mut self, io: &mut Io) {
        let placing = [PLAYING, LOOPING, BAR, TEMPO_CHANGES].map(|it| io.value(it));
        let has_moved = self.before.replace(placing) != Some(placing);
        let (track, clock) = (&self.score.tracks[self.track], io.clock());
        let bar_beats = f64::from(clock.beats_per_bar.max(1));
        let mut timeline = Timeline {
            tempo: &self.score.tempo,
            has_changes: io.is_on(TEMPO_CHANGES),
            start_beat: f64::from(io.value(BAR) - 1.0) * bar_beats,
            loop_beats: None,
        };
        if io.is_on(LOOPING) {
            timeline.loop_in_bars(self.score.end_beat, bar_beats);
        }
        let (is_playing, transpose) =
            (io.is_on(PLAYING) && clock.playing, io.value(TRANSPOSE) as i8);

        let ahead = self.clocks[0].advance(io, Reach::AcrossJumps);
        let send = &mut |event| io.send(SYLLABLES, event);
        if has_moved || ahead.is_broken {
            self.words.stop(&ahead, send);
        }
        if is_playing {
            self.words.play(track, &timeline, &ahead, transpose, send);
        }

        let on_time = self.clocks[1].advance(io, Reach::OnTime);
        let send = &mut |event| io.send(NOTES, event);
        if has_moved || on_time.is_broken {
            self.notes.stop(send);
        }
        if is_playing {
            self.notes.play(track, &timeline, &on_time, transpose, send);
        }

        let beat = timeline.passes(clock.window()).last().map_or(-1.0, |it| it.beats.end);
        let sung = self.word_beats.partition_point(|it| *it < beat);
        let next = Some(sung).filter(|it| *it < self.word_beats.len());
        let cursor = sung.checked_sub(1).filter(|_| io.is_on(PLAYING));
        self.view.set_marks(Marks { cursor, next, ..Marks::default() });
        self.seconds = self.score.tempo.seconds(beat.min(self.score.end_beat));
    }

    /// After a panic it comes in again with its next note.
    fn reset(&mut self) {
        self.words.forget();
        self.notes.forget();
    }

    fn view(&self) -> View {
        View::Position {
            at: self.seconds as u16,
            of: self.score.tempo.seconds(self.score.end_beat).ceil() as u16,
        }
    }
}

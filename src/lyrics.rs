//! `bunraku lyrics`: how a text will be sung, and the keys that sing it.

use std::path::Path;

use bunraku_engine::midi::{NOTE_OFF, NOTE_ON};
use bunraku_formats::lyrics::{self, Line, Lyrics, WrittenMora};
use bunraku_formats::{Problem, Source, file, midi, score};
use unicode_width::UnicodeWidthStr;

use crate::cli::LyricsArgs;
use crate::console::{Failure, say};

const BEATS_PER_MORA: f64 = 0.5;
const BEATS_PER_BAR: f64 = 4.0;
const VELOCITY: u8 = 90;

pub fn lyrics(args: &LyricsArgs) -> Result<(), Failure> {
    if score::is_score(&args.file) {
        if args.midi.is_some() {
            return Err(
                Problem::in_file(&args.file, "is a score, and --midi is only for lyrics").into()
            );
        }
        return list_tracks(&args.file);
    }
    let lyrics =
        lyrics::read(&Source::read(&args.file, lyrics::MAX_BYTES)?).map_err(Failure::Files)?;
    file::check_distinct(args.midi.as_deref().as_slice(), &[&args.file])?;
    let mut number = 0;
    for song in &lyrics.songs {
        song.title.iter().for_each(|title| say(format!("# {title}")));
        for verse in &song.verses {
            for line in &verse.lines {
                number += 1;
                let [reading, keys] = reading_and_keys(line);
                say(format!("{number:>4}  {}", line.text));
                say(format!("      {reading}"));
                say(format!("      {keys}"));
            }
            say("");
        }
    }
    say(format!("{} morae. Keys: a C2, i D2, n D#2, u E2, e F2, o G2.", lyrics.morae().count()));
    if let Some(path) = &args.midi {
        file::write(path, &midi::write(&practice(&lyrics, args.pitch), args.tempo.into()))?;
        say(format!("wrote {}", path.display()));
    }
    Ok(())
}

fn list_tracks(path: &Path) -> Result<(), Failure> {
    let score = score::read(path, &file::read(path, score::MAX_BYTES)?)?;
    for (number, track) in (1..).zip(&score.tracks).filter(|it| !it.1.notes.is_empty()) {
        let (line, warnings) = score::sung(track);
        say(format!("track {number}, {} notes  {}", track.notes.len(), track.name).trim_end());
        for phrase in line.chunk_by(|a, b| b.beat - a.end_beat < BEATS_PER_MORA) {
            let word = |it: &score::Sung| match it.is_slur {
                true => "ー".into(),
                false => [if it.mora.is_doubled { "っ" } else { "" }, &as_sung(&it.mora)].concat(),
            };
            say(format!(
                "  beat {:>7.2}  {}",
                phrase[0].beat + 1.0,
                String::from_iter(phrase.iter().map(word))
            ));
        }
        warnings.iter().for_each(|it| say(format!("  warning: track {number} {it}")));
    }
    let (bpm, changes) = (score.tempo.first_bpm(), score.tempo.change_count());
    let seconds = score.tempo.seconds(score.end_beat);
    say(format!(
        "{seconds:.1} s at `tempo: {}`; changes of tempo: {changes}.",
        (bpm * 1e3).round() / 1e3
    ));
    Ok(())
}

/// Two rows in which each key stands under its mora.
fn reading_and_keys(line: &Line) -> [String; 2] {
    let (mut reading, mut keys) = (String::new(), String::new());
    for word in &line.words {
        for mora in &word.morae {
            reading.extend(mora.is_doubled.then_some('っ'));
            keys += &" ".repeat(reading.width() - keys.len());
            keys.push(mora.key().letter());
            reading += &as_sung(mora);
        }
        reading.push(' ');
    }
    [reading.trim_end().into(), keys]
}

/// The particle は shows as わ, but ー stays as it is.
fn as_sung(mora: &WrittenMora) -> String {
    if mora.written[0] == 'ー' { mora.text() } else { mora.sound.kana().into() }
}

/// A quaver for each mora, and each line from the start of a bar.
fn practice(lyrics: &Lyrics, pitch: Option<u8>) -> Vec<(f64, [u8; 3])> {
    let (mut events, mut beat) = (Vec::new(), 0.0);
    for line in lyrics.lines() {
        for mora in line.morae() {
            for key in [Some(mora.key().usual_key()), pitch].into_iter().flatten() {
                events.push((beat, [NOTE_ON, key, VELOCITY]));
                events.push((beat + 0.9 * BEATS_PER_MORA, [NOTE_OFF, key, 0]));
            }
            beat += BEATS_PER_MORA;
        }
        beat = ((beat + BEATS_PER_MORA) / BEATS_PER_BAR).ceil() * BEATS_PER_BAR;
    }
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    events
}

//! MIDI with lyrics. Each channel of each track that has notes is a track here, but for the drums.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::path::Path;

use super::model::{Draft, MAX_LYRIC_BYTES, MAX_NOTES, Note, Track, too_many_notes};
use crate::midi::{Entry, walk};
use crate::{Problem, text};

const DRUMS: u8 = 9;
/// How far a lyric may be from its note.
const NEAR_BEATS: f64 = 0.25;
/// Matching takes the time of this many lyric tracks by all the notes.
const MAX_LYRIC_TRACKS: usize = 64;

#[derive(Default)]
struct Part {
    track: Track,
    /// The places of each key's notes, while they are down.
    down: HashMap<u8, VecDeque<usize>>,
    /// The registered parameter that is chosen, and the wheel's range if that has been set.
    parameter: [Option<u8>; 2],
    range_semitones: Option<f64>,
}

impl Part {
    fn play(&mut self, beat: f64, [status, first, second]: [u8; 3]) -> Result<(), String> {
        match (status & 0xF0, first) {
            (0x90, key) if second > 0 => {
                // Legato playing starts a key again before it ends. More than that is a lost ending.
                let down = self.down.entry(key).or_default();
                down.drain(..down.len() / 2);
                down.push_back(self.track.notes.len());
                // One that never ends lasts a beat.
                let note = Note::new(beat, 1.0, key.into(), "")?;
                self.track.notes.push(Note { velocity: f32::from(second) / 127.0, ..note });
            }
            (0x80 | 0x90, key) => {
                if let Some(at) = self.down.get_mut(&key).and_then(VecDeque::pop_front) {
                    let note = &mut self.track.notes[at];
                    note.beats = Note::new(note.beat, beat - note.beat, key.into(), "")?.beats;
                }
            }
            (0xB0, 100 | 101) => self.parameter[usize::from(first - 100)] = Some(second),
            (0xB0, 98 | 99) => self.parameter = [None; 2],
            (0xB0, 6) if self.parameter == [Some(0); 2] => {
                self.range_semitones = Some(second.into())
            }
            (0xE0, _) => {
                let wheel = (f64::from(second) * 128.0 + f64::from(first)) / 8192.0 - 1.0;
                self.track.step_bend(beat, wheel * self.range_semitones.unwrap_or(2.0));
            }
            _ => {}
        }
        Ok(())
    }
}

/// By track, each with its beat.
type Texts<'a> = BTreeMap<u16, Vec<(f64, &'a [u8])>>;

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Draft, Problem> {
    let (mut draft, mut parts) = (Draft::default(), BTreeMap::<(u16, u8), Part>::new());
    let (mut lyrics, mut texts, mut names) = (Texts::new(), Texts::new(), HashMap::new());
    let (mut count, mut outcome) = (0, Ok(()));
    walk(path, bytes, |_, beat, track, entry| match entry {
        Entry::Message(bytes) if bytes[0] & 15 != DRUMS && outcome.is_ok() => {
            count += usize::from(bytes[0] & 0xF0 == 0x90 && bytes[2] > 0);
            let played = parts.entry((track, bytes[0] & 15)).or_default().play(beat, bytes);
            outcome = played.map_err(|cause| format!("track {track}: {cause}"));
            if count > MAX_NOTES {
                outcome = Err(too_many_notes());
            }
        }
        Entry::Tempo { beat_seconds } => draft.tempos.push((beat, 60.0 / beat_seconds)),
        Entry::Lyric(text) => lyrics.entry(track).or_default().push((beat, text)),
        Entry::Text(text) => texts.entry(track).or_default().push((beat, text)),
        Entry::TrackName(name) => _ = names.entry(track).or_insert(name),
        _ => {}
    })?;
    outcome.map_err(|cause| Problem::in_file(path, cause))?;
    parts.retain(|_, it| !it.track.notes.is_empty());
    if lyrics.is_empty() && texts.values().flatten().any(|it| it.1.starts_with(b"@K")) {
        lyrics = texts;
        lyrics.values_mut().for_each(|it| it.retain(|it| !it.1.starts_with(b"@")));
    }
    for (&track, words) in lyrics.iter().take(MAX_LYRIC_TRACKS) {
        let fit = |((own, _), part): &(&(u16, u8), &mut Part)| {
            let is_near = |beat: f64| {
                let next = words.partition_point(|it| it.0 < beat - NEAR_BEATS);
                words.get(next).is_some_and(|it| it.0 <= beat + NEAR_BEATS)
            };
            let near = part.track.notes.iter().filter(|it| is_near(it.beat)).count();
            // Chords that follow the words closely have many more notes than there are words.
            let share =
                near.min(words.len()) as f64 / part.track.notes.len().max(words.len()) as f64;
            (*own == track && near > 0, !part.track.has_lyrics(), (1e6 * share) as u32)
        };
        if let Some((_, part)) = parts.iter_mut().rev().max_by_key(fit) {
            set_words(&mut part.track.notes, words);
        }
    }
    for ((track, _), part) in parts {
        let name = names.get(&track).and_then(|it| text::decode(it).ok()).unwrap_or_default();
        draft.tracks.push(Track { name: name.trim().into(), ..part.track });
    }
    Ok(draft)
}

fn set_words(notes: &mut [Note], words: &[(f64, &[u8])]) {
    // One syllable is too short to tell its encoding by.
    let lines =
        words.iter().flat_map(|it| it.1.iter().copied().filter(|it| *it >= b' ').chain([b'\n']));
    let decoded = text::decode(&Vec::from_iter(lines)).unwrap_or_default();
    for (&(beat, _), word) in words.iter().zip(decoded.lines()) {
        let next = notes.partition_point(|it| it.beat < beat);
        let near = notes.iter_mut().skip(next.saturating_sub(1)).take(2);
        let distance = |note: &Note| (note.beat - beat).abs();
        let nearest = near.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        if let Some(note) = nearest
            .filter(|it| distance(it) <= NEAR_BEATS || (it.beat..it.end_beat()).contains(&beat))
            && note.lyric.len() + word.len() <= MAX_LYRIC_BYTES
        {
            // Karaoke gives a kanji's reading in brackets, which may run over several notes.
            let reading = word.rsplit('[').next().unwrap_or(word).replace(']', "");
            note.lyric += reading.trim_matches(['/', '\\', ' ']);
        }
    }
}

//! Standard MIDI files as one list of timed messages.

use std::path::Path;

use midly::{EventIter, Format, Fps, Header, MetaMessage, Timing, TrackEventKind};

use crate::Problem;

pub const MAX_EVENTS: usize = 4_000_000;
pub const MAX_HOURS: f64 = 24.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Song {
    /// In order of time. Those of one instant are in the order of the file.
    pub events: Vec<Timed>,
    /// The end of the last track, which may be later than its last message.
    pub seconds: f64,
    pub beats: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timed {
    pub seconds: f64,
    /// In quarter notes.
    pub beat: f64,
    /// A channel message, padded with zeros.
    pub bytes: [u8; 3],
}

/// Reads a file of type 0, 1 or 2, bare or wrapped in RIFF. Type 2's tracks play in turn.
pub fn read(path: &Path, bytes: &[u8]) -> Result<Song, Problem> {
    let mut song = Song::default();
    walk(path, bytes, |seconds, beat, _, entry| {
        (song.seconds, song.beats) = (seconds, beat);
        if let Entry::Message(bytes) = entry {
            song.events.push(Timed { seconds, beat, bytes });
        }
    })?;
    Ok(song)
}

/// Gives each entry in order of time, with its seconds, its beat and its track from 1.
pub(crate) fn walk<'a>(
    path: &Path,
    bytes: &'a [u8],
    visit: impl FnMut(f64, f64, u16, Entry<'a>),
) -> Result<(), Problem> {
    let (entries, timing) = entries(bytes).map_err(|cause| Problem::in_file(path, cause))?;
    if place_in_time(entries, timing, visit) > MAX_HOURS * 3600.0 {
        return Err(Problem::in_file(
            path,
            format!("is longer than the limit of {MAX_HOURS} hours"),
        ));
    }
    Ok(())
}

/// A file of type 0 from channel messages at times in beats, in order.
pub fn write(messages: &[(f64, [u8; 3])], tempo_bpm: f64) -> Vec<u8> {
    use midly::live::LiveEvent;
    use midly::{Format, Header, MetaMessage, Smf, Timing, TrackEvent, TrackEventKind};
    const TICKS_PER_BEAT: u16 = 480;
    let meta = |message| TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(message) };
    let mut track = vec![meta(MetaMessage::Tempo(((60e6 / tempo_bpm).round() as u32).into()))];
    let mut last_tick = 0;
    for (beat, bytes) in messages {
        if let Ok(LiveEvent::Midi { channel, message }) = LiveEvent::parse(bytes) {
            let tick = (beat * f64::from(TICKS_PER_BEAT)).round() as u32;
            let delta = tick.saturating_sub(std::mem::replace(&mut last_tick, tick)).into();
            track.push(TrackEvent { delta, kind: TrackEventKind::Midi { channel, message } });
        }
    }
    track.push(meta(MetaMessage::EndOfTrack));
    let header = Header::new(Format::SingleTrack, Timing::Metrical(TICKS_PER_BEAT.into()));
    let mut bytes = Vec::new();
    Smf { header, tracks: vec![track] }.write(&mut bytes).expect("one track always fits in memory");
    bytes
}

#[derive(Clone, Copy)]
pub(crate) enum Entry<'a> {
    Message([u8; 3]),
    Tempo {
        beat_seconds: f64,
    },
    Lyric(&'a [u8]),
    /// Karaoke files keep their words in these.
    Text(&'a [u8]),
    TrackName(&'a [u8]),
    End,
}

/// Each with its tick and its track.
type Entries<'a> = Vec<(u64, u16, Entry<'a>)>;

/// Also the tempo of a file that states none: 120 BPM.
const FIRST_TEMPO: Entry = Entry::Tempo { beat_seconds: 0.5 };

fn entries(bytes: &[u8]) -> Result<(Entries<'_>, Timing), String> {
    let bytes = unwrap_riff(bytes)?;
    let (header, track_count) = header(bytes)?;
    let mut tracks = chunks(bytes, u32::from_be_bytes, 1).filter(|(id, _)| id == b"MTrk");
    let mut entries = vec![(0, 0, FIRST_TEMPO)];
    let mut start_tick = 0;
    for number in 1..=track_count {
        let Some((_, Some(track))) = tracks.next() else {
            return Err(format!("is cut short in track {number} of {track_count}"));
        };
        let end_tick = read_track(track, number, start_tick, &mut entries)
            .map_err(|cause| format!("{cause} in track {number}"))?;
        if header.format == Format::Sequential {
            start_tick = end_tick;
            entries.push((start_tick, number, FIRST_TEMPO));
        }
    }
    entries.sort_by_key(|it| it.0);
    Ok((entries, header.timing))
}

/// Each chunk's name, with its content unless that is cut short. midly would pass over a cut
/// in silence, or in its strict mode refuse the harmless padding that many real files have.
fn chunks(
    mut rest: &[u8],
    length_from: fn([u8; 4]) -> u32,
    align: usize,
) -> impl Iterator<Item = ([u8; 4], Option<&[u8]>)> {
    std::iter::from_fn(move || {
        let (id, after) = rest.split_first_chunk()?;
        let (length, after) = after.split_first_chunk()?;
        let content = after.get(..length_from(*length) as usize);
        rest = content.and_then(|it| after.get(it.len().next_multiple_of(align)..)).unwrap_or(&[]);
        Some((*id, content))
    })
}

fn unwrap_riff(bytes: &[u8]) -> Result<&[u8], &'static str> {
    if !bytes.starts_with(b"RIFF") || bytes.get(8..12) != Some(b"RMID") {
        return Ok(bytes);
    }
    let data = chunks(&bytes[12..], u32::from_le_bytes, 2).find(|(id, _)| id == b"data");
    data.and_then(|(_, content)| content).ok_or("is cut short in its RIFF wrapping")
}

fn header(bytes: &[u8]) -> Result<(Header, u16), &'static str> {
    const DAMAGED: &str = "has a damaged MIDI header";
    if !bytes.starts_with(b"MThd") {
        return Err("is not a standard MIDI file");
    }
    let Some(&[_, _, count_high, count_low, division, _]) = bytes.get(8..14) else {
        return Err("is cut short in its header");
    };
    // midly negates this byte, which overflows.
    if division == 0x80 {
        return Err(DAMAGED);
    }
    let (header, _) = midly::parse(bytes).map_err(|_| DAMAGED)?;
    match header.timing {
        Timing::Metrical(ticks) if ticks == 0 => Err(DAMAGED),
        Timing::Timecode(_, 0) => Err(DAMAGED),
        _ => Ok((header, u16::from_be_bytes([count_high, count_low]))),
    }
}

/// Appends a track's entries with their ticks, and gives the tick of its end.
fn read_track<'a>(
    track: &'a [u8],
    number: u16,
    mut tick: u64,
    entries: &mut Entries<'a>,
) -> Result<u64, String> {
    let mut events = EventIter::new(track);
    while !events.unread().is_empty() {
        let (unread, status) = (events.unread(), events.running_status());
        let Some(Ok(event)) = events.next() else {
            return Err(format!("is damaged at byte {}", track.len() - unread.len()));
        };
        tick += u64::from(event.delta.as_int());
        match (event.kind, events.running_status()) {
            (TrackEventKind::Midi { .. }, Some(status)) => {
                let read = &unread[..unread.len() - events.unread().len()];
                let message = match (status, read) {
                    (0xC0..=0xDF, &[.., data]) => [status, data & 127, 0],
                    (_, &[.., first, second]) => [status, first & 127, second & 127],
                    _ => continue,
                };
                entries.push((tick, number, Entry::Message(message)));
            }
            (TrackEventKind::Meta(MetaMessage::Tempo(micros)), _) if micros > 0 => {
                let beat_seconds = f64::from(micros.as_int()) / 1e6;
                entries.push((tick, number, Entry::Tempo { beat_seconds }));
            }
            (TrackEventKind::Meta(MetaMessage::EndOfTrack), _) => break,
            (TrackEventKind::Meta(meta), _) => entries.extend(match meta {
                MetaMessage::Lyric(text) => Some((tick, number, Entry::Lyric(text))),
                MetaMessage::Text(text) => Some((tick, number, Entry::Text(text))),
                MetaMessage::TrackName(text) => Some((tick, number, Entry::TrackName(text))),
                _ => None,
            }),
            _ => {}
        }
        // The standard ends a running status at a meta event, but real files carry on with it.
        *events.running_status_mut() = events.running_status().or(status);
        if entries.len() > MAX_EVENTS {
            return Err(format!("passes the limit of {MAX_EVENTS} messages"));
        }
    }
    entries.push((tick, number, Entry::End));
    Ok(tick)
}

/// Gives the seconds of the last.
fn place_in_time<'a>(
    entries: Entries<'a>,
    timing: Timing,
    mut visit: impl FnMut(f64, f64, u16, Entry<'a>),
) -> f64 {
    let mut seconds = 0.0;
    // Time is counted from the last change of tempo, so that rounding does not pile up.
    let (mut from_tick, mut from_seconds, mut from_beat, mut tempo) = (0, 0.0, 0.0, 1.0);
    for (tick, track, entry) in entries {
        let ticks = (tick - from_tick) as f64;
        let beats = match timing {
            Timing::Metrical(per_beat) => ticks / f64::from(per_beat.as_int()),
            Timing::Timecode(fps, per_frame) => {
                let fps = if fps == Fps::Fps29 { 30.0 / 1.001 } else { fps.as_int().into() };
                ticks / f64::from(per_frame) / fps / tempo
            }
        };
        seconds = from_seconds + beats * tempo;
        visit(seconds, from_beat + beats, track, entry);
        if let Entry::Tempo { beat_seconds } = entry {
            (from_tick, from_seconds, from_beat) = (tick, seconds, from_beat + beats);
            tempo = beat_seconds;
        }
    }
    seconds
}

use std::path::Path;

use bunraku_formats::midi::{self, Song};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const END: &[u8] = &[0, 0xFF, 0x2F, 0];
/// After 96 ticks, a beat takes a second.
const SLOW_DOWN: &[u8] = &[96, 0xFF, 0x51, 3, 0x0F, 0x42, 0x40];
/// A note from tick 96 to tick 192, ended under running status.
const NOTE: &[u8] = &[96, 0x91, 60, 100, 96, 60, 0];

fn file(format: u8, division: [u8; 2], tracks: &[&[u8]]) -> Vec<u8> {
    let mut bytes =
        [b"MThd\0\0\0\x06", &[0, format, 0, tracks.len() as u8][..], &division].concat();
    for track in tracks {
        let length = (track.len() + END.len()) as u32;
        bytes.extend([b"MTrk", &length.to_be_bytes(), *track, END].concat());
    }
    bytes
}

fn in_riff(bytes: &[u8]) -> Vec<u8> {
    let length = |more: u32| (bytes.len() as u32 + more).to_le_bytes();
    [b"RIFF", &length(22)[..], b"RMIDDISP\x01\0\0\0x\0data", &length(0), bytes].concat()
}

fn read(bytes: &[u8]) -> Result<Song, String> {
    midi::read(Path::new("song.mid"), bytes).map_err(|problem| problem.to_string())
}

fn times(song: &Song) -> Vec<(f64, f64)> {
    song.events.iter().map(|event| (event.seconds, event.beat)).collect()
}

#[test]
fn the_tempo_of_one_track_times_the_others() {
    let song = read(&file(1, [0, 96], &[NOTE, SLOW_DOWN])).unwrap();
    assert_eq!(times(&song), [(0.5, 1.0), (1.5, 2.0)]);
    assert_eq!((song.seconds, song.beats), (1.5, 2.0));
}

#[test]
fn tracks_of_type_2_follow_one_another_each_at_its_own_tempo() {
    let song = read(&file(2, [0, 96], &[&[SLOW_DOWN, NOTE].concat(), NOTE])).unwrap();
    assert_eq!(times(&song), [(1.5, 2.0), (2.5, 3.0), (3.0, 4.0), (3.5, 5.0)]);
}

#[test]
fn smpte_ticks_are_seconds_whatever_the_tempo() {
    let song = read(&file(1, [-24i8 as u8, 4], &[NOTE, SLOW_DOWN])).unwrap();
    assert_eq!(times(&song), [(1.0, 2.0), (2.0, 3.0)]);
    let drop_frame = read(&file(0, [-29i8 as u8, 4], &[NOTE])).unwrap();
    assert!((drop_frame.seconds - 48.0 * 1.001 / 30.0).abs() < 1e-12);
}

#[test]
fn only_channel_messages_come_out_and_running_status_outlives_a_text() {
    let track: [&[u8]; 5] = [
        &[0, 0xF0, 2, 1, 0xF7],
        &[0, 0xC2, 5],
        &[0, 0xE0, 1, 2],
        &[0, 0xFF, 1, 1, b'a'],
        &[0, 3, 4],
    ];
    let song = read(&file(0, [0, 96], &[&track.concat()])).unwrap();
    let messages: Vec<_> = song.events.iter().map(|event| event.bytes).collect();
    assert_eq!(messages, [[0xC2, 5, 0], [0xE0, 1, 2], [0xE0, 3, 4]]);
}

#[test]
fn wrapping_and_padding_change_nothing() {
    let bare = file(0, [0, 96], &[NOTE]);
    assert_eq!(read(&in_riff(&bare)).unwrap(), read(&bare).unwrap());
    assert_eq!(read(&[&bare[..], &[0x1A; 21]].concat()).unwrap(), read(&bare).unwrap());
}

#[test]
fn every_cut_is_reported() {
    let bare = file(1, [0, 96], &[NOTE, SLOW_DOWN]);
    for (whole, signature) in [(in_riff(&bare), 12), (bare, 4)] {
        for length in signature..whole.len() {
            assert!(read(&whole[..length]).unwrap_err().contains("cut short"), "{length}");
        }
    }
}

#[test]
fn nonsense_is_named() {
    for (bytes, cause) in [
        (Vec::new(), "song.mid: is not a standard MIDI file"),
        (b"RIFF\x04\0\0\0WAVE".to_vec(), "not a standard MIDI file"),
        (file(0, [0, 0], &[NOTE]), "header"),
        (file(0, [0x80, 4], &[NOTE]), "header"),
        (file(3, [0, 96], &[NOTE]), "header"),
        (file(1, [0, 96], &[NOTE, &[0, 60, 100]]), "damaged at byte 0 in track 2"),
        (file(0, [0, 1], &[&[0xFF, 0xFF, 0xFF, 0x7F, 0x90, 60, 1]]), "24 hours"),
    ] {
        let problem = read(&bytes).unwrap_err();
        assert!(problem.contains(cause), "{problem}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_corrupted_file_is_refused_or_well_formed(
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..5),
    ) {
        let mut bytes = file(1, [0, 96], &[NOTE, SLOW_DOWN, NOTE]);
        changes.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        if let Ok(song) = read(&bytes) {
            prop_assert!(song.events.is_sorted_by_key(|event| (event.seconds, event.beat)));
            for event in song.events {
                prop_assert!(event.seconds <= song.seconds && event.beat <= song.beats);
                prop_assert!(matches!(event.bytes, [0x80..=0xEF, ..=127, ..=127]));
            }
        }
    }
}

use tempfile::NamedTempFile;

use super::rig::*;

fn wav(samples: &[f32]) -> NamedTempFile {
    let file = NamedTempFile::with_suffix(".wav").unwrap();
    let sample_format = hound::SampleFormat::Float;
    let spec =
        hound::WavSpec { channels: 1, sample_rate: RATE, bits_per_sample: 32, sample_format };
    let mut writer = hound::WavWriter::create(&file, spec).unwrap();
    samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
    file
}

/// One second that rises from 0 to 0.5, so that a sample tells its place.
fn slope() -> Vec<f32> {
    (0..SECOND).map(|at| 0.5 * at as f32 / SECOND as f32).collect()
}

fn audio_file(file: &NamedTempFile, params: &str) -> String {
    format!("AudioFile(file: {:?}, {params})", file.path())
}

/// At 60 BPM: key 60 from beat 0 to 1, then key 62 on channel 2 from beat 2, with the pedal
/// down, and never ended. The file ends at beat 3.
fn midi_file(params: &str) -> (NamedTempFile, String) {
    let track = b"\0\xFF\x51\x03\x0F\x42\x40\0\x90\x3C\x64\x01\x80\x3C\0\
        \x01\x91\x3E\x64\0\xB1\x40\x7F\x01\xFF\x2F\0";
    let file = NamedTempFile::with_suffix(".mid").unwrap();
    let bytes =
        [b"MThd\0\0\0\x06\0\0\0\x01\0\x01MTrk\0\0\0", &[track.len() as u8][..], track].concat();
    std::fs::write(&file, bytes).unwrap();
    let node = format!("MidiFile(file: {:?}, {params})", file.path());
    (file, node)
}

#[test]
fn a_sound_plays_bit_exact_but_for_its_rough_edges() {
    let (samples, edge) = (slope(), 97);
    let file = wav(&samples);
    for params in ["", "beats: 2"] {
        let mut show = source(&audio_file(&file, params));
        show.play("2.5 /it/looping 0");
        let sound = left(&mut show, 4 * SECOND);
        assert!(sound[..SECOND] == samples, "{params}");
        assert!(
            sound[2 * SECOND + edge..3 * SECOND - edge] == samples[edge..SECOND - edge],
            "{params}"
        );
        assert!(roughness(&sound) < 1e-3 && peak(&sound[3 * SECOND..]) == 0.0, "{params}");
    }
}

#[test]
fn a_sound_waits_for_what_start_names() {
    let file = wav(&slope());
    for (start, frame) in
        [("Bar", 4 * BEAT), ("Beat", 2 * BEAT), ("Now", 38_400), ("Trigger", 110_405)]
    {
        let mut show = source(&audio_file(&file, &format!("playing: false, start: {start}")));
        show.play("0.1 /it/restart\n0.8 /it/playing 1\n2.3001 /it/restart");
        let sound = left(&mut show, 3 * SECOND);
        assert_eq!(sound.iter().position(|&sample| sample > 0.0), Some(frame + 1), "{start}");
    }
}

#[test]
fn speed_changes_the_pitch_cleanly_across_the_seam() {
    let file = wav(&tone(500.0, 0.5, 960));
    let sound = left(&mut source(&audio_file(&file, "speed: 1.375")), SECOND);
    assert!(worst_difference(&sound[9..], &tone(687.5, 0.5, SECOND)[9..]) < 1e-4);
}

#[test]
fn a_loop_with_beats_stays_on_the_beat_through_tempo_changes_and_a_stop() {
    let file = wav(&slope());
    let ruler = r#""ruler": Lfo(beats: 3, shape: Saw, max: 0.5)"#;
    let mut show = show(&audio_file(&file, "beats: 3"), ruler, &["it -> out", "ruler -> probe"]);
    show.play(
        "1.1 /engine/tempo 171\n3 /engine/playing 0\n4 /engine/playing 1\n9 /engine/tempo 83.3",
    );
    let sound = left(&mut show, 120 * SECOND);
    let places = values(&mut show, 0);
    assert_eq!(peak(&sound[3 * SECOND + 999..4 * SECOND]), 0.0);
    let mut settled =
        sound.iter().zip(&places).skip(5 * SECOND).filter(|it| (0.01..0.49).contains(it.1));
    assert!(settled.all(|(sound, place)| (sound - place).abs() < 1e-5));
    assert!(roughness(&sound) < 1e-3);
}

#[test]
fn a_locked_loop_that_is_let_go_finishes_its_pass_after_a_stop() {
    let file = wav(&slope());
    let mut show = source(&audio_file(&file, "beats: 2"));
    show.play("2.2 /it/looping 0\n2.5 /engine/playing 0\n3 /engine/playing 1");
    let sound = left(&mut show, 4 * SECOND);
    assert_eq!((sound[3 * SECOND + BEAT / 2], peak(&sound[3 * SECOND + BEAT..])), (0.375, 0.0));
}

#[test]
fn after_a_panic_a_sound_waits_to_be_asked_again() {
    for again in ["0 /it/restart", "0 /it/playing 0\n0.1 /it/playing 1"] {
        let mut show = source("AudioFile()");
        show.play("0.4 /engine/panic\n1 /engine/playing 0\n1.1 /engine/playing 1");
        let sound = left(&mut show, 5 * SECOND);
        assert!(peak(&sound[..BEAT]) > 0.2 && peak(&sound[BEAT..]) == 0.0);
        show.play(again);
        assert!(peak(&left(&mut show, 3 * SECOND)) > 0.2, "{again}");
    }
}

#[test]
fn a_song_keeps_its_own_time_and_is_released_at_its_end() {
    let expected =
        [(0, 60), (1, -60), (2, 62), (3, -62), (3, 60)].map(|(at, key)| (at * SECOND, key));
    for (params, count) in [("looping: true", 5), ("looping: false", 4)] {
        let (_file, node) = midi_file(params);
        assert_eq!(keys(&mut probed(&node), 4 * SECOND), expected[..count]);
    }
}

#[test]
fn a_song_on_the_transport_loops_by_the_bar() {
    let (_file, node) = midi_file("timing: Transport, channel: 2, transpose: 3");
    let expected = [(2 * BEAT, 65), (4 * BEAT, -65), (6 * BEAT, 65)];
    assert_eq!(keys(&mut probed(&node), 7 * BEAT), expected);
}

#[test]
fn a_song_switched_on_later_starts_where_the_help_says() {
    for (params, first) in [
        ("timing: File", (3 * BEAT, 60)),
        ("timing: Transport, looping: false", (4 * BEAT, 60)),
        ("timing: Transport", (4 * BEAT, 60)),
    ] {
        let (_file, node) = midi_file(&format!("playing: false, {params}"));
        let mut show = probed(&node);
        show.play("1.5 /it/playing 1");
        assert_eq!(keys(&mut show, 5 * BEAT)[0], first, "{params}");
    }
}

#[test]
fn no_change_leaves_a_note_of_a_song_on() {
    let messages = [
        "/it/playing 0",
        "/it/playing 1",
        "/it/playing 1",
        "/it/transpose 7",
        "/it/transpose 60",
        "/it/timing 0",
        "/it/timing 1",
        "/it/channel 0",
        "/it/channel 1",
        "/it/looping 0",
        "/it/looping 1",
        "/engine/playing 0",
        "/engine/playing 1",
        "/engine/playing 1",
        "/engine/tempo 999",
    ];
    assert_no_note_is_left_on(&mut probed("MidiFile()"), &messages, "/engine/playing 0");
}

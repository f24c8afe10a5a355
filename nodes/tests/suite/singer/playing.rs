//! How the voice answers events and knobs.

use super::rig::{frame, hear, patch, sing, singer};

#[test]
fn a_vowel_starts_on_its_frame_and_ends_in_exact_silence() {
    for (delay, at) in [(0.0, 0.010_25), (0.1, 0.010_25), (0.1, 0.011)] {
        let sound = sing(&format!("delay: {delay}"), &format!("{at} あ 60; 0.2 rest"), 1.0);
        assert_eq!(sound.0.iter().position(|&it| it != 0.0), Some(frame(at + delay)));
        assert!(sound.during(delay + 0.18, delay + 0.2).level_db() > -25.0);
        assert!(sound.during(delay + 0.4, 1.0).0.iter().all(|&it| it == 0.0));
    }
}

#[test]
fn with_a_delay_every_vowel_comes_at_one_time() {
    for kana in ["あ", "さ", "か", "っつ", "ぺ"] {
        let onset = sing("delay: 0.15", &format!("0 {kana} 57"), 0.4).vowel_onset();
        assert!((0.15..0.16).contains(&onset), "{kana}: {onset}");
    }
}

#[test]
fn a_tapped_key_still_sounds_its_vowel() {
    let sound = sing("", "0 さ 57; 0.005 rest", 0.1).during(0.045, 0.08);
    assert!(sound.level_db() > -25.0 && sound.share(0.0, 3000.0) > 0.7);
}

#[test]
fn legato_glides_and_a_new_phrase_does_not() {
    let legato = sing("glide: 0.4, vibrato: 0", "0 あ 57; 0.3 あ 59", 1.5);
    assert!((20.0..180.0).contains(&legato.during(0.45, 0.49).cents_from(57)));
    assert!(legato.during(1.3, 1.5).cents_from(59).abs() < 1.0);
    assert!(legato.during(0.3, 0.33).level_db() > -24.0);
    let detached = sing("glide: 0.4, vibrato: 0", "0 あ 57; 0.28 rest; 0.3 あ 59", 0.5);
    assert!(detached.during(0.33, 0.4).cents_from(59).abs() < 1.0);
}

#[test]
fn bend_and_transposition_add_and_all_off_ends_everything() {
    let cues = "0 あ 57; 0.1 bend 2; 0.5 さ 57; 0.51 off; 1 あ 57";
    let sound = sing("transpose: -7, vibrato: 0, delay: 0.1", cues, 1.4);
    assert!(sound.during(0.3, 0.5).cents_from(52).abs() < 1.0);
    assert!(sound.during(0.75, 1.1).0.iter().all(|&it| it == 0.0));
    assert!(sound.during(1.2, 1.4).cents_from(50).abs() < 1.0);
}

#[test]
fn vibrato_swings_about_the_pitch() {
    let sound = sing("vibrato: 50, vibrato_hz: 2", "0 う 69", 1.6);
    let at = |step| 1.0 + 0.025 * f64::from(step);
    let cents: Vec<_> =
        (0..20).map(|it| sound.during(at(it), at(it) + 0.035).cents_from(69)).collect();
    assert!((cents.iter().sum::<f64>() / 20.0).abs() < 1.0);
    assert!((cents.iter().copied().fold(0.0, f64::max) - 50.0).abs() < 3.0);
}

#[test]
fn plain_notes_return_to_the_key_still_held_and_follow_the_vowel() {
    let mut engine = singer("vibrato: 0", "");
    engine.play(
        "0 /it/syllables 57 1\n0.3 /it/syllables 64 1\n0.6 /it/syllables 64 0\n0.9 /it/vowel I",
    );
    let sound = hear(&mut engine, 1.2);
    assert!(sound.during(0.45, 0.6).cents_from(64).abs() < 1.0);
    assert!(sound.during(0.75, 0.9).cents_from(57).abs() < 1.0);
    let open = |at: f64| sound.during(at, at + 0.1).share(600.0, 1600.0);
    assert!(open(0.8) > 0.5 && open(1.1) < 0.1);
}

#[test]
fn a_voice_swapped_in_mid_note_sings_on_without_the_consonant() {
    let mut engine = singer("delay: 0.2", "0 さ 57");
    hear(&mut engine, 0.5);
    engine.reload(&patch("delay: 0.2, voice: \"tenor\"", "0 さ 57"));
    let sound = hear(&mut engine, 0.3);
    assert!(sound.vowel_onset() == 0.0 && sound.level_db() > -25.0);
    assert!(sound.share(5000.0, 24e3) < 0.02);
}

#[test]
fn brightness_adds_treble_and_breath_adds_noise() {
    let sung =
        |fields: &str| sing(&format!("vibrato: 0, {fields}"), "0 あ 69", 0.5).during(0.1, 0.5);
    let treble = |fields| sung(fields).share(2500.0, 24e3);
    assert!(treble("brightness: 1") > 10.0 * treble("brightness: -1"));
    let between_harmonics = |fields| sung(fields).share(1400.0, 1680.0);
    assert!(between_harmonics("breath: 1") > 100.0 * between_harmonics("breath: 0.1"));
}

#[test]
fn a_glide_moves_the_pitch_and_keeps_the_syllable() {
    for (delay, late) in [(0.0, 0.0), (0.0, 0.02), (0.12, 0.02)] {
        let cues = format!("0 さ 50; {late} glide 57; 0.4 glide 60");
        let sound = sing(&format!("vibrato: 0, delay: {delay}"), &cues, 1.0);
        assert!(sound.during(delay + 0.005, delay + 0.025).level_db() > -40.0);
        assert!(sound.during(delay + 0.12, delay + 0.2).cents_from(57).abs() < 3.0);
        assert!(sound.during(delay + 0.38, delay + 0.46).share(5000.0, 24e3) < 0.03);
        assert!(sound.during(0.8, 1.0).cents_from(60).abs() < 1.0);
    }
}

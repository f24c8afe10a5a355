use super::resonator::BUILT_INS;
use super::rig::{Rig, Sound, decibels, model};

const TWO_MODES: &str = "modes: [(hz: 440, t60: 4), (hz: 3000, t60: 2)]";

fn tilt_db(sound: &Sound) -> f64 {
    decibels(sound.amplitude_at(3000.0) / sound.amplitude_at(440.0))
}

#[test]
fn a_held_note_has_the_keys_pitch_and_the_models_decay() {
    for (rate_hz, t60) in [(44_100, 1.5), (48_000, 20.0), (96_000, 90.0)] {
        let (_file, model) = model(&format!("root_hz: 100, modes: [(hz: 200, t60: {t60})]"));
        for key in [11, 57, 110] {
            let hz = 2.0 * 440.0 * ((f64::from(key) - 69.0) / 12.0).exp2();
            let mut rig = Rig::new(&format!("Modal({model})"), rate_hz);
            let sound = rig.play(&format!("0 /it/notes {key} 1"), 1.2).during(0.2, 1.2);
            assert!(sound.cents_from(hz).abs() < 0.1, "key {key} at {rate_hz} Hz");
            assert!((sound.t60_at(hz) / t60 - 1.0).abs() < 0.02, "key {key} at {rate_hz} Hz");
        }
    }
}

#[test]
fn a_trigger_plays_the_model_untransposed() {
    let (_file, model) = model("modes: [(hz: 317, t60: 3)]");
    let sound = Rig::new(&format!("Modal({model})"), 48_000).play("0 /it/notes", 1.0);
    assert!(sound.cents_from(317.0).abs() < 0.1 && (sound.t60_at(317.0) - 3.0).abs() < 0.06);
}

#[test]
fn a_note_off_damps_only_the_modes_that_outlast_the_release() {
    let (_file, model) = model("modes: [(hz: 440, t60: 9), (hz: 3000, t60: 0.5)]");
    let mut rig = Rig::new(&format!("Modal({model}, release: 1)"), 48_000);
    let sound = rig.play("0 /it/notes 69 1\n0.05 /it/notes 69 0", 0.5).during(0.1, 0.5);
    assert!((sound.t60_at(440.0) - 1.0).abs() < 0.02 && (sound.t60_at(3000.0) - 0.5).abs() < 0.01);
}

#[test]
fn every_built_in_peaks_near_minus_12_dbfs_across_the_keys() {
    for name in BUILT_INS {
        for (key, position, hardness) in
            [(36, 0.0, 0.6), (60, 0.5, 1.0), (72, 1.0, 0.0), (96, 0.0, 0.6)]
        {
            let node =
                format!("Modal(model: {name:?}, position: {position}, hardness: {hardness})");
            let sound = Rig::new(&node, 48_000).play(&format!("0 /it/notes {key} 1"), 0.5);
            let peak = decibels(sound.peak());
            assert!((-16.0..-9.0).contains(&peak), "{name}, key {key}: {peak} dBFS");
        }
    }
}

#[test]
fn softer_playing_and_softer_mallets_are_duller() {
    let (_file, model) = model(TWO_MODES);
    let strike = |hardness: f32, velocity: f32| {
        let mut rig = Rig::new(&format!("Modal({model}, hardness: {hardness})"), 48_000);
        rig.play(&format!("0 /it/notes 69 {velocity}"), 0.2)
    };
    let (full, gentle, felt) = (strike(0.6, 1.0), strike(0.6, 0.3), strike(0.2, 1.0));
    assert!(decibels(full.peak() / gentle.peak()) > 12.0);
    assert!(tilt_db(&gentle) < tilt_db(&full) - 5.0 && tilt_db(&felt) < tilt_db(&full) - 12.0);
}

#[test]
fn brightness_tilts_a_note_that_already_rings() {
    let (_file, model) = model(TWO_MODES);
    let play = |change: &str| {
        let take = format!("0 /it/notes 69 1\n0.1 /it/brightness {change}");
        Rig::new(&format!("Modal({model})"), 48_000).play(&take, 0.4)
    };
    let (plain, dark) = (play("0.5"), play("0"));
    let change = tilt_db(&dark.during(0.2, 0.4)) - tilt_db(&plain.during(0.2, 0.4));
    assert!((change + 1.5 * decibels(3000.0 / 440.0)).abs() < 0.2, "{change} dB");
    let corner = |sound: &Sound| sound.during(0.09, 0.2).sharpest_corner();
    assert!(corner(&dark) < 1.05 * corner(&plain));
}

#[test]
fn scraped_and_driven_notes_hold_a_musical_level_until_released() {
    for (name, excite) in BUILT_INS.iter().flat_map(|name| [(name, "Scrape"), (name, "Audio")]) {
        let node = format!("Modal(model: {name:?}, excite: {excite}, release: 0.1)");
        let mut rig = Rig::fed(&node, "Noise(gain: 0.25)", "in", 48_000);
        let sound = rig.play("0 /it/notes 60 1\n4 /it/notes 60 0", 4.5);
        let level = decibels(sound.during(1.0, 4.0).rms());
        assert!((-29.0..-20.0).contains(&level), "{name}, {excite}: {level} dBFS");
        assert!(sound.peak() < 0.4 && sound.during(4.4, 4.5).peak() == 0.0, "{name}, {excite}");
    }
}

#[test]
fn a_tone_at_the_pitch_of_a_mode_does_not_run_away() {
    for (name, gain) in BUILT_INS.iter().flat_map(|name| [(name, 0.25), (name, 1.0)]) {
        let node = format!("Modal(model: {name:?}, excite: Audio)");
        let mut rig = Rig::fed(&node, &format!("Sine(hz: 440, gain: {gain})"), "in", 48_000);
        let sound = rig.play("0 /it/notes 69 1", 3.0);
        let (peak, settled) = (sound.peak(), sound.during(2.0, 3.0).peak());
        assert!(peak < 0.5 + gain && (0.15..0.36).contains(&settled), "{name}: {peak}, {settled}");
    }
}

#[test]
fn no_control_thrown_from_end_to_end_makes_a_blast() {
    for (param, low, high) in [
        ("excite", 0, 2),
        ("position", 0, 1),
        ("hardness", 0, 1),
        ("brightness", 0, 1),
        ("damping", 0, 1),
        ("transpose", -48, 48),
    ] {
        for (name, excite) in BUILT_INS.iter().flat_map(|n| [(n, "Strike"), (n, "Scrape")]) {
            let lfo = format!("Lfo(hz: 7, shape: Square, min: {low}, max: {high})");
            let node = format!("Modal(model: {name:?}, excite: {excite})");
            let peak = Rig::fed(&node, &lfo, param, 48_000).play("0.1 /it/notes 72 1", 1.0).peak();
            assert!(peak < 1.0, "{name}, {excite}, {param}: {peak}");
        }
    }
}

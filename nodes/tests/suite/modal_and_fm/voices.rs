//! The rules that `Modal` and `Fm` share.

use super::rig::{Rig, decibels, model};

/// Runs `check` on each kind, set to play a lasting sine with a smooth start.
fn for_both(arguments: &str, check: impl Fn(&str)) {
    let (_file, model) = model("modes: [(hz: 440, t60: 100)]");
    check(&format!("Modal({model}, hardness: 0, release: 0.1, {arguments})"));
    check(&format!("Fm(index: 0, attack: 0.05, release: 0.1, gain: 0.25, {arguments})"));
}

#[test]
fn a_note_sounds_the_same_from_any_frame() {
    for_both("", |node| {
        let from = |frame: usize| {
            let take = format!("{} /it/notes 60 1", frame as f64 / 48_000.0);
            let sound = Rig::new(node, 48_000).play(&take, 0.05);
            assert!(sound.samples[..frame].iter().all(|&sample| sample == 0.0));
            sound.samples[frame..frame + 2000].to_vec()
        };
        let first = from(0);
        assert_ne!(first[1], 0.0);
        for frame in [1, 37, 63, 64, 200] {
            assert!(from(frame).iter().zip(&first).all(|(a, b)| (a - b).abs() < 1e-4), "{node}");
        }
    });
}

#[test]
fn stealing_makes_no_click() {
    for voices in [1, 8] {
        for_both(&format!("voices: {voices}"), |node| {
            // Each chord takes every voice within a block or two, at many phases of the old one.
            let note = |n: usize| {
                let seconds = (n / voices) as f64 * 0.0313 + (n % voices) as f64 * 1e-4;
                format!("{seconds} /it/notes {} 1\n", 36 + n * 5 % 12)
            };
            let take: String = (0..30 * voices).map(note).collect();
            let sound = Rig::new(node, 48_000).play(&take, 1.0);
            // Cutting a voice off would come out near 0 dB.
            let click = decibels(sound.sharpest_corner() / 0.25);
            assert!(click < if voices == 1 { -65.0 } else { -55.0 }, "{node}: {click} dB");
        });
    }
}

#[test]
fn a_stolen_note_is_gone_and_the_new_one_plays() {
    for_both("voices: 1", |node| {
        let sound = Rig::new(node, 48_000).play("0 /it/notes 60 1\n0.1 /it/notes 69 1", 0.5);
        let after = sound.during(0.11, 0.5);
        assert!(after.amplitude_at(261.63) < 1e-5 && after.amplitude_at(440.0) > 0.2, "{node}");
    });
}

#[test]
fn every_way_of_ending_a_note_reaches_exact_silence() {
    for take in [
        "0.01 /it/notes 60 1\n0.01 /it/notes 60 0",
        "0 /it/notes 60 1\n0.01 /it/notes 60 1\n0.02 /it/notes 60 1\n0.1 /it/notes 60 0",
        "0 /it/notes 60 1\n0 /it/notes 64 1\n0.1 /engine/panic",
    ] {
        for_both("voices: 2", |node| {
            assert_eq!(Rig::new(node, 48_000).play(take, 0.6).during(0.5, 0.6).peak(), 0.0);
        });
    }
}

#[test]
fn a_trigger_sounds_and_ends_by_itself() {
    for node in ["Fm()", r#"Modal(model: "wood")"#, r#"Modal(model: "wood", excite: Scrape)"#] {
        let sound = Rig::new(node, 48_000).play("0 /it/notes", 1.0);
        assert!(sound.peak() > 0.05 && sound.during(0.9, 1.0).peak() == 0.0, "{node}");
    }
}

#[test]
fn transposing_moves_a_note_that_is_sounding() {
    for_both("", |node| {
        let sound = Rig::new(node, 48_000).play("0 /it/notes 57 1\n0.1 /it/transpose 12", 0.5);
        assert!(sound.during(0.2, 0.5).cents_from(440.0).abs() < 0.1, "{node}");
    });
}

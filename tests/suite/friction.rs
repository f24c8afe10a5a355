//! `Friction` and `Impact`, against the closed forms of mechanics.

use std::f64::consts::TAU;

use bunraku_engine::offline::Offline;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::support::measure::{amplitude, cents, decibels, key_hz, peak, pitch, rms};
use crate::support::{Folder, Listen, RATE, engine, patch, registry, seeded, watching};

/// One mode against a tool that does not give.
fn single(kind: &str, fields: &str, ports: &[&str]) -> Offline {
    let nodes = format!(r#"it: {kind}(model: "one.ron", tool: "one.ron", {fields})"#);
    let folder = Folder::new();
    folder.write("one.ron", "(version: 1, modes: [(hz: 100, t60: 1)])");
    folder.write("p.ron", patch(&nodes, "it -> out")).engine("p.ron", ports)
}

fn drags(engine: &mut Offline) -> Vec<f64> {
    engine.trace().iter().map(|line| line["value"].as_f64().unwrap()).collect()
}

#[test]
fn steady_sliding_follows_the_stribeck_curve() {
    let fields = "t60: 0.01, force: 2, viscosity: 0.5, roughness: 0, stribeck_speed: 0.08";
    let mut engine = watching(&format!("it: Friction({fields})"), "it -> out", &["it.drag"]);
    for speed in [0.004, 0.02, 0.05, 0.08, 0.12, 0.3, 2.0, -0.06_f64] {
        engine.send(&format!("/it/speed {speed}"));
        engine.hear(0.4);
        let curve = 2.0 * (0.3 + 0.5 * (-(speed / 0.08).powi(2)).exp());
        let (expected, found) = (speed.signum() * curve + 0.5 * speed, drags(&mut engine));
        assert!(
            (found.last().unwrap() / expected - 1.0).abs() < 1e-4,
            "{speed}: {:?}",
            found.last()
        );
    }
}

/// It starts where the curve's slope outweighs the mode's own damping, and grows until the object
/// keeps up with the tool.
#[test]
fn stick_slip_starts_at_the_threshold_and_locks_to_the_mode() {
    let slope = 0.5 * 2.0 * 0.07 / 0.01 * (-0.49_f64).exp();
    let threshold = (2.0 * 0.1 * 6.9078 / 0.2 + 0.1) / slope;
    for (share, hz) in [(0.8, 300), (1.3, 300), (3.0, 150), (3.0, 700), (3.0, 2500)] {
        let fields = format!(
            "hz: {hz}, t60: 0.2, force: {}, stiffness: 1e7, roughness: 0, tool_mass: 100, gain: 1",
            share * threshold
        );
        let sound = single("Friction", &fields, &[]).hear(3.0).split_off(2 * RATE);
        if share < 1.0 {
            assert!(peak(&sound) < 1e-6, "{}", peak(&sound));
            continue;
        }
        // Sticking pulls a mode flat, by the square of its period.
        let (found, allowed_cents) = (pitch(&sound, 48e3), 5.0 + 1e6 / f64::from(hz * hz));
        assert!(cents(found, hz.into()).abs() < allowed_cents, "{found}");
        let fastest = sound.iter().copied().fold(0.0, f32::max);
        assert!(share < 2.0 || (fastest / 0.07 - 1.0).abs() < 0.1, "{hz}: {fastest}");
    }
}

/// While stuck, the spring loads at its stiffness times the speed; it slips for half a cycle.
#[test]
fn a_creak_knocks_as_a_mass_dragged_by_a_spring_does() {
    for speed in [0.001, 0.002] {
        let fields = format!(
            "mass: 100, tool_hz: 100, tool_t60: 100, tool_mass: 0.02, tool_level: 1, gain: 1, \
             speed: {speed}, stribeck_speed: 0.0001, stiffness: 1e8, dissipation: 300, viscosity: 0, \
             roughness: 0, force: 0.5, dynamic_friction: 0.5"
        );
        let sound = single("Friction", &fields, &[]).hear(2.0);
        let half = 0.5 * peak(&sound);
        let knocks = Vec::from_iter(
            (1..sound.len()).filter(|&at| sound[at] > half && sound[at - 1] <= half),
        );
        let period =
            (knocks[knocks.len() - 1] - knocks[0]) as f64 / (knocks.len() - 1) as f64 / 48e3;
        let expected = 2.0 * 0.3 * 0.5 / (0.02 * (TAU * 100.0).powi(2) * speed) + 0.005;
        assert!((period / expected - 1.0).abs() < 0.1, "{period} {expected}");
    }
}

#[test]
fn each_preset_sounds_as_its_name_says() {
    let hear = |preset| engine(&format!("it: Friction(preset: {preset})"), "it -> out").hear(3.0);
    for (preset, hz) in [("glass", 523.25), ("squeak", 1500.0), ("bar", 349.23)] {
        let sound = hear(preset).split_off(2 * RATE);
        assert!(
            cents(pitch(&sound, 48e3), hz).abs() < if preset == "squeak" { 100.0 } else { 25.0 },
            "{preset}: {}",
            pitch(&sound, 48e3)
        );
        assert!((0.03..0.2).contains(&rms(&sound)), "{preset}: {}", rms(&sound));
    }
    let [glass, squeak, creak] = ["glass", "squeak", "creak"].map(hear);
    let start = |sound: &[f32]| rms(&sound[..RATE / 20]) / rms(&sound[2 * RATE..]);
    assert!(start(&glass) < 0.3 && start(&squeak) > 0.7, "{} {}", start(&glass), start(&squeak));
    assert!(f64::from(peak(&creak[RATE..])) > 3.0 * rms(&creak[RATE..]) && rms(&creak) > 0.03);

    let mut own = watching("it: Friction(preset: \"SQUEAK\", hz: 900)", "", &["it.hz", "it.force"]);
    own.hear(0.01);
    assert_eq!(drags(&mut own), [900.0, 2.5]);
    let folder = Folder::new();
    folder.write("p.ron", patch("it: Friction(preset: \"creek\")", ""));
    folder.run("check p.ron").fails_with("there is no preset \"creek\"; did you mean \"creak\"?");
}

#[test]
fn keys_and_a_jog_wheel_rub_it_and_it_rings_on() {
    let nodes = "it: Friction(preset: \"bar\", playing: false), dj: Controller()";
    let mut engine = engine(nodes, "it -> out; dj.deck1.jog -> it.jog");
    assert_eq!(peak(&engine.hear(0.2)), 0.0);
    engine.play("0 /it/notes 60 1\n0.5 /it/notes 67 1\n1.5 /it/notes 67 0\n2.5 /it/notes 60 0");
    let sound = engine.hear(3.5);
    for (from, key) in [(1.0, 67), (2.0, 60), (3.0, 60)] {
        let heard = pitch(&sound[(from * 48e3) as usize..][..RATE / 2], 48e3);
        assert!(cents(heard, key_hz(key)).abs() < 25.0, "{from}: {heard}");
    }
    engine.send("/engine/panic");
    engine.play(&String::from_iter(
        (1..200).map(|it| format!("{} /dj/deck1.jog 0.012\n", f64::from(it) / 100.0)),
    ));
    assert!(rms(&engine.hear(2.0)[RATE..]) > 0.03);
}

/// Momentum is kept, so the object takes twice the tool's, less what is lost in the tip.
#[test]
fn a_blow_gives_the_object_the_tools_momentum_and_a_faster_one_is_brighter() {
    let fields = "hz: 40, t60: 100, mass: 1, tool_mass: 0.002, tool_hz: 20000, dissipation: 0, speed: 2, gain: 10";
    let mut engine = single("Impact", fields, &[]);
    engine.send("/it/notes");
    let level = amplitude(&engine.hear(0.5), 48e3, 40.0);
    assert!((level / (10.0 * 2.0 * 0.002 * 2.0) - 1.0).abs() < 0.03, "{level}");

    let [soft, hard] = [0.02, 1.0].map(|velocity| {
        let mut engine =
            self::engine("it: Impact(model: \"bar\", stiffness: 1e8, mass: 1)", "it -> out");
        engine.send(&format!("/it/notes {velocity}"));
        let sound = engine.hear(0.1);
        decibels(amplitude(&sound, 48e3, 523.25 * 5.404) / amplitude(&sound, 48e3, 523.25))
    });
    assert!(hard > soft + 6.0, "{soft} {hard}");
}

/// Each flight lasts twice the rebound speed over gravity.
#[test]
fn a_dropped_ball_bounces_ever_sooner_and_comes_to_rest() {
    let fields = "t60: 0.005, mass: 100, tool_hz: 20000, stiffness: 1e7, dissipation: 0.5, gravity: 9.8, gain: 1000";
    let mut engine = single("Impact", fields, &[]);
    engine.send("/it/notes");
    let sound = engine.hear(20.0);
    let loud = Vec::from_iter((0..sound.len()).filter(|&at| sound[at].abs() > 1e-3));
    let blows = Vec::from_iter(loud.windows(2).filter(|it| it[1] - it[0] > 480).map(|it| it[1]));
    let (mut speed, mut seconds) = (1.0_f64, 0.0);
    for blow in &blows[..6] {
        let unchanged = |speed: f64| 0.5 * speed - (0.5 * speed).ln_1p();
        let mut rebounds = (0..10_000).map(|it| f64::from(it) / 1e4);
        speed = rebounds.find(|it| unchanged(-it) >= unchanged(speed)).unwrap();
        seconds += 2.0 * speed / 9.8;
        assert!((*blow as f64 / 48e3 / seconds - 1.0).abs() < 0.03, "{blows:?} {seconds}");
    }
    assert_eq!(peak(&sound[19 * RATE..]), 0.0);
}

/// The guard would hide a fault from the output, but it would count it.
#[test]
fn ten_thousand_random_settings_stay_finite() {
    for (name, cases) in [("Friction", 10_000), ("Impact", 2000)] {
        let kind = *registry().get(name).unwrap();
        // Over the whole range, or its knob's, or at an end.
        let value = |param: &'static bunraku_node::Param| {
            (0..8, 0.0..=1.0_f32).prop_map(move |(how, share)| match how {
                0 => param.fit(param.min + share * (param.max - param.min)),
                1 => [param.min, param.max][usize::from(share > 0.5)],
                _ => param.knob_value(1.6 * share - 0.3),
            })
        };
        let engine = std::cell::RefCell::new(engine(&format!("it: {name}()"), "it -> out"));
        let heard = std::cell::Cell::new(0);
        let check = |values: Vec<f32>| {
            let (mut engine, pairs) = (engine.borrow_mut(), kind.params.iter().zip(values));
            engine.play(&String::from_iter(
                pairs.map(|(it, value)| format!("0 /it/{} {value}\n", it.name)),
            ));
            engine.play("0.02 /it/notes 1");
            heard.set(heard.get() + u32::from(peak(&engine.hear(0.04)) > 1e-4));
            prop_assert_eq!(engine.session().faults(), 0);
            Ok(())
        };
        let settings = Vec::from_iter(kind.params.iter().map(value));
        TestRunner::new(seeded(cases)).run(&settings, check).unwrap();
        assert!(heard.get() > cases / 2, "{name}: {}", heard.get());
    }
}

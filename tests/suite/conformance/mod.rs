//! What every registered kind must do. All rendering here runs under the checking allocator.

mod state;
mod timing;

use std::collections::HashSet;
use std::fs;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_node::{Kind, Port, SettingType, Signal, Timing, Width};

use crate::support::measure::{cents, decibels, peak, pitch, rms};
use crate::support::random::Random;
use crate::support::{Listen, patch, project, registry_with};

/// Kinds whose work leaves by a port or moves the transport or parameters, and is tested with them. Here they
/// stand beside a tone, so what is asked of the sound shows only that they leave it alone.
const UNHEARD: [&str; 6] =
    ["Landscape", "OscOut", "VmcOut", "MidiOut", "MidiClockIn", "MidiClockOut"];

/// With the kinds of the example crate.
fn registry() -> Registry {
    registry_with(example_kinds::FAMILY)
}

/// A patch in which a node of `kind`, called "it", has every input fed and its first output heard.
fn bench(kind: &Kind, fields: &str, more_nodes: &str, more_wires: &str) -> String {
    let performer = |(port, clip): (&Port, u8)| match port.signal {
        Signal::Pose => format!("for_{}: DanceDeck(clip: {clip}),", port.name),
        Signal::Face => format!("for_{}: Face(),", port.name),
        _ => String::new(),
    };
    let dancers: String = kind.inputs.iter().zip(1..).map(performer).collect();
    let nodes = format!(
        "it: {}({fields}), tone: Sine(hz: 330, gain: 0.1), hiss: Noise(gain: 0), \
         knob: Lfo(hz: 3), probe: Sine(hz: 550, gain: 0), voice: Fm(index: 0), \
         soft: Gain(gain: 0.1), {dancers} {more_nodes}",
        kind.name
    );
    let mut wires = format!("{more_wires};");
    for port in kind.inputs {
        match port.signal {
            Signal::Audio(_) => wires += &format!("tone -> it.{0}; hiss -> it.{0};", port.name),
            Signal::Control => wires += &format!("knob -> it.{};", port.name),
            Signal::Pose => wires += &format!("for_{0} -> it.{0};", port.name),
            Signal::Face => wires += &format!("tone -> for_{0} -> it.{0};", port.name),
            Signal::Vector | Signal::Events | Signal::Midi | Signal::Cells => {}
        }
    }
    wires += match kind.outputs.first().map(|port| port.signal) {
        Some(Signal::Audio(_)) => "it -> out",
        // Poses are guarded as sound is, so a bad number in one still counts as a fault.
        Some(Signal::Pose | Signal::Face | Signal::Vector) => "tone -> out",
        Some(Signal::Control) => "it -> probe.gain; probe -> soft -> out",
        // Syllables are for a singer, but the melody comes out beside them.
        Some(_) if ["Lyrics", "Song"].contains(&kind.name) => "it.notes -> voice -> out",
        Some(_) => "it -> voice -> out",
        None if UNHEARD.contains(&kind.name) => "tone -> out",
        None => "",
    };
    patch(&nodes, &wires)
}

fn start(kind: &Kind, fields: &str, rate_hz: u32) -> Offline {
    let poses = kind.outputs.iter().filter(|port| port.signal.is_packed());
    let poses: Vec<_> = poses.map(|port| format!("it.{}", port.name)).collect();
    let poses: Vec<_> = poses.iter().map(String::as_str).collect();
    let mut engine = Offline::watching(&registry(), &bench(kind, fields, "", ""), rate_hz, &poses);
    let tone =
        |frame| 0.1 * (std::f64::consts::TAU * 330.0 * f64::from(frame) / f64::from(rate_hz)).sin();
    engine.set_input(vec![(0..2 * rate_hz).map(|frame| tone(frame) as f32).collect()]);
    engine
}

/// Starts or ends notes on every input that takes them.
fn keys(engine: &mut Offline, kind: &Kind, seconds: f64, keys: &[u8], are_down: bool) {
    for (port, key) in kind.inputs.iter().flat_map(|port| keys.iter().map(move |key| (port, key))) {
        let values = match port.signal {
            // Its first output is a button, which has a name on every device and no one note.
            Signal::Midi if kind.name == "Controller" => {
                engine.play(&format!(
                    "{seconds} /it/{} {}",
                    kind.outputs[0].name,
                    u8::from(are_down)
                ));
                continue;
            }
            // Its first output carries a number, not a note.
            Signal::Events if kind.name == "OscIn" => {
                engine.play(&format!("{seconds} /it/value {}", u8::from(are_down)));
                format!("{key} {}", u8::from(are_down))
            }
            Signal::Events => format!("{key} {}", u8::from(are_down)),
            Signal::Midi => format!("144 {key} {}", 127 * u8::from(are_down)),
            Signal::Cells => format!("{} {} {}", key % 16, key / 16, u8::from(are_down)),
            _ => continue,
        };
        engine.play(&format!("{seconds} /it/{} {values}", port.name));
    }
}

/// The patch's fields for each setting at each of its ends.
fn extreme_settings(kind: &Kind) -> Vec<String> {
    let mut fields = vec![String::new()];
    for setting in kind.settings {
        let values = match setting.of {
            // A track that the score lacks is an error, and the built-in has three.
            SettingType::Integer { .. } if kind.name == "Song" => vec!["0".into(), "3".into()],
            SettingType::Integer { min, max, .. } => vec![min.to_string(), max.to_string()],
            SettingType::Number { min, max, .. } => vec![min.to_string(), max.to_string()],
            SettingType::File { built_ins }
            | SettingType::Folder { built_ins }
            | SettingType::Library { built_ins } => {
                built_ins.iter().map(|it| format!("{it:?}")).collect()
            }
            SettingType::Preset { presets } => presets.iter().map(|it| it.0.into()).collect(),
            SettingType::Channels { .. } => vec!["[1]".into(), "[32, 1]".into()],
            SettingType::Targets => vec![r#"["probe.hz", "knob.shape"]"#.into()],
            SettingType::Text { .. } | SettingType::Tree { .. } => vec![],
        };
        fields.extend(values.iter().map(|value| format!("{}: {value}", setting.name)));
    }
    fields
}

fn for_every_kind(check: impl Fn(&Kind)) {
    for kind in registry().all() {
        println!("{}", kind.name);
        check(kind);
    }
}

#[track_caller]
fn assert_sound(engine: &mut Offline, seconds: f64, what: &str) {
    assert!(peak(&engine.hear(seconds)) < 1.0);
    assert_eq!(engine.session().faults(), 0, "{what}: {}", engine.log());
}

#[test]
fn descriptors_are_complete() {
    let names: HashSet<_> = registry().all().iter().map(|kind| kind.name.to_lowercase()).collect();
    assert_eq!(names.len(), registry().all().len());
    for_every_kind(|kind| {
        assert!(kind.summary().ends_with('.') && kind.params.len() <= 64);
        // Lyrics passes its `notes` on under the same name. A wire's two ends tell them apart.
        let is_passed_on = |port: &&Port| kind.name == "Lyrics" && port.name == "notes";
        assert!(kind.outputs.iter().filter(is_passed_on).all(|it| it.help.ends_with('.')));
        let outputs = kind.outputs.iter().filter(|port| !is_passed_on(port));
        let ports = kind.inputs.iter().chain(outputs).map(|it| (it.name, it.help));
        let params = kind.params.iter().map(|it| (it.name, it.help));
        let mut seen = HashSet::new();
        for (name, help) in
            ports.chain(params).chain(kind.settings.iter().map(|it| (it.name, it.help)))
        {
            assert!(seen.insert(name), "{name} is used twice");
            let name = match name.split_once('.') {
                Some(("deck1" | "deck2", control)) if kind.name == "Controller" => control,
                _ => name,
            };
            assert!(
                name.bytes().all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9' | b'_')),
                "{name}"
            );
            assert!(help.ends_with('.'), "{name} needs help");
        }
        for param in kind.params {
            let (low, high) = param.knob;
            assert_eq!(param.fit(param.default), param.default, "{}", param.name);
            assert!(param.min <= low && low < high && high <= param.max, "{}", param.name);
            assert!(
                (param.knob_position(param.knob_value(1.0)) - 1.0).abs() < 1e-3,
                "{}",
                param.name
            );
        }
        let follows = kind.inputs.iter().any(|port| port.signal == Signal::Audio(Width::Follow));
        assert!(!follows || kind.flags.is_stateless);
    });
}

#[test]
fn each_kind_has_an_example_that_plays() {
    for_every_kind(|kind| {
        let snake = kind.name.char_indices().flat_map(|(at, c)| {
            (at > 0 && c.is_uppercase()).then_some('_').into_iter().chain(c.to_lowercase())
        });
        let is_example = example_kinds::FAMILY.iter().any(|it| it.name == kind.name);
        let folder = if is_example { "examples/kinds" } else { "patches/nodes" };
        let path = project().join(format!("{folder}/{}.ron", String::from_iter(snake)));
        assert!(fs::exists(&path).unwrap(), "{} is missing", path.display());
        let loaded = Loaded::new(&registry(), &Origin::File(path), 48_000, None).unwrap();
        assert!(loaded.patch().nodes.iter().any(|node| node.descriptor.name == kind.name));
        let mut engine = Offline::new(&registry(), loaded, &[]).unwrap();
        engine.play_midi([(0.0, [144, 60, 100])]);
        engine
            .set_input(vec![(0..48_000).map(|frame| 0.1 * (frame as f32 * 0.05).sin()).collect()]);
        let level = peak(&engine.hear(8.0));
        assert!((0.02..0.708).contains(&level), "peaks at {level}");
    });
}

#[test]
fn no_allocation_while_playing_reloading_or_panicking() {
    for_every_kind(|kind| {
        let mut engine = start(kind, "", 48_000);
        engine.keep_host_time();
        for fields in extreme_settings(kind) {
            keys(&mut engine, kind, 0.001, &Vec::from_iter(30..110), true);
            for param in kind.params {
                engine.play(&format!("0.01 /it/{} {}", param.name, param.knob_value(0.7)));
            }
            engine.play("0.02 /engine/tempo 171\n0.03 /engine/playing 0\n0.04 /engine/playing 1");
            assert_sound(&mut engine, 0.05, "playing");
            engine.reload(&bench(kind, &fields, "", ""));
            assert_sound(&mut engine, 0.05, "replaced");
            engine.send("/engine/panic");
            assert_sound(&mut engine, 0.01, "panic");
            engine.reload(&patch("", ""));
            assert_sound(&mut engine, 0.01, "removed");
            engine.reload(&bench(kind, "", "", ""));
            assert_sound(&mut engine, 0.1, "back");
        }
    });
}

#[test]
fn output_is_finite_at_extreme_settings() {
    for_every_kind(|kind| {
        let mut random = Random(1);
        for (fields, rate_hz) in
            extreme_settings(kind).iter().flat_map(|it| [(it, 8000), (it, 48_000), (it, 384_000)])
        {
            let mut engine = start(kind, fields, rate_hz);
            engine
                .play("0 /tone/gain 1\n0 /hiss/gain 1\n0 /knob/min -1000000\n0 /knob/max 1000000");
            for round in 0..24 {
                let mut state = format!("{fields} at {rate_hz} Hz:");
                for param in kind.params {
                    let pick = if round < 2 { round } else { random.below(3) };
                    let value = [param.min, param.max, param.default][pick];
                    engine.send(&format!("/it/{} {value}", param.name));
                    state += &format!(" {} {value}", param.name);
                }
                engine.send(&format!("/engine/tempo {}", [20, 999][round % 2]));
                keys(&mut engine, kind, 0.0, &[0, 60, 127], true);
                assert_sound(&mut engine, 0.04, &state);
            }
        }
    });
}

#[test]
fn output_is_finite_while_any_parameter_leaps_between_its_ends() {
    for_every_kind(|kind| {
        for param in kind.params {
            let (min, max) = (param.min.max(-1e6), param.max.min(1e6));
            let leaper = format!("leap: Lfo(hz: 311, shape: Square, min: {min}, max: {max}),");
            let text = bench(kind, "", &leaper, &format!("leap -> it.{}", param.name));
            let mut engine = Offline::from_text(&registry(), &text, 48_000);
            engine.play("0 /tone/gain 1\n0 /hiss/gain 1");
            keys(&mut engine, kind, 0.0, &[24, 69, 108], true);
            assert_sound(&mut engine, 1.0, param.name);
        }
    });
}

/// A device may ask for another number of frames at each call.
#[test]
fn samples_are_the_same_however_callbacks_are_cut() {
    for_every_kind(|kind| {
        let [whole, cut] = [&[24_000][..], &[1, 1056, 480, 63, 64, 65, 7, 2264]].map(|lengths| {
            let mut engine = start(kind, "", 48_000);
            keys(&mut engine, kind, 0.0103, &[57, 64], true);
            keys(&mut engine, kind, 0.3007, &[57], false);
            for param in kind.params {
                engine.play(&format!("0.2001 /it/{} {}", param.name, param.knob_value(0.6)));
            }
            let mut out = Vec::new();
            for &frames in lengths.iter().cycle() {
                if out.len() < 48_000 {
                    out.extend(engine.frames(frames, 2));
                } else {
                    break;
                }
            }

            (out, engine.take_trace())
        });
        assert!(peak(&whole.0) > 0.001);
        assert!(whole == cut);
    });
}

#[test]
fn pitch_and_timing_are_the_same_at_any_rate() {
    for_every_kind(|kind| {
        let measured = [44_100, 48_000, 96_000].map(|rate_hz| {
            let mut engine = start(kind, "", rate_hz);
            keys(&mut engine, kind, 0.0, &[69], true);
            keys(&mut engine, kind, 0.6, &[69], false);
            let sound = engine.hear(1.0);
            let levels: Vec<_> = sound.chunks(rate_hz as usize / 10).map(rms).collect();
            (pitch(&sound, rate_hz.into()), levels)
        });
        let [_, (reference_hz, reference_levels), _] = &measured;
        let loudest = reference_levels.iter().copied().fold(0.0, f64::max);
        assert!(loudest > 0.001);
        for (hz, levels) in &measured {
            assert!(
                kind.name == "Noise" || cents(*hz, *reference_hz).abs() < 1.0,
                "{hz} {reference_hz}"
            );
            for (level, reference) in levels.iter().zip(reference_levels) {
                let floor = 0.03 * loudest;
                assert!(
                    decibels((level + floor) / (reference + floor)).abs() < 1.5,
                    "{measured:?}"
                );
            }
        }
    });
}

/// Leaves a node that has inputs with nothing but its tail.
fn excite_and_let_go(kind: &Kind) -> Option<Offline> {
    let mut engine = (!kind.inputs.is_empty()).then(|| start(kind, "", 48_000))?;
    engine.send("/hiss/gain 0.1");
    keys(&mut engine, kind, 0.0, &[36, 69], true);
    assert!(peak(&engine.hear(0.5)) > 0.001);
    keys(&mut engine, kind, 0.0, &[36, 69], false);
    engine.play("0 /tone/gain 0\n0 /hiss/gain 0\n0 /knob/max 0");
    if kind.descriptor().param("playing").is_some() {
        engine.send("/it/playing false");
    }
    engine.hear(0.03);
    Some(engine)
}

/// A tail that lingers in denormal numbers can overload the CPU a minute later.
#[test]
fn tails_reach_exact_zero() {
    for_every_kind(|kind| {
        if let Some(mut engine) = excite_and_let_go(kind) {
            let silent_second = (0..120).find(|_| {
                let second = engine.hear(1.0);
                assert!(!second.iter().any(|sample| sample.is_subnormal()));
                peak(&second) == 0.0
            });
            assert!(silent_second.is_some());
        }
    });
}

/// Or only quitting would end a long sample or delay.
#[test]
fn a_panic_ends_every_tail_at_once() {
    for_every_kind(|kind| {
        if let Some(mut engine) = excite_and_let_go(kind) {
            engine.send("/engine/panic");
            assert_eq!(peak(&engine.hear(1.0)[128..]), 0.0);
        }
    });
}

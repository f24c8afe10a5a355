//! The `Controller`, with no ports: bindings, takeover, layers and keys.

mod bindings;
pub mod facts;
mod releases;

use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin, Remote};
use bunraku_node::{Input, SurfaceView, lock};

use crate::support::measure::peak;
use crate::support::{Folder, Listen, RATE, engine, json_lines, patch, project, registry};
use facts::{DEVICES, messages};

const DDJ: &str = "ddj-400:ddj-400 midi 1 20:0";

/// A patch with a `Controller` called "dj", and things to bind it to.
struct DjPatch {
    engine: Offline,
    remote: Remote,
}

fn patch_with(dj: &str) -> String {
    let nodes = format!(
        "{dj}, tone: Sine(gain: 0), pan: Pan(), lfo: Lfo(), tune: Sequencer(), filter: Filter(), \
         keys: MidiIn(), organ: Fm(release: 0.005)"
    );
    let scenes = r#"scenes: {
        "left": (on: Now, set: { "pan.pan": -1 }), "right": (on: Now, set: { "pan.pan": 1 }) },"#;
    patch(&nodes, "keys -> organ -> out").replacen("wires:", &format!("{scenes} wires:"), 1)
}

fn binding(bind: &str) -> String {
    patch_with(&format!("dj: Controller(bind: {{ {bind} }})"))
}

impl DjPatch {
    fn new(bind: &str) -> Self {
        Self::watching(bind, &[])
    }

    fn watching(bind: &str, ports: &[&str]) -> Self {
        let mut engine = Offline::watching(&registry(), &binding(bind), RATE as u32, ports);
        Self { remote: engine.session().remote().clone(), engine }
    }

    fn hears(&mut self, port: &str, text: &str) -> &mut Self {
        for bytes in messages(text) {
            self.remote.midi(Some(port), bytes.try_into().unwrap());
        }
        self.engine.hear(0.004);
        self
    }

    fn ddj(&mut self, text: &str) -> &mut Self {
        self.hears(DDJ, text)
    }

    fn send(&mut self, message: &str) -> &mut Self {
        self.engine.send(message);
        self.engine.hear(0.004);
        self
    }

    #[track_caller]
    fn has(&mut self, address: &str, expected: f32) -> &mut Self {
        let value = self.remote.show().stored(address).unwrap();
        assert!((value - expected).abs() <= 1e-4 * expected.abs().max(1.0), "{address} is {value}");
        self
    }

    fn sounds(&mut self) -> bool {
        self.engine.hear(0.1);
        peak(&self.engine.hear(0.02)) > 0.0
    }

    /// Each control that waits, and whether it must go up.
    fn pickups(&self) -> Vec<(String, bool)> {
        let mut all = Vec::new();
        self.remote
            .show()
            .published::<SurfaceView>()
            .for_each(|it| all.extend(lock(&it.1.pickups).clone()));
        all.into_iter().map(|it| (format!("{} {}", it.control, it.address), it.is_below)).collect()
    }

    fn key(&mut self, key: char, is_down: bool) -> &mut Self {
        self.remote.for_inline_workers(|it, out| _ = it.receive(Input::Key { key, is_down }, out));
        self
    }
}

#[test]
fn each_devices_bytes_work_one_patch_from_a_take() {
    let named = DEVICES.iter().map(|device| (device, device.profile));
    for (device, profile) in named.chain([(&DEVICES[0], "auto")]) {
        let mut engine = engine(&device.nodes(profile), "");
        for (text, address, expected) in device.script() {
            for bytes in messages(&text) {
                engine.send(&format!("/dj/midi {} {} {}", bytes[0], bytes[1], bytes[2]));
            }
            engine.hear(0.01);
            let value = engine.session().remote().show().stored(address).unwrap();
            assert!((value - expected).abs() < 1e-4, "{profile}: {text} left {address} at {value}");
        }
    }
}

#[test]
fn a_control_works_under_each_number_that_its_device_gives_it() {
    for device in &DEVICES {
        for (control, message) in device.renumbered.concat() {
            let (plain, is_shifted) = (control.trim_start_matches("shift+"), control.contains('+'));
            let how = match &message[..1] {
                "9" => "value: 5",
                _ if message.ends_with("7F") => "takeover: false",
                _ => "step: 5000",
            };
            let mut dj = DjPatch::new(&format!(
                r#""{plain}": (to: "tune.transpose", {how}), "shift+{plain}": (to: "organ.transpose", {how})"#
            ));
            if is_shifted {
                dj.hears(&device.port.to_lowercase(), device.shift);
            }
            let show = dj.hears(&device.port.to_lowercase(), message).remote.show();
            let moved =
                ["/tune/transpose", "/organ/transpose"].map(|it| show.stored(it) != Some(0.0));
            assert_eq!(moved, [!is_shifted, is_shifted], "{}: {control}", device.profile);
        }
    }
}

#[test]
fn outputs_start_at_rest_glide_and_give_a_jogs_speed() {
    let mut dj = DjPatch::watching("", &["dj.deck1.volume", "dj.deck1.jog", "dj.fader1"]);
    dj.engine.hear(0.01);
    dj.ddj("B0 13 00, B0 33 00").hears("nanokontrol2", "B0 00 40");
    for _ in 0..100 {
        dj.ddj("B0 22 3D");
    }
    dj.engine.hear(0.2);
    let trace = dj.engine.trace();
    let values = |port: &str| -> Vec<_> {
        let lines = trace.iter().filter(|line| line["port"] == port);
        lines.map(|line| line["value"].as_f64().unwrap()).collect()
    };
    let volume = values("dj.deck1.volume");
    assert!(volume[0] == 1.0 && volume.windows(2).all(|it| it[0] - it[1] < 0.07), "{volume:?}");
    assert_eq!(values("dj.fader1").last(), Some(&0.5));
    let jog = values("dj.deck1.jog");
    let turns_per_second = -3.0 / 720.0 / 0.004;
    assert!((jog[jog.len() / 2] / turns_per_second - 1.0).abs() < 0.1, "{jog:?}");
    assert_eq!(jog.last(), Some(&0.0));
}

#[test]
fn a_fader_does_not_make_the_tempo_jump_after_a_sync() {
    let mut dj = DjPatch::new(r#""deck1.tempo": (to: "engine.tempo", range: [100, 140])"#);
    dj.ddj("B0 00 40, B0 20 00, B0 00 20, B0 20 00").has("/engine/tempo", 110.0);
    assert_eq!(dj.pickups(), []);
    dj.send("/engine/tempo 110.5").ddj("B0 00 20, B0 20 01").has("/engine/tempo", 110.5);
    assert_eq!(dj.pickups(), [("deck1.tempo /engine/tempo".into(), true)]);
    dj.ddj("B0 00 7F, B0 20 7F").has("/engine/tempo", 140.0);
    assert_eq!(dj.pickups(), []);
}

/// One knob that is switched between two targets must not jump on the way back.
#[test]
fn takeover_is_armed_again_by_a_layer_a_scene_a_source_and_another_device() {
    let mut dj = DjPatch::new(r#""deck1.filter": "pan.pan", "shift+deck1.filter": "tune.swing""#);
    let at = |value: u8| format!("B6 17 {value:02X}, B6 37 00");
    dj.ddj(&at(64)).ddj(&at(32)).has("/pan/pan", -0.5);
    dj.ddj("90 3F 7F").ddj(&at(16)).has("/tune/swing", 0.0).ddj(&at(0)).ddj(&at(64));
    dj.has("/tune/swing", 0.375).ddj("90 3F 00").ddj(&at(60)).has("/pan/pan", -0.5);
    assert_eq!(dj.pickups(), [("deck1.filter /pan/pan".into(), false)]);
    dj.ddj(&at(16)).has("/pan/pan", -0.75);

    dj.send("/engine/scene \"right\"").ddj(&at(20)).has("/pan/pan", 1.0);
    dj.send("/dj/deck1.filter 0.25").has("/pan/pan", -0.5).ddj(&at(21)).has("/pan/pan", -0.5);
    dj.ddj(&at(64)).has("/pan/pan", 0.0);
    dj.hears("mixtrack pro fx", "B0 1A 7F, B0 1A 70").has("/pan/pan", 0.0);
    dj.engine.reload(&binding(r#""deck1.filter": "pan.pan""#));
    dj.ddj(&at(0)).has("/pan/pan", -1.0);
}

#[test]
fn raw_keys_take_their_own_messages_and_leave_a_keyboard_its_notes() {
    let mut dj = DjPatch::new(
        r#""cc 1 74": "pan.pan", "Note 10 36": "tune.playing", "cc 2 9/10": "tune.swing",
        "encoder 1 16": "organ.transpose", "encoder64 1 17": "tune.transpose",
        "button 1 64": (to: "tone.gain"), "bend 3": (to: "lfo.phase", range: [-1, 1])"#,
    );
    dj.hears("keys", "B0 4A 40, B0 4A 00, 99 24 50")
        .has("/pan/pan", -1.0)
        .has("/tune/playing", 0.0);
    assert!(!dj.sounds());
    dj.hears("keys", "B1 09 00, B1 0A 00, B1 0A 00, B1 09 40").has("/tune/swing", 0.375);
    dj.hears("keys", "B0 10 7E, B0 11 43").has("/tune/transpose", 3.0);
    dj.hears("keys", "B0 40 20, B0 40 7F").has("/tone/gain", 1.0);
    dj.hears("keys", "B0 40 00, E2 00 40, E2 7F 7F").has("/tone/gain", 0.0).has("/lfo/phase", 1.0);
    assert!(dj.hears("keys", "90 3C 64").sounds());
    dj.engine.reload(&binding(r#""note 1 60": "tune.playing""#));
    assert!(!dj.hears("keys", "80 3C 00").sounds());
    assert!(!dj.ddj("90 0B 7F, 90 71 7F").sounds(), "a DJ controller's buttons are not notes");
}

#[test]
fn the_computer_keyboard_works_the_same_controls() {
    let mut dj = DjPatch::new(
        r#""crossfader": "pan.pan", "deck1.play": "tune.playing", "browse": "tune.transpose",
        "deck2.pad1": (to: "organ", key: 60), "shift+deck1.play": (scene: "left")"#,
    );
    dj.send("/pan/pan 0.5").key('h', true).key('h', true).key('h', false).has("/pan/pan", 0.625);
    dj.key('z', true).key('z', true).key('z', false).has("/tune/playing", 0.0);
    dj.key('t', true).key('t', false).has("/tune/transpose", -1.0);
    dj.key('v', true).key('v', false).key('z', true).key('z', false);
    assert!(dj.key('7', true).sounds() && !dj.key('7', false).sounds());
    dj.has("/pan/pan", -1.0).key('z', true).has("/tune/playing", 1.0);
}

#[test]
fn a_users_profile_adds_names_and_its_errors_have_places() {
    let folder = Folder::new();
    let profile =
        r#"Profile(version: 1, based_on: "ddj-400", controls: { "fx{1,2}": Knob("B4 {02,04}") })"#;
    let nodes = r#"dj: Controller(profile: "my.ron", bind: { "fx1": "pan.pan" }), pan: Pan(), tone: Sine()"#;
    folder.write("my.ron", profile).write("p.ron", patch(nodes, "dj.fx2 -> tone.gain"));
    folder.write("t.take", "0 /dj/midi 180 2 64\n0.1 /dj/midi 180 2 0\n0.1 /dj/fx2 0.25");
    folder
        .run("render p.ron --take t.take --seconds 0.3 --watch pan.pan --watch tone.gain --trace t")
        .ok();
    let trace = json_lines(&folder.read("t"));
    let last = |port| trace.iter().rfind(|line| line["port"] == port).unwrap()["value"].as_f64();
    assert_eq!([last("pan.pan"), last("tone.gain")], [Some(-1.0), Some(0.25)]);
    folder.write("my.ron", profile.replace("B4", "G4"));
    folder.run("check p.ron").fails_with("my.ron:1:70: \"G4\" is not a byte in hex");
}

#[test]
fn the_demo_plays_within_the_limiter_and_its_crossfader_parts_the_decks() {
    let origin = Origin::File(project().join("patches/dj.ron"));
    let loaded = Loaded::new(&registry(), &origin, RATE as u32, None).unwrap();
    let mut engine = Offline::new(&registry(), loaded, &[]).unwrap();
    engine.play("1 /dj/deck2.pad1\n1 /dj/deck1.pad3\n3 /dj/deck1.pad2");
    let level = peak(&engine.hear(8.0));
    assert!((0.1..0.708).contains(&level), "peaks at {level}");
    assert_eq!(engine.session().remote().meters().scenes(), [Some(1), None]);
    engine.play("0 /dj/crossfader 1\n0 /dj/deck2.volume 0\n0 /room/mix 0");
    assert_eq!(peak(&engine.hear(1.0)[RATE / 2..]), 0.0);
}

#[test]
fn the_manuals_profile_is_sound() {
    let manual = std::fs::read_to_string(project().join("docs/controllers.md")).unwrap();
    let profile = manual[manual.find("Profile(").unwrap()..].split("```").next().unwrap();
    let folder = Folder::new();
    folder
        .write("my.ron", profile)
        .write("p.ron", patch(r#"dj: Controller(profile: "my.ron")"#, ""));
    folder.run("check p.ron").ok();
}

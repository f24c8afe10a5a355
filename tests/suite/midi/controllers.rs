use std::thread::sleep;
use std::time::Duration;

use bunraku_engine::live::Learner;

use super::*;
use crate::dj::facts::DEVICES;
use crate::support::jack::as_client;
use crate::support::patch;

/// A controller that is plugged in late, or again, must be found and have all its lights.
#[test]
#[cfg_attr(not(feature = "jack-midi"), ignore = "needs the jack-midi feature")]
fn each_device_is_found_played_lit_replugged_and_left() {
    as_client("midi::controllers::each_device_is_found_played_lit_replugged_and_left", || {
        let mut waits = Vec::new();
        for facts in &DEVICES {
            let mut stage = Stage::new(&patch(&facts.nodes("auto"), ""));
            let mut device = Device::plug_in(facts.port);
            stage.says(&format!("listening to {}:out as {}", facts.port, facts.profile));
            device.shows(&format!("{} {}", facts.play[0], facts.dark));
            for (text, address, value) in facts.script() {
                device.send(&text);
                stage.reaches(address, value);
            }
            let ([play1, play2], [first_pad, last_pad]) = (facts.play, facts.first_and_last_pad);
            let lights =
                [(play1, "7F"), (play2, facts.dark), (first_pad, facts.dark), (last_pad, "7F")];
            let lights = lights.map(|(light, value)| format!("{light} {value}"));
            let lit = |device: &Device| lights.iter().map(|it| device.shows(it)).max().unwrap();
            lit(&device);
            facts.deck2_meter_full.map(|it| device.shows(it));

            drop(device);
            stage.says("has gone");
            let (mut device, plugged) = (Device::plug_in(facts.port), Instant::now());
            let took = lit(&device) - plugged;
            println!("{}: lights restored in {took:.0?}", facts.profile);
            waits.push(took);
            // The crossfader was moved while the cable was out, and so has to take over again.
            device.send(&format!("{}, {play2} 7F", facts.crossfader[2]));
            stage.reaches("/b/playing", 1.0);
            assert_eq!(stage.value("/pan/pan"), -1.0);

            drop(stage);
            device.shows(&format!("{play1} {}", facts.dark));
            let received = Vec::from_iter(device.received().into_iter().map(|it| it.1));
            let bytes = |texts: &[&str]| Vec::from_iter(texts.iter().flat_map(|it| messages(it)));
            assert!(received.starts_with(&bytes(facts.start)), "{received:02X?}");
            assert!(received.ends_with(&bytes(facts.exit)), "{received:02X?}");
        }
        assert!(waits.iter().all(|it| *it < Duration::from_secs(1)), "{waits:?}");
    });
}

/// A device that goes says nothing: its messages just stop, with keys still down.
#[test]
#[cfg_attr(not(feature = "jack-midi"), ignore = "needs the jack-midi feature")]
fn lights_are_paced_and_a_pulled_cable_lets_go_of_everything() {
    as_client(
        "midi::controllers::lights_are_paced_and_a_pulled_cable_lets_go_of_everything",
        || {
            let nodes = r#"dj: Controller(bind: { "solo1": (to: "organ", key: 60), "bend 1": "pan.pan",
            "deck1.play": "tune.playing", "shift+deck1.play": "tune.swing", "deck2.pad1": (scene: "a") }),
            organ: Fm(release: 0.005), keys: MidiIn(), tune: Sequencer(), pan: Pan()"#;
            let text = patch(nodes, "keys -> organ -> out");
            let mut stage = Stage::new(&text.replace("wires:", "scenes: { a: {} }, wires:"));
            for (port, press) in [
                ("nanoKONTROL2", "B0 2E 7F, B0 20 7F"),
                ("keys", "E0 00 40, E0 7F 7F, B0 40 7F, 90 3C 64"),
            ] {
                let mut device = Device::plug_in(port);
                stage.says(&format!("listening to {port}"));
                device.send(press);
                stage.comes_to_sound(true);
                drop(device);
                stage.says(&format!("{port}:out has gone"));
                stage.comes_to_sound(false);
            }
            assert_eq!(stage.value("/pan/pan"), 1.0);

            let mut device = Device::plug_in("DDJ-FLX4");
            device.shows("90 0B 7F");
            device.send("90 0B 7F, 90 0B 00, 99 00 7F, 99 00 00");
            device.shows("90 0B 00");
            eventually(|| (stage.live.remote().meters().scenes()[0]).ok_or("no scene".into()));
            device.shows("99 00 7F");

            let started = Instant::now();
            for value in (0..2000).map(|step| f64::from(step % 2)) {
                let arg = bunraku_engine::session::Arg::Number(value);
                stage.live.remote().send("/tune/playing", &[arg]).unwrap();
                sleep(Duration::from_micros(500));
            }
            device.shows("90 0B 7F");
            let (seconds, received) = (started.elapsed().as_secs_f64(), device.received());
            let rate = |status| {
                received.iter().filter(|it| it.0 > started && it.1[0] == status).count() as f64
                    / seconds
            };
            assert!(rate(0x90) < 52.0, "{} lights a second", rate(0x90));
            assert!((3.5..7.0).contains(&rate(0xF0)), "{} keep-alives a second", rate(0xF0));
        },
    );
}

#[test]
#[cfg_attr(not(feature = "jack-midi"), ignore = "needs the jack-midi feature")]
fn learn_binds_what_is_moved_and_keeps_the_comments() {
    as_client("midi::controllers::learn_binds_what_is_moved_and_keeps_the_comments", || {
        let mut text = format!("// mine\n{}", patch("pan: Pan(), dj: Sequencer()", ""));
        let mut stage = Stage::new(&text);
        let mut devices = ["knobs", "DDJ-400"].map(Device::plug_in);
        stage.hub.listen_for(Some("pan.pan"));
        stage.says("listening to knobs");
        stage.says("listening to DDJ-400");
        let pair = "B2 09 3E, B2 2B 00, B2 09 3E, B2 2B 70, B2 09 3F, B2 2B 30, B2 09 40, B2 2B 00";
        for (target, device, moves, key, then, value) in [
            ("pan.pan", 0, pair, "cc 3 9/43", "B2 09 40, B2 2B 00, B2 09 00, B2 2B 00", -1.0),
            ("dj.transpose", 0, "B0 10 41, B0 10 41, B0 10 3F", "encoder64 1 16", "B0 10 42", 2.0),
            (
                "dj.playing",
                1,
                "90 3F 7F, 98 02 7F, 98 02 00, 90 3F 00",
                "shift+deck1.pad3",
                "98 02 7F",
                0.0,
            ),
            (
                "dj.swing",
                1,
                "90 36 7F, B0 22 41, B0 22 41, 90 36 00",
                "deck1.jog",
                "B0 22 70",
                0.0125,
            ),
        ] {
            stage.hub.listen_for(Some(target));
            devices[device].send(moves);
            let (line, edits) = eventually(|| stage.hub.learned().ok_or(target.into()));
            assert!(line.starts_with(key) && stage.hub.learned().is_none(), "{line}");
            text = edits.iter().fold(text, |text, edit| edit.apply(&text).unwrap());
            stage.reload(&text);
            devices[device].send(then);
            stage.reaches(&format!("/{}", target.replace('.', "/")), value);
        }
        assert!(text.starts_with("// mine") && text.matches("Controller(").count() == 1, "{text}");

        stage.hub.listen_for(Some("engine.tap"));
        devices[0].send("B0 01 10, B0 01 11, B0 01 12");
        let (line, edits) = eventually(|| stage.hub.learned().ok_or(String::new()));
        assert!(line.contains("needs a button") && edits.is_empty(), "{line}");
    });
}

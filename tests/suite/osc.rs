//! OSC to and from the running binary, on loopback.

use std::net::UdpSocket;
use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime};

use nix::sys::signal::Signal;

use crate::support::jack::{record, server, take_turn};
use crate::support::osc::Value::{Float, Text};
use crate::support::osc::{bundle, connect, message, oscdump, read_back};
use crate::support::process::{Running, eventually};
use crate::support::{Folder, json_lines, patch, ran};

const NODES: &str =
    "a: Sine(), b: Sine(), wobble: Lfo(), keys: MidiIn(), pad: OscIn(address: \"/1/xy\")";

fn start<'a>(folder: &'a Folder, options: &str) -> (Running<'a>, UdpSocket) {
    let run = Running::start(folder, "bunraku", &format!("run p.ron --osc 0 {options}"));
    let socket = connect(&run);
    (run, socket)
}

#[test]
fn oscsend_sets_anything_with_any_type_and_oscdump_reads_it_back() {
    let folder = Folder::new();
    folder.write("p.ron", patch(NODES, ""));
    let (dump, reply_port) = oscdump(&folder);
    let (run, socket) =
        start(&folder, "--host none --watch keys.notes --watch pad.notes --trace t");
    let port = socket.peer_addr().unwrap().port();
    let send =
        |what: &str| ran(folder.command("oscsend", &format!("127.0.0.1 {port} {what}"))).ok();
    for (sent, address, value) in [
        ("/a/hz f 880.5", "/a/hz", 880.5),
        ("/a/hz i 300", "/a/hz", 300.0),
        ("/A/Hz h 301", "/a/hz", 301.0),
        ("/a/hz d 1e9", "/a/hz", 48_000.0),
        ("/wobble/shape s Saw", "/wobble/shape", 2.0),
        ("/keys/panic F", "/keys/panic", 0.0),
        ("/[ab]/gain f 0.125", "/b/gain", 0.125),
        ("/engine/tempo i 93", "/engine/tempo", 93.0),
        ("/1/xy ff 0.5 -3", "/pad/value2", -3.0),
    ] {
        send(sent);
        assert_eq!(read_back(&socket, address), value, "{sent}");
    }
    send("/*/* F");
    assert_eq!(read_back(&socket, "/engine/playing"), 1.0);
    send("/keys/high i 127");
    send("/[ab]/gain f 0.125");
    for sent in ["/keys/midi iii 144 60 100", "/keys/midi m 00903e64", "/1/xy f 0.7"] {
        send(sent);
    }
    send(&format!("/engine/get si /{{a,b}}/gain {reply_port}"));
    dump.says("/a/gain f 0.125000", 1);
    dump.says("/b/gain f 0.125000", 1);
    eventually(|| (folder.read("t").lines().count() >= 4).then_some(()).ok_or(folder.read("t")));
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
    let values: Vec<_> =
        json_lines(&folder.read("t")).iter().map(|it| it["value"]["note"].as_u64()).collect();
    // The pad triggers twice, because the wildcard put it back to 0 in between.
    assert_eq!(values, [None, Some(60), Some(62), None]);
}

#[test]
fn osc_out_sends_the_beat_notes_and_values_and_ends_its_notes() {
    let folder = Folder::new();
    let (dump, port) = oscdump(&folder);
    let nodes = format!(
        "line: Sequencer(steps: \"A4:0.5 _*999\"), level: Lfo(min: 7, max: 7), it: OscOut(to: \"localhost:{port}\", address: \"/s\")"
    );
    let text = patch(&nodes, "line -> it; level -> it")
        .replace("version: 1", "version: 1, tempo: 480, beats_per_bar: 3");
    folder.write("p.ron", text).run("render p.ron -o out.wav --seconds 1").ok();
    let (run, _) = start(&folder, "--host none");
    dump.says("/s/bar i 3", 1);
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
    dump.says("/s/note if 69 0.000000", 1);
    let output = dump.output();
    for once in ["/s/note if 69 0.500000", "/s/value f 7.000000", "/s/bar i 1\n"] {
        assert_eq!(output.matches(once).count(), 1, "{once} in {output}");
    }
    let beats: String = output.split("/s/beat i ").skip(1).map(|it| &it[..1]).collect();
    assert!(beats.starts_with("123123") && output.contains("/s/tempo f 480.000000"), "{output}");
}

#[test]
fn bundles_act_together_at_their_time_tags_unless_a_panic_clears_them() {
    let folder = Folder::new();
    folder.write("p.ron", patch(NODES, ""));
    let (run, socket) = start(&folder, "--host none --watch a.hz --watch b.hz --trace t");
    eventually(|| folder.read("t").contains("b.hz").then_some(()).ok_or(run.output()));
    let both = |hz: f32| ["/a/hz", "/b/hz"].map(|address| message(address, &[Float(hz)]));
    let now = SystemTime::now();
    for (ms, hz) in [(2250, 300.0), (2000, 200.0), (4000, 400.0)] {
        socket.send(&bundle(now + Duration::from_millis(ms), &both(hz))).unwrap();
    }
    socket.send(&bundle(now - Duration::from_secs(9), &both(100.0))).unwrap();
    eventually(|| (read_back(&socket, "/b/hz") == 300.0).then_some(()).ok_or(run.output()));
    assert!(now.elapsed().unwrap() > Duration::from_millis(2200));
    socket.send(&message("/engine/panic", &[Float(1.0)])).unwrap();
    sleep(Duration::from_millis(2200));

    let lines = json_lines(&folder.read("t"));
    let changes: Vec<_> = lines
        .chunks(2)
        .map(|pair| {
            assert_eq!(
                (&pair[0]["time"], &pair[0]["value"]),
                (&pair[1]["time"], &pair[1]["value"])
            );
            (pair[0]["value"].as_f64().unwrap(), pair[0]["time"].as_f64().unwrap())
        })
        .collect();
    assert_eq!(Vec::from_iter(changes.iter().map(|it| it.0)), [440.0, 100.0, 200.0, 300.0]);
    assert!((changes[3].1 - changes[2].1 - 0.25).abs() < 0.001, "{changes:?}");
}

#[test]
fn bundles_with_one_time_tag_keep_their_order_and_a_flood_leaves_no_note_on() {
    let folder = Folder::new();
    folder.write("p.ron", patch(NODES, ""));
    let (run, socket) =
        start(&folder, "--host none --watch keys.notes --watch pad.notes --trace t");
    let key = |velocity: f32| message("/keys/midi", &[Float(144.0), Float(60.0), Float(velocity)]);
    let traced = |event: &str, count| {
        eventually(|| {
            (folder.read("t").matches(event).count() == count).then_some(()).ok_or(folder.read("t"))
        })
    };
    socket.send(&message("/engine/panic", &[])).unwrap();
    for pair in 0..40 {
        let at = SystemTime::now() + Duration::from_millis(500 + 7 * pair);
        for value in [100.0, 0.0] {
            socket.send(&bundle(at, &[key(value), message("/1/xy", &[Float(value)])])).unwrap();
        }
    }
    ["note_on", "note_off", "trigger"].into_iter().for_each(|event| traced(event, 40));

    socket.send(&key(100.0)).unwrap();
    traced("note_on", 41);
    let costly = message(&format!("/{}/{}", "*".repeat(200), "*".repeat(200)), &[]);
    eventually(|| {
        (0..100).for_each(|_| assert!(socket.send(&costly).is_ok()));
        run.output().contains("100000 messages a second").then_some(()).ok_or(run.output())
    });
    traced("note_off", 41);
}

#[test]
fn load_reaches_only_patches_in_the_shows_folder() {
    let (folder, elsewhere) = (Folder::new(), Folder::new());
    std::fs::create_dir(folder.path("set")).unwrap();
    folder.write("p.ron", patch(NODES, "")).write("set/next.ron", patch("a: Sine(hz: 5)", ""));
    elsewhere.write("other.ron", patch("a: Sine(hz: 6)", ""));
    std::os::unix::fs::symlink(elsewhere.path("other.ron"), folder.path("link.ron")).unwrap();
    let (run, socket) = start(&folder, "--host none");
    let outside = elsewhere.path("other.ron");
    let by_parent = format!("../{}/other.ron", elsewhere.path("").file_name().unwrap().display());
    for path in [outside.to_str().unwrap(), &by_parent, "link.ron"] {
        socket.send(&message("/engine/load", &[Text(path)])).unwrap();
    }
    run.says("is not a patch in the show's folder", 1);
    run.says("OSC dropped 3", 1);
    socket.send(&message("/engine/load", &[Text("set/next.ron")])).unwrap();
    run.says("reloaded", 1);
    assert_eq!(read_back(&socket, "/a/hz"), 5.0);
    folder.write("set/next.ron", patch("a: Sine(hz: 7)", ""));
    run.says("reloaded", 2);
    assert_eq!(read_back(&socket, "/a/hz"), 7.0);
}

#[test]
fn bad_packets_are_counted_and_dropped_and_the_show_goes_on() {
    let folder = Folder::new();
    folder.write("p.ron", patch(NODES, ""));
    let (run, socket) = start(&folder, "--host none");
    let good = message("/a/hz", &[Float(1.0)]);
    let bad = [
        b"hello".to_vec(),
        vec![],
        good[..good.len() - 2].into(),
        vec![b'/'; 9000],
        bundle(SystemTime::now(), &vec![good.clone(); 1000]),
        (0..40).fold(good.clone(), |inner, _| bundle(SystemTime::now(), &[inner])),
        bundle(SystemTime::now() + Duration::from_secs(86_400), std::slice::from_ref(&good)),
        message("/a/hz", &[Float(f32::NAN)]),
        message("/a/hz", &[Text("\x1b[2J")]),
        message("/\x1b[2Jnobody/hz", &[Float(1.0)]),
        message("/keys/midi", &[Float(999.0)]),
    ];
    for packet in &bad {
        socket.send(packet).unwrap();
    }
    run.says(&format!("OSC dropped {}", bad.len()), 1);
    assert_eq!(read_back(&socket, "/a/hz"), 440.0);
    assert!(!run.output().contains('\x1b'));
}

#[test]
#[cfg(target_os = "linux")]
fn twenty_thousand_messages_a_second_leave_memory_flat_and_the_last_value_standing() {
    let folder = Folder::new();
    folder.write("p.ron", patch(NODES, "a -> out"));
    let (run, socket) = start(&folder, "--host none --watch a.hz --trace t");
    let (started, mut kilobytes) = (Instant::now(), Vec::new());
    for count in 1..=200_000u32 {
        socket.send(&message("/a/hz", &[Float(count as f32 / 100.0)])).unwrap();
        if count % 20 == 0 {
            sleep((Duration::from_micros(50) * count).saturating_sub(started.elapsed()));
        }
        kilobytes.extend((count % 20_000 == 0).then(|| run.resident_kilobytes()));
    }
    eventually(|| {
        folder.read("t").ends_with("\"value\": 2000.0}\n").then_some(()).ok_or(run.output())
    });
    println!(
        "{} values arrived; resident kB each second: {kilobytes:?}",
        folder.read("t").lines().count() - 1
    );
    // The rings have all been touched once by the third second.
    assert!(kilobytes[9] < kilobytes[2] + 1024, "{kilobytes:?}");
    assert!(!run.output().contains("dropped"), "{}", run.output());
}

#[test]
fn a_recorded_take_renders_to_the_samples_that_were_heard() {
    let folder = take_turn();
    let show = |extra: &str, wires: &str| {
        let nodes = format!(
            "keys: MidiIn(), fm: Fm(gain: 0.1), beat: Sequencer(), bell: Modal(model: \"m.ron\", gain: 0.3), hiss: Noise(gain: 0.01),
            room: Reverb(), dj: Controller(profile: \"ddj-400\", bind: {{ \"deck1.play\": \"beat.playing\" }}), {extra}"
        );
        let text = patch(
            &nodes,
            &format!(
                "keys -> fm -> room -> out; beat -> bell -> room; hiss -> out; dj.crossfader -> fm.feedback; {wires}"
            ),
        );
        text.replace("version: 1", "version: 1, scenes: { up: Scene(on: Beat, morph: 1, set: { \"fm.index\": 6, \"engine.tempo\": 150 }) }")
    };
    let model = |hz: u32| format!("(version: 1, modes: [(hz: 200, t60: 1), (hz: {hz}, t60: 1)])");
    folder.write("p.ron", show("", "")).write("m.ron", model(700));
    let _jackd = server(&folder, 44_100);
    let (run, socket) = start(&folder, "--host jack --record take");
    let send = |address: &str, numbers: &[f32]| {
        socket
            .send(&message(address, &Vec::from_iter(numbers.iter().map(|&it| Float(it)))))
            .unwrap();
        sleep(Duration::from_millis(37));
    };
    // Its MIDI clients must have opened before any tool comes and goes.
    sleep(Duration::from_secs(1));
    let heard = std::thread::scope(|scope| {
        let recording = scope.spawn(|| record(&folder, 4, &[0, 1]));
        eventually(|| {
            std::fs::metadata(folder.path("heard.wav"))
                .is_ok_and(|it| it.len() > 50_000)
                .then_some(())
                .ok_or(run.output())
        });
        send("/keys/midi", &[144.0, 57.0, 100.0]);
        send("/fm/ratio", &[2.0 / 3.0]);
        send("/dj/crossfader", &[0.4]);
        send("/engine/scene", &[1.0]);
        socket
            .send(&bundle(
                SystemTime::now() + Duration::from_millis(333),
                &[message("/bell/notes", &[])],
            ))
            .unwrap();
        folder.write("p.ron", show("tone: Filter()", "fm -> tone -> out"));
        run.says("reloaded", 1);
        folder.write("m.ron", model(900));
        run.says("reloaded", 2);
        for (address, value) in [
            ("/engine/nudge", 0.1),
            ("/dj/deck1.play", 1.0),
            ("/engine/tap", 1.0),
            ("/engine/panic", 1.0),
            ("/engine/tap", 1.0),
        ] {
            send(address, &[value]);
        }
        recording.join().unwrap()
    });
    // Everything but the last moments must be on disk already.
    sleep(Duration::from_secs(1));
    assert_eq!(run.end(Signal::SIGKILL), None);
    assert!(folder.read("take").lines().count() >= 15, "{}", folder.read("take"));

    folder.run("render p.ron --take take -o again.wav --seconds 60").ok();
    let again = folder.wav("again.wav").1;
    // jack_rec stores integers, which round the smallest samples.
    let same = |a: &[f32], b: &[f32]| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-7)
    };
    let (skipped, length) = (4410, heard[0].len() - 4410);
    let start = again[0]
        .windows(64)
        .position(|it| same(it, &heard[0][skipped..][..64]))
        .expect("no such passage");
    assert!((0..2).all(|side| same(&again[side][start..][..length], &heard[side][skipped..])));
}

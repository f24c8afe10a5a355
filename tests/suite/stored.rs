//! What users stored with a release opens whole, however they have saved it since.

use serde_json::Value;

use crate::dance::Body;
use crate::support::measure::{amplitude, cents, pitch};
use crate::support::{Folder, json_lines, onsets};

#[allow(deprecated, reason = "it was written before anything was")]
#[path = "../fixtures/program-1/program.rs"]
mod program_1;

const RATE_HZ: f64 = 44_100.0;
const TEXTS: [&str; 12] = [
    "show.ron",
    "tone.ron",
    "encore.ron",
    "set.ron",
    "show.take",
    "bar.ron",
    "deck.ron",
    "examples.ron",
    "landmarks.ron",
    "words.txt",
    "sway.bvh",
    "sway.bvh.ron",
];
const WATCHED: [&str; 12] = [
    "knob.gain",
    "bar.gain",
    "bar.brightness",
    "learned.hz",
    "roamed.hz",
    "sweep.out",
    "count.notes",
    "lyrics.syllables",
    "deck.pose",
    "deck.beat",
    "face.face",
    "engine.tempo",
];

/// The take's two channels, and its trace.
fn perform(folder: &Folder) -> (Vec<Vec<f32>>, Vec<Value>) {
    let watches = WATCHED.map(|port| format!(" --watch {port}")).concat();
    let ran = folder.run(&format!("render show.ron --take show.take -o out.wav{watches}")).ok();
    let (rate_hz, channels) = folder.wav("out.wav");
    assert_eq!((rate_hz, channels[0].len()), (44_100, 3 * 44_100));
    (channels, json_lines(&ran.out))
}

fn between(samples: &[f32], from_seconds: f64, to_seconds: f64) -> &[f32] {
    &samples[(from_seconds * RATE_HZ) as usize..(to_seconds * RATE_HZ) as usize]
}

#[track_caller]
fn assert_pitch(samples: &[f32], hz: f64) {
    let heard = pitch(samples, RATE_HZ);
    assert!(cents(heard, hz).abs() < 1.0, "{heard} Hz, not {hz}");
}

#[test]
fn a_show_of_version_1_plays_as_its_files_say() {
    let (channels, trace) = perform(&Folder::of_version(1));
    let line = |port: &str, seconds: f64| {
        let is_past = |it: &&Value| it["port"] == port && it["time"].as_f64() <= Some(seconds);
        trace.iter().rfind(is_past).unwrap()
    };

    // The model's second strike point rings only its second mode, and A4 is twice its root.
    let struck = between(&channels[0], 0.4, 1.0);
    assert_pitch(struck, 1220.0);
    assert!(amplitude(struck, RATE_HZ, 440.0) < 1e-3 * amplitude(struck, RATE_HZ, 1220.0));
    for (from, hz) in [(0.5, 300.0), (1.6, 600.0), (2.6, 700.0)] {
        assert_pitch(between(&channels[1], from, from + 0.35), hz);
    }
    for (port, seconds, expected) in [
        ("knob.gain", 1.0, 4.0),
        ("bar.gain", 1.0, 0.7),
        ("bar.brightness", 1.9, 0.5),
        ("bar.brightness", 2.1, 0.25),
        ("learned.hz", 0.3, 200.0),
        ("learned.hz", 1.0, 800.0),
        ("roamed.hz", 1.0, 1900.0),
        ("sweep.out", 1.0, 1.5),
        ("engine.tempo", 2.0, 90.0),
        ("engine.tempo", 2.4, 128.0),
    ] {
        let value = line(port, seconds)["value"].as_f64().unwrap();
        assert!((value / expected - 1.0).abs() < 0.02, "{port} is {value} at {seconds} s");
    }
    assert!(onsets(&trace, "count.notes").iter().map(|it| it.1).eq([60, 64, 64]));
    let sung = trace.iter().filter(|it| it["port"] == "lyrics.syllables");
    assert!(sung.map(|it| &it["value"]["text"]).eq(["か", "ね"].map(Value::from).iter()));

    // The clip's beats are four frames long, and its arm is highest on the second. It is turned
    // a quarter to the left, so that arm points away from the audience.
    let [low, high] = [0.0, 2.0 / 3.0].map(|seconds| Body::of(line("deck.pose", seconds + 0.01)));
    let reach = |body: &Body| (body["leftHand"] - body["leftUpperArm"]).normalize();
    assert!(reach(&low).y < -0.8 && reach(&high).y > 0.8 && reach(&high).z < -0.4);
    let yaw = |seconds| line("face.face", seconds)["value"]["head"][0].as_f64().unwrap();
    assert!((yaw(2.005) - yaw(1.005) - 6.0).abs() < 0.01);
}

#[test]
fn a_set_list_of_version_1_moves_on_at_its_bar() {
    let folder = Folder::of_version(1);
    folder.run("render set.ron -o out.wav --seconds 3 --rate 44100").ok();
    let right = &folder.wav("out.wav").1[1];
    assert_pitch(between(right, 1.5, 1.95), 300.0);
    assert_pitch(between(right, 2.15, 2.6), 700.0);
}

#[test]
fn the_show_is_the_same_however_its_files_are_saved() {
    let ways: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        |text| text.replace('\n', "\r").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| encoding_rs::SHIFT_JIS.encode(text.trim_end()).0.into_owned(),
        |text| text.to_uppercase().replace('\n', " \t\n").into_bytes(),
    ];
    let expected = perform(&Folder::of_version(1));
    for (way, save) in ways.iter().enumerate() {
        let folder = Folder::of_version(1);
        for name in TEXTS {
            folder.write(name, save(&folder.read(name)));
        }
        assert!(perform(&folder) == expected, "way {way}");
    }
}

/// Ranges may widen, and lists grow at their ends, since order gives defaults and numbers.
fn assert_kept(path: &str, released: &Value, now: &Value) {
    match released {
        Value::Object(fields) => {
            let path = format!("{path} {}", released["name"].as_str().unwrap_or_default());
            for (field, released) in fields {
                let (path, now) = (format!("{path} {field}"), &now[field]);
                match field.as_str() {
                    "min" => assert!(now.as_f64().unwrap() <= released.as_f64().unwrap(), "{path}"),
                    "max" => assert!(now.as_f64().unwrap() >= released.as_f64().unwrap(), "{path}"),
                    "params" | "settings" => assert_all_kept(&path, released, now),
                    _ => assert_kept(&path, released, now),
                }
            }
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, item)| assert_kept(path, item, &now[at]));
        }
        _ => assert_eq!(released, now, "{path}"),
    }
}

fn assert_all_kept(path: &str, released: &Value, now: &Value) {
    for item in released.as_array().unwrap() {
        let same = now.as_array().unwrap().iter().find(|it| it["name"] == item["name"]);
        assert_kept(path, item, same.unwrap_or_else(|| panic!("{path} {} is gone", item["name"])));
    }
}

#[test]
fn every_kind_port_and_parameter_of_version_1_is_still_there() {
    let folder = Folder::of_version(1);
    let now = serde_json::from_str(&folder.run("nodes --json").ok().out).unwrap();
    let released = json_lines(&folder.read("kinds.jsonl"));
    assert!(released.len() > 30);
    assert_all_kept("", &released.into(), &now);
}

#[test]
fn a_program_written_against_the_first_release_gives_the_same_samples() {
    assert_eq!(program_1::perform(), include_str!("../fixtures/program-1/rendered.txt"));
}

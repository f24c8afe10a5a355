//! How soon a file that is past a stated limit is refused, with 2 GB of address space.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use super::workloads::patch;

const MIB: u64 = 1 << 20;
const JOINT: &str = "JOINT a { OFFSET 0 1 0 CHANNELS 1 Xrotation ";

enum Content {
    Bytes(Vec<u8>),
    /// So many zeros, which take no room on the disk.
    Hole(u64),
}

/// The limit, the file's name and content, the node that reads it, and words of the refusal.
type Case = (&'static str, &'static str, Content, &'static str, &'static str);

fn text(text: impl Into<String>) -> Content {
    Content::Bytes(text.into().into_bytes())
}

fn many(count: usize, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect()
}

fn bvh(joints: &str, frames: usize, frame_seconds: f64) -> Content {
    let sample = include_str!("../../tests/fixtures/version-1/sway.bvh").replace("Wing", "LeftArm");
    let skeleton =
        sample.split("MOTION").next().unwrap().replacen("JOINT", &format!("{joints}JOINT"), 1);
    let row = "0 ".repeat(48 + joints.matches("JOINT").count()) + "\n";
    text(format!(
        "{skeleton}MOTION\nFrames: {frames}\nFrame Time: {frame_seconds}\n{}",
        row.repeat(frames)
    ))
}

fn midi(track: &[u8]) -> Content {
    let length = (track.len() as u32).to_be_bytes();
    Content::Bytes([&b"MThd\0\0\0\x06\0\0\0\x01\0\x60MTrk"[..], &length, track].concat())
}

fn patches() -> Vec<Case> {
    let case = |limit, content, words| (limit, "p.ron", content, "", words);
    let nodes = |count, node: &str| text(patch(&many(count, |at| format!("n{at}: {node},")), ""));
    let scenes = many(257, |at| format!("s{at}: {{}},"));
    let steps = |steps: &str| nodes(1, &format!("Sequencer(steps: {steps:?})"));
    vec![
        case("a patch's size", Content::Hole(9 * MIB), "8 MiB"),
        case("its values", text(format!("[{}]", "0,".repeat(2_000_001))), "2000000"),
        case("its brackets", text("[".repeat(8_000_000)), "deeper than 32"),
        case("its nodes", nodes(50_001, "Gain()"), "50000 nodes"),
        case(
            "its wires",
            text(patch("a: Gain(),", &format!("\"{}a\"", "a -> ".repeat(200_001)))),
            "200000 wires",
        ),
        case("its scenes", text(format!("(version: 1, nodes: {{}}, scenes: {{{scenes}}})")), "256"),
        case("its memory, in delays", nodes(100, "Delay(max_seconds: 300)"), "1536 MiB"),
        case(
            "its memory, in voices",
            nodes(49_000, "Modal(voices: 64, model: \"plate\")"),
            "1536 MiB",
        ),
        case("its sub-patches", nodes(1024, "Patch(file: \"empty.ron\")"), "1023"),
        case("a pattern's steps", steps("((x*9999)*9999)*9999"), "65535"),
        case("its groups", steps(&"(".repeat(1_000_000)), "16"),
        case(
            "a set list's patches",
            text(format!("SetList(version: 1, patches: [{}])", "\"empty.ron\",".repeat(257))),
            "256",
        ),
    ]
}

fn named_files() -> Vec<Case> {
    let list = |field: &str, count, item: &str| {
        text(format!("(version: 1, {field}: [{}])", item.repeat(count)))
    };
    let (modal, deck) = ("Modal(model: \"a.ron\")", "DanceDeck(clips: [\"a.bvh\"])");
    let (lyrics, song) = ("Lyrics(file: \"a.txt\")", "MidiFile(file: \"a.mid\")");
    let (gltf, bank) = ("DanceDeck(clips: [\"a.gltf\"])", "Singer(voice: \"./bank\")");
    let controls = many(100_000, |at| format!("\"k{at}\": Knob(\"B0 01\"),"));
    let vast = include_bytes!("../../tests/suite/space/files/vast.sofa");
    vec![
        (
            "a named file's size",
            "a.wav",
            Content::Hole(513 * MIB),
            "AudioFile(file: \"a.wav\")",
            "512 MiB",
        ),
        ("a model's size", "a.ron", Content::Hole(500 * MIB), modal, "32 MiB"),
        ("its modes", "a.ron", list("modes", 300_000, "(hz: 1, t60: 1),"), modal, "4096"),
        (
            "a profile's names",
            "a.ron",
            text(format!("(version: 1, controls: {{{controls}}})")),
            "Controller(profile: \"a.ron\")",
            "200",
        ),
        (
            "examples",
            "a.ron",
            list("examples", 1_000_000, "(),"),
            "Mapping(examples: \"a.ron\")",
            "128",
        ),
        ("their size", "a.ron", Content::Hole(500 * MIB), "Mapping(examples: \"a.ron\")", "8 MiB"),
        (
            "landmarks",
            "a.ron",
            list("landmarks", 1_000_000, "(),"),
            "Landscape(landmarks: \"a.ron\")",
            "64",
        ),
        ("the size of lyrics", "a.txt", Content::Hole(500 * MIB), lyrics, "1 MiB"),
        ("their morae", "a.txt", text("あ ".repeat(250_000)), lyrics, "50000"),
        ("a bank's lines", "bank/oto.ini", text("a.wav=a\n".repeat(1_000_000)), bank, "100000"),
        ("a clip's size", "a.bvh", Content::Hole(257 * MIB), deck, "256 MiB"),
        ("its length", "a.bvh", bvh("", 1_000_000, 0.01), deck, "20 minutes"),
        (
            "its joints",
            "a.bvh",
            bvh(&format!("{JOINT}}} ").repeat(1_000_000), 2, 0.1),
            deck,
            "1024",
        ),
        ("its depth", "a.bvh", bvh(&JOINT.repeat(1_000_000), 2, 0.1), deck, "64"),
        (
            "a glTF's JSON",
            "a.gltf",
            text(format!("{{\"a\": [{}0]}}", "0,".repeat(17_000_000))),
            gltf,
            "32 MiB",
        ),
        (
            "its nodes",
            "a.gltf",
            text(format!(
                "{{\"asset\": {{\"version\": \"2.0\"}}, \"nodes\": [{}{{}}]}}",
                "{},".repeat(400_000)
            )),
            gltf,
            "16384",
        ),
        ("its values", "a.gltf", text(format!("[{}0]", "{},".repeat(10_000_000))), gltf, "1000000"),
        (
            "a MIDI file's events",
            "a.mid",
            midi(&[0, 0x90, 60, 100].repeat(40_000_000)),
            song,
            "4000000",
        ),
        ("its length", "a.mid", midi(&[0xFF, 0xFF, 0xFF, 0x7F, 0x90, 60, 100]), song, "24 hours"),
        (
            "a SOFA file's samples",
            "a.sofa",
            Content::Bytes(vast.into()),
            "Binaural(hrtf: \"a.sofa\")",
            "limit",
        ),
        (
            "a face model's size",
            "a.onnx",
            Content::Hole(500 * MIB),
            "Face(model: \"a.onnx\")",
            "64 MiB",
        ),
        (
            "a picture's size",
            "a.png",
            Content::Hole(500 * MIB),
            "Canvas(pictures: [\"a.png\"])",
            "32 MiB",
        ),
        ("a take's size", "a.take", Content::Hole(257 * MIB), "Gain()", "256 MiB"),
        ("its length", "a.take", text("604801 /engine/panic"), "Gain()", "604800"),
        (
            "its values",
            "a.take",
            text(format!("0 /it/gain {}", "1 ".repeat(20_000_000))),
            "Gain()",
            "1024",
        ),
    ]
}

/// The CPU seconds of the refusal.
fn refuse(folder: &Path, (limit, name, content, node, words): Case) -> f64 {
    fs::create_dir(folder.join("bank")).unwrap();
    for (name, text) in [
        ("p.ron", patch(&format!("it: {node},"), "")),
        ("empty.ron", "(version: 1, nodes: {})".into()),
        ("a.take", String::new()),
    ] {
        fs::write(folder.join(name), text).unwrap();
    }
    match content {
        Content::Bytes(bytes) => fs::write(folder.join(name), bytes).unwrap(),
        Content::Hole(bytes) => File::create(folder.join(name)).unwrap().set_len(bytes).unwrap(),
    }
    let script =
        "ulimit -v 2000000 && exec \"$0\" render p.ron --take a.take --seconds 0 -o out.wav";
    let (mut command, before) = (Command::new("sh"), super::children().0);
    let output = command
        .args(["-c", script, env!("CARGO_BIN_EXE_bunraku")])
        .current_dir(folder)
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains(words), "{limit}: {said:.300}");
    super::children().0 - before
}

pub fn refusals() {
    println!("limits: CPU seconds to refuse a file that is past one");
    for case in patches().into_iter().chain(named_files()) {
        let (limit, folder) = (case.0, tempfile::tempdir().unwrap());
        println!("  {limit:<28}{:.2}", refuse(folder.path(), case));
    }
}

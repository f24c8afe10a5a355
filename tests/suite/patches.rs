//! The patch reader, and what `check` says.

use bunraku_engine::session::{Loaded, Origin};

use crate::support::{Folder, engine, patch, registry};

fn errors(text: &str) -> Vec<String> {
    let origin = Origin::Text { name: "p".into(), text: text.into() };
    let failure = Loaded::new(&registry(), &origin, 48_000, None).err();
    failure.into_iter().flat_map(|it| it.problems).map(|it| it.to_string()).collect()
}

#[test]
fn check_gives_every_error_with_its_place_and_the_nearest_name() {
    let folder = Folder::new();
    folder.write("bad model.ron", "(version: 1, modes: [\n(hz: 440, t60: -1)])");
    folder.write(
        "show.ron",
        r#"Patch(
    version: 1,
    tempi: 120,
    nodes: {
        "鐘": Modal(brightnes: 0.5, model: "bel"),
        "tone": Sien(),
        "wobble": Lfo(shape: Sawe, hz: "fast")
        "engine": Gain(gain: 1e9),
        "beat": Sequencer(steps: "C4 H4"),
        "a": Gain(), "b": Gain(), "A": Noise(),
        "bar": Resonator(model: "bad model.ron"),
        "deck": AudioFile(file: "gone.wav"),
        "out": Output(),
    },
    wires: [
        "tone -> 鐘 -> otu",
        "wobble -> a -> b -> a",
        "beat -> out", "wobble -> 鐘.voices", "wobble -> a.gian",
    ],
)"#,
    );
    let ran = folder.run("check show.ron");
    let expected = [
        ("show.ron:3:5: ", "no field \"tempi\"; did you mean \"tempo\"?"),
        ("show.ron:5:20: ", "did you mean \"brightness\"?"),
        ("show.ron:5:43: ", "did you mean \"bell\"?"),
        ("show.ron:6:17: ", "no node kind \"Sien\"; did you mean \"Sine\"?"),
        ("show.ron:7:30: ", "did you mean \"Saw\"?"),
        ("show.ron:7:40: ", "hz must be a number from 0 to 20000, not the text \"fast\""),
        ("show.ron:7:47: ", "a comma is missing"),
        ("show.ron:8:9: ", "reserved"),
        ("show.ron:8:30: ", "from -1000 to 1000"),
        ("show.ron:9:38: ", "H4"),
        ("show.ron:10:35: ", "on line 10 already"),
        ("show.ron:11:33: ", "bar: this file cannot be used"),
        ("show.ron:12:33: ", "gone.wav: there is no such file"),
        ("show.ron:16:23: ", "did you mean \"out\"?"),
        ("show.ron:17:20: ", "name a parameter, such as a.gain"),
        ("show.ron:17:20: ", "the loop a -> b -> a needs a Delay"),
        ("show.ron:18:18: ", "beat gives events, but out takes audio"),
        ("show.ron:18:37: ", "cannot take a wire"),
        ("show.ron:18:59: ", "did you mean \"gain\"?"),
        ("bad model.ron:2:16: ", "t60"),
    ];
    assert_eq!((ran.code, ran.err.lines().count()), (1, expected.len()), "{}", ran.err);
    for (line, (place, cause)) in ran.err.lines().zip(expected) {
        assert!(
            line.starts_with(place) && line.contains(cause),
            "{line}\nshould be {place}{cause}"
        );
    }
}

#[test]
fn slips_of_syntax_are_explained() {
    for (text, expected) in [
        ("", "p:1:1: the file is empty"),
        ("Patch(nodes: {})", "p:1:1: the field \"version\" is missing; add version: 1"),
        ("Patch(version: 1)", "p:1:1: the field \"nodes\" is missing"),
        ("Patch(version: 2, later: 1)", "p:1:16: version 2 needs a newer Bunraku"),
        (
            "Patch(version: 1, nodes: {\n\"a\": Sine(hz: 1},)",
            "p:2:16: expected ) to close the ( on line 2",
        ),
        ("Patch(version: 1, nodes: {", "p:1:26: this { is never closed"),
        (
            "Patch(version: 1, nodes: {\"a: Sine(),\n\"b\": Sine()})",
            "p:1:27: this text has no closing quote",
        ),
        ("Patch(version: 1, nodes: {“a”: Sine()})", "p:1:27: text needs straight double quotes"),
        ("Patch(version: 1, nodes: {a: Sine(gain: 0,5)})", "p:1:43: this value needs a name"),
        ("Patch(version: 1, nodes: {a: Sine(hz 440)})", "p:1:37: a colon is missing"),
        ("Patch(version: 1, nodes: {a: Sine(hz: NaN)})", "p:1:39: hz must be a number"),
        ("Patch(version: 1, nodes: {a: Modal(model: \"C:\\my.ron\")})", "p:1:46: unknown escape"),
    ] {
        let errors = errors(text);
        assert!(errors.len() == 1 && errors[0].starts_with(expected), "{text}: {errors:?}");
    }
}

/// A large patch is surveyed before it is built, and each source must not be charged the shared set.
#[test]
fn a_large_patch_that_fits_is_built_whole() {
    let sources: String = (0..3000).map(|node| format!("b{node}: Binaural(),")).collect();
    let nodes =
        format!("a: Delay(max_seconds: 300), b: Delay(max_seconds: 300), {sources} tone: Sine()");
    let sound = engine(&nodes, "tone -> b2999 -> out").render(512);
    assert!(sound.iter().any(|frame| frame[0].abs() > 0.01));
}

#[test]
fn input_past_the_limits_is_refused() {
    let nested = format!("Patch(version: 1, nodes: {}", "[".repeat(1_000_000));
    assert!(errors(&nested)[0].contains("nest deeper than 32"));
    let many: String = (0..50_001).map(|node| format!("g{node}: Gain(),")).collect();
    assert!(errors(&patch(&many, ""))[0].contains("at most 50000 nodes"));
    assert!(
        errors(&patch("a: Gain()", &"a -> ".repeat(200_001)))[0].contains("at most 200000 wires")
    );
    let hungry: String =
        (0..100).map(|node| format!("d{node}: Delay(max_seconds: 300),")).collect();
    assert!(errors(&patch(&hungry, ""))[0].contains("more than 1536 MiB"));
    let wrong = errors(&patch(&many[..many.find("g5000:").unwrap()].replace("Gain", "Gian"), ""));
    assert_eq!((wrong.len(), &*wrong[200]), (201, "p: 4800 more errors are not shown"));

    let folder = Folder::new();
    folder.write("big.ron", " ".repeat(9 << 20));
    folder.run("check big.ron").fails_with("big.ron: is larger than the limit of 8 MiB");
}

#[test]
fn a_patch_sounds_the_same_however_it_is_saved_or_spelt() {
    let plain = "// 鐘の音\nPatch(version: 1, nodes: {\n\"鐘\": Modal(model: \"bar\", gain: 1), \"beat\": Sequencer(),\n\"out\": Output() },\nwires: [\"beat -> 鐘 -> out\"])\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let shift_jis = plain.split('鐘').map(|it| it.replace("の音", "")).map(String::into_bytes);
    let variants = [
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into_bytes(),
        utf16(&format!("\u{feff}{plain}")),
        shift_jis.collect::<Vec<_>>().join(&b"\x8f\xe0"[..]),
        plain.to_uppercase().into_bytes(),
        plain.to_lowercase().replace("gain: 1", "gain: Some(1.0), voices: None").into_bytes(),
        format!(
            "#![enable(implicit_some)]\n{}",
            plain.replace("Patch", "").replace("Output()", "Output")
        )
        .into_bytes(),
        plain
            .replace(
                "beat -> 鐘 -> out\"",
                "beat.notes->鐘.notes\", r#\"鐘.out -> out.in\"#, \"鐘 -> out\"",
            )
            .into_bytes(),
    ];
    let folder = Folder::new();
    let render = |bytes: &[u8]| {
        folder.write("p.ron", bytes).run("render p.ron -o out.wav --seconds 0.5").ok();
        folder.left("out.wav")
    };
    let expected = render(plain.as_bytes());
    assert!(expected.iter().any(|sample| sample.abs() > 0.05));
    for (index, variant) in variants.iter().enumerate() {
        assert!(render(variant) == expected, "variant {index}");
    }
}

#[test]
fn a_users_text_cannot_drive_the_terminal() {
    let folder = Folder::new();
    folder.write("p.ron", patch("a: Modal(model: \"\\u{1b}]0;x\\u{7}.ron\")", "\u{1b}[2J -> out"));
    let ran = folder.run("check p.ron");
    assert_eq!(ran.err.lines().count(), 2);
    assert!(ran.err.contains("\\u{1b}[2J") && !ran.err.contains(['\x1b', '\x07']), "{}", ran.err);
}

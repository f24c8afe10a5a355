//! What the face does with a voice, and with the performer's knobs.

use bunraku_engine::log::Log;
use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin, Session, SessionOptions};

use super::*;
use crate::dance::{mean, most};
use crate::support::measure::{peak, rms};
use crate::support::{Folder, Listen, RATE, json_lines, patch, registry, watching};

/// Sings each mora for 0.4 s, from 0.5 s on. The face is wired as `wires` says.
fn sing(words: &str, vowels: &str, singer: &str, face: &str, wires: &str) -> (Vec<f32>, Vec<Look>) {
    let folder = Folder::new();
    let file = folder.write("words.txt", words).path("words.txt");
    let nodes = format!(
        "words: Lyrics(file: {file:?}), singer: Singer({singer}), mic: Gain(), face: Face({face})"
    );
    let mut engine = watching(
        &nodes,
        &format!("words -> singer -> out; singer -> mic; {wires}"),
        &["face.face"],
    );
    engine.play("0.501 /words/notes 62 0.8");
    for (at, vowel) in vowels.chars().enumerate() {
        let (start, key) =
            (0.5 + 0.4 * at as f64, [36, 38, 40, 41, 43][VOWELS.find(vowel).unwrap()]);
        engine.play(&format!(
            "{start} /words/notes {key} 0.8\n{} /words/notes {key} 0",
            start + 0.399
        ));
    }
    let end = 0.5 + 0.4 * vowels.len() as f64;
    engine.play(&format!("{end} /words/notes 62 0"));
    (engine.hear(end + 1.0), Look::all(engine.trace()))
}

fn read_lips(looks: &[Look], count: usize) -> String {
    (0..count).map(|it| looks[30 + 24 * it + 22].vowel()).collect()
}

/// When the jaw is half as open as it gets, in seconds.
fn opening(looks: &[Look]) -> f64 {
    let half = most(looks.iter().map(|it| it.of("jawOpen"))) / 2.0;
    let at = looks.iter().position(|it| it.of("jawOpen") > half).unwrap();
    let [before, after] = [at - 1, at].map(|it| looks[it].of("jawOpen"));
    (at as f64 - (after - half) / (after - before)) / 60.0
}

/// When the sound is half as loud as it gets.
fn onset(sound: &[f32]) -> f64 {
    let levels = Vec::from_iter(sound.windows(RATE / 147).step_by(RATE / 1000).map(rms));
    levels.iter().position(|it| *it > most(levels.iter().copied()) / 2.0).unwrap() as f64 / 1000.0
        + 0.5 / 147.0
}

#[test]
fn syllables_shape_the_mouth_and_the_lips_close_on_m_b_and_p() {
    let (_, looks) =
        sing("あいうえおあまあばあぱあかあは", "aiueoaaaaaaaaaa", "", "", "words -> face");
    assert_eq!(read_lips(&looks, 5), "aiueo");
    for (mora, closes) in [(6, true), (8, true), (10, true), (12, false), (14, false)] {
        let gap = |it: &Look| it.of("jawOpen") - it.of("mouthClose");
        let narrowest = looks[30 + 24 * mora..][..8].iter().map(gap).fold(1.0, f64::min);
        assert!(if closes { narrowest < 0.01 } else { narrowest > 0.3 }, "{mora}: {narrowest}");
        assert!(looks[30 + 24 * mora + 12].of("jawOpen") > 0.5);
    }
    // From one vowel to the next it takes several frames.
    let steps =
        looks[40..140].windows(2).map(|it| (it[0].of("jawOpen") - it[1].of("jawOpen")).abs());
    assert!(most(steps) < 0.25);
    assert!(looks[..30].iter().chain(looks.last()).all(|it| it.mouth() == 0.0));
}

#[test]
fn the_mouth_keeps_the_singers_time() {
    for (singer, face, voice) in
        [("", "", "singer"), ("delay: 0.2", "", "singer"), ("delay: 0.12", "delay: 0.12", "mic")]
    {
        let (sound, looks) =
            sing("あ", "a", singer, face, &format!("words -> face; {voice} -> face"));
        let late = opening(&looks) - onset(&sound);
        assert!(late.abs() < 0.02, "{singer}: {late}");
    }
}

#[test]
fn with_no_syllables_the_mouth_is_heard_within_50_ms() {
    for voice in ["alto", "tenor", "soprano"] {
        let (sound, looks) =
            sing("あいうえお", "aiueo", &format!("voice: {voice:?}"), "", "mic -> face");
        let late = opening(&looks[..54]) - onset(&sound[..RATE * 9 / 10]);
        println!("{voice}: {:.0} ms", 1000.0 * late);
        assert_eq!(read_lips(&looks, 5), "aiueo", "{voice}");
        assert!(
            late < 0.05 && looks[..30].iter().chain(looks.last()).all(|it| it.mouth() == 0.0),
            "{late}"
        );
    }
}

#[test]
fn the_built_in_model_lifts_its_head_with_the_pitch_and_sways_with_the_bar() {
    let nodes = "tune: Sequencer(beats: 1, gate: 1, steps: \"C4 D4 A4 G4 D4 C4 B4\"), singer: Singer(), face: Face(life: 0)";
    let mut engine = watching(nodes, "tune -> singer -> face; tune -> face", &["face.face"]);
    engine.hear(16.0);
    let looks = Look::all(engine.trace()).split_off(120);
    let keys =
        Vec::from_iter((110..950).map(|it| [0.0, 2.0, 9.0, 7.0, 2.0, 0.0, 11.0][it / 30 % 7]));
    let bars =
        Vec::from_iter((120..960).map(|it| (std::f64::consts::TAU * f64::from(it) / 120.0).sin()));
    let [yaws, pitches] = [0, 1].map(|axis| Vec::from_iter(looks.iter().map(|it| it.head(axis))));
    let brows = Vec::from_iter(looks.iter().map(|it| it.of("browInnerUp")));
    let found =
        [correlation(&pitches, &keys), correlation(&brows, &keys), correlation(&yaws, &bars)];
    assert!(found.iter().all(|it| *it > 0.5), "{found:?}");
}

#[test]
fn knobs_are_laid_over_the_model() {
    let mut engine = watching("face: Face(intensity: 0, life: 0, blinks: 0)", "", &["face.face"]);
    let mut after = |take: &str| {
        engine.play(take);
        engine.hear(0.3);
        Look::all(engine.trace()).pop().unwrap()
    };
    let still = after("");
    assert!(
        still.0["weights"].as_object().unwrap().values().all(|it| it == 0.0)
            && still.0["weights"].as_object().unwrap().len() == 52
    );
    let turned = after(
        "0 /face/yaw 30\n0 /face/pitch -10\n0 /face/roll 5\n0 /face/gaze_x 0.5\n0 /face/gaze_y -1",
    );
    assert_eq!([0, 1, 2].map(|it| turned.head(it)), [30.0, -10.0, 5.0]);
    assert_eq!(
        ["eyeLookOutRight", "eyeLookInLeft", "eyeLookOutLeft", "eyeLookDownLeft"]
            .map(|it| turned.of(it)),
        [0.5, 0.5, 0.0, 1.0]
    );
    for (take, shown, gone) in [
        ("0 /face/emotion 1", "mouthSmileLeft", "mouthFrownLeft"),
        ("0 /face/emotion -1", "browInnerUp", "mouthSmileLeft"),
        ("0 /face/emotion 0\n0 /face/anger 1", "browDownRight", "browInnerUp"),
    ] {
        let look = after(take);
        assert!(look.of(shown) > 0.5 && look.of(gone) == 0.0, "{take}");
    }
}

#[test]
fn in_silence_it_blinks_unevenly_and_breathes() {
    let mut engine = Offline::watching(
        &registry(),
        &patch("face: Face(intensity: 0)", ""),
        8000,
        &["face.face"],
    );
    engine.hear(90.0);
    let looks = Look::all(engine.trace());
    let blinks = Vec::from_iter((1..looks.len()).filter(|&it| {
        looks[it].of("eyeBlinkLeft") == 1.0 && looks[it - 1].of("eyeBlinkLeft") < 1.0
    }));
    let gaps = Vec::from_iter(blinks.windows(2).map(|it| (it[1] - it[0]) as f64 / 60.0));
    assert!(
        (16..34).contains(&blinks.len())
            && most(gaps.iter().copied()) > 1.5 * mean(gaps.iter().copied()),
        "{gaps:?}"
    );
    assert!(
        blinks.iter().all(|it| looks.get(it + 15).is_none_or(|it| it.of("eyeBlinkRight") < 0.3))
    );
    let breaths = looks.windows(2).filter(|it| it[0].head(1) < 0.9 && it[1].head(1) >= 0.9).count();
    assert!((18..26).contains(&breaths) && looks.iter().all(|it| it.mouth() == 0.0), "{breaths}");
}

/// Nothing here gives the workers a turn.
#[test]
fn a_worker_that_never_comes_holds_the_face_and_not_the_sound() {
    let text =
        patch("tone: Sine(gain: 0.5), face: Face(life: 0, blinks: 0)", "tone -> out; tone -> face");
    let loaded =
        Loaded::new(&registry(), &Origin::Text { name: "p".into(), text }, 48_000, None).unwrap();
    let options = SessionOptions { watch: vec!["face.face".into()], ..Default::default() };
    let ((mut session, mut engine), mut out) =
        (Session::start(loaded, &options, Log::new().0).unwrap(), vec![0.0; RATE]);
    assert_no_alloc::reset_violation_count();
    assert_no_alloc::assert_no_alloc(|| engine.fill(&mut out, 1, |_| {}));
    session.poll();
    let looks = Look::all(json_lines(&session.take_trace()));
    assert!(looks.len() == 60 && looks.iter().all(|it| *it == looks[0]));
    assert!(
        peak(&out[RATE - 200..]) > 0.49
            && session.faults() == 0
            && assert_no_alloc::violation_count() == 0
    );
}

#[test]
fn a_render_repeats_exactly() {
    let folder = Folder::new();
    folder.write("p.ron", include_str!("../../../patches/nodes/face.ron"));
    let [first, second] =
        [(); 2].map(|()| folder.run("render p.ron --seconds 3 --watch face.face").ok().out);
    assert!(first == second && most(Look::all(json_lines(&first)).iter().map(Look::mouth)) > 0.4);
}

#[cfg(unix)]
#[test]
fn vmc_carries_arkits_names_the_presets_and_the_turn_of_the_head() {
    use crate::support::process::Running;
    let folder = Folder::new();
    let (dump, port) = crate::support::osc::oscdump(&folder);
    let nodes = format!(
        "line: Sequencer(steps: \"C4 _*999\"), singer: Singer(vowel: O), face: Face(intensity: 0, life: 0, yaw: 50, emotion: 0.5), \
         vmc: VmcOut(to: \"127.0.0.1:{port}\")"
    );
    folder.write("p.ron", patch(&nodes, "line -> singer -> face -> vmc"));
    let _run = Running::start(&folder, "bunraku", "run p.ron --host none");
    dump.says("/VMC/Ext/Blend/Apply", 60);
    let output = dump.output();
    let is_whole = |frame: &&str| {
        frame.matches("/VMC/Ext/Blend/Val sf").count() == 62
            && frame.matches("/Bone/Pos").count() == 4
    };
    let frame = output.rsplit("/VMC/Ext/Blend/Apply").skip(1).find(is_whole).unwrap();
    let numbers = |name: &str| {
        Vec::from_iter(
            frame
                .split(&format!("\"{name}\" "))
                .nth(1)
                .unwrap()
                .lines()
                .next()
                .unwrap()
                .split(' ')
                .map(|it| it.parse::<f64>().unwrap()),
        )
    };
    assert!(
        numbers("O")[0] > 0.5
            && numbers("mouthFunnel")[0] > 0.3
            && numbers("A")[0] < 0.2
            && numbers("Joy") == [0.5],
        "{frame}"
    );
    // In Unity a positive turn about Y is to the right.
    let yaw = ["Neck", "Head"].map(|bone| 2.0 * numbers(bone)[4].asin().to_degrees());
    assert!((yaw[0] + yaw[1] - 50.0).abs() < 0.2, "{yaw:?}");
}

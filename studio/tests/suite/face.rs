//! `bunraku-studio face`, from the outside.

use std::fs;
use std::time::Instant;

use bunraku_formats::audio::read_loudest;
use bunraku_nodes::face::Network;

use crate::sounds::wav;
use crate::{Folder, STUDIO, corpus};

impl Folder {
    #[track_caller]
    fn face(&self, code: i32, args: &str) -> String {
        self.expect(code, STUDIO, &format!("face {args}"))
    }
}

/// The errors of the shapes and of the head in a row of a table.
fn row(table: &str, name: &str) -> [f64; 2] {
    let line = table
        .lines()
        .find_map(|it| it.strip_prefix(name).filter(|it| it.starts_with(' ')))
        .unwrap();
    let mut numbers =
        line.split_whitespace().filter_map(|it| it.trim_end_matches('°').parse().ok());
    [(); 2].map(|()| numbers.next().unwrap())
}

#[test]
fn takes_as_the_app_leaves_them_train_a_model_that_beats_the_mean_face() {
    let folder = Folder::new();
    folder.face(0, "generate made --songs 1 --performer 3");
    assert!(folder.face(1, "generate made --songs 1 --performer 3").contains("exists already"));
    // Ten seconds from the fourth, at 30 frames a second with a gap, under the app's names.
    let text = folder.text("made/performer-3-song-1.csv");
    let kept = text.lines().enumerate().filter(|(at, _)| {
        *at == 0 || ((241..841).contains(at) && at % 2 == 1 && !(500..530).contains(at))
    });
    folder.write(
        "takes/歌 1/Slate_1_iPhone_cal.CSV",
        String::from_iter(kept.map(|it| format!("{}\r\n", it.1))),
    );
    folder.write("takes/歌 1/Slate_1_iPhone_raw.csv", "x").write("takes/歌 1/frame_log.csv", "x");
    assert!(folder.face(1, "train takes -o me.onnx").contains("holds no take"));
    let voice = read_loudest(&folder.path("made/performer-3-song-1.wav"), 24_000).unwrap();
    folder.write("takes/歌 1/voice.wav", wav(&voice[..16 * 24_000], 24_000));
    folder.write("takes/歌 1/tune.mid", folder.bytes("made/performer-3-song-1.mid"));

    let told = folder.face(0, "train takes -o me.onnx --audio-offset -4 --epochs 2");
    assert!(
        told.contains("285 frames in 10.0 s; 16.0 s of audio, 10.0 s in common; with MIDI")
            && told.contains("epoch   2"),
        "{told}"
    );
    assert!(Network::read(&folder.bytes("me.onnx")).is_ok());
    let [aligned, late] = [-4.0, -4.7]
        .map(|it| folder.face(0, &format!("eval takes --audio-offset {it} --model me.onnx")));
    let (own, mean) = (row(&aligned, "me.onnx"), row(&aligned, "the mean face"));
    assert!(
        own[0] < mean[0] && own[1] < mean[1] && own[1] < row(&late, "me.onnx")[1],
        "{aligned}{late}"
    );

    for (args, cause) in [
        ("train takes -o me.onnx --audio-offset 8", "under 5 s"),
        ("train takes -o takes.wav", "must end in .onnx"),
        ("train takes -o nowhere/me.onnx", "its folder does not exist"),
        ("train nowhere -o me.onnx", "there is no such folder"),
        ("eval takes --train-seconds 20", "under a second is left"),
    ] {
        let told = folder.face(1, args);
        assert!(told.contains(cause), "{told}");
    }
}

#[test]
fn too_many_hours_are_refused_before_any_audio_is_read() {
    let (folder, names) = (Folder::new(), bunraku_formats::face::SHAPES);
    let rest = ",0".repeat(names.len());
    let take = format!("Timecode,{}\n00:00:00:00{rest}\n00:50:00:00{rest}\n", names.join(","));
    for name in 1..=4 {
        folder.write(&format!("takes/{name}.csv"), &take).write(&format!("takes/{name}.wav"), "");
    }
    assert!(folder.face(1, "train takes -o me.onnx").contains("the limit of 3 hours"));
}

#[test]
#[ignore = "trains four models, and needs the corpus"]
fn figures_face_ablation() {
    let folder = Folder::new();
    for name in ["testset.csv", "testset.wav"] {
        folder.write(
            &format!("takes/{name}"),
            fs::read(corpus().join("face/livelink").join(name)).unwrap(),
        );
    }
    let table = folder.face(0, "eval takes --train-seconds 15");
    println!("{table}");
    assert!(
        ["voice", "voice and song", "voice, song and mouth, without NMF"]
            .iter()
            .all(|it| row(&table, it)[0] > 0.0)
    );
}

#[test]
#[ignore = "trains two models"]
fn figures_face_performers() {
    let folder = Folder::new();
    for performer in [1, 2] {
        folder.face(0, &format!("generate seen{performer} --performer {performer} --songs 4"));
        folder.face(
            0,
            &format!("generate unseen{performer} --performer {performer} --songs 1 --from 50"),
        );
        let started = Instant::now();
        folder.face(0, &format!("train seen{performer} -o {performer}.onnx"));
        println!("four minutes of takes trained in {:.0?}", started.elapsed());
    }
    for [own, other] in [[1, 2], [2, 1]] {
        let table = folder.face(0, &format!("eval unseen{own} --model 1.onnx --model 2.onnx"));
        println!("{table}");
        let [own, other] = [own, other].map(|it| row(&table, &format!("{it}.onnx")));
        assert!(own[0] < 0.9 * other[0]);
    }
}

//! The names and formats of what is recorded and rendered.

use crate::support::{Folder, patch, ran};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("p.ron", patch("tone: Sine(), hiss: Noise()", "tone -> out; hiss -> out"));
    folder
}

#[test]
fn a_recording_whose_name_is_taken_gets_the_next_number() {
    let (folder, args) =
        (folder(), "run p.ron --host none --seconds 0.1 --record a.take --record-audio a.wav");
    folder.run(args).ok();
    let first = folder.left("a.wav");
    assert!(
        folder
            .run(args)
            .ok()
            .err
            .contains("a.take exists already, so this is recorded as a-2.take")
    );
    assert!(folder.run(args).ok().out.contains("wrote a-3.wav"));
    assert!(
        folder.left("a.wav") == first
            && folder.read("a-3.take").contains("a-3.take.files/patch-1.ron")
    );
}

#[test]
fn a_start_that_fails_leaves_nothing() {
    let folder = folder();
    for more in
        ["--record-audio no/such.wav", "--record-audio a.wav --watch tone.hz --trace no/such"]
    {
        folder
            .run(&format!("run p.ron --host none --record a.take {more}"))
            .fails_with("its folder does not exist");
        assert!(["a.take", "a.take.files", "a.wav"].iter().all(|it| !folder.path(it).exists()));
    }
}

#[test]
fn a_render_keeps_a_live_recording_and_replaces_a_render() {
    let folder = folder();
    folder.run("run p.ron --host none --seconds 0.3 --record-audio friday.wav").ok();
    let (live, render) = (folder.left("friday.wav"), "render p.ron -o friday.wav --seconds 0.01");
    assert!(
        folder
            .run(render)
            .ok()
            .err
            .contains("friday.wav was a live recording, and is kept as friday-2.wav")
    );
    assert_eq!(folder.run(render).ok().err, "");
    assert!(folder.left("friday-2.wav") == live && folder.left("friday.wav").len() == 480);
    assert!(!folder.path("friday-3.wav").exists());
}

#[test]
fn flac_is_flac_and_any_other_name_is_wav_with_a_warning() {
    let folder = folder();
    assert!(
        folder
            .run("render p.ron -o x.mp4 --seconds 1")
            .ok()
            .err
            .contains("x.mp4: this will be a WAV file")
    );
    assert_eq!(folder.run("render p.ron -o x.FLAC --seconds 1").ok().err, "");
    ran(folder.command("sox", "-t flac x.FLAC -e float -b 32 back.wav")).ok();
    let (exact, back) = (folder.wav("x.mp4").1.concat(), folder.wav("back.wav").1.concat());
    assert!(
        exact.len() == back.len()
            && exact.iter().zip(back).all(|(a, b)| (a - b).abs() <= 2f32.powi(-24))
    );
    assert!(
        folder
            .run("render p.ron -o x.flac --seconds 1 --rate 384000 --channels 8")
            .ok()
            .err
            .is_empty()
    );
}

#[test]
fn a_take_that_is_cut_anywhere_in_its_last_line_plays_up_to_there() {
    let (folder, whole) = (folder(), "# bunraku take 1\n0.1000000 /tone/hz 300\n");
    let last = "0.2000000 /engine/scene \"サビ\"".as_bytes();
    let cuts = [2, 9, 15, 24, 26, 28].map(|it| &last[..it]);
    for cut in cuts.into_iter().chain([&b"0.2000000 /tone/hz 88"[..], &[0; 100]]) {
        let ran = folder
            .write("t", [whole.as_bytes(), cut].concat())
            .run("render p.ron --take t --watch tone.hz --seconds 1")
            .ok();
        assert!(
            ran.err.contains("t:3:1: the take ends in half a line")
                && ran.out.ends_with("300.0}\n"),
            "{}",
            ran.err
        );
    }
    let typed = folder
        .write("t", format!("{whole}0.2 /tone/hz 88"))
        .run("render p.ron --take t --watch tone.hz --seconds 1")
        .ok();
    assert!(typed.err.is_empty() && typed.out.ends_with("88.0}\n"));
}

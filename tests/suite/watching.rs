//! A live show and the files that it watches.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::support::process::Running;
use crate::support::{Folder, patch};

const DECK: &str = r#"deck: DanceDeck(clips: ["dances/"]), tone: Sine()"#;

fn folder() -> Folder {
    let folder = Folder::of_version(1);
    fs::create_dir(folder.path("dances")).unwrap();
    folder.write("dances/a.bvh", folder.read("sway.bvh").replace("Wing", "LeftArm"));
    folder.write("p.ron", patch(DECK, "tone -> out"));
    folder
}

#[test]
fn recording_into_a_watched_folder_reloads_nothing_and_keeps_the_next_piece() {
    let folder = folder();
    folder.write("set.ron", r#"SetList(version: 1, patches: [(file: "p.ron", bars: 1), "p.ron"])"#);
    let args = "--host none --seconds 3 --record dances/t --record-audio dances/a.wav --watch tone.hz --trace dances/trace";
    let ran = folder.run(&format!("run set.ron {args}")).ok();
    assert!(!ran.out.contains("reloaded") && ran.out.contains("now playing 2"), "{}", ran.out);
    // Each load leaves a copy.
    assert!(!folder.path("dances/t.files/patch-3.ron").exists());
}

#[test]
fn saves_are_seen_through_links_renames_and_new_folders() {
    let folder = folder();
    fs::create_dir(folder.path("elsewhere")).unwrap();
    fs::rename(folder.path("p.ron"), folder.path("elsewhere/real.ron")).unwrap();
    std::os::unix::fs::symlink("elsewhere/real.ron", folder.path("p.ron")).unwrap();
    let run = Running::start(&folder, "bunraku", "run p.ron --host none");
    run.says("keeping time", 1);
    folder.write("elsewhere/.new", patch(&DECK.replace("Sine()", "Sine(hz: 300)"), "tone -> out"));
    fs::rename(folder.path("elsewhere/.new"), folder.path("elsewhere/real.ron")).unwrap();
    run.says("1 value changed", 1);
    fs::create_dir(folder.path("dances/more")).unwrap();
    run.says("reloaded", 2);
    folder.write("dances/more/b.bvh", folder.read("dances/a.bvh"));
    run.says("1 node built", 1);
    folder.write("p.ron", patch(r#"bar: Modal(model: "later/bar.ron")"#, ""));
    run.says("there is no such file", 1);
    fs::create_dir(folder.path("later")).unwrap();
    fs::copy(folder.path("bar.ron"), folder.path("later/bar.ron")).unwrap();
    run.says("2 nodes removed", 1);
    // An editor's hidden files are no change.
    let reloads = run.output().matches("reloaded").count();
    folder.write("later/.bar.ron.swp", "x");
    sleep(Duration::from_millis(700));
    assert_eq!(run.output().matches("reloaded").count(), reloads);
}

#[test]
#[cfg(target_os = "linux")]
fn a_load_that_does_not_fit_in_memory_is_refused_and_the_show_plays_on() {
    let folder = Folder::new();
    // 900 MiB as floats, each. Two are more than a patch may have, but the second is decoded first.
    let bytes = 225u32 << 20;
    let format: [&[u8]; 4] = [
        b"WAVEfmt \x10\0\0\0\x01\0\x01\0\x80\xbb\0\0\x80\xbb\0\0\x01\0\x08\0data",
        &bytes.to_le_bytes(),
        b"RIFF",
        &(bytes + 36).to_le_bytes(),
    ];
    for name in ["a.wav", "b.wav"] {
        folder.write(name, [format[2], format[3], format[0], format[1]].concat());
        fs::File::options()
            .write(true)
            .open(folder.path(name))
            .unwrap()
            .set_len(u64::from(bytes) + 44)
            .unwrap();
    }
    let mut command =
        folder.write("p.ron", patch("tone: Sine()", "tone -> out")).command("sh", "-c");
    command.args([
        "ulimit -v 2000000 && exec \"$0\" run p.ron --host none",
        env!("CARGO_BIN_EXE_bunraku"),
    ]);
    let run = Running::of(&folder, command, "bunraku");
    run.says("keeping time", 1);
    folder.write("p.ron", patch(r#"a: AudioFile(file: "a.wav"), b: AudioFile(file: "b.wav")"#, ""));
    run.says("the last good one plays on", 1);
    let log = run.output();
    assert!(
        log.contains("does not fit in the memory that is free") && !log.contains("started again"),
        "{log}"
    );
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
}

#[test]
fn an_overload_names_the_costliest_node_and_offers_to_shed_voices() {
    let (folder, keys) =
        (Folder::new(), Vec::from_iter((40..56).map(|it| it.to_string())).join("+"));
    // More than any one core can play.
    let banks = String::from_iter(
        (0..1500).map(|it| format!("b{it}: Fm(voices: 16, pairs: 3, feedback: 0.5), ")),
    );
    let wires = String::from_iter((0..1500).map(|it| format!("chord -> b{it};")));
    folder.write(
        "p.ron",
        patch(&format!(r#"{banks} chord: Sequencer(beats: 64, steps: "{keys}")"#), &wires),
    );
    let run = Running::start(&folder, "bunraku", "run p.ron --host none");
    run.says("V sheds voices", 1);
    assert!(run.output().contains("%: b") && !run.output().contains("hung"), "{}", run.output());
}

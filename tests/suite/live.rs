//! The running binary, with no device: saving files, recording, and signals.

use std::fs;

use nix::sys::signal::Signal;

use crate::support::measure::pitch;
use crate::support::process::{Running, eventually};
use crate::support::{Folder, RATE, json_lines, patch};

fn model(hz: u32) -> String {
    format!("(version: 1, modes: [(hz: {hz}, t60: 0.5)])")
}

fn show(fields: &str) -> String {
    patch(&format!("beat: Sequencer(steps: \"x\"), it: Modal({fields})"), "beat -> it -> out")
}

#[test]
fn saved_files_are_reloaded_and_the_take_keeps_every_version() {
    let folder = Folder::new();
    folder.write("p.ron", show("model: \"m.ron\"")).write("m.ron", model(300));
    let watch = "--watch it.gain --watch beat.notes";
    let run = Running::start(
        &folder,
        "bunraku",
        &format!("run p.ron --host none --record take {watch} --trace live"),
    );
    let let_it_play = || {
        let lines = folder.read("live").lines().count();
        eventually(|| {
            (folder.read("live").lines().count() > lines + 5).then_some(()).ok_or(run.output())
        });
    };
    let_it_play();

    // As editors save: a new file renamed over the old one.
    folder.write("p.ron~", show("model: \"m.ron\", gain: 0.5"));
    fs::rename(folder.path("p.ron~"), folder.path("p.ron")).unwrap();
    run.says("reloaded p.ron: 1 value changed", 1);
    folder.write("m.ron", "(version: 1, modes: [(hz: high, t60: 1)])");
    run.says("m.ron:1:27: ", 1);
    folder.write("p.ron", show("model: \"later.ron\", gain: 0.5"));
    run.says("later.ron: there is no such file", 1);
    folder.write("later.ron", model(700));
    run.says("reloaded p.ron: 1 node built", 1);
    let_it_play();
    assert_eq!(run.end(Signal::SIGTERM), Some(0));

    for gone in ["m.ron", "later.ron"] {
        fs::remove_file(folder.path(gone)).unwrap();
    }
    assert!(folder.read("take").starts_with("# bunraku take 1\n# rate 48000\n"));
    folder.run(&format!("render p.ron --take take -o out.wav {watch} --trace again")).ok();
    assert_eq!(json_lines(&folder.read("again")), json_lines(&folder.read("live")));
    let heard = folder.left("out.wav");
    assert!((pitch(&heard[..RATE / 2], 48e3) - 300.0).abs() < 8.0);
    assert!((pitch(&heard[heard.len() - RATE / 2..], 48e3) - 700.0).abs() < 8.0);
}

#[test]
fn an_interrupted_render_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("p.ron", show("")).write("out.wav", "old");
    let render =
        Running::start(&folder, "bunraku", "render p.ron -o out.wav --seconds 600000 --rate 8000");
    let count = || fs::read_dir(folder.path("")).unwrap().count();
    eventually(|| (count() == 4).then_some(()).ok_or(render.output()));
    assert_eq!(render.end(Signal::SIGINT), Some(1));
    assert_eq!((folder.read("out.wav").as_str(), count()), ("old", 3));
}

/// ALSA's null device takes sound as fast as it is given.
#[test]
#[cfg(target_os = "linux")]
fn a_device_that_does_not_keep_time_cannot_hurry_the_show() {
    let folder = Folder::new();
    folder.write("p.ron", show(""));
    let started = std::time::Instant::now();
    let ran = folder.run("run p.ron --host alsa --device null --seconds 2").ok();
    assert!(started.elapsed().as_secs_f64() >= 2.0);
    assert!(ran.err.contains("it does not keep time"), "{}", ran.err);
}

/// Opening a file that another process has a lease on waits, as it does on a disk that has stalled.
#[cfg(target_os = "linux")]
fn stall<'a>(folder: &'a Folder, name: &str) -> Running<'a> {
    let script = "import fcntl, signal, sys, time
signal.signal(signal.SIGIO, lambda *_: print('asked for', flush=True))
file = open(sys.argv[1], 'r+')
fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
print('leased', flush=True)
time.sleep(600)";
    folder.write("lease.py", script);
    let command = folder.command("python3", &format!("lease.py {name}"));
    let holder = Running::of(folder, command, &format!("lease of {name}"));
    holder.says("leased", 1);
    holder
}

#[test]
#[cfg(target_os = "linux")]
fn a_disk_that_stalls_holds_up_no_transition_and_no_move() {
    use crate::support::osc;

    let folder = Folder::new();
    let nodes = r#"m: Mapping(to: ["tone.hz"], examples: "mine.ron"), tone: Sine(),
        a: DanceDeck(), b: DanceDeck(), mix: DanceMix(within: 1)"#;
    let list = r#"SetList(version: 1, patches: ["one.ron", "two.ron"])"#;
    folder.write("one.ron", patch(nodes, "a -> mix.a; b -> mix.b")).write("two.ron", show(""));
    folder.write("set.ron", list).write("mine.ron", "(version: 1, examples: [])");
    let args = "run set.ron --host none --osc 0 --watch mix.crossfader --trace trace";
    let run = Running::start(&folder, "bunraku", args);
    let socket = osc::connect(&run);
    let press = |address| socket.send(&osc::message(address, &[])).unwrap();

    let holders = ["mine.ron", "set.ron"].map(|it| stall(&folder, it));
    press("/m/add");
    // With -h it does not open the file.
    crate::support::ran(folder.command("touch", "-h set.ron")).ok();
    holders.iter().for_each(|holder| holder.says("asked for", 1));
    press("/mix/transition");
    let has_crossed =
        || crate::support::whole_lines(&folder.read("trace")).iter().any(|it| it["value"] == 1.0);
    eventually(|| has_crossed().then_some(()).ok_or(run.output()));
    press("/engine/next");
    run.says("now playing 2 of 2", 1);
    assert!(!run.output().contains("reloaded the set list"), "the lease has run out");

    drop(holders);
    run.says("reloaded the set list", 1);
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
    assert!(folder.read("mine.ron").contains("tone.hz"));
}

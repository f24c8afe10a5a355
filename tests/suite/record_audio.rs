//! `--record-audio`.

use nix::sys::signal::Signal;

use crate::support::measure::amplitude;
use crate::support::process::{Running, eventually};
use crate::support::{Folder, RATE, patch, ran};

fn chord() -> String {
    patch(
        "low: Sine(hz: 300), high: Sine(hz: 900), cue: Output(channels: [3])",
        "low -> out; high -> cue",
    )
}

#[test]
fn the_file_opens_after_a_kill_and_holds_what_was_played() {
    let folder = Folder::new();
    let args = "run p.ron --host none --record-audio night.wav";
    let run = Running::start(folder.write("p.ron", chord()), "bunraku", args);
    let bytes = || std::fs::metadata(folder.path("night.wav")).map_or(0, |it| it.len() as usize);
    eventually(|| (bytes() > 2 * 12 * RATE).then_some(()).ok_or(run.output()));
    assert_eq!(run.end(Signal::SIGKILL), None);

    let heard = folder.wav("night.wav").1;
    assert!(heard[0].len() > RATE);
    assert_eq!(
        ran(folder.command("soxi", "-s night.wav")).ok().out.trim(),
        heard[0].len().to_string()
    );
    folder
        .run(&format!(
            "render p.ron -o again.wav --channels 3 --seconds {}",
            heard[0].len() as f64 / 48e3
        ))
        .ok();
    assert!(heard == folder.wav("again.wav").1);
    folder
        .run("run p.ron --host none --record-audio p.ron")
        .fails_with("is in use by this command");
    folder
        .run("run p.ron --host none --record-audio no/such.wav")
        .fails_with("its folder does not exist");
}

fn outlasts(folder: &Folder, wrapper: &[&str], script: &str, cause: &str) {
    let mut command = folder.write("p.ron", chord()).command(wrapper[0], "");
    let play =
        "\"$0\" run p.ron --host none --seconds 3 --record-audio disk/a.wav && mv disk/a.wav .";
    command.args(&wrapper[1..]).args(["-c", &format!("mkdir disk && {script} && {play}")]);
    command.arg(env!("CARGO_BIN_EXE_bunraku"));
    let ran = ran(command).ok();
    assert!(ran.err.contains(cause) && ran.err.contains("the show goes on"), "{}", ran.err);
    assert!(ran.out.contains("120.0 BPM"), "{}", ran.out);
    let heard = folder.left("a.wav");
    assert!((4800..2 * RATE).contains(&heard.len()));
    assert!((amplitude(&heard, 48e3, 300.0) - 0.2).abs() < 1e-3);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported_and_the_show_goes_on() {
    let mount = "mount -t tmpfs -o size=500k none disk";
    outlasts(&Folder::new(), &["unshare", "-r", "-m", "sh"], mount, "No space left on device");
}

#[test]
fn so_is_a_limit_on_the_size_of_files() {
    outlasts(&Folder::new(), &["sh"], "ulimit -f 1000", "File too large");
}

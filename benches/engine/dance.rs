//! What a library of dances costs to load and to play.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const CLIPS: usize = 16;

/// Seconds of the clock and of the CPU.
fn timed(folder: &Path, args: &str) -> (f64, f64) {
    let (started, before) = (Instant::now(), super::children().0);
    let mut command = Command::new(env!("CARGO_BIN_EXE_bunraku"));
    let output = command
        .args(args.split(' '))
        .current_dir(folder)
        .env("XDG_CACHE_HOME", folder.join("cache"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (started.elapsed().as_secs_f64(), super::children().0 - before)
}

/// Three minutes of BVH at 120 frames a second, as motion capture comes, with 55 joints.
fn record(folder: &Path, clip: usize) -> u64 {
    let patch = format!(
        "Patch(version: 1, tempo: {}, nodes: {{ a: DanceDeck(sync: true, clip: {}), b: DanceDeck(), \
         mix: DanceMix(auto: true, every: 2) }}, wires: [\"a -> mix.a\", \"b -> mix.b\"])",
        45 + 2 * clip,
        1 + clip % 5
    );
    fs::write(folder.join("make.ron"), patch).unwrap();
    timed(folder, &format!("render make.ron --rate 8000 --seconds 360 --bvh clips/{clip}.bvh"));
    fs::metadata(folder.join(format!("clips/{clip}.bvh"))).unwrap().len()
}

pub fn library() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    fs::create_dir(folder.join("clips")).unwrap();
    let bytes: u64 = (0..CLIPS).map(|clip| record(folder, clip)).sum();
    (0..CLIPS).for_each(|it| {
        fs::write(folder.join(format!("clips/{it}.bvh.ron")), "(version: 1, fps: 120)").unwrap()
    });
    let show = "Patch(version: 1, nodes: { a: DanceDeck(clips: \"clips/\", sync: true), b: DanceDeck(clips: \"clips/\"), \
                mix: DanceMix(auto: true, every: 4) }, wires: [\"a -> mix.a\", \"b -> mix.b\"])";
    fs::write(folder.join("show.ron"), show).unwrap();
    fs::write(folder.join("empty.ron"), "Patch(version: 1, nodes: {})").unwrap();

    println!("dance: {CLIPS} clips of 3 minutes, {} MB of BVH", bytes / 1_000_000);
    let [cold, cached] = [(); 2].map(|()| timed(folder, "check show.ron"));
    println!(
        "  cold {:.2} s ({:.2} s of CPU), cached {:.2} s ({:.2} s of CPU)",
        cold.0, cold.1, cached.0, cached.1
    );
    println!("  {:.0} MB at most", super::children().1);
    let [show, empty] = ["show", "empty"].map(|name| {
        let [long, short] = [300, 0].map(|it| {
            timed(folder, &format!("render {name}.ron --watch engine.tempo --seconds {it}")).1
        });
        (long - short) / 3.0
    });
    println!("  two decks and an automatic mix: {show:.2}% of a core; an empty patch, {empty:.2}%");
}

//! `make bench`: speed and memory, beside the peers when their script is there.
//!
//! A workload is timed as the peers are: the CPU time of the whole `bunraku render` process, best
//! of three, less the best of three near-empty renders.

#[cfg(target_os = "linux")]
mod blocks;
mod dance;
mod face;
#[cfg(target_os = "linux")]
mod follower;
mod friction;
#[cfg(target_os = "linux")]
mod limits;
mod lyrics;
mod mapping;
#[path = "../../tests/suite/support/random.rs"]
mod random;
#[cfg(target_os = "linux")]
mod show;
mod space;
mod workloads;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use serde_json::Value;

use workloads::Workload;

const RATE_HZ: f64 = 48_000.0;
const EMPTY_SECONDS: f64 = 512.0 / RATE_HZ;

fn main() {
    let only: Vec<_> = env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let wanted = |name: &str| only.is_empty() || only.iter().any(|it| it == name);
    // First, because the system keeps only the largest memory of all children so far.
    if wanted("dance") {
        dance::library();
    }
    #[cfg(target_os = "linux")]
    if wanted("show") {
        show::blocks();
        show::live();
    }
    workloads::ALL.iter().filter(|it| wanted(it.name)).for_each(compare);
    if wanted("face") {
        face::inference();
    }
    #[cfg(target_os = "linux")]
    if wanted("follower") {
        follower::costs();
    }
    if wanted("friction") {
        friction::costs();
    }
    #[cfg(target_os = "linux")]
    if wanted("limits") {
        limits::refusals();
    }
    if wanted("lyrics") {
        lyrics::key_press();
    }
    if wanted("mapping") {
        mapping::training();
    }
    if wanted("hrtf") {
        space::hrtf();
    }
    if wanted("reload") {
        reload();
    }
}

fn registry() -> Registry {
    Registry::of(&[bunraku_nodes::KINDS, bunraku_controllers::KINDS].concat())
}

/// The CPU seconds and the most megabytes of all the children that have ended.
#[cfg(unix)]
fn children() -> (f64, f64) {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).unwrap();
    let bytes_per_unit = if cfg!(target_vendor = "apple") { 1.0 } else { 1024.0 };
    let seconds = (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6;
    (seconds, usage.max_rss() as f64 * bytes_per_unit / 1e6)
}

#[cfg(not(unix))]
fn children() -> (f64, f64) {
    panic!("the benchmarks need getrusage")
}

/// Runs the binary and gives its CPU seconds.
fn bunraku(folder: &Path, args: &str) -> f64 {
    let before = children().0;
    let mut command = Command::new(env!("CARGO_BIN_EXE_bunraku"));
    let output =
        command.args(args.split(' ')).current_dir(folder).stdin(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    children().0 - before
}

fn folder_with(workload: &Workload, scale: usize) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let files = (workload.files)(scale);
    for (name, text) in
        [("patch.ron", files.patch), ("model.ron", files.model), ("take", files.take)]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// The same workload a block at a time, from its very first.
#[cfg(target_os = "linux")]
fn slowest_block(workload: &Workload) {
    use bunraku_engine::session::{Loaded, Origin};
    let folder = folder_with(workload, 1);
    let origin = Origin::File(folder.path().join("patch.ron"));
    let loaded = Loaded::new(&registry(), &origin, RATE_HZ as u32, None).unwrap();
    let mut engine = Offline::new(&registry(), loaded, &[]).unwrap();
    engine.play(&fs::read_to_string(folder.path().join("take")).unwrap());
    blocks::report("in real time", &mut engine, 10.0);
}

/// Nanoseconds for each unit and sample.
fn time(workload: &Workload, scale: usize) -> f64 {
    let folder = folder_with(workload, scale);
    let best = |seconds: f64| {
        let args = format!("render patch.ron --take take -o out.wav --seconds {seconds}");
        (0..3).map(|_| bunraku(folder.path(), &args)).fold(f64::MAX, f64::min)
    };
    let seconds = workload.seconds / (scale as f64).sqrt();
    let startup = best(EMPTY_SECONDS);
    let cpu_seconds = best(EMPTY_SECONDS + seconds) - startup;

    let samples =
        hound::WavReader::open(folder.path().join("out.wav")).unwrap().into_samples::<f32>();
    let squares: Vec<_> = samples.map(|sample| f64::from(sample.unwrap()).powi(2)).collect();
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    assert!((rms / workload.rms - 1.0).abs() < 0.15, "{} has an rms of {rms}", workload.name);
    1e9 * cpu_seconds / (seconds * RATE_HZ * (workload.units * scale) as f64)
}

/// Each peer that ran, with its nanoseconds.
fn peers(workload: &str) -> Vec<(String, f64)> {
    let Some(script) = env::var_os("BUNRAKU_PEERS").filter(|path| Path::new(path).exists()) else {
        println!("  the peers' script is not here, so there is nothing to compare with");
        return Vec::new();
    };
    let output = Command::new("python3").arg(script).arg(workload).output().expect("needs python3");
    let rows = String::from_utf8_lossy(&output.stdout).into_owned();
    let timed = rows.lines().filter_map(|line| {
        let row: Value = serde_json::from_str(line).unwrap();
        let (peer, ns) = (row["peer"].as_str()?.to_string(), row["ns_per_unit_sample"].as_f64());
        match ns {
            Some(ns) => println!("  {peer:<24}{ns:.4}"),
            None => println!("  {peer:<24}{}", row.get("not_run").unwrap_or(&row["error"])),
        }
        Some((peer, ns?))
    });
    timed.collect()
}

fn compare(workload: &Workload) {
    println!("{}: ns per {} and sample, {} of them", workload.name, workload.unit, workload.units);
    let fastest = peers(workload.name).into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let (ours, tenfold) = (time(workload, 1), time(workload, 10));
    println!("  {:<24}{ours:.4}", "bunraku");
    println!(
        "  {:<24}{tenfold:.4}  ({:.2} times the cost of each)",
        "ten times as many",
        tenfold / ours
    );
    #[cfg(target_os = "linux")]
    slowest_block(workload);
    if let Some((peer, ns)) = fastest {
        println!("  => {:.2} times as fast as {peer}; {:.2} times its time", ns / ours, ours / ns);
    }
}

/// From the patch's text to the swap being sent, median of nine.
fn reload() {
    let mut engine = Offline::from_text(&registry(), &workloads::thousand_nodes(0, 1000), 48_000);
    let mut median = |what: &str, patch: &dyn Fn(usize) -> String| {
        let mut times: Vec<_> = (1..=9)
            .map(|round| {
                engine.render(4800);
                let (text, started) = (patch(round), Instant::now());
                engine.reload(&text);
                started.elapsed().as_secs_f64() * 1e3
            })
            .collect();
        times.sort_by(f64::total_cmp);
        println!("  {what:<24}{:.1}", times[4]);
    };
    println!("reload: ms for a patch of 1000 nodes");
    median("250 values changed", &|round| workloads::thousand_nodes(0, 1000 + round));
    median("one node replaced", &|round| {
        workloads::thousand_nodes(0, 1000).replacen("Fm(", &format!("Fm(voices: {round}, "), 1)
    });
    median("every node replaced", &|round| workloads::thousand_nodes(round, 1000));
}

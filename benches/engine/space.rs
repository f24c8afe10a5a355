//! Moving binaural sources, as the peers have them: noise that circles the head in four seconds.

use std::fmt::Write;

use super::workloads::{Files, Workload, patch};
use super::{peers, time};

const SOURCES: usize = 64;
/// The one peer whose filters are shorter than 128 taps.
const SHORT_PEER: &str = "stock";

/// The level is that of direct convolution with the built-in set round the horizon.
const fn workload(files: fn(usize) -> Files) -> Workload {
    Workload { name: "hrtf", unit: "source", units: SOURCES, seconds: 20.0, rms: 0.0601, files }
}

fn files(scale: usize, taps: usize, hz: f64) -> Files {
    let (mut nodes, mut wires) = (String::new(), String::new());
    let (count, gain) = (SOURCES * scale, 0.02 / (scale as f64).sqrt());
    for source in 0..count {
        let phase = source as f64 / count as f64;
        let orbit = format!("hz: {hz}, phase: {phase}, shape: Saw, min: 0, max: 360");
        let _ = writeln!(nodes, "\"n{source}\": Noise(gain: {gain}), \"o{source}\": Lfo({orbit}),");
        let _ = writeln!(nodes, "\"b{source}\": Binaural(taps: {taps}),");
        let _ = writeln!(
            wires,
            "\"n{source} -> b{source} -> out\", \"o{source} -> b{source}.azimuth\","
        );
    }
    Files { patch: patch(&nodes, &wires), ..Files::default() }
}

pub fn hrtf() {
    let moving = workload(|scale| files(scale, 128, 0.25));
    println!("hrtf: ns per {} and sample, {SOURCES} of them", moving.unit);
    let mut peers = peers(moving.name);
    peers.retain(|(name, _)| !name.contains(SHORT_PEER));
    let ours = time(&moving, 1);
    for (what, ns) in [
        ("bunraku, 128 taps", ours),
        ("ten times as many", time(&moving, 10)),
        ("standing still", time(&workload(|scale| files(scale, 128, 0.0)), 1)),
        ("whole responses", time(&workload(|scale| files(scale, 0, 0.25)), 1)),
    ] {
        println!("  {what:<24}{ns:.4}");
    }
    #[cfg(target_os = "linux")]
    super::slowest_block(&moving);
    if let Some((peer, ns)) = peers.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)) {
        println!("  => {:.2} times as fast as {peer}, the fastest with 128 taps", ns / ours);
    }
}

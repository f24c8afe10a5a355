//! What a rubbed or struck voice costs, and how long a spike code takes.

use std::path::Path;
use std::time::Instant;

use bunraku_nodes::spikes::Bank;

const SECONDS: f64 = 60.0;

/// The share of a core, and the sound is left in the folder.
fn share(folder: &Path, nodes: &str, wires: &str) -> f64 {
    let patch = format!("(version: 1, nodes: {{ {nodes}, out: Output() }}, wires: [{wires}])");
    std::fs::write(folder.join("p.ron"), patch).unwrap();
    let args = format!("render p.ron -o out.wav --seconds {SECONDS}");
    (0..3).map(|_| super::bunraku(folder, &args)).fold(f64::MAX, f64::min) / SECONDS
}

pub fn costs() {
    println!(
        "friction: % of a core for one voice, less an empty patch; and ms to code 1 s of it in 256 spikes"
    );
    let folder = tempfile::tempdir().unwrap();
    let empty = share(folder.path(), "it: Gain()", r#""it -> out""#);
    let presets = ["glass", "squeak", "creak", "bar"];
    let presets = presets.map(|it| (it, format!("it: Friction(preset: {it})"), ""));
    let others = [
        (
            "gliding",
            r#"it: Friction(), map: Landscape(to: "it", landmarks: "friction"), x: Lfo(min: 0, max: 1)"#,
            r#""x -> map.x""#,
        ),
        (
            "bouncing",
            "it: Impact(gravity: 30), drop: Sequencer(beats: 1, steps: \"x\")",
            r#""drop -> it""#,
        ),
        ("noise, to code only", "it: Noise()", ""),
    ];
    for (name, nodes, wire) in presets.into_iter().chain(others.map(|it| (it.0, it.1.into(), it.2)))
    {
        let percent =
            100.0 * (share(folder.path(), &nodes, &format!(r#""it -> out", {wire}"#)) - empty);
        let reader = hound::WavReader::open(folder.path().join("out.wav")).unwrap();
        let left = reader.into_samples::<f32>().step_by(2).map(Result::unwrap);
        let second = Vec::from_iter(left.skip(48_000).take(48_000));
        let times = (0..3).map(|_| {
            let started = Instant::now();
            assert_eq!(Bank::new(48_000.0).code(&second, 256).len(), 256);
            started.elapsed().as_secs_f64() * 1e3
        });
        println!("  {name:<24}{percent:<8.2}{:.0}", times.fold(f64::MAX, f64::min));
    }
}

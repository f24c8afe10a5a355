//! Recordings to give the studio, and notes to hear its models by.

use std::f64::consts::TAU;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_formats::wav::WavWriter;
use rand::Rng;
use rand::rngs::SmallRng;
use rand_distr::StandardNormal;

/// Frequency, T60 and gain.
pub type Mode = [f64; 3];

/// A strike at 0.2 s, with a phase for each mode as a real one has, over white noise.
pub fn strike(
    modes: &[Mode],
    rate_hz: u32,
    seconds: f64,
    noise: f64,
    random: &mut SmallRng,
) -> Vec<f32> {
    let phases = Vec::from_iter(modes.iter().map(|_| TAU * random.random::<f64>()));
    let sample = |at: usize| {
        let t = at as f64 / f64::from(rate_hz) - 0.2;
        let ring = modes.iter().zip(&phases).map(|([hz, t60, gain], phase)| {
            gain * 1000f64.powf(-t / t60) * (TAU * hz * t + phase).sin()
        });
        (if t < 0.0 { 0.0 } else { ring.sum() } + noise * random.sample::<f64, _>(StandardNormal))
            as f32
    };
    (0..(seconds * f64::from(rate_hz)) as usize).map(sample).collect()
}

pub fn wav(samples: &[f32], rate_hz: u32) -> Vec<u8> {
    let mut writer = WavWriter::new(std::io::Cursor::new(Vec::new()), rate_hz, 1).unwrap();
    writer.write(samples).unwrap();
    writer.finish().unwrap().into_inner()
}

/// A second of a `Modal` with these parameters, after one trigger.
pub fn struck(params: &str) -> Vec<f32> {
    let patch = format!(
        r#"Patch(version: 1, wires: ["hit -> it -> out"], nodes: {{
            hit: Sequencer(beats: 64, steps: "x:1"), it: Modal({params}), out: Output() }})"#
    );
    let mut engine = Offline::from_text(&Registry::of(bunraku_nodes::KINDS), &patch, 48_000);
    engine.render(48_000).iter().map(|it| it[0]).collect()
}

pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|it| f64::from(it * it)).sum()
}

//! The limiter on the master output, against sines whose every sample is known.

use std::f64::consts::TAU;

use bunraku_engine::offline::Offline;

use crate::support::measure::peak;
use crate::support::{Listen, RATE, engine, patch, registry};

const CEILING: f32 = 0.999;
const PLUS_3_DB: f64 = 1.4125;

fn sine(hz: f64, level: f64, frames: usize) -> Vec<f32> {
    (0..frames).map(|at| (level * (TAU * hz * at as f64 / RATE as f64).sin()) as f32).collect()
}

fn through(limiter: &str, input: &[f32]) -> Vec<f32> {
    let text = patch("mic: AudioIn()", "mic -> out");
    let text = text.replace("nodes:", &format!("limiter: {limiter}, nodes:"));
    let mut engine = Offline::from_text(&registry(), &text, RATE as u32);
    engine.set_input(vec![input.to_vec()]);
    engine.hear(input.len() as f64 / RATE as f64)
}

/// Harmonics, aliases and noise in the second second, as a share of the tone. It is what is left
/// when the best-fitting copy of the input is taken away, so a delay would count too.
fn distortion(limiter: &str, hz: f64, level: f64) -> f64 {
    let input = sine(hz, level, 2 * RATE);
    let heard = through(limiter, &input);
    assert!(peak(&heard) <= CEILING);
    let pairs = || input.iter().zip(&heard).skip(RATE).map(|(x, y)| (f64::from(*x), f64::from(*y)));
    let energy: f64 = pairs().map(|(x, _)| x * x).sum();
    let gain = pairs().map(|(x, y)| x * y).sum::<f64>() / energy;
    assert!(gain * level > 0.95 * level.min(1.0), "it is turned down too far: {gain}");
    (pairs().map(|(x, y)| (y - gain * x).powi(2)).sum::<f64>() / energy).sqrt() / gain
}

#[test]
fn a_signal_within_the_ceiling_passes_bit_for_bit() {
    let mut input = [sine(50.0, 0.98, RATE), sine(997.0, CEILING.into(), RATE)].concat();
    input.extend((0..RATE).map(|at| if at % 7 < 3 { CEILING } else { -CEILING }));
    assert!(through("Clean", &input) == input);
}

#[test]
fn a_steady_over_is_turned_down_and_not_distorted() {
    for level in [PLUS_3_DB, 10.0] {
        let tones =
            [20.0, 50.0, 440.0, 997.0, 5003.0, 8000.2, 12_000.5, 15_999.0, 19_200.1, 19_997.0];
        let shares = tones.map(|hz| 100.0 * distortion("Clean", hz, level));
        println!("at {level}: {shares:.4?}% at {tones:?} Hz");
        assert!(shares.iter().all(|percent| *percent < 1.0), "{shares:?}");
    }
}

#[test]
fn after_an_over_the_gain_comes_back_smoothly_to_exactly_one() {
    let input = [sine(100.0, 4.0, RATE / 10), vec![0.5; RATE]].concat();
    let heard = through("Clean", &input);
    let after = &heard[RATE / 10..];
    assert!(peak(&heard) <= CEILING && after[0] < 0.13);
    assert!(after.windows(2).all(|pair| (0.0..1e-4).contains(&(pair[1] - pair[0]))));
    assert!(after[RATE * 7 / 10..].iter().all(|sample| *sample == 0.5));
}

#[test]
fn a_loud_cue_leaves_the_main_pair_alone_and_is_metered() {
    let nodes = "tone: Sine(gain: 0.9), click: Sine(gain: 1.998), cue: Output(channels: [3, 4])";
    let mut loud = engine(nodes, "tone -> out; click -> cue");
    let main = Vec::from_iter(loud.frames(RATE, 4).into_iter().step_by(4));
    let mut quiet = engine(nodes, "tone -> out");
    assert!(main == quiet.hear(1.0));
    let [loud, quiet] =
        [loud, quiet].map(|mut it| it.session().remote().meters().take_reduction_db());
    assert!((loud - 6.02).abs() < 0.02 && quiet == 0.0, "{loud} and {quiet}");
}

#[test]
fn the_soft_clip_is_a_choice() {
    let shares = [(1000.0, 0.7), (1000.0, 0.98), (50.0, PLUS_3_DB)].map(|(hz, level)| {
        let input = sine(hz, level, RATE);
        let heard = through("SoftClip", &input);
        input.iter().zip(heard).map(|(x, y)| (x - y).abs()).fold(0.0, f32::max)
    });
    assert!(shares[0] == 0.0 && shares[1] > 0.03 && shares[2] > 0.41, "{shares:?}");
    let percents = [0.98, PLUS_3_DB].map(|level| 100.0 * distortion("SoftClip", 50.0, level));
    println!("the soft clip at 0.98 and +3 dB: {percents:.1?}%");

    let mut engine = engine("tone: Sine(gain: 0.9)", "tone -> out");
    assert!(peak(&engine.hear(0.1)) > 0.899);
    engine.send("/engine/limiter SoftClip");
    assert!(peak(&engine.hear(0.1)) < 0.895);
}

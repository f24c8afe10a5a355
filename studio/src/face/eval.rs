//! The paper's table: how near each model comes to the captured face.

use std::path::PathBuf;

use bunraku_formats::motion::FPS;
use bunraku_nodes::face::{BUILT_IN, MOUTH_FEATURES, Network, OUTPUTS, SONG_FEATURES};

use super::expression::{self, Recipe, SHAPES};
use super::onnx;
use super::training::{Example, Sequence};
use crate::console::{Failure, Outcome, say};

/// Takes, each with the frame from which it is scored. What comes before only warms a model up.
struct Test<'a>(Vec<(&'a Sequence, usize)>);

impl Test<'_> {
    fn row(
        &self,
        name: &str,
        mut predict: impl FnMut(bool, &Example) -> Result<Vec<f32>, String>,
    ) -> Outcome {
        let (mut sums, mut frames) = ([0.0; 2], 0);
        for (take, from) in &self.0 {
            for (frame, example) in take.iter().enumerate() {
                let output = predict(frame == 0, example).map_err(Failure::new)?;
                if frame >= *from && !example.targets[0].is_nan() {
                    for (at, (output, target)) in output.iter().zip(&example.targets).enumerate() {
                        let shown = if at < SHAPES { output.clamp(0.0, 1.0) } else { *output };
                        sums[usize::from(at >= SHAPES)] += f64::from(shown - target).powi(2);
                    }
                    frames += 1;
                }
            }
        }
        let [shapes, head] =
            [(0, SHAPES), (1, 3)].map(|(at, count)| (sums[at] / (frames * count) as f64).sqrt());
        say(format!("{name:<34}{shapes:>7.4}{head:>8.2}°"));
        Ok(())
    }

    fn model(&self, name: &str, mut network: Network) -> Outcome {
        self.row(name, |is_first, example| {
            if is_first {
                network.forget();
            }
            network.step(&example.features)
        })
    }

    /// The heading, the mean face of `takes`, and the built-in model.
    fn begin(&self, takes: &[Sequence]) -> Outcome {
        let is_known = |it: &&Example| !it.targets[0].is_nan();
        let frames =
            self.0.iter().flat_map(|(take, from)| take.iter().skip(*from)).filter(is_known).count();
        if frames < FPS as usize {
            return Err(Failure::new("under a second is left to score on"));
        }
        say(format!(
            "{:<34}{:>7}{:>9}",
            format!("RMS error over {:.1} s", frames as f64 / FPS),
            "shapes",
            "head"
        ));
        let known = Vec::from_iter(takes.iter().flatten().filter(is_known));
        let mean = |at: usize| {
            (known.iter().map(|it| f64::from(it.targets[at])).sum::<f64>() / known.len() as f64)
                as f32
        };
        let means = Vec::from_iter((0..OUTPUTS).map(mean));
        self.row("the mean face", |_, _| Ok(means.clone()))?;
        self.model("the built-in model", Network::read(BUILT_IN).map_err(Failure::new)?)
    }
}

pub fn models<'a>(
    takes: &[Sequence],
    mut models: impl Iterator<Item = (&'a PathBuf, Network)>,
) -> Outcome {
    let test = Test(takes.iter().map(|it| (it, 0)).collect());
    test.begin(takes)?;
    models.try_for_each(|(path, network)| test.model(&path.display().to_string(), network))
}

pub fn ablation(takes: &[Sequence], train_seconds: Option<f64>, whole: Recipe) -> Outcome {
    let split = |(at, take): (usize, &Sequence)| match train_seconds {
        Some(seconds) => ((seconds * FPS) as usize).min(take.len()),
        None if takes.len() == 1 => take.len() * 3 / 4,
        None if at + 1 == takes.len() => 0,
        None => take.len(),
    };
    let splits = Vec::from_iter(takes.iter().zip(takes.iter().enumerate().map(split)));
    let training =
        Vec::from_iter(splits.iter().filter(|it| it.1 > 0).map(|(take, at)| take[..*at].to_vec()));
    let test = Test(splits.into_iter().filter(|(take, at)| *at < take.len()).collect());
    test.begin(&training)?;
    for (name, recipe) in [
        ("voice", Recipe { features: SONG_FEATURES.start, ..whole }),
        ("voice and song", Recipe { features: MOUTH_FEATURES.start, ..whole }),
        ("voice, song and mouth", whole),
        ("voice, song and mouth, without NMF", Recipe { components: None, ..whole }),
    ] {
        let model = onnx::write(&expression::train(&training, recipe, false)?);
        test.model(name, Network::read(&model).map_err(Failure::new)?)?;
    }
    Ok(())
}

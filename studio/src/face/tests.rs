//! The trainer's forward pass beside the exported model's.

use bunraku_nodes::face::{FEATURES, Network, OUTPUTS, back_end};

use super::expression::{self, Recipe};
use super::onnx;
use super::training::Example;
use crate::tensor::matrix;

/// Gives the back end that it ran on.
fn exported_model_agrees() -> String {
    let wave = |frame: usize, at: usize| (0.013 * (frame * (at + 3)) as f32 + at as f32).sin();
    let example = |frame: usize| Example {
        features: (0..FEATURES).map(|at| 3.0 * wave(frame, at) + at as f32 / 9.0).collect(),
        targets: (0..OUTPUTS)
            .map(|at| if at < 24 { wave(frame, at % 5).max(0.0) } else { 20.0 * wave(frame, at) })
            .collect(),
    };
    let take = Vec::from_iter((0..300).map(example));
    let recipe = Recipe { features: FEATURES, components: Some(7), epochs: 1 };
    let model = expression::train(std::slice::from_ref(&take), recipe, false).unwrap();
    let mut network = Network::read(&onnx::write(&model)).unwrap();

    let steps = Vec::from_iter(
        take.iter().map(|it| matrix(model.normalised(&it.features).collect(), FEATURES).unwrap()),
    );
    let own: Vec<Vec<f32>> =
        model.forward(&steps, &mut model.start(1).unwrap()).unwrap().to_vec2().unwrap();
    let theirs = take.iter().flat_map(|it| network.step(&it.features).unwrap());
    let worst = own.iter().flatten().zip(theirs).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
    println!("{}: {worst:e} at worst", back_end());
    let swing = own.iter().map(|it| (it[24] - own[0][24]).abs()).fold(0.0, f32::max);
    // A model that stood still would agree with anything.
    assert!(worst < 1e-4 && swing > 0.1, "{worst} {swing}");
    back_end()
}

#[test]
fn the_exported_model_gives_what_the_trainer_does() {
    exported_model_agrees();
}

#[test]
#[ignore = "needs ONNX Runtime's library in ORT_DYLIB_PATH"]
fn so_it_does_on_onnx_runtime() {
    assert!(exported_model_agrees().starts_with("ONNX Runtime 1."));
}

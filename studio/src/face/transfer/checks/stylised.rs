//! Generated characters: four examples, and fourteen shapes whose answers are known.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::super::repertoire::mix;
use super::super::style::Style;
use super::{Figure, Scene, Score, mean_square, offsets};

/// The score of the shapes, and that of 270 random mixes of them, as in the paper's table 3.2.
fn score(character: u64, sides: [usize; 2]) -> [Score; 2] {
    let (plain, figure) = (Figure::new(0, sides[0]), Figure::new(character, sides[1]));
    let scene = Scene::new(&plain, &figure, &figure.examples());
    assert_eq!(scene.examples.len(), 4);
    let rough = scene.rough();
    let style = Style::learn(&rough, &scene.examples);
    let truths = Vec::from_iter(figure.shapes().iter().map(offsets));
    let (scores, made): (Vec<_>, Vec<_>) = scene
        .source
        .shapes
        .iter()
        .zip(&truths)
        .map(|(it, truth)| Score::of(&rough, &style, &it.offsets, truth))
        .unzip();
    let mut random = SmallRng::seed_from_u64(character);
    let frames = (0..270).map(|_| {
        let weights =
            Vec::from_iter(truths.iter().map(|_| random.random_range(-1.0..1.0_f64).max(0.0)));
        let pose = |shapes: Vec<&[_]>| {
            mix(&Vec::from_iter(shapes.into_iter().zip(weights.iter().copied())))
        };
        let truth = pose(truths.iter().map(|it| &it[..]).collect());
        let mean_squares = [0, 1, 2, 3]
            .map(|way| mean_square(&pose(made.iter().map(|it| &it[way][..]).collect()), &truth));
        Score { mean_squares, shapes: 1, ..Score::default() }
    });
    [
        frames.fold(Score::default(), Score::and),
        scores.into_iter().fold(Score::default(), Score::and),
    ]
}

#[test]
fn four_examples_take_three_tenths_off_the_error() {
    let [animation, shapes] = score(1, [45, 37]);
    assert!(animation.gain() >= 0.3 && shapes.gain() >= 0.3, "{animation:?} {shapes:?}");
    assert!(shapes.rms_mm()[1] < shapes.rms_mm()[0] && shapes.inverted[0] == 0, "{shapes:?}");
}

/// The constants were chosen on characters 1 to 5.
#[test]
#[ignore = "a figure for the docs"]
fn figures_transfer_to_stylised_characters() {
    let mut sums = [Score::default(); 2];
    for character in 101..=110 {
        let scores = score(character, [85, 72]);
        scores[1].print(&format!("character {character}"));
        sums = [0, 1].map(|it| sums[it].and(scores[it]));
    }
    sums[1].print("all shapes");
    sums[0].print("animation");
    assert!(sums.iter().all(|it| it.gain() >= 0.3));
}

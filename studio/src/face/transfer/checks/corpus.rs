//! Other people's faces. Each shared shape is taken from the target in turn, before the markers are
//! suggested, and is made again from the rest.

use std::path::PathBuf;

use bunraku_formats::mesh::Morphable;

use super::super::face::Face;
use super::super::landmarks::suggest;
use super::super::names::canonical;
use super::super::style::Style;
use super::{Scene, Score, examples};

fn leave_each_out(source: &str, target: &str) -> Score {
    let corpus = PathBuf::from(std::env::var_os("BUNRAKU_CORPUS").expect("run `make corpus`"));
    let files =
        [source, target].map(|it| Morphable::read(&corpus.join("avatars").join(it)).unwrap());
    let ([source, whole], is_one_topology) =
        Face::pair(files.each_ref().map(|it| (&it.mesh, &*it.morphs)));
    let mut sum = Score::default();
    for hidden in examples(&source, &whole) {
        // Half of a blink cannot be hidden by itself.
        if !whole.shapes.iter().any(|it| canonical(&it.name) == hidden.name) {
            continue;
        }
        let mut target = whole.clone();
        target.shapes.retain(|it| canonical(&it.name) != hidden.name);
        let examples = examples(&source, &target);
        let markers = suggest(&source, &target, &examples);
        let scene = Scene { source: source.clone(), target, is_one_topology, markers, examples };
        let rough = scene.rough();
        let score = Score::of(
            &rough,
            &Style::learn(&rough, &scene.examples),
            &hidden.source,
            &hidden.target,
        )
        .0;
        score.print(&hidden.name);
        sum = sum.and(score);
    }
    sum.print("all");
    sum
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_transfer_from_ict_to_the_brunette() {
    let score = leave_each_out("ict", "brunette-t.glb");
    let [still, rough, styled, _] = score.rms_mm();
    assert!(score.shapes == 8 && rough < 0.4 * still && styled < 1.05 * rough, "{score:?}");
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_transfer_from_the_brunette_to_drawn_faces() {
    for target in ["cool_loops.vrm", "cool_banana.vrm"] {
        let score = leave_each_out("brunette-t.glb", target);
        assert!(score.shapes == 14 && score.gain() > 0.2, "{score:?}");
    }
}

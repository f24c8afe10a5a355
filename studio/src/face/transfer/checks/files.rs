//! The markers file, damaged.

use super::super::fit::Fit;
use super::super::markers::{self, Side};
use super::super::repertoire::Repertoire;
use super::super::rough::Rough;
use super::super::style::Style;
use super::{Figure, Scene};
use crate::mutation;

#[test]
fn no_damage_to_the_markers_makes_a_transfer_panic_or_lose_a_vertex() {
    let (folder, figure) = (tempfile::tempdir().unwrap(), Figure::new(1, 13));
    let scene = Scene::new(&Figure::new(0, 15), &figure, &figure.examples());
    let faces = [&scene.source, &scene.target];
    let repertoires = faces.map(Repertoire::of);
    let [source, target] =
        [0, 1].map(|at| Side { name: "face", face: faces[at], repertoire: &repertoires[at] });
    mutation::of_fixture("markers.ron", folder.path(), 300, |path| {
        let directions = markers::read(path, source, target)?;
        let (markers, examples) = (directions.markers.unwrap_or_default(), &directions.examples);
        let fit = Fit::new(source.face, target.face, &markers, examples);
        if let Ok(rough) =
            fit.and_then(|it| Rough::new(faces, it, examples, &markers, &directions.still))
        {
            let made = Style::learn(&rough, examples).transfer(&scene.source.shapes[0].offsets);
            assert!(made.iter().flatten().all(|it| it.is_finite()));
        }
        Ok(())
    });
}

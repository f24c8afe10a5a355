//! The method against known answers. The tests of the command are in the studio's suite.

#[path = "../../../../tests/suite/transfer/cast.rs"]
mod cast;
mod corpus;
mod files;
mod method;
mod stylised;
#[cfg(unix)]
mod timing;

use bunraku_formats::mesh::Morph;

use super::face::Face;
use super::fit::Fit;
use super::geometry::{Matrix, Vector, area_normal};
use super::mapping::Mapping;
use super::markers::Marker;
use super::repertoire::{Example, Repertoire};
use super::rough::Rough;
use cast::Figure;

/// The plain face with all its shapes, and a character with only some.
struct Scene {
    source: Face,
    target: Face,
    is_one_topology: bool,
    markers: Vec<Marker>,
    examples: Vec<Example>,
}

impl Scene {
    fn new(plain: &Figure, character: &Figure, own: &[Morph]) -> Self {
        let all = [plain.shapes(), plain.examples()].concat();
        let ([source, target], is_one_topology) =
            Face::pair([(&plain.mesh, &all), (&character.mesh, own)]);
        let marker = |(source, target)| Marker { source, target, label: String::new() };
        let markers =
            plain.landmarks().into_iter().zip(character.landmarks()).map(marker).collect();
        let examples = examples(&source, &target);
        Self { source, target, is_one_topology, markers, examples }
    }

    fn rough(&self) -> Rough<'_> {
        let Self { source, target, markers, examples, .. } = self;
        let fit = match self.is_one_topology {
            true => Fit::of_one_topology(source, target),
            false => Fit::new(source, target, markers, examples),
        };
        Rough::new([source, target], fit.unwrap(), examples, markers, &[]).unwrap()
    }
}

fn examples(source: &Face, target: &Face) -> Vec<Example> {
    Repertoire::of(source).examples(&Vec::from_iter(&Repertoire::of(target).0))
}

fn offsets(morph: &Morph) -> Vec<Vector> {
    morph.offsets.iter().map(|it| Vector::from(it.map(f64::from))).collect()
}

fn mean_square(a: &[Vector], b: &[Vector]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).norm_squared()).sum::<f64>() / a.len() as f64
}

/// The paper's straw man: the mappings' matrices, mixed entry by entry.
fn blend_linearly(mappings: &[(Mapping, f64)]) -> Matrix {
    let change = |(it, weight): &(Mapping, f64)| {
        (Mapping::blend(&[(*it, 1.0)]) - Matrix::identity()) * *weight
    };
    Matrix::identity() + mappings.iter().map(change).sum::<Matrix>()
}

/// How many triangles face away from where they do in the true shape.
fn flipped(face: &Face, made: &[Vector], truth: &[Vector]) -> usize {
    let normal = |corners: [usize; 3], shape: &[Vector]| {
        area_normal(corners.map(|it| face.rest[it] + shape[it]))
    };
    face.triangles
        .iter()
        .filter(|it| normal(it.corners, made).dot(&normal(it.corners, truth)) < 0.0)
        .count()
}

/// Of no movement, deformation transfer, Character Transfer, and that with linear blending.
#[derive(Clone, Copy, Debug, Default)]
struct Score {
    mean_squares: [f64; 4],
    flipped: [usize; 4],
    /// Blended mappings that turn a triangle inside out: the paper's, and linear ones.
    inverted: [usize; 2],
    shapes: usize,
}

impl Score {
    /// Also gives the four shapes.
    fn of(
        rough: &Rough,
        style: &super::style::Style,
        shape: &[Vector],
        truth: &[Vector],
    ) -> (Self, [Vec<Vector>; 4]) {
        let (first, inverted) = (rough.transfer(shape), [0, 0].map(std::cell::Cell::new));
        let [ours, linear] = [0, 1].map(|way| {
            style.refine(&first, |mappings| {
                let blended = [Mapping::blend, blend_linearly][way](mappings);
                inverted[way].update(|it| it + usize::from(blended.determinant() <= 0.0));
                blended
            })
        });
        let made = [vec![Vector::zeros(); truth.len()], first, ours, linear];
        let score = Self {
            mean_squares: made.each_ref().map(|it| mean_square(it, truth)),
            flipped: made.each_ref().map(|it| flipped(rough.target, it, truth)),
            inverted: inverted.map(|it| it.get()),
            shapes: 1,
        };
        (score, made)
    }

    fn and(self, other: Self) -> Self {
        Self {
            mean_squares: std::array::from_fn(|it| self.mean_squares[it] + other.mean_squares[it]),
            flipped: std::array::from_fn(|it| self.flipped[it] + other.flipped[it]),
            inverted: std::array::from_fn(|it| self.inverted[it] + other.inverted[it]),
            shapes: self.shapes + other.shapes,
        }
    }

    fn rms_mm(&self) -> [f64; 4] {
        self.mean_squares.map(|it| 1e3 * (it / self.shapes as f64).sqrt())
    }

    /// How much less error than deformation transfer.
    fn gain(&self) -> f64 {
        1.0 - self.rms_mm()[2] / self.rms_mm()[1]
    }

    fn print(&self, name: &str) {
        let ([still, rough, ours, linear], [_, flips @ ..]) = (self.rms_mm(), self.flipped);
        println!(
            "{name:18} still {still:.2} mm, rough {rough:.2}, styled {ours:.2} ({:.0}% less), linear {linear:.2}; \
             flipped {flips:?}, inverted mappings {:?}",
            100.0 * self.gain(),
            self.inverted
        );
    }
}

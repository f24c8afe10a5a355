//! Character Transfer: learns from the examples how the artist departs from the rough shapes, and
//! does the same to new ones.

use super::geometry::{Matrix, Offsets, Triangle, Vector};
use super::mapping::Mapping;
use super::regions::segment;
use super::repertoire::Example;
use super::rough::Rough;
use super::weights::Basis;

/// A lesser weight changes nothing that could be seen.
const LEAST_WEIGHT: f64 = 1e-4;

/// One example's lesson.
struct Lesson {
    /// For each triangle that moves.
    mappings: Vec<Mapping>,
    /// From the rough shape to the artist's, for the anchors.
    corrections: Offsets,
}

pub struct Style<'a> {
    rough: &'a Rough<'a>,
    lessons: Vec<Lesson>,
    basis: Basis,
    /// Of each triangle that moves.
    pub regions: Vec<usize>,
    vertex_regions: Vec<usize>,
}

impl<'a> Style<'a> {
    pub fn learn(rough: &'a Rough, examples: &[Example]) -> Self {
        let (target, triangles) = (rough.target, &rough.solver.triangles);
        let shapes = Vec::from_iter(examples.iter().map(|it| rough.transfer(&it.source)));
        let lessons =
            shapes.iter().zip(examples).map(|(own, Example { target: artist, .. })| Lesson {
                mappings: triangles
                    .iter()
                    .map(|it| Mapping::between(it.gradient(own), it.gradient(artist)))
                    .collect(),
                corrections: artist.iter().zip(own).map(|(artist, own)| artist - own).collect(),
            });
        let lessons = lessons.collect();
        // By count and not by area: artists spend their triangles where a face has most to say.
        let weights =
            triangles.iter().map(|it| it.corners.iter().map(|&it| rough.mobility[it]).sum());
        let artists = Vec::from_iter(examples.iter().map(|it| &*it.target));
        let regions = segment(triangles, &Vec::from_iter(weights), &target.rest, &artists);
        let mut vertex_regions = vec![0; target.rest.len()];
        for (triangle, &region) in triangles.iter().zip(&regions) {
            triangle.corners.iter().for_each(|&it| vertex_regions[it] = region);
        }
        let moving = (0..target.rest.len()).filter(|&it| rough.mobility[it] > 0.0);
        let basis = Basis::new(
            shapes,
            moving.map(|it| (it, vertex_regions[it], target.areas[it])).collect(),
        );
        Self { rough, lessons, basis, regions, vertex_regions }
    }

    /// A shape of the source, as the target's artist might have made it.
    pub fn transfer(&self, shape: &[Vector]) -> Offsets {
        self.refine(&self.rough.transfer(shape), Mapping::blend)
    }

    /// Equations 3.21 to 3.23, with a way to blend the mappings.
    pub fn refine(&self, rough: &[Vector], blend: impl Fn(&[(Mapping, f64)]) -> Matrix) -> Offsets {
        let chosen = Vec::from_iter(self.basis.weights(rough).iter().map(|weights| {
            Vec::from_iter(
                self.lessons.iter().zip(weights.iter().copied()).filter(|it| it.1 > LEAST_WEIGHT),
            )
        }));
        let anchors = Vec::from_iter(rough.iter().enumerate().map(|(at, own)| {
            let lessons = chosen[self.vertex_regions[at]].iter();
            own + lessons.map(|(it, weight)| it.corrections[at] * *weight).sum::<Vector>()
        }));
        let gradient = |at: usize, triangle: &Triangle| match &chosen[self.regions[at]][..] {
            [] => triangle.gradient(rough),
            lessons => {
                let mappings = lessons.iter().map(|(it, weight)| (it.mappings[at], *weight));
                blend(&Vec::from_iter(mappings)) * triangle.gradient(rough)
            }
        };
        self.rough.solver.solve(gradient, &anchors)
    }
}

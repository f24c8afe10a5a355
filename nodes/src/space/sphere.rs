//! The Delaunay triangulation of directions, and the triangle that a direction falls in.

use nalgebra::Vector3;

type Point = Vector3<f64>;

/// An axis with no direction within 30 degrees gets a point of its own. Six points that near the
/// axes always surround the head, even if a set is one ring or one hemisphere.
const LEAST_COSINE_TO_AXIS: f64 = 0.866;
/// Directions this close, in radians, are the same one.
const SAME: f64 = 1e-3;
/// Volumes below this are rounding. Grids are full of points that share a circle.
const FLAT: f64 = 1e-15;

#[derive(Clone, Copy)]
struct Triangle {
    /// Anticlockwise, as seen from outside.
    corners: [usize; 3],
    /// The triangle that lies opposite each corner.
    across: [usize; 3],
}

pub struct Sphere {
    /// The directions that were given, then the points that fill gaps.
    pub points: Vec<Point>,
    triangles: Vec<Triangle>,
}

impl Sphere {
    /// Of directions that are the same, the one that comes first in `order` is kept.
    pub fn new(directions: Vec<Point>, order: &[usize]) -> Self {
        let mut sphere = Self { points: directions, triangles: Vec::new() };
        let poles = [Point::x(), Point::y(), Point::z()]
            .map(|axis| [axis, -axis].map(|pole| sphere.point_near(pole, order)));
        // An octahedron, in which the bits of a face's number choose its poles.
        for face in 0..8usize {
            let axes = if face.count_ones() % 2 == 0 { [0, 1, 2] } else { [0, 2, 1] };
            let corners = axes.map(|axis| poles[axis][face >> axis & 1]);
            sphere.triangles.push(Triangle { corners, across: axes.map(|axis| face ^ 1 << axis) });
        }
        sphere.legalise((0..8).collect());
        let mut near = 0;
        for &point in order {
            near = sphere.insert(point, near);
        }
        sphere
    }

    fn point_near(&mut self, pole: Point, order: &[usize]) -> usize {
        let gap = |point: usize| (self.points[point] - pole).norm();
        let nearest = order.iter().copied().min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        let nearest = nearest.map(|point| self.points[point]);
        let first = nearest.filter(|nearest| nearest.dot(&pole) > LEAST_COSINE_TO_AXIS).and_then(
            |nearest| order.iter().find(|&&it| (self.points[it] - nearest).norm() < SAME),
        );
        first.copied().unwrap_or_else(|| {
            self.points.push(pole);
            self.points.len() - 1
        })
    }

    /// Gives a triangle near the new point.
    fn insert(&mut self, point: usize, near: usize) -> usize {
        let (home, _) = self.walk(&self.points[point], near);
        let Triangle { corners, across } = self.triangles[home];
        if corners.iter().any(|&it| (self.points[it] - self.points[point]).norm() < SAME) {
            return home;
        }
        let parts = [home, self.triangles.len(), self.triangles.len() + 1];
        self.triangles.extend([self.triangles[home]; 2]);
        for side in 0..3 {
            let (next, last) = ((side + 1) % 3, (side + 2) % 3);
            self.triangles[parts[side]] = Triangle {
                corners: [point, corners[next], corners[last]],
                across: [across[side], parts[next], parts[last]],
            };
            self.join(parts[side], 0);
        }
        self.legalise(parts.to_vec());
        home
    }

    /// Tells the triangle opposite a corner that `triangle` is its neighbour now.
    fn join(&mut self, triangle: usize, corner: usize) {
        let other = self.triangles[triangle].across[corner];
        let facing = self.facing(triangle, corner);
        self.triangles[other].across[facing] = triangle;
    }

    /// The far corner of the triangle opposite a corner.
    fn facing(&self, triangle: usize, corner: usize) -> usize {
        let Triangle { corners, across } = self.triangles[triangle];
        let shared = corners[(corner + 1) % 3];
        let at = self.triangles[across[corner]].corners.iter().position(|&it| it == shared);
        (at.expect("neighbours share an edge") + 1) % 3
    }

    /// Flips edges until the surface is convex, which on a sphere is Delaunay's condition. Each
    /// flip adds volume, so it ends.
    fn legalise(&mut self, mut doubtful: Vec<usize>) {
        while let Some(triangle) = doubtful.pop() {
            doubtful.extend((0..3).find_map(|corner| self.flip(triangle, corner)).iter().flatten());
        }
    }

    fn flip(&mut self, near: usize, corner: usize) -> Option<[usize; 2]> {
        let turned =
            |values: [usize; 3], first: usize| [0, 1, 2].map(|it| values[(first + it) % 3]);
        let [a, b, c] = turned(self.triangles[near].corners, corner);
        let [far, beyond_ca, beyond_ab] = turned(self.triangles[near].across, corner);
        let facing = self.facing(near, corner);
        let d = self.triangles[far].corners[facing];
        let [_, beyond_bd, beyond_dc] = turned(self.triangles[far].across, facing);

        let [pa, pb, pc, pd] = [a, b, c, d].map(|it| self.points[it]);
        let is_dented = volume(&(pb - pa), &(pc - pa), &(pd - pa)) > FLAT;
        if !is_dented || volume(&pa, &pb, &pd).min(volume(&pa, &pd, &pc)) <= FLAT {
            return None;
        }
        self.triangles[near] = Triangle { corners: [a, b, d], across: [beyond_bd, far, beyond_ab] };
        self.triangles[far] = Triangle { corners: [a, d, c], across: [beyond_dc, beyond_ca, near] };
        self.join(near, 0);
        self.join(far, 1);
        Some([near, far])
    }

    /// The triangle that holds `direction`, and its corners' weights before they are scaled.
    fn walk(&self, direction: &Point, mut triangle: usize) -> (usize, [f64; 3]) {
        let weights_in = |triangle: usize| {
            let [a, b, c] = self.triangles[triangle].corners;
            let (a, b, c) = (&self.points[a], &self.points[b], &self.points[c]);
            [volume(direction, b, c), volume(direction, c, a), volume(direction, a, b)]
        };
        // A walk on a Delaunay triangulation visits no triangle twice.
        for _ in 0..self.triangles.len() {
            let weights = weights_in(triangle);
            if weights.iter().all(|weight| *weight >= -FLAT) {
                return (triangle, weights);
            }
            let least = (0..3).min_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
            triangle = self.triangles[triangle].across[least];
        }
        (triangle, [1.0, 0.0, 0.0])
    }

    /// The three points round `direction`, with weights that add up to 1. `near` is the triangle to
    /// start from, and becomes the one that was found.
    pub fn corners(&self, direction: &Point, near: &mut usize) -> [(usize, f32); 3] {
        // Makes a direction that is spelt in 32 bits land exactly on its measurement.
        const LEAST_WEIGHT: f64 = 1e-4;
        let (triangle, weights) = self.walk(direction, *near);
        *near = triangle;
        let least = LEAST_WEIGHT * weights.iter().sum::<f64>();
        let weights = weights.map(|weight| (weight - least).max(0.0));
        let sum = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        [0, 1, 2].map(|it| (self.triangles[triangle].corners[it], (weights[it] / sum) as f32))
    }

    /// The points that share an edge with `point`.
    pub fn neighbours(&self, point: usize) -> impl Iterator<Item = usize> {
        self.triangles.iter().filter_map(move |Triangle { corners, .. }| {
            Some(corners[(corners.iter().position(|&it| it == point)? + 1) % 3])
        })
    }

    pub fn bytes(points: usize) -> usize {
        points * (size_of::<Point>() + 2 * size_of::<Triangle>())
    }
}

fn volume(a: &Point, b: &Point, c: &Point) -> f64 {
    a.dot(&b.cross(c))
}

#[cfg(test)]
mod tests {
    use bunraku_formats::sofa::direction;

    use super::*;

    fn grid(azimuths: impl Iterator<Item = i32> + Clone, elevations: &[i32]) -> Vec<Point> {
        let ring =
            |&up: &i32| azimuths.clone().map(move |it| direction(it.into(), up.into()).into());
        elevations.iter().flat_map(ring).collect()
    }

    fn spiral(count: u32) -> Vec<Point> {
        let elevation = |it: f64| (2.0 * (it + 0.5) / f64::from(count) - 1.0).asin().to_degrees();
        (0..count).map(f64::from).map(|it| direction(137.508 * it, elevation(it)).into()).collect()
    }

    #[test]
    fn any_set_is_covered_by_its_convex_hull() {
        let all = (0..360).step_by(10);
        let sets = [
            (spiral(300), 0),
            (grid(all.clone(), &[-90, -60, -30, 0, 30, 60, 90]), 0),
            (grid(all.clone(), &[0, 20, 40, 60, 80]), 1),
            (grid(all.clone(), &[0]), 2),
            (grid(all.clone(), &[45]), 6),
            (grid([0, 180].into_iter(), &[-80, -40, 0, 40, 80]), 2),
            (grid(-20..20, &[-1, 0, 1]), 5),
            (grid(25..26, &[7, 7]), 5),
        ];
        for (directions, gaps) in sets {
            let sphere = Sphere::new(directions.clone(), &Vec::from_iter(0..directions.len()));
            assert_eq!(sphere.points.len(), directions.len() + gaps);
            for triangle in &sphere.triangles {
                let [a, b, c] = triangle.corners.map(|it| sphere.points[it]);
                let normal = (b - a).cross(&(c - a)).normalize();
                assert!(normal.dot(&a) > 0.0);
                assert!(sphere.points.iter().all(|point| normal.dot(&(point - a)) < 1e-9));
            }
            let mut near = 0;
            for wanted in spiral(500) {
                let corners = sphere.corners(&wanted, &mut near);
                let blend: Point =
                    corners.iter().map(|it| sphere.points[it.0] * f64::from(it.1)).sum();
                assert!((blend.normalize() - wanted).norm() < 1e-3);
            }
            for measured in &directions {
                let corners = sphere.corners(measured, &mut near);
                let whole = corners.iter().find(|it| it.1 == 1.0).expect("one has all the weight");
                assert!((sphere.points[whole.0] - measured).norm() < SAME);
            }
        }
    }
}

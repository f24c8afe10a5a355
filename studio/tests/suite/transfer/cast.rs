//! Generated faces, whose every expression is known: a plain one, and stylised characters.
//!
//! A face is a sheet with holes for the eyes and the mouth, and muscles that pull it. A character has
//! other proportions, and each of its muscles has a strength, a reach, a slant and a bulge of its
//! own. None of this is said in gradients or regions, so the method has no head start.

use bunraku_formats::mesh::{Mesh, Morph};
use nalgebra::{Vector2, Vector3};

type Place = Vector2<f64>;
type Vector = Vector3<f64>;

// On the sheet, which runs from -1 to 1 each way: the middle, and half the width and height.
const EYE: [f64; 4] = [0.4, 0.3, 0.2, 0.1];
const MOUTH: [f64; 4] = [0.0, -0.45, 0.35, 0.05];

/// A name, where it pulls most on the left side, its reach, and its pull in metres.
const MUSCLES: [(&str, [f64; 2], f64, [f64; 3]); 9] = [
    ("eyeBlink", [0.4, 0.4], 0.2, [0.0, -0.014, 0.001]),
    ("eyeWide", [0.4, 0.4], 0.2, [0.0, 0.005, 0.0]),
    ("browDown", [0.3, 0.6], 0.28, [-0.003, -0.008, 0.001]),
    ("browInnerUp", [0.2, 0.6], 0.28, [0.0, 0.009, 0.0]),
    ("jawOpen", [0.0, -0.7], 0.6, [0.0, -0.022, -0.005]),
    ("mouthSmile", [0.38, -0.42], 0.3, [0.008, 0.009, -0.003]),
    ("mouthFrown", [0.36, -0.5], 0.25, [0.002, -0.008, 0.0]),
    ("mouthPucker", [0.3, -0.45], 0.28, [-0.009, 0.0, 0.007]),
    ("cheekPuff", [0.6, -0.25], 0.28, [0.007, 0.0, 0.005]),
];

/// Whole expressions, such as an artist would sculpt. None puffs the cheeks.
pub const EXAMPLES: [(&str, &[(&str, f64)]); 4] = [
    ("happy", &[("mouthSmile", 1.0), ("eyeBlink", 0.8)]),
    ("surprised", &[("jawOpen", 1.0), ("eyeWide", 1.0), ("browInnerUp", 1.0)]),
    ("angry", &[("mouthFrown", 1.0), ("browDown", 1.0)]),
    ("kiss", &[("mouthPucker", 1.0), ("eyeBlink", 0.3)]),
];

/// The corners and lids of an eye, the mouth, the nose, a brow and the chin, on the left or in the middle.
const LANDMARKS: [[f64; 2]; 10] = [
    [0.17, 0.3],
    [0.63, 0.3],
    [0.4, 0.42],
    [0.4, 0.18],
    [0.38, -0.45],
    [0.0, -0.38],
    [0.0, -0.52],
    [0.0, -0.05],
    [0.4, 0.7],
    [0.0, -0.95],
];

fn bump(place: Place, middle: [f64; 2], reach: f64) -> f64 {
    (-(place - Place::from(middle)).norm_squared() / (reach * reach)).exp()
}

/// From 0 below a hole to 1 above it: abruptly across the hole, and ever more gently beside it.
fn above(place: Place, [x, y, width, height]: [f64; 4]) -> f64 {
    let softness = 0.3 * height + 0.8 * ((place.x - x).abs() - 0.6 * width).max(0.0);
    0.5 + 0.5 * ((place.y - y) / softness).tanh()
}

pub struct Figure {
    /// 0 is the plain face.
    character: u64,
    places: Vec<Place>,
    pub mesh: Mesh,
}

impl Figure {
    /// With `side` vertices each way, less those in the holes.
    pub fn new(character: u64, side: usize) -> Self {
        let place = |at: usize| {
            Place::new((at % side) as f64, (at / side) as f64)
                .map(|it| 2.0 * it / (side - 1) as f64 - 1.0)
        };
        let is_hole = |it: Place| {
            [EYE, MOUTH].iter().any(|[x, y, width, height]| {
                ((it.x.abs() - x) / width).hypot((it.y - y) / height) < 1.0
            })
        };
        let (mut figure, mut numbers) = (
            Self { character, places: Vec::new(), mesh: Mesh::default() },
            vec![None; side * side],
        );
        for at in (0..side * (side - 1)).filter(|it| it % side + 1 < side) {
            if !is_hole((place(at) + place(at + side + 1)) / 2.0) {
                let quad = [at, at + 1, at + side + 1, at + side].map(|corner| {
                    *numbers[corner].get_or_insert_with(|| {
                        figure.places.push(place(corner));
                        figure.places.len() as u32 - 1
                    })
                });
                figure.mesh.polygons.push(quad.into());
            }
        }
        figure.mesh.vertices =
            figure.places.iter().map(|it| figure.rest(*it).cast().into()).collect();
        figure
    }

    /// From -1 to 1, and 0 for the plain face.
    fn quirk(&self, number: usize) -> f64 {
        let hash =
            xxhash_rust::xxh3::xxh3_64_with_seed(&(number as u64).to_le_bytes(), self.character);
        if self.character == 0 { 0.0 } else { (hash >> 11) as f64 / (1_u64 << 52) as f64 - 1.0 }
    }

    fn rest(&self, place: Place) -> Vector {
        let (folded, stylised) =
            (Place::new(place.x.abs(), place.y), f64::from(self.character > 0));
        let [eyes, muzzle, breadth] = [0, 1, 2].map(|it| stylised * (1.0 + 0.4 * self.quirk(it)));
        let eye = [EYE[0], EYE[1]];
        let spread = folded
            + (folded - Place::from(eye))
                * 0.4
                * eyes
                * bump(folded, eye, 0.3)
                * (4.0 * folded.x).min(1.0);
        let (around, up) = (1.1 * spread.x * place.x.signum(), 0.8 * spread.y);
        let relief = 0.02 * (1.0 - 0.6 * stylised) * bump(place, [0.0, -0.05], 0.18)
            + 0.025 * muzzle * bump(place, [0.0, -0.45], 0.45);
        let width = 0.075 * (1.0 + 0.3 * breadth);
        Vector::new(
            width * around.sin() * up.cos(),
            0.125 * up.sin(),
            0.08 * around.cos() * up.cos() + relief,
        )
    }

    /// One muscle of the left side, or with a `side` of -1 of the right.
    fn pull(&self, name: &str, side: f64, place: Place) -> Vector {
        let number = MUSCLES.iter().position(|it| it.0 == name).unwrap();
        let (_, middle, reach, pull) = MUSCLES[number];
        let [strength, spread, slant, bulge] =
            [0, 1, 2, 3].map(|it| self.quirk(10 + 4 * number + it));
        let place = Place::new(side * place.x, place.y);
        let share = bump(place, middle, reach * 1.3_f64.powf(spread))
            * match name {
                "eyeBlink" | "eyeWide" | "browDown" | "browInnerUp" => above(place, EYE),
                // Its two sides pull at one place.
                "jawOpen" => 0.5 * (1.0 - above(place, MOUTH)),
                _ => 1.0,
            };
        let pull = Vector::from(pull) * 1.7_f64.powf(strength);
        let pull = nalgebra::Rotation3::from_scaled_axis(Vector::z() * 0.4 * slant) * pull
            + Vector::z() * 0.4 * bulge * pull.norm();
        Vector::new(side * pull.x, pull.y, pull.z) * share
    }

    fn morph(&self, name: &str, muscles: &[(&str, f64)], sides: &[f64]) -> Morph {
        let offset = |place: &Place| {
            let pulls = muscles
                .iter()
                .flat_map(|it| sides.iter().map(|side| self.pull(it.0, *side, *place) * it.1));
            pulls.sum::<Vector>().cast().into()
        };
        Morph { name: name.into(), offsets: self.places.iter().map(offset).collect() }
    }

    pub fn examples(&self) -> Vec<Morph> {
        EXAMPLES.iter().map(|(name, muscles)| self.morph(name, muscles, &[1.0, -1.0])).collect()
    }

    /// Fourteen of ARKit's shapes, each one muscle.
    pub fn shapes(&self) -> Vec<Morph> {
        let of = |name: &str| match name {
            "browInnerUp" | "jawOpen" | "mouthPucker" | "cheekPuff" => {
                vec![self.morph(name, &[(name, 1.0)], &[1.0, -1.0])]
            }
            _ => [("Left", 1.0), ("Right", -1.0)]
                .map(|it| self.morph(&format!("{name}{}", it.0), &[(name, 1.0)], &[it.1]))
                .into(),
        };
        MUSCLES.iter().flat_map(|it| of(it.0)).collect()
    }

    /// Sixteen vertices, which match those of any other figure.
    pub fn landmarks(&self) -> Vec<usize> {
        let places = LANDMARKS
            .iter()
            .flat_map(|&[x, y]| [Some(Place::new(x, y)), (x > 0.0).then(|| Place::new(-x, y))]);
        let nearest = |place: Place| {
            let distance = |at: &usize| (self.places[*at] - place).norm();
            (0..self.places.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap()
        };
        places.flatten().map(nearest).collect()
    }
}

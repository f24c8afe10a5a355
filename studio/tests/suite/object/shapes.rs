//! Meshes whose modes are known.

use std::f64::consts::{PI, TAU};

use nalgebra::{Rotation3, Vector3};

pub type Quad = [Vector3<f64>; 4];

/// A box with one corner at `low`, facing outwards.
pub fn block(low: [f64; 3], sides: [f64; 3]) -> Vec<Quad> {
    let face = |axis: usize, side: usize| {
        let corners = if side == 1 {
            [[0, 0], [1, 0], [1, 1], [0, 1]]
        } else {
            [[0, 0], [0, 1], [1, 1], [1, 0]]
        };
        corners.map(|[u, v]| {
            Vector3::from_fn(|it, _| low[it] + sides[it] * [side, u, v][(it + 3 - axis) % 3] as f64)
        })
    };
    (0..6).map(|it| face(it / 2, it % 2)).collect()
}

/// So that nothing lines up with the grid.
pub fn askew(quads: Vec<Quad>) -> Vec<Quad> {
    let turn = Rotation3::from_euler_angles(0.4, 0.3, 0.6);
    quads.into_iter().map(|quad| quad.map(|it| turn * it)).collect()
}

/// The surface that a line of radii and heights sweeps round Z.
pub fn lathe(line: &[[f64; 2]]) -> Vec<Quad> {
    const STEPS: usize = 96;
    let at = |[radius, height]: [f64; 2], step: usize| {
        let (sin, cos) = (TAU * (step % STEPS) as f64 / STEPS as f64).sin_cos();
        Vector3::new(radius * cos, radius * sin, height)
    };
    let band = |it: &[[f64; 2]]| {
        Vec::from_iter((0..STEPS).map(|step| {
            [at(it[0], step), at(it[0], step + 1), at(it[1], step + 1), at(it[1], step)]
        }))
    };
    line.windows(2).flat_map(band).collect()
}

pub fn ball(radius: f64) -> Vec<Quad> {
    lathe(&Vec::from_iter(
        (0..=48)
            .map(|it| (PI * f64::from(it) / 48.0).sin_cos())
            .map(|(sin, cos)| [radius * sin, -radius * cos]),
    ))
}

/// No face shares a vertex with another.
pub fn obj(quads: &[Quad]) -> String {
    let face = |quad: &Quad| {
        String::from_iter(
            quad.map(|it| format!("v {} {} {}\n", it.x as f32, it.y as f32, it.z as f32)),
        ) + "f -4 -3 -2 -1\n"
    };
    quads.iter().map(face).collect()
}

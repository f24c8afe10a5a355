//! Integrals over the part of a cell that is filled.
//!
//! An element's integrands are of degree four in each coordinate, so their values at 5 x 5 x 5 Gauss
//! points determine them. A cell's weight for a point is the integral of that point's Lagrange
//! polynomial over the material.

use std::array::from_fn;

pub const ORDER: usize = 5;
pub const POINTS: usize = ORDER.pow(3);
/// Along each side of a cell.
pub const RAYS: usize = 12;

pub type Weights = [f64; POINTS];

/// Gauss's rules on the span from 0 to 1, as places and weights.
const FIVE: [f64; ORDER] = [
    0.046_910_077_030_668,
    0.230_765_344_947_158_5,
    0.5,
    0.769_234_655_052_841_5,
    0.953_089_922_969_332,
];
const THREE: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

/// With fewer rays than this, a cell could move them without straining them.
const LEAST_THIN_RAYS: usize = 3 * RAYS;

/// The part of one ray that is in material, in a cell's own coordinates.
#[derive(Clone, Copy)]
pub struct Segment {
    pub ray: [u8; 2],
    pub span: [f32; 2],
}

fn digits(point: usize) -> [usize; 3] {
    [point / (ORDER * ORDER), point / ORDER % ORDER, point % ORDER]
}

pub fn place(point: usize) -> [f64; 3] {
    digits(point).map(|it| FIVE[it])
}

/// Where a ray lies, in cells. They stand at Gauss points, so that a plain wall comes out exact.
pub fn ray_place(ray: usize) -> f64 {
    ((ray / 3) as f64 + THREE[ray % 3].0) * 3.0 / RAYS as f64
}

fn ray_width(ray: usize) -> f64 {
    THREE[ray % 3].1 * 3.0 / RAYS as f64
}

fn lagrange(x: f64) -> [f64; ORDER] {
    from_fn(|own| {
        (0..ORDER)
            .filter(|&it| it != own)
            .map(|it| (x - FIVE[it]) / (FIVE[own] - FIVE[it]))
            .product()
    })
}

fn integrals(from: f64, to: f64) -> [f64; ORDER] {
    let values =
        THREE.map(|(place, weight)| lagrange(from + place * (to - from)).map(|it| it * weight));
    from_fn(|at| (to - from) * values.iter().map(|it| it[at]).sum::<f64>())
}

pub fn whole() -> Weights {
    let along = integrals(0.0, 1.0);
    from_fn(|point| digits(point).iter().map(|&it| along[it]).product())
}

/// The share of the cell that is filled.
pub fn fill(segments: &[Segment]) -> f64 {
    let volume = |it: &Segment| {
        f64::from(it.span[1] - it.span[0])
            * ray_width(it.ray[0].into())
            * ray_width(it.ray[1].into())
    };
    segments.iter().map(volume).sum()
}

/// For rays along `axis`, which are counted along the next two axes in turn.
pub fn weights(axis: usize, segments: &[Segment]) -> Weights {
    // Thin rays follow a slanting wall without steps. Where they are few, each stands for a prism.
    let across: [_; RAYS] = from_fn(|ray| {
        let start = (0..ray).map(ray_width).sum::<f64>();
        match segments.len() < LEAST_THIN_RAYS {
            true => integrals(start, start + ray_width(ray)),
            false => lagrange(ray_place(ray)).map(|it| it * ray_width(ray)),
        }
    });
    let (mut sums, full) = ([[[0.0; ORDER]; ORDER]; ORDER], integrals(0.0, 1.0));
    for &Segment { ray, span } in segments {
        let along =
            if span == [0.0, 1.0] { full } else { integrals(span[0].into(), span[1].into()) };
        for (plane, u) in sums.iter_mut().zip(across[usize::from(ray[0])]) {
            for (row, v) in plane.iter_mut().zip(across[usize::from(ray[1])]) {
                row.iter_mut().zip(along).for_each(|(sum, it)| *sum += u * v * it);
            }
        }
    }
    from_fn(|point| {
        let at = digits(point);
        sums[at[(axis + 1) % 3]][at[(axis + 2) % 3]][at[axis]]
    })
}

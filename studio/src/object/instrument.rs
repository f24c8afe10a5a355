//! From an object's modes to a model that can be struck anywhere.

use std::f64::consts::TAU;

use bunraku_nodes::modal::{Mode, Model, NEPERS_IN_T60, REFERENCE_RATE_HZ};

use super::material::Material;
use super::solid::Solid;
use super::solver::Modes;
use crate::modal::rounded;

pub const USUAL_POINTS: usize = 128;
/// What a model file can hold.
const HZ: (f64, f64) = (0.1, 1e6);
const T60: (f64, f64) = (1e-4, 1000.0);
const LOWEST_HEARD_HZ: f32 = 20.0;

/// Spots spread evenly over the surface, `given` among them, in the order of a short walk that
/// starts at the first of those.
pub fn strike_spots(solid: &Solid, given: &[usize], count: usize) -> Vec<usize> {
    let apart = |a: usize, b: usize| (solid.spots[a].place_m - solid.spots[b].place_m).norm();
    let mut nearest = vec![f64::MAX; solid.spots.len()];
    let mut spots = Vec::new();
    // Each is the farthest from those before it.
    while spots.len() < count.max(given.len()) {
        let farthest = (0..nearest.len()).rev().max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]));
        let Some(next) =
            given.get(spots.len()).copied().or(farthest.filter(|&it| nearest[it] > 0.0))
        else {
            break;
        };
        nearest.iter_mut().enumerate().for_each(|(spot, it)| *it = it.min(apart(spot, next)));
        spots.push(next);
    }
    // 2-opt: turn any stretch round if that shortens the walk.
    let mut is_shorter = true;
    while std::mem::take(&mut is_shorter) {
        for (from, to) in (1..spots.len()).flat_map(|to| (1..to).map(move |from| (from, to))) {
            let onward = |end: usize| spots.get(to + 1).map_or(0.0, |&it| apart(spots[end], it));
            let length =
                |first: usize, last: usize| apart(spots[from - 1], spots[first]) + onward(last);
            if length(to, from) < 0.999_999 * length(from, to) {
                spots[from..=to].reverse();
                is_shorter = true;
            }
        }
    }
    spots
}

/// With Rayleigh's damping. A gain is the mode's speed after a blow, as a mean over the surface, so
/// one that only slides along the surface is quiet.
pub fn of_material(
    solid: &Solid,
    modes: &Modes,
    material: &Material,
    spots: &[usize],
) -> Result<Model, String> {
    let at_spots = |spots: &[usize]| {
        Vec::from_iter(spots.iter().map(|&it| solid.amplitudes(&modes.shapes, it)))
    };
    let all_over = Vec::from_iter((0..solid.spots.len()).step_by(solid.spots.len().div_ceil(2000)));
    let (struck, heard) = (at_spots(spots), at_spots(&all_over));
    let ringing = modes.values.iter().enumerate().filter_map(|(index, value)| {
        let undamped = value.sqrt() * material.speed_m_s() / solid.unit_m();
        let decay_per_s = material.decay_per_s(undamped);
        let hz = (undamped.powi(2) - decay_per_s.powi(2)).sqrt() / TAU;
        let spread = heard.iter().map(|it| it[index].powi(2)).sum::<f64>().sqrt();
        (HZ.0..HZ.1)
            .contains(&hz)
            .then(|| mode(hz, decay_per_s, struck.iter().map(|it| it[index] * spread)))
    });
    let ringing = Vec::from_iter(ringing);
    let root = ringing.iter().find(|it| it.hz >= LOWEST_HEARD_HZ).or(ringing.last());
    let root_hz =
        root.ok_or("at this size and in this material it does not ring; check --size")?.hz;
    Ok(finish(solid, spots, ringing, root_hz))
}

pub fn mode(hz: f64, decay_per_s: f64, gains: impl Iterator<Item = f64>) -> Mode {
    Mode {
        hz: rounded(hz.clamp(HZ.0, HZ.1), 6),
        t60: rounded((f64::from(NEPERS_IN_T60) / decay_per_s).clamp(T60.0, T60.1), 4),
        gains: gains.map(|it| it as f32).collect(),
    }
}

/// Scales the gains so that a `Resonator` passes noise at its own level at the loudest point.
pub fn finish(solid: &Solid, spots: &[usize], mut modes: Vec<Mode>, root_hz: f32) -> Model {
    let energy = |point: usize| {
        modes
            .iter()
            .map(|it| {
                f64::from(it.gains[point]).powi(2)
                    * f64::from(REFERENCE_RATE_HZ / (4.0 * it.decay_per_s()))
            })
            .sum::<f64>()
    };
    let size = (0..spots.len()).map(energy).fold(f64::MIN_POSITIVE, f64::max).sqrt();
    // The two faces of a wall have opposite gains, which would cancel as `position` passes between them.
    for point in 1..spots.len() {
        if modes.iter().map(|it| it.gains[point - 1] * it.gains[point]).sum::<f32>() < 0.0 {
            modes.iter_mut().for_each(|it| it.gains[point] *= -1.0);
        }
    }
    for gain in modes.iter_mut().flat_map(|it| &mut it.gains) {
        *gain = rounded(f64::from(*gain) / size, 3);
    }
    let points = spots.iter().map(|&it| solid.spots[it].place_m.map(|it| rounded(it, 5)).into());
    Model { root_hz, modes, points: points.collect() }
}

//! Tests, figures and benchmarks that need more than the command line shows.

#[cfg(unix)]
mod bench;
mod files;
#[cfg(unix)]
mod paper;
#[cfg(unix)]
mod timing;

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use bunraku_formats::mesh::{self, Mesh};
use nalgebra::{DMatrix, DVector};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::cost::{Analyst, Targets, Trial, balance};
use super::field::{Field, Layout};
use super::plan::{USUAL_DETAIL, USUAL_UNKNOWNS};
use super::search::search;
use crate::object::element::Order;
use crate::object::limits::Limits;
use crate::object::solid::{Resolution, Solid};
use crate::object::solver::Solver;
use crate::object::surface::{Point, Shaping, Surface};

/// The box from the origin to `sides`, with each corner put where `bend` says.
fn block(sides: [f32; 3], bend: fn([f32; 3]) -> [f32; 3]) -> Mesh {
    let vertices =
        (0..8).map(|it| bend([0, 1, 2].map(|axis| sides[axis] * (it >> axis & 1) as f32)));
    let faces =
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    Mesh { vertices: vertices.collect(), polygons: faces.map(Vec::from).into() }
}

fn solid(mesh: &Mesh, resolution: Resolution, order: Order) -> Solid {
    let surface = Surface::of(mesh, Shaping::default()).unwrap();
    Solid::of(&surface, resolution, order, 0.3, Limits::default()).unwrap()
}

fn analyst(solid: Solid, detail: usize) -> Analyst {
    let field = Field::new(&solid, detail).unwrap();
    Analyst::new(Solver::new(Arc::new(solid)).unwrap(), field.into())
}

/// It has no symmetry, and most of its cells are partly filled.
fn wedge(detail: usize) -> Analyst {
    let mesh = block([0.2, 0.11, 0.02], |[x, y, z]| {
        [x + 0.2 * y, y * (1.0 - 2.0 * x), z * (1.0 - 3.0 * x) + 0.1 * y]
    });
    analyst(solid(&mesh, Resolution::Cells(8), Order::Quadratic), detail)
}

fn random_layout(size: usize, rms: f64, seed: u64) -> Layout {
    let mut random = SmallRng::seed_from_u64(seed);
    Layout::from_fn(size, |_, _| random.random_range(-1.0..1.0)).normalize() * rms
}

/// How these moduli sound, from 300 Hz up.
fn targets_of(solid: &Arc<Solid>, moduli: &[f64], count: usize, places_m: &[[f64; 3]]) -> Targets {
    let mut solver = Solver::new(solid.clone()).unwrap();
    solver.set_moduli(moduli).unwrap();
    let (modes, spots) = (
        solver.solve(count).unwrap(),
        Vec::from_iter(places_m.iter().map(|&it| solid.spot_nearest(&it.into()))),
    );
    Targets {
        hz: modes.values.iter().map(|it| 300.0 * (it / modes.values[0]).sqrt()).collect(),
        amplitudes: spots.iter().map(|&it| balance(&solid.amplitudes(&modes.shapes, it))).collect(),
        spots,
    }
}

/// The first trial, from an even material, and the best after so many more.
fn designed(analyst: &mut Analyst, targets: &Targets, mut trials: usize) -> [Trial; 2] {
    let start =
        analyst.try_out(targets, Layout::zeros(analyst.field.roughness.len()), None).unwrap();
    let end = search(analyst, targets, start.clone(), 0, |best: &Trial, _, _| {
        trials -= 1;
        if trials == 0 { Break(best.clone()) } else { Continue(()) }
    });
    [start, end]
}

const ON_WEDGE: [[f64; 3]; 2] = [[0.03, 0.02, 0.03], [0.19, 0.05, 0.02]];

#[test]
fn lanczos_and_a_repeat_find_what_a_full_solver_of_another_make_does() {
    let solid = Arc::new(solid(
        &block([0.05, 0.05, 0.03], |it| it),
        Resolution::Cells(5),
        Order::Trilinear,
    ));
    let in_full = |moduli: &[f64]| {
        let [mut stiffness, mut mass] =
            [0; 2].map(|_| DMatrix::<f64>::zeros(solid.unknowns(), solid.unknowns()));
        for (cell, modulus) in solid.cells.iter().zip(moduli) {
            for (i, j) in (0..24).flat_map(|i| (0..24).map(move |j| (i, j))) {
                let at = (3 * cell.nodes[i / 3] + i % 3, 3 * cell.nodes[j / 3] + j % 3);
                stiffness[at] += modulus * solid.matrices(cell).stiffness[(i, j)];
                mass[at] += f64::from(i % 3 == j % 3) * solid.matrices(cell).mass[(i / 3, j / 3)];
            }
        }
        let root = mass.cholesky().unwrap().unpack();
        let half = root.solve_lower_triangular(&stiffness).unwrap().transpose();
        let mut values = Vec::from(
            root.solve_lower_triangular(&half).unwrap().symmetric_eigenvalues().as_slice(),
        );
        values.sort_by(f64::total_cmp);
        values.split_off(6)
    };
    let worst = |found: &[f64], wanted: Vec<f64>| {
        found.iter().zip(wanted).map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max)
    };
    let mut solver = Solver::new(solid.clone()).unwrap();
    let modes = solver.solve(40).unwrap();
    assert!(worst(&modes.values, in_full(&[1.0; 75])) < 1e-6);
    let moduli = Vec::from_iter(solid.cells.iter().map(|it| 1.0 + (it.at[0] * it.at[2]) as f64));
    solver.set_moduli(&moduli).unwrap();
    assert!(
        worst(&solver.repeat(&modes, 20, 0.05).unwrap().values[..20], in_full(&moduli)) < 0.005
    );
}

#[test]
fn gradients_match_finite_differences() {
    const STEP: f64 = 1e-4;
    let (mut analyst, layout) = (wedge(6), random_layout(6, 1.0, 1));
    let targets = targets_of(
        &analyst.solver.solid,
        &vec![1.0; analyst.solver.solid.cells.len()],
        10,
        &ON_WEDGE,
    );
    let trial = analyst.try_out(&targets, layout.clone(), None).unwrap();
    let jacobian = analyst.jacobian(&targets, &trial, 0.0).unwrap();
    let differences = Vec::from_iter((0..6).map(|axis| {
        let [after, before] = [STEP, -STEP].map(|step| {
            let mut moved = layout.clone();
            moved[axis] += step;
            analyst.try_out(&targets, moved, None).unwrap().errors
        });
        (after - before) / (2.0 * STEP)
    }));
    let differences = DMatrix::from_columns(&differences);
    for (what, first, count) in
        [("frequencies", 0, 10), ("amplitudes", 10, 20), ("roughness", 30, 6)]
    {
        let error = (jacobian.rows(first, count) - differences.rows(first, count)).norm()
            / differences.rows(first, count).norm();
        println!("{what}: {error:.1e}");
        assert!(error < 1e-3, "{what}: {error}");
    }
}

#[test]
fn the_sound_of_a_known_layout_is_recovered() {
    let mut analyst = wedge(24);
    let solid = analyst.solver.solid.clone();
    let moduli = Vec::from_iter(solid.cells.iter().map(|it| 0.7f64.powi(it.at[0] as i32)));
    let targets = targets_of(&solid, &moduli, 8, &ON_WEDGE);
    let [before, after] =
        designed(&mut analyst, &targets, 40).map(|it| targets.mean_error_bark(&it));
    assert!(after < 0.1 && after < 0.5 * before, "from {before} to {after} Bark");
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_object_known_layouts() {
    let corpus = std::env::var("BUNRAKU_CORPUS").expect("needs the corpus");
    let mesh = mesh::read(format!("{corpus}/meshes/fryingpan.stl").as_ref()).unwrap();
    let mut analyst =
        analyst(solid(&mesh, Resolution::Unknowns(USUAL_UNKNOWNS), Order::Quadratic), USUAL_DETAIL);
    let solid = analyst.solver.solid.clone();
    let by_place = |modulus: fn(Point) -> f64| {
        Vec::from_iter(solid.cells.iter().map(|cell| {
            modulus(Point::from_fn(|it, _| (cell.at[it] as f64 + 0.5) / solid.counts[it] as f64))
        }))
    };
    let smooth = |seed| {
        analyst.field.moduli(&random_layout(12, 1.0, seed).resize_vertically(USUAL_DETAIL, 0.0))
    };
    let layouts = [
        ("a handle as soft as wood", by_place(|it| if it.x > 0.66 { 0.055 } else { 1.0 })),
        ("one side five times as stiff", by_place(|it| if it.y > 0.5 { 5.0 } else { 1.0 })),
        ("stiffer by 30 from end to end", by_place(|it| 30f64.powf(it.x))),
        ("smooth and random", smooth(101)),
        ("another such", smooth(102)),
    ];
    let errors = layouts.map(|(name, moduli)| {
        let targets = targets_of(&solid, &moduli, 30, &[[-0.06, 0.02, 0.0], [0.09, 0.0, 0.02]]);
        let trials = designed(&mut analyst, &targets, 200);
        let [before, after] = [0, 1].map(|it| targets.mean_error_bark(&trials[it]));
        let [wanted, found] = [moduli, analyst.field.moduli(&trials[1].layout)]
            .map(|it| analyst.field.layout_of(&DVector::from(it).map(f64::ln)));
        println!(
            "{name}: from {before:.3} to {after:.3} Bark; the layouts correlate by {:.2}",
            wanted.normalize().dot(&found.normalize())
        );
        after
    });
    assert!(errors.iter().sum::<f64>() < 0.1 * errors.len() as f64, "{errors:?}");
}

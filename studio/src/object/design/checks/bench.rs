//! `make bench ONLY=object`: CPU time on one thread, beside SciPy's ARPACK and the paper's route.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow::{Break, Continue};
use std::process::Command;
use std::sync::Arc;

use serde_json::Value;

use super::super::cost::{TOLERANCE, Trial};
use super::super::field::Layout;
use super::super::plan::USUAL_DETAIL;
use super::super::search::search;
use super::timing::{MODES, brick, timed, usage};
use super::{analyst, paper, targets_of};
use crate::object::material::Material;
use crate::object::solver::{Modes, Solver};

const CHECKED: usize = 30;

/// From the mesh on, so with the assembly that SciPy is spared.
fn in_full(counts: [usize; 3]) -> (f64, (Solver, Modes)) {
    timed(|| {
        let solver = Solver::new(Arc::new(brick(counts))).unwrap();
        let modes = solver.solve(MODES).unwrap();
        (solver, modes)
    })
}

fn again(solver: &mut Solver, modes: &Modes, moduli: &[f64]) -> (f64, Modes) {
    timed(|| {
        solver.set_moduli(moduli).and_then(|()| solver.repeat(modes, CHECKED, TOLERANCE)).unwrap()
    })
}

/// Of the frequencies.
fn worst_percent(found: &[f64], wanted: &[f64]) -> f64 {
    found.iter().zip(wanted).map(|(a, b)| 100.0 * ((a / b).sqrt() - 1.0).abs()).fold(0.0, f64::max)
}

/// The search's first step, which is among its longest, towards a solid with one half soft.
fn optimisers_change(counts: [usize; 3]) -> Vec<f64> {
    let mut analyst = analyst(brick(counts), USUAL_DETAIL);
    let solid = analyst.solver.solid.clone();
    let halves = Vec::from_iter(
        solid.cells.iter().map(|it| if 2 * it.at[0] + it.at[1] < counts[0] { 0.05 } else { 1.0 }),
    );
    let targets = targets_of(&solid, &halves, CHECKED, &[[0.03, 0.02, 0.0], [0.15, 0.12, 0.0]]);
    let start = analyst.try_out(&targets, Layout::zeros(USUAL_DETAIL), None).unwrap();
    let layout = search(&mut analyst, &targets, start, 0, |best: &Trial, is_new, _| {
        if is_new { Break(best.layout.clone()) } else { Continue(()) }
    });
    let moduli = analyst.field.moduli(&layout);
    let [least, most] = [f64::min, f64::max].map(|pick| moduli.iter().copied().fold(1.0, pick));
    println!("  {counts:?}: the optimiser multiplies moduli by {least:.2} to {most:.2}");
    moduli
}

fn scipy() -> Vec<Value> {
    let script = std::env::var("BUNRAKU_EIGSH").expect("needs SciPy's script; run `make bench`");
    let mut python = Command::new("python3");
    python
        .arg(script)
        .env("OPENBLAS_NUM_THREADS", "1")
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE");
    let output = python.output().expect("needs python3");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .map(|it| serde_json::from_str(it).unwrap())
        .collect()
}

#[test]
#[ignore = "part of `make bench`"]
fn a_beside_scipy() {
    println!("\nobject: CPU seconds for 256 modes");
    for row in scipy() {
        let (counts, peer) = (
            serde_json::from_value(row["voxels"].clone()).unwrap(),
            row["cpu_seconds"].as_f64().unwrap(),
        );
        let (seconds, (mut solver, modes)) = in_full(counts);
        let value = |hz: &Value| {
            (hz.as_f64().unwrap() * TAU * solver.solid.unit_m() / Material::STEEL.speed_m_s())
                .powi(2)
        };
        let wanted = Vec::from_iter(row["hz"].as_array().unwrap().iter().map(value));
        let error = worst_percent(&modes.values, &wanted);
        println!(
            "  {counts:?}: SciPy {peer:.2}, in full {seconds:.2}: {:.1} times as fast, all within {error:.4}%",
            peer / seconds
        );
        assert!(wanted.len() == MODES && error < 0.1);

        let (seconds, repeated) = again(&mut solver, &modes, &optimisers_change(counts));
        let wanted = solver.solve(MODES).unwrap().values;
        let [first, all] =
            [CHECKED, MODES].map(|it| worst_percent(&repeated.values[..it], &wanted));
        println!(
            "  {counts:?}: a repeat {seconds:.2}: {:.1} times as fast, the first 30 within {first:.4}% and all within {all:.1}%",
            peer / seconds
        );
        assert!(first < 1.0);
    }
    println!("  at most {:.0} MB, with the search", usage().1);
}

#[test]
#[ignore = "part of `make bench`"]
fn b_beside_the_papers_route() {
    let (seconds, coarsening) = timed(paper::Coarsening::learn);
    println!(
        "\nobject: a repeat on solids with even sides; the coarsening was learned in {seconds:.1} s"
    );
    for counts in [[20, 18, 10], [40, 24, 4]] {
        let (moduli, (_, (mut solver, modes))) = (optimisers_change(counts), in_full(counts));
        let (ours, (theirs, floor)) =
            (again(&mut solver, &modes, &moduli), coarsening.analyse(&solver.solid, &moduli));
        let wanted = solver.solve(CHECKED).unwrap().values;
        for (route, (seconds, modes)) in [
            ("from the last modes", ours),
            ("the paper's", theirs),
            ("its coarse cells by Lanczos", floor),
        ] {
            println!(
                "  {counts:?}: {route} {seconds:.2} s, the first 30 within {:.4}%",
                worst_percent(&modes.values, &wanted)
            );
        }
    }
}

#[test]
#[ignore = "part of `make bench`"]
fn c_ten_times_the_unknowns() {
    println!("\nobject: growth");
    for counts in [[39, 24, 3], [19, 19, 9], [89, 55, 7], [43, 43, 20]] {
        let (seconds, (mut solver, modes)) = in_full(counts);
        let wave =
            |at: [usize; 3]| (0.7 * (2.0 * PI * at[0] as f64 / counts[0] as f64).cos()).exp();
        let moduli = Vec::from_iter(solver.solid.cells.iter().map(|it| wave(it.at)));
        let (repeat, unknowns) = (again(&mut solver, &modes, &moduli).0, solver.solid.unknowns());
        println!(
            "  {counts:?}, {unknowns} unknowns: in full {seconds:.2} s, a repeat {repeat:.2} s, at most {:.0} MB so far",
            usage().1
        );
    }
}

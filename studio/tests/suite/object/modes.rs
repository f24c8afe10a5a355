//! `object modes` against closed forms, and on real meshes.

use std::f64::consts::TAU;

use super::shapes::{askew, ball, block, lathe, obj};
use super::{assert_near, number_after};
use crate::{Folder, corpus};

/// Of steel.
const POISSON: f64 = 0.3;
fn bar_speed() -> f64 {
    (200e9 / 7850f64).sqrt()
}

/// Euler and Bernoulli's, with free ends.
fn beam_hz(length: f64, thickness: f64) -> [f64; 3] {
    [4.730_041, 7.853_205, 10.995_608]
        .map(|it: f64| (it / length).powi(2) * thickness * bar_speed() / 12f64.sqrt() / TAU)
}

/// From values of ω a² √(ρh / D).
fn plate_hz<const N: usize>(values: [f64; N], side: f64, thickness: f64) -> [f64; N] {
    values.map(|it| {
        it / (side * side) * thickness * bar_speed()
            / (12.0 * (1.0 - POISSON * POISSON)).sqrt()
            / TAU
    })
}

/// Kirchhoff's free square plate, with a Poisson's ratio of 0.3.
const SQUARE: [f64; 6] = [13.468, 19.596, 24.270, 34.801, 34.801, 61.093];

fn bar(turn: fn(Vec<super::shapes::Quad>) -> Vec<super::shapes::Quad>, what: &str) {
    let folder = Folder::new();
    let hz = folder
        .write("a.obj", obj(&turn(block([0.0; 3], [0.3, 0.02, 0.006]))))
        .hz("a.obj --modes 4");
    // The third bends the bar across its width.
    assert_near(what, &[hz[0], hz[1], hz[3]], &beam_hz(0.3, 0.006), 0.01);
}

#[test]
fn a_free_bar_follows_beam_theory() {
    bar(|it| it, "bar");
}

#[test]
fn a_thin_free_plate_has_its_published_modes() {
    let folder = Folder::new();
    let hz = folder.write("a.obj", obj(&block([0.0; 3], [0.2, 0.2, 0.002]))).hz("a.obj --modes 6");
    assert_near("plate", &hz, &plate_hz(SQUARE, 0.2, 0.002), 0.01);
}

#[test]
fn a_plate_that_slants_through_cells_ten_times_its_thickness_does_not_lock() {
    let folder = Folder::new();
    folder.write("a.obj", obj(&askew(block([0.0; 3], [0.2, 0.2, 0.002]))));
    assert_near(
        "slanting plate",
        &folder.hz("a.obj --modes 3 --resolution 14"),
        &plate_hz(SQUARE, 0.2, 0.002)[..3],
        0.01,
    );
}

/// Lamb's lowest: five twists at ka = 2.5011, and five ovals at 2.646.
fn ball_hz(radius: f64) -> Vec<f64> {
    let shear_speed = bar_speed() / (2.0 * (1.0 + POISSON)).sqrt();
    [[2.5011; 5], [2.646; 5]]
        .as_flattened()
        .iter()
        .map(|it| it * shear_speed / radius / TAU)
        .collect()
}

#[test]
fn a_ball_has_lambs_modes_five_times_each_even_with_a_hole_and_faces_turned_over() {
    let (folder, mut quads) = (Folder::new(), ball(0.1));
    quads.drain(2000..2010);
    quads.iter_mut().step_by(3).for_each(|it| it.reverse());
    let said = folder
        .write("a.obj", obj(&quads))
        .object(0, "modes a.obj --material steel --modes 10 --resolution 5 -o m.ron");
    assert!(said.contains("holes that were capped: 1"), "{said}");
    assert_near(
        "mass",
        &[number_after(&said, " m and ")],
        &[7850.0 * 2.0 / 3.0 * TAU * 1e-3],
        0.01,
    );
    let hz = Vec::from_iter(folder.model().modes.iter().map(|it| f64::from(it.hz)));
    assert_near("ball", &hz, &ball_hz(0.1), 0.01);
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_object_closed_forms() {
    let folder = Folder::new();
    a_free_bar_follows_beam_theory();
    bar(askew, "slanting bar");
    a_thin_free_plate_has_its_published_modes();
    let hz =
        |quads: Vec<_>, args: &str| folder.write("a.obj", obj(&quads)).hz(&format!("a.obj {args}"));
    let plate = || block([0.0; 3], [0.2, 0.2, 0.002]);
    assert_near(
        "slanting plate",
        &hz(askew(plate()), "--modes 6"),
        &plate_hz(SQUARE, 0.2, 0.002),
        0.01,
    );
    assert_near(
        "trilinear plate",
        &hz(plate(), "--modes 1 --element trilinear"),
        &plate_hz([SQUARE[0]], 0.2, 0.002),
        0.02,
    );
    let disc = hz(lathe(&[[0.0, 0.0], [0.1, 0.0]]), "--modes 5 --wall 0.001");
    assert_near("disc", &disc, &plate_hz([5.358, 5.358, 9.003, 12.439, 12.439], 0.1, 0.001), 0.01);
    // Rayleigh's ring modes of a tube, with two and with three waves round it.
    let tube = hz(lathe(&[[0.05, 0.0], [0.05, 0.1]]), "--modes 6 --wall 0.002");
    let rings = [2.0f64, 3.0].map(|it| it * (it * it - 1.0) / (it * it + 1.0).sqrt());
    assert_near("tube", &[tube[0], tube[4]], &plate_hz(rings, 0.05, 0.002), 0.01);
    assert_near("ball", &hz(ball(0.1), "--modes 10"), &ball_hz(0.1), 0.01);
}

#[test]
fn pieces_that_overlap_are_one_and_those_apart_ring_apart() {
    let folder = Folder::new();
    let halves =
        [block([0.0; 3], [0.2, 0.02, 0.006]), block([0.1, 0.0, 0.0], [0.2, 0.02, 0.006])].concat();
    let (shorter, crumb) =
        (block([0.0, 0.05, 0.0], [0.25, 0.02, 0.006]), block([0.29, 0.06, 0.0], [0.002; 3]));
    folder.write("a.obj", obj(&[halves, shorter, crumb].concat()));
    let said = folder.object(0, "modes a.obj --material steel --modes 2 --resolution 20 -o m.ron");
    assert!(said.contains("2 pieces do not touch") && said.contains("left out: 1"), "{said}");
    let model = folder.model();
    let hz = Vec::from_iter(model.modes.iter().map(|it| f64::from(it.hz)));
    assert_near("two bars", &hz, &[beam_hz(0.3, 0.006)[0], beam_hz(0.25, 0.006)[0]], 0.01);
    for (point, place) in model.points.iter().enumerate() {
        assert!(model.modes[usize::from(place[1] < 0.03)].gains[point].abs() < 1e-6);
    }
}

#[test]
fn size_and_material_set_pitch_and_decay_and_a_strike_on_a_node_leaves_its_mode_out() {
    let folder = Folder::new();
    folder.write("mm.obj", obj(&block([-150.0, 0.0, 0.0], [300.0, 20.0, 6.0])));
    folder.object(
        0,
        "modes mm.obj --material 50,0.3,7850,4,1e-6 --size 0.15 --modes 2 --resolution 16 -o m.ron",
    );
    let model = folder.model();
    let (first, radians) = (&model.modes[0], TAU * f64::from(model.modes[0].hz));
    assert_near("pitch", &[first.hz.into()], &[beam_hz(0.15, 0.003)[0] / 2.0], 0.01);
    assert_near("decay", &[first.decay_per_s().into()], &[2.0 + 0.5e-6 * radians * radians], 0.001);
    assert_eq!(model.root_hz, first.hz);

    let top = first.gains.iter().fold(0.0, |top: f32, it| top.max(it.abs()));
    let on_faces =
        model.points.iter().zip(&first.gains).filter(|it| it.0[2] < 1e-5 || it.0[2] > 0.002_99);
    let shape = |x: f32| {
        ((4.73 * x / 0.15).cos() / 2.365f32.cos() + (4.73 * x / 0.15).cosh() / 2.365f32.cosh())
            / 2.0
    };
    let misses = Vec::from_iter(
        on_faces.map(|(place, gain)| (gain.abs() / top - shape(place[0]).abs()).abs()),
    );
    assert!(misses.len() > 50 && misses.iter().all(|&it| it < 0.06), "{misses:?}");
    let steps = model.points.windows(2).map(|it| (it[0][0] - it[1][0]).abs());
    assert!(steps.fold(0.0, f32::max) < 0.03, "`position` leaps");

    // The second mode has a node at the middle.
    let second_share = |x: f32| {
        let sound = folder.played(&format!("aim: Surface, x: {x}, z: 1, hardness: 1"));
        let level = |hz: f32| {
            let turn = |at: usize| {
                nalgebra::Complex::from_polar(1.0, TAU * f64::from(hz) * at as f64 / 48e3)
            };
            sound[..4800]
                .iter()
                .enumerate()
                .map(|(at, it)| turn(at) * f64::from(*it))
                .sum::<nalgebra::Complex<f64>>()
                .norm()
        };
        level(model.modes[1].hz) / level(first.hz)
    };
    let [middle, node] = [0.0, 0.55].map(second_share);
    assert!(node > 20.0 * middle, "{middle} and {node}");
}

#[test]
fn what_cannot_ring_is_refused_with_the_cause_and_the_option_that_helps() {
    let (folder, cube) = (Folder::new(), obj(&block([0.0; 3], [0.1; 3])));
    let sheet = obj(&askew(block([0.0; 3], [0.2; 3]))[..1]);
    for (mesh, args, cause) in [
        ("", "", "a.obj: it is empty: it has no faces"),
        ("v 0 0 0\nv 1 1 1\nv 2 2 2\nf 1 2 3", "", "it is empty"),
        (&sheet, "", "it is flat, and has no volume; give it a thickness in metres with --wall"),
        (&sheet, "--wall 1", "--wall must be from"),
        (
            &obj(&block([0.0; 3], [300.0; 3])),
            "",
            "it is 300 m long, and an object must be from 0.001 to 20 m; give its longest side with --size",
        ),
        (
            &cube,
            "--resolution 256",
            "more than the limit of 50000 cells; give a lower --resolution",
        ),
        (&cube, "--resolution 30", "more than the limit of 200000 unknowns"),
        (
            &cube,
            "--resolution 20 --modes 1024",
            "512 MiB; give a lower --resolution, or fewer --modes",
        ),
        (&cube, "--resolution 2", "too few cells for so many modes; give a higher --resolution"),
    ] {
        let said = folder
            .write("a.obj", mesh)
            .object(1, &format!("modes a.obj --material Steel -o m.ron {args}"));
        assert!(said.contains(cause) && !folder.path("m.ron").exists(), "{said}");
    }
    assert!(folder.object(1, "modes a.obj --material wood -o a.obj").contains("is in use"));
    for (args, cause) in [
        ("steal", "did you mean \"steel\""),
        ("200,0.5,7850", "Poisson's ratio must be"),
        ("wood --size nan", "a number from 0.001 to 20"),
    ] {
        assert!(
            folder.object(2, &format!("modes a.obj -o m.ron --material {args}")).contains(cause)
        );
    }
    let hz = folder
        .write("a.obj", obj(&block([0.0; 3], [0.2; 3])[..1]))
        .hz("a.obj --wall 0.002 --modes 3 --resolution 12");
    assert_near("sheet", &hz, &plate_hz(SQUARE, 0.2, 0.002)[..3], 0.03);
}

const MESHES: [&str; 5] =
    ["cup.stl", "fryingpan.stl", "stanford-bunny.obj", "teapot.obj", "ycb_bowl.obj"];

fn corpus_mesh(name: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, std::fs::read(corpus().join("meshes").join(name)).unwrap());
    folder
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_object_meshes_all_give_a_playable_model() {
    for name in MESHES {
        let folder = corpus_mesh(name);
        let hz = folder.hz(&format!("{name} --modes 16"));
        assert!(hz.len() == 16 && hz[15] < 50.0 * hz[0], "{name}: {hz:?}");
        let [here, there] = ["position: 0", "position: 0.5"].map(|it| folder.played(it));
        let passes_minus_40_db = |sound: &[f32]| sound.iter().any(|it| it.abs() > 0.01);
        assert!(passes_minus_40_db(&here) && passes_minus_40_db(&there) && here != there, "{name}");
    }
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_object_meshes() {
    // What the manual gives for each: how much too stiff the usual grid is.
    for (name, share) in MESHES.into_iter().zip([0.005, 0.085, 0.03, 0.08, 0.045]) {
        let folder = corpus_mesh(name);
        let said = folder.object(0, &format!("modes {name} --material steel --modes 10 -o m.ron"));
        let (usual, resolution) = (folder.model(), number_after(&said, "a resolution of "));
        let finer =
            folder.hz(&format!("{name} --modes 10 --resolution {}", (1.6 * resolution).round()));
        let hz = Vec::from_iter(usual.modes.iter().map(|it| f64::from(it.hz)));
        assert_near(
            &format!("{name} at {resolution}, from {} Hz, against 1.6 times as fine", hz[0]),
            &hz,
            &finer,
            share,
        );
        assert!(hz.iter().zip(&finer).all(|(usual, finer)| usual > finer), "{name}");
    }
}

//! What must hold exactly.

use nalgebra::{DMatrix, Rotation3};

use super::super::geometry::{Matrix, Vector, area_normal, peak};
use super::super::regions::REGIONS;
use super::super::style::Style;
use super::{Figure, Scene, mean_square, offsets};

fn relative_error(made: &[Vector], truth: &[Vector]) -> f64 {
    (mean_square(made, truth) / mean_square(&vec![Vector::zeros(); truth.len()], truth)).sqrt()
}

#[test]
fn a_face_gives_itself_its_own_shapes() {
    let plain = Figure::new(0, 25);
    let scene = Scene::new(&plain, &plain, &plain.examples());
    let rough = scene.rough();
    let style = Style::learn(&rough, &scene.examples);
    for shape in &scene.source.shapes {
        let error = relative_error(&style.transfer(&shape.offsets), &shape.offsets);
        assert!(error < 1e-4, "{}: {error}", shape.name);
    }
}

#[test]
fn so_does_a_copy_that_is_renumbered_turned_and_in_other_units() {
    let (plain, mut copy) = (Figure::new(0, 25), Figure::new(0, 25));
    let turn = Rotation3::from_euler_angles(1.5, 0.3, -2.0).into_inner() * 100.0;
    let last = copy.mesh.vertices.len() as u32 - 1;
    copy.mesh.polygons.iter_mut().flatten().for_each(|it| *it = (*it + 1) % (last + 1));
    copy.mesh.vertices.rotate_right(1);
    for vertex in &mut copy.mesh.vertices {
        *vertex = (turn * Vector::from(vertex.map(f64::from)) + Vector::x() * 30.0).cast().into();
    }
    let mut scene = Scene::new(&plain, &copy, &[]);
    scene.markers.iter_mut().for_each(|it| it.target = (it.target + 1) % (last as usize + 1));
    assert!(!scene.is_one_topology);
    let rough = scene.rough();
    for shape in &scene.source.shapes {
        let mut truth = Vec::from_iter(shape.offsets.iter().map(|it| turn * it));
        truth.rotate_right(1);
        let error = relative_error(&rough.transfer(&shape.offsets), &truth);
        assert!(error < 0.02, "{}: {error}", shape.name);
    }
}

#[test]
fn quads_and_their_triangles_are_of_one_topology() {
    let (plain, mut cut) = (Figure::new(0, 9), Figure::new(1, 9));
    let halves =
        cut.mesh.polygons.iter().rev().flat_map(|it| [it[1..].into(), vec![it[0], it[1], it[3]]]);
    cut.mesh.polygons = halves.collect();
    assert!(Scene::new(&plain, &cut, &[]).is_one_topology);
}

#[test]
fn an_example_comes_back_as_the_artist_made_it() {
    let figure = Figure::new(2, 25);
    let scene = Scene::new(&Figure::new(0, 31), &figure, &figure.examples());
    let rough = scene.rough();
    let style = Style::learn(&rough, &scene.examples);
    for example in &scene.examples {
        assert!(relative_error(&rough.transfer(&example.source), &example.target) > 0.1);
        let error = relative_error(&style.transfer(&example.source), &example.target);
        assert!(error < 0.01, "{}: {error}", example.name);
    }
    for region in 0..REGIONS {
        let triangles =
            rough.solver.triangles.iter().zip(&style.regions).filter(|it| *it.1 == region);
        let sides = Vec::from_iter(triangles.map(|it| it.0.mean(&scene.target.rest).x));
        assert!(sides.len() > 5, "region {region}");
        assert!(
            sides.iter().all(|x| *x > -0.005) || sides.iter().all(|x| *x < 0.005),
            "region {region}"
        );
    }
}

/// Sumner and Popović's own system, with its fourth vertices, weighted by area and solved densely.
fn deformation_transfer(scene: &Scene, shape: &[Vector], anchors: &[(f64, Vector)]) -> Vec<Vector> {
    let frame = |[a, b, c]: [Vector; 3]| {
        Matrix::from_columns(&[
            b - a,
            c - a,
            area_normal([a, b, c]) / area_normal([a, b, c]).norm().sqrt(),
        ])
    };
    let (rest, triangles) = (&scene.target.rest, &scene.target.triangles);
    let size = rest.len() + triangles.len();
    let (mut normal, mut right) =
        (DMatrix::<f64>::zeros(size, size), DMatrix::<f64>::zeros(size, 3));
    let mut equation = |weight: f64, terms: &[(usize, f64)], value: Vector| {
        for &(row, own) in terms {
            terms.iter().for_each(|&(column, other)| normal[(row, column)] += weight * own * other);
            (0..3).for_each(|axis| right[(row, axis)] += weight * own * value[axis]);
        }
    };
    for (at, triangle) in triangles.iter().enumerate() {
        let moved = triangle.corners.map(|it| scene.source.rest[it] + shape[it]);
        let gradient = frame(moved) * frame(triangle.of(&scene.source.rest)).try_inverse().unwrap();
        let (inverse, [a, b, c]) =
            (frame(triangle.of(rest)).try_inverse().unwrap(), triangle.corners);
        for (wanted, it) in gradient.column_iter().zip(inverse.column_iter()) {
            equation(
                triangle.area,
                &[(a, -it.sum()), (b, it[0]), (c, it[1]), (rest.len() + at, it[2])],
                wanted.into(),
            );
        }
    }
    for (at, (pull, offset)) in anchors.iter().enumerate() {
        equation(*pull, &[(at, 1.0)], rest[at] + offset);
    }
    let solved = normal.cholesky().unwrap().solve(&right);
    rest.iter()
        .enumerate()
        .map(|(at, it)| Vector::from_fn(|axis, _| solved[(at, axis)]) - it)
        .collect()
}

#[test]
fn with_no_examples_it_is_deformation_transfer() {
    let (plain, figure) = (Figure::new(0, 13), Figure::new(3, 13));
    let scene = Scene::new(&plain, &figure, &[]);
    let rough = scene.rough();
    let style = Style::learn(&rough, &[]);
    for shape in plain.examples().iter().map(offsets) {
        let first = rough.transfer(&shape);
        assert!(relative_error(&style.transfer(&shape), &first) < 1e-9);
        let anchor = |(at, it): (usize, &Vector)| {
            (rough.solver.pull(at).unwrap_or(1e9), rough.fit.similarity.back(*it))
        };
        let anchors = Vec::from_iter(shape.iter().enumerate().map(anchor));
        let reference = deformation_transfer(&scene, &shape, &anchors);
        assert!(
            relative_error(&first, &reference) < 1e-5,
            "{}",
            relative_error(&first, &reference)
        );
        // It is not the anchors that make the shape.
        let copied = Vec::from_iter(anchors.iter().map(|it| it.1));
        assert!(relative_error(&copied, &reference) > 0.05 && peak(&reference) > 0.005);
    }
}

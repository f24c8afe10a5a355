//! The picture of the fit, and the contact sheet.

use super::canvas::{Canvas, INK, View};
use super::face::{Face, Shape};
use super::geometry::{Bounds, Vector, peak};
use super::markers::Marker;
use super::regions::REGIONS;
use super::rough::Rough;
use crate::raster::{Colour, LETTER_PIXELS};

const PANEL_PIXELS: usize = 600;
const CELL_PIXELS: usize = 220;
const COLUMNS: usize = 8;
const MAX_CELLS: usize = 128;
const CLAY: Colour = [235, 225, 215];
const LOOSE: Colour = [140, 160, 190];
const RED: Colour = [220, 50, 40];

fn towards(from: Colour, to: Colour, share: f64) -> Colour {
    [0, 1, 2].map(|it| {
        (f64::from(from[it]) + (f64::from(to[it]) - f64::from(from[it])) * share.clamp(0.0, 1.0))
            as u8
    })
}

/// The colour of each triangle. Small parts stand out, since a drawn face has nothing else to show.
fn clay(face: &Face, view: &View) -> Vec<Colour> {
    let sizes =
        Vec::from_iter(face.parts.iter().map(|it| face.bounds(it.iter().copied()).diagonal()));
    let colour =
        |corner: usize| if sizes[face.part_of[corner]] < 0.5 * view.width { LOOSE } else { CLAY };
    face.triangles.iter().map(|it| colour(it.corners[0])).collect()
}

fn pixel(view: &View, point: Vector) -> [i64; 2] {
    let place = view.project(point);
    [place.x, place.y].map(|it| it.round().clamp(-1e6, 1e6) as i64)
}

/// Ticks in the face's own units, to read a marker's place from.
fn rulers(canvas: &mut Canvas, view: &View) {
    let decade = 10_f64.powf((view.width / 8.0).log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|it| it * decade)
        .into_iter()
        .find(|it| view.width / it < 10.0)
        .unwrap_or(10.0 * decade);
    let (decimals, side) = ((-step.log10().floor()).max(0.0) as usize, view.side_pixels as i64);
    for tick in -6..=6 {
        let place = view.middle.map(|it| ((it / step).round() + f64::from(tick)) * step);
        let [x, y] = pixel(view, place);
        for along in (0..side).step_by(6) {
            canvas.paint(view, [x, along], INK);
            canvas.paint(view, [along, y], INK);
        }
        canvas.label(view, [x + 2, side - 10], &format!("{:.decimals$}", place.x));
        if (24..side - 24).contains(&y) {
            canvas.label(view, [2, y - 9], &format!("{:.decimals$}", place.y));
        }
    }
}

/// Above, each face with its markers. Below, if the fit got so far, the target laid on the source, and its regions.
pub fn fit(faces: [&Face; 2], markers: &[Marker], done: Option<(&Rough, &[usize])>) -> Canvas {
    let mut canvas =
        Canvas::new(2 * PANEL_PIXELS, PANEL_PIXELS * if done.is_some() { 2 } else { 1 });
    let views = [0, 1].map(|side| {
        let (face, points) =
            (faces[side], markers.iter().map(|it| faces[side].rest[[it.source, it.target][side]]));
        let bounds = match done {
            Some((rough, _)) if side == 1 => frame(rough),
            _ => face.moving_bounds(),
        };
        let bounds = Bounds::of(points.clone().chain([bounds.low, bounds.high]));
        let view = View::new([side * PANEL_PIXELS, 0], PANEL_PIXELS, bounds);
        let colours = clay(face, &view);
        canvas.mesh(&view, &face.triangles, &face.rest, |it| colours[it]);
        rulers(&mut canvas, &view);
        for (point, number) in points.zip(1..) {
            let [x, y] = pixel(&view, point);
            canvas.label(
                &view,
                [x + 4, y + if number % 2 == 0 { 4 } else { -11 }],
                &number.to_string(),
            );
            canvas.dot(&view, [x, y], RED);
        }
        canvas.label(&view, [4, 4], ["source", "target"][side]);
        view
    });
    let Some((rough, regions)) = done else { return canvas };
    let [laid, cut] = views.map(|it| View { corner: [it.corner[0], PANEL_PIXELS], ..it });
    let (fit, triangles) = (&rough.fit, &rough.solver.triangles);
    let miss = |at: usize| match &fit.feet {
        Some(feet) => feet[at].map_or(1.0, |it| {
            (it.sample(&faces[0].rest) - fit.places[at]).norm() / (0.1 * fit.span)
        }),
        None => 0.0,
    };
    canvas.mesh(&laid, triangles, &fit.places, |at| {
        towards(CLAY, RED, triangles[at].corners.map(miss).iter().sum::<f64>() / 3.0)
    });
    canvas.label(&laid, [4, 4], "what moves of the target, laid on the source; red is far from it");
    canvas.mesh(&cut, triangles, &faces[1].rest, |at| {
        // Neighbours in the tree get hues that lie far apart.
        let hue = std::f64::consts::TAU * (7 * regions[at]) as f64 / REGIONS as f64;
        [0.0, 2.1, 4.2].map(|phase| (165.0 + 90.0 * (hue + phase).cos()) as u8)
    });
    canvas.label(&cut, [4, 4], "its regions");
    canvas
}

fn frame(rough: &Rough) -> Bounds {
    let moving =
        rough.target.bounds((0..rough.mobility.len()).filter(|&it| rough.mobility[it] > 0.1));
    if moving.diagonal() > 0.0 { moving } else { rough.target.moving_bounds() }
}

/// The face at rest and in each shape, redder where it moves.
pub fn sheet(rough: &Rough, shapes: &[Shape]) -> Canvas {
    let (face, bounds) = (rough.target, frame(rough));
    let neutral = Shape { name: "neutral".into(), offsets: vec![Vector::zeros(); face.rest.len()] };
    let cells = Vec::from_iter([&neutral].into_iter().chain(shapes).take(MAX_CELLS));
    let mut canvas = Canvas::new(
        cells.len().min(COLUMNS) * CELL_PIXELS,
        cells.len().div_ceil(COLUMNS) * CELL_PIXELS,
    );
    let view = |at: usize| {
        View::new([at % COLUMNS, at / COLUMNS].map(|it| it * CELL_PIXELS), CELL_PIXELS - 2, bounds)
    };
    let colours = clay(face, &view(0));
    for (at, Shape { name, offsets }) in cells.into_iter().enumerate() {
        let places =
            Vec::from_iter(face.rest.iter().zip(offsets).map(|(rest, offset)| rest + offset));
        let most = peak(offsets).max(0.02 * bounds.diagonal());
        canvas.mesh(&view(at), &face.triangles, &places, |it| {
            towards(colours[it], RED, 0.4 * face.triangles[it].mean(offsets).norm() / most)
        });
        canvas.label(&view(at), [4, (CELL_PIXELS - 2 * LETTER_PIXELS) as i64], name);
    }
    canvas
}

//! Draws meshes from the front, with dots and labels, and makes a PNG of them.

use std::path::Path;

use bunraku_formats::Problem;

use super::geometry::{Bounds, Triangle, Vector, area_normal};
use crate::raster::{Colour, LETTER_PIXELS, lettering, write_png};

pub const INK: Colour = [40, 40, 40];
const PAPER: Colour = [255, 255, 255];

/// A square of the canvas, and the part of space that it shows.
#[derive(Clone, Copy)]
pub struct View {
    pub corner: [usize; 2],
    pub side_pixels: usize,
    pub middle: Vector,
    pub width: f64,
}

impl View {
    /// With room round `bounds`.
    pub fn new(corner: [usize; 2], side_pixels: usize, bounds: Bounds) -> Self {
        let width = (1.35 * bounds.sides().xy().max()).max(1e-30);
        Self { corner, side_pixels, middle: bounds.middle(), width }
    }

    /// In pixels from the square's top left, and towards the viewer.
    pub fn project(&self, point: Vector) -> Vector {
        let (side, from_middle) = (self.side_pixels as f64, (point - self.middle) / self.width);
        Vector::new(0.5 + from_middle.x, 0.5 - from_middle.y, from_middle.z) * side
    }
}

pub struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, pixels: vec![PAPER; width * height] }
    }

    /// Nothing is drawn outside a view.
    pub fn paint(&mut self, view: &View, [x, y]: [i64; 2], colour: Colour) {
        if [x, y].iter().all(|it| (0..view.side_pixels as i64).contains(it)) {
            self.pixels[(view.corner[1] + y as usize) * self.width + view.corner[0] + x as usize] =
                colour;
        }
    }

    pub fn mesh(
        &mut self,
        view: &View,
        triangles: &[Triangle],
        places: &[Vector],
        colour: impl Fn(usize) -> Colour,
    ) {
        let (side, light) = (view.side_pixels, Vector::new(-0.3, -0.45, 0.84));
        let places = Vec::from_iter(places.iter().map(|it| view.project(*it)));
        let mut depths = vec![f64::MIN; side * side];
        for (at, triangle) in triangles.iter().enumerate() {
            let corners @ [a, b, c] = triangle.of(&places);
            let (normal, Bounds { low, high }) = (area_normal(corners), Bounds::of(corners));
            let span =
                |axis: usize| low[axis].ceil() as usize..((high[axis] + 1.0) as usize).min(side);
            let shade =
                0.3 + 0.7 * (normal.dot(&light) * normal.z.signum() / normal.norm()).max(0.0);
            let colour = colour(at).map(|it| (f64::from(it) * shade) as u8);
            for (x, y) in span(1).flat_map(|y| span(0).map(move |x| (x, y))) {
                let share = |from: Vector, to: Vector| {
                    ((to.x - from.x) * (y as f64 - from.y) - (to.y - from.y) * (x as f64 - from.x))
                        / normal.z
                };
                let shares = [share(b, c), share(c, a), share(a, b)];
                let depth = shares[0] * a.z + shares[1] * b.z + shares[2] * c.z;
                if shares.iter().all(|it| *it >= -1e-9) && depth > depths[y * side + x] {
                    depths[y * side + x] = depth;
                    self.paint(view, [x as i64, y as i64], colour);
                }
            }
        }
    }

    /// On a slip of paper, from its top left.
    pub fn label(&mut self, view: &View, [left, top]: [i64; 2], text: &str) {
        let width = (text.chars().count() * LETTER_PIXELS) as i64;
        for (x, y) in (-1..LETTER_PIXELS as i64).flat_map(|y| (0..width).map(move |x| (x, y))) {
            self.paint(view, [left + x, top + y], PAPER);
        }
        for [x, y] in lettering(text) {
            self.paint(view, [left + x as i64, top + y as i64], INK);
        }
    }

    pub fn dot(&mut self, view: &View, [x, y]: [i64; 2], colour: Colour) {
        let square = (-3..=3).flat_map(|down| (-3..=3).map(move |across| (across, down)));
        for (across, down) in square.filter(|it: &(i64, i64)| it.0 * it.0 + it.1 * it.1 <= 10) {
            self.paint(view, [x + across, y + down], colour);
        }
    }

    pub fn save(&self, path: &Path) -> Result<(), Problem> {
        write_png(path, self.width, &self.pixels)
    }
}

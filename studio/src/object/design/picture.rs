//! The object as seen from one side, in pixels of half a character.

use nalgebra::Rotation3;
use ratatui::layout::{Position, Rect};

use crate::geometry::Bounds;
use crate::object::solid::Solid;
use crate::object::surface::Point;

/// The surface's spots lie about this many cells apart, where it slants most.
const SPOT_SPACING: f64 = 0.4;

pub struct Picture {
    pub area: Rect,
    pub turn: Rotation3<f64>,
    middle: Point,
    pixels_per_m: f64,
    /// The nearest spot in each pixel, and its depth.
    pixels: Vec<Option<(f64, usize)>>,
}

/// With the longest side across, and the shortest tipped towards the viewer.
pub fn first_turn(solid: &Solid) -> Rotation3<f64> {
    let sides = solid.bounds().sides();
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| sides[b].total_cmp(&sides[a]));
    let [across, towards] = [axes[0], axes[2]].map(|it| Point::ith(it, 1.0));
    Rotation3::from_euler_angles(-0.5, 0.0, 0.0)
        * Rotation3::from_basis_unchecked(&[across, towards.cross(&across), towards]).inverse()
}

impl Picture {
    pub fn new(solid: &Solid, turn: Rotation3<f64>, area: Rect) -> Self {
        let turned = Vec::from_iter(solid.spots.iter().map(|it| turn * it.place_m));
        let bounds = Bounds::of(turned.iter().copied());
        let (sides, width, height) =
            (bounds.sides(), usize::from(area.width), 2 * usize::from(area.height));
        let pixels_per_m =
            ((width as f64 - 1.0) / sides.x).min((height as f64 - 1.0) / sides.y).clamp(0.0, 1e9);
        let mut picture = Self {
            area,
            turn,
            middle: bounds.middle(),
            pixels_per_m,
            pixels: vec![None; width * height],
        };
        let reach = 0.5 * SPOT_SPACING * solid.unit_m() * pixels_per_m;
        for (spot, place) in turned.iter().enumerate() {
            let [x, y] = picture.pixel(place);
            let near = |middle: f64, count: usize| {
                (middle - reach) as usize..count.min((middle + reach) as usize + 1)
            };
            for at in near(y, height)
                .flat_map(|row| near(x, width).map(move |column| row * width + column))
            {
                picture.pixels[at] =
                    picture.pixels[at].filter(|it| it.0 >= place.z).or(Some((place.z, spot)));
            }
        }
        picture
    }

    fn pixel(&self, turned: &Point) -> [f64; 2] {
        let from_middle = (turned - self.middle) * self.pixels_per_m;
        [
            f64::from(self.area.width) / 2.0 + from_middle.x,
            f64::from(self.area.height) - from_middle.y,
        ]
    }

    /// The character that a place on the object falls in, even if it is hidden.
    pub fn position(&self, place_m: &Point) -> Position {
        let [x, y] = self.pixel(&(self.turn * place_m));
        Position::new(self.area.x + x as u16, self.area.y + (y / 2.0) as u16)
    }

    /// The spots that show in a character's upper and lower half.
    pub fn spots(&self, at: Position) -> [Option<usize>; 2] {
        [0, 1].map(|half| {
            let at = Some(at).filter(|it| self.area.contains(*it))?;
            let (column, row) =
                (usize::from(at.x - self.area.x), 2 * usize::from(at.y - self.area.y) + half);
            Some(self.pixels[row * usize::from(self.area.width) + column]?.1)
        })
    }

    pub fn spot(&self, at: Position) -> Option<usize> {
        self.spots(at).into_iter().flatten().next()
    }
}

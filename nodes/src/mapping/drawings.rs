//! Pictures of 16 x 16 cells: the built-in ones, their text form, and rough copies.

use bunraku_node::CANVAS_SIDE as SIDE;
use bunraku_node::Vector;

use crate::basic::math::{bipolar, random_bits};

pub const CELLS: usize = SIDE * SIDE;
pub const NAMES: [&str; 4] = ["bell", "glass", "drum", "table"];
/// The built-in modal model of each.
pub const MODELS: [&str; 4] = ["bell", "glass", "membrane", "wood"];

/// From paper to full ink.
const LEVELS: &str = ".123456789#";
const MOST_TURN_RADIANS: f32 = 0.15;
const MOST_SHIFT_CELLS: f32 = 1.5;
const MOST_SPECKLED_SHARE: f32 = 0.2;

const BELL: &str = "
.......##.......
......#..#......
......####......
.....######.....
....########....
....########....
....########....
....########....
...##########...
...##########...
...##########...
..############..
.##############.
.##############.
.......##.......
................";

const GLASS: &str = "
................
....#......#....
....#......#....
...#........#...
...#........#...
...##########...
...##########...
....########....
.....######.....
.......##.......
.......##.......
.......##.......
.......##.......
.......##.......
.....######.....
................";

const DRUM: &str = "
.#............#.
..##........##..
....##....##....
......#..#......
................
....########....
..##........##..
.#............#.
.###........###.
.##############.
.#..#..##..#..#.
.#..#..##..#..#.
.#..#..##..#..#.
..############..
....########....
................";

const TABLE: &str = "
................
................
................
................
################
################
.##############.
.##..........##.
.##..........##.
.##..........##.
.##..........##.
.##..........##.
.##..........##.
.##..........##.
.##..........##.
................";

pub fn built_in(name: &str) -> Vector {
    let text = NAMES.iter().zip([BELL, GLASS, DRUM, TABLE]).find(|it| *it.0 == name);
    text.and_then(|it| read(it.1)).unwrap_or_default()
}

/// Spaces and line breaks do not count.
pub fn read(text: &str) -> Option<Vector> {
    let marks = text.chars().filter(|it| !it.is_whitespace()).take(CELLS + 1);
    let levels: Vec<_> =
        marks.map(|mark| Some(LEVELS.find(mark)? as f32 / 10.0)).collect::<Option<_>>()?;
    (levels.len() == CELLS).then(|| levels.into_iter().collect())
}

pub fn rows(cells: &[f32]) -> impl Iterator<Item = String> {
    let mark = |level: &f32| {
        char::from(LEVELS.as_bytes()[(10.0 * level.clamp(0.0, 1.0)).round() as usize])
    };
    cells.chunks(SIDE).map(move |row| row.iter().map(mark).collect())
}

/// As a hurried hand would draw it again: a little shifted, turned and speckled.
pub fn rough_copy(cells: &[f32], seed: u64) -> Vec<f32> {
    let random = |index: usize| bipolar(random_bits(seed, index as u64));
    let (sine, cosine) = (MOST_TURN_RADIANS * random(0)).sin_cos();
    let shift = [1, 2].map(|it| MOST_SHIFT_CELLS * random(it));
    let (speckled, middle) = (MOST_SPECKLED_SHARE * random(3).abs(), (SIDE - 1) as f32 / 2.0);
    let copy = |cell: usize| {
        let [x, y] = [cell % SIDE, cell / SIDE].map(|it| it as f32 - middle);
        let from = [x * cosine - y * sine + shift[0], x * sine + y * cosine + shift[1]];
        let [x, y] = from
            .map(|it| usize::try_from((it + middle).round() as i32).ok().filter(|it| *it < SIDE));
        let level = x.zip(y).map_or(0.0, |(x, y)| cells[y * SIDE + x]);
        if random(4 + cell).abs() < speckled { 1.0 - level } else { level }
    };
    (0..CELLS).map(copy).collect()
}

//! A spike code as a picture: time across, frequency upwards, and a dot's size for its amplitude.

use std::fmt::Write;
use std::path::Path;

use bunraku_formats::{Problem, file};
use bunraku_nodes::spikes::Spike;

use super::distance::Code;
use crate::raster::{Colour, LETTER_PIXELS, lettering, write_png};
use crate::signal;

const TICKS: [(f32, &str); 5] =
    [(100.0, "100"), (300.0, "300"), (1e3, "1k"), (3e3, "3k"), (1e4, "10k")];

fn height_of(hz: f32) -> f32 {
    Spike { seconds: 0.0, hz, amplitude: 0.0 }.height()
}

/// For a terminal of 80 columns.
pub fn lines(code: &Code) -> Vec<String> {
    const COLUMNS: usize = 70;
    const ROWS: usize = 18;
    let cell = |share: f32, count: usize| ((share * count as f32) as usize).min(count - 1);
    let (mut grid, strongest) = ([[0.0_f32; COLUMNS]; ROWS], code.strongest());
    for spike in &code.spikes {
        let level =
            &mut grid[cell(spike.height(), ROWS)][cell(spike.seconds / code.seconds, COLUMNS)];
        *level = level.max(spike.amplitude.abs() / strongest);
    }
    let rows = grid.iter().enumerate().rev().map(|(row, levels)| {
        let tick = TICKS.iter().find(|it| cell(height_of(it.0), ROWS) == row);
        let label = tick.map_or("│".into(), |it| format!("{} Hz┤", it.1));
        let mark =
            |level: &f32| [' ', '·', '•', '●'][[0.0, 0.15, 0.5].partition_point(|it| it < level)];
        format!("{label:>7}{}", String::from_iter(levels.iter().map(mark)).trim_end())
    });
    let axis = format!("{:>7}{}", "└", "─".repeat(COLUMNS));
    rows.chain([axis, format!("{:>8}{:>67.2} s", 0, code.seconds)]).collect()
}

const SIZE: [usize; 2] = [960, 560];
const LEFT: f32 = 70.0;
const WIDTH: f32 = 860.0;
/// The top and the height of the wave, and of the spikes.
const WAVE: (f32, f32) = (10.0, 100.0);
const SPIKES: (f32, f32) = (120.0, 400.0);
const GRID: Colour = [222, 222, 222];
const INK: Colour = [90, 90, 90];
const RED: Colour = [209, 55, 44];

enum Shape {
    /// The left, top, width and height.
    Bar([f32; 4], Colour),
    /// The centre and the radius.
    Dot([f32; 3]),
    /// With its centre.
    Label(String, [f32; 2]),
}

fn shapes(samples: &[f32], code: &Code) -> Vec<Shape> {
    let mut shapes = Vec::new();
    let y_of = |height: f32| SPIKES.0 + SPIKES.1 * (1.0 - height);
    for (hz, label) in TICKS {
        shapes.push(Shape::Bar([LEFT, y_of(height_of(hz)), WIDTH, 1.0], GRID));
        shapes.push(Shape::Label(format!("{label} Hz"), [LEFT / 2.0, y_of(height_of(hz))]));
    }
    for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
        shapes.push(Shape::Bar([LEFT + share * WIDTH, SPIKES.0, 1.0, SPIKES.1], GRID));
        let label = format!("{:.2} s", share * code.seconds);
        shapes.push(Shape::Label(label, [LEFT + share * WIDTH, y_of(0.0) + 20.0]));
    }
    let peak = signal::peak(samples).max(1e-9);
    for column in 0..WIDTH as usize {
        let [from, to] = [column, column + 1].map(|it| it * samples.len() / WIDTH as usize);
        let ends = |(low, high): (f32, f32), it: &f32| (low.min(it / peak), high.max(it / peak));
        let ((low, high), half) = (samples[from..to].iter().fold((0.0, 0.0), ends), WAVE.1 / 2.0);
        let bar =
            [LEFT + column as f32, WAVE.0 + half * (1.0 - high), 1.0, 1.0 + half * (high - low)];
        shapes.push(Shape::Bar(bar, INK));
    }
    shapes.extend(code.spikes.iter().map(|it| {
        let radius = 1.0 + 5.0 * (it.amplitude.abs() / code.strongest()).sqrt();
        Shape::Dot([LEFT + WIDTH * it.seconds / code.seconds, y_of(it.height()), radius])
    }));
    shapes
}

/// A file to draw in, of the kind that its name asks for.
pub enum Picture<'a> {
    Svg(&'a Path),
    Png(&'a Path),
}

impl<'a> Picture<'a> {
    pub fn named(path: &'a Path) -> Result<Self, Problem> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Ok(Self::Svg(path)),
            Some("png") => Ok(Self::Png(path)),
            _ => Err(Problem::in_file(path, "a picture's name must end in .png or .svg")),
        }
    }

    pub fn write(&self, samples: &[f32], code: &Code) -> Result<(), Problem> {
        let shapes = shapes(samples, code);
        match self {
            Self::Svg(path) => file::write(path, svg(&shapes).as_bytes()),
            Self::Png(path) => write_png(path, SIZE[0], &pixels(&shapes)),
        }
    }
}

fn svg(shapes: &[Shape]) -> String {
    let [width, height] = SIZE;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="13" text-anchor="middle"><rect width="100%" height="100%" fill="white"/>"#
    );
    let fill = |[red, green, blue]: Colour| format!(r##"fill="#{red:02x}{green:02x}{blue:02x}""##);
    for shape in shapes {
        let _ = match shape {
            Shape::Bar([x, y, width, height], colour) => writeln!(
                svg,
                r#"<rect x="{x}" y="{y:.1}" width="{width}" height="{height:.1}" {}/>"#,
                fill(*colour)
            ),
            Shape::Dot([x, y, radius]) => writeln!(
                svg,
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {} opacity="0.6"/>"#,
                fill(RED)
            ),
            Shape::Label(text, [x, y]) => {
                writeln!(svg, r#"<text x="{x}" y="{y:.1}" dy="4">{text}</text>"#)
            }
        };
    }
    svg + "</svg>\n"
}

fn pixels(shapes: &[Shape]) -> Vec<Colour> {
    let mut pixels = vec![[255_u8; 3]; SIZE[0] * SIZE[1]];
    let mut paint =
        |[x, y, width, height]: [f32; 4], colour: Colour, cover: &dyn Fn(f32, f32) -> f32| {
            let span =
                |from: f32, size: f32, most: usize| from as usize..most.min((from + size) as usize);
            for (row, column) in span(y, height, SIZE[1])
                .flat_map(|row| span(x, width, SIZE[0]).map(move |it| (row, it)))
            {
                let share = cover(column as f32 + 0.5, row as f32 + 0.5);
                for (old, new) in pixels[row * SIZE[0] + column].iter_mut().zip(colour) {
                    *old = (f32::from(*old) * (1.0 - share) + f32::from(new) * share) as u8;
                }
            }
        };
    for shape in shapes {
        match *shape {
            Shape::Bar(area, colour) => paint(area, colour, &|_, _| 1.0),
            Shape::Dot([x, y, radius]) => {
                let cover = |across: f32, down: f32| {
                    0.6 * (radius + 0.5 - (across - x).hypot(down - y)).clamp(0.0, 1.0)
                };
                paint([x - 7.0, y - 7.0, 15.0, 15.0], RED, &cover);
            }
            Shape::Label(ref text, [x, y]) => {
                let corner =
                    [x - (LETTER_PIXELS * text.len() / 2) as f32, y - (LETTER_PIXELS / 2) as f32];
                for [across, down] in lettering(text) {
                    paint(
                        [
                            corner[0].round() + across as f32,
                            corner[1].round() + down as f32,
                            1.0,
                            1.0,
                        ],
                        INK,
                        &|_, _| 1.0,
                    );
                }
            }
        }
    }
    pixels
}

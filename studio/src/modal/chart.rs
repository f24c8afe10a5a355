//! The spectra of the recordings and of the model, as an SVG.

use std::fmt::Write;

use bunraku_nodes::modal::Model;

use super::strike::Strike;
use super::{RATE_HZ, spectra};

const WIDTH: f32 = 900.0;
const HEIGHT: f32 = 220.0;
const MARGIN: f32 = 50.0;
const HZ: (f32, f32) = (30.0, 20_000.0);
const RANGE_DB: f32 = 90.0;
const COLOURS: [&str; 2] = ["#8a8a8a", "#d1372c"];

fn across(hz: f32) -> f32 {
    WIDTH * (hz / HZ.0).ln() / (HZ.1 / HZ.0).ln()
}

/// The strongest level in each column. The window is half a Hann's, falling from the strike.
fn levels(samples: &[f32]) -> Vec<(f32, f32)> {
    let half = samples.len().min(1 << 15).next_power_of_two();
    let powers = spectra::powers(&[&vec![0.0; half], samples].concat(), 2 * half);
    let mut columns: Vec<(f32, f32)> = Vec::new();
    for (bin, power) in powers.into_iter().enumerate() {
        let (x, db) = (
            across(bin as f32 * RATE_HZ as f32 / (2 * half) as f32).round(),
            10.0 * power.max(1e-30).log10(),
        );
        match columns.last_mut() {
            Some(last) if last.0 == x => last.1 = last.1.max(db),
            _ if (0.0..=WIDTH).contains(&x) => columns.push((x, db)),
            _ => {}
        }
    }
    columns
}

/// Each strike comes with its resynthesis.
pub fn draw(model: &Model, pairs: &[(&Strike, Vec<f32>)]) -> String {
    let (width, pitch) = (WIDTH + 2.0 * MARGIN, HEIGHT + 1.5 * MARGIN);
    let height = pitch * pairs.len() as f32;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="white"/>"#
    );
    for (row, (strike, made)) in pairs.iter().enumerate() {
        let name = bunraku_formats::text::printable(&strike.path.display().to_string())
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        let _ = write!(
            svg,
            r#"<g transform="translate({MARGIN} {})"><text y="-12"><tspan fill="{}">{name}</tspan> and <tspan fill="{}">the model</tspan>, with a dot for each of its modes</text>"#,
            row as f32 * pitch + 0.7 * MARGIN,
            COLOURS[0],
            COLOURS[1],
        );
        for hz in [50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000] {
            let (x, y) = (across(hz as f32), HEIGHT + 24.0);
            let _ = write!(
                svg,
                r##"<path d="M{x} 0V{HEIGHT}" stroke="#e4e4e4"/><text x="{x}" y="{y}" text-anchor="middle">{hz} Hz</text>"##
            );
        }
        for db in (0..=RANGE_DB as i32).step_by(30) {
            let y = HEIGHT * db as f32 / RANGE_DB;
            let _ = write!(
                svg,
                r##"<path d="M0 {y}H{WIDTH}" stroke="#e4e4e4"/><text x="-5" y="{y}" dy="4" text-anchor="end">{} dB</text>"##,
                -db
            );
        }
        let curves = [&strike.samples, made].map(|it| levels(it));
        let top = curves[0].iter().map(|it| it.1).fold(f32::MIN, f32::max);
        for (curve, colour) in curves.iter().zip(COLOURS) {
            let points = curve.iter().map(|(x, db)| {
                format!("{x},{:.1} ", HEIGHT * ((top - db) / RANGE_DB).clamp(-0.03, 1.0))
            });
            let _ = write!(
                svg,
                r#"<polyline fill="none" stroke="{colour}" points="{}"/>"#,
                String::from_iter(points)
            );
        }
        for mode in &model.modes {
            let _ = write!(
                svg,
                r#"<circle cx="{:.1}" cy="{}" r="2" fill="{}"/>"#,
                across(mode.hz),
                HEIGHT + 6.0,
                COLOURS[1]
            );
        }
        svg += "</g>\n";
    }
    svg + "</svg>\n"
}

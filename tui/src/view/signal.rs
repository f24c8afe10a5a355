//! The output as a scope and a spectrum.

use ratatui::Frame;
use ratatui::layout::Constraint::Fill;
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::Sparkline;
use ratatui::widgets::canvas::{self, Canvas};

use super::text::level_bar;
use super::{FAINT, panel};
use crate::app::App;
use crate::levels::decibels;
use crate::spectrum::{HIGH_HZ, LOW_HZ};

/// The spectrum's height spans these levels.
const FLOOR_DB: f32 = -78.0;
const CEILING_DB: f32 = -6.0;

pub fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let [left, right] = Layout::horizontal([Fill(1), Fill(1)]).areas(area);
    scope(frame, left, app);
    spectrum(frame, right, app);
}

fn scope(frame: &mut Frame, area: Rect, app: &App) {
    let mut title: Vec<Span> = vec![" Scope".into()];
    for (side, level) in [" L ", " R "].into_iter().zip(app.levels.master) {
        title.push(side.dark_gray());
        title.extend(level_bar(level, usize::from(area.width).saturating_sub(29) / 2));
    }
    let reduction_db = app.levels.reduction_db;
    title.push(match decibels(app.levels.master[0].max(app.levels.master[1])) {
        _ if reduction_db >= 0.05 => format!(" LIMIT {:>5.1} ", -reduction_db).red().bold(),
        db @ -90.0.. => format!(" {db:>9.0}dB ").into(),
        _ => " ".repeat(13).into(),
    });
    let inside = panel(frame, area, title, FAINT);

    // The picture fills the box at any level, since the meters above it give the level.
    let wave = app.spectrum.wave();
    let reach = f64::from(wave.iter().fold(0.02, |most: f32, sample| most.max(sample.abs())));
    let stride = (wave.len() / (2 * usize::from(inside.width).max(1))).max(1);
    let points: Vec<_> = wave.iter().step_by(stride).map(|&sample| f64::from(sample)).collect();
    let picture = Canvas::default()
        .marker(Marker::Braille)
        .x_bounds([0.0, (points.len() - 1) as f64])
        .y_bounds([-reach, reach])
        .paint(|context| {
            for (x, pair) in points.windows(2).enumerate() {
                let x = x as f64;
                context.draw(&canvas::Line::new(x, pair[0], x + 1.0, pair[1], Color::Green));
            }
        });
    frame.render_widget(picture, inside);
}

fn spectrum(frame: &mut Frame, area: Rect, app: &App) {
    let inside = panel(frame, area, " Spectrum ", FAINT);
    let heights = app.spectrum.bands(inside.width.into()).map(|db| (db - FLOOR_DB).max(0.0) as u64);
    let bars = Sparkline::default().data(heights).max((CEILING_DB - FLOOR_DB) as u64).cyan();
    frame.render_widget(bars, inside);
    for (hz, label) in [(100.0, "100"), (1000.0, "1k"), (10_000.0, "10k")] {
        let x = f32::from(inside.width) * (hz / LOW_HZ).ln() / (HIGH_HZ / LOW_HZ).ln();
        let place = Rect::new(inside.x + x as u16 - 1, inside.bottom(), 3, 1);
        frame.render_widget(Line::from(label.dark_gray()), place.intersection(area));
    }
}

//! A player's timeline and its scores: red where a change would be smooth, blue where it would not.

use bunraku_formats::motion::Pose;
use bunraku_node::{Figure, Guide};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

/// The height says the same as the colour, for those who cannot tell the colours apart.
const HEATS: [(f32, &str, Color); 5] = [
    (0.8, "█", Color::Red),
    (0.7, "▆", Color::Yellow),
    (0.6, "▄", Color::Green),
    (0.45, "▂", Color::Cyan),
    (f32::MIN, "▁", Color::Blue),
];

const HEIGHTS: [&str; 8] = ["▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

pub fn heat(score: Option<f32>) -> Span<'static> {
    let found = HEATS.iter().find(|it| score.is_some_and(|score| score >= it.0));
    found.map_or("·".dark_gray(), |it| it.1.fg(it.2))
}

/// The whole clip: in each cell, the best way in among its beats. Its height is against the rest
/// of the clip, so that the best parts show even where all are poor.
pub fn overview(guide: &Guide, width: usize) -> Line<'static> {
    let count = guide.soon.len();
    let (low, high) =
        guide.soon.iter().fold((1.0, 0.0), |(low, high), &it| (it.min(low), it.max(high)));
    let cell = |at: usize| {
        let first = at * count / width;
        let beats = guide.soon.get(first..((at + 1) * count / width).max(first + 1));
        let best = beats.and_then(|it| it.iter().copied().reduce(f32::max));
        let bar = best
            .map(|it| HEIGHTS[((it - low) / (high - low).max(0.01) * 7.0).round() as usize % 8]);
        heat(best).content(bar.unwrap_or("·"))
    };
    (0..width).map(cell).collect()
}

/// What goes under the overview: the loop, the hot cues, the best ways in, and the playhead.
pub fn markers(figure: &Figure<Pose>, guide: &Guide, width: usize) -> Line<'static> {
    let cell = |beat: f32| {
        ((beat / figure.beats.max(1.0) * width as f32) as usize).min(width.saturating_sub(1))
    };
    let mut cells = vec![Span::raw(" "); width.max(1)];
    if let Some((start, end)) = figure.looped {
        cells[cell(start)..=cell(end).max(cell(start))].fill("━".green());
    }
    for (pad, beat) in (1..).zip(figure.cues).filter_map(|(pad, beat)| Some((pad, beat?))) {
        cells[cell(beat)] = format!("{pad}").magenta();
    }
    for (rank, &beat) in guide.points.iter().enumerate().rev() {
        cells[cell(beat as f32)] = if rank == 0 { "◆" } else { "◇" }.red();
    }
    cells[cell(figure.beat)] = "▲".bold();
    cells.into()
}

/// The beats about the playhead, a row each, scrolling upwards: how like the other dancer's pose
/// each is now.
pub fn nearby(figure: &Figure<Pose>, guide: &Guide, rows: usize) -> Vec<Line<'static>> {
    let now = rows / 3;
    let row = |at: usize| {
        let beat = (figure.beat.round() as usize + at)
            .checked_sub(now)
            .filter(|&it| (it as f32) < figure.beats);
        let Some(beat) = beat else { return Line::default() };
        let bar = heat(guide.now.get(beat).copied());
        Line::from(vec![if at == now { "▸" } else { " " }.into(), bar.clone(), bar])
    };
    (0..rows).map(row).collect()
}

/// The counts of a bar, with the present one lit.
pub fn counts(beat: f64, beats_per_bar: u32) -> impl Iterator<Item = Span<'static>> {
    let shown = beats_per_bar.min(8);
    let now = beat.rem_euclid(shown.into()) as u32;
    (0..shown).map(move |it| if it == now { "■".yellow() } else { "□".dark_gray() })
}

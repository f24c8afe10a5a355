//! Draws the editor: the object coloured by stiffness, the cost, and target against present spectra.

use bunraku_formats::text::printable;
use bunraku_nodes::modal::bark;
use ratatui::Frame;
use ratatui::crossterm::event::Event;
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::canvas::{self, Canvas};
use ratatui::widgets::{Paragraph, Sparkline};

use super::designer::State;
use super::editor::Editor;
use super::search::Method;
use crate::console::Outcome;
use crate::modal::rounded;
use crate::object::surface::Point;
use crate::terminal::{self, Interactive, framed};

const KEYS: [&[(&str, &str)]; 2] = [
    &[
        ("arrows, click", "pick"),
        ("tab", "next sound"),
        ("w a s d", "turn"),
        ("space", "hear"),
        ("t", "hear target"),
    ],
    &[
        ("1-9", "place that sound here"),
        ("x", "take the nearest away"),
        ("p", "pause"),
        ("q", "stop"),
    ],
];
/// From soft to stiff.
const RAMP: [[f64; 3]; 5] =
    [[0.2, 0.3, 1.0], [0.1, 0.8, 0.9], [0.4, 0.9, 0.3], [1.0, 0.85, 0.1], [1.0, 0.2, 0.1]];
const LEGEND_WIDTH: usize = 12;
const RANGE_DB: f64 = 40.0;
/// At each end of the scale, this share of the surface is off it.
const OUTLIERS: f64 = 0.02;

/// The heading, the object, the cost, the spectra, the sounds, the remark and the keys.
fn areas(whole: Rect) -> [Rect; 7] {
    let [heading, middle, sounds, remark, keys] =
        Layout::vertical([Length(1), Fill(1), Length(1), Length(1), Length(2)]).areas(whole);
    let [object, right] = Layout::horizontal([Percentage(56), Fill(1)]).areas(middle);
    let [cost, spectra] = Layout::vertical([Length(5), Fill(1)]).areas(right);
    [heading, object, cost, spectra, sounds, remark, keys]
}

impl Interactive for Editor<'_> {
    const USES_MOUSE: bool = true;

    fn draw(&mut self, frame: &mut Frame) {
        self.update(picture_area(frame.area()));
        draw(frame, self);
    }

    fn handle(&mut self, event: Event) -> Outcome {
        self.take_event(event);
        Ok(())
    }

    fn has_quit(&self) -> bool {
        self.has_quit
    }
}

fn picture_area(whole: Rect) -> Rect {
    areas(whole)[1].inner(Margin::new(1, 1))
}

fn draw(frame: &mut Frame, editor: &Editor) {
    if !terminal::has_room(frame) {
        return;
    }
    let [top, object_area, cost_area, spectra_area, sounds_area, remark, keys] =
        areas(frame.area());
    frame.render_widget(heading(editor), top);
    object(frame, object_area, editor);
    cost(frame, cost_area, editor);
    spectra(frame, spectra_area, editor);
    frame.render_widget(sounds(editor, sounds_area.width.into()), sounds_area);
    let said = match &editor.unsaved {
        Some(problem) => format!(" NOT SAVED: {}", printable(&problem.cause)).red().bold(),
        None => format!(" {}", printable(&editor.remark)).yellow(),
    };
    frame.render_widget(said, remark);
    let hints =
        KEYS.map(|row| {
            Line::from_iter(row.iter().flat_map(|(key, deed)| {
                [format!(" {key}").cyan(), format!(" {deed}  ").dark_gray()]
            }))
        });
    frame.render_widget(Paragraph::new(Vec::from(hints)), keys);
}

fn heading(editor: &Editor) -> Line<'static> {
    let doing = match editor.method {
        _ if editor.placements.is_empty() => "pick a point, and press a sound's number".yellow(),
        None => "fitting the recordings".yellow(),
        _ if editor.is_paused => "paused".yellow(),
        Some(Method::QuasiNewton) => "quasi-Newton".green(),
        Some(Method::Evolution) => "CMA-ES".green(),
    };
    let trial = format!("  trial {}  ", editor.record.trials).into();
    terminal::heading(&editor.plan.path, [trial, doing], editor.player.device())
}

fn sounds(editor: &Editor, width: usize) -> Line<'static> {
    let room = (width / editor.plan.sounds.len()).saturating_sub(4);
    Line::from_iter((0..editor.plan.sounds.len()).flat_map(|sound| {
        let name = String::from_iter(printable(&editor.plan.sound_name(sound)).chars().take(room));
        let is_placed = editor.placements.iter().any(|it| it.sound == sound);
        [
            format!(" {} ", sound + 1).cyan(),
            if is_placed { name.into() } else { name.dark_gray() },
            " ".into(),
        ]
    }))
}

/// From the cube of 216 that nearly every terminal has.
fn colour(share: f64, light: f64) -> Color {
    let place = share.clamp(0.0, 0.9999) * (RAMP.len() - 1) as f64;
    let mixed =
        Point::from(RAMP[place as usize]).lerp(&RAMP[place as usize + 1].into(), place.fract());
    Color::Indexed(
        16 + mixed.iter().fold(0, |index, it| 6 * index + (5.0 * it * light).round() as u8),
    )
}

fn object(frame: &mut Frame, area: Rect, editor: &Editor) {
    let (solid, picture) = (&editor.plan.solid, &editor.picture);
    let level = |spot: usize| {
        editor
            .record
            .state
            .as_ref()
            .map_or(editor.plan.material.young_pa, |it| it.young_pa[solid.spots[spot].cell])
            .ln()
    };
    let mut levels =
        Vec::from_iter((0..solid.spots.len()).step_by(solid.spots.len().div_ceil(1000)).map(level));
    levels.sort_by(f64::total_cmp);
    let outliers = (OUTLIERS * levels.len() as f64) as usize;
    let (low, high) = (levels[outliers] - 0.01, levels[levels.len() - 1 - outliers] + 0.01);

    let gpa = |level: f64| rounded(level.exp() / 1e9, 2);
    let ramp =
        (0..LEGEND_WIDTH).map(|it| "█".fg(colour(it as f64 / (LEGEND_WIDTH - 1) as f64, 1.0)));
    let legend = [format!(" {} ", gpa(low)).into()].into_iter().chain(ramp).chain([format!(
        " {} GPa ",
        gpa(high)
    )
    .into()]);
    let title = format!(" Stiffness: {} GPa here ", gpa(level(editor.picked)));
    frame.render_widget(framed(title).title_bottom(Line::from_iter(legend)), area);

    let shade = |spot: usize| {
        let facing = (picture.turn * solid.spots[spot].normal).dot(&Point::new(-0.3, 0.4, 0.87));
        colour((level(spot) - low) / (high - low), 0.35 + 0.65 * facing.clamp(0.0, 1.0))
    };
    for at in picture.area.positions() {
        let cell = &mut frame.buffer_mut()[at];
        match picture.spots(at).map(|it| it.map(shade)) {
            [Some(upper), lower] => {
                cell.set_char('▀').set_fg(upper).set_bg(lower.unwrap_or(Color::Reset))
            }
            [None, Some(lower)] => cell.set_char('▄').set_fg(lower),
            [None, None] => cell,
        };
    }
    let mut mark = |at, text: Span| {
        frame.render_widget(text, Rect::from((at, (1, 1).into())).intersection(picture.area))
    };
    mark(editor.cursor, "+".black().on_white().bold());
    for placement in &editor.placements {
        let (at, digit) = (
            picture.position(&solid.spots[placement.spot].place_m),
            (placement.sound + 1).to_string().bold(),
        );
        mark(
            at,
            if at == editor.cursor { digit.black().on_white() } else { digit.white().on_black() },
        );
    }
}

fn cost(frame: &mut Frame, area: Rect, editor: &Editor) {
    let standing = editor.record.standing().unwrap_or("cost".into());
    let (cost, error) = standing.split_once("; ").unwrap_or((&standing, ""));
    let block = framed(format!(" {cost} ")).title_bottom(if error.is_empty() {
        String::new()
    } else {
        format!(" {error} ")
    });
    let (costs, width) = (&editor.costs, usize::from(block.inner(area).width));
    // Two decades on a logarithmic scale, or more if it has come further.
    let floor =
        costs.first().zip(costs.last()).map_or(1.0, |(first, last)| (0.01 * first).min(0.5 * last));
    let heights = costs
        .iter()
        .step_by(costs.len().div_ceil(width).max(1))
        .map(|it| (1e3 * (it / floor).ln()) as u64);
    frame.render_widget(Sparkline::default().data(heights).cyan().block(block), area);
}

/// The nearest placed sound's modes upwards, and those of the spot that is picked downwards.
fn spectra(frame: &mut Frame, area: Rect, editor: &Editor) {
    let shown = editor.record.state.as_deref().zip(editor.nearest()).and_then(
        |(State { goal, modes, .. }, nearest)| {
            let goal = goal.as_ref()?;
            Some((
                goal,
                modes,
                goal.placements.iter().position(|it| *it == editor.placements[nearest])?,
            ))
        },
    );
    let Some((goal, modes, index)) = shown else {
        return frame.render_widget(framed(" Spectra "), area);
    };
    let sides = [
        (goal.targets.hz.clone(), goal.targets.amplitudes[index].clone(), 1.0, Color::Green),
        (
            goal.targets.scaled_hz(modes),
            goal.amplitudes(&editor.plan.solid, modes, editor.picked),
            -1.0,
            Color::Red,
        ),
    ];
    let (low, high) =
        (sides[0].0[0], sides.iter().flat_map(|it| &it.0).copied().fold(0.0, f64::max));
    let across = |hz: f64| f64::from(bark(hz as f32));
    let title = Line::from(vec![
        format!(" ▲ target {} ", goal.placements[index].sound + 1).green(),
        " ▼ here ".red(),
    ]);
    let block = framed(title)
        .title_bottom(format!(" {low:.0} Hz "))
        .title_bottom(Line::from(format!(" {high:.0} Hz ")).right_aligned());
    let canvas = Canvas::default()
        .block(block)
        .marker(Marker::Braille)
        .x_bounds([across(low) - 0.2, across(high) + 0.2])
        .y_bounds([-1.1, 1.1]);
    let canvas = canvas.paint(|context| {
        for (hz, amplitudes, side, colour) in &sides {
            for (hz, amplitude) in hz.iter().zip(amplitudes) {
                let height = (1.0 + 20.0 * amplitude.abs().log10() / RANGE_DB).max(0.0);
                context.draw(&canvas::Line::new(
                    across(*hz),
                    0.05 * side,
                    across(*hz),
                    (0.05 + height) * side,
                    *colour,
                ));
            }
        }
    });
    frame.render_widget(canvas, area);
}

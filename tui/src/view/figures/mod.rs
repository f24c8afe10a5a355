//! Moving figures in three columns: a player, their mixer, and the other player.

mod stick;
mod strips;

use std::sync::Arc;

use bunraku_engine::lock;
use bunraku_engine::patch::Inlet;
use bunraku_formats::motion::Pose;
use bunraku_formats::text::printable;
use bunraku_node::{Figure, FigureView, Guide};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use super::picture::{Picture, nodes_with};
use super::text::fit;
use super::{FAINT, bars, panel};
use crate::app::App;

pub const PICTURE: Picture =
    Picture { nodes: nodes_with::<FigureView<Pose>>, height: |spare| 13 + spare / 3, draw };

/// Below this, an estimated tempo is shown as doubtful.
const SURE: f32 = 0.4;
const COLORS: [Color; 2] = [Color::Cyan, Color::Magenta];

/// A node's view at this moment.
struct Shown<'a> {
    name: &'a str,
    view: Arc<FigureView<Pose>>,
    figure: Figure<Pose>,
    guide: Guide,
}

fn shown<'a>(app: &'a App, node: usize) -> Option<Shown<'a>> {
    let (_, view) = app.show.published::<FigureView<Pose>>().find(|it| it.0 == node)?;
    let (figure, mut guide) = (view.figure.get()?, lock(&view.guide).clone());
    if guide.title != figure.title {
        guide = Guide { titles: guide.titles, danced: guide.danced, ..Guide::default() };
    }
    Some(Shown { name: &app.show.patch.nodes[node].name, view, figure, guide })
}

/// The mixer that is selected or that the selected player feeds, or else the first.
fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let feeding = |mixer: usize, input: usize| {
        let mut wires = app.show.patch.wires.iter();
        wires.find(|it| (it.to, it.inlet) == (mixer, Inlet::Port(input))).map(|it| it.from)
    };
    let groups =
        app.show.published::<FigureView<Pose>>().map(|(node, view)| match view.titles.is_empty() {
            true => [feeding(node, 0), Some(node), feeding(node, 1)],
            false => [Some(node), None, None],
        });
    let is_selected =
        |group: &[Option<usize>; 3]| app.node().is_some() && group.contains(&app.node());
    let Some(group) = groups.min_by_key(|it| (!is_selected(it), it[1].is_none())) else { return };
    let [left, mixer, right] = group.map(|node| shown(app, node?));
    let Some(mixer) = mixer else {
        return left.iter().for_each(|it| player(frame, area, it, COLORS[0], app));
    };
    let [first, middle, last] = Layout::horizontal([Fill(1); 3]).areas(area);
    for ((area, deck), color) in [(first, &left), (last, &right)].into_iter().zip(COLORS) {
        match deck {
            Some(deck) => player(frame, area, deck, color, app),
            None => _ = panel(frame, area, "", FAINT),
        }
    }
    let next = if mixer.figure.fader > 0.5 { left } else { right }.as_ref().map(ranking);
    mix(frame, middle, &mixer, next.unwrap_or_default(), app);
}

impl Shown<'_> {
    fn title(&self, index: usize) -> String {
        self.view.titles.get(index).map(|it| printable(it).into()).unwrap_or_default()
    }
}

fn player(frame: &mut Frame, area: Rect, deck: &Shown, color: Color, app: &App) {
    let Shown { figure, guide, view, .. } = deck;
    let title = vec![
        format!(" {} ", deck.name).fg(color).bold(),
        format!("{} ", deck.title(figure.title)).into(),
    ];
    let inside = panel(frame, area, title, FAINT);
    if view.titles.is_empty() {
        return stick::draw(frame, inside, &figure.pose, color);
    }
    let [stage, below] = Layout::vertical([Fill(1), Length(3)]).areas(inside);
    let [stage, side] = Layout::horizontal([Fill(1), Length(3)]).areas(stage);
    stick::draw(frame, stage, &figure.pose, color);
    frame.render_widget(Paragraph::new(strips::nearby(figure, guide, side.height.into())), side);
    if let Some(sureness) = figure.sureness {
        let doubt = format!("{:.0} BPM? {:.0}% sure", figure.own_tempo_bpm, 100.0 * sureness);
        frame.render_widget(
            doubt.fg(if sureness < SURE { Color::Yellow } else { Color::DarkGray }),
            stage,
        );
    }

    let mut status = vec![if figure.is_playing { "▶ ".green() } else { "‖ ".yellow() }];
    status.extend(strips::counts(figure.beat.into(), app.show.patch.beats_per_bar));
    status.push(format!(" {:.1} BPM", figure.tempo_bpm).into());
    status.extend(figure.is_synced.then(|| " sync".green()));
    let width = usize::from(below.width);
    frame.render_widget(
        Paragraph::new(vec![
            status.into(),
            strips::overview(guide, width),
            strips::markers(figure, guide, width),
        ]),
        below,
    );

    let place = format!(" {}/{} ", figure.browsed + 1, view.titles.len());
    let name = fit(&deck.title(figure.browsed), width.saturating_sub(place.len() + 5));
    let heat = strips::heat(guide.titles.get(figure.browsed).copied());
    bars::caption(
        frame,
        area,
        [place.dark_gray(), format!("{} ", name.trim_end()).into(), heat, " ".into()].into_iter(),
    );
}

fn mix(frame: &mut Frame, area: Rect, mixer: &Shown, ranking: Line, app: &App) {
    let (figure, meters) = (&mixer.figure, app.live.remote().meters());
    let mut title = vec![format!(" {} ", mixer.name).bold()];
    title.extend(figure.is_automatic.then(|| "auto ".green()));
    title.extend(figure.countdown.map(|(beats, is_automatic)| {
        format!("{} in {:.0} ", if is_automatic { "change" } else { "fade" }, beats.ceil())
            .red()
            .bold()
    }));
    let inside = panel(frame, area, title, FAINT);
    let [stage, below] = Layout::vertical([Fill(1), Length(3)]).areas(inside);
    stick::draw(frame, stage, &figure.pose, Color::Reset);

    let mut clock: Vec<_> = strips::counts(meters.beat(), app.show.patch.beats_per_bar).collect();
    clock.push(format!(" {:.1} BPM", meters.tempo_bpm()).into());
    let travel = usize::from(below.width).saturating_sub(1);
    let gone = ((figure.fader * travel as f32).round() as usize).min(travel);
    let fader =
        vec!["─".repeat(gone).fg(COLORS[0]), "█".into(), "─".repeat(travel - gone).fg(COLORS[1])];
    let lines = vec![Line::from(clock).centered(), fader.into(), ranking];
    frame.render_widget(Paragraph::new(lines), below);
}

/// The waiting player's library, best first, without what is being danced.
fn ranking(deck: &Shown) -> Line<'static> {
    const NAME_CELLS: usize = 12;
    let mut ranked: Vec<_> = deck.guide.titles.iter().copied().enumerate().collect();
    ranked.retain(|it| Some(it.0) != deck.guide.danced);
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let entry = |(title, score)| -> [Span; 2] {
        [
            strips::heat(Some(score)),
            format!("{} ", fit(&deck.title(title), NAME_CELLS).trim_end()).into(),
        ]
    };
    ["next ".dark_gray()].into_iter().chain(ranked.into_iter().take(8).flat_map(entry)).collect()
}

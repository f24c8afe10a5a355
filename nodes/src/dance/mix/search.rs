//! A mixer's worker: it scores the ways from one deck into the other's library.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use bunraku_formats::motion::FPS;
use bunraku_formats::motion::Pose;
use bunraku_node::{Build, FigureView, Guide, Jobs, lock};

use super::played::Played;
use crate::dance::deck::Platter;
use crate::dance::library::Library;
use crate::dance::library::chart::{Chart, POINTS_PER_BEAT, Point, Weights, likeness};

/// How far ahead a search of one clip looks at most, and one of a library. They bound its time.
const MOST_BEATS: usize = 512;
const MOST_BEATS_FOR_A_LIBRARY: usize = 32;
const MARKED_POINTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// Only to bring the strips up to date.
    Guide,
    Cue,
    LoadBest,
    Transition,
    Automatic,
}

/// About the ways from one deck into the other.
pub struct Question {
    pub aim: Aim,
    /// Which input the deck that is to come in is on.
    pub side: usize,
    /// Nothing will be loaded on the deck that the audience sees, so its library is not ranked.
    pub is_on_air: bool,
    pub from: (Arc<Library>, usize),
    pub platter: Platter,
    /// The beats to let pass first; `None` if the deck stands still.
    pub notice_beats: Option<f64>,
    pub within_beats: usize,
    /// Synced decks change on the beat. Free ones, whose beats may be a guess, also between two.
    pub is_on_beats: bool,
    pub to: (Arc<Library>, usize),
    /// What the incoming clip must have before its beat, to fade in from.
    pub lead_in_seconds: f64,
    pub view: Arc<FigureView<Pose>>,
    pub weights: Weights,
    /// Comes back in the answer.
    pub ticket: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub ticket: u32,
    /// What the outgoing deck will have travelled at its beat.
    pub due: f64,
    pub clip: usize,
    /// The incoming clip's beat.
    pub seconds: f64,
}

/// Distances from points of one chart to every point of others. From one beat to the next, a deck's
/// look-ahead needs only a new row or two.
#[derive(Default)]
struct Table {
    /// The outgoing chart is the last.
    charts: Vec<Arc<Chart>>,
    /// Points between those that are compared.
    stride: usize,
    /// By the outgoing point and the incoming clip.
    rows: HashMap<(usize, usize), Vec<f32>>,
}

/// A point of an incoming clip, with the best exit to it.
#[derive(Clone, Copy)]
struct Entry {
    point: usize,
    score: f32,
    exit: (usize, f64),
    /// Whether the clip has room to fade in before it, and to dance on after.
    has_room: bool,
}

impl Entry {
    fn rank(&self) -> f32 {
        self.score + 2.0 * f32::from(self.has_room)
    }
}

pub fn start(build: &mut Build, played: Arc<Played>) -> Jobs<Question, Way> {
    let mut tables = <[Table; 2]>::default();
    Jobs::new(build, Some(crate::dance::DEADLINE), move |question: Question, _| {
        let table = &mut tables[question.side];
        match question.aim {
            Aim::Automatic => played.revise(|played| search(&question, table, played)),
            _ => search(&question, table, &mut HashSet::new()),
        }
    })
}

/// The clips that may come in.
fn candidates(question: &Question, played: &mut HashSet<u64>) -> Vec<usize> {
    let (playing, clips) = (question.from.0.clips[question.from.1].content, &question.to.0.clips);
    let without = |keys: &HashSet<u64>| {
        Vec::from_iter((0..clips.len()).filter(|&it| !keys.contains(&clips[it].content)))
    };
    let found = match question.aim {
        Aim::Guide if !question.is_on_air => without(&HashSet::new()),
        Aim::Guide | Aim::Cue | Aim::Transition => Vec::new(),
        Aim::LoadBest => without(&[playing].into()),
        Aim::Automatic => {
            played.insert(playing);
            if without(played).is_empty() {
                played.retain(|key| *key == playing || clips.iter().all(|it| it.content != *key));
            }
            without(played)
        }
    };
    if found.is_empty() { vec![question.to.1] } else { found }
}

impl Table {
    fn prepare(&mut self, question: &Question) {
        let clips = question.to.0.clips.iter().chain([&question.from.0.clips[question.from.1]]);
        let charts: Vec<_> = clips.map(|it| it.chart(it.marks().grid)).collect();
        let stride = if question.is_on_beats { POINTS_PER_BEAT } else { 1 };
        if stride != self.stride
            || !charts.iter().map(Arc::as_ptr).eq(self.charts.iter().map(Arc::as_ptr))
        {
            *self = Self { charts, stride, rows: HashMap::new() };
        }
    }

    fn outgoing(&self) -> &Chart {
        &self.charts[self.charts.len() - 1]
    }

    /// The points that the outgoing deck will pass, each with when.
    fn exits(&self, question: &Question, most_beats: usize) -> Vec<(usize, f64)> {
        let Question { from: (library, clip), platter, .. } = question;
        let per_beat = POINTS_PER_BEAT / self.stride;
        let point = |(seconds, due)| (self.outgoing().point_at(seconds), due);
        let Some(notice) = question.notice_beats else {
            return vec![point((platter.seconds, platter.travelled))];
        };
        let upcoming = platter.upcoming(&library.clips[*clip], notice, (per_beat as f64).recip());
        upcoming.take(per_beat * question.within_beats.min(most_beats)).map(point).collect()
    }

    /// The best few come first, in order.
    fn entries(&mut self, question: &Question, clip: usize, exits: &[(usize, f64)]) -> Vec<Entry> {
        let (outgoing, incoming) = (&self.charts[self.charts.len() - 1], &self.charts[clip]);
        let (seam, length) =
            (question.to.0.clips[clip].marks().seam, question.to.0.clips[clip].motion().seconds());
        let (loops_whole, room) =
            (seam == (0.0, length), question.lead_in_seconds..=seam.1 - question.lead_in_seconds);
        let entry = |point| Entry {
            point,
            score: f32::MIN,
            exit: exits[0],
            has_room: loops_whole || room.contains(&incoming.seconds(point)),
        };
        let mut entries: Vec<_> =
            (0..incoming.points.len()).step_by(self.stride).map(entry).collect();
        for &(exit, due) in exits {
            let from = &outgoing.points[exit];
            let distances = || {
                entries
                    .iter()
                    .map(|it| incoming.points[it.point].cloud.distance(&from.cloud))
                    .collect()
            };
            let row = self.rows.entry((exit, clip)).or_insert_with(distances);
            for (entry, distance) in entries.iter_mut().zip(row) {
                let score = question
                    .weights
                    .score([from.score, incoming.points[entry.point].score], *distance);
                // Of two as good, the sooner.
                if score > entry.score + 1e-4 {
                    (entry.score, entry.exit) = (score, (exit, due));
                }
            }
        }
        let (few, by_rank) = (MARKED_POINTS.min(entries.len()), |a: &Entry, b: &Entry| {
            b.rank().total_cmp(&a.rank()).then(a.point.cmp(&b.point))
        });
        entries.select_nth_unstable_by(few - 1, by_rank).0.sort_by(by_rank);
        entries
    }

    /// When in its clip an entry is. A free deck takes the best frame between the points beside it.
    fn seconds(&self, question: &Question, clip: usize, entry: Entry) -> f64 {
        let (chart, motion) = (&self.charts[clip], question.to.0.clips[clip].motion());
        let (seconds, from) = (chart.seconds(entry.point), &self.outgoing().points[entry.exit.0]);
        let reach = if question.is_on_beats { 0 } else { (chart.grid.period / 4.0 * FPS) as i32 };
        let scored = |frames: i32| {
            let seconds = seconds + f64::from(frames) / FPS;
            let to = Point::new(motion, chart.grid, chart.grid.beat(seconds));
            (
                question.weights.score([from.score, to.score], to.cloud.distance(&from.cloud)),
                seconds,
            )
        };
        let nearest_first =
            (1..=reach).flat_map(|it| [it, -it]).map(scored).filter(|it| it.1 >= 0.0);
        nearest_first.fold(scored(0), |best, it| if it.0 > best.0 + 1e-4 { it } else { best }).1
    }

    fn draw(&self, question: &Question, clip: usize, entries: &[Entry], guide: &mut Guide) {
        if std::mem::replace(&mut guide.title, clip) != clip {
            guide.points.clear();
        }
        let present = &self.outgoing().points[self.outgoing().point_at(question.platter.seconds)];
        let beats = self.charts[clip].points.iter().step_by(POINTS_PER_BEAT);
        guide.now = beats.map(|it| likeness(it.cloud.distance(&present.cloud))).collect();
        guide.soon = vec![0.0; guide.now.len()];
        for entry in entries {
            let shown = &mut guide.soon[entry.point / POINTS_PER_BEAT];
            *shown = shown.max(entry.score);
        }
    }
}

fn search(question: &Question, table: &mut Table, played: &mut HashSet<u64>) -> Option<Way> {
    let clips = candidates(question, played);
    table.prepare(question);
    let is_wide = clips.len() > 1 || question.aim == Aim::Guide;
    let exits = table.exits(question, if is_wide { MOST_BEATS_FOR_A_LIBRARY } else { MOST_BEATS });
    let found: Vec<_> =
        clips.into_iter().map(|it| (it, table.entries(question, it, &exits))).collect();
    table.rows.retain(|(point, _), _| {
        exits.iter().take(POINTS_PER_BEAT * MOST_BEATS_FOR_A_LIBRARY).any(|it| it.0 == *point)
    });

    let (clip, entries) = match question.aim {
        Aim::Guide => found.iter().find(|it| it.0 == question.to.1)?,
        _ => found.iter().rev().max_by(|a, b| a.1[0].rank().total_cmp(&b.1[0].rank()))?,
    };
    if matches!(question.aim, Aim::Guide | Aim::Cue | Aim::LoadBest) {
        let mut guide = lock(&question.view.guide);
        table.draw(question, *clip, entries, &mut guide);
        if question.aim == Aim::Guide {
            guide.titles =
                found.iter().filter(|_| !question.is_on_air).map(|it| it.1[0].score).collect();
            let playing = question.from.0.clips[question.from.1].content;
            guide.danced = question.to.0.clips.iter().position(|it| it.content == playing);
            return None;
        }
        guide.points =
            entries.iter().take(MARKED_POINTS).map(|it| it.point / POINTS_PER_BEAT).collect();
    }
    let seconds = table.seconds(question, *clip, entries[0]);
    Some(Way { ticket: question.ticket, due: entries[0].exit.1, clip: *clip, seconds })
}

//! The transition function, and what it needs to know of each beat of a clip.

use std::sync::LazyLock;

use bunraku_formats::motion::humanoid::*;
use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::Motion;
use super::rhythm::{Grid, beat_score};

const JOINTS: [[usize; 2]; 8] =
    [[HIPS, HEAD], LOWER_LEG, FOOT, TOES, UPPER_ARM, LOWER_ARM, HAND, [CHEST, NECK]];
const WINDOW_SECONDS: [f64; 5] = [-0.25, -0.125, 0.0, 0.125, 0.25];
const CLOUD: usize = 2 * JOINTS.len() * WINDOW_SECONDS.len();
const LANES: usize = 16;
/// Poses this far apart have nothing in common, and score 0.
const UNLIKE_METRES: f32 = 0.4;
/// A clip whose ends are this close was made to loop.
const CLOSED_METRES: f32 = 0.015;
/// What a seam would give in distance to keep the whole of its clip.
const LENGTH_METRES: f32 = 0.1;

/// The joints through a short window, as points about their middle on the floor.
pub struct Cloud {
    axes: [[f32; CLOUD]; 3],
    energy: f32,
}

impl Cloud {
    fn new(motion: &Motion, times: [f64; WINDOW_SECONDS.len()]) -> Self {
        let places = times.map(|it| motion.pose(it).world::<BODY_BONES>().0);
        let joints = JOINTS.as_flattened();
        let mut axes = [0, 1, 2].map(|axis| {
            std::array::from_fn(|it| places[it / joints.len()][joints[it % joints.len()]][axis])
        });
        for axis in [0, 2] {
            let middle = axes[axis].iter().sum::<f32>() / CLOUD as f32;
            axes[axis].iter_mut().for_each(|it| *it -= middle);
        }
        Self { energy: axes.as_flattened().iter().map(|it| it * it).sum(), axes }
    }

    /// The RMS distance of the points in metres, with one cloud turned about the vertical to make it
    /// least (Kovar, Gleicher and Pighin, 2002).
    pub fn distance(&self, other: &Self) -> f32 {
        static LEVEL: LazyLock<Level> = LazyLock::new(Level::new);
        let [upright, along, across] = dispatch!(*LEVEL, simd => products(simd, self, other));
        let shared = upright + (along * along + across * across).sqrt();
        ((self.energy + other.energy - 2.0 * shared).max(0.0) / CLOUD as f32).sqrt()
    }
}

/// The sums over the points of y·y′, of x·x′ + z·z′, and of x·z′ - z·x′.
#[inline(always)]
fn products<S: Simd>(simd: S, a: &Cloud, b: &Cloud) -> [f32; 3] {
    let [mut upright, mut along, mut across] = [f32x16::splat(simd, 0.0); 3];
    for start in (0..CLOUD).step_by(LANES) {
        let load = |cloud: &Cloud, axis: usize| {
            f32x16::from_slice(simd, &cloud.axes[axis][start..start + LANES])
        };
        let (ax, az, bx, bz) = (load(a, 0), load(a, 2), load(b, 0), load(b, 2));
        upright += load(a, 1) * load(b, 1);
        along += ax * bx + az * bz;
        across += ax * bz - az * bx;
    }
    [upright.reduce_sum(), along.reduce_sum(), across.reduce_sum()]
}

/// The pose term, from 0 to 1.
pub fn likeness(distance: f32) -> f32 {
    (1.0 - distance / UNLIKE_METRES).max(0.0)
}

/// The paper's w1 and w2.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Weights {
    pub beat: f32,
    pub pose: f32,
}

impl Weights {
    /// The paper's equation 5.1, over the sum of the weights so that it runs from 0 to 1.
    pub fn score(self, beat_scores: [f32; 2], distance: f32) -> f32 {
        let sum =
            self.beat * (beat_scores[0] + beat_scores[1]) / 2.0 + self.pose * likeness(distance);
        // Among poses that all score 0, the least unlike still comes first.
        (sum - 1e-3 * self.pose * distance) / (self.beat + self.pose).max(1e-6)
    }
}

/// A place where a change can be made.
pub struct Point {
    pub cloud: Cloud,
    pub score: f32,
}

impl Point {
    pub fn new(motion: &Motion, grid: Grid, beat: f64) -> Self {
        Self {
            cloud: Cloud::new(motion, WINDOW_SECONDS.map(|it| it + grid.seconds(beat))),
            score: beat_score(motion, grid, beat),
        }
    }
}

/// Each beat has two: itself and the "and" after it.
pub const POINTS_PER_BEAT: usize = 2;

/// A clip on one grid. It has at least one beat.
pub struct Chart {
    pub grid: Grid,
    pub points: Vec<Point>,
}

/// Where a loop starts and ends, in seconds.
pub type Span = (f64, f64);

/// Whether it ends in the pose that it starts with.
pub fn is_closed(motion: &Motion) -> bool {
    let [start, end] = [0.0, motion.seconds()].map(|it| Cloud::new(motion, [it; _]));
    start.distance(&end) < CLOSED_METRES
}

impl Chart {
    pub fn new(motion: &Motion, grid: Grid) -> Self {
        let point = |beat| Point::new(motion, grid, beat);
        let count = POINTS_PER_BEAT * (grid.beat(motion.seconds()).ceil() as usize).max(1);
        Self {
            grid,
            points: (0..count).map(|it| point(it as f64 / POINTS_PER_BEAT as f64)).collect(),
        }
    }

    /// The point nearest to a time.
    pub fn point_at(&self, seconds: f64) -> usize {
        ((self.grid.beat(seconds) * POINTS_PER_BEAT as f64).round() as usize)
            .min(self.points.len() - 1)
    }

    pub fn seconds(&self, point: usize) -> f64 {
        self.grid.seconds(point as f64 / POINTS_PER_BEAT as f64)
    }

    /// The best way back from the last fifth of the clip to the first two, by whole bars if it is long.
    pub fn seam(&self, motion: &Motion, is_tempo_known: bool) -> Span {
        let (count, own_beats) =
            (self.points.len() / POINTS_PER_BEAT, motion.seconds() / self.grid.period);
        let whole_beats = self.grid.beat(motion.seconds()).floor();
        if is_closed(motion) && (own_beats - own_beats.round()).abs() < 0.05 {
            return (0.0, motion.seconds());
        } else if count < 4 {
            let keeps_time = is_tempo_known && whole_beats >= 1.0;
            return if keeps_time {
                (self.grid.first, self.grid.seconds(whole_beats))
            } else {
                (0.0, motion.seconds())
            };
        }
        let stride = if count < 24 { 1 } else { 4 };
        // Bounded, so that a long clip costs no more than a song does.
        let ends = (count * 4 / 5).min(count - 2).max(count.saturating_sub(128))..count;
        let pairs = ends.flat_map(|end| {
            (end % stride..(count * 2 / 5).min(256)).step_by(stride).map(move |it| (it, end))
        });
        let cloud = |beat: usize| &self.points[POINTS_PER_BEAT * beat].cloud;
        let costs = pairs.map(|(start, end)| {
            let unused = 1.0 - (end - start) as f32 / count as f32;
            (cloud(start).distance(cloud(end)) + LENGTH_METRES * unused, start, end)
        });
        let (_, start, end) =
            costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0, count - 1));
        (self.grid.seconds(start as f64), self.grid.seconds(end as f64))
    }
}

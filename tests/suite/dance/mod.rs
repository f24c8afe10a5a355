//! Dances, measured by their joints in the trace.

mod deck;
mod files;
mod mix;
pub mod samples;
#[cfg(unix)]
pub mod vmc;

use std::ops::Index;

use bunraku_engine::offline::Offline;
use nalgebra::{Rotation3, Vector3};
use serde_json::Value;

use crate::support::{Listen, patch, registry};

pub type Point = Vector3<f64>;

/// Five blocks to a frame of motion, and cheap to render.
pub const RATE_HZ: u32 = 19_200;
pub const BUILT_INS: [&str; 5] = ["step", "disco", "bon", "robot", "cheer"];
pub const JOINTS: [&str; 16] = [
    "hips",
    "head",
    "leftUpperLeg",
    "leftLowerLeg",
    "leftFoot",
    "rightUpperLeg",
    "rightLowerLeg",
    "rightFoot",
    "leftUpperArm",
    "leftLowerArm",
    "leftHand",
    "rightUpperArm",
    "rightLowerArm",
    "rightHand",
    "leftToes",
    "rightToes",
];
/// Thighs, shins, upper arms and forearms, each by the joint that it starts from.
pub const LIMBS: [usize; 8] = [2, 3, 5, 6, 8, 9, 11, 12];
const FEET: [usize; 2] = [4, 7];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body(pub [Point; JOINTS.len()]);

impl Index<&str> for Body {
    type Output = Point;

    fn index(&self, name: &str) -> &Point {
        &self.0[JOINTS.iter().position(|it| *it == name).unwrap()]
    }
}

impl Body {
    pub fn of(line: &Value) -> Self {
        let joints = &line["value"]["joints"];
        Self(JOINTS.map(|name| Point::from_fn(|axis, _| joints[name][axis].as_f64().unwrap())))
    }

    /// The largest distance between the same joints.
    pub fn gap(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
    }

    pub fn limb_degrees(&self, other: &Self) -> [f64; LIMBS.len()] {
        LIMBS.map(|it| {
            (self.0[it + 1] - self.0[it]).angle(&(other.0[it + 1] - other.0[it])).to_degrees()
        })
    }
}

pub fn number_before(text: &str, words: &str) -> f64 {
    text.split(words).next().unwrap().rsplit(' ').next().unwrap().parse().unwrap()
}

pub fn most(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(f64::max).unwrap()
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    values.iter().sum::<f64>() / values.len() as f64
}

/// The RMS distance between two runs of poses, with one moved on the floor and turned by the best
/// whole degree.
pub fn distance(a: &[Body], b: &[Body]) -> f64 {
    let [a, b] = [a, b].map(|run| {
        let points = Vec::from_iter(run.iter().flat_map(|it| it.0));
        let middle = points.iter().sum::<Point>() / points.len() as f64;
        Vec::from_iter(points.iter().map(|it| it - Point::new(middle.x, 0.0, middle.z)))
    });
    let turned = |degrees: i32| {
        let turn = Rotation3::from_axis_angle(&Point::y_axis(), f64::from(degrees).to_radians());
        mean(a.iter().zip(&b).map(|(a, b)| (a - turn * b).norm_squared())).sqrt()
    };
    let coarse = (0..360).step_by(10).min_by(|&a, &b| turned(a).total_cmp(&turned(b))).unwrap();
    (coarse - 9..coarse + 10).map(turned).fold(f64::MAX, f64::min)
}

/// Metres that the ankles travel along the floor. A step counts in full at the height of a flat
/// foot's ankle, and not at all from 2.5 cm above it (after Zhang, Starke, Komura and Saito, 2018).
pub fn sliding(run: &[Body]) -> f64 {
    let slide = |pair: &[Body], foot: usize| {
        let height = (pair[0].0[foot].y.max(pair[1].0[foot].y) - 0.08).max(0.0);
        (pair[1].0[foot] - pair[0].0[foot]).xz().norm() * (2.0 - (height / 0.025).exp2()).max(0.0)
    };
    run.windows(2).flat_map(|pair| FEET.map(|foot| slide(pair, foot))).sum()
}

/// Of any joint, in metres a second squared.
pub fn peak_acceleration(run: &[Body]) -> f64 {
    let of = |three: &[Body], joint: usize| {
        (three[0].0[joint] - 2.0 * three[1].0[joint] + three[2].0[joint]).norm()
    };
    3600.0
        * most(
            run.windows(3).flat_map(|three| (0..JOINTS.len()).map(move |joint| of(three, joint))),
        )
}

/// Of any joint from one frame to the next, in metres.
pub fn longest_stride(run: &[Body]) -> f64 {
    most(run.windows(2).map(|pair| pair[0].gap(&pair[1])))
}

pub struct Floor {
    pub engine: Offline,
    lines: Vec<Value>,
}

impl Floor {
    pub fn new(nodes: &str, wires: &str, ports: &[&str]) -> Self {
        Self {
            engine: Offline::watching(&registry(), &patch(nodes, wires), RATE_HZ, ports),
            lines: Vec::new(),
        }
    }

    /// One deck called `a`.
    pub fn deck(fields: &str) -> Self {
        Self::new(&format!("a: DanceDeck({fields})"), "", &["a.pose", "a.beat"])
    }

    /// Decks `a` and `b` into `mix`.
    pub fn booth(a: &str, b: &str, mix: &str, ports: &[&str]) -> Self {
        Self::new(
            &format!("a: DanceDeck({a}), b: DanceDeck({b}), mix: DanceMix({mix})"),
            "a -> mix.a; b -> mix.b",
            ports,
        )
    }

    /// Plays a take for so long, and forgets the trace from before.
    pub fn play(&mut self, take: &str, seconds: f64) -> &mut Self {
        self.engine.play(take);
        self.engine.hear(seconds);
        assert_eq!(self.engine.session().faults(), 0);
        self.lines = self.engine.trace();
        self
    }

    pub fn bodies(&self, port: &str) -> Vec<Body> {
        self.lines.iter().filter(|it| it["port"] == port).map(Body::of).collect()
    }

    /// Each with its time.
    pub fn numbers(&self, port: &str) -> Vec<(f64, f64)> {
        let lines = self.lines.iter().filter(|it| it["port"] == port);
        lines.map(|it| (it["time"].as_f64().unwrap(), it["value"].as_f64().unwrap())).collect()
    }

    pub fn stored(&mut self, address: &str) -> f32 {
        self.engine.session().remote().show().stored(address).unwrap()
    }
}

/// A clip on a deck of its own.
pub fn danced(clip: impl AsRef<std::path::Path>, seconds: f64) -> Vec<Body> {
    Floor::deck(&format!("clips: [{:?}]", clip.as_ref())).play("", seconds).bodies("a.pose")
}

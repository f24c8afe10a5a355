//! Seeded random graphs, held to an interpreter that shares no code with the compiler.

use std::f64::consts::TAU;

use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin};
use proptest::prelude::*;

use crate::support::measure::{click, peak};
use crate::support::{Listen, RATE, engine, patch, registry, seeded};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    Sine,
    Gain(f64),
    Pan(f64),
    Delay(usize),
}

/// Node 0 is always a sine. A wire to `parts.len()` goes to the output.
#[derive(Clone, Debug)]
struct Network {
    parts: Vec<Part>,
    wires: Vec<(usize, usize)>,
}

const LEVEL: f64 = 0.002;

fn hz(node: usize) -> f64 {
    100.0 + 17.0 * node as f64
}

impl Network {
    fn text(&self) -> String {
        let name = |node| if node == self.parts.len() { "out".into() } else { format!("n{node}") };
        let nodes = self.parts.iter().enumerate().map(|(node, part)| match part {
            Part::Sine => format!("n{node}: Sine(hz: {}, gain: {LEVEL}),", hz(node)),
            Part::Gain(gain) => format!("n{node}: Gain(gain: {gain}),"),
            Part::Pan(pan) => format!("n{node}: Pan(pan: {pan}),"),
            Part::Delay(frames) => {
                format!(
                    "n{node}: Delay(seconds: {}, max_seconds: 0.1),",
                    *frames as f64 / RATE as f64
                )
            }
        });
        let wires = self.wires.iter().map(|&(from, to)| format!("{} -> {};", name(from), name(to)));
        patch(&nodes.collect::<String>(), &wires.collect::<String>())
    }

    fn sources(&self, node: usize) -> impl Iterator<Item = usize> {
        self.wires.iter().filter(move |wire| wire.1 == node).map(|wire| wire.0)
    }

    /// Nodes in an order in which they can be worked out, or `None` for an unbroken loop.
    fn order(&self) -> Option<Vec<usize>> {
        let mut done = Vec::new();
        while done.len() < self.parts.len() {
            let is_ready = |node: &usize| {
                matches!(self.parts[*node], Part::Delay(_))
                    || self.sources(*node).all(|it| done.contains(&it))
            };
            done.push((0..self.parts.len()).filter(|node| !done.contains(node)).find(is_ready)?);
        }
        Some(done)
    }

    fn interpret(&self, frames: usize) -> Vec<f64> {
        let order = self.order().unwrap();
        let mut past: Vec<Vec<[f64; 2]>> = Vec::new();
        let sum = |row: &[[f64; 2]], node| {
            self.sources(node).fold([0.0; 2], |sum, it| [sum[0] + row[it][0], sum[1] + row[it][1]])
        };
        for frame in 0..frames {
            let mut row = vec![[0.0; 2]; self.parts.len()];
            for &node in &order {
                let input = sum(&row, node);
                row[node] = match self.parts[node] {
                    Part::Sine => [LEVEL * (TAU * hz(node) * frame as f64 / RATE as f64).sin(); 2],
                    Part::Gain(gain) => input.map(|it| gain * it),
                    Part::Pan(pan) => {
                        let (right, left) = ((pan + 1.0) * TAU / 8.0).sin_cos();
                        [left, right].map(|side| side * (input[0] + input[1]) / 2.0)
                    }
                    Part::Delay(by) => {
                        frame.checked_sub(by).map_or([0.0; 2], |then| sum(&past[then], node))
                    }
                };
            }
            past.push(row);
        }
        past.iter().flat_map(|row| sum(row, self.parts.len())).collect()
    }
}

fn network(with_delays: bool) -> impl Strategy<Value = Network> {
    let delay =
        (64..200usize).prop_map(move |it| if with_delays { Part::Delay(it) } else { Part::Sine });
    let part = prop_oneof![
        1 => Just(Part::Sine),
        3 => (-0.6..0.6).prop_map(Part::Gain),
        1 => (-1.0..1.0).prop_map(Part::Pan),
        2 => delay,
    ];
    let ends = prop::collection::vec((0..60usize, 0..60usize), 0..16);
    (prop::collection::vec(part, 1..9), ends).prop_map(|(mut parts, ends)| {
        parts.insert(0, Part::Sine);
        let count = parts.len();
        let mut wires: Vec<_> =
            ends.iter().map(|(from, to)| (from % count, to % (count + 2))).collect();
        wires.iter_mut().for_each(|wire| wire.1 = wire.1.min(count));
        wires.retain(|wire| parts.get(wire.1) != Some(&Part::Sine));
        wires.sort();
        wires.dedup();
        Network { parts, wires }
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_graph_plays_what_its_wires_mean_or_its_loop_is_named(network in network(true)) {
        let origin = Origin::Text { name: "patch".into(), text: network.text() };
        match (Loaded::new(&registry(), &origin, RATE as u32, None), network.order()) {
            (Ok(loaded), Some(_)) => {
                let heard = Offline::new(&registry(), loaded, &[]).unwrap().frames(640, 2);
                let expected = network.interpret(640);
                // Feedback may have grown into the limiter by the end.
                let clean = expected.iter().take_while(|sample| sample.abs() < 0.7);
                for (heard, expected) in heard.iter().zip(clean) {
                    prop_assert!((f64::from(*heard) - expected).abs() < 1e-5 * expected.abs().max(0.1));
                }
            }
            (Err(failure), None) => {
                for problem in failure.problems {
                    let path = problem.cause.strip_prefix("the loop ").unwrap();
                    let path = path.strip_suffix(" needs a Delay in it").unwrap().split(" -> ");
                    let nodes: Vec<usize> = path.map(|name| name[1..].parse().unwrap()).collect();
                    prop_assert_eq!(nodes.first(), nodes.last());
                    prop_assert!(nodes.windows(2).all(|it| network.wires.contains(&(it[0], it[1]))));
                    prop_assert!(!nodes.iter().any(|&it| matches!(network.parts[it], Part::Delay(_))));
                }
            }
            (outcome, order) => prop_assert!(false, "{:?} but {order:?}", outcome.err()),
        }
    }

    /// An edit must not click, even in the middle of another's fade.
    #[test]
    fn any_run_of_edits_is_smooth_and_ends_exactly_on_the_last(
        edits in prop::collection::vec((network(false), 1..40usize), 2..6),
    ) {
        let edits: Vec<_> = edits.into_iter().filter(|(network, _)| network.order().is_some()).collect();
        let mut engine = engine(&format!("n0: Sine(hz: {}, gain: {LEVEL})", hz(0)), "");
        let mut heard = engine.frames(64, 2);
        let mut last = Network { parts: vec![Part::Sine], wires: vec![] };
        for (mut network, blocks) in edits {
            // A sine that is built later has another phase, so only the first one is wired.
            network.wires.retain(|wire| wire.0 == 0 || network.parts[wire.0] != Part::Sine);
            engine.reload(&network.text());
            heard.extend(engine.frames(64 * blocks, 2));
            last = network;
        }
        heard.extend(engine.frames(9600, 2));
        let left: Vec<_> = heard.iter().copied().step_by(2).collect();
        prop_assert!(click(&left) < 0.01 * LEVEL as f32, "{}", click(&left) / LEVEL as f32);

        let mut fresh = Offline::from_text(&registry(), &last.text(), RATE as u32);
        fresh.frames(heard.len() / 2, 2);
        prop_assert!(engine.frames(256, 2) == fresh.frames(256, 2));
    }
}

#[test]
fn a_very_long_chain_compiles_without_deep_recursion() {
    let nodes: String = (0..40_000).map(|node| format!("g{node}: Gain(),")).collect();
    let chain: String = (0..40_000).map(|node| format!("g{node} -> ")).collect();
    let nodes = nodes + "tone: Sine(gain: 0.5), back: Delay(), some: Gain(gain: 0.1)";
    let mut engine = engine(&nodes, &format!("tone -> {chain} out; g39999 -> back -> some -> g0"));
    assert!((peak(&engine.hear(0.01)) - 0.5).abs() < 1e-3);
}

#[test]
fn control_wires_add_up_and_replace_the_stored_value() {
    let nodes = "tone: Sine(gain: 0.01), a: Lfo(min: 0.1, max: 0.1), b: Lfo(min: 0.2, max: 0.2)";
    let mut engine = engine(nodes, "tone -> out; a -> tone.gain; b -> tone.gain");
    engine.send("/tone/gain 0.5");
    assert!((peak(&engine.hear(0.1)) - 0.3).abs() < 1e-4);
    engine.reload(&patch(nodes, "tone -> out"));
    let heard = engine.hear(0.2);
    assert!(click(&heard) < 1e-3);
    assert!((peak(&heard[4800..]) - 0.5).abs() < 1e-4);
}

#[test]
fn outputs_reach_their_own_channels() {
    let nodes = "pa: Sine(gain: 0.2), cue: Sine(gain: 0.4), phones: Output(channels: [4, 3]), left: Pan(pan: -1)";
    let frames = engine(nodes, "pa -> out; cue -> left -> phones").frames(4800, 5);
    let peaks =
        [0, 1, 2, 3, 4].map(|it| peak(&Vec::from_iter(frames[it..].iter().copied().step_by(5))));
    assert_eq!(peaks.map(|level| (level * 1000.0).round()), [200.0, 200.0, 0.0, 400.0, 0.0]);
}

//! The quick half of a reload: what the audio thread is sent, and what carries over.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use bunraku_node::host::stable_hash;
use bunraku_node::{Input, SettingType, Signal, lock};

use super::StartValue;
use super::alignment;
use super::tails::{self, MAX_TAILS, Tail};
use super::{Loaded, NodeMeter, Playing, Session, Show};
use crate::controls;
use crate::graph::{self, Graph, Vertex};
use crate::patch::NodeDef;
use crate::realtime::{
    Command, Entrance, Load, Message, Overlap, Recall, SceneBook, SceneValues, Slot, Steering, Swap,
};

/// How long a segue waits for a bar line that does not come.
const MAX_WAIT_SECONDS: f32 = 1.0;

/// A move to a patch that starts from its top, while the last one rings out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segue {
    /// The bar line to wait for, which must be near. Without one it is at once.
    pub beat: Option<f64>,
    pub tail_seconds: f32,
    /// If above zero, the last piece plays on and fades for this long, and has no tail.
    pub overlap_seconds: f32,
}

type Arrivals = Vec<(usize, Option<Slot>)>;

/// What a reload did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Changes {
    pub built: usize,
    pub removed: usize,
    pub values: usize,
    pub rewired: bool,
}

impl Session {
    pub(super) fn swap_in(
        &mut self,
        loaded: Loaded,
        fade_blocks: u32,
        segue: Option<Segue>,
    ) -> Changes {
        loaded.warnings().iter().for_each(|warning| self.log.warn(warning.to_string()));
        let (old, arena_size) = (self.remote.show(), self.tenants.len());
        let mut before = self.running_graph(&old);
        let restored = Vec::from_iter(loaded.nodes.iter().map(|it| it.restored.clone()));
        let (new, mut arriving, built) = self.move_in(&old, loaded, segue.is_some());
        let entrance =
            segue.map(|segue| self.let_ring([&old, &new], segue, &mut before, &mut arriving));
        let after = self.running_graph(&new);
        let grown = if self.tenants.len() > arena_size { self.tenants.len() } else { 0 };
        let tempo_is_edited =
            fade_blocks == 0 || segue.is_some() || new.patch.tempo_bpm != old.patch.tempo_bpm;
        let stages = graph::stages(&before, &after, fade_blocks, segue.is_some());
        let (leaving, scenes) = (leaving(&before, &after), scenes_of(&new));
        let steering = steering_of(&new);
        let rebuilt = if segue.is_some() { Vec::new() } else { rebuilt(&old, &new) };
        let arena = (0..grown).map(|_| None).collect();
        if self.records {
            self.coming.push_back(new.patch.clone());
        }

        // Under the lock, so that nothing sent meanwhile is lost with a node that is replaced.
        let mut state = self.remote.state();
        for (node, worker) in &old.inline_workers {
            if new.namesake(&old.patch.nodes[*node]).is_none() {
                let _ =
                    state.call(0, *node, worker, |it, context| it.receive(Input::Removal, context));
            }
        }
        let mut values =
            carry_values_over(segue.is_none().then_some(&*old), &new, &restored, &mut arriving);
        if new.patch.limiter != old.patch.limiter {
            let (param, value) = (controls::LIMITER, new.patch.limiter);
            new.engine.store(param, value);
            values.push(Message::Engine { param: param as u8, value });
        }
        for (def, node) in
            new.patch.nodes.iter().zip(&new.nodes).filter(|it| !it.1.inline_workers.is_empty())
        {
            let Some(namesake) = old.namesake(def) else { continue };
            let pairs = node.inline_workers.iter().zip(&old.nodes[namesake].inline_workers);
            for (worker, former) in
                pairs.filter(|(new, old)| !Arc::ptr_eq(&new.worker, &old.worker))
            {
                let _ = state.call(0, namesake, worker, |it, context| {
                    it.receive(Input::Predecessor(&mut *lock(&former.worker)), context)
                });
            }
        }
        let changes = Changes {
            built,
            removed: old
                .patch
                .nodes
                .iter()
                .filter(|def| new.patch.find(&def.name).is_none())
                .count(),
            values: values.len() + usize::from(tempo_is_edited),
            rewired: !stages.is_empty(),
        };
        let load = Some(Load {
            changes: values,
            rebuilt,
            tempo_bpm: tempo_is_edited.then_some(new.patch.tempo_bpm),
            scenes,
            steering,
            beats_per_bar: new.patch.beats_per_bar,
            entrance,
        });
        state.show = Arc::new(new);
        state.outbox.push(Command::Swap(Box::new(Swap { arena, arriving, leaving, load, stages })));
        state.for_inline_workers(0, |worker, context| worker.work(context));
        self.swaps_out += 1;
        changes
    }

    fn running_graph(&self, show: &Show) -> Graph {
        let mut graph = show.graph.clone();
        self.tails.iter().for_each(|tail| graph.extend(&tail.graph));
        graph
    }

    /// Makes a tail of `old`, and cuts the control wires into it from `before`.
    fn let_ring(
        &mut self,
        [old, new]: [&Show; 2],
        segue: Segue,
        before: &mut Graph,
        arriving: &mut Arrivals,
    ) -> Entrance {
        let frames = |seconds: f32| (seconds * self.rate_hz as f32) as u64;
        let latest_frame = self.remote.meters().frame() + frames(MAX_WAIT_SECONDS);
        let end_frame =
            latest_frame + frames(segue.tail_seconds.max(segue.overlap_seconds) + MAX_WAIT_SECONDS);
        let (mut graph, mut ringing, mut overlap) = (Graph::default(), HashSet::new(), None);
        if segue.overlap_seconds > 0.0 {
            graph = tails::playing_on(&old.graph, &new.slots().into_iter().collect());
            let (outgoing, outputs) = (
                graph.vertices.iter().map(|it| it.slot).collect(),
                [&graph, &new.graph].map(tails::outputs),
            );
            overlap =
                Some(Overlap { frames: frames(segue.overlap_seconds).max(1), outgoing, outputs });
        } else if segue.tail_seconds > 0.0 {
            graph = tails::ringing(&old.graph);
            ringing.extend(graph.vertices.iter().map(|it| it.slot));
            // A source that is locked to the beat would leap as the count starts again.
            before.wires.retain(|wire| {
                let to = &before.vertices[wire.to];
                !(ringing.contains(&to.slot)
                    && wire.inlet.signal_in(&to.descriptor) == Signal::Control)
            });
            tails::add_faders(&mut graph, segue.tail_seconds, self.rate_hz, |fader, output| {
                self.house(fader, output, arriving)
            });
        }
        self.tails.drain(..(self.tails.len() + 1).saturating_sub(MAX_TAILS));
        self.tails.push(Tail { graph, end_frame });
        let beat = segue.beat.unwrap_or(f64::NEG_INFINITY);
        self.entrance_frame = latest_frame;
        let (ringing, stand_ins) = (ringing.into_iter().collect(), stand_ins(old, new));
        Entrance { beat, latest_frame, ringing, overlap, stand_ins }
    }

    /// Finds a slot for a node of the engine's own, whose faults are told as those of the node that it `serves`.
    fn house(&mut self, node: Slot, serves: usize, arriving: &mut Arrivals) -> usize {
        let slot = self.tenants.iter().position(Option::is_none).unwrap_or(self.tenants.len());
        self.tenants.resize(self.tenants.len().max(slot + 1), None);
        self.tenants[slot] = self.tenants[serves].clone();
        arriving.push((slot, Some(node)));
        slot
    }

    /// They are silent by now, so the moment makes no difference to the sound.
    pub(super) fn clear_ended_tails(&mut self, frame: u64) {
        // Behind a segue that still waits, it would hold up the ring.
        let is_free = self.can_commit() && frame >= self.entrance_frame;
        if is_free && self.tails.iter().any(|tail| tail.end_frame <= frame) {
            let show = self.remote.show();
            let before = self.running_graph(&show);
            self.tails.retain(|tail| tail.end_frame > frame);
            let after = self.running_graph(&show);
            let (leaving, stages) =
                (leaving(&before, &after), graph::stages(&before, &after, 0, false));
            let swap =
                Swap { arena: Vec::new(), arriving: Vec::new(), leaving, load: None, stages };
            self.remote.state().outbox.push(Command::Swap(Box::new(swap)));
            self.swaps_out += 1;
        }
    }

    /// Finds each new node a slot, and counts them.
    fn move_in(&mut self, old: &Show, loaded: Loaded, is_segue: bool) -> (Show, Arrivals, usize) {
        let patch = loaded.patch;
        let mut vacant: Vec<_> =
            (0..self.tenants.len()).rev().filter(|&it| self.tenants[it].is_none()).collect();
        let mut watches = self.trace.watches(&patch);
        let (mut nodes, mut arriving) = (Vec::new(), Vec::new());
        for (index, (def, prepared)) in patch.nodes.iter().zip(loaded.nodes).enumerate() {
            let goes_on = is_segue
                && moves_the_character(def)
                && old.namesake(def).is_some_and(|it| {
                    old.nodes[it].built_from.inputs == prepared.built_from.inputs
                });
            let mut node = match prepared.built.filter(|_| !goes_on) {
                None => old.nodes[old.namesake(def).expect("loaded against this show")].clone(),
                Some(built) => {
                    let slot = vacant.pop().unwrap_or(self.tenants.len());
                    self.tenants.resize(self.tenants.len().max(slot + 1), None);
                    let own = watches.extract_if(.., |(node, _)| *node == Some(index));
                    let own = own.map(|(_, watch)| watch).collect();
                    let meter = Arc::new(NodeMeter::new(def.values.len()));
                    arriving.push((
                        slot,
                        Some(Slot::new(
                            def.descriptor.clone(),
                            built,
                            self.rate_hz,
                            own,
                            meter.clone(),
                        )),
                    ));
                    Playing {
                        meter,
                        slot,
                        built_from: prepared.built_from,
                        inline_workers: Vec::new(),
                    }
                }
            };
            prepared.inline_workers.into_iter().for_each(|it| node.inline_workers = it);
            self.tenants[node.slot] = Some((patch.clone(), index));
            nodes.push(node);
        }
        let vertex = |(def, node): (&NodeDef, &Playing)| Vertex {
            descriptor: def.descriptor.clone(),
            slot: node.slot,
        };
        let mut graph = Graph {
            vertices: patch.nodes.iter().zip(&nodes).map(vertex).collect(),
            wires: patch.wires.clone(),
        };
        let (built, latencies) =
            (arriving.len(), Vec::from_iter(nodes.iter().map(|it| it.built_from.latency_frames)));
        let delays = alignment::align(&mut graph, &latencies, &old.delays, |delay, source| {
            self.house(delay, source, &mut arriving)
        });
        let texts = loaded.sources.iter().map(|it| (it.name().into(), it.text().into())).collect();
        (Show::new(texts, patch, nodes, (graph, delays), old.engine.clone()), arriving, built)
    }
}

/// Such a node goes on through a segue, so that the character does not jump.
fn moves_the_character(def: &NodeDef) -> bool {
    let ports = || def.descriptor.inputs.iter().chain(&def.descriptor.outputs);
    ports().any(|it| matches!(it.signal, Signal::Pose | Signal::Face))
        && !def.descriptor.outputs.iter().any(|it| it.signal.is_audio())
}

fn leaving(before: &Graph, after: &Graph) -> Arrivals {
    let staying: HashSet<_> = after.vertices.iter().map(|it| it.slot).collect();
    before
        .vertices
        .iter()
        .filter(|it| !staying.contains(&it.slot))
        .map(|it| (it.slot, None))
        .collect()
}

fn stand_ins(old: &Show, new: &Show) -> Vec<(u32, Option<u32>)> {
    let stand_in = |def: &NodeDef| {
        // A node's outputs can depend on its settings.
        let has_same_ports =
            |node: &usize| old.patch.nodes[*node].descriptor.has_the_same_ports(&def.descriptor);
        old.namesake(def).filter(has_same_ports).map(|node| old.nodes[node].slot as u32)
    };
    let nodes = new.patch.nodes.iter().zip(&new.nodes);
    let mut slots = Vec::from_iter(nodes.map(|(def, node)| (node.slot as u32, stand_in(def))));
    slots.sort_unstable();
    slots
}

fn rebuilt(old: &Show, new: &Show) -> Vec<[usize; 2]> {
    let nodes = new.patch.nodes.iter().zip(&new.nodes);
    let slots =
        nodes.filter_map(|(def, node)| Some([old.nodes[old.namesake(def)?].slot, node.slot]));
    let mut slots = Vec::from_iter(slots.filter(|[old, new]| old != new));
    slots.sort_unstable();
    slots
}

fn steering_of(show: &Show) -> Vec<Steering> {
    let steerers = show.patch.nodes.iter().zip(&show.nodes).filter(|(def, _)| {
        def.descriptor.settings.iter().any(|it| matches!(it.of, SettingType::Targets))
    });
    let steering = steerers.map(|(def, node)| {
        let targets = def.targets.iter().map(|&(node, param)| (show.nodes[node].slot, param));
        Steering::new(node.slot, targets.collect())
    });
    let mut steering = Vec::from_iter(steering);
    steering.sort_by_key(|it| it.slot);
    steering
}

fn scenes_of(show: &Show) -> SceneBook {
    let scenes = show.patch.scenes.iter().map(|scene| SceneValues {
        key: stable_hash(scene.name.to_lowercase().as_bytes()),
        is_timed: !scene.bars.is_empty(),
        tempo_bpm: scene.tempo_bpm,
        values: scene
            .values
            .iter()
            .map(|&(node, param, value)| (show.nodes[node].slot, param, value))
            .collect(),
    });
    let timetable = show.patch.scenes.iter().enumerate().flat_map(|(index, scene)| {
        let recall = Recall { scene: index as u8, on: 0, morph_beats: scene.morph_beats };
        scene.bars.iter().map(move |&bar| (bar, recall))
    });
    let mut timetable = Vec::from_iter(timetable);
    timetable.sort_by_key(|it| it.0);
    timetable.dedup();
    SceneBook { list: scenes.collect(), timetable, pass_bars: show.patch.bars }
}

/// A reload writes only the values whose text changed; the others stay as the performer left them.
/// Gives the changes for the nodes that are running already.
fn carry_values_over(
    old: Option<&Show>,
    new: &Show,
    restored: &[Vec<Option<StartValue>>],
    arriving: &mut Arrivals,
) -> Vec<Message> {
    let (mut arriving, mut changes) = (arriving.iter_mut().peekable(), Vec::new());
    for ((def, node), restored) in new.patch.nodes.iter().zip(&new.nodes).zip(restored) {
        let namesake = old.and_then(|old| Some((old, old.namesake(def)?)));
        let mut built =
            arriving.next_if(|(slot, _)| *slot == node.slot).and_then(|it| it.1.as_mut());
        for (param, &written) in def.values.iter().enumerate() {
            let unedited =
                namesake.filter(|&(old, it)| old.patch.nodes[it].values[param] == written);
            let value = unedited.map_or(written, |(old, it)| old.nodes[it].meter.stored(param));
            let restored = restored.get(param).copied().flatten();
            let value = restored.map_or(value, |it| it.value);
            node.meter.touch(u64::from(restored.is_some_and(|it| it.is_touched)) << param);
            if restored.is_some_and(|it| it.is_steered) {
                node.meter.note_steered(param);
            }
            node.meter.store(param, value);
            if let Some(built) = &mut built {
                built.start_at(param, value);
            } else if unedited.is_none() {
                changes.push(Message::Set { slot: node.slot as u32, param: param as u8, value });
            }
        }
    }
    changes
}

impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |count: usize, noun: &str, verb: &str| {
            (count > 0)
                .then(|| format!("{count} {noun}{} {verb}", if count == 1 { "" } else { "s" }))
        };
        let only_wires = self.rewired && self.built + self.removed == 0;
        let parts = [
            count(self.values, "value", "changed"),
            count(self.built, "node", "built"),
            count(self.removed, "node", "removed"),
            only_wires.then(|| "wires changed".into()),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        f.write_str(&if parts.is_empty() { "nothing changed".into() } else { parts.join(", ") })
    }
}

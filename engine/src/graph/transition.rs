//! The plans that lead from one graph to another without a click.

use std::collections::{HashMap, HashSet};

use bunraku_node::{Descriptor, SettingType, Signal};

use super::compile::{compile, event_wire};
use super::{Fade, Graph, Phase, Plan, Vertex};
use crate::patch::Wire;

/// The plans to run in turn; the last one stays. There are none if the graphs are the same.
/// If it `attacks`, what is wholly new is not faded in, as a fade would blunt its downbeat.
pub(crate) fn stages(old: &Graph, new: &Graph, fade_blocks: u32, attacks: bool) -> Vec<Plan> {
    let steady: Vec<_> = new.wires.iter().map(|&wire| (wire, Fade::None)).collect();
    let checked = |plan: Option<Plan>| plan.expect("the patch was checked for loops");
    if fade_blocks == 0 {
        return vec![checked(compile(&new.vertices, &steady))];
    }

    // While the fade lasts, the nodes that are leaving run beside the new graph.
    let mut both = new.vertices.clone();
    let mut by_slot: HashMap<_, _> = both.iter().enumerate().map(|(i, it)| (it.slot, i)).collect();
    let mut is_new = vec![true; both.len()];
    for vertex in &old.vertices {
        match by_slot.get(&vertex.slot) {
            Some(&index) => is_new[index] = false,
            None => {
                by_slot.insert(vertex.slot, both.len());
                both.push(vertex.clone());
            }
        }
    }
    let renumber = |node: usize| by_slot[&old.vertices[node].slot];
    let old_wires: Vec<_> = (old.wires.iter())
        .map(|wire| Wire { from: renumber(wire.from), to: renumber(wire.to), ..*wire })
        .collect();
    let in_old: HashSet<_> = old_wires.iter().collect();
    let in_new: HashSet<_> = new.wires.iter().collect();
    if in_old == in_new && both.len() == new.vertices.len() && !is_new.contains(&true) {
        return Vec::new();
    }

    // A node that comes or goes is faded where it meets the rest: at its outputs, or, if it plays
    // into a device and has none, at its audio inputs.
    let fades_at_input = |wire: &Wire| {
        let kind = &both[wire.to].descriptor;
        kind.outputs.is_empty() && wire.inlet.signal_in(kind).is_audio()
    };
    // A stateless node that nothing hears can be rewired at once, and two fades in a row would dip.
    let senders = |wires: &[Wire]| wires.iter().map(|wire| wire.from).collect::<HashSet<_>>();
    let (heard_before, heard_after) = (senders(&old_wires), senders(&new.wires));
    let is_idle = |node: usize, heard: &HashSet<usize>| {
        both[node].descriptor.flags.is_stateless && !heard.contains(&node)
    };
    let coming = |wire: &Wire| {
        let kind = &both[wire.to].descriptor;
        match wire.inlet.signal_in(kind) {
            Signal::Audio(_)
                if attacks && is_new[wire.from] && is_live_input(&both[wire.from].descriptor) =>
            {
                Fade::EvenIn
            }
            _ if in_old.contains(wire) || is_idle(wire.to, &heard_before) => Fade::None,
            _ if attacks && is_new[wire.from] && is_new[wire.to] => Fade::None,
            Signal::Events => Fade::In,
            _ if is_new[wire.to] && fades_at_input(wire) && !is_new[wire.from] => Fade::EvenIn,
            _ if !is_new[wire.to] || fades_at_input(wire) => Fade::In,
            Signal::Audio(_) => Fade::QuickIn,
            _ => Fade::None,
        }
    };
    // Both patches hear the same input, so its two fades must add up to 1.
    let mut carries_input =
        Vec::from_iter(both.iter().map(|it| attacks && is_live_input(&it.descriptor)));
    spread_downstream(&mut carries_input, &old_wires);
    let going = |wire: &Wire| {
        let target_leaves = wire.to >= new.vertices.len() || is_idle(wire.to, &heard_after);
        let stays = in_new.contains(wire) || (target_leaves && !fades_at_input(wire));
        match stays {
            true => Fade::None,
            false if wire.to >= new.vertices.len() && wire.from < new.vertices.len() => {
                Fade::EvenOut
            }
            false
                if wire.from >= new.vertices.len()
                    && carries_input[wire.from]
                    && wire.inlet.signal_in(&both[wire.to].descriptor).is_audio() =>
            {
                Fade::EvenOut
            }
            false => Fade::Out,
        }
    };
    let after: Vec<_> = new.wires.iter().map(|wire| (*wire, coming(wire))).collect();
    let before: Vec<_> = old_wires.iter().map(|wire| (*wire, going(wire))).collect();
    let leaving = before.iter().filter(|(wire, _)| !in_new.contains(wire));
    let together: Vec<_> = after.iter().chain(leaving).copied().collect();

    // A loop breaker works differently inside a loop, so it may enter or leave one only in silence.
    let stays = checked(compile(&new.vertices, &steady));
    let was = checked(compile(
        &old.vertices,
        &old.wires.iter().map(|&it| (it, Fade::None)).collect::<Vec<_>>(),
    ));
    let (looped_before, looped_after) = (looped(&was), looped(&stays));
    let is_survivor = |slot: &usize| is_new.get(by_slot[slot]) == Some(&false);
    let switches: HashSet<_> =
        looped_before.symmetric_difference(&looped_after).copied().filter(is_survivor).collect();
    let at_once = fading(&both, &together, fade_blocks)
        .filter(|plan| switches.is_empty() && looped(plan) == &looped_before | &looped_after);
    if let Some(plan) = at_once {
        return vec![plan, stays];
    }

    // Otherwise the old wires go first, and then the new ones come.
    let hushed = |(wire, fade): (Wire, Fade), instead: Fade| {
        let Vertex { descriptor: ref kind, slot } = both[wire.to];
        if switches.contains(&slot) && wire.inlet.signal_in(kind).is_audio() {
            instead
        } else {
            fade
        }
    };
    let before: Vec<_> =
        old.wires.iter().zip(before).map(|(wire, link)| (*wire, hushed(link, Fade::Out))).collect();
    let after: Vec<_> = after.into_iter().map(|link| (link.0, hushed(link, Fade::In))).collect();
    let halves = [(&old.vertices, before), (&new.vertices, after)];
    let [first, second] =
        halves.map(|(vertices, links)| checked(fading(vertices, &links, fade_blocks / 2)));
    vec![first, second, stays]
}

fn is_live_input(kind: &Descriptor) -> bool {
    !kind.outputs.is_empty()
        && kind.settings.iter().any(|it| matches!(it.of, SettingType::Channels { .. }))
}

/// Marks every node that a marked one leads to.
fn spread_downstream(marks: &mut [bool], wires: &[Wire]) {
    let mut targets = vec![Vec::new(); marks.len()];
    wires.iter().for_each(|wire| targets[wire.from].push(wire.to));
    let mut found = Vec::from_iter((0..marks.len()).filter(|&node| marks[node]));
    while let Some(node) = found.pop() {
        found.extend(targets[node].iter().filter(|&&to| !std::mem::replace(&mut marks[to], true)));
    }
}

/// The slots of the loop breakers that stand in loops.
fn looped(plan: &Plan) -> HashSet<usize> {
    plan.steps
        .iter()
        .filter(|step| step.phase == Phase::InLoop)
        .map(|step| step.slot as usize)
        .collect()
}

/// Events cannot fade. A wire that goes ends its notes, and one that comes starts those held.
fn fading(vertices: &[Vertex], links: &[(Wire, Fade)], fade_blocks: u32) -> Option<Plan> {
    let events = |wanted: Fade| {
        let links = links.iter().filter(|(_, fade)| *fade == wanted);
        links.filter_map(|(wire, _)| event_wire(vertices, *wire)).collect()
    };
    let is_cut =
        |&(wire, fade): &(Wire, Fade)| fade == Fade::Out && event_wire(vertices, wire).is_some();
    let running: Vec<_> = links.iter().copied().filter(|link| !is_cut(link)).collect();
    let plan = compile(vertices, &running)?;
    Some(Plan { fade_blocks, cuts: events(Fade::Out), joins: events(Fade::In), ..plan })
}

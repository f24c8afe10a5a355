//! Shows a follower or a mixer the nodes that are wired to it.

use super::Slot;
use crate::clock::Clock;
use crate::graph::Step;
use crate::node::Role;

/// The last of `steps` is the follower's or the mixer's.
#[cold]
pub(super) fn introduce(slots: &mut [Option<Slot>], steps: &[Step], clock: &Clock) {
    let Some((step, earlier)) = steps.split_last() else { return };
    let (own, [Some(first), second]) = (step.slot as usize, sources(step)) else { return };
    if let Ok([Some(own), Some(source)]) = slots.get_disjoint_mut([own, first])
        && own.rest.kind.role == Role::Follower
    {
        own.node.follow(&*source.node);
    } else if let Some(second) = second {
        let [first, second] = [first, second].map(|it| player_behind(it, slots, earlier));
        if let Ok([Some(own), Some(a), Some(b)]) = slots.get_disjoint_mut([own, first, second]) {
            own.node.direct([&mut *a.node, &mut *b.node], clock);
        }
    }
}

fn sources(step: &Step) -> [Option<usize>; 2] {
    step.gather.as_ref().map_or([None; 2], |it| it.sources)
}

/// A mixer stands for the player that it has on air.
fn player_behind(mut source: usize, slots: &[Option<Slot>], earlier: &[Step]) -> usize {
    let mut steps = earlier.iter().rev();
    while let Some(mixer) = slots[source].as_ref().filter(|it| it.rest.kind.role == Role::Mixer)
        && let Some(step) = steps.find(|it| it.slot as usize == source)
        && let (inputs, on_air) = (sources(step), mixer.node.input_on_air().min(1))
        && let Some(inner) = inputs[on_air].or(inputs[1 - on_air])
    {
        source = inner;
    }
    source
}

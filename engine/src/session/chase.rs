//! Finds what a piece would have at a bar, by playing a copy of it up to there with no sound.
//!
//! The copy has only the chased nodes and what feeds them. It starts as the patch is written, except
//! that what the performer has set holds from the first bar.

use std::collections::HashSet;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bunraku_node::Arg;

use super::StartValue;
use super::{Loaded, Loader, Session, SessionOptions, Show, run_worker};
use crate::controls;
use crate::log::Log;
use crate::patch::{Inlet, Patch};
use crate::realtime::{Jump, Navigation, Position, runs_in_chase};

/// Well within the shortest deadline that a chased node's worker has.
const BLOCKS_PER_WORK: usize = 8;

/// The parameters that timed scenes set, each with its node. There are none while those are off.
fn timed_params(show: &Show) -> HashSet<(usize, usize)> {
    let scenes = show.patch.scenes.iter().filter(|it| !it.bars.is_empty() && is_auto(show));
    scenes.flat_map(|it| &it.values).map(|&(node, param, _)| (node, param)).collect()
}

fn is_auto(show: &Show) -> bool {
    show.engine.stored(controls::AUTO) != 0.0
}

/// For each node, what its parameters would have been at the first bar.
pub(crate) fn first_values(show: &Show) -> Vec<Vec<StartValue>> {
    let timed = timed_params(show);
    let of_node = |(node, def): (usize, &crate::patch::NodeDef)| {
        let meter = show.meter(Some(node));
        let of_param = |(param, &written): (usize, &f32)| {
            let is_touched = meter.is_touched(param);
            let moves = !is_touched && (timed.contains(&(node, param)) || meter.is_steered(param));
            StartValue {
                value: if moves { written } else { meter.stored(param) },
                is_touched,
                is_steered: false,
            }
        };
        def.values.iter().enumerate().map(of_param).collect()
    };
    show.patch.nodes.iter().enumerate().map(of_node).collect()
}

/// Those of `nodes`, and all that can be reached from them along `links`.
fn spread(
    mut nodes: Vec<usize>,
    count: usize,
    links: impl Iterator<Item = [usize; 2]>,
) -> Vec<bool> {
    let (mut onwards, mut is_reached) = (vec![Vec::new(); count], vec![false; count]);
    links.for_each(|[from, to]| onwards[from].push(to));
    while let Some(node) = nodes.pop() {
        if !std::mem::replace(&mut is_reached[node], true) {
            nodes.append(&mut onwards[node]);
        }
    }
    is_reached
}

/// The chased nodes, less those whose notes come only from the performer: a copy would get none.
fn followers(patch: &Patch) -> Vec<usize> {
    let chased = Vec::from_iter(
        (0..patch.nodes.len()).filter(|&it| patch.nodes[it].descriptor.flags.is_chased),
    );
    let is_fed =
        spread(chased.clone(), patch.nodes.len(), patch.wires.iter().map(|it| [it.from, it.to]));
    let notes = patch.wires.iter().filter(|it| {
        it.inlet == Inlet::Port(0) && it.inlet.signal_in(&patch.nodes[it.to].descriptor).is_events()
    });
    let mut played = HashSet::<_>::from_iter(notes.clone().map(|it| it.to));
    notes.filter(|it| is_fed[it.from]).for_each(|it| _ = played.remove(&it.to));
    chased.into_iter().filter(|it| !played.contains(it)).collect()
}

pub(super) fn chase(
    loader: &Loader,
    show: &Show,
    navigation: Navigation,
    is_led: bool,
    is_called_off: &AtomicBool,
) -> Result<Jump, String> {
    let (patch, mut jump) = (&*show.patch, Jump::bare(navigation));
    let Some(bar) = navigation.bar() else { return Ok(jump) };
    let (beat, followers) = ((bar - 1.0) * f64::from(patch.beats_per_bar), followers(patch));
    let feeding = patch.wires.iter().filter(|it| runs_in_chase(&patch.nodes[it.from].descriptor));
    let is_needed =
        spread(followers.clone(), patch.nodes.len(), feeding.map(|it| [it.to, it.from]));
    let loaded =
        Loaded::for_chase(&loader.registry, show, loader.rate_hz, &is_needed, first_values(show))?;
    let (mut session, mut engine) =
        Session::start(loaded, &SessionOptions::default(), Log::new().0)?;

    let has_timed_tempo =
        patch.scenes.iter().any(|it| !it.bars.is_empty() && it.tempo_bpm.is_some());
    let moves_tempo =
        has_timed_tempo && is_auto(show) && !is_led && !show.engine.is_touched(controls::TEMPO);
    for (param, is_held) in [(controls::AUTO, !is_auto(show)), (controls::TEMPO, !moves_tempo)] {
        if is_held {
            let address = format!("/engine/{}", controls::PARAMS[param].name);
            session.remote().send(&address, &[Arg::Number(show.engine.stored(param).into())])?;
        }
    }
    engine.settle();
    let (copy, now) = (session.remote().show(), Instant::now());
    for block in (1..).take_while(|_| !is_called_off.load(Relaxed)) {
        if engine.is_about_to_reach(beat) {
            break;
        }
        engine.chase_block(now);
        if block % BLOCKS_PER_WORK == 0 {
            copy.workers().for_each(|(_, worker)| run_worker(worker, session.remote(), false));
        }
    }
    session.poll();

    let saved = engine.save_now(&copy.slots());
    let position @ Position { tempo_bpm, .. } = saved.position.unwrap_or_default();
    let mut moved = timed_params(show);
    let params = followers
        .iter()
        .flat_map(|&node| (0..patch.nodes[node].values.len()).map(move |it| (node, it)));
    for (node, param) in params {
        if [show, &copy].iter().any(|it| it.meter(Some(node)).is_steered(param)) {
            // Or the next chase would take what this one finds for the value at the first bar.
            show.meter(Some(node)).note_steered(param);
            moved.insert((node, param));
        }
    }
    let value = |(node, param): (usize, usize)| {
        (
            show.nodes[node].slot,
            param,
            copy.meter(Some(node)).stored(param),
            saved.morph(node, param),
        )
    };
    jump.values = moved.into_iter().map(value).collect();
    jump.values.sort_by_key(|it| (it.0, it.1));
    jump.states = followers
        .iter()
        .filter_map(|&it| Some((show.nodes[it].slot, saved.states[it].clone()?)))
        .collect();
    jump.tempo = moves_tempo.then_some((tempo_bpm, position.tempo_morph));
    jump.scene = is_auto(show)
        .then_some(position.scene)
        .filter(|_| patch.scenes.iter().any(|it| !it.bars.is_empty()));
    jump.early_seconds = (beat - position.beat) * 60.0 / f64::from(tempo_bpm);
    jump.bytes = saved.bytes;
    Ok(jump)
}

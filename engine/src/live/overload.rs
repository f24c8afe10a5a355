//! Warns before the sound breaks, and says what costs the most.

use crate::controls;
use crate::log::{Log, Severity};
use crate::session::Remote;

/// Of the audio thread's time, on average. Single blocks take more, so dropouts begin near here.
const HIGH_LOAD: f32 = 0.75;
const NODES_NAMED: usize = 3;

pub(super) fn check(remote: &Remote, log: &Log) {
    let load = remote.meters().load();
    if load < HIGH_LOAD {
        return;
    }
    let show = remote.show();
    let mut costs = Vec::from_iter(
        show.patch.nodes.iter().zip(&show.nodes).map(|(def, it)| (&def.name, it.meter.load())),
    );
    costs.sort_by(|a, b| b.1.total_cmp(&a.1));
    let named = Vec::from_iter(
        costs.iter().take(NODES_NAMED).map(|(name, cost)| format!("{name} {:.0}%", 100.0 * cost)),
    );
    let can_shed =
        show.meter(None).stored(controls::VOICES) > controls::PARAMS[controls::VOICES].min
            && show.nodes.iter().any(|it| {
                matches!(it.meter.view(), bunraku_node::View::Voices { sounding: 2.., .. })
            });
    let offer = if can_shed { "; V sheds voices, as does engine.voices" } else { "" };
    log.rarely(
        Severity::Warning,
        "overload",
        format!("load {:.0}%: {}{offer}", 100.0 * load, named.join(", ")),
    );
}

//! Meter ballistics: peaks jump up and fall slowly enough to be read.

use std::time::Instant;

use bunraku_engine::patch::NodeDef;
use bunraku_engine::session::{Meters, Show};
use bunraku_node::Signal;

const FALL_DB_PER_SECOND: f32 = 40.0;
const REDUCTION_FALL_DB_PER_SECOND: f32 = 6.0;
const LOAD_HALF_LIFE_SECONDS: f32 = 1.5;

#[derive(Default)]
pub struct Levels {
    /// By node: a peak, or a control output's value.
    pub nodes: Vec<f32>,
    pub master: [f32; 2],
    pub reduction_db: f32,
    pub peak_load: f32,
    updated: Option<Instant>,
}

pub fn first_signal(def: &NodeDef) -> Option<Signal> {
    let takes_pose = def.descriptor.inputs.first().filter(|port| port.signal == Signal::Pose);
    def.descriptor.outputs.first().or(takes_pose).map(|port| port.signal)
}

pub fn decibels(level: f32) -> f32 {
    20.0 * level.max(1e-9).log10()
}

impl Levels {
    pub fn update(&mut self, show: &Show, meters: &Meters) {
        let seconds =
            self.updated.replace(Instant::now()).map_or(0.0, |it| it.elapsed().as_secs_f32());
        let fall = 10f32.powf(-FALL_DB_PER_SECOND * seconds / 20.0);
        self.nodes.resize(show.nodes.len(), 0.0);
        for ((level, node), def) in self.nodes.iter_mut().zip(&show.nodes).zip(&show.patch.nodes) {
            *level = match first_signal(def) {
                Some(Signal::Control) => node.meter.control(),
                _ => node.meter.take_peak().max(level.min(2.0) * fall),
            };
        }
        for (level, peak) in self.master.iter_mut().zip(meters.take_peaks()) {
            *level = peak.max(level.min(2.0) * fall);
        }
        let remembered = self.reduction_db.min(12.0) - REDUCTION_FALL_DB_PER_SECOND * seconds;
        self.reduction_db = meters.take_reduction_db().max(remembered);
        let remembered = self.peak_load * (-seconds / LOAD_HALF_LIFE_SECONDS).exp2();
        self.peak_load = meters.take_peak_load().max(remembered);
    }
}

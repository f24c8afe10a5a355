//! The sound of a count-in.

use std::f32::consts::TAU;

use bunraku_node::host::Buses;
use bunraku_node::{BLOCK, Clock};

const DOWNBEAT_HZ: f32 = 1760.0;
const BEAT_HZ: f32 = 1320.0;
const LEVEL: f32 = 0.25;
const SECONDS: f32 = 0.03;

/// Its pitch and the frames that it has played, while it sounds.
#[derive(Default)]
pub(super) struct Click(Option<(f32, f32)>);

impl Click {
    /// `counting` is the piece's clock during a count-in. It plays on `channel` and the next.
    pub fn add_to(
        &mut self,
        buses: &mut Buses,
        channel: usize,
        counting: Option<Clock>,
        rate_hz: f32,
    ) {
        let due = counting.and_then(|clock| {
            let beat = clock.next_multiple(1.0);
            let is_downbeat = beat.rem_euclid(clock.beats_per_bar.into()) == 0.0;
            Some((clock.offset_of(beat)?, if is_downbeat { DOWNBEAT_HZ } else { BEAT_HZ }))
        });
        if due.is_none() && self.0.is_none() {
            return;
        }
        buses.channels_written = buses.channels_written.max(channel + 2);
        for at in 0..BLOCK {
            self.0 = due.filter(|it| it.0 == at).map(|it| (it.1, 0.0)).or(self.0);
            let Some((hz, frames)) = self.0 else { continue };
            let seconds = frames / rate_hz;
            let sample = LEVEL * (TAU * hz * seconds).sin() * (1.0 - seconds / SECONDS).powi(2);
            buses.device_output[channel..channel + 2].iter_mut().for_each(|it| it[at] += sample);
            self.0 = (seconds < SECONDS).then_some((hz, frames + 1.0));
        }
    }
}

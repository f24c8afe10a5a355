//! The thread that greets controllers, keeps them awake and sends their lights.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bunraku_engine::session::Remote;

use super::outlet::{Outlet, Outlets};
use super::thread::Pause;
use crate::dj::{Light, Panel, Profile, for_controllers};

/// Together a little under what a MIDI cable carries, which every device can take.
const ROUND: Duration = Duration::from_millis(20);
const LIGHTS_PER_ROUND: usize = 16;

pub(super) fn run(remote: &Remote, outlets: &Outlets, pause: &Pause) {
    let mut devices: Vec<Device> = Vec::new();
    while pause.rest(ROUND) {
        let open = outlets.list();
        devices.retain(|device| open.iter().any(|it| Arc::ptr_eq(it, &device.outlet)));
        for outlet in open.into_iter().filter(|it| !it.port.is_empty()) {
            let mut panel = None;
            for_controllers(remote, |controller, out| {
                controller.light(&outlet.port, &mut panel, out)
            });
            match devices.iter_mut().find(|it| Arc::ptr_eq(&it.outlet, &outlet)) {
                Some(device) => device.show(panel),
                None => devices.extend(panel.map(|panel| Device::new(outlet, &panel))),
            }
        }
        devices.retain_mut(Device::send_round);
    }
    devices.iter_mut().for_each(|device| device.show(None));
    while !devices.is_empty() {
        devices.retain_mut(Device::send_round);
        std::thread::sleep(ROUND);
    }
}

struct Device {
    outlet: Arc<Outlet>,
    profile: Arc<Profile>,
    /// Start-up and keep-alive messages, which go one in a round, ahead of the lights.
    queue: VecDeque<Vec<u8>>,
    kept_alive: Instant,
    pacer: Pacer,
    dark: BTreeMap<Light, u8>,
    /// Once it is no longer wanted: what to send after its lights are out.
    farewell: Option<VecDeque<Vec<u8>>>,
}

impl Device {
    fn new(outlet: Arc<Outlet>, panel: &Panel) -> Self {
        Self {
            outlet,
            profile: panel.profile.clone(),
            queue: panel.profile.start.clone().into(),
            kept_alive: Instant::now(),
            pacer: Pacer { wanted: panel.values(), ..Pacer::default() },
            dark: panel.dark(),
            farewell: None,
        }
    }

    /// A device whose profile changes is taken leave of, and then greeted afresh.
    fn show(&mut self, panel: Option<Panel>) {
        match panel {
            _ if self.farewell.is_some() => {}
            Some(panel) if panel.profile == self.profile => self.pacer.wanted = panel.values(),
            _ => {
                self.pacer.wanted = std::mem::take(&mut self.dark);
                self.farewell = Some(self.profile.exit.clone().into());
            }
        }
    }

    /// `false` once it has been sent its last.
    fn send_round(&mut self) -> bool {
        if let Some((every, messages)) = &self.profile.keep_alive
            && self.farewell.is_none()
            && self.queue.is_empty()
            // Better a little early than late.
            && self.kept_alive.elapsed() + ROUND >= *every
        {
            self.kept_alive = Instant::now();
            self.queue.extend(messages.iter().cloned());
        }
        let message = self.queue.pop_front();
        message.iter().for_each(|bytes| self.outlet.send(bytes));
        if !self.queue.is_empty() && self.pacer.sent.is_empty() {
            return true;
        }
        let changes = self.pacer.next_round();
        changes.iter().for_each(|bytes| self.outlet.send(bytes));
        match &mut self.farewell {
            Some(rest) if changes.is_empty() && message.is_none() => {
                rest.pop_front().map(|bytes| self.outlet.send(&bytes)).is_some()
            }
            _ => true,
        }
    }
}

/// Sends only what differs from what was sent, a few at a time, and gives every light its turn.
#[derive(Default)]
struct Pacer {
    wanted: BTreeMap<Light, u8>,
    sent: BTreeMap<Light, u8>,
    last: Light,
}

impl Pacer {
    fn next_round(&mut self) -> Vec<[u8; 3]> {
        let stale =
            self.wanted.iter().filter(|(light, value)| self.sent.get(*light) != Some(value));
        let mut round: Vec<_> = stale.map(|(light, value)| [light[0], light[1], *value]).collect();
        round.sort_by_key(|it| [it[0], it[1]] <= self.last);
        round.truncate(LIGHTS_PER_ROUND);
        for &[status, number, value] in &round {
            self.last = [status, number];
            self.sent.insert(self.last, value);
        }
        round
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A flood of lights can stall a device, and with it the sound.
    #[test]
    fn busy_lights_are_merged_paced_and_starve_no_other() {
        let mut pacer = Pacer::default();
        for round in 0..4 {
            pacer.wanted = (0..64).map(|number| ([0x90, number], round)).collect();
            let sent = pacer.next_round();
            assert!(sent.len() == LIGHTS_PER_ROUND && sent.iter().all(|it| it[2] == round));
        }
        assert_eq!(pacer.sent.len(), 64);
        assert_eq!([(); 4].map(|()| pacer.next_round().len()), [16, 16, 16, 0]);
    }
}

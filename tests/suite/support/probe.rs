//! A JACK client in the test's own process, which records sound together with when each cycle ran.

use std::time::Instant;

use crossbeam_channel::{Receiver, bounded};
use jack::contrib::ClosureProcessHandler;
use jack::{AudioIn, Client, ClientOptions, Control, ProcessScope};

/// As the tests' server has it.
pub const CYCLE_FRAMES: usize = 256;
const CYCLE_SECONDS: f64 = CYCLE_FRAMES as f64 / 48e3;

type Cycle = (Instant, [[f32; CYCLE_FRAMES]; 2]);

pub struct Probe {
    cycles: Receiver<Cycle>,
    started: Instant,
    pub channels: [Vec<f32>; 2],
    /// When each cycle ran, less the length of those before it. A dropout makes it step up.
    pub lag_seconds: Vec<f64>,
}

impl Probe {
    /// Listens to two ports for as long as `body` runs.
    pub fn with<T>(sources: [&str; 2], body: impl FnOnce(&mut Self) -> T) -> T {
        let (client, _) = Client::new("probe", ClientOptions::NO_START_SERVER).unwrap();
        let ports = ["a", "b"].map(|it| client.register_port(it, AudioIn::default()).unwrap());
        let (sender, cycles) = bounded(4096);
        let process = move |_: &Client, scope: &ProcessScope| {
            let sound = ports.each_ref().map(|it| it.as_slice(scope).try_into().unwrap());
            let _ = sender.try_send((Instant::now(), sound));
            Control::Continue
        };
        let active = client.activate_async((), ClosureProcessHandler::new(process)).unwrap();
        for (source, own) in sources.into_iter().zip(["probe:a", "probe:b"]) {
            active.as_client().connect_ports_by_name(source, own).unwrap();
        }
        let (channels, lag_seconds) = Default::default();
        body(&mut Self { cycles, started: Instant::now(), channels, lag_seconds })
    }

    pub fn record_more(&mut self, cycles: usize) {
        for (at, sound) in self.cycles.iter().take(cycles) {
            let seconds = bunraku_engine::clock::seconds_between(self.started, at);
            self.lag_seconds.push(seconds - self.lag_seconds.len() as f64 * CYCLE_SECONDS);
            self.channels.iter_mut().zip(sound).for_each(|(all, more)| all.extend(more));
        }
    }
}

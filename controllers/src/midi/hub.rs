//! Connects to MIDI ports whenever they come, and runs the threads that send to them.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use bunraku_engine::live::Learner;
use bunraku_engine::lock;
use bunraku_engine::log::{Log, Severity};
use bunraku_engine::patch::Edit;
use bunraku_engine::session::{Remote, Show};

use super::feed::Feed;
use super::outlet::{Opened, Outlets};
use super::ports::{Connection, Listing, Ports, Route, is_loopback};
use super::source::{Audience, Source};
use super::thread::{Pause, Thread};
use super::{CLIENT, MidiClock, lights, sender};
use crate::dj::{MidiLearn, for_controllers};

/// Not every system gives a sign when a device comes or goes, so the ports are polled.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// Between tries to reach a MIDI system that is not there.
const RETRY_EVERY: Duration = Duration::from_millis(300);
/// For the last messages to leave before their ports close.
const DRAIN: Duration = Duration::from_millis(100);

/// The names of the sources on this computer.
pub fn input_ports() -> Result<Vec<String>, String> {
    Ok(foreign(Ports::open()?.sources()).into_iter().map(|(_, name)| name).collect())
}

/// The names of the destinations on this computer.
pub fn output_ports() -> Result<Vec<String>, String> {
    Ok(foreign(Ports::open()?.destinations()).into_iter().map(|(_, name)| name).collect())
}

fn foreign(mut ports: Listing) -> Listing {
    ports.retain(|(_, name)| !name.starts_with(CLIENT));
    ports
}

/// Serves the show's MIDI nodes until it is dropped. Then it ends their notes and clocks, and
/// darkens the controllers.
pub struct MidiHub {
    audience: Audience,
    /// The senders come first, as they must stop while the ports are still open.
    _threads: [Thread; 3],
}

impl MidiHub {
    pub fn start(remote: Remote, log: Log, clock: MidiClock) -> Self {
        let audience = Audience { remote, clock, learning: Default::default() };
        let hub = Hub { audience: audience.clone(), log, outlets: Outlets::default() };
        let sending = |name, run: fn(&Remote, &Outlets, &Pause)| {
            let (remote, outlets) = (audience.remote.clone(), hub.outlets.clone());
            Thread::start(name, move |pause| run(&remote, &outlets, pause))
        };
        let _threads = [
            sending("midi out", sender::run),
            sending("midi lights", lights::run),
            Thread::start("midi ports", move |pause| hub.run(pause)),
        ];
        Self { audience, _threads }
    }
}

impl Learner for MidiHub {
    fn listen_for(&self, target: Option<&str>) {
        *lock(&self.audience.learning) = target.map(MidiLearn::new);
    }

    fn learned(&self) -> Option<(String, Vec<Edit>)> {
        let mut learning = lock(&self.audience.learning);
        let learned = learning.as_ref()?.conclude(&self.audience.remote, Instant::now())?;
        *learning = None;
        Some(learned)
    }
}

struct Hub {
    audience: Audience,
    log: Log,
    outlets: Outlets,
}

/// By the ports' ids.
#[derive(Default)]
struct Connections {
    inputs: BTreeMap<String, (Connection, Source)>,
    outputs: BTreeMap<String, (Opened, Route, String)>,
    own_output: Option<Opened>,
    /// The destinations at the last look.
    seen: Listing,
    /// The sources that would give back what the show sends.
    echoing: Listing,
}

impl Hub {
    fn run(&self, pause: &Pause) {
        let mut complained = false;
        loop {
            let mut rest = LOOK_EVERY;
            if self.is_needed() {
                match Ports::open() {
                    Ok(ports) => self.serve(ports, pause),
                    Err(cause) if !complained => self.log.warn(format!("no MIDI: {cause}")),
                    Err(_) => {}
                }
                (complained, rest) = (true, RETRY_EVERY);
            }
            if !pause.rest(rest) {
                return;
            }
        }
    }

    fn is_needed(&self) -> bool {
        let Audience { remote, clock, learning } = &self.audience;
        let (show, mut has_controller) = (remote.show(), false);
        for_controllers(remote, |_, _| has_controller = true);
        clock.listen_as_told(&show)
            || has_controller
            || show.takes_midi()
            || show.published::<Feed>().next().is_some()
            || lock(learning).is_some()
    }

    /// Returns when the hub stops or the MIDI system is lost.
    fn serve(&self, mut ports: Ports, pause: &Pause) {
        let (own, listener) = Source::new(&self.audience, &format!("{CLIENT}:midi_in"));
        let _offered = (ports.offer_input(listener), own);
        let mut connections = Connections::default();
        while !ports.is_lost() {
            let show = self.audience.remote.show();
            self.audience.clock.listen_as_told(&show);
            self.look_at_sources(&show, &mut ports, &mut connections);
            self.look_at_destinations(&show, &mut ports, &mut connections);
            drop(show);
            if !pause.rest(LOOK_EVERY) {
                if !self.outlets.list().is_empty() {
                    std::thread::sleep(DRAIN);
                }
                return;
            }
        }
    }

    fn look_at_sources(&self, show: &Show, ports: &mut Ports, connections: &mut Connections) {
        let Connections { inputs, echoing, .. } = connections;
        // The show would hear its own notes and its own clock.
        let echoes =
            |(_, name): &(String, String)| is_loopback(name) && is_fed(show, &name.to_lowercase());
        let (unheard, sources): (Listing, Listing) =
            foreign(ports.sources()).into_iter().partition(echoes);
        for (id, name) in unheard.iter().filter(|it| !echoing.contains(it)) {
            inputs.remove(id);
            self.log.info(format!("MIDI: ignoring {name}, since the show sends to it"));
        }
        *echoing = unheard;
        inputs.retain(|id, (connection, Source { name, .. })| {
            let stays = is_listed(&sources, id, name) && ports.holds(id, &connection.route);
            if !stays {
                self.log.warn(format!("MIDI: {name} has gone; its notes were released"));
            }
            stays
        });
        for (id, name) in sources {
            if inputs.contains_key(&id) {
                continue;
            }
            let (source, listener) = Source::new(&self.audience, &name);
            match ports.connect(&id, listener) {
                Ok(connection) => {
                    let profile = self.profile_of(&name).map(|it| format!(" as {it}"));
                    self.log
                        .info(format!("MIDI: listening to {name}{}", profile.unwrap_or_default()));
                    inputs.insert(id, (connection, source));
                }
                Err(cause) => {
                    let text = format!("MIDI: cannot listen to {name}: {cause}");
                    self.log.rarely(Severity::Warning, &name, text);
                }
            }
        }
    }

    /// A destination stays open once it has been wanted, so that its last notes can be ended.
    fn look_at_destinations(&self, show: &Show, ports: &mut Ports, connections: &mut Connections) {
        let Connections { outputs, own_output, seen, .. } = connections;
        let is_fed = |port: &str| is_fed(show, port);
        own_output.take_if(|it| it.outlet.has_failed());
        if own_output.is_none() && is_fed("") {
            *own_output = ports.offer_output().map(|speaker| self.outlets.open("", speaker));
        }

        let listed = foreign(ports.destinations());
        outputs.retain(|id, (opened, route, name)| {
            let is_there = is_listed(&listed, id, name) && ports.holds(id, route);
            if !is_there {
                self.log.warn(format!("MIDI: no longer sending to {name}"));
                // If it is back already, this is the first look at it.
                seen.retain(|it| it.0 != *id);
            }
            is_there && !opened.outlet.has_failed()
        });
        // Waiting for a second look lets a device's source connect first, and so hear the answer
        // to the greeting.
        for (id, name) in std::mem::replace(seen, listed) {
            let is_ready = !outputs.contains_key(&id) && is_listed(seen, &id, &name);
            if !is_ready || !(is_fed(&name.to_lowercase()) || self.profile_of(&name).is_some()) {
                continue;
            }
            match ports.connect_output(&id) {
                Ok((speaker, route)) => {
                    self.log.info(format!("MIDI: sending to {name}"));
                    outputs.insert(id, (self.outlets.open(&name, speaker), route, name));
                }
                Err(cause) => {
                    let text = format!("MIDI: cannot send to {name}: {cause}");
                    self.log.rarely(Severity::Warning, &text, &text);
                }
            }
        }
    }

    fn profile_of(&self, port: &str) -> Option<String> {
        let (port, mut name) = (port.to_lowercase(), None);
        for_controllers(&self.audience.remote, |controller, _| {
            name = name.take().or(controller.profile_of(&port).map(|it| it.name.clone()));
        });
        name
    }
}

fn is_fed(show: &Show, port: &str) -> bool {
    show.published::<Feed>().any(|(_, feed)| feed.goes_to(port))
}

fn is_listed(listing: &Listing, id: &str, name: &str) -> bool {
    listing.iter().any(|it| it.0 == id && it.1 == name)
}

//! JACK's MIDI ports, for the `jack-midi` feature.
//!
//! midir carries the messages. A JACK client of our own does what midir cannot: it notices a
//! missing library or a dying server, and makes connections that are safe to fail.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bunraku_engine::audio::jack_lease::{Alarm, ClosedInTurn, Lease, in_turn};
use jack::{
    AsyncClient, Client, ClientOptions, ClientStatus, Control, NotificationHandler, PortFlags,
    ProcessHandler, ProcessScope,
};
use midir::os::unix::{VirtualInput, VirtualOutput};
use midir::{MidiInput, MidiInputConnection, MidiOutput};

use super::{CLIENT, Listener, Speaker};

pub const BACKEND: &str = "JACK";

/// midir queues 16 KiB, with a word for each message, and overruns that if the server stalls.
const BYTES_PER_CYCLE: usize = 4096;
const STALL: Duration = Duration::from_millis(200);

struct CycleCounter(Arc<AtomicUsize>);

impl ProcessHandler for CycleCounter {
    fn process(&mut self, _: &Client, _: &ProcessScope) -> Control {
        self.0.fetch_add(1, Relaxed);
        Control::Continue
    }
}

struct Mourner(Alarm);

impl NotificationHandler for Mourner {
    // The trait makes this unsafe because few JACK calls are allowed here. It makes none.
    #[allow(unsafe_code)]
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0.raise();
    }
}

/// Drop its connections first.
pub(super) struct Ports {
    watcher: AsyncClient<Mourner, CycleCounter>,
    cycles: Arc<AtomicUsize>,
    connections_made: usize,
    lease: Lease,
}

pub(super) struct Connection {
    _open: ClosedInTurn<MidiInputConnection<()>>,
    pub route: Route,
}

/// Our end of a connection.
pub(super) struct Route {
    own_port: String,
}

impl Ports {
    pub fn open() -> Result<Self, String> {
        let lease = Lease::new().ok_or("the last connection to JACK is still closing")?;

        let cycles = Arc::new(AtomicUsize::new(0));
        let watcher = in_turn(|| {
            let (client, _) =
                Client::new(&format!("{CLIENT}_watch"), ClientOptions::NO_START_SERVER)?;
            client.activate_async(Mourner(lease.alarm()), CycleCounter(cycles.clone()))
        });
        let watcher = watcher.map_err(|error| match error {
            jack::Error::LibraryError(_) => "JACK is not installed",
            _ => "no JACK server is running",
        })?;
        Ok(Self { watcher, cycles, connections_made: 0, lease })
    }

    pub fn is_lost(&self) -> bool {
        self.lease.is_stale()
    }

    /// Each source's lasting id and its name.
    pub fn sources(&self) -> Vec<(String, String)> {
        self.listing(PortFlags::IS_OUTPUT)
    }

    pub fn destinations(&self) -> Vec<(String, String)> {
        self.listing(PortFlags::IS_INPUT)
    }

    fn listing(&self, flags: PortFlags) -> Vec<(String, String)> {
        let ports = self.watcher.as_client().ports(None, Some("midi"), flags);
        ports.into_iter().map(|name| (name.clone(), name)).collect()
    }

    /// JACK renames a client whose name is taken, and we must know our port's name.
    fn new_client_name(&mut self) -> String {
        self.connections_made += 1;
        format!("{CLIENT}_{}_{}", std::process::id(), self.connections_made)
    }

    pub fn connect(&mut self, id: &str, listener: Listener) -> Result<Connection, String> {
        let client = self.new_client_name();
        let connection =
            self.input(&client, "from_device", listener).ok_or("JACK refused a port")?;
        let made = self.watcher.as_client().connect_ports_by_name(id, &connection.route.own_port);
        made.map(|()| connection).map_err(|error| error.to_string())
    }

    pub fn connect_output(&mut self, id: &str) -> Result<(Speaker, Route), String> {
        let client = self.new_client_name();
        let speaker = self.output(&client, "to_device").ok_or("JACK refused a port")?;
        let own_port = format!("{client}:to_device");
        let made = self.watcher.as_client().connect_ports_by_name(&own_port, id);
        made.map(|()| (speaker, Route { own_port })).map_err(|error| error.to_string())
    }

    /// Whether a port that is still listed is still connected. It is not if it left and came
    /// back between two looks.
    pub fn holds(&self, id: &str, route: &Route) -> bool {
        let port = self.watcher.as_client().port_by_name(id);
        port.is_some_and(|port| port.is_connected_to(&route.own_port).unwrap_or(false))
    }

    /// A port that other programs can send to.
    pub fn offer_input(&mut self, listener: Listener) -> Option<Connection> {
        self.input(CLIENT, "midi_in", listener)
    }

    /// A port that other programs can listen to.
    pub fn offer_output(&mut self) -> Option<Speaker> {
        self.output(&format!("{CLIENT}_midi"), "midi_out")
    }

    fn input(&self, client: &str, port: &str, mut listener: Listener) -> Option<Connection> {
        let _open = ClosedInTurn::open(|| {
            let input = (!self.is_lost()).then(|| MidiInput::new(client))?.ok()?;
            input.create_virtual(port, move |_, bytes, ()| listener(bytes), ()).ok()
        })?;
        Some(Connection { _open, route: Route { own_port: format!("{client}:{port}") } })
    }

    fn output(&self, client: &str, port: &str) -> Option<Speaker> {
        let mut open = ClosedInTurn::open(|| {
            (!self.is_lost()).then(|| MidiOutput::new(client))?.ok()?.create_virtual(port).ok()
        })?;
        let cycles = self.cycles.clone();
        let (mut cycle, mut queued_bytes) = (0, 0);
        Some(Box::new(move |bytes| {
            let started = Instant::now();
            while queued_bytes > BYTES_PER_CYCLE && cycles.load(Relaxed) == cycle {
                if started.elapsed() > STALL {
                    return false;
                }
                std::thread::sleep(Duration::from_millis(1));
            }
            if std::mem::replace(&mut cycle, cycles.load(Relaxed)) != cycle {
                queued_bytes = 0;
            }
            queued_bytes += bytes.len().max(size_of::<usize>());
            open.client().send(bytes).is_ok()
        }))
    }
}

//! JACK's MIDI ports, for the `jack-midi` feature. JACK's threads only fill and empty rings.
//!
//! A port that is no longer needed is disconnected and kept for the next device, so none is ever
//! taken from under a cycle.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use bunraku_engine::audio::JackClient;
use bunraku_engine::audio::jack_lease::{Alarm, Lease, in_turn};
use bunraku_engine::clock::shifted;
use bunraku_engine::midi::Timestamp;
use bunraku_engine::{lock, raise_thread_priority, spawn};
use jack::{MidiIn, MidiOut, Port, PortFlags, PortSpec, ProcessScope, RawMidi, Unowned};
use rtrb::{Consumer, Producer, RingBuffer};

use super::Listing;
use crate::midi::{CLIENT, Listener, Speaker};

pub const BACKEND: &str = "JACK";

/// In each direction.
const MAX_PORTS: usize = 256;
const INPUT_MESSAGES: usize = 8192;
/// For each destination.
const OUTPUT_BYTES: usize = 16 << 10;
const MAX_MESSAGE_BYTES: usize = 2048;
const STALL: Duration = Duration::from_millis(200);

/// By our port's number.
type Listeners = Mutex<HashMap<usize, Listener>>;

/// A port, and the bytes that wait to leave by it.
type Output = (Port<MidiOut>, Consumer<u8>);

/// Drop its connections first.
pub struct Ports {
    listeners: Arc<Listeners>,
    inputs: Side<Port<MidiIn>, usize>,
    /// A client of its own, so that a device that is both heard and lit makes no loop.
    outputs: Option<Side<Output, Producer<u8>>>,
    lease: Lease,
}

/// A client. `Far` is what its cycle gets for each port, and `Near` what stays here.
struct Side<Far, Near> {
    client: Arc<JackClient>,
    arrivals: Producer<Far>,
    registered: usize,
    idle: Idle<Near>,
}

type Idle<Near> = Arc<Mutex<Vec<(Port<Unowned>, Near)>>>;

/// Dropping it disconnects the port, and leaves it for the next device.
struct InUse<Near> {
    port: Option<(Port<Unowned>, Near)>,
    client: Arc<JackClient>,
    idle: Idle<Near>,
    alarm: Alarm,
}

pub struct Connection {
    port: InUse<usize>,
    listeners: Arc<Listeners>,
    pub route: Route,
}

/// Our end of a connection.
pub struct Route {
    own_port: String,
}

struct Received {
    port: usize,
    bytes: [u8; 3],
    length: usize,
    time: Timestamp,
}

impl Ports {
    pub fn open() -> Result<Self, String> {
        let lease = Lease::new().ok_or("the last connection to JACK is still closing")?;
        let (listeners, (mut ring, received)) = (Arc::default(), RingBuffer::new(INPUT_MESSAGES));
        let (inputs, mut arrivals) = Side::open(CLIENT, &lease)?;
        let weak = Arc::downgrade(&listeners);
        let reader = spawn("midi in", move || read(&weak, received));
        let (mut ports, rate_hz) =
            (Vec::with_capacity(MAX_PORTS), inputs.client.get().sample_rate());
        inputs.client.run(move |scope| {
            ports.extend(std::iter::from_fn(|| arrivals.pop().ok()));
            if receive(&ports, scope, rate_hz.into(), &mut ring) {
                reader.thread().unpark();
            }
        });
        Ok(Self { listeners, inputs, outputs: None, lease })
    }

    pub fn is_lost(&self) -> bool {
        self.lease.is_stale()
    }

    pub fn sources(&self) -> Listing {
        self.listing(PortFlags::IS_OUTPUT)
    }

    pub fn destinations(&self) -> Listing {
        self.listing(PortFlags::IS_INPUT)
    }

    fn listing(&self, flags: PortFlags) -> Listing {
        let ports = self.inputs.client.get().ports(None, Some("midi"), flags);
        ports.into_iter().map(|name| (name.clone(), name)).collect()
    }

    pub fn connect(&mut self, id: &str, listener: Listener) -> Result<Connection, String> {
        let connection = self.input(None, listener)?;
        let made = self.inputs.client.get().connect_ports_by_name(id, &connection.route.own_port);
        made.map(|()| connection).map_err(|error| error.to_string())
    }

    pub fn connect_output(&mut self, id: &str) -> Result<(Speaker, Route), String> {
        let (speaker, route) = self.output(None)?;
        let made = self.inputs.client.get().connect_ports_by_name(&route.own_port, id);
        made.map(|()| (speaker, route)).map_err(|error| error.to_string())
    }

    /// Whether a port that is still listed is still connected. It is not if it left and came
    /// back between two looks.
    pub fn holds(&self, id: &str, route: &Route) -> bool {
        let port = self.inputs.client.get().port_by_name(id);
        port.is_some_and(|port| port.is_connected_to(&route.own_port).unwrap_or(false))
    }

    /// A port that other programs can send to.
    pub fn offer_input(&mut self, listener: Listener) -> Option<Connection> {
        self.input(Some("midi_in"), listener).ok()
    }

    /// A port that other programs can listen to.
    pub fn offer_output(&mut self) -> Option<Speaker> {
        self.output(Some("midi_out")).ok().map(|it| it.0)
    }

    fn input(&mut self, name: Option<&str>, listener: Listener) -> Result<Connection, String> {
        let (port, route) =
            self.inputs
                .take_port(name, "from_device", &self.lease, |port, number| (port, number))?;
        lock(&self.listeners).extend(port.port.as_ref().map(|it| (it.1, listener)));
        Ok(Connection { port, listeners: self.listeners.clone(), route })
    }

    fn output(&mut self, name: Option<&str>) -> Result<(Speaker, Route), String> {
        let outputs = match &mut self.outputs {
            Some(outputs) => outputs,
            None => {
                let (outputs, mut arrivals) = Side::open(&format!("{CLIENT}_midi"), &self.lease)?;
                let mut ports = Vec::with_capacity(MAX_PORTS);
                outputs.client.run(move |scope| {
                    ports.extend(std::iter::from_fn(|| arrivals.pop().ok()));
                    ports.iter_mut().for_each(|(port, queue)| send(port, queue, scope));
                });
                self.outputs.insert(outputs)
            }
        };
        let (mut port, route) = outputs.take_port(name, "to_device", &self.lease, |port, _| {
            let (near, far) = RingBuffer::new(OUTPUT_BYTES);
            ((port, far), near)
        })?;
        Ok((Box::new(move |bytes| port.queue(bytes)), route))
    }
}

impl<Far, Near> Side<Far, Near> {
    fn open(name: &str, lease: &Lease) -> Result<(Self, Consumer<Far>), String> {
        let client =
            JackClient::open(name, lease, || {}).map_err(|cause| format!("JACK: {cause}"))?;
        let (arrivals, far_end) = RingBuffer::new(MAX_PORTS);
        Ok((
            Self { client: Arc::new(client), arrivals, registered: 0, idle: Idle::default() },
            far_end,
        ))
    }

    /// A port called `name`, or any that is free. `split` takes a new one and its number.
    fn take_port<Spec: PortSpec + Default>(
        &mut self,
        name: Option<&str>,
        prefix: &str,
        lease: &Lease,
        split: impl FnOnce(Port<Spec>, usize) -> (Far, Near),
    ) -> Result<(InUse<Near>, Route), String> {
        let mut idle = lock(&self.idle);
        let is_named =
            |port: &Port<Unowned>| port.short_name().ok().filter(|it| !it.starts_with(prefix));
        let free = idle.iter().position(|it| is_named(&it.0).as_deref() == name);
        let port = match free {
            Some(index) => idle.remove(index),
            None if self.registered == MAX_PORTS => {
                return Err(format!("{MAX_PORTS} ports are in use"));
            }
            None => {
                let name =
                    name.map_or_else(|| format!("{prefix}_{}", self.registered), String::from);
                let port = in_turn(|| self.client.get().register_port(&name, Spec::default()));
                let port = port.map_err(|_| "JACK refused a port")?;
                let (handle, (far, near)) = (port.clone_unowned(), split(port, self.registered));
                self.registered += usize::from(self.arrivals.push(far).is_ok());
                (handle, near)
            }
        };
        let route = Route { own_port: port.0.name().unwrap_or_default() };
        let (client, idle) = (self.client.clone(), self.idle.clone());
        Ok((InUse { port: Some(port), client, idle, alarm: lease.alarm() }, route))
    }
}

impl InUse<Producer<u8>> {
    /// Each message follows its length. `false` if the server has stopped taking them.
    fn queue(&mut self, bytes: &[u8]) -> bool {
        let (Some((_, queue)), started) = (&mut self.port, Instant::now()) else { return false };
        let length = (bytes.len() as u16).to_le_bytes();
        while bytes.len() <= MAX_MESSAGE_BYTES {
            match queue.write_chunk_uninit(length.len() + bytes.len()) {
                Ok(room) => return room.fill_from_iter(length.iter().chain(bytes).copied()) > 0,
                Err(_) if started.elapsed() > STALL => return false,
                Err(_) => std::thread::sleep(Duration::from_millis(1)),
            }
        }
        true
    }
}

impl<Near> Drop for InUse<Near> {
    fn drop(&mut self) {
        if let Some(port) = self.port.take().filter(|_| !self.alarm.is_raised()) {
            let _ = self.client.get().disconnect(&port.0);
            lock(&self.idle).push(port);
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.port.port.iter().for_each(|(_, number)| drop(lock(&self.listeners).remove(number)));
    }
}

/// Tells whether anything came. Nothing in a show listens to system exclusive messages.
fn receive(
    ports: &[Port<MidiIn>],
    scope: &ProcessScope,
    rate_hz: f64,
    ring: &mut Producer<Received>,
) -> bool {
    let (now, since_start) =
        (Instant::now(), scope.frames_since_cycle_start().min(scope.n_frames()));
    let mut has_news = false;
    for (port, source) in ports.iter().enumerate() {
        for RawMidi { time, bytes: message } in source.iter(scope).filter(|it| it.bytes.len() <= 3)
        {
            let at = shifted(now, (f64::from(time) - f64::from(since_start)) / rate_hz);
            let time = Timestamp::new(at, Some(scope.last_frame_time().wrapping_add(time)));
            let bytes = std::array::from_fn(|index| message.get(index).copied().unwrap_or(0));
            has_news |= ring.push(Received { port, bytes, length: message.len(), time }).is_ok();
        }
    }
    has_news
}

/// What finds no room in this cycle waits for the next.
fn send(port: &mut Port<MidiOut>, queue: &mut Consumer<u8>, scope: &ProcessScope) {
    let (mut writer, mut message) = (port.writer(scope), [0; MAX_MESSAGE_BYTES]);
    while let Ok(waiting) = queue.read_chunk(queue.slots()) {
        let (first, second) = waiting.as_slices();
        let mut bytes = first.iter().chain(second);
        let (Some(&low), Some(&high)) = (bytes.next(), bytes.next()) else { return };
        let message = &mut message[..u16::from_le_bytes([low, high]).into()];
        message.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
        if message.len() > writer.max_event_size() {
            return;
        }
        let _ = writer.write(&RawMidi { time: 0, bytes: message });
        waiting.commit(2 + message.len());
    }
}

/// Runs until the ports have gone.
fn read(listeners: &Weak<Listeners>, mut ring: Consumer<Received>) {
    raise_thread_priority();
    let mut batch = Vec::new();
    while let Some(listeners) = listeners.upgrade() {
        batch.extend(std::iter::from_fn(|| ring.pop().ok()));
        // A cycle's messages come port by port.
        let first = batch.first().and_then(|it: &Received| it.time.jack_frame).unwrap_or(0);
        batch.sort_by_key(|it| it.time.jack_frame.map(|frame| frame.wrapping_sub(first) as i32));
        for Received { port, bytes, length, time } in batch.drain(..) {
            lock(&listeners).get_mut(&port).into_iter().for_each(|it| it(&bytes[..length], time));
        }
        std::thread::park_timeout(Duration::from_millis(100));
    }
}

//! ALSA's sequencer. One client and one queue serve every device, since the kernel has only 32
//! queues for all programs.

use std::collections::HashMap;
use std::ffi::CStr;
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use alsa::poll::Descriptors;
use alsa::seq::{
    Addr, ClientIter, EventType, MidiEvent, PortCap, PortInfo, PortIter, PortSubscribe,
    PortSubscribeIter, PortType, QuerySubsType, Seq,
};
use bunraku_engine::audio::hush_alsa;
use bunraku_engine::midi::Timestamp;
use bunraku_engine::{lock, raise_thread_priority, spawn};

use super::Listing;
use crate::midi::{Listener, Speaker};

pub const BACKEND: &str = "ALSA";

/// The most that the kernel keeps for a client.
const INPUT_EVENTS: u32 = 2000;
const READABLE: PortCap = PortCap::READ.union(PortCap::SUBS_READ);
const WRITABLE: PortCap = PortCap::WRITE.union(PortCap::SUBS_WRITE);

pub struct Ports(Arc<Shared>);

struct Shared {
    /// Carries the messages, and never blocks.
    seq: Mutex<Seq>,
    /// Lists and connects, which can take as long as a device takes to wake.
    watcher: Mutex<Seq>,
    /// Stamps each message as the kernel receives it.
    queue: Option<i32>,
    client: i32,
    /// By our port.
    listeners: Mutex<HashMap<i32, Listener>>,
}

pub struct Connection {
    _port: OwnPort,
    pub route: Route,
}

/// A subscription, from its sender to its destination.
#[derive(Clone, Copy)]
pub struct Route([Addr; 2]);

/// Dropping it removes the port.
struct OwnPort {
    shared: Arc<Shared>,
    address: Addr,
    route: Option<Route>,
}

fn id_of(address: Addr) -> String {
    format!("{}:{}", address.client, address.port)
}

fn plainly(error: alsa::Error) -> String {
    match std::io::Error::from_raw_os_error(error.errno()) {
        error if error.kind() == std::io::ErrorKind::ResourceBusy => {
            "another program has it".into()
        }
        error => error.to_string(),
    }
}

impl Ports {
    pub fn open() -> Result<Self, String> {
        hush_alsa();
        let open =
            |name| Seq::open(None, None, true).and_then(|it| it.set_client_name(name).map(|()| it));
        let (Ok(seq), Ok(watcher)) = (open(c"bunraku"), open(c"bunraku watch")) else {
            return Err("ALSA's sequencer is missing; try `modprobe snd-seq`".into());
        };
        seq.set_client_pool_input(INPUT_EVENTS).map_err(plainly)?;
        let queue = seq.alloc_named_queue(c"bunraku").ok().filter(|&queue| {
            seq.control_queue(queue, EventType::Start, 0, None)
                .and_then(|()| seq.drain_output())
                .is_ok()
        });
        let client = seq.client_id().map_err(plainly)?;
        let descriptors = (&seq, Some(alsa::Direction::Capture)).get().map_err(plainly)?;
        let (seq, watcher) = (Mutex::new(seq), Mutex::new(watcher));
        let shared = Arc::new(Shared { seq, watcher, queue, client, listeners: Mutex::default() });
        let weak = Arc::downgrade(&shared);
        spawn("midi in", move || read(&weak, descriptors));
        Ok(Self(shared))
    }

    pub fn is_lost(&self) -> bool {
        false
    }

    pub fn sources(&self) -> Listing {
        self.listing(READABLE)
    }

    pub fn destinations(&self) -> Listing {
        self.listing(WRITABLE)
    }

    fn listing(&self, can: PortCap) -> Listing {
        let (seq, mut found) = (lock(&self.0.watcher), Listing::new());
        let carries_midi = PortType::MIDI_GENERIC | PortType::SYNTH | PortType::APPLICATION;
        // Client 0 is the kernel's own, with its timer and its announcements.
        for client in ClientIter::new(&seq).filter(|it| it.get_client() != 0) {
            for port in PortIter::new(&seq, client.get_client()) {
                let has = port.get_capability();
                if port.get_type().intersects(carries_midi)
                    && has.contains(can)
                    && !has.contains(PortCap::NO_EXPORT)
                {
                    let [client, name] =
                        [client.get_name(), port.get_name()].map(|it| it.unwrap_or("?"));
                    let id = id_of(port.addr());
                    found.push((id.clone(), format!("{client}:{name} {id}")));
                }
            }
        }
        found
    }

    pub fn connect(&mut self, id: &str, listener: Listener) -> Result<Connection, String> {
        let mut port = self.input(c"from device", listener)?;
        let route = port.subscribe([id.parse().map_err(|_| "it has gone")?, port.address])?;
        Ok(Connection { _port: port, route })
    }

    pub fn connect_output(&mut self, id: &str) -> Result<(Speaker, Route), String> {
        let mut port = self.port(c"to device", READABLE)?;
        let route = port.subscribe([port.address, id.parse().map_err(|_| "it has gone")?])?;
        Ok((speaker(port), route))
    }

    /// Whether a port that is still listed is still connected. It is not if it left and came
    /// back between two looks.
    pub fn holds(&self, _id: &str, &Route([sender, destination]): &Route) -> bool {
        let seq = lock(&self.0.watcher);
        PortSubscribeIter::new(&seq, sender, QuerySubsType::READ)
            .any(|it| it.get_dest() == destination)
    }

    /// A port that other programs can send to.
    pub fn offer_input(&mut self, listener: Listener) -> Option<Connection> {
        let port = self.input(c"midi_in", listener).ok()?;
        Some(Connection { route: Route([port.address; 2]), _port: port })
    }

    /// A port that other programs can listen to.
    pub fn offer_output(&mut self) -> Option<Speaker> {
        self.port(c"midi_out", READABLE).ok().map(speaker)
    }

    fn input(&self, name: &CStr, listener: Listener) -> Result<OwnPort, String> {
        let port = self.port(name, WRITABLE)?;
        lock(&self.0.listeners).insert(port.address.port, listener);
        Ok(port)
    }

    fn port(&self, name: &CStr, can: PortCap) -> Result<OwnPort, String> {
        let mut info = PortInfo::empty().map_err(plainly)?;
        info.set_name(name);
        info.set_capability(can);
        info.set_type(PortType::MIDI_GENERIC | PortType::APPLICATION);
        info.set_midi_channels(16);
        if let Some(queue) = self.0.queue {
            info.set_timestamping(true);
            info.set_timestamp_real(true);
            info.set_timestamp_queue(queue);
        }
        lock(&self.0.seq).create_port(&info).map_err(plainly)?;
        let address = Addr { client: self.0.client, port: info.get_port() };
        Ok(OwnPort { shared: self.0.clone(), address, route: None })
    }
}

impl OwnPort {
    fn subscribe(&mut self, [sender, destination]: [Addr; 2]) -> Result<Route, String> {
        let subscription = PortSubscribe::empty().map_err(plainly)?;
        subscription.set_sender(sender);
        subscription.set_dest(destination);
        lock(&self.shared.watcher).subscribe_port(&subscription).map_err(plainly)?;
        Ok(*self.route.insert(Route([sender, destination])))
    }
}

impl Drop for OwnPort {
    fn drop(&mut self) {
        if let Some(Route([sender, destination])) = self.route {
            let _ = lock(&self.shared.watcher).unsubscribe_port(sender, destination);
        }
        lock(&self.shared.listeners).remove(&self.address.port);
        let _ = lock(&self.shared.seq).delete_port(self.address.port);
    }
}

fn speaker(port: OwnPort) -> Speaker {
    Box::new(move |bytes| {
        let OwnPort { shared, address, .. } = &port;
        let send = || {
            let mut encoder = MidiEvent::new(bytes.len().max(3) as u32)?;
            let Some(mut event) = encoder.encode(bytes)?.1 else { return Ok(0) };
            event.set_source(address.port);
            event.set_subs();
            event.set_direct();
            lock(&shared.seq).event_output_direct(&mut event)
        };
        send().is_ok()
    })
}

/// Runs until the ports have gone.
fn read(shared: &Weak<Shared>, mut descriptors: Vec<alsa::poll::pollfd>) {
    hush_alsa();
    raise_thread_priority();
    let Ok(decoder) = MidiEvent::new(0) else { return };
    decoder.enable_running_status(false);
    let mut received = Vec::new();
    while let Some(shared) = shared.upgrade() {
        if alsa::poll::poll(&mut descriptors, 100).is_ok_and(|ready| ready > 0) {
            shared.take_events(&decoder, &mut received);
        }
        let mut listeners = lock(&shared.listeners);
        for Received { port, bytes, length, at } in received.drain(..) {
            // A 14-bit controller is one event and several messages.
            for message in bytes[..length].chunk_by(|_, next| *next < 0x80) {
                listeners
                    .get_mut(&port)
                    .into_iter()
                    .for_each(|it| it(message, Timestamp::new(at, None)));
            }
        }
    }
}

struct Received {
    port: i32,
    /// The longest event that is not system exclusive.
    bytes: [u8; 12],
    length: usize,
    at: Instant,
}

impl Shared {
    fn take_events(&self, decoder: &MidiEvent, received: &mut Vec<Received>) {
        let seq = lock(&self.seq);
        let status = self.queue.and_then(|queue| seq.get_queue_status(queue).ok());
        let (queue_now, now) = (status.map(|it| it.get_real_time()), Instant::now());
        let mut input = seq.input();
        // One read from the kernel, whole, since a poll does not see what the library holds.
        for _ in 0..input.event_input_pending(true).unwrap_or(0) {
            let Ok(mut event) = input.event_input() else { continue };
            let age = queue_now
                .zip(event.get_time())
                .map(|(now, then)| now.as_secs_f64() - then.as_secs_f64());
            let at = age.map_or_else(Instant::now, |age| bunraku_engine::clock::shifted(now, -age));
            let mut bytes = [0; 12];
            if let Ok(length) = decoder.decode(&mut bytes, &mut event) {
                received.push(Received { port: event.get_dest().port, bytes, length, at });
            }
        }
    }
}

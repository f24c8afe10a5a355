//! Core MIDI and Windows MIDI, through midir.

use std::time::Instant;

use bunraku_engine::midi::Timestamp;
use midir::{
    ConnectError, MidiIO, MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection,
};

use super::Listing;
use super::driver_clock::DriverClock;
use crate::midi::{CLIENT, Listener, Speaker};

pub const BACKEND: &str = if cfg!(windows) { "Windows MIDI" } else { "Core MIDI" };

/// Core MIDI shows a program's ports without the program's name.
const OWN_PORTS: [&str; 2] = ["midi_in", "midi_out"];

pub struct Ports(MidiInput, MidiOutput);

pub struct Connection {
    _open: MidiInputConnection<()>,
    pub route: Route,
}

/// What is needed to check a connection: here, nothing.
pub struct Route;

fn client<T>(new: fn(&str) -> Result<T, midir::InitError>) -> Result<T, String> {
    #[cfg(target_os = "macos")]
    keep_run_loop();
    new(CLIENT).map_err(|_| format!("{BACKEND} could not be started"))
}

/// Core MIDI tells a process of new devices only through the run loop of the thread that made its
/// first client.
#[cfg(target_os = "macos")]
fn keep_run_loop() {
    static STARTED: std::sync::Once = std::sync::Once::new();
    STARTED.call_once(|| {
        let (made, waited) = crossbeam_channel::bounded::<()>(0);
        bunraku_engine::spawn("midi run loop", move || {
            let _first = MidiInput::new(CLIENT);
            drop(made);
            loop {
                core_foundation::runloop::CFRunLoop::run_current();
                // It returns at once while it has nothing to wait for.
                std::thread::sleep(std::time::Duration::from_millis(50));
            }
        });
        let _ = waited.recv();
    });
}

/// On Windows the ports of one device can share an id, so the name is part of ours.
fn ports<T: MidiIO>(client: &T, id: fn(&T::Port) -> String) -> Vec<(String, String, T::Port)> {
    let named =
        client.ports().into_iter().filter_map(|port| Some((client.port_name(&port).ok()?, port)));
    let foreign = named.filter(|(name, _)| !OWN_PORTS.contains(&name.as_str()));
    foreign.map(|(name, port)| (format!("{} {name}", id(&port)), name, port)).collect()
}

fn find<Port>(ports: Vec<(String, String, Port)>, id: &str) -> Result<Port, String> {
    Ok(ports.into_iter().find(|it| it.0 == id).ok_or("it has gone")?.2)
}

fn plainly<T>(error: ConnectError<T>) -> String {
    match error.to_string() {
        text if text.contains("MMSYSERR_ALLOCATED") => {
            "another program has it, and Windows gives a port to only one; close it there".into()
        }
        text => text,
    }
}

fn callback(mut listener: Listener) -> impl FnMut(u64, &[u8], &mut ()) + Send {
    let mut clock = DriverClock::default();
    move |microseconds, bytes, ()| {
        listener(bytes, Timestamp::new(clock.time_of(microseconds, Instant::now()), None))
    }
}

fn speaker(mut connection: MidiOutputConnection) -> Speaker {
    Box::new(move |bytes| connection.send(bytes).is_ok())
}

impl Ports {
    pub fn open() -> Result<Self, String> {
        Ok(Self(client(MidiInput::new)?, client(MidiOutput::new)?))
    }

    pub fn is_lost(&self) -> bool {
        false
    }

    pub fn sources(&self) -> Listing {
        ports(&self.0, midir::MidiInputPort::id).into_iter().map(|it| (it.0, it.1)).collect()
    }

    pub fn destinations(&self) -> Listing {
        ports(&self.1, midir::MidiOutputPort::id).into_iter().map(|it| (it.0, it.1)).collect()
    }

    pub fn connect(&mut self, id: &str, listener: Listener) -> Result<Connection, String> {
        let port = find(ports(&self.0, midir::MidiInputPort::id), id)?;
        let open = client(MidiInput::new)?.connect(&port, "from device", callback(listener), ());
        open.map(|_open| Connection { _open, route: Route }).map_err(plainly)
    }

    pub fn connect_output(&mut self, id: &str) -> Result<(Speaker, Route), String> {
        let port = find(ports(&self.1, midir::MidiOutputPort::id), id)?;
        let open = client(MidiOutput::new)?.connect(&port, "to device").map_err(plainly)?;
        Ok((speaker(open), Route))
    }

    /// Whether a port that is still listed is still connected.
    pub fn holds(&self, _id: &str, _route: &Route) -> bool {
        true
    }
}

/// Ports that other programs can connect to.
#[cfg(unix)]
impl Ports {
    pub fn offer_input(&mut self, listener: Listener) -> Option<Connection> {
        use midir::os::unix::VirtualInput;
        let open =
            client(MidiInput::new).ok()?.create_virtual(OWN_PORTS[0], callback(listener), ());
        open.ok().map(|_open| Connection { _open, route: Route })
    }

    pub fn offer_output(&mut self) -> Option<Speaker> {
        use midir::os::unix::VirtualOutput;
        client(MidiOutput::new).ok()?.create_virtual(OWN_PORTS[1]).ok().map(speaker)
    }
}

/// Windows has no such thing.
#[cfg(not(unix))]
impl Ports {
    pub fn offer_input(&mut self, _listener: Listener) -> Option<Connection> {
        None
    }

    pub fn offer_output(&mut self) -> Option<Speaker> {
        None
    }
}

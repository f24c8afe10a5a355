//! Adds a stream's ports and keeps them connected. A frozen server never answers, so this has a
//! thread of its own.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use bunraku_node::{lock, spawn};
use crossbeam_channel::{RecvTimeoutError, Sender};
use jack::{Client, LatencyType, Port, PortFlags, Unowned};

use super::JackClient;
use super::routes::{Patchbay, Routes};
use crate::audio::jack_lease::{Alarm, in_turn};
use crate::audio::{Direction, Stream};

const LOOK_EVERY: Duration = Duration::from_millis(100);

pub(super) type Register = Box<dyn FnMut(&Client, &str) -> Option<Port<Unowned>> + Send>;

pub(super) struct Ports {
    pub client: JackClient,
    pub direction: Direction,
    pub register: Register,
    pub registered: Vec<Port<Unowned>>,
    pub wanted_channels: Arc<AtomicUsize>,
    pub latency_frames: Arc<AtomicU32>,
    pub routes: Arc<Mutex<Vec<Routes>>>,
}

/// Those of the first sound card, in order. PipeWire shows every card as a client of its own.
pub(super) fn physical_ports(client: &Client, direction: Direction) -> Vec<String> {
    let side =
        if direction == Direction::Output { PortFlags::IS_INPUT } else { PortFlags::IS_OUTPUT };
    let mut ports = client.ports(Some("^system:"), Some("audio"), side);
    if ports.is_empty() {
        ports = client.ports(None, Some("audio"), side | PortFlags::IS_PHYSICAL);
        let owner = |port: &str| port.split(':').next().map(String::from);
        let first = ports.first().and_then(|it| owner(it));
        ports.retain(|port| owner(port) == first);
    }
    ports
}

impl Ports {
    fn register_wanted(&mut self) -> Option<()> {
        let (client, now) = (self.client.get(), Instant::now());
        let prefix = if self.direction == Direction::Output { "out" } else { "in" };
        for channel in self.registered.len()..self.wanted_channels.load(Relaxed) {
            self.registered.push((self.register)(client, &format!("{prefix}_{channel}"))?);
            let mut routes = lock(&self.routes);
            match routes.get_mut(channel) {
                Some(known) => known.await_all(now),
                None => routes.push(Routes::to_card(
                    physical_ports(client, self.direction).get(channel),
                    now,
                )),
            }
        }
        Some(())
    }

    fn look(&mut self) {
        // Not under the lock, which a call to a frozen server would keep.
        let mut routes = lock(&self.routes).clone();
        for (port, routes) in self.registered.iter().zip(&mut routes) {
            let mut bay =
                PortInServer { client: self.client.get(), port, direction: self.direction };
            routes.update(&mut bay, Instant::now());
        }
        *lock(&self.routes) = routes;
        let latencies =
            self.registered.iter().map(|it| it.get_latency_range(LatencyType::Playback).1);
        self.latency_frames.store(latencies.max().unwrap_or(0), Relaxed);
    }
}

struct PortInServer<'a> {
    client: &'a Client,
    port: &'a Port<Unowned>,
    direction: Direction,
}

impl Patchbay for PortInServer<'_> {
    fn connections(&self) -> Vec<String> {
        self.port.get_connections()
    }

    fn is_physical(&self, peer: &str) -> Option<bool> {
        Some(self.client.port_by_name(peer)?.flags().contains(PortFlags::IS_PHYSICAL))
    }

    fn connect(&mut self, peer: &str) {
        let own = self.port.name().unwrap_or_default();
        let [from, to] =
            if self.direction == Direction::Output { [&*own, peer] } else { [peer, &own] };
        // A program that is not active yet cannot be connected, and is tried at the next look.
        let _ = self.client.connect_ports_by_name(from, to);
    }
}

pub(super) struct JackStream {
    wanted_channels: Arc<AtomicUsize>,
    most_channels: usize,
    /// Wakes the thread, and ends it by closing.
    wake: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl JackStream {
    pub fn start(mut ports: Ports, most_channels: usize, alarm: Alarm) -> Result<Self, String> {
        in_turn(|| ports.register_wanted().map(|()| ports.look()))
            .ok_or("the server refused a port")?;
        let (wanted_channels, (wake, woken)) =
            (ports.wanted_channels.clone(), crossbeam_channel::bounded(1));
        let thread = spawn("jack ports", move || {
            let mut rest = LOOK_EVERY / 4;
            while woken.recv_timeout(rest) != Err(RecvTimeoutError::Disconnected) {
                if !alarm.is_raised() {
                    ports.register_wanted();
                    ports.look();
                }
                rest = LOOK_EVERY;
            }
        });
        Ok(Self { wanted_channels, most_channels, wake: Some(wake), thread: Some(thread) })
    }
}

impl Stream for JackStream {
    fn widen(&mut self, channels: usize) -> Option<usize> {
        (channels <= self.most_channels).then(|| {
            self.wanted_channels.store(channels, Relaxed);
            self.wake.iter().for_each(|wake| _ = wake.try_send(()));
            channels
        })
    }
}

impl Drop for JackStream {
    fn drop(&mut self) {
        self.wake = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

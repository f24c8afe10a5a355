//! Streams on a JACK server.

mod client;
mod ports;
mod routes;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::time::Instant;

use jack::{AudioIn, AudioOut, Port, PortSpec, ProcessScope};
use rtrb::RingBuffer;

pub use client::JackClient;
pub(crate) use routes::{JackRoutes, Peers};

use bunraku_node::limits::MAX_DEVICE_CHANNELS;

use super::capture::Recording;
use super::host::{Choice, DeviceInfo, Host, HostInfo, Request};
use super::jack_lease::{Lease, in_turn};
use super::playback::Playback;
use super::shared::Timing;
use super::{Device, Direction, Format, Opened};
use crate::clock::{JackCycle, shifted};
use ports::{JackStream, Ports, physical_ports};

pub(super) const NAME: &str = "JACK";

pub(super) struct Jack;

fn client_name(direction: Direction) -> &'static str {
    if direction == Direction::Output { "bunraku_out" } else { "bunraku_in" }
}

fn check(choice: Choice, direction: Direction) -> Result<Lease, String> {
    choice.among(vec![client_name(direction)], |id| [*id, NAME].map(String::from))?;
    Ok(Lease::new().ok_or("the last connection is still closing")?)
}

impl Host for Jack {
    fn names(&self) -> Vec<&'static str> {
        vec![NAME]
    }

    fn rate_hz(&self, choice: Choice) -> Result<u32, String> {
        let lease = check(choice, Direction::Output)?;
        in_turn(|| client::connect("bunraku_look", &lease).map(|it| it.sample_rate()))
    }

    fn survey(&self) -> HostInfo {
        let devices = check(Choice::default(), Direction::Output).and_then(|lease| {
            in_turn(|| {
                let client = client::connect("bunraku_look", &lease)?;
                let info = |direction| DeviceInfo {
                    id: client_name(direction).into(),
                    name: NAME.into(),
                    is_input: direction == Direction::Input,
                    is_default: true,
                    rate_hz: client.sample_rate(),
                    channels: physical_ports(&client, direction).len(),
                };
                Ok([Direction::Output, Direction::Input].map(info).into())
            })
        });
        HostInfo { name: NAME, devices }
    }

    fn open(
        &mut self,
        Request { direction, choice, wanted_format, context, .. }: Request,
    ) -> Result<Opened, String> {
        let (lease, shared) = (check(choice, direction)?, context.shared.clone());
        // The server tells every client, so only one counts.
        let count_xrun =
            move || _ = shared.xruns.fetch_add((direction == Direction::Output).into(), Relaxed);
        let client = JackClient::open(client_name(direction), &lease, count_xrun)?;
        let rate_hz = client.get().sample_rate();
        let latency_frames = Arc::new(AtomicU32::new(0));
        let (most_channels, register);
        if direction == Direction::Output {
            most_channels = MAX_DEVICE_CHANNELS;
            let playback =
                Playback::new(context.clone(), Format { rate_hz, channels: most_channels });
            let mut player = Player { playback, rate_hz, latency_frames: latency_frames.clone() };
            register = run_with_ports(&client, move |ports, scope| player.process(ports, scope));
        } else {
            let cards = physical_ports(client.get(), direction).len();
            most_channels = cards.max(wanted_format.channels).min(MAX_DEVICE_CHANNELS);
            let mut recording =
                context.start_recording(Format { rate_hz, channels: most_channels });
            register = run_with_ports(&client, move |ports, scope| {
                record(&mut recording, most_channels, ports, scope)
            });
        }
        let ports = Ports {
            client,
            direction,
            register,
            registered: Vec::new(),
            wanted_channels: Arc::new(AtomicUsize::new(wanted_format.channels)),
            latency_frames,
            routes: context.shared.jack_routes.0[direction as usize].clone(),
        };
        Ok(Opened {
            stream: Box::new(JackStream::start(ports, most_channels, lease.alarm())?),
            lease: Some(lease),
            device: Device { host: NAME, id: client_name(direction).into(), name: NAME.into() },
            format: Format { rate_hz, channels: wanted_format.channels },
        })
    }
}

/// Runs `process` in every cycle, and gives a way to add ports to it meanwhile.
fn run_with_ports<Spec: PortSpec + Default + Send + 'static>(
    client: &JackClient,
    mut process: impl FnMut(&mut [Port<Spec>], &ProcessScope) + Send + 'static,
) -> ports::Register {
    let (mut sent, mut arrivals) = RingBuffer::new(MAX_DEVICE_CHANNELS);
    let mut ports = Vec::with_capacity(MAX_DEVICE_CHANNELS);
    client.run(move |scope| {
        ports.extend(std::iter::from_fn(|| arrivals.pop().ok()));
        process(&mut ports, scope);
    });
    Box::new(move |client, name| {
        let port = client.register_port(name, Spec::default()).ok()?;
        let handle = port.clone_unowned();
        sent.push(port).ok().map(|()| handle)
    })
}

struct Player {
    playback: Playback,
    rate_hz: u32,
    /// From the start of a cycle until its sound leaves the card.
    latency_frames: Arc<AtomicU32>,
}

impl Player {
    fn process(&mut self, ports: &mut [Port<AudioOut>], scope: &ProcessScope) {
        let (channels, frames) = (ports.len(), scope.n_frames());
        ports.iter_mut().for_each(|port| port.as_mut_slice(scope).fill(0.0));
        let latency = match self.latency_frames.load(Relaxed) {
            0 => frames,
            known => known,
        };
        let ahead = f64::from(latency) - f64::from(scope.frames_since_cycle_start().min(frames));
        let timing = Timing {
            leaves_at: shifted(Instant::now(), ahead / f64::from(self.rate_hz)),
            jack_cycle: Some(JackCycle { first_frame: scope.last_frame_time(), frames }),
        };
        self.playback.set_channels(channels);
        self.playback.play(frames as usize, timing, |first_frame, chunk| {
            for (channel, port) in ports.iter_mut().enumerate() {
                let out = port.as_mut_slice(scope)[first_frame..].iter_mut();
                out.zip(chunk[channel..].iter().step_by(channels))
                    .for_each(|(to, from)| *to = *from);
            }
        });
    }
}

fn record(
    recording: &mut Recording,
    channels: usize,
    ports: &[Port<AudioIn>],
    scope: &ProcessScope,
) {
    let sources: [_; MAX_DEVICE_CHANNELS] =
        std::array::from_fn(|it| ports.get(it).map(|port| port.as_slice(scope)));
    let frame = |at: usize| sources[..channels].iter().map(move |it| it.map_or(0.0, |it| it[at]));
    let frames = scope.n_frames() as usize;
    recording.write_frames(frames, (0..frames).flat_map(frame));
}

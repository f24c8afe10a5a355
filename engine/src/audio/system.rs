//! The system's own audio, through cpal: ALSA, Core Audio or WASAPI.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use bunraku_node::limits::MAX_DEVICE_CHANNELS;
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, SampleFormat, StreamConfig, SupportedStreamConfig};

use super::host::Behind;
use super::host::{Choice, DEFAULT_BUFFER_FRAMES, DeviceInfo, Host, HostInfo, Request};
use super::system_stream::Builder;
use super::{Device, Direction, Format, Opened, Stream};

const NAME: &str = match () {
    _ if cfg!(windows) => "WASAPI",
    _ if cfg!(target_vendor = "apple") => "CoreAudio",
    _ => "ALSA",
};
/// A sound server takes a whole cycle of its own from ALSA's plug-in at once, and plays slowly if
/// the buffer is shorter. PipeWire's usual cycle is this long.
const SERVER_BUFFER_FRAMES: u32 = 1024;
const MAX_GROWN_BUFFER_FRAMES: u32 = 8192;
/// Best first.
const SAMPLE_FORMATS: [SampleFormat; 8] = {
    use SampleFormat::*;
    [F32, I32, I24, I16, F64, U16, I8, U8]
};

#[derive(Default)]
pub(super) struct System {
    /// What a sound server's plug-in has turned out to need.
    least_buffer_frames: Arc<AtomicU32>,
}

impl Host for System {
    fn names(&self) -> Vec<&'static str> {
        vec![NAME]
    }

    fn rate_hz(&self, choice: Choice) -> Result<u32, String> {
        let devices = candidates(Direction::Output, choice)?;
        let config = devices.iter().find_map(|it| default_config(it, Direction::Output).ok());
        Ok(config.ok_or("no device")?.sample_rate())
    }

    fn survey(&self) -> HostInfo {
        let mut found = Vec::new();
        for direction in [Direction::Output, Direction::Input] {
            let default = default_device(direction).map(|it| describe(&it).id);
            for device in listed(direction) {
                let Device { id, name, .. } = describe(&device);
                if let (Ok(config), false) = (default_config(&device, direction), id == "null") {
                    found.push(DeviceInfo {
                        is_input: direction == Direction::Input,
                        is_default: default.as_ref() == Some(&id),
                        rate_hz: config.sample_rate(),
                        channels: config.channels().into(),
                        id,
                        name,
                    });
                }
            }
        }
        HostInfo {
            name: NAME,
            devices: if found.is_empty() { Err("no device".into()) } else { Ok(found) },
        }
    }

    fn open(&mut self, request: Request) -> Result<Opened, String> {
        let mut first_cause = None;
        for device in candidates(request.direction, request.choice)? {
            match self.open_device(&device, request) {
                Ok(opened) => return Ok(opened),
                Err(error) => _ = first_cause.get_or_insert(plainly(error)),
            }
        }
        Err(first_cause.unwrap_or_default())
    }
}

impl System {
    fn open_device(&self, device: &cpal::Device, request: Request) -> Result<Opened, cpal::Error> {
        let Request { direction, wanted_format, context, .. } = request;
        let behind = behind(device, direction, wanted_format.channels)?;
        let is_server = behind == Behind::SoundServer;
        let buffer_frames = match request.buffer_frames {
            frames if !is_server => frames.unwrap_or(DEFAULT_BUFFER_FRAMES),
            frames => {
                frames.unwrap_or(SERVER_BUFFER_FRAMES).max(self.least_buffer_frames.load(Relaxed))
            }
        };
        let mut outcome = Err(ErrorKind::UnsupportedConfig.into());
        for (format, samples) in formats(device, direction, wanted_format, behind)? {
            let attempt = |buffer_size| {
                let (channels, sample_rate) = (format.channels as u16, format.rate_hz);
                let config = StreamConfig { channels, sample_rate, buffer_size };
                Builder { device, direction, config, format, context }.build(samples)
            };
            let stream =
                attempt(BufferSize::Fixed(buffer_frames)).or_else(|_| attempt(BufferSize::Default));
            outcome = stream.map(|stream| (stream, format));
            if outcome.is_ok() {
                break;
            }
        }
        let (stream, format) = outcome?;
        stream.play()?;
        let growth = is_server.then(|| (self.least_buffer_frames.clone(), buffer_frames));
        let stream =
            Box::new(SystemStream { _stream: stream, behind, channels: format.channels, growth });
        Ok(Opened { stream, lease: None, device: describe(device), format })
    }
}

struct SystemStream {
    _stream: cpal::Stream,
    behind: Behind,
    channels: usize,
    /// Where to ask for a larger buffer than this one's.
    growth: Option<(Arc<AtomicU32>, u32)>,
}

impl Stream for SystemStream {
    fn widen(&mut self, _: usize) -> Option<usize> {
        (self.behind != Behind::Unknown).then_some(self.channels)
    }

    fn grow_next_buffer(&mut self) -> bool {
        let growth = self.growth.take().filter(|it| it.1 < MAX_GROWN_BUFFER_FRAMES);
        growth.map(|(least, frames)| least.store(2 * frames, Relaxed)).is_some()
    }
}

fn default_device(direction: Direction) -> Option<cpal::Device> {
    hush_alsa();
    match direction {
        Direction::Output => cpal::default_host().default_output_device(),
        Direction::Input => cpal::default_host().default_input_device(),
    }
}

/// The default first. It is taken from the list if it is there, since Core Audio's own stands for
/// whichever device is the default, and would change with it.
fn listed(direction: Direction) -> Vec<cpal::Device> {
    let (default, host) = (default_device(direction), cpal::default_host());
    let mut devices = match direction {
        Direction::Output => host.output_devices().map(Vec::from_iter),
        Direction::Input => host.input_devices().map(Vec::from_iter),
    }
    .unwrap_or_default();
    if let Some(default) = default {
        let own = devices.iter().position(|it| it.id().ok() == default.id().ok());
        let first = own.map_or(default, |index| devices.remove(index));
        devices.insert(0, first);
    }
    devices
}

fn candidates(direction: Direction, choice: Choice) -> Result<Vec<cpal::Device>, String> {
    let is_default = |device: &cpal::Device| choice.id.is_none_or(|id| describe(device).id == id);
    match default_device(direction).filter(is_default) {
        Some(default) if choice.part.is_none() => return Ok(vec![default]),
        None if choice.part.is_none() && choice.id.is_none() => return Err("no device".into()),
        _ => {}
    }
    let names = |device: &cpal::Device| {
        let Device { id, name, .. } = describe(device);
        [id, name]
    };
    let devices = listed(direction);
    let mut found = choice.among(devices.clone(), names)?;
    // cpal has no packed 24-bit samples, which are all that some cards take. ALSA converts.
    if let [only] = &found[..] {
        let converting = format!("plug{}", describe(only).id);
        found.extend(devices.into_iter().find(|it| describe(it).id == converting));
    }
    Ok(found)
}

fn describe(device: &cpal::Device) -> Device {
    let id = device.id().map(|id| id.id().to_string()).unwrap_or_default();
    let name = device.description().map_or_else(|_| id.clone(), |it| it.name().into());
    Device { host: NAME, id, name }
}

fn plainly(error: cpal::Error) -> String {
    match error.kind() {
        ErrorKind::DeviceNotAvailable => "no device".into(),
        ErrorKind::DeviceBusy => "another program is using the device".into(),
        _ => error.to_string(),
    }
}

fn default_config(
    device: &cpal::Device,
    direction: Direction,
) -> Result<SupportedStreamConfig, cpal::Error> {
    match direction {
        Direction::Output => device.default_output_config(),
        Direction::Input => device.default_input_config(),
    }
}

#[cfg(target_os = "linux")]
fn behind(
    device: &cpal::Device,
    direction: Direction,
    wanted: usize,
) -> Result<Behind, cpal::Error> {
    Ok(super::alsa_probe::behind(&describe(device).id, direction, wanted))
}

/// The system's mixer has the channels that the user set up, and would fold others into them.
#[cfg(not(target_os = "linux"))]
fn behind(device: &cpal::Device, direction: Direction, _: usize) -> Result<Behind, cpal::Error> {
    let channels = default_config(device, direction)?.channels().into();
    Ok(Behind::Card { channels, has_16_bits: false })
}

/// The best way to open the device in each of its sample formats, best first. The right channels
/// matter most, then the engine's own rate, then fine samples.
fn formats(
    device: &cpal::Device,
    direction: Direction,
    wanted_format: Format,
    behind: Behind,
) -> Result<Vec<(Format, SampleFormat)>, cpal::Error> {
    let default = default_config(device, direction)?;
    let ranges: Vec<_> = match direction {
        Direction::Output => device.supported_output_configs()?.collect(),
        Direction::Input => device.supported_input_configs()?.collect(),
    };
    // All of a card's channels, so that an edit that reaches a higher one makes no gap.
    let (channels, has_16_bits) = match behind {
        Behind::Card { channels, has_16_bits } => (channels.min(MAX_DEVICE_CHANNELS), has_16_bits),
        Behind::SoundServer => (2, false),
        Behind::Unknown => (wanted_format.channels, false),
    };
    let offers = ranges.iter().filter_map(|range| {
        let rates = range.min_sample_rate()..=range.max_sample_rate();
        let rate_hz = [wanted_format.rate_hz, default.sample_rate()]
            .into_iter()
            .find(|it| rates.contains(it));
        let rate_hz =
            rate_hz.unwrap_or(wanted_format.rate_hz.max(*rates.start()).min(*rates.end()));
        let format = Format { rate_hz, channels: range.channels().into() };
        let is_usable =
            SAMPLE_FORMATS.contains(&range.sample_format()) && format.channels > 0 && rate_hz > 0;
        is_usable.then_some((format, range.sample_format()))
    });
    let mut offers = Vec::from_iter(offers);
    offers.sort_by_key(|(format, samples)| {
        (
            wanted_format.channels.min(channels).saturating_sub(format.channels),
            format.channels.saturating_sub(channels),
            format.rate_hz != wanted_format.rate_hz,
            channels.abs_diff(format.channels),
            // ALSA would cut finer samples down without dither.
            has_16_bits && *samples != SampleFormat::I16,
            SAMPLE_FORMATS.iter().position(|it| it == samples),
        )
    });
    let mut seen = std::collections::HashSet::new();
    offers.retain(|(_, samples)| seen.insert(*samples));
    Ok(offers)
}

/// Keeps ALSA from printing over the terminal UI when this thread uses it.
pub fn hush_alsa() {
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
}

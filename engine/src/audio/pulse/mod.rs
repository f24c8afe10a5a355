//! Streams on PulseAudio, and on PipeWire through its PulseAudio socket.
//!
//! ALSA's plug-ins and cpal's hosts for these servers ask for a standard layout of channels,
//! which the server then mixes down to what the device has. A stream here takes the device's own
//! layout and forbids remixing, so a cue can never reach the main pair.

mod connection;
mod stream;

use std::ffi::{CStr, CString};

use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    ChannelMap, Command, CreatePlaybackStreamReply, CreateRecordStreamReply, PlaybackStreamParams,
    Prop, Props, ProtocolError, RecordStreamParams, SampleFormat, SampleSpec, ServerInfo,
    SinkInfoList, SinkState, SourceInfoList, SuspendParams,
};

use super::host::{Choice, DEFAULT_BUFFER_FRAMES, DeviceInfo, Host, HostInfo, Request};
use super::{Device, Direction, Format, Opened};
use connection::{Connection, plainly};
use stream::{Created, PulseStream};

const NAME: &str = "PulseAudio";
/// The id of a stream that goes wherever the desktop sends it.
const FOLLOWS_DEFAULT: &str = "@default";
/// How many buffers the server is given ahead at first.
const QUEUED_BUFFERS: u32 = 4;
/// More silence than this is not waited out.
const MAX_IDLE_LATENCY_US: u64 = 300_000;

pub(super) struct Pulse;

/// A sink or a source.
#[derive(Clone)]
struct Endpoint {
    index: u32,
    id: CString,
    name: String,
    rate_hz: u32,
    layout: ChannelMap,
    is_default: bool,
    /// A source that carries what a sink plays.
    is_monitor: bool,
    /// A sink that runs with nothing to play.
    is_idle: bool,
}

fn text(text: &CStr) -> String {
    text.to_string_lossy().into_owned()
}

/// The default comes first.
fn endpoints(
    connection: &mut Connection,
    direction: Direction,
) -> Result<Vec<Endpoint>, ProtocolError> {
    let server: ServerInfo = connection.ask(&Command::GetServerInfo)?;
    macro_rules! endpoint {
        ($info:ident, $default:expr, $is_monitor:expr, $is_idle:expr) => {
            Endpoint {
                index: $info.index,
                name: text($info.description.as_ref().unwrap_or(&$info.name)),
                rate_hz: $info.sample_spec.sample_rate,
                layout: $info.channel_map,
                is_default: $default.as_ref() == Some(&$info.name),
                is_monitor: $is_monitor,
                is_idle: $is_idle,
                id: $info.name,
            }
        };
    }
    let mut found: Vec<_> = if direction == Direction::Output {
        let sinks: SinkInfoList = connection.ask(&Command::GetSinkInfoList)?;
        sinks
            .into_iter()
            .map(|it| endpoint!(it, server.default_sink_name, false, it.state == SinkState::Idle))
            .collect()
    } else {
        let sources: SourceInfoList = connection.ask(&Command::GetSourceInfoList)?;
        let default = server.default_source_name;
        sources
            .into_iter()
            .map(|it| endpoint!(it, default, it.monitor_of_sink_index.is_some(), false))
            .collect()
    };
    found.retain(|it| it.layout.num_channels() > 0);
    found.sort_by_key(|it| (it.is_monitor, !it.is_default));
    Ok(found)
}

fn candidates(all: &[Endpoint], choice: Choice) -> Result<Vec<Endpoint>, String> {
    // A show that heard its own output would howl, so a monitor must be asked for as one.
    let wants_monitor = choice.part.is_some_and(|it| it.to_lowercase().contains("monitor"));
    let usable = Vec::from_iter(all.iter().filter(|it| wants_monitor || !it.is_monitor).cloned());
    match choice.part {
        Some(_) => choice.among(usable, |it| [text(&it.id), it.name.clone()]),
        None => usable.into_iter().next().map(|it| vec![it]).ok_or("no device".into()),
    }
}

impl Host for Pulse {
    fn names(&self) -> Vec<&'static str> {
        vec![NAME, "PipeWire", "Pulse"]
    }

    fn rate_hz(&self, choice: Choice) -> Result<u32, String> {
        let sinks = endpoints(&mut Connection::open()?, Direction::Output).map_err(plainly)?;
        Ok(candidates(&sinks, choice)?[0].rate_hz)
    }

    fn survey(&self) -> HostInfo {
        let mut name = NAME;
        let mut list = |connection: &mut Connection| {
            let server: ServerInfo = connection.ask(&Command::GetServerInfo)?;
            if server.server_name.is_some_and(|it| text(&it).contains("PipeWire")) {
                name = "PipeWire";
            }
            let mut found = Vec::new();
            for direction in [Direction::Output, Direction::Input] {
                found.extend(endpoints(connection, direction)?.into_iter().map(|it| DeviceInfo {
                    id: text(&it.id),
                    name: it.name,
                    is_input: direction == Direction::Input,
                    is_default: it.is_default && !it.is_monitor,
                    rate_hz: it.rate_hz,
                    channels: it.layout.num_channels().into(),
                }));
            }
            Ok(found)
        };
        let devices = Connection::open().and_then(|mut it| list(&mut it).map_err(plainly));
        let devices =
            devices.and_then(|it| if it.is_empty() { Err("no device".into()) } else { Ok(it) });
        HostInfo { name, devices }
    }

    fn open(&mut self, request: Request) -> Result<Opened, String> {
        let all = endpoints(&mut Connection::open()?, request.direction).map_err(plainly)?;
        let mut outcome = Err(String::new());
        for endpoint in candidates(&all, request.choice)? {
            outcome = open_on(&endpoint, &all, request);
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }
}

fn open_on(expected: &Endpoint, all: &[Endpoint], request: Request) -> Result<Opened, String> {
    let is_named = request.choice.part.is_some();
    // The desktop's default source may be a monitor, and then another is named.
    let follows = !is_named && (expected.is_default || request.direction == Direction::Output);
    let attempt = |endpoint: &Endpoint| {
        let mut connection = Connection::open()?;
        let created = create(&mut connection, endpoint, follows, request).map_err(plainly)?;
        let actual = all.iter().find(|it| it.index == created.device_index);
        Ok::<_, String>((connection, created, actual.unwrap_or(endpoint).clone()))
    };
    let (mut connection, mut created, mut actual) = attempt(expected)?;
    // The desktop remembers where the user last sent this program.
    if actual.layout != expected.layout {
        (connection, created, actual) = attempt(&actual)?;
    }
    if actual.is_idle {
        // The stream plays without it, only later.
        let _ = drop_queued_silence(actual.index);
    }
    let format = created.format;
    let id = if is_named { text(&actual.id) } else { FOLLOWS_DEFAULT.into() };
    let stream = PulseStream::start(connection, created, request).map_err(plainly)?;
    let device = Device { host: NAME, id, name: actual.name };
    Ok(Opened { stream: Box::new(stream), lease: None, device, format })
}

/// An idle sink queues up to 2 s of silence. A card takes that back for a new stream; a null sink
/// does so only when it is suspended.
fn drop_queued_silence(sink: u32) -> Result<(), String> {
    let mut connection = Connection::open()?;
    let sinks: SinkInfoList = connection.ask(&Command::GetSinkInfoList).map_err(plainly)?;
    if sinks.iter().any(|it| it.index == sink && it.actual_latency > MAX_IDLE_LATENCY_US) {
        let [suspend, resume] = [true, false].map(|suspend| {
            Command::SuspendSink(SuspendParams {
                device_index: Some(sink),
                device_name: None,
                suspend,
            })
        });
        connection.send(&suspend).and_then(|_| connection.tell(&resume)).map_err(plainly)?;
    }
    Ok(())
}

fn create(
    connection: &mut Connection,
    endpoint: &Endpoint,
    follows: bool,
    Request { direction, wanted_format, buffer_frames, .. }: Request,
) -> Result<Created, ProtocolError> {
    let (channels, channel_map) = (endpoint.layout.num_channels(), endpoint.layout);
    // The server converts the rate if it must.
    let sample_spec = SampleSpec {
        format: SampleFormat::Float32Le,
        channels,
        sample_rate: wanted_format.rate_hz,
    };
    let format = Format { rate_hz: wanted_format.rate_hz, channels: channels.into() };
    let buffer_bytes = buffer_frames.unwrap_or(DEFAULT_BUFFER_FRAMES) * stream::frame_bytes(format);
    // The largest number leaves a size to the server.
    let buffer_attr = BufferAttr {
        max_length: u32::MAX,
        target_length: QUEUED_BUFFERS * buffer_bytes,
        pre_buffering: u32::MAX,
        minimum_request_length: buffer_bytes,
        fragment_size: buffer_bytes,
    };
    let flags = StreamFlags {
        no_remap_channels: true,
        no_remix_channels: true,
        no_move: !follows,
        early_requests: direction == Direction::Output,
        adjust_latency: direction == Direction::Input,
        ..StreamFlags::default()
    };
    let mut props = Props::new();
    props.set(Prop::MediaName, c"Show");
    let name = (!follows).then(|| endpoint.id.clone());
    if direction == Direction::Output {
        let params = PlaybackStreamParams {
            sample_spec,
            channel_map,
            sink_name: name,
            buffer_attr,
            flags,
            props,
            ..Default::default()
        };
        let reply: CreatePlaybackStreamReply =
            connection.ask(&Command::CreatePlaybackStream(params))?;
        let CreatePlaybackStreamReply { channel, sink_index, buffer_attr, requested_bytes, .. } =
            reply;
        Ok(Created { channel, device_index: sink_index, format, buffer_attr, requested_bytes })
    } else {
        let params = RecordStreamParams {
            sample_spec,
            channel_map,
            source_name: name,
            buffer_attr,
            flags,
            props,
            ..Default::default()
        };
        let reply: CreateRecordStreamReply =
            connection.ask(&Command::CreateRecordStream(params))?;
        let CreateRecordStreamReply { channel, sink_index, buffer_attr, .. } = reply;
        Ok(Created { channel, device_index: sink_index, format, buffer_attr, requested_bytes: 0 })
    }
}

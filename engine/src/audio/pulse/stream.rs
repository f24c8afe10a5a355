//! The thread that feeds a sound server, or is fed by it.

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant, SystemTime};

use bunraku_node::spawn;
use pulseaudio::protocol::stream::BufferAttr;
use pulseaudio::protocol::{
    Command, LatencyParams, PlaybackLatency, ProtocolError, SetPlaybackStreamBufferAttrParams,
};

use super::connection::{Connection, Received, plainly};
use crate::audio::capture::Recording;
use crate::audio::host::Request;
use crate::audio::playback::Playback;
use crate::audio::shared::StreamContext;
use crate::audio::{Direction, Format, Stream};
use crate::clock::{seconds_between, shifted};

/// A longer request is met in parts.
const MAX_WRITE_FRAMES: usize = 8192;
/// The queue grows by half after a dropout, up to this.
const MAX_QUEUE_SECONDS: f64 = 0.1;
/// One hold-up can empty the queue several times.
const GROW_AT_MOST_EVERY: Duration = Duration::from_millis(200);
const ASK_LATENCY_EVERY: Duration = Duration::from_millis(20);

pub(super) struct Created {
    pub channel: u32,
    pub device_index: u32,
    pub format: Format,
    pub buffer_attr: BufferAttr,
    pub requested_bytes: u32,
}

pub(super) fn frame_bytes(format: Format) -> u32 {
    (format.channels * size_of::<f32>()) as u32
}

pub(super) struct PulseStream {
    socket: UnixStream,
    channels: usize,
    /// The queue's length if it has grown and the log has yet to say so.
    grown_ms: Arc<AtomicU32>,
}

impl PulseStream {
    pub fn start(
        connection: Connection,
        created: Created,
        request: Request,
    ) -> Result<Self, ProtocolError> {
        let (socket, format) = (connection.start_streaming()?, created.format);
        let (context, grown_ms) = (request.context.clone(), Arc::new(AtomicU32::new(0)));
        let serve: Box<dyn FnOnce() -> Result<&'static str, ProtocolError> + Send> =
            match request.direction {
                Direction::Output => {
                    let player = Player::new(connection, created, &context, grown_ms.clone());
                    Box::new(move || player.run())
                }
                Direction::Input => {
                    let (recording, context) = (context.start_recording(format), context.clone());
                    Box::new(move || record(connection, format, recording, &context))
                }
            };
        spawn("audio", move || {
            context.health.ask_for_priority();
            context.health.failure.set(serve().map_or_else(plainly, String::from))
        });
        Ok(Self { socket, channels: format.channels, grown_ms })
    }
}

impl Stream for PulseStream {
    fn widen(&mut self, _: usize) -> Option<usize> {
        Some(self.channels)
    }

    fn news(&mut self) -> Option<String> {
        let ms = self.grown_ms.swap(0, Relaxed);
        (ms > 0).then(|| {
            format!(
                "the sound dropped out, so {ms} ms are now queued; a larger --buffer starts safer"
            )
        })
    }
}

impl Drop for PulseStream {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

struct Player {
    connection: Connection,
    stream: Created,
    context: StreamContext,
    playback: Playback,
    samples: Vec<f32>,
    written_frames: u64,
    /// A frame, and when the server last said that it would leave the device.
    known: Option<(u64, Instant)>,
    /// The last question about that: its tag, its time and the frames written before it.
    asked: (u32, Instant, u64),
    grown_at: Option<Instant>,
    grown_ms: Arc<AtomicU32>,
}

impl Player {
    fn new(
        connection: Connection,
        stream: Created,
        context: &StreamContext,
        grown_ms: Arc<AtomicU32>,
    ) -> Self {
        Self {
            playback: Playback::new(context.clone(), stream.format),
            samples: vec![0.0; MAX_WRITE_FRAMES * stream.format.channels],
            written_frames: 0,
            known: None,
            asked: (u32::MAX, Instant::now(), 0),
            grown_at: None,
            context: context.clone(),
            connection,
            stream,
            grown_ms,
        }
    }

    /// Gives the cause of its end.
    fn run(mut self) -> Result<&'static str, ProtocolError> {
        self.write()?;
        loop {
            let Some(Received::Command(tag, command)) = self.connection.receive()? else {
                continue;
            };
            match command {
                Command::Request(request) => {
                    self.stream.requested_bytes =
                        self.stream.requested_bytes.saturating_add(request.length);
                    self.ask_latency()?;
                    self.write()?;
                }
                Command::Reply if tag == self.asked.0 => {
                    self.take_latency(self.connection.reply()?)
                }
                Command::Underflow(_) => self.grow_queue()?,
                Command::PlaybackBufferAttrChanged(changed) => {
                    self.stream.buffer_attr = changed.buffer_attr
                }
                Command::PlaybackStreamMoved(_) => {
                    self.context.health.has_moved.store(true, Relaxed)
                }
                Command::PlaybackStreamKilled(_) => return Ok("the device has gone"),
                _ => {}
            }
        }
    }

    fn seconds(&self, bytes: f64) -> f64 {
        bytes / f64::from(frame_bytes(self.stream.format)) / f64::from(self.stream.format.rate_hz)
    }

    fn write(&mut self) -> Result<(), ProtocolError> {
        let (format, bytes) = (self.stream.format, frame_bytes(self.stream.format));
        while self.stream.requested_bytes >= bytes {
            let frames = MAX_WRITE_FRAMES.min((self.stream.requested_bytes / bytes) as usize);
            let latency_seconds = self.known.map_or(0.0, |(frame, at)| {
                let since = (self.written_frames - frame) as f64 / f64::from(format.rate_hz);
                seconds_between(Instant::now(), at) + since
            });
            let samples = &mut self.samples[..frames * format.channels];
            self.playback.write(samples, Duration::from_secs_f64(latency_seconds.max(0.0)));
            self.connection.send_sound(self.stream.channel, samples)?;
            self.written_frames += frames as u64;
            self.stream.requested_bytes -= frames as u32 * bytes;
        }
        Ok(())
    }

    /// Just after a request, since PipeWire answers with how things stood at its last cycle.
    fn ask_latency(&mut self) -> Result<(), ProtocolError> {
        let now = Instant::now();
        if now - self.asked.1 >= ASK_LATENCY_EVERY {
            let params = LatencyParams { channel: self.stream.channel, now: SystemTime::now() };
            self.asked = (
                self.connection.send(&Command::GetPlaybackLatency(params))?,
                now,
                self.written_frames,
            );
        }
        Ok(())
    }

    fn take_latency(&mut self, answer: PlaybackLatency) {
        let (_, asked_at, frame) = self.asked;
        let queued =
            self.seconds(answer.write_offset.saturating_sub(answer.read_offset).max(0) as f64);
        let waited = answer.remote_time.duration_since(answer.local_time).unwrap_or_default();
        let seconds = waited.as_secs_f64() + queued + answer.sink_usec as f64 * 1e-6;
        if answer.playing && seconds < 10.0 {
            self.known = Some((frame, shifted(asked_at, seconds)));
        }
    }

    fn grow_queue(&mut self) -> Result<(), ProtocolError> {
        // Before the show is on it, a server may empty the queue just by starting.
        if self.context.shared.turn.load(Relaxed) != self.context.id {
            return Ok(());
        }
        self.context.shared.xruns.fetch_add(1, Relaxed);
        let (attr, bytes) = (self.stream.buffer_attr, frame_bytes(self.stream.format));
        let target_length = (attr.target_length / bytes * 3 / 2) * bytes;
        let seconds = self.seconds(target_length.into());
        if seconds > MAX_QUEUE_SECONDS
            || self.grown_at.is_some_and(|it| it.elapsed() < GROW_AT_MOST_EVERY)
        {
            return Ok(());
        }
        self.stream.buffer_attr = BufferAttr { target_length, pre_buffering: u32::MAX, ..attr };
        self.grown_at = Some(Instant::now());
        self.grown_ms.store((1e3 * seconds) as u32, Relaxed);
        let params = SetPlaybackStreamBufferAttrParams {
            index: self.stream.channel,
            buffer_attr: self.stream.buffer_attr,
            adjust_latency: false,
            early_requests: true,
        };
        self.connection.send(&Command::SetPlaybackStreamBufferAttr(params)).map(drop)
    }
}

/// Gives the cause of its end.
fn record(
    mut connection: Connection,
    format: Format,
    mut recording: Recording,
    context: &StreamContext,
) -> Result<&'static str, ProtocolError> {
    // A packet may end in the middle of a frame.
    let (mut pending, bytes) = (Vec::with_capacity(1 << 18), frame_bytes(format) as usize);
    loop {
        match connection.receive()? {
            Some(Received::Sound(sound)) => {
                pending.extend_from_slice(sound);
                let frames = pending.len() / bytes;
                recording.write_frames(
                    frames,
                    pending.as_chunks().0.iter().copied().map(f32::from_le_bytes),
                );
                pending.drain(..frames * bytes);
            }
            Some(Received::Command(_, Command::RecordStreamMoved(_))) => {
                context.health.has_moved.store(true, Relaxed)
            }
            Some(Received::Command(_, Command::RecordStreamKilled(_))) => {
                return Ok("the device has gone");
            }
            _ => {}
        }
    }
}

//! Bytes to samples, through symphonia.

use std::io::{Cursor, ErrorKind};

use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;

use super::{MAX_DECODED_BYTES, MAX_SAMPLE, RATES_HZ, Sound};

const FOREIGN: &str = "is not a WAV, FLAC, Ogg Vorbis or MP3 file";
const CUT_SHORT: &str = "is cut short";
/// Some encoders stamp an Ogg page with a time that is out by up to this many frames.
const OGG_SLACK: u64 = 1024;

/// The sound at its own rate, if it would also fit in memory at `final_rate_hz`.
pub fn decode(bytes: &[u8], final_rate_hz: u32) -> Result<Sound, String> {
    let bytes = skip_id3(bytes)?;
    let mut stream = Stream::open(bytes)?;
    let rate_hz = stream.codec.sample_rate.unwrap_or(0);
    if !RATES_HZ.contains(&rate_hz) {
        let (low, high) = RATES_HZ.into_inner();
        return Err(format!("has a sample rate of {rate_hz} Hz, outside {low} to {high}"));
    }
    let channel_count = stream.codec.channels.as_ref().map_or(0, |channels| channels.count());
    if channel_count == 0 {
        return Err("has no channels".into());
    }
    let frame_bytes = (channel_count * size_of::<f32>()) as u64;
    let most_frames = MAX_DECODED_BYTES / frame_bytes * u64::from(rate_hz)
        / u64::from(rate_hz.max(final_rate_hz));
    let check_size = |frames: u64| {
        let (limit, minutes) = (MAX_DECODED_BYTES >> 20, most_frames / u64::from(rate_hz) / 60);
        (frames <= most_frames).then_some(()).ok_or_else(|| {
            format!("is too long: the limit is {limit} MiB decoded, or {minutes} minutes of it")
        })
    };

    // A header can be missing or wrong, so the packets are counted before memory is set aside.
    check_size(stream.stated_frames.unwrap_or(0))?;
    let mut frames = 0u64;
    while let Some(packet) = stream.next()? {
        frames = frames.saturating_add(packet.dur.get());
        check_size(frames)?;
    }

    stream = Stream::open(bytes)?;
    let mut decoder = symphonia::default::get_codecs()
        .make_audio_decoder(&stream.codec, &AudioDecoderOptions::default())
        .map_err(explain)?;
    // A little more, for an Ogg's padding.
    let room = (frames + frames / 256 + 8 * OGG_SLACK) as usize;
    crate::memory::check(room as u64 * frame_bytes)?;
    let channels = (0..channel_count).map(|_| Vec::with_capacity(room)).collect();
    let mut sound = Sound { channels, rate_hz };
    let mut planes: Vec<Vec<f32>> = Vec::new();
    while let Some(packet) = stream.next()? {
        let decoded = decoder.decode(&packet).map_err(explain)?;
        if decoded.num_planes() != channel_count || decoded.spec().rate() != rate_hz {
            return Err("changes its channels or its sample rate part of the way through".into());
        }
        check_size((sound.frames() + decoded.frames()) as u64)?;
        decoded.copy_to_vecs_planar(&mut planes);
        for (channel, plane) in sound.channels.iter_mut().zip(&planes) {
            channel.extend(plane.iter().map(|&sample| harmless(sample)));
        }
    }
    if let Some(stated) = stream.stated_frames {
        let (found, slack) = (sound.frames() as u64, if stream.is_ogg { OGG_SLACK } else { 0 });
        if found + slack < stated {
            return Err(format!("{CUT_SHORT} or damaged: it has {found} of its {stated} frames"));
        }
        if stream.is_ogg {
            sound.channels.iter_mut().for_each(|channel| channel.truncate(stated as usize));
        }
    }
    if sound.frames() == 0 { Err("has no sound in it".into()) } else { Ok(sound) }
}

fn harmless(sample: f32) -> f32 {
    if sample.is_finite() { sample.clamp(-MAX_SAMPLE, MAX_SAMPLE) } else { 0.0 }
}

/// Passes over leading ID3v2 tags, whose cover art could be mistaken for MP3 frames.
fn skip_id3(mut bytes: &[u8]) -> Result<&[u8], &'static str> {
    while let &[b'I', b'D', b'3', _, _, flags, a, b, c, d, ..] = bytes {
        let body = [a, b, c, d].iter().fold(0, |size, &byte| size << 7 | usize::from(byte & 127));
        let header_and_footer = if flags & 0x10 == 0 { 10 } else { 20 };
        bytes = bytes.get(body + header_and_footer..).ok_or(CUT_SHORT)?;
    }
    Ok(bytes)
}

/// The packets of a file's first audio track.
struct Stream<'a> {
    reader: Box<dyn FormatReader + 'a>,
    track_id: u32,
    codec: AudioCodecParameters,
    stated_frames: Option<u64>,
    is_ogg: bool,
}

impl<'a> Stream<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, String> {
        let is_ogg = bytes.starts_with(b"OggS");
        let is_wav = bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WAVE");
        let has_container = is_ogg || is_wav || bytes.starts_with(b"fLaC");
        // Given an MP3 that it can seek in, symphonia guesses the length and cuts the sound to it.
        let source: Box<dyn MediaSource> = match has_container {
            true => Box::new(Cursor::new(bytes)),
            false => Box::new(ReadOnlySource::new(bytes)),
        };
        let source = MediaSourceStream::new(source, Default::default());
        let reader = symphonia::default::get_probe()
            .probe(&Hint::new(), source, Default::default(), Default::default())
            .map_err(|error| if has_container { explain(error) } else { FOREIGN.into() })?;
        let track = reader.default_track(TrackType::Audio).ok_or(FOREIGN)?;
        let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or(FOREIGN)?;
        // An Ogg states the time of its end, and need not start at zero.
        let start = track.start_ts.get().saturating_add(track.delay.unwrap_or(0).into());
        let stated_frames = (track.num_frames)
            .map(|frames| if is_ogg { frames.saturating_sub_signed(start) } else { frames });
        let (track_id, codec) = (track.id, codec.clone());
        Ok(Self { reader, track_id, codec, stated_frames, is_ogg })
    }

    fn next(&mut self) -> Result<Option<Packet>, String> {
        loop {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track_id => {}
                // symphonia cuts sound from any page whose time is early, which clicks. Only
                // the end may be cut, and `decode` does that.
                Ok(Some(mut packet)) if self.is_ogg => {
                    packet.trim_end = Default::default();
                    return Ok(Some(packet));
                }
                // A WAV that was written to a pipe, and a plain MP3, just stop.
                Err(error) if is_end(&error) && !self.is_ogg => return Ok(None),
                result => return result.map_err(explain),
            }
        }
    }
}

fn is_end(error: &Error) -> bool {
    matches!(error, Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof)
}

fn explain(error: Error) -> String {
    match error {
        _ if is_end(&error) => CUT_SHORT.into(),
        Error::DecodeError(detail) => format!("is damaged ({detail})"),
        Error::Unsupported(detail) => {
            format!("is damaged or in an unsupported encoding ({detail})")
        }
        Error::ResetRequired => "holds several streams in a row; save it as one".into(),
        other => format!("cannot be decoded ({other})"),
    }
}

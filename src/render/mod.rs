//! `bunraku render`: a patch to a WAV file, a trace, a BVH file and a face's CSV, with no device or socket.

mod files;
mod flac;

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use bunraku_engine::Registry;
use bunraku_engine::live::DEFAULT_RATE_HZ;
use bunraku_engine::midi::{ALL_NOTES_OFF, CONTROL_CHANGE};
use bunraku_engine::offline::Offline;
use bunraku_engine::patch::Patch;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_engine::set_list::SetList;
use bunraku_engine::take::Take;
use bunraku_formats::motion::FPS;
use bunraku_formats::{audio, file, midi};
use bunraku_node::Signal;
use bunraku_node::limits::MAX_FILE_BYTES;

use crate::cli::RenderArgs;
use crate::console::{self, Failure, say, warn};
use crate::status::{STATUS_EVERY_SECONDS, status};
use files::Files;

/// For a patch with no `bars`, played from nothing that has a length.
pub const DEFAULT_SECONDS: f64 = 10.0;
const CHUNK_FRAMES: usize = 1024;
/// A tail ends after this long below `QUIET`, or at `MAX_TAIL_SECONDS`.
const QUIET_SECONDS: f64 = 1.0;
const QUIET: f32 = 1e-5;
const MAX_TAIL_SECONDS: f64 = 10.0;

pub fn render(registry: &Registry, args: &RenderArgs) -> Result<(), Failure> {
    render_from(registry, Origin::File(args.patch.clone()), args, false)
}

/// When a render ends.
struct Length {
    frames: u64,
    /// Frames that it may go on for while it still sounds.
    tail_frames: u64,
}

pub fn render_from(
    registry: &Registry,
    origin: Origin,
    args: &RenderArgs,
    shows_status: bool,
) -> Result<(), Failure> {
    let (mut offline, length) = prepare(registry, origin, args)?;
    let (rate_hz, channels) = (offline.session().rate_hz(), args.channels.unwrap_or(2));
    let reached = offline.session().remote().show().output_channels();
    if reached > usize::from(channels).max(2) && args.output.is_some() {
        warn(format!(
            "the patch reaches channel {reached}; add --channels {reached} to keep them all"
        ));
    }
    let interrupted = console::interruption(&[]);
    let mut files = Files::create(args, rate_hz, channels)?;

    let mut chunk = vec![0.0; CHUNK_FRAMES * usize::from(channels)];
    let (mut frame, mut quiet_since) = (0, length.frames);
    let in_frames = |seconds: f64| (seconds * f64::from(rate_hz)) as u64;
    let end = length.frames + length.tail_frames;
    while frame < end.min(quiet_since + in_frames(QUIET_SECONDS)) {
        if interrupted.load(Relaxed) {
            return Err("interrupted; nothing was written".to_string().into());
        }
        let frames = (end - frame).min(CHUNK_FRAMES as u64);
        let chunk = &mut chunk[..frames as usize * usize::from(channels)];
        offline.fill(chunk, channels.into());
        frame += frames;
        if frame > length.frames && chunk.iter().any(|sample| sample.abs() > QUIET) {
            quiet_since = frame;
        }
        files.write(chunk, &mut offline)?;
        offline.notices().for_each(|notice| warn(notice.text));
        if shows_status && frame % in_frames(STATUS_EVERY_SECONDS) < frames {
            say(status(offline.session().remote(), frame as f64 / f64::from(rate_hz)));
        }
    }
    offline.session().end_trace();
    files.write(&[], &mut offline)?;
    files.finish()?;
    let seconds = frame as f64 / f64::from(rate_hz);
    for (path, rate_hz) in
        [(&args.output, rate_hz), (&args.bvh, FPS as u32), (&args.face_csv, FPS as u32)]
    {
        let Some(path) = path else { continue };
        // Standard output may be carrying the trace.
        let tell = if args.watch.is_empty() || args.trace.is_some() { say::<String> } else { warn };
        tell(format!("wrote {}: {seconds:.2} s at {rate_hz} Hz", path.display()));
    }
    match offline.undelivered() {
        0 => Ok(()),
        count => Err(format!("{count} of the take's messages could not be delivered").into()),
    }
}

fn prepare(
    registry: &Registry,
    origin: Origin,
    args: &RenderArgs,
) -> Result<(Offline, Length), Failure> {
    let take = args.take.as_deref().map(Take::read).transpose().map_err(Failure::Files)?;
    take.iter().filter_map(Take::warning).for_each(|it| warn(it.to_string()));
    let rate_hz = args.rate.or(take.as_ref().and_then(|it| it.rate_hz)).unwrap_or(DEFAULT_RATE_HZ);
    // A recorded take begins with the patch as it was then, whatever has become of the file.
    let opening = take.as_ref().filter(|it| it.rate_hz.is_some()).and_then(Take::opening_patch);
    let opened = opening.is_some();
    let (mut origin, mut set_list) =
        SetList::open(opening.map_or(origin, Origin::File)).map_err(Failure::Files)?;
    if let Some(song) = &args.place.song {
        let why = if opened {
            "--song cannot go with a recorded take, which has its own moves"
        } else {
            "--song needs a set list"
        };
        origin = set_list.as_mut().ok_or(why.to_string())?.start_with(song)?;
    }
    let check = |list: &SetList| list.check(registry, rate_hz, DEFAULT_SECONDS, |_, _| {});
    let listed_seconds = set_list.as_ref().map(check).transpose().map_err(Failure::Files)?;
    let loaded = Loaded::new(registry, &origin, rate_hz, None)?;
    let inputs = [Some(&args.patch), args.midi.as_ref(), args.input.as_ref(), args.take.as_ref()];
    let listed = set_list.iter().flat_map(SetList::paths);
    let inputs: Vec<_> = inputs.into_iter().flatten().map(PathBuf::as_path).chain(listed).collect();
    let outputs: Vec<_> =
        args.output.iter().chain(&args.bvh).chain(&args.face_csv).map(PathBuf::as_path).collect();
    loaded.check_outputs(args.trace.as_deref(), &outputs, &inputs)?;
    let wanted =
        [(&args.bvh, Signal::Pose, &args.dancer), (&args.face_csv, Signal::Face, &args.face)];
    let captures = wanted.into_iter().filter(|it| it.0.is_some());
    let captures = captures
        .map(|(_, signal, name)| last_output(loaded.patch(), signal, name.as_deref()))
        .collect::<Result<_, _>>()?;
    let pass = listed_seconds.or(loaded.patch().seconds());
    let mut offline = Offline::capturing(registry, loaded, &args.watch, captures)?;
    set_list.into_iter().for_each(|list| offline.follow_set_list(list));
    let show = offline.session().remote().show();

    let recorded = take.as_ref().and_then(|take| take.length_seconds);
    let mut ends = Vec::new();
    if let Some(take) = take {
        ends.push(take.seconds());
        offline.play_take(take, opened);
    }
    if let Some(path) = &args.midi {
        let song = midi::read(path, &file::read(path, MAX_FILE_BYTES)?)?;
        if !show.takes_midi() {
            warn(format!("{}: the patch has no MidiIn to hear it", path.display()));
        }
        // A file may end with keys or pedals down.
        let lifted =
            (0..16).map(|channel| (song.seconds, [CONTROL_CHANGE | channel, ALL_NOTES_OFF, 0]));
        offline
            .play_midi(song.events.iter().map(|event| (event.seconds, event.bytes)).chain(lifted));
        ends.push(song.seconds);
    }
    if let Some(path) = &args.input {
        let sound = audio::read(path, &file::read(path, MAX_FILE_BYTES)?, rate_hz)?;
        if show.input_channels() == 0 {
            warn(format!("{}: the patch has no AudioIn to hear it", path.display()));
        }
        ends.push(sound.channels[0].len() as f64 / f64::from(rate_hz));
        offline.set_input(sound.channels);
    }
    let skipped = args.place.bar.as_ref().map_or(Ok(0.0), |bar| offline.skip_to_bar(bar))?;
    let (seconds, tail) = match (args.seconds, recorded, ends.into_iter().reduce(f64::max), pass) {
        (Some(seconds), ..) => (seconds, 0.0),
        (_, Some(recorded), ..) => ((recorded - skipped).max(0.0), 0.0),
        (.., Some(end), _) => ((end.max(pass.unwrap_or(0.0)) - skipped).max(0.0), MAX_TAIL_SECONDS),
        // To the end of the pass that the bar is in.
        (.., Some(pass)) => (pass * ((skipped + 1e-3) / pass).floor() + pass - skipped, 0.0),
        _ => (DEFAULT_SECONDS, 0.0),
    };
    let [frames, tail_frames] = [seconds, tail].map(|it| (it * f64::from(rate_hz)).round() as u64);
    Ok((offline, Length { frames, tail_frames }))
}

/// The output of this type on the node of this name, or on the one that no other goes on from.
fn last_output(patch: &Patch, signal: Signal, name: Option<&str>) -> Result<String, String> {
    let port_of = |node: usize| patch.wired_as(node).outputs.iter().find(|it| it.signal == signal);
    let named = name.map(|it| patch.owner(it.split('.').next().unwrap_or(it))).transpose()?;
    let nodes = named.map_or_else(|| patch.last_with(signal), Vec::from_iter);
    let ports: Vec<_> = nodes
        .into_iter()
        .filter_map(|it| Some(format!("{}.{}", patch.nodes[it].name, port_of(it)?.name)))
        .collect();
    let (what, option) =
        if signal == Signal::Pose { ("dance", "--dancer") } else { ("face", "--face") };
    match &ports[..] {
        [only] => Ok(only.clone()),
        [] => Err(format!("{} has no {what} to write", name.unwrap_or("the patch"))),
        _ => Err(format!("choose one of {} with {option}", ports.join(", "))),
    }
}

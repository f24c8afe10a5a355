//! Gets a live show going: from its top, from a bar, or from a journal.

use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

use bunraku_formats::file;
use bunraku_node::{Arg, spawn};

use super::control_thread::ControlThread;
use super::journal::{JournalRecorder, JournalSink, wall_time};
use super::options::{DEFAULT_RATE_HZ, LiveOptions, StartError};
use super::outputs::Outputs;
use super::recordings::{Made, Names};
use super::resume::{Resume, opening_messages};
use super::shared::Shared;
use crate::audio::{Audio, AudioStart, JackRoutes};
use crate::clock::{Leader, shifted};
use crate::log::Log;
use crate::registry::Registry;
use crate::session::{Engine, Loaded, Origin, Remote, Session};
use crate::set_list::SetList;

#[derive(Default)]
pub struct Start {
    /// A title or a number in the set list, and a mark or a number.
    pub song: Option<Arg>,
    pub bar: Option<Arg>,
    /// Sent before the first block.
    pub messages: Vec<(&'static str, Arg)>,
    pub resume: Option<Resume>,
    pub journal_sink: Option<JournalSink>,
}

pub(super) struct Started {
    pub remote: Remote,
    pub audio: Audio,
    pub shared: Arc<Shared>,
    pub threads: Vec<JoinHandle<()>>,
    pub first_frame: i64,
}

pub(super) fn start(
    registry: &Registry,
    origin: Origin,
    (options, Start { song, bar, messages, mut resume, journal_sink }): (&LiveOptions, Start),
    leaders: Vec<Box<dyn Leader>>,
    log: &Log,
) -> Result<Started, StartError> {
    let rate_hz = match resume.as_ref().and_then(Resume::rate_hz) {
        Some(rate_hz) => rate_hz,
        None => Audio::device_rate_hz(&options.audio)
            .map_err(StartError::Options)?
            .unwrap_or(DEFAULT_RATE_HZ),
    };
    let folder = match &origin {
        Origin::File(path) => file::folder_of(path).join(".").canonicalize().ok(),
        Origin::Text { .. } => None,
    };
    // The files of the run that crashed, and the frame that they had got to.
    let restart = resume.as_ref().filter(|it| it.crashes.is_some()).map(|it| &it.journal);
    let restart =
        restart.map(|it| (it.recordings.clone(), it.moment.as_ref().map_or(0, |it| it.frame)));
    restart.iter().for_each(|it| it.0.leave_unlisted(options.trace.as_deref()));
    let (origin, set_list) = first_patch(origin, song, resume.as_ref(), log)?;
    let (mut loaded, problems) = match &mut resume {
        Some(resume) => resume.load(registry, &origin, rate_hz, log)?,
        None => (Loaded::new(registry, &origin, rate_hz, None)?, Vec::new()),
    };
    let least_channels = set_list.as_ref().map_or([0; 2], |it| it.channels(registry, rate_hz));

    let (mut options, mut made) = (options.clone(), Made::default());
    let mut outputs = if let Some((names, frame)) = restart.clone() {
        // A later piece need not have what the first one had.
        options
            .watch
            .retain(|it| Session::check_watches(loaded.patch(), std::slice::from_ref(it)).is_ok());
        Outputs::reopen(names, options.trace.as_deref(), &mut loaded, frame, log)
    } else {
        Session::check_watches(loaded.patch(), &options.watch).map_err(StartError::Options)?;
        let listed = Vec::from_iter(set_list.iter().flat_map(SetList::paths));
        let channels = loaded.output_channels().max(least_channels[0]).max(2);
        Outputs::create(&options, (&mut loaded, &listed), channels, &mut made, log)?
    };
    let shared = Arc::new(Shared {
        folder,
        origin: Mutex::new(origin),
        stopping: false.into(),
        control_turns: 0.into(),
        problems: Mutex::new(problems),
        wanted: Mutex::default(),
        stored_edits: Mutex::default(),
    });
    let (mut control, mut engine) = ControlThread::new(
        registry,
        (loaded, set_list),
        (&options, &mut outputs),
        shared.clone(),
        log,
    )?;
    let remote = control.remote().clone();
    engine.follow(leaders);
    resume.iter().for_each(|it| it.restore(control.session(), &mut engine, log));
    // After a crash they are as the performer has since set them.
    if restart.is_none() {
        for (address, value) in
            messages.into_iter().chain(options.link.then_some(("/engine/link", Arg::Number(1.0))))
        {
            remote.send(address, &[value]).map_err(StartError::Options)?;
        }
    }
    let (first_frame, due) = match &resume {
        Some(resume) => go_on(resume, restart.map(|it| it.1), &mut control, &mut engine, log),
        None => bar
            .iter()
            .try_for_each(|it| control.start_at(it))
            .map(|()| (0, None))
            .map_err(StartError::Options)?,
    };

    let mut journal = resume.map(|it| it.journal).unwrap_or_default();
    let jack_routes = JackRoutes::of(&journal.jack_peers);
    let absolute = |path: Option<_>| std::path::absolute::<std::path::PathBuf>(path?).ok();
    journal.recordings =
        Names { take: absolute(outputs.names.take), audio: absolute(outputs.names.audio) };
    let mut threads = Vec::from_iter(
        outputs.audio.map(|it| it.start(&mut engine, first_frame, shared.clone(), log.clone())),
    );
    made.keep();
    if let Some((sink, saves)) = journal_sink.zip(control.session().saves.take()) {
        let (jack_routes, shared) = (jack_routes.clone(), shared.clone());
        let mut recorder = JournalRecorder {
            journal,
            sink,
            remote: remote.clone(),
            saves,
            jack_routes,
            first_frame,
        };
        // The first comes before any block, since a patch may crash in its first.
        engine.settle();
        recorder.record(
            &remote.show(),
            remote.place(),
            &engine.save_now(&remote.show().slots()),
            due,
        );
        threads.push(spawn("journal", move || recorder.run(&shared)));
    }
    threads.insert(0, spawn("control", || control.run()));
    let audio = Audio::start_with(
        AudioStart { least_channels, jack_routes, due },
        engine,
        remote.clone(),
        &options.audio,
        log.clone(),
    );
    let stop = |_: &String| shared.stopping.store(true, std::sync::atomic::Ordering::Relaxed);
    Ok(Started {
        audio: audio.inspect_err(stop).map_err(StartError::Options)?,
        remote,
        shared,
        threads,
        first_frame,
    })
}

fn first_patch(
    origin: Origin,
    song: Option<Arg>,
    resume: Option<&Resume>,
    log: &Log,
) -> Result<(Origin, Option<SetList>), StartError> {
    let (first, mut list) = match SetList::open(origin.clone()) {
        Ok(opened) => opened,
        // The journal has the text of its own piece.
        Err(problems) if resume.is_some_and(|it| it.journal.piece.is_some()) => {
            log.refuse(&problems, "only the piece that was playing is restored");
            (origin, None)
        }
        Err(problems) => return Err(StartError::Files(problems)),
    };
    let first = match (resume, song, &mut list) {
        (Some(resume), _, list) => resume.origin(first, list.as_mut()),
        (None, Some(song), Some(list)) => list.start_with(&song).map_err(StartError::Options)?,
        (None, Some(_), None) => return Err(StartError::Options("--song needs a set list".into())),
        (None, None, _) => first,
    };
    Ok((first, list))
}

/// Brings the show to where it would now be. Gives its frame at the engine's frame 0, and when the
/// engine's next frame belongs.
fn go_on(
    resume: &Resume,
    restart_frame: Option<i64>,
    control: &mut ControlThread,
    engine: &mut Engine,
    log: &Log,
) -> (i64, Option<Instant>) {
    let (remote, rate_hz) = (control.remote().clone(), f64::from(engine.rate_hz()));
    control.chase_now();
    control.session().begin_trace(u64::MAX, 0.0);
    let since = resume.running_since().map(|it| it.time);
    since.iter().for_each(|time| control.catch_up(engine, || (wall_time() - time) * rate_hz));
    engine.settle();
    let position = engine.save_now(&[]).position.unwrap_or_default();
    let first_frame = restart_frame.unwrap_or(-(position.frame as i64));
    // A take goes on as though nothing had happened, except that keys which were down are not.
    let messages = match restart_frame {
        Some(_) => {
            (remote.show().takes_midi().then(|| "/engine/release".into())).into_iter().collect()
        }
        None => {
            control.session().poll();
            control.session().forget_messages();
            opening_messages(&remote, &position)
        }
    };
    control.join_files(position.frame, first_frame, messages);
    if restart_frame.is_some() {
        control.session().trace_end_of_notes(position.frame);
    }
    let show = remote.show();
    let bar = (position.beat / f64::from(show.patch.beats_per_bar)) as u64 + 1;
    let place = if since.is_some() { "where it would now be" } else { "where it stopped" };
    if resume.journal.moment.is_some() {
        log.info(format!("resumed {} at bar {bar}, {place}", show.name));
    }
    (
        first_frame,
        since.map(|time| {
            shifted(Instant::now(), time + position.frame as f64 / rate_hz - wall_time())
        }),
    )
}

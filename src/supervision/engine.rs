//! The engine's process: it plays the show, and has no terminal of its own.

use std::collections::{HashMap, VecDeque};
use std::io::{Write, stdin, stdout};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bunraku_engine::Registry;
use bunraku_engine::live::{Journal, Pulse, Resume, Start};
use bunraku_engine::log::{Log, Notice, Severity};
use bunraku_engine::session::Origin;
use bunraku_node::{lock, spawn};
use bunraku_tui::remote::{self, Backlog};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::journal_file::{self, JournalFile};
use super::protocol::{self, Briefing, FromEngine, ToEngine};
use crate::cli::RunArgs;
use crate::console::{self, Failure, HANG_UP};
use crate::run::Performance;
use crate::status::StatusLines;

const HEARTBEAT_EVERY: Duration = Duration::from_millis(100);
const TICK: Duration = Duration::from_millis(10);
/// What a screen that comes later is told of the past.
const LOG_LINES: usize = 500;
const MAX_WAITING_LINES: usize = 4096;

pub fn be_engine(registry: &Registry, mut args: RunArgs) -> ExitCode {
    let mut lines = protocol::lines(stdin(), u64::MAX);
    let Some(briefing) = lines.next().as_deref().and_then(Briefing::read) else {
        return Failure::Other("--engine is only for `bunraku run` to use".into()).report();
    };
    HANG_UP.iter().for_each(|signal| console::ignore(*signal));
    let (is_stopping, (asked, asking)) =
        (console::interruption(&[]), crossbeam_channel::unbounded());
    spawn("supervisor's lines", move || {
        lines.filter_map(|it| ToEngine::read(&it)).for_each(|it| _ = asked.send(it));
        // The supervisor was killed, so this ends as it would have with it. The journal stays for --resume.
        signal_hook::low_level::exit(1);
    });
    let ((out, waiting), pulse) =
        (crossbeam_channel::bounded(MAX_WAITING_LINES), Arc::new(Mutex::new(None)));
    let own = pulse.clone();
    let writer = spawn("heartbeat", move || write_lines(&waiting, &own));

    let (log, notices) = Log::new();
    let disk = briefing.journal_path.clone().map(|path| JournalFile::start(path, log.clone()));
    let (latest, to_supervisor) = (disk.as_ref().map(|it| it.latest.clone()), out.clone());
    let journal_sink = move |text: String| {
        latest.iter().for_each(|it| *lock(it) = Some(text.clone()));
        if to_supervisor.len() < 8 {
            let _ = to_supervisor.try_send(Some(FromEngine::Journal(text)));
        }
    };
    let start = Start {
        resume: resume(&briefing, args.resume, &log),
        journal_sink: Some(Box::new(journal_sink)),
        ..Start::default()
    };
    (args.options.osc, args.options.stage) =
        (briefing.osc.or(args.options.osc), briefing.stage.or(args.options.stage));
    let out = Out(out);
    let code = match Performance::start(
        registry,
        Origin::File(args.patch),
        &args.options,
        start,
        (log, notices),
    ) {
        Ok(performance) => {
            *lock(&pulse) = Some(performance.live.pulse());
            let seconds = args.options.seconds;
            play(&performance, &asking, &out, &is_stopping, (seconds, briefing.restarts));
            *lock(&pulse) = None;
            performance.end(|notice| out.tell(notice));
            ExitCode::SUCCESS
        }
        Err(failure) => {
            failure.lines().into_iter().for_each(|line| out.send(FromEngine::Print(true, line)));
            ExitCode::FAILURE
        }
    };
    disk.into_iter().for_each(JournalFile::finish);
    let _ = out.0.send(None);
    let _ = writer.join();
    code
}

fn resume(briefing: &Briefing, is_asked: bool, log: &Log) -> Option<Resume> {
    briefing
        .crashes
        .iter()
        .for_each(|(_, cause)| log.error(format!("{cause}, and was started again")));
    if let Some((text, (crashes, _))) = briefing.journal.as_ref().zip(briefing.crashes.as_ref()) {
        return Some(Resume {
            journal: Journal::read(&protocol::unfold(text)).ok()?,
            crashes: Some(*crashes),
        });
    }
    let path = briefing.journal_path.as_deref().ok_or("there is no state folder".to_string());
    let journal = is_asked.then(|| path.and_then(journal_file::read))?;
    let journal =
        journal.map_err(|cause| log.warn(format!("{cause}, so it starts from the top"))).ok()?;
    Some(Resume { journal, crashes: None })
}

/// The lines for the supervisor. `None` is their end.
struct Out(Sender<Option<FromEngine>>);

impl Out {
    fn send(&self, line: FromEngine) {
        let _ = self.0.send(Some(line));
    }

    /// It never waits, since the supervisor may have been suspended with its terminal.
    fn tell(&self, Notice { severity, text }: Notice) {
        let _ = self.0.try_send(Some(FromEngine::Print(severity != Severity::Info, text)));
    }
}

fn write_lines(waiting: &Receiver<Option<FromEngine>>, pulse: &Mutex<Option<Pulse>>) {
    // Or a busy computer could make a show that plays look like one that hangs.
    bunraku_engine::raise_thread_priority();
    let mut next_beat = Instant::now();
    loop {
        let line = if Instant::now() >= next_beat {
            next_beat = Instant::now() + HEARTBEAT_EVERY;
            lock(pulse).as_mut().is_none_or(Pulse::is_beating).then_some(FromEngine::Alive)
        } else {
            match waiting.recv_deadline(next_beat) {
                Ok(None) | Err(RecvTimeoutError::Disconnected) => return,
                line => line.unwrap_or_default(),
            }
        };
        line.into_iter().for_each(|it| _ = stdout().write_all((it.to_line() + "\n").as_bytes()));
    }
}

/// Until `seconds` have passed or it is stopped. Each screen gets a thread.
fn play(
    performance: &Performance,
    asking: &Receiver<ToEngine>,
    out: &Out,
    is_stopping: &AtomicBool,
    (seconds, restarts): (Option<f64>, u32),
) {
    let (live, connections) = (&performance.live, performance.connect());
    performance
        .stage_url()
        .into_iter()
        .for_each(|url| out.send(FromEngine::Print(false, format!("the stage page is at {url}"))));
    out.send(FromEngine::Started([
        performance.osc.as_ref().and_then(|it| it.address()),
        performance.stage.as_ref().map(|it| it.address()),
    ]));
    let serve = |screen: u32, lines, notices: Receiver<Notice>, log| {
        let backlog = Backlog { stage_url: performance.stage_url(), log, restarts };
        let send = |line| out.send(FromEngine::Screen(screen, Some(line)));
        let ui = || remote::serve((live, &connections.0), &notices, backlog, lines, &send);
        match catch_unwind(AssertUnwindSafe(ui)) {
            Ok(true) => is_stopping.store(true, Relaxed),
            _ if is_stopping.load(Relaxed) => {}
            _ => out.send(FromEngine::Screen(screen, None)),
        }
    };
    std::thread::scope(|threads| {
        let (mut status, mut past) = (StatusLines::default(), VecDeque::new());
        let mut screens = HashMap::<u32, (Sender<String>, Sender<Notice>)>::new();
        while !is_stopping.load(Relaxed) && seconds.is_none_or(|it| live.seconds() < it) {
            match asking.recv_timeout(TICK) {
                Ok(ToEngine::Stop) => break,
                Ok(ToEngine::Screen(screen, None)) => _ = screens.remove(&screen),
                Ok(ToEngine::Screen(screen, Some(line))) => {
                    if !screens.contains_key(&screen) && remote::is_opening(&line) {
                        let ((keys, lines), (told, notices)) = (
                            crossbeam_channel::unbounded(),
                            crossbeam_channel::bounded(2 * LOG_LINES),
                        );
                        let log = past.clone();
                        screens.insert(screen, (keys, told));
                        let _ = std::thread::Builder::new()
                            .name("screen".into())
                            .spawn_scoped(threads, move || serve(screen, lines, notices, log));
                    }
                    screens.get(&screen).into_iter().for_each(|it| _ = it.0.send(line.clone()));
                }
                Err(_) => {}
            }
            for notice in performance.notices.try_iter() {
                screens.values().for_each(|it| _ = it.1.try_send(notice.clone()));
                past.drain(..(past.len() + 1).saturating_sub(LOG_LINES));
                past.push_back((live.seconds(), notice.clone()));
                out.tell(notice);
            }
            status.due(live).into_iter().for_each(|it| out.tell(it));
        }
        is_stopping.store(true, Relaxed);
        let _ = out.0.try_send(Some(FromEngine::Stopping));
    });
}

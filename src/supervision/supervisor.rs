//! Keeps an engine playing until the show is ended on purpose.

use std::collections::HashMap;
use std::path::Path;
use std::process::{ExitCode, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bunraku_engine::live::{Crashes, wall_time};
use bunraku_tui::remote;
use crossbeam_channel::{Receiver, Sender, select_biased};

use super::engine_process::EngineProcess;
use super::guests::{self, ENDED, GREETING, Guest, STOP};
use super::protocol::{Briefing, FromEngine, ToEngine};
use super::state::{self, Claim};
use super::terminal::{OWN_SCREEN, OwnTerminal};
use crate::cli::RunArgs;
use crate::console::{self, Failure, HANG_UP};

/// Time is counted in ticks that were seen, so that a computer's sleep is not taken for a hang.
const TICK: Duration = Duration::from_millis(100);
/// With no heartbeat: as it plays, and before and after.
const HANG_TICKS: u32 = 8;
const PATIENCE_TICKS: u32 = 100;
/// For a start after a crash, and for completing the files at the end.
const RESTART_TICKS: u32 = 1200;
const ENDING_TICKS: u32 = 300;
/// An engine that lived less than this died of the same cause as the last, most likely. A kill
/// usually comes from outside, so it counts for less.
const SHORT_LIFE: Duration = Duration::from_secs(60);
const SHORT_LIFE_IF_KILLED: Duration = Duration::from_millis(2500);
/// For engines that never get as far as playing: at the show's start, and later.
const FIRST_TRIES: u32 = 3;
const LATER_TRIES: u32 = 60;
const RETRY: Duration = Duration::from_secs(1);

pub fn supervise(args: &RunArgs) -> ExitCode {
    let is_interrupted = console::interruption(&[]);
    HANG_UP.iter().for_each(|signal| console::ignore(*signal));
    #[cfg(unix)]
    console::ignore(signal_hook::consts::SIGXFSZ);
    let program = match std::env::current_exe() {
        Ok(program) => program,
        Err(error) => {
            return Failure::Other(format!("cannot find this program's own file: {error}"))
                .report();
        }
    };
    let (claim, show) = (Claim::new(&args.patch), args.patch.display());
    let is_second = claim.as_ref().is_ok_and(|it| it.is_second);
    if is_second && args.resume {
        return Failure::Other(format!(
            "{show} is still playing; `bunraku attach` puts its screen back"
        ))
        .report();
    }
    let (terminal, (news, guests)) = (OwnTerminal::start(), crossbeam_channel::bounded(1024));
    if is_second {
        terminal.print(true, format!("{show} is playing already, and now plays twice; `bunraku attach` puts the screen on a show"));
    }
    match claim
        .as_ref()
        .map_err(|it| it.to_string())
        .and_then(|it| it.listen().map_err(|it| it.to_string()))
    {
        Ok(listener) => {
            let greeting = format!(
                "{GREETING}{}",
                serde_json::Value::from(state::real_path(&args.patch).to_string_lossy())
            );
            guests::admit(listener, greeting, news.clone())
        }
        Err(cause) => {
            let lost = if claim.is_ok() { "attach and stop" } else { "attach, stop and --resume" };
            terminal.print(
                true,
                format!(
                    "{}: {cause}; {lost} will not work",
                    state::folder().unwrap_or_default().display()
                ),
            )
        }
    }
    let mut supervisor = Supervisor {
        briefing: Briefing {
            journal_path: claim.as_ref().ok().map(Claim::journal_path),
            ..Briefing::default()
        },
        wants_screen: !args.options.headless && console::can_draw(),
        screens: HashMap::new(),
        is_ending: false,
        is_interrupted,
        terminal,
        news,
        guests,
    };
    let code = supervisor.run(&program);
    supervisor.screens.remove(&OWN_SCREEN);
    supervisor.screens.values().for_each(|it| _ = it.try_send(ENDED.into()));
    // Before `stop` returns, so that the show can be started again at once.
    drop(claim);
    supervisor.terminal.finish();
    code
}

struct Supervisor {
    briefing: Briefing,
    terminal: OwnTerminal,
    /// Until its own terminal has been given the UI.
    wants_screen: bool,
    screens: HashMap<u32, Sender<String>>,
    news: Sender<Guest>,
    guests: Receiver<Guest>,
    is_interrupted: Arc<AtomicBool>,
    is_ending: bool,
}

/// How one engine fared.
#[derive(Default)]
struct Life {
    has_played: bool,
    has_hung: bool,
    status: Option<ExitStatus>,
    /// The last thing that it said was wrong.
    complaint: String,
}

impl Life {
    fn was_killed(&self) -> bool {
        #[cfg(unix)]
        return !self.has_hung
            && self.status.and_then(|it| std::os::unix::process::ExitStatusExt::signal(&it))
                == Some(9);
        #[cfg(not(unix))]
        false
    }

    fn cause(&self) -> String {
        match self.status {
            _ if self.has_hung => "the engine hung".into(),
            _ if self.was_killed() => "the engine was killed".into(),
            Some(status) if status.code() == Some(1) && !self.has_played => {
                format!("the engine could not start ({})", self.complaint)
            }
            Some(status) => format!("the engine crashed ({status})"),
            None => format!("the engine could not be run ({})", self.complaint),
        }
    }
}

impl Supervisor {
    fn run(&mut self, program: &Path) -> ExitCode {
        let (mut failed_starts, mut has_ever_played) = (0, false);
        loop {
            let born = Instant::now();
            let life = match EngineProcess::start(program, &self.briefing) {
                Ok(engine) => self.attend(engine),
                Err(error) => Life { complaint: error.to_string(), ..Life::default() },
            };
            has_ever_played |= life.has_played;
            let code = life.status.and_then(|it| it.code());
            if self.is_ending || code == Some(0) || (code == Some(1) && !has_ever_played) {
                return ExitCode::from(u8::from(code == Some(1) && !has_ever_played));
            }
            failed_starts = if life.has_played { 0 } else { failed_starts + 1 };
            if failed_starts >= if has_ever_played { LATER_TRIES } else { FIRST_TRIES } {
                self.screens.remove(&OWN_SCREEN);
                self.terminal.print(
                    true,
                    format!("error: {}; giving up after {failed_starts} tries", life.cause()),
                );
                return ExitCode::FAILURE;
            }
            let is_short =
                born.elapsed() < if life.was_killed() { SHORT_LIFE_IF_KILLED } else { SHORT_LIFE };
            let crashes = match self.briefing.crashes.take().filter(|_| is_short) {
                Some((before, _)) => Crashes { count: before.count + 1, ..before },
                None => Crashes { count: 1, first_time: wall_time() },
            };
            self.briefing.crashes = Some((crashes, life.cause()));
            self.briefing.restarts += u32::from(life.has_played);
            if failed_starts > FIRST_TRIES {
                std::thread::sleep(RETRY);
            }
        }
    }

    /// Until the engine's process has gone.
    fn attend(&mut self, mut engine: EngineProcess) -> Life {
        if let Some((_, cause)) = &self.briefing.crashes {
            let line = remote::restart_line(&format!("{cause}; starting it again"));
            self.screens.values().for_each(|it| _ = it.try_send(line.clone()));
        }
        let (ticks, guests, output) =
            (crossbeam_channel::tick(TICK), self.guests.clone(), engine.output.clone());
        let (mut life, mut silent_ticks, mut starting_ticks, mut ending_ticks) =
            (Life::default(), 0, 0, 0);
        loop {
            select_biased! {
                recv(output) -> line => match line {
                    Ok(FromEngine::Alive) => silent_ticks = 0,
                    Ok(line) => self.hear_engine(line, &mut life),
                    Err(_) => break,
                },
                recv(ticks) -> _ => {
                    self.is_ending |= self.is_interrupted.load(Relaxed);
                    if self.is_ending && ending_ticks == 0 {
                        engine.send(&ToEngine::Stop);
                    }
                    silent_ticks += 1;
                    ending_ticks += u32::from(self.is_ending);
                    starting_ticks += u32::from(!life.has_played && self.briefing.journal.is_some());
                    let most = if life.has_played { HANG_TICKS } else { PATIENCE_TICKS };
                    // One that is still loading has nothing to complete.
                    let is_unwanted = ending_ticks > if life.has_played || self.briefing.journal.is_some() { ENDING_TICKS } else { 10 };
                    if silent_ticks > most || starting_ticks > RESTART_TICKS || is_unwanted {
                        life.has_hung |= !engine.has_ended();
                        engine.kill();
                    }
                },
                recv(guests) -> guest => guest.into_iter().for_each(|it| self.hear_guest(it, &engine)),
            }
        }
        // Its output can close a moment before it ends, or with the process stuck on its way out.
        let deadline = Instant::now() + RETRY;
        while !engine.has_ended() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(2));
        }
        engine.kill();
        self.is_ending |= self.is_interrupted.load(Relaxed);
        Life { status: engine.wait(), ..life }
    }

    fn hear_engine(&mut self, line: FromEngine, life: &mut Life) {
        match line {
            FromEngine::Alive => {}
            FromEngine::Journal(text) => self.briefing.journal = Some(text),
            FromEngine::Started([osc, stage]) => {
                (self.briefing.osc, self.briefing.stage) =
                    (osc.or(self.briefing.osc), stage.or(self.briefing.stage));
                life.has_played = true;
                if std::mem::take(&mut self.wants_screen) {
                    self.screens.insert(OWN_SCREEN, self.terminal.open_screen(self.news.clone()));
                }
            }
            FromEngine::Print(is_error, text) => {
                if is_error {
                    life.complaint.clone_from(&text);
                }
                if !self.screens.contains_key(&OWN_SCREEN) {
                    self.terminal.print(is_error, text);
                }
            }
            FromEngine::Screen(screen, Some(line)) => {
                self.screens.get(&screen).into_iter().for_each(|it| _ = it.try_send(line.clone()))
            }
            FromEngine::Screen(screen, None) => self.dismiss(screen),
            FromEngine::Stopping => {
                self.is_ending = true;
                self.screens.remove(&OWN_SCREEN);
            }
        }
    }

    fn dismiss(&mut self, screen: u32) {
        if self.screens.remove(&screen).is_some() && screen == OWN_SCREEN && !self.is_ending {
            let text = "the show goes on without its screen; `bunraku attach` puts it back, and Ctrl-C ends the show";
            self.terminal.print(true, text.into());
        }
    }

    fn hear_guest(&mut self, guest: Guest, engine: &EngineProcess) {
        match guest {
            Guest::Came(screen, lines) => _ = self.screens.insert(screen, lines),
            Guest::Said(_, line) if line == STOP => self.is_ending = true,
            Guest::Said(screen, line) => engine.send(&ToEngine::Screen(screen, Some(line))),
            Guest::Left(screen) => {
                self.dismiss(screen);
                engine.send(&ToEngine::Screen(screen, None));
            }
        }
    }
}

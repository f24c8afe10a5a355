//! `bunraku run`: a live show, under the terminal UI or with status lines.

use std::cell::Cell;
use std::io::{IsTerminal, stdin, stdout};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bunraku_controllers::midi::{MidiClock, MidiHub};
use bunraku_controllers::osc::{OscSenders, OscServer};
use bunraku_controllers::stage::{Page, StageServer};
use bunraku_engine::Registry;
use bunraku_engine::audio::AudioOptions;
use bunraku_engine::live::{Live, LiveOptions};
use bunraku_engine::log::{Log, Notice};
use bunraku_engine::session::{Arg, Origin, Remote};
use crossbeam_channel::Receiver;

use crate::cli::RunOptions;
use crate::console::{self, Failure, say, tell, warn};

pub const STATUS_EVERY_SECONDS: f64 = 5.0;

const PAGE: Page = include!(concat!(env!("OUT_DIR"), "/page.rs"));
const NO_PAGE: &str = "this program was built without the stage page, which needs Node.js; install \
    Node.js 18.18 or later with npm, then build with `make run` or `make install`";

#[cfg(unix)]
const HANG_UP: &[i32] = &[signal_hook::consts::SIGHUP];
#[cfg(not(unix))]
const HANG_UP: &[i32] = &[];

pub fn run(registry: &Registry, origin: Origin, options: &RunOptions) -> Result<(), Failure> {
    Performance::start(registry, origin, options)?.play(options.seconds);
    Ok(())
}

pub struct Performance {
    pub live: Live,
    pub has_ui: bool,
    midi_clock: MidiClock,
    osc: Option<OscServer>,
    stage: Option<StageServer>,
    log: Log,
    notices: Receiver<Notice>,
}

impl Performance {
    pub fn start(
        registry: &Registry,
        origin: Origin,
        options: &RunOptions,
    ) -> Result<Self, Failure> {
        let (log, notices) = Log::new();
        let RunOptions {
            host,
            device,
            input_device,
            buffer,
            record,
            record_audio,
            watch,
            trace,
            link,
            osc,
            ..
        } = options.clone();
        let audio = AudioOptions { host, device, input_device, buffer_frames: buffer };
        let midi_clock = MidiClock::new();
        let leaders = vec![
            #[cfg(feature = "link")]
            bunraku_controllers::link::leader(log.clone()),
            midi_clock.leader(),
        ];
        if link && !cfg!(feature = "link") {
            return Err("this program was built without Link".to_string().into());
        }
        let osc = osc.map(OscServer::bind).transpose()?;
        let bind = |address| match PAGE {
            [] => Err(NO_PAGE.into()),
            _ => StageServer::bind(address, PAGE, options.avatar.as_deref()),
        };
        let mut stage = options.stage.map(bind).transpose()?;
        // A limit on the size of files must end a recording as a full disk does, and not the show.
        #[cfg(unix)]
        console::ignore(signal_hook::consts::SIGXFSZ);
        route_panics(log.clone());
        let live = Live::start(
            registry,
            origin,
            &LiveOptions { audio, watch, trace, record, record_audio, link },
            leaders,
            &log,
        )?;
        if let Some(timing) = &options.midi_timing {
            live.remote().send("/engine/midi_timing", &[Arg::Text(timing.clone())])?;
        }
        let can_draw = std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        let has_ui =
            !options.headless && can_draw && stdin().is_terminal() && stdout().is_terminal();
        if let Some(server) = &mut stage {
            server.serve(live.remote().clone(), log.clone());
            say(format!("the stage page is at {}", server.url()));
        }
        Ok(Self { live, has_ui, midi_clock, osc, stage, log, notices })
    }

    /// Plays until `seconds` have passed, or the performer or the system ends it.
    pub fn play(self, seconds: Option<f64>) {
        let Self { live, has_ui, midi_clock, osc, stage, log, notices } = &self;
        // Without the UI a hang-up is left alone, so that nohup works.
        let interrupted = console::interruption(if *has_ui { HANG_UP } else { &[] });
        let is_over =
            || interrupted.load(Relaxed) || seconds.is_some_and(|it| live.seconds() >= it);
        let midi = MidiHub::start(live.remote().clone(), log.clone(), midi_clock.clone());
        let osc_senders = OscSenders::start(live.remote().clone(), log.clone());
        if let Some(server) = osc {
            server.serve(live.remote().clone(), live.files(), log.clone());
        }

        let ui = || {
            panic::catch_unwind(AssertUnwindSafe(|| {
                bunraku_tui::run(
                    live,
                    &midi,
                    notices,
                    stage.as_ref().map(StageServer::url),
                    is_over,
                )
            }))
        };
        match has_ui.then(ui) {
            Some(Ok(Ok(()))) => {}
            Some(_) if is_over() => {}
            Some(_) => {
                warn("the terminal UI failed; the show goes on without it, and Ctrl-C ends it");
                print_status(live, notices, is_over);
            }
            None => print_status(live, notices, is_over),
        }
        drop((midi, osc_senders));
        self.end();
    }

    /// Fades out, completes the show's files, and prints what is left in the log.
    pub fn end(self) {
        drop(self.live);
        self.notices.try_iter().for_each(tell);
    }
}

/// Another thread's panic is survived, and goes to the log and not over the screen.
fn route_panics(log: Log) {
    thread_local! {
        /// Asking for a thread's name can allocate, which the audio thread must not.
        static IS_MAIN: Cell<bool> = const { Cell::new(false) };
    }
    let default = panic::take_hook();
    IS_MAIN.set(true);
    panic::set_hook(Box::new(move |info| {
        if IS_MAIN.get() {
            bunraku_tui::restore();
            default(info);
        } else {
            log.panicked(info);
        }
    }));
}

fn print_status(live: &Live, notices: &Receiver<Notice>, is_over: impl Fn() -> bool) {
    let mut next_status = Instant::now() + Duration::from_secs(1);
    while !is_over() {
        if let Ok(notice) = notices.recv_timeout(Duration::from_millis(5)) {
            tell(notice);
        }
        if Instant::now() >= next_status {
            next_status = Instant::now() + Duration::from_secs_f64(STATUS_EVERY_SECONDS);
            let audio = live.audio_status();
            let device = audio.output.as_deref().unwrap_or("silent: no sound device");
            let status = status(live.remote(), live.seconds());
            let leader = live
                .leader()
                .map(|(name, peers)| format!("  {name} ({peers})"))
                .unwrap_or_default();
            let dropped = match live.remote().meters().refused() {
                0 => String::new(),
                count => format!("  OSC dropped {count}"),
            };
            say(format!("{status}  xruns {}  {device}{leader}{dropped}", audio.xruns));
            if audio.allocations > 0 {
                warn(format!(
                    "the audio thread has allocated {} times, which is a bug",
                    audio.allocations
                ));
            }
        }
    }
}

pub fn status(remote: &Remote, seconds: f64) -> String {
    let meters = remote.meters();
    let bar = meters.beat() as u64 / u64::from(remote.show().patch.beats_per_bar) + 1;
    let peak = meters.take_peaks().into_iter().fold(0.0, f32::max);
    let (tempo, db, load) = (meters.tempo_bpm(), 20.0 * peak.log10(), 100.0 * meters.load());
    let (minutes, seconds) = (seconds as u64 / 60, seconds as u64 % 60);
    let limit = match meters.take_reduction_db() {
        db @ 0.05.. => format!("  limit {:.1} dB", -db),
        _ => String::new(),
    };
    format!(
        "{minutes}:{seconds:02}  bar {bar:<3} {tempo:.1} BPM  peak {db:>5.1} dB{limit}  load {load:.1}%"
    )
}

#[cfg(test)]
mod tests {
    use bunraku_node::Io;
    use bunraku_node::Kind;
    use bunraku_node::Node;

    use super::*;

    struct Careless;

    impl Node for Careless {
        fn process(&mut self, _: &mut Io) {
            std::hint::black_box(vec![1]);
        }

        fn reset(&mut self) {}
    }

    /// The soak relies on this count, so it must be able to rise.
    #[test]
    fn an_allocation_on_the_audio_thread_is_counted() {
        const KIND: Kind = Kind::new("Careless", |_| Ok(Box::new(Careless)));
        let origin = Origin::Text {
            name: "p".into(),
            text: "Patch(version: 1, nodes: { a: Careless })".into(),
        };
        let audio = AudioOptions { host: Some("none".into()), ..AudioOptions::default() };
        let options = LiveOptions { audio, ..LiveOptions::default() };
        let live = Live::start(&Registry::of(&[&[&KIND]]), origin, &options, vec![], &Log::new().0)
            .unwrap();
        while live.seconds() < 0.1 {
            std::thread::sleep(Duration::from_millis(10));
        }
        assert!(live.audio_status().allocations > 100);
    }
}

//! A live show in this process, with its controllers and servers.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use bunraku_controllers::midi::{MidiClock, MidiHub};
use bunraku_controllers::osc::{OscSenders, OscServer};
use bunraku_controllers::stage::{Page, StageServer};
use bunraku_engine::Registry;
use bunraku_engine::audio::AudioOptions;
use bunraku_engine::live::{Live, LiveOptions, Start};
use bunraku_engine::log::{Log, Notice};
use bunraku_engine::session::{Arg, Origin};
use crossbeam_channel::Receiver;

use crate::cli::RunOptions;
use crate::console::{self, Failure, HANG_UP, tell, warn};
use crate::status::StatusLines;

const PAGE: Page = include!(concat!(env!("OUT_DIR"), "/page.rs"));
const NO_PAGE: &str = "this program was built without the stage page, which needs Node.js; install \
    Node.js 18.18 or later with npm, then build with `make run` or `make install`";

pub struct Performance {
    pub live: Live,
    pub osc: Option<OscServer>,
    pub stage: Option<StageServer>,
    pub log: Log,
    pub notices: Receiver<Notice>,
    midi_clock: MidiClock,
}

impl Performance {
    pub fn start(
        registry: &Registry,
        origin: Origin,
        options: &RunOptions,
        mut start: Start,
        (log, notices): (Log, Receiver<Notice>),
    ) -> Result<Self, Failure> {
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
        // After a crash the sound matters more than a port that another program has taken since.
        let is_restart = start.resume.as_ref().is_some_and(|it| it.crashes.is_some());
        let survive = |cause: String| is_restart.then(|| log.error(&cause)).ok_or(cause);
        let bind = |address| match PAGE {
            [] => Err(NO_PAGE.into()),
            _ => StageServer::bind(address, PAGE, options.avatar.as_deref()),
        };
        let osc = osc.map(OscServer::bind).transpose().or_else(|it| survive(it).map(|()| None))?;
        let mut stage =
            options.stage.map(bind).transpose().or_else(|it| survive(it).map(|()| None))?;
        // A limit on the size of files must end a recording as a full disk does, and not the show.
        #[cfg(unix)]
        console::ignore(signal_hook::consts::SIGXFSZ);
        route_panics(log.clone());
        (start.song, start.bar) = (options.place.song.clone(), options.place.bar.clone());
        start
            .messages
            .extend(options.midi_timing.clone().map(|it| ("/engine/midi_timing", Arg::Text(it))));
        start
            .messages
            .extend(options.count_in.map(|it| ("/engine/count_in", Arg::Number(it.into()))));
        let options = LiveOptions { audio, watch, trace, record, record_audio, link };
        let live = Live::start_with(registry, origin, (&options, start), leaders, &log)?;
        stage.iter_mut().for_each(|it| it.serve(live.remote().clone(), log.clone()));
        Ok(Self { live, midi_clock, osc, stage, log, notices })
    }

    pub fn stage_url(&self) -> Option<String> {
        self.stage.as_ref().map(StageServer::url)
    }

    /// MIDI and OSC come and go for as long as what it gives is kept.
    pub fn connect(&self) -> (MidiHub, OscSenders) {
        let Self { live, midi_clock, osc, log, .. } = self;
        let midi = MidiHub::start(live.remote().clone(), log.clone(), midi_clock.clone());
        let osc_senders = OscSenders::start(live.remote().clone(), log.clone());
        osc.iter().for_each(|it| it.serve(live.remote().clone(), live.files(), log.clone()));
        (midi, osc_senders)
    }

    /// Plays until `seconds` have passed, or the performer or the system ends it.
    pub fn play(self, has_ui: bool, seconds: Option<f64>) {
        let Self { live, notices, .. } = &self;
        // Without the UI a hang-up is left alone, so that nohup works.
        let interrupted = console::interruption(if has_ui { HANG_UP } else { &[] });
        let is_over =
            || interrupted.load(Relaxed) || seconds.is_some_and(|it| live.seconds() >= it);
        let connections = self.connect();
        let ui = || {
            panic::catch_unwind(AssertUnwindSafe(|| {
                bunraku_tui::run(live, &connections.0, notices, self.stage_url(), is_over)
            }))
        };
        if has_ui && !matches!(ui(), Ok(Ok(()))) && !is_over() {
            warn("the terminal UI failed; the show goes on without it, and Ctrl-C ends it");
            print_status(live, notices, is_over);
        } else if !has_ui {
            print_status(live, notices, is_over);
        }
        drop(connections);
        self.end(tell);
    }

    /// Fades out, completes the show's files, and tells what is left in the log.
    pub fn end(self, tell: impl FnMut(Notice)) {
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
    let mut status = StatusLines::default();
    while !is_over() {
        notices
            .recv_timeout(Duration::from_millis(5))
            .into_iter()
            .chain(status.due(live))
            .for_each(tell);
    }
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

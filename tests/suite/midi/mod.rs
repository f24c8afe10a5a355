//! A live show and simulated devices, joined by midir on a real JACK server.

mod binary;
mod controllers;
mod latency;
mod ports;

use std::sync::{Arc, Mutex};
use std::time::Instant;

use bunraku_controllers::midi::{MidiClock, MidiHub};
use bunraku_engine::audio::AudioOptions;
use bunraku_engine::audio::jack_lease::ClosedInTurn;
use bunraku_engine::live::{Live, LiveOptions};
use bunraku_engine::lock;
use bunraku_engine::log::{Log, Notice};
use bunraku_engine::session::Origin;
use crossbeam_channel::Receiver;
use midir::os::unix::{VirtualInput, VirtualOutput};
use midir::{MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};

use crate::dj::facts::messages;
use crate::support::process::eventually;
use crate::support::{Folder, registry};

/// Wired as `bunraku run` wires it.
struct Stage {
    hub: MidiHub,
    live: Live,
    notices: Receiver<Notice>,
    log: String,
    folder: Folder,
}

impl Stage {
    fn new(patch: &str) -> Self {
        let (folder, clock, (log, notices)) = (Folder::new(), MidiClock::new(), Log::new());
        let origin = Origin::File(folder.write("p.ron", patch).path("p.ron"));
        let audio = AudioOptions { host: Some("jack".into()), ..AudioOptions::default() };
        let options = LiveOptions { audio, ..LiveOptions::default() };
        let live = Live::start(&registry(), origin, &options, vec![clock.leader()], &log).unwrap();
        let hub = MidiHub::start(live.remote().clone(), log, clock);
        let mut stage = Self { hub, live, notices, log: String::new(), folder };
        stage.says("playing on JACK");
        stage
    }

    fn read_log(&mut self) -> &str {
        self.log.extend(self.notices.try_iter().map(|notice| notice.text + "\n"));
        &self.log
    }

    /// Waits for a line that has not been waited for before.
    #[track_caller]
    fn says(&mut self, text: &str) {
        eventually(|| {
            let at =
                self.read_log().find(text).ok_or_else(|| format!("no {text:?} in {}", self.log))?;
            self.log.replace_range(at..at + text.len(), "…");
            Ok(())
        });
    }

    fn reload(&mut self, patch: &str) {
        self.folder.write("p.ron", patch);
        self.says("reloaded");
    }

    fn value(&self, address: &str) -> f32 {
        self.live.remote().show().stored(address).unwrap()
    }

    #[track_caller]
    fn reaches(&mut self, address: &str, expected: f32) {
        eventually(|| match self.value(address) {
            value if (value - expected).abs() < 1e-4 => Ok(()),
            value => {
                Err(format!("{address} is {value}, not {expected}, after\n{}", self.read_log()))
            }
        });
    }

    #[track_caller]
    fn comes_to_sound(&self, sounds: bool) {
        eventually(|| {
            let mut latest = [0.0; 512];
            self.live.remote().meters().scope(&mut latest);
            let is_as_told = latest.iter().any(|it| *it != 0.0) == sounds;
            is_as_told.then_some(()).ok_or(format!("sounding is not {sounds}"))
        });
    }
}

type Received = Vec<(Instant, Vec<u8>)>;

/// Dropping it pulls its cable.
struct Device {
    output: ClosedInTurn<MidiOutputConnection>,
    _input: ClosedInTurn<MidiInputConnection<()>>,
    received: Arc<Mutex<Received>>,
}

impl Device {
    fn plug_in(name: &str) -> Self {
        let received = Arc::new(Mutex::new(Vec::new()));
        let store = received.clone();
        let note =
            move |_, bytes: &[u8], _: &mut ()| lock(&store).push((Instant::now(), bytes.into()));
        let output =
            ClosedInTurn::open(|| MidiOutput::new(name).unwrap().create_virtual("out").ok());
        let input = ClosedInTurn::open(|| {
            MidiInput::new(&format!("{name} in")).unwrap().create_virtual("in", note, ()).ok()
        });
        Self { output: output.unwrap(), _input: input.unwrap(), received }
    }

    fn send(&mut self, text: &str) {
        messages(text).iter().for_each(|bytes| self.output.client().send(bytes).unwrap());
    }

    fn received(&self) -> Received {
        lock(&self.received).clone()
    }

    /// Waits until this is the last message with its first two bytes, and tells when it came.
    #[track_caller]
    fn shows(&self, text: &str) -> Instant {
        let expected = messages(text).remove(0);
        let same = |bytes: &[u8]| bytes.iter().take(2).eq(expected.iter().take(2));
        eventually(|| match self.received().into_iter().rfind(|it| same(&it.1)) {
            Some((at, bytes)) if bytes == expected => Ok(at),
            other => Err(format!("{other:02X?}, not {text}")),
        })
    }
}

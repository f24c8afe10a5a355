//! Devices that vanish, hang, spin or change their buffers, on request.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_node::*;

use super::playback::Playback;
use super::shared::StreamContext;
use super::*;
use crate::Registry;
use crate::log::Notice;
use crate::session::{Loaded, Origin, Session, SessionOptions};

/// Plays the frames that it has rendered as a slow ramp, so that its state can be heard.
struct Counter(u32);

const FULL_SCALE_FRAMES: f32 = (1 << 24) as f32;

const COUNTER: Kind = Kind::new("Counter", |_| Ok(Box::new(Counter(0))));

impl Node for Counter {
    fn process(&mut self, io: &mut Io) {
        for sample in io.device_output(0).iter_mut() {
            self.0 += 1;
            *sample = self.0 as f32 / FULL_SCALE_FRAMES;
        }
        io.device_output(1).fill(0.5);
    }

    fn reset(&mut self) {
        self.0 = 0;
    }
}

fn start() -> (Session, Engine, Log, Receiver<Notice>) {
    let origin =
        Origin::Text { name: "p".into(), text: "(version: 1, nodes: { c: Counter() })".into() };
    let loaded = Loaded::new(&Registry::of(&[&[&COUNTER]]), &origin, 48_000, None).unwrap();
    let (log, notices) = Log::new();
    let (session, engine) =
        Session::start(loaded, &SessionOptions::default(), log.clone()).unwrap();
    (session, engine, log, notices)
}

#[derive(Clone, Copy, PartialEq)]
enum Behaviour {
    Sound,
    /// Reports an error and cannot be opened.
    Unplugged,
    /// Stops calling back with no error, and never finishes closing.
    Frozen,
    /// Reports an error, and then calls back without ever waiting.
    Spinning,
    /// Calls back five times a second, until it is closed.
    Crawling,
}

#[derive(Default)]
struct World {
    cards: Mutex<HashMap<&'static str, Behaviour>>,
    /// What the latest stream has played.
    heard: Mutex<Vec<[f32; 2]>>,
    attempts: AtomicUsize,
    open_streams: AtomicUsize,
}

struct Closer(Arc<AtomicBool>, Arc<World>, &'static str);

impl Drop for Closer {
    fn drop(&mut self) {
        while lock(&self.1.cards)[self.2] == Behaviour::Frozen {
            sleep(Duration::from_millis(10));
        }
        self.0.store(true, Relaxed);
        self.1.open_streams.fetch_sub(1, Relaxed);
    }
}

impl Stream for Closer {
    fn widen(&mut self, _: usize) -> Option<usize> {
        None
    }
}

impl Backend for Arc<World> {
    fn open(
        &mut self,
        _: Direction,
        wanted: Wanted,
        format: Format,
        context: &StreamContext,
    ) -> Result<Opened, String> {
        self.attempts.fetch_add(1, Relaxed);
        let fits = |name: &&str| {
            let is_wanted = !matches!(wanted, Wanted::Exactly(device) if device.id != *name);
            is_wanted && lock(&self.cards).get(name) == Some(&Behaviour::Sound)
        };
        // The laptop would be the system's choice, once it is there.
        let name = ["laptop", "interface"].into_iter().find(fits).ok_or("no device")?;
        let (world, closed, health) =
            (self.clone(), Arc::new(AtomicBool::new(false)), context.health.clone());
        let stream = Box::new(Closer(closed.clone(), self.clone(), name));
        let mut playback = Playback::new(context.clone(), format);
        self.open_streams.fetch_add(1, Relaxed);
        lock(&self.heard).clear();
        std::thread::spawn(move || {
            while !closed.load(Relaxed) {
                let behaviour = lock(&world.cards)[name];
                if matches!(behaviour, Behaviour::Unplugged | Behaviour::Spinning) {
                    let _ = health.failure.set("unplugged".into());
                }
                if matches!(behaviour, Behaviour::Sound | Behaviour::Spinning | Behaviour::Crawling)
                {
                    let mut out = [[0.0; 2]; 240];
                    playback.write(out.as_flattened_mut(), Duration::ZERO);
                    lock(&world.heard).extend(out.iter().filter(|frame| frame[1] != 0.0));
                }
                match behaviour {
                    Behaviour::Spinning => {}
                    Behaviour::Crawling => sleep(Duration::from_millis(200)),
                    _ => sleep(Duration::from_millis(5)),
                }
            }
        });
        let device = Device { host: "test", id: name.into(), name: name.into() };
        Ok(Opened { stream, lease: None, device, format })
    }
}

struct Stage {
    world: Arc<World>,
    audio: Audio,
    session: Session,
    notices: Receiver<Notice>,
}

impl Stage {
    fn new() -> Self {
        let (session, engine, log, notices) = start();
        let world = Arc::new(World::default());
        lock(&world.cards).insert("interface", Behaviour::Sound);
        let audio = Audio::start_on(
            Box::new(world.clone()),
            Default::default(),
            engine,
            session.remote().clone(),
            log,
        );
        let stage = Self { world, audio, session, notices };
        stage.plays_on("interface");
        stage
    }

    fn set(&self, card: &'static str, behaviour: Behaviour) {
        lock(&self.world.cards).insert(card, behaviour);
    }

    #[track_caller]
    fn wait(&self, until: impl Fn() -> bool) {
        let deadline = Instant::now() + Duration::from_secs(30);
        while !until() {
            assert!(Instant::now() < deadline, "{:?}", self.notices.try_iter().collect::<Vec<_>>());
            sleep(Duration::from_millis(2));
        }
    }

    #[track_caller]
    fn plays_on(&self, card: &str) {
        self.wait(|| self.audio.status().output.is_some_and(|it| it.starts_with(card)));
        self.wait(|| lock(&self.world.heard).len() > 2000);
    }

    fn frame(&self) -> u64 {
        self.session.remote().meters().frame()
    }
}

#[test]
fn a_device_that_slows_to_a_crawl_is_opened_anew() {
    let stage = Stage::new();
    stage.set("interface", Behaviour::Crawling);
    stage.wait(|| stage.notices.try_iter().any(|it| it.text.contains("slowed to a crawl")));
    stage.wait(|| stage.world.open_streams.load(Relaxed) == 0);
    stage.set("interface", Behaviour::Sound);
    stage.plays_on("interface");
}

/// A worn USB port drops the card. Retrying must need no hand, pin no core and lose no state.
#[test]
fn a_lost_device_is_retried_calmly_while_time_goes_on_and_fades_back_in() {
    let stage = Stage::new();
    let (lost_at, lost_frame) = (Instant::now(), stage.frame());
    stage.set("interface", Behaviour::Unplugged);
    stage.wait(|| stage.audio.status().output.is_none());
    stage.wait(|| stage.frame() > lost_frame + 3 * 48_000);
    let (attempts, seconds) = (stage.world.attempts.load(Relaxed), lost_at.elapsed().as_secs_f64());
    assert!(
        seconds > 2.9 && attempts > 2 && (attempts as f64) < 12.0 * seconds,
        "{attempts} in {seconds}"
    );

    stage.set("interface", Behaviour::Sound);
    stage.plays_on("interface");
    let heard = lock(&stage.world.heard).clone();
    assert!(
        heard[0][1] < 0.002
            && heard.windows(2).all(|it| (0.0..0.002).contains(&(it[1][1] - it[0][1])))
    );
    assert!(
        (heard[1000][0] * FULL_SCALE_FRAMES) as u64 > lost_frame + 3 * 48_000,
        "the node kept its state"
    );
    assert_eq!(stage.notices.try_iter().count(), 3, "playing, lost, playing");
}

#[test]
fn the_same_device_is_preferred_and_another_only_stands_in() {
    let stage = Stage::new();
    stage.set("laptop", Behaviour::Sound);
    let lost_at = Instant::now();
    stage.set("interface", Behaviour::Unplugged);
    stage.plays_on("laptop");
    assert!(lost_at.elapsed() > Duration::from_secs(2));
    stage.set("interface", Behaviour::Sound);
    stage.plays_on("interface");
    stage.wait(|| stage.world.open_streams.load(Relaxed) == 1);
}

/// On macOS a lost device may report nothing: its callbacks just stop.
#[test]
fn a_stream_that_goes_quiet_and_never_closes_cannot_keep_the_engine() {
    let stage = Stage::new();
    stage.set("laptop", Behaviour::Sound);
    stage.set("interface", Behaviour::Frozen);
    stage.plays_on("laptop");
    assert!(
        stage.notices.try_iter().any(|it| it.text.contains("lost interface: it stopped answering"))
    );
    assert_eq!(stage.world.open_streams.load(Relaxed), 2);
    stage.set("interface", Behaviour::Unplugged);
}

/// After a USB loss ALSA can call back without blocking, until the kernel kills the program.
#[test]
fn a_dead_stream_that_spins_gets_no_more_sound_and_is_closed() {
    let started = Instant::now();
    let stage = Stage::new();
    stage.set("interface", Behaviour::Spinning);
    stage.wait(|| stage.world.open_streams.load(Relaxed) == 0);
    assert!((stage.frame() as f64) < 48_000.0 * started.elapsed().as_secs_f64() + 480.0);
}

fn playback(format: Format) -> (Playback, Session) {
    let (session, engine, ..) = start();
    let context = StreamContext {
        shared: Arc::new(SharedEngine::new(engine, Default::default(), None)),
        id: 1,
        health: Arc::default(),
    };
    context.shared.turn.store(1, Relaxed);
    (Playback::new(context, format), session)
}

/// WASAPI and ALSA vary the length from call to call, and JACK's can be changed while it runs.
#[test]
fn any_callback_length_gives_the_same_samples_at_any_rate() {
    for rate_hz in [48_000, 44_100, 96_000] {
        let [whole, cut] = [&[12_000][..], &[1056, 480, 1, 63, 0, 8192, 32, 2176]].map(|lengths| {
            let (mut playback, _session) = playback(Format { rate_hz, channels: 2 });
            let chunks = lengths.iter().map(|&frames| {
                let mut out = vec![0f32; 2 * frames];
                playback.write(&mut out, Duration::ZERO);
                out
            });
            chunks.collect::<Vec<_>>().concat()
        });
        assert!(whole == cut);
        let engine_frames = (whole[2 * 11_000] - whole[2 * 1000]) * FULL_SCALE_FRAMES;
        assert!(
            (engine_frames - 10_000.0 * 48_000.0 / rate_hz as f32).abs() < 1.0,
            "{engine_frames}"
        );
    }
}

#[test]
fn samples_take_the_devices_format_and_channels() {
    let (mut signed, mut unsigned) = ([0i16; 4], [0u8; 1]);
    playback(Format { rate_hz: 48_000, channels: 4 }).0.write(&mut signed, Duration::ZERO);
    playback(Format { rate_hz: 48_000, channels: 1 }).0.write(&mut unsigned, Duration::ZERO);
    assert_eq!((signed, unsigned), ([0, 16_384, 0, 0], [128 + 32]));
}

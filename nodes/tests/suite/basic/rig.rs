//! Small patches, a node that notes down what reaches it, and measurements.

use std::cell::RefCell;
use std::f64::consts::TAU;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_node::{EventKind, Io, Kind, Node, Port};
use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex;

pub use super::levels::{peak, rms};

pub const RATE: u32 = 48_000;
pub const SECOND: usize = RATE as usize;
/// At the default tempo.
pub const BEAT: usize = SECOND / 2;

thread_local! {
    static EVENTS: RefCell<Vec<(usize, EventKind)>> = const { RefCell::new(Vec::new()) };
    static VALUES: RefCell<Vec<f32>> = const { RefCell::new(Vec::new()) };
}

const PROBE: Kind = Kind::new("Probe", |_| Ok(Box::new(Probe)))
    .help("Notes down its inputs.")
    .inputs(&[Port::events("notes", "Events."), Port::control("value", "Values.")]);

struct Probe;

impl Node for Probe {
    fn process(&mut self, io: &mut Io) {
        let start = io.clock().frame as usize;
        let events = io.events(0).iter().map(|it| (start + usize::from(it.offset), it.kind));
        EVENTS.with_borrow_mut(|all| all.extend(events));
        VALUES.with_borrow_mut(|all| all.extend(io.mono(1).iter()));
    }

    fn reset(&mut self) {}
}

pub fn registry() -> Registry {
    Registry::of(&[&bunraku_nodes::KINDS.concat(), &[&PROBE]])
}

/// `node` is called `it`. `mic`, `out` and `probe` are there to wire to, with any `others`.
pub fn patch(node: &str, others: &str, wires: &[&str]) -> String {
    let fixtures = r#""mic": AudioIn(), "out": Output(), "probe": Probe()"#;
    format!(r#"Patch(version: 1, nodes: {{"it": {node}, {fixtures}, {others}}}, wires: {wires:?})"#)
}

pub fn show(node: &str, others: &str, wires: &[&str]) -> Offline {
    EVENTS.take();
    VALUES.take();
    Offline::from_text(&registry(), &patch(node, others, wires), RATE)
}

pub fn source(node: &str) -> Offline {
    show(node, "", &["it -> out"])
}

pub fn probed(node: &str) -> Offline {
    show(node, "", &["it -> probe"])
}

pub fn effect(node: &str, input: &[f32]) -> Offline {
    let mut show = show(node, "", &["mic -> it -> out"]);
    show.set_input(vec![input.to_vec()]);
    show
}

pub fn left(show: &mut Offline, frames: usize) -> Vec<f32> {
    show.render(frames).iter().map(|frame| frame[0]).collect()
}

pub fn values(show: &mut Offline, frames: usize) -> Vec<f32> {
    show.render(frames);
    VALUES.take()
}

pub fn events(show: &mut Offline, frames: usize) -> Vec<(usize, EventKind)> {
    show.render(frames);
    EVENTS.take()
}

/// Frames and keys, negative for a release.
pub fn keys(show: &mut Offline, frames: usize) -> Vec<(usize, i32)> {
    let key = |(frame, kind)| match kind {
        EventKind::NoteOn { note, .. } => Some((frame, i32::from(note.key))),
        EventKind::NoteOff { note } => Some((frame, -i32::from(note.key))),
        _ => None,
    };
    events(show, frames).into_iter().filter_map(key).collect()
}

/// Sends `messages` in a scrambled order, then `last`, and checks that each note ends once.
pub fn assert_no_note_is_left_on(show: &mut Offline, messages: &[&str], last: &str) {
    let (mut dice, mut all) = (crate::random::Random(1), Vec::new());
    for _ in 0..2000 {
        show.send(messages[dice.below(messages.len())]);
        all.extend(keys(show, dice.below(3000)));
    }
    show.send(last);
    all.extend(keys(show, 256));
    let mut sounding = [0; 128];
    all.iter().for_each(|&(_, key)| sounding[key.unsigned_abs() as usize] += key.signum());
    assert!(all.len() > 100);
    assert_eq!(sounding, [0; 128]);
}

pub fn tone(hz: f64, level: f64, frames: usize) -> Vec<f32> {
    (0..frames).map(|at| (level * (TAU * hz * at as f64 / f64::from(RATE)).sin()) as f32).collect()
}

pub fn worst_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).fold(0.0, |worst, (a, b)| worst.max((a - b).abs()))
}

/// The largest second difference: small for a low tone, and large at a click.
pub fn roughness(sound: &[f32]) -> f32 {
    sound.windows(3).fold(0.0, |worst, it| worst.max((it[0] - 2.0 * it[1] + it[2]).abs()))
}

/// The power from `hz` to an octave above it, in dB.
pub fn octave_db(sound: &[f32], hz: f64) -> f64 {
    let mut bins: Vec<_> = sound.iter().map(|&it| Complex::from(f64::from(it))).collect();
    FftPlannerScalar::new().plan_fft_forward(bins.len()).process(&mut bins);
    let first = (hz * bins.len() as f64 / f64::from(RATE)) as usize;
    10.0 * bins[first..2 * first].iter().map(Complex::norm_sqr).sum::<f64>().log10()
}

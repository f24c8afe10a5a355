//! What stands between a misbehaving node and the audience.

use bunraku_engine::offline::Offline;
use bunraku_node::*;

use crate::support::measure::{amplitude, peak};
use crate::support::{Listen, RATE, engine, patch, registry_with};

/// Passes its input until it is told to fail; a reset cures it unless `incurable`.
struct Faulty {
    seen: f32,
    is_broken: bool,
}

const FAULTY: Kind = Kind::new("Faulty", |_| Ok(Box::new(Faulty { seen: 0.0, is_broken: false })))
    .inputs(&[Port::mono("in", "")])
    .outputs(&[Port::mono("out", "")])
    .params(&[
        Param::choice("fail", &["Never", "Nan", "Infinity", "Crash"], ""),
        Param::toggle("incurable", false, ""),
    ]);

impl Node for Faulty {
    fn process(&mut self, io: &mut Io) {
        let fail = io.value(0);
        self.is_broken |= std::mem::replace(&mut self.seen, fail) != fail || io.is_on(1);
        *io.mono_out(0) = *io.mono(0);
        match fail as u8 {
            1 if self.is_broken => io.mono_out(0)[17] = f32::NAN,
            2 if self.is_broken => io.mono_out(0)[17] = f32::NEG_INFINITY,
            3 if self.is_broken => std::panic::resume_unwind(Box::new(())),
            _ => {}
        }
    }

    fn reset(&mut self) {
        self.is_broken = false;
    }
}

/// A 300 Hz tone through the faulty node and a 500 Hz tone beside it share one filter.
fn with_faulty_node() -> Offline {
    let nodes = "a: Sine(hz: 300), culprit: Faulty(), b: Sine(hz: 500), shared: Filter(hz: 9000)";
    let text = patch(nodes, "a -> culprit -> shared -> out; b -> shared");
    Offline::from_text(&registry_with(&[&FAULTY]), &text, RATE as u32)
}

fn left(engine: &mut Offline, frames: usize) -> Vec<f32> {
    engine.render(frames).iter().map(|frame| frame[0]).collect()
}

/// NaN that reached the device could silence it, or come out as a blast.
#[test]
fn a_node_that_fails_is_silenced_reset_and_named() {
    for (failure, told) in
        [("Nan", "made NaN"), ("Infinity", "made NaN or infinity"), ("Crash", "crashed")]
    {
        let mut engine = with_faulty_node();
        engine.play(&format!("0.1 /culprit/fail {failure}"));
        // Unwinding allocates, which is the lesser evil.
        let heard = if failure == "Crash" { left(&mut engine, RATE) } else { engine.hear(1.0) };
        assert!(peak(&heard) < 0.5);
        assert_eq!(engine.session().faults(), 1);
        let log = engine.log();
        assert!(log.starts_with("\"culprit\" (Faulty) ") && log.contains(told), "{log}");
        for hz in [300.0, 500.0] {
            assert!((amplitude(&heard[9600..], 48e3, hz) - 0.2).abs() < 0.002);
        }
    }
}

#[test]
fn a_node_that_keeps_failing_rests_and_the_rest_plays_on() {
    let mut engine = with_faulty_node();
    engine.play("0 /culprit/fail Nan\n0 /culprit/incurable true");
    let heard = engine.hear(5.0);
    assert!(amplitude(&heard, 48e3, 300.0) < 1e-6 && amplitude(&heard, 48e3, 500.0) > 0.199);
    assert!((2..30).contains(&engine.session().faults()));
    assert_eq!(engine.log().lines().count(), 1);
    engine.send("/culprit/incurable false");
    assert!(amplitude(&engine.hear(1.0)[RATE / 2..], 48e3, 300.0) > 0.199);
}

/// Holds a note and sets its target to 700. From `fail` on it sets it wrongly and crashes, until it is reset.
#[derive(Default)]
struct Steerer {
    has_failed: bool,
    is_broken: bool,
}

const STEERER: Kind = Kind::new("Steerer", |_| Ok(Box::new(Steerer::default())))
    .outputs(&[Port::events("notes", "")])
    .params(&[Param::toggle("fail", false, ""), Param::toggle("incurable", false, "")])
    .settings(&[Setting::targets("to", "")]);

impl Node for Steerer {
    fn process(&mut self, io: &mut Io) {
        if io.clock().frame == 0 {
            io.send(0, Event::new(0, EventKind::NoteOn { note: Note::new(0, 69), velocity: 1.0 }));
        }
        let fails = io.is_on(0) && !std::mem::replace(&mut self.has_failed, true);
        self.is_broken |= fails || io.is_on(1);
        io.peers().targets().unwrap()[0] = if self.is_broken { 100.0 } else { 700.0 };
        if self.is_broken {
            std::panic::resume_unwind(Box::new(()));
        }
    }

    fn reset(&mut self) {
        self.is_broken = false;
    }
}

#[test]
fn a_node_that_crashes_as_it_steers_is_reset_ends_its_notes_and_rests_if_it_must() {
    let nodes = "it: Steerer(to: [\"tone.hz\"]), tone: Sine(), organ: Fm(index: 0, release: 0.01)";
    let text = patch(nodes, "it -> organ -> out; tone -> out");
    let registry = registry_with(&[&STEERER]);
    let mut engine = Offline::from_text(&registry, &text, RATE as u32);
    assert!(amplitude(&left(&mut engine, RATE), 48e3, 440.0) > 0.1);
    engine.play("0 /it/fail true\n0.1 /tone/hz 300");
    let heard = left(&mut engine, RATE).split_off(RATE / 2);
    assert!(amplitude(&heard, 48e3, 440.0) < 1e-4 && amplitude(&heard, 48e3, 700.0) > 0.199);
    assert_eq!(engine.session().faults(), 1);
    engine.send("/it/incurable true");
    left(&mut engine, 2 * RATE);
    assert!((3..12).contains(&engine.session().faults()));
}

#[test]
fn an_overflow_in_a_chain_of_gains_is_traced_back() {
    let gains: String = (1..=40).map(|node| format!("g{node}: Gain(gain: 1000),")).collect();
    let chain: String = (1..=40).map(|node| format!("g{node} -> ")).collect();
    let mut engine =
        engine(&(gains + "tone: Sine(), room: Reverb()"), &format!("tone -> {chain} room -> out"));
    assert_eq!(peak(&engine.hear(0.9)), 0.0);
    let log = engine.log();
    // 0.2 × 1000⁶ is the first to pass 10¹⁵.
    assert!(log.contains("\"g6\" (Gain) made NaN or infinity") && !log.contains("room"), "{log}");
}

#[test]
fn runaway_feedback_is_reset() {
    let nodes = "tone: Sine(hz: 100), loud: Gain(gain: 4), back: Delay(seconds: 0.01)";
    let mut engine = engine(nodes, "tone -> loud -> back -> loud -> out");
    assert!(peak(&engine.hear(2.0)) < 1.0);
    assert!(engine.log().contains("ran away; it was silenced and reset"));
}

#[test]
fn outputs_together_never_pass_full_scale() {
    let nodes = "hiss: Noise(gain: 1000), second: Output(gain: 1000)";
    let level = peak(&engine(nodes, "hiss -> out; hiss -> second").frames(RATE, 2));
    assert!((0.99..1.0).contains(&level));
}

#[test]
fn output_adds_no_latency_and_leaves_quiet_signals_untouched() {
    let edge = 10f32.powf(-3.0 / 20.0);
    let mut input: Vec<f32> = (0..9600).map(|frame| edge * (frame as f32 * 0.37).sin()).collect();
    (input[0], input[100], input[5000]) = (edge, -edge, 30.0);
    let mut engine = engine("mic: AudioIn()", "mic -> out");
    engine.set_input(vec![input.clone()]);
    let heard = engine.hear(0.2);
    assert!(heard[..5000] == input[..5000] && heard[5001..] == input[5001..]);
    assert!((0.99..1.0).contains(&heard[5000]));
}

/// A tail that lingers in denormal numbers can overload the CPU a minute later.
#[test]
fn long_tails_reach_exact_zero_even_round_a_loop() {
    let tails = [
        ("it: Reverb(t60: 20)", "bell -> it -> out"),
        ("it: Delay(seconds: 0.05, feedback: 0.9, damping: 0.5)", "bell -> it -> out"),
        ("it: Delay(seconds: 0.05), less: Gain(gain: 0.9)", "bell -> it -> less -> it -> out"),
    ];
    for (nodes, wires) in tails {
        let mut engine = engine(&format!("bell: Modal(model: \"wood\"), {nodes}"), wires);
        engine.send("/bell/notes");
        assert!(peak(&engine.hear(1.0)) > 0.01);
        let ended = (0..200).any(|_| {
            let second = engine.hear(1.0);
            assert!(!second.iter().any(|sample| sample.is_subnormal()), "{nodes}");
            peak(&second) == 0.0
        });
        assert!(ended, "{nodes}");
    }
}

#[test]
fn a_panic_overtakes_a_flood_and_only_what_was_sent_after_it_plays() {
    for is_bundled in [false, true] {
        let mut engine =
            engine("organ: Fm(attack: 0, index: 0), tone: Sine(gain: 0)", "organ -> out");
        engine.hear(0.1);
        let remote = engine.session().remote().clone();
        let note =
            |key: f64| ("/organ/notes".to_string(), vec![Arg::Number(key), Arg::Number(1.0)]);
        for _ in 0..100 {
            assert!(remote.send_together(None, &vec![note(57.0); 300]).is_empty());
        }
        remote.send("/tone/hz", &[Arg::Number(99.0)]).unwrap();
        match is_bundled {
            true => {
                assert!(remote.send_together(None, &[("/engine/panic".into(), vec![])]).is_empty())
            }
            false => remote.send("/engine/panic", &[]).unwrap(),
        }
        remote.send("/organ/notes", &note(81.0).1).unwrap();
        engine.frames(BLOCK, 2);
        assert_eq!((remote.meters().panics(), peak(&engine.frames(BLOCK, 2))), (1, 0.0));
        let heard = &engine.hear(1.0)[RATE / 2..];
        assert!(amplitude(heard, 48e3, 220.0) < 1e-4 && amplitude(heard, 48e3, 880.0) > 0.1);
        assert_eq!((remote.meters().panics(), remote.show().stored("/tone/hz")), (1, Some(99.0)));
    }
}

/// Crashes at every call off the audio thread.
struct Clumsy;

fn crash() -> ! {
    std::panic::resume_unwind(Box::new(()))
}

impl Worker for Clumsy {
    fn work(&mut self, _: &mut WorkerContext) {
        crash()
    }

    fn receive(&mut self, _: Input, _: &mut WorkerContext) -> Result<bool, String> {
        crash()
    }
}

#[test]
fn a_crash_off_the_audio_thread_leaves_the_way_to_it_open() {
    const CLUMSY: Kind = Kind::new("Clumsy", |build| {
        build.add_worker(Clumsy, Some(std::time::Duration::ZERO));
        Ok(Box::new(Faulty { seen: 0.0, is_broken: false }))
    })
    .inputs(FAULTY.inputs)
    .outputs(FAULTY.outputs)
    .params(FAULTY.params)
    .settings(&[Setting::tree("bind", "", "")]);
    let text = patch("it: Clumsy(), tone: Sine(gain: 0)", "tone -> out");
    let mut engine = Offline::from_text(&registry_with(&[&CLUMSY]), &text, RATE as u32);
    engine.reload(&text);
    let remote = engine.session().remote().clone();
    assert_eq!(remote.send_together(None, &[("/it/button".into(), vec![])]), ["the node crashed"]);
    remote.midi(Some("keys"), [0x90, 60, 100]);
    engine.send("/tone/gain 0.5");
    assert!(peak(&engine.hear(0.1)) > 0.49);
    engine.reload(&patch("", ""));
}

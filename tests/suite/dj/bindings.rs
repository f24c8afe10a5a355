use super::*;

#[test]
fn a_knob_sweeps_its_parameters_own_range_or_the_one_it_is_given() {
    let mut dj = DjPatch::new(
        r#""crossfader": [
            "filter.hz",
            "lfo.shape",
            (to: "tone.hz", range: [100, 400]),
            (to: "tone.gain", range: [0, 1], curve: EqualPower, invert: true),
            (to: "pan.pan", range: [1, 0], curve: EaseIn),
        ]"#,
    );
    let hz = registry().get("Filter").unwrap().params.iter().find(|it| it.name == "hz").unwrap();
    dj.send("/dj/crossfader 0.5").has("/filter/hz", hz.knob_value(0.5)).has("/tone/hz", 200.0);
    dj.has("/tone/gain", 0.5_f32.sqrt()).has("/pan/pan", 0.75);
    dj.send("/dj/crossfader 9").has("/lfo/shape", 5.0).has("/tone/gain", 0.0);
}

#[test]
fn a_button_holds_toggles_sets_or_steps() {
    let mut dj = DjPatch::new(
        r#""deck1.pad1": "pan.pan", "deck1.pad2": (to: "tone.hz", range: [220, 880], toggle: true),
        "deck1.pad3": (to: "lfo.shape", value: Square), "deck1.pad4": "lfo.shape",
        "deck1.pad5": (to: "tune.transpose", step: -12),
        "deck1.pad6": (to: "tune.playing", toggle: false, invert: true)"#,
    );
    dj.ddj("97 00 7F").has("/pan/pan", 1.0).ddj("87 00 40").has("/pan/pan", -1.0);
    dj.send("/tone/hz 230").send("/dj/deck1.pad2").has("/tone/hz", 880.0);
    dj.send("/dj/deck1.pad2").has("/tone/hz", 220.0);
    dj.send("/dj/deck1.pad3").has("/lfo/shape", 3.0);
    for shape in [4.0, 5.0, 0.0] {
        dj.send("/dj/deck1.pad4").has("/lfo/shape", shape);
    }
    dj.send("/dj/deck1.pad5").has("/tune/transpose", -12.0);
    dj.send("/dj/deck1.pad6 1").has("/tune/playing", 0.0);
    dj.send("/dj/deck1.pad6 0").has("/tune/playing", 1.0);
}

#[test]
fn small_turns_add_up_on_a_stepped_parameter_and_stop_at_its_end() {
    let mut dj =
        DjPatch::new(r#""deck1.jog": (to: "tune.transpose", step: 12), "browse": "pan.pan""#);
    dj.ddj(&["B0 22 41"; 120].join(",")).has("/tune/transpose", 2.0);
    dj.ddj("B6 40 05").has("/pan/pan", 0.1).ddj("B6 40 3F, B6 40 7F").has("/pan/pan", 0.98);
}

#[test]
fn controls_reach_scenes_tap_nudge_and_panic() {
    let mut dj = DjPatch::new(
        r#""deck1.pad1": (scene: "right"), "browse": "engine.scene", "deck1.sync": "engine.tap",
        "deck1.jog": (to: "engine.nudge", step: 0.1), "deck1.cue": "engine.panic""#,
    );
    dj.ddj("97 00 7F").has("/pan/pan", 1.0).ddj("B6 40 01").has("/pan/pan", -1.0);
    dj.send("/dj/deck1.jog -1").engine.hear(1.0);
    let meters = dj.remote.meters();
    assert!((meters.beat() - (2.0 * meters.frame() as f64 / RATE as f64 - 0.1)).abs() < 1e-4);
    dj.engine.play("0 /dj/deck1.sync\n0.4 /dj/deck1.sync");
    dj.engine.hear(0.5);
    assert!(dj.has("/engine/tempo", 150.0).send("/organ/notes 60 1").sounds());
    assert!(!dj.ddj("90 0C 7F").sounds());
}

#[test]
fn a_faulty_binding_is_told_with_its_place() {
    for (bind, cause) in [
        (r#"^"deck1.filtre": "pan.pan""#, "did you mean \"deck1.filter\""),
        (r#"^"cc 17 1": "pan.pan""#, "a channel from 1 to 16"),
        (r#""browse": ^"pan.pn""#, "did you mean \"pan\""),
        (r#""crossfader": ^"engine.tap""#, "engine.tap needs a button, not a knob"),
        (r#""deck1.pad1": ^"keys""#, "raw MIDI cannot be bound"),
        (r#""deck1.pad1": (scene: ^"middle")"#, "no scene \"middle\""),
        (r#""deck1.pad1": (to: "organ", key: ^128)"#, "from 0 to 127"),
        (r#""crossfader": (to: "pan.pan", toggle: ^true)"#, "toggle has no effect"),
        (r#""crossfader": (to: "pan.pan", range: [0, ^2])"#, "from -1 to 1"),
        (r#""crossfader": (to: "pan.pan", range: ^[1, 1])"#, "must differ"),
        (r#""crossfader": (to: ^"pan.pan", curve: Exponential)"#, "does not reach 0"),
        (r#""crossfader": ^(invert: true)"#, "needs a target"),
        (r#""browse": "pan.pan", ^"Browse": "lfo.hz""#, "bound already"),
    ] {
        let marked = binding(bind);
        let origin = Origin::Text { name: "p".into(), text: marked.replace('^', "") };
        let problems = Loaded::new(&registry(), &origin, 48_000, None).err().unwrap().problems;
        let (told, place) =
            (problems[0].to_string(), format!("p:1:{}:", marked.find('^').unwrap() + 1));
        assert!(
            problems.len() == 1 && told.starts_with(&place) && told.contains(cause),
            "{problems:?}"
        );
    }
}

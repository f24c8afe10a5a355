//! `Mapping` and `Canvas`.

use bunraku_engine::offline::Offline;
use bunraku_engine::session::Origin;

use crate::support::measure::{amplitude, cents, click, peak, pitch};
use crate::support::random::Random;
use crate::support::{Folder, Listen, RATE, engine, patch, ran, watching};

const LEARNER: &str =
    r#"m: Mapping(to: ["tone.hz", "tone.gain", "wave.shape"]), tone: Sine(), wave: Lfo()"#;
/// Two controls, and the three targets.
const EXAMPLES: [[f32; 5]; 3] =
    [[0.0, 0.0, 200.0, 0.1, 0.0], [10.0, 0.0, 1800.0, 0.3, 3.0], [5.0, 1.0, 400.0, 0.05, 2.0]];

fn teaching([x1, x2, hz, gain, shape]: [f32; 5]) -> String {
    format!(
        "0 /m/x1 {x1}\n0 /m/x2 {x2}\n0.1 /tone/hz {hz}\n0.1 /tone/gain {gain}\n0.1 /wave/shape {shape}\n0.2 /m/add"
    )
}

fn sound_at(engine: &mut Offline, x1: f32, x2: f32) -> [f32; 3] {
    engine.play(&format!("0 /m/x1 {x1}\n0 /m/x2 {x2}"));
    engine.hear(0.1);
    ["/tone/hz", "/tone/gain", "/wave/shape"]
        .map(|it| engine.session().remote().show().stored(it).unwrap())
}

#[track_caller]
fn knows(engine: &mut Offline, examples: &[[f32; 5]]) {
    for &[x1, x2, hz, gain, shape] in examples {
        let found = sound_at(engine, x1, x2);
        assert!(
            cents(found[0].into(), hz.into()).abs() < 2.0
                && (found[1] - gain).abs() < 1e-3
                && found[2] == shape,
            "{found:?}"
        );
    }
}

#[test]
fn it_learns_on_stage_with_no_click_and_goes_smoothly_between_its_examples() {
    let mut engine = engine(LEARNER, "tone -> out");
    for example in EXAMPLES {
        engine.play(&teaching(example));
        let heard = engine.hear(1.0);
        // The new network comes in here, and the sound must stay as it was set.
        let late = &heard[RATE / 4..];
        let (hz, gain) = (f64::from(example[2]), f64::from(example[3]));
        assert!((amplitude(late, 48e3, hz) / gain - 1.0).abs() < 1e-3);
        assert!(
            f64::from(click(late))
                < 1.05 * gain * (std::f64::consts::TAU * hz / 48e3).powi(3) + 1e-6
        );
    }
    assert!(engine.log().ends_with("m: learned 3 examples\n"));
    knows(&mut engine, &EXAMPLES);
    let sweep = Vec::from_iter((0..=10).map(|it| sound_at(&mut engine, it as f32, 0.0)[0]));
    assert!(sweep.windows(2).all(|it| it[0] <= it[1] && it[1] < 1.6 * it[0]), "{sweep:?}");
    // Half way by ratio, as a pitch is heard, is 600 Hz.
    assert!((450.0..800.0).contains(&sweep[5]), "{sweep:?}");

    engine.play("0 /m/active false\n0 /tone/hz 333");
    assert_eq!(sound_at(&mut engine, 3.0, 0.0)[0], 333.0);
}

#[test]
fn a_contradiction_is_refused_and_an_example_can_be_taken_back() {
    let mut engine = engine(LEARNER, "");
    let mut after = |messages: &str| {
        engine.play(messages);
        engine.hear(0.8);
        engine.log()
    };
    assert_eq!(after("0 /m/undo"), "m: there is no example to take away; nothing has changed\n");
    EXAMPLES.into_iter().for_each(|it| drop(after(&teaching(it))));
    let refusal = "m: example 4 contradicts example 2: they have the same controls, and different sounds; nothing has changed\n";
    assert_eq!(after(&teaching([9.99, 0.0, 500.0, 0.3, 3.0])), refusal);
    assert_eq!(after("0 /m/undo"), "m: learned 2 examples\n");
    knows(&mut engine, &EXAMPLES[..2]);

    let mut idle = crate::support::engine("m: Mapping()", "");
    idle.send("/m/add");
    idle.hear(0.1);
    assert!(idle.log().contains("there is no sound to learn"));
}

#[test]
fn sixty_examples_of_a_known_surface_are_met_and_filled_in() {
    let surface = |x: f32, y: f32| 0.5 + 0.25 * (4.0 * x).sin() + 0.2 * x * (3.0 * y).cos();
    let place = |at: usize| ((at as f32 * 0.618_034).fract(), at as f32 / 59.0);
    let examples = (0..60).map(place).map(|(x, y)| {
        format!("(controls: [{x}, {y}], set: {{ \"tone.gain\": {} }}),", surface(x, y))
    });
    let folder = Folder::new();
    folder.write("e.ron", format!("(version: 1, examples: [{}])", String::from_iter(examples)));
    let mut engine = folder
        .write("p.ron", patch(&LEARNER.replace("to:", "examples: \"e.ron\", to:"), ""))
        .engine("p.ron", &[]);
    assert_eq!(engine.log(), "");
    for (x, y) in [(0.2, 0.3), (0.5, 0.5), (0.8, 0.15), (0.35, 0.85)] {
        let [hz, gain, _] = sound_at(&mut engine, x, y);
        assert!(hz == 440.0 && (gain - surface(x, y)).abs() < 0.01, "{gain} {}", surface(x, y));
    }
}

#[test]
fn faults_in_the_examples_and_the_targets_are_named_at_their_places() {
    let folder = Folder::new();
    let check = |nodes: &str, examples: &str| {
        folder
            .write("p.ron", patch(nodes, ""))
            .write("e.ron", format!("Examples(version: 1, examples: [\n{examples}])"))
            .run("check p.ron")
    };
    let nodes = r#"m: Mapping(examples: "e.ron", to: "tone.hz"), tone: Sine()"#;
    let at = |x: f32, hz: u32| format!("(controls: [{x}], set: {{ \"Tone.Hz\": {hz} }}),\n");
    for (examples, cause) in [
        (
            [at(0.0, 100), at(1.0, 900), at(0.0, 300)].concat(),
            "e.ron:4:1: example 3 contradicts example 1",
        ),
        ([at(0.5, 100), at(0.5, 900)].concat(), "e.ron:3:1: example 2 contradicts example 1"),
        ("(picture: \"..##\")".into(), "e.ron:2:11: picture must be 16 rows of 16 marks"),
        ("(model: (version: 1, modes: [(hz: 0, t60: 1)]))".into(), "e.ron:2:35: hz must be"),
        (at(0.0, 1).repeat(129), "at most 128 examples"),
    ] {
        check(nodes, &examples).fails_with(cause);
    }
    check(nodes, &[at(0.0, 100), at(1.0, 900), at(0.0, 100)].concat()).ok();
    let zigzag = String::from_iter((0..40).map(|it| at(it as f32, 100 + 800 * (it % 2))));
    assert!(
        check(&nodes.replace("to:", "hidden: 2, to:"), &zigzag)
            .ok()
            .err
            .contains("could not be learned exactly")
    );
    for (to, cause) in [
        ("\"tone.hx\"", "did you mean \"hz\"?"),
        ("[\"tone.hz\", \"TONE.hz\"]", "is listed twice"),
        ("\"engine.tempo\"", "name a node's parameter"),
    ] {
        check(&nodes.replace("\"tone.hz\"", to), "").fails_with(cause);
    }
    check(&nodes.replace("e.ron", "no/e.ron"), "").fails_with("there is no such file");
}

#[test]
#[cfg(unix)]
fn examples_are_saved_as_they_are_added_and_the_take_plays_the_same() {
    use crate::support::osc::{self, Value};
    use crate::support::process::Running;

    let folder = Folder::new();
    folder.write(
        "p.ron",
        patch(&LEARNER.replace("to:", "examples: \"mine.ron\", to:"), "tone -> out"),
    );
    let run = Running::start(
        &folder,
        "bunraku",
        "run p.ron --host none --osc 0 --record take --record-audio live.wav",
    );
    let socket = osc::connect(&run);
    let set = |address: &str, value: f32| {
        socket.send(&osc::message(address, &[Value::Float(value)])).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(150));
    };
    let mut reloads = 0;
    for (count, example) in EXAMPLES.into_iter().enumerate() {
        ["/m/x1", "/m/x2", "/tone/hz", "/tone/gain", "/wave/shape"]
            .into_iter()
            .zip(example)
            .for_each(|(it, value)| set(it, value));
        set("/m/add", 1.0);
        reloads += 1;
        run.says("reloaded p.ron: 1 node built", reloads);
        if count == 0 {
            folder.write(
                "mine.ron",
                format!("\u{feff}// 私の\r\n{}", folder.read("mine.ron").replace('\n', "\r\n")),
            );
            reloads += 1;
            run.says("reloaded p.ron: 1 node built", reloads);
        }
    }
    set("/m/x1", 7.0);
    assert_eq!(run.end(nix::sys::signal::Signal::SIGINT), Some(0));
    let saved = folder.read("mine.ron");
    assert!(
        saved.starts_with("\u{feff}// 私の\r\n")
            && saved.matches("\r\n").count() == saved.lines().count(),
        "{saved}"
    );
    knows(&mut folder.engine("p.ron", &[]), &EXAMPLES);

    folder.run("render p.ron --take take -o again.wav").ok();
    let [live, again] = ["live.wav", "again.wav"].map(|it| folder.left(it));
    let length = live.len().min(again.len());
    assert!(live[..length] == again[..length] && folder.read("mine.ron") == saved);
}

#[test]
fn an_example_that_is_added_as_its_node_is_rebuilt_is_learned() {
    let text = |hidden: u32| {
        patch(&LEARNER.replace("to:", &format!("hidden: {hidden}, to:")), "tone -> out")
    };
    let mut engine = engine(LEARNER, "tone -> out");
    engine.hear(0.1);
    engine.session().remote().send("/m/add", &[]).unwrap();
    engine.reload(&text(20));
    engine.hear(1.0);
    assert!(engine.log().contains("m: learned 1 example"));
}

#[test]
#[cfg(unix)]
fn examples_that_are_added_faster_than_the_reloads_that_they_cause_are_all_learned() {
    use crate::support::osc::{self, Value};
    use crate::support::process::{Running, eventually};

    let folder = Folder::new();
    let nodes = r#"m: Mapping(to: ["tone.hz"], examples: "mine.ron", hidden: 64), tone: Sine()"#;
    folder.write("p.ron", patch(nodes, "tone -> out"));
    let run = Running::start(&folder, "bunraku", "run p.ron --host none --osc 0");
    let socket = osc::connect(&run);
    let set = |address: &str, value: f32| {
        socket.send(&osc::message(address, &[Value::Float(value)])).unwrap();
    };
    set("/m/active", 0.0);
    // Nothing before the last example foretells it.
    let hz = |example: u8| if example == 39 { 200.0 } else { 400.0 + 20.0 * f32::from(example) };
    for example in 0..40 {
        set("/m/x1", example.into());
        set("/tone/hz", hz(example));
        // Long enough for the control's glide, and out of step with the watcher.
        std::thread::sleep(std::time::Duration::from_millis(60 + 3 * u64::from(example)));
        set("/m/add", 1.0);
        std::thread::sleep(std::time::Duration::from_millis(30));
    }
    let saved = || folder.read("mine.ron").matches("tone.hz").count();
    eventually(|| (saved() == 40).then_some(()).ok_or(format!("{}\n{}", saved(), run.output())));
    assert!(run.output().matches("1 node built").count() > 1, "{}", run.output());
    set("/m/active", 1.0);
    let mut wobble = 0.0;
    eventually(|| {
        wobble = 1e-3 - wobble;
        set("/m/x1", 39.0 - wobble);
        let found = osc::read_back(&socket, "/tone/hz");
        let is_learned = found != hz(39) && found < 300.0;
        is_learned.then_some(()).ok_or(format!("{found} Hz"))
    });
}

fn last_vector(engine: &mut Offline, messages: &str) -> Vec<f64> {
    engine.play(messages);
    engine.hear(0.05);
    engine.trace().pop().unwrap()["value"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it.as_f64().unwrap())
        .collect()
}

fn paint(cells: &[f64]) -> String {
    cells.iter().fold("0 /pad/paint".into(), |line, it| format!("{line} {it}"))
}

/// By the paper's formula, from 10 Hz to 20 kHz.
fn hz_of(number: f64) -> f64 {
    let [low, high] = [10.0, 20_000.0].map(|hz| 26.81 / (1.0 + 1960.0 / hz) - 0.53);
    1960.0 / (26.81 / (low + number * (high - low) + 0.53) - 1.0)
}

/// How many of the rough drawings land nearest their own model, and of how many.
fn recognised(fields: &str) -> (usize, usize) {
    let nodes = format!(
        r#"pad: Canvas(), m: Mapping(examples: "objects", smooth: 0, models: ["bell", "glass", "membrane", "wood"], {fields})"#
    );
    let (mut engine, mut canvas) =
        (watching(&nodes, "pad -> m", &["m.modes"]), watching("pad: Canvas()", "", &["pad.cells"]));
    let models = [1, 2, 3, 4].map(|it| last_vector(&mut engine, &format!("0 /m/model {it}")));
    let (mut right, mut count, mut random) = (0, 0, Random(0x2545_F491_4F6C_DD1D));
    for (own, model) in models.iter().enumerate() {
        let picture = last_vector(&mut canvas, &format!("0 /pad/picture {}", own + 1));
        let learned = last_vector(&mut engine, &format!("0 /m/model 0\n{}", paint(&picture)));
        assert_eq!(learned.len(), 60);
        let worst = learned
            .iter()
            .zip(model)
            .step_by(3)
            .map(|(a, b)| cents(hz_of(*a), hz_of(*b)).abs())
            .fold(0.0, f64::max);
        assert!(worst < 10.0, "{worst} cents");

        let shifted = (0..9).filter(|it| *it != 4).map(|shift: usize| {
            let from = |cell: usize| {
                Some(
                    16 * (cell / 16 + shift / 3).checked_sub(1)?
                        + (cell % 16 + shift % 3).checked_sub(1).filter(|it| *it < 16)?,
                )
            };
            Vec::from_iter(
                (0..256)
                    .map(|cell| from(cell).and_then(|it| picture.get(it).copied()).unwrap_or(0.0)),
            )
        });
        let speckled = (0..25).map(|_| {
            let mut flips = || random.below(10) == 0;
            Vec::from_iter(picture.iter().map(|it| if flips() { 1.0 - it } else { *it }))
        });
        for rough in shifted.chain(speckled) {
            let found = last_vector(&mut engine, &paint(&rough));
            let distance = |at: &usize| {
                found.iter().zip(&models[*at]).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
            };
            right +=
                usize::from((0..4).min_by(|a, b| distance(a).total_cmp(&distance(b))) == Some(own));
            count += 1;
        }
    }
    println!("{fields}: {right} of {count}");
    (right, count)
}

#[test]
fn each_picture_gives_its_model_and_so_does_a_rough_redrawing() {
    assert_eq!([recognised("hidden: 32"), recognised("hidden: 128")], [(132, 132); 2]);
    recognised("copies: 0");
}

#[test]
fn a_drawing_is_taught_a_model_from_a_file_which_then_rings_and_glides_in_both_instruments() {
    let folder = Folder::new();
    folder.write("low.ron", "(version: 1, modes: [(hz: 300, t60: 9, gains: [0.2])])");
    folder.write("high.ron", "(version: 1, modes: [(hz: 500, t60: 9, gains: [0.2])])");
    for (kind, wires, strike) in [
        ("Modal", "", "0 /it/notes"),
        ("Resonator", "tap -> it", "0 /tap/gain 0.002\n0.03 /tap/gain 0"),
    ] {
        let nodes = format!(
            r#"pad: Canvas(), m: Mapping(models: ["low.ron", "high.ron"], copies: 4), it: {kind}(), tap: Sine(hz: 300, gain: 0)"#
        );
        let mut engine = folder
            .write("p.ron", patch(&nodes, &format!("pad -> m -> it -> out; {wires}")))
            .engine("p.ron", &[]);
        engine.play("0 /m/model 2\n0.1 /m/add\n1 /pad/picture 2\n1 /m/model 1\n1.1 /m/add");
        assert_eq!(peak(&engine.hear(2.0)), 0.0);
        engine.play(&format!("{strike}\n0.5 /pad/picture 1"));
        let heard = engine.hear(2.0);
        let (before, after) = (&heard[RATE / 10..RATE / 2], &heard[3 * RATE / 2..19 * RATE / 10]);
        assert!(
            cents(pitch(before, 48e3), 300.0).abs() < 10.0
                && cents(pitch(after, 48e3), 500.0).abs() < 10.0,
            "{kind}"
        );
        // It is the same ring, 1.4 s on at 60 dB in 9 s.
        assert!(
            (f64::from(peak(after) / peak(before)) / 1000f64.powf(-1.4 / 9.0) - 1.0).abs() < 0.05
        );
        assert!(
            click(&heard[RATE / 10..]) < 2e-3 * peak(before),
            "{}",
            click(&heard[RATE / 10..]) / peak(before)
        );
        // With the wire gone, it is its own model again.
        folder.write("p.ron", patch(&nodes, &format!("it -> out; {wires}")));
        engine.load(&Origin::File(folder.path("p.ron"))).unwrap();
        engine.play(&format!(
            "0.1 /engine/panic\n{}",
            strike.replace("0 /", "0.2 /").replace("0.03", "0.23")
        ));
        let mut plain = folder.engine("p.ron", &[]);
        plain.play(&strike.replace("0 /", "0.2 /").replace("0.03", "0.23"));
        let [again, plain] =
            [engine.hear(1.0), plain.hear(1.0)].map(|it| pitch(&it[RATE / 2..], 48e3));
        assert!(cents(again, plain).abs() < 1.0);
    }
}

#[test]
fn a_png_of_any_usual_kind_gives_the_same_cells() {
    let folder = Folder::new();
    let (black, white, blue) = ([0, 0, 0, 255], [255; 4], [0, 0, 255, 255]);
    for (paper, ink, [width, height], format) in [
        (white, black, [64, 64], "gray"),
        (white, blue, [320, 240], "rgb24"),
        (black, white, [16, 16], "rgb48be"),
        (white, black, [128, 64], "pal8"),
        (white, black, [64, 64], "monob"),
        ([0; 4], black, [64, 64], "rgba"),
    ] {
        let pixel =
            |at: usize| if at % width < width / 2 && at / width < height / 4 { ink } else { paper };
        folder.write("raw", Vec::from_iter((0..width * height).flat_map(pixel)));
        let make = format!(
            "-v error -y -f rawvideo -pix_fmt rgba -s {width}x{height} -i raw -pix_fmt {format} 絵.PNG"
        );
        ran(folder.command("ffmpeg", &make)).ok();
        folder.write("p.ron", patch(r#"pad: Canvas(pictures: ["絵.png"])"#, ""));
        let cells =
            last_vector(&mut folder.engine("p.ron", &["pad.cells"]), "0 /pad/paint 15 15 0.5");
        for (cell, level) in cells.into_iter().enumerate() {
            let expected = if cell == 255 { 0.5 } else { f64::from(cell % 16 < 8 && cell < 64) };
            assert!((level - expected).abs() < 0.1, "{format}: cell {cell} is {level}");
        }
    }
    let whole = std::fs::read(folder.path("絵.PNG")).unwrap();
    folder
        .write("絵.PNG", &whole[..60])
        .run("check p.ron")
        .fails_with("is not a PNG that can be read");
    ran(folder.command(
        "ffmpeg",
        "-v error -y -f lavfi -i color=white:s=4200x4200 -frames:v 1 -pix_fmt gray 絵.PNG",
    ))
    .ok();
    folder.run("check p.ron").fails_with("more pixels than the limit");
}

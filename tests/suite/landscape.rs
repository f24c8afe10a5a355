//! `Landscape`.

use bunraku_engine::offline::Offline;
use proptest::prelude::*;

use crate::support::measure::{peak, rms};
use crate::support::{Folder, Listen, RATE, engine, patch, seeded};

const NODES: &str = r#"map: Landscape(to: ["tone.hz", "tone.gain", "wave.shape"], landmarks: "l.ron"),
    tone: Sine(), wave: Lfo()"#;

/// Each a place, a pitch and a gain. Their shapes take turns.
fn landmarks(list: &[([f32; 2], f32, f32)]) -> String {
    let lines = list.iter().enumerate().map(|(index, (at, hz, gain))| {
        format!(
            r#"(at: {at:?}, set: {{ "tone.hz": {hz}, "gain": {gain}, "wave.shape": {} }}),"#,
            index % 3
        )
    });
    format!("(version: 1, landmarks: [{}])", String::from_iter(lines))
}

fn start(list: &[([f32; 2], f32, f32)]) -> Offline {
    let folder = Folder::new();
    folder
        .write("l.ron", landmarks(list))
        .write("p.ron", patch(NODES, "tone -> out"))
        .engine("p.ron", &[])
}

fn stored<const N: usize>(engine: &mut Offline, addresses: [&str; N]) -> [f32; N] {
    let show = engine.session().remote().show();
    addresses.map(|it| show.stored(it).unwrap())
}

fn at(engine: &mut Offline, [x, y]: [f32; 2]) -> [f32; 3] {
    engine.play(&format!("0 /map/x {x}\n0 /map/y {y}"));
    engine.frames(128, 2);
    stored(engine, ["/tone/hz", "/tone/gain", "/wave/shape"])
}

#[track_caller]
fn assert_near(found: [f32; 3], hz: f32, gain: f32) {
    assert!((found[0] / hz - 1.0).abs() < 1e-5 && (found[1] - gain).abs() < 1e-6, "{found:?}");
}

#[test]
fn each_parameter_moves_in_its_own_scale_over_delaunays_triangles() {
    // The short diagonal of this kite is Delaunay's.
    let kite = [
        ([0.1, 0.5], 100.0, 0.9),
        ([0.5, 0.6], 200.0, 0.1),
        ([0.5, 0.4], 800.0, 0.3),
        ([0.9, 0.5], 1600.0, 0.0),
    ];
    let engine = &mut start(&kite);
    assert_near(at(engine, [0.5, 0.5]), 400.0, 0.2);
    assert_near(at(engine, [0.3, 0.5]), 200.0, 0.55);
    assert_eq!([[0.2, 0.5], [0.5, 0.55], [0.5, 0.45]].map(|it| at(engine, it)[2]), [0.0, 1.0, 2.0]);
    // Outside, the nearest place on the hull.
    assert_near(at(engine, [0.5, 1.0]), 200.0, 0.1);
    assert_near(at(engine, [0.25, 0.75]), 100.0 * 2_f32.sqrt(), 0.5);
}

#[test]
fn none_one_two_and_landmarks_in_a_row_all_have_a_result() {
    assert_eq!(at(&mut start(&[]), [0.1, 0.9])[0], 440.0);
    assert_near(at(&mut start(&[([0.3, 0.3], 150.0, 0.5)]), [0.9, 0.1]), 150.0, 0.5);
    let two = &mut start(&[([0.5, 0.8], 100.0, 0.0), ([0.5, 0.4], 400.0, 0.4)]);
    assert_near(at(two, [0.9, 0.6]), 200.0, 0.2);
    assert_near(at(two, [0.0, 0.0]), 400.0, 0.4);
    // The second row is straight only to within rounding.
    for [a, b, c] in
        [[[0.25, 0.25], [0.75, 0.75], [0.5, 0.5]], [[0.1, 0.3], [0.5, 0.7], [0.3, 0.5]]]
    {
        let row = &mut start(&[(a, 100.0, 0.0), (b, 100.0, 0.0), (c, 400.0, 0.4)]);
        for (end, aside) in [(a, 0.1), (b, 0.1), (a, -0.1), (b, -0.1), (a, 0.0)] {
            assert_near(
                at(row, [end[0].midpoint(c[0]) + aside, end[1].midpoint(c[1]) - aside]),
                200.0,
                0.2,
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// On a coarse grid, so that many lie in rows and on circles.
    #[test]
    fn it_is_exact_at_landmarks_and_continuous_between(
        cells in prop::collection::btree_map((0..8_u8, 0..8_u8), (30.0..9000.0_f32, 0.0..1.0_f32), 1..24),
        [from, to] in prop::array::uniform2(0.0..1.0_f32),
    ) {
        let list = Vec::from_iter(cells.iter().map(|(&(x, y), &(hz, gain))| ([x, y].map(|it| f32::from(it + 1) / 10.0), hz, gain)));
        let engine = &mut start(&list);
        for (place, hz, gain) in &list {
            prop_assert_eq!(&at(engine, *place)[..2], [*hz, *gain]);
        }
        // The flattest triangle on the grid is 0.01 high, so no gain can move faster than this.
        let path = Vec::from_iter((0..=2000).map(|it| it as f32 / 2000.0).map(|x| at(engine, [x, from + x * (to - from)])[1]));
        prop_assert!(path.windows(2).all(|it| (it[1] - it[0]).abs() < 0.075));
    }
}

#[test]
fn at_each_built_in_landmark_the_samples_are_its_presets() {
    let hear = |nodes: String| {
        let mut engine = engine(&nodes, "rub -> out");
        engine.play("0.1 /rub/playing true");
        engine.hear(0.5)
    };
    for (number, preset) in (1..).zip(["glass", "squeak", "creak", "bar"]) {
        let map =
            format!(r#"map: Landscape(to: "rub", landmarks: "friction", landmark: {number})"#);
        let alone = hear(format!("rub: Friction(playing: false, preset: {preset})"));
        assert!(
            rms(&alone) > 0.01 && hear(format!("rub: Friction(playing: false), {map}")) == alone,
            "{preset}"
        );
    }
}

#[test]
fn the_whole_built_in_map_sounds_and_nowhere_too_loud() {
    for cell in 0..49 {
        let [x, y] = [cell % 7, cell / 7].map(|it| 0.2 + 0.1 * f64::from(it));
        let nodes = format!(
            r#"rub: Friction(), map: Landscape(to: "rub", landmarks: "friction", x: {x}, y: {y})"#
        );
        let sound = engine(&nodes, "rub -> out").hear(1.5).split_off(RATE);
        assert!(
            rms(&sound) > 0.01 && peak(&sound) < 0.7,
            "{x} {y}: {} {}",
            rms(&sound),
            peak(&sound)
        );
    }
}

#[test]
fn landmarks_are_auditioned_added_kept_moved_deleted_and_brought_back() {
    let engine = &mut start(&[([0.2, 0.2], 100.0, 0.1), ([0.8, 0.2], 400.0, 0.1)]);
    let mut after = |take: &str| {
        for message in take.split(';') {
            engine.send(message);
            engine.hear(0.05);
        }
        (stored(engine, ["/map/landmark", "/map/x", "/map/y", "/tone/hz"]), engine.log())
    };
    assert!(after("/map/delete").1.contains("no landmark is chosen"));
    assert_eq!(after("/map/previous").0, [2.0, 0.8, 0.2, 400.0]);
    assert_eq!(after("/map/next").0, [1.0, 0.2, 0.2, 100.0]);
    assert_eq!(after("/tone/hz 111").0[3], 111.0);
    assert_eq!(after("/map/audition").0[3], 100.0);
    // On top of another, it goes aside.
    let ([chosen, x, y, hz], log) = after("/tone/hz 900;/map/add");
    assert!(
        chosen == 3.0 && hz == 900.0 && (0.04..0.08).contains(&(x - 0.2).hypot(y - 0.2)),
        "{log}"
    );
    assert_eq!(after("/map/x 0.5;/map/y 0.9;/map/move").0, [3.0, 0.5, 0.9, 900.0]);
    assert_eq!(
        after("/map/landmark 2;/tone/hz 500;/map/keep;/map/audition 1 1;/map/next").0[3],
        500.0
    );
    assert_eq!(after("/map/delete;/map/audition 2 1").0, [2.0, 0.5, 0.9, 900.0]);
    assert_eq!(after("/map/undo;/map/undo;/map/landmark 2").0, [2.0, 0.8, 0.2, 400.0]);
    assert_eq!(after("/map/active 0;/map/x 0.2").0[3], 400.0);
    assert!(after("/map/undo;/map/undo;/map/undo").1.contains("nothing to undo"));
}

#[test]
fn faults_in_the_file_are_named_with_their_place() {
    let folder = Folder::new();
    folder.write("p.ron", patch(NODES, "tone -> out"));
    let many = "(at: [0, 0]),".repeat(65);
    for (list, cause) in [
        ("(at: [0.5, 1.5])", "l.ron:2:12: at must be a number from 0 to 1"),
        ("(at: [0.5])", "l.ron:2:6: at must be like [0.5, 0.5]"),
        ("(name: \"a\")", "l.ron:2:1: a landmark must be like"),
        ("(name: \"a\", at: [0, 1]),\n(at: [0, 1])", "l.ron:3:1: \"a\" is in this place already"),
        ("(at: [0, 0], spikes: [[1, 2]])", "a spike must be like [ms, Hz, dB]"),
        (&many, "at most 64 landmarks"),
    ] {
        folder.write("l.ron", format!("(version: 1, landmarks: [\n{list}])"));
        folder.run("check p.ron").fails_with(cause);
    }
    folder.write("l.ron", "(version: 2)").run("check p.ron").fails_with("needs a newer Bunraku");
    folder.write("l.ron", r#"(version: 1, landmarks: [(at: [0, 0], set: { "tune.hz": 1 })])"#);
    let ran = folder.run("check p.ron").ok();
    assert!((ran.out + &ran.err).contains("sets none of the parameters"));
}

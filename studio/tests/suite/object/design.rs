//! `object design`, with and without a terminal.

use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::number_after;
use super::shapes::{block, obj};
use crate::sounds::{energy, strike, struck, wav};
use crate::{Folder, corpus};

const DESIGN: &str = r#"Design(
    version: 1,
    mesh: "paddle.obj",
    size: 0.3,
    resolution: 8,
    modes: 8,
    detail: 16,
    points: 24,
    sounds: [
        (file: "metal.wav", at: [10, 5, 4]),
        (file: "wood.wav", at: [290, 40, 4]),
    ],
)"#;

/// A blade with a handle, in millimetres, and a long and a short sound for them.
fn paddle() -> Folder {
    let (folder, random) = (Folder::new(), &mut SmallRng::seed_from_u64(1));
    let metal = [[610.0, 1.0, 0.2], [1180.0, 0.9, 0.3], [1750.0, 0.8, 0.2], [2600.0, 0.7, 0.1]];
    let wood = [[300.0, 0.1, 0.3], [820.0, 0.08, 0.2], [1400.0, 0.06, 0.2], [2100.0, 0.05, 0.1]];
    folder.write(
        "paddle.obj",
        obj(&[block([0.0; 3], [150.0, 110.0, 4.0]), block([140.0, 30.0, 0.0], [160.0, 25.0, 4.0])]
            .concat()),
    );
    for (name, modes) in [("metal.wav", metal), ("wood.wav", wood)] {
        folder.write(name, wav(&strike(&modes, 48_000, 0.8, 1e-3, random), 48_000));
    }
    folder.write("d.ron", DESIGN);
    folder
}

/// What a `Modal` plays at the strike point nearest to a place in metres.
fn played_at(folder: &Folder, place: [f32; 3]) -> Vec<f32> {
    let points = folder.model().points;
    let distance =
        |at: &usize| (nalgebra::Vector3::from(points[*at]) - nalgebra::Vector3::from(place)).norm();
    let nearest = (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap();
    folder.played(&format!("position: {}, hardness: 1", nearest as f32 / (points.len() - 1) as f32))
}

/// How much of a sound's energy comes after its first 100 ms, in dB.
fn tail_db(sound: &[f32]) -> f64 {
    10.0 * (energy(&sound[4800..]) / energy(sound)).log10()
}

fn assert_each_is_nearer_its_own(said: &str) {
    let lines = Vec::from_iter(said.lines().filter(|it| it.contains("from their target")));
    assert!(
        lines.len() == 2
            && lines
                .iter()
                .all(|it| number_after(it, "amplitudes are ") < number_after(it, ", and ")),
        "{said}"
    );
}

#[test]
fn a_design_takes_after_its_recordings_and_resumes() {
    let folder = paddle();
    let said = folder.object(0, "design d.ron -o m.ron --trials 60");
    assert!(number_after(&said, "down ") > 50.0, "{said}");
    assert_each_is_nearer_its_own(&said);
    let model = folder.model();
    for (mode, t60) in model.modes.iter().zip([0.1, 1.0, 0.08, 0.9, 0.06, 0.8, 0.05, 0.7]) {
        assert!((mode.t60 / t60 - 1.0).abs() < 0.1, "{mode:?}");
    }
    let [blade, handle] =
        [[0.01, 0.005, 0.004], [0.29, 0.04, 0.004]].map(|it| tail_db(&played_at(&folder, it)));
    assert!(handle < blade - 6.0, "{blade} and {handle} dB");

    let again = folder.object(0, "design d.ron -o m.ron --trials 0");
    assert!(again.contains("going on from m.progress.ron, after 60 trials"), "{again}");
    assert!(
        (number_after(&again, "cost ") / number_after(&said, "cost ") - 1.0).abs() < 0.05,
        "{said}{again}"
    );
    assert_eq!(folder.bytes("d.ron"), DESIGN.as_bytes());

    folder.write("d.ron", DESIGN.replace("290, 40", "200, 40"));
    assert!(
        number_after(&folder.object(0, "design d.ron -o m.ron --trials 0"), "wood.wav at [")
            < 210.0
    );
    folder.write("d.ron", DESIGN.replace("resolution: 8", "resolution: 7"));
    assert!(
        folder
            .object(1, "design d.ron -o m.ron")
            .contains("m.progress.ron:4:12: this was made with another mesh")
    );
    assert!(
        folder.object(0, "design d.ron -o m.ron --trials 1 --restart").contains("after 1 trials")
    );
}

#[test]
fn a_design_and_its_progress_of_version_1_open_whole() {
    let folder = paddle();
    folder.fixture("design.ron").fixture("wedge.obj").fixture("m.progress.ron");
    let said = folder.object(0, "design design.ron -o m.ron --trials 0");
    assert!(said.contains("3.4375 kg") && folder.model().points.len() == 10, "{said}");
    // Only the progress has a place for the wood.
    assert!(said.contains("wood.wav at [") && said.contains("after 12 trials"), "{said}");
    assert!((number_after(&folder.text("m.progress.ron"), "levels: [") - 2.20948).abs() < 1e-3);

    folder
        .write("m.progress.ron", folder.text("m.progress.ron").replace("version: 1", "version: 2"));
    let said = folder.object(1, "design design.ron -o m.ron");
    assert!(
        said.contains("version 2 needs a newer Bunraku") && said.contains("--restart"),
        "{said}"
    );
}

#[test]
fn the_built_in_handbell_rings_at_its_lip_and_knocks_at_its_handle() {
    let [lip, handle] = ["x: 0.9, y: -1, z: 0.35", "x: 0.1, y: 0.83, z: -0.2"]
        .map(|at| tail_db(&struck(&format!(r#"model: "handbell", aim: Surface, {at}"#))));
    assert!(handle < lip - 3.0, "{lip} and {handle} dB");
}

#[test]
fn a_faulty_design_is_refused_at_the_place() {
    let folder = paddle();
    folder.write("silence.wav", wav(&[0.0; 9600], 48_000));
    for (old, new, cause) in [
        ("version: 1", "version: 2", "d.ron:2:14: version 2 needs a newer Bunraku"),
        (
            "modes: 8",
            "mode: 8",
            "d.ron:6:5: a design has no field \"mode\"; did you mean \"modes\"?",
        ),
        ("size: 0.3", "size: 0.3, material: Gold", "d.ron:4:26: there is no material \"Gold\""),
        (
            "size: 0.3,",
            "",
            "paddle.obj: taken in metres it is 300 m long, and an object must be from 0.001 to 20 m; give its longest side with `size`",
        ),
        (
            "resolution: 8",
            "resolution: 90",
            "more than the limit of 3000 cells; give a lower `resolution`",
        ),
        ("modes: 8", "wall: 0.002, solid: true", "d.ron:6:25: an object cannot be solid and have"),
        ("wood.wav", "oak.wav", "d.ron:11:16: there is no file oak.wav"),
        ("wood.wav", "silence.wav", "silence.wav: there is no strike in it: it is silent"),
        ("290, 40, 4", "290, 40", "d.ron:11:32: at must be three numbers"),
        ("290, 40, 4", "290, 400, 4", "d.ron:11:32: this point is not near the surface"),
    ] {
        let said =
            folder.write("d.ron", DESIGN.replace(old, new)).object(1, "design d.ron -o m.ron");
        assert!(said.contains(cause) && !folder.path("m.ron").exists(), "{said}");
    }
    folder.write("d.ron", unplaced());
    assert!(folder.object(1, "design d.ron -o m.ron").contains("no sound has a place"));
    assert!(folder.object(1, "design d.ron -o d.ron").contains("is in use"));
}

fn unplaced() -> String {
    DESIGN.replace(", at: [10, 5, 4]", "").replace(", at: [290, 40, 4]", "")
}

#[cfg(unix)]
#[test]
fn a_designer_places_sounds_hears_them_moves_one_and_comes_back() {
    let folder = paddle();
    let tmux = crate::tmux::Tmux::open(folder.write("d.ron", unplaced()));
    tmux.start("object design d.ron -o m.ron");
    let screen = tmux.press("", "pick a point");
    assert!(screen.contains("200 GPa here") && screen.matches('▀').count() > 100, "{screen}");
    tmux.press("3", "There is no sound 3");
    // Paused, so that the search starts from the same material however long the keys take.
    tmux.press("p 1", "▲ target 1");
    // A click near the end of the handle, as a terminal reports it.
    let row = screen.lines().position(|it| it.chars().nth(41) == Some('▀')).unwrap() + 1;
    tmux.run(&["send-keys", "-l", &format!("\x1b[<0;42;{row}M")]);
    assert!(number_after(&tmux.press("", "Struck at"), "Struck at [") > 270.0);
    tmux.press("2", "▲ target 2");
    tmux.press("p", "trial");
    tmux.wait_for("the cost to fall", |it| {
        it.contains("down ") && number_after(it, "down ") > 20.0
    });
    let is_even = |screen: &str| screen.contains(" 200 ████████████ 200 GPa");
    let shown = tmux.press("p", "paused");
    assert!(is_even(&screen) && !is_even(&shown), "{shown}");
    tmux.press("t", "Playing wood.wav");
    tmux.press("Tab t", "Playing metal.wav");
    tmux.press("w d Right 2", "Placed wood.wav");
    let screen = tmux.press("q", "status 0");
    assert!(
        screen.matches("wood.wav at").count() == 2 && !screen.contains("metal.wav at"),
        "{screen}"
    );
    let modes = folder.model().modes;
    let has = |t60: f32| modes.iter().take(8).any(|it| (it.t60 / t60 - 1.0).abs() < 0.1);
    let [wood, metal] = [[0.1, 0.08, 0.06, 0.05], [1.0, 0.9, 0.8, 0.7]].map(|it| it.map(has));
    assert!(wood == [true; 4] && metal != [true; 4], "{wood:?} and {metal:?}");

    tmux.start("object design d.ron -o m.ron");
    tmux.press("", "▲ target 2");
    tmux.press("x x", "pick a point");
    tmux.press("C-c", "no sound is placed");
}

/// Gives what was printed.
fn frying_pan(folder: &Folder, limit: &str) -> String {
    let design = format!(
        r#"Design(version: 1, mesh: {:?}, modes: 30, sounds: [
            (file: {:?}, at: [-0.06, 0.02, -0.01]), (file: {:?}, at: [0.09, 0.0, 0.014])])"#,
        corpus().join("meshes/fryingpan.stl"),
        corpus().join("strikes/IronSkilletImpact.wav"),
        corpus().join("strikes/WoodPadImpact.wav"),
    );
    let said = folder.write("d.ron", design).object(0, &format!("design d.ron -o m.ron {limit}"));
    let [pan, handle] =
        [[-0.06, 0.02, -0.01], [0.09, 0.0, 0.014]].map(|it| tail_db(&played_at(folder, it)));
    println!(
        "{said}after 100 ms the pan has {pan:.1} dB of its energy left, and the handle {handle:.1}"
    );
    assert_each_is_nearer_its_own(&said);
    assert!(handle < pan);
    said
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_object_pan_is_metal_and_its_handle_wood() {
    assert!(number_after(&frying_pan(&Folder::new(), "--trials 30"), "down ") > 80.0);
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_object_pan() {
    assert!(number_after(&frying_pan(&Folder::new(), "--trials 100"), "down ") > 90.0);
}

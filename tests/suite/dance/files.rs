//! Clips in, and BVH out.

use std::collections::HashMap;
use std::path::Path;

use bunraku_engine::session::Origin;
use bunraku_formats::motion::{self, sidecar};
use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use proptest::prelude::*;
use serde_json::Value;

use super::samples::*;
use super::*;
use crate::support::{Folder, json_lines, ran, seeded};

#[track_caller]
fn assert_dances_as(path: &Path, sample: Bvh) {
    let bodies = danced(path, 0.7);
    for frame in [1, 20, 40] {
        let (body, worst) = (bodies[frame], most(bodies[frame].limb_degrees(&sample.body(frame))));
        assert!(worst < 0.1, "{worst} degrees off in frame {frame}");
        assert!((1.25..1.65).contains(&body["head"].y), "{body:?}");
    }
    // It walks to its left, 30 cm in each second, on legs a little longer than ours.
    let walked = (bodies[41]["hips"] - bodies[1]["hips"]).x;
    assert!((walked - 0.2 * 82.0 / 88.0).abs() < 0.03, "{walked}");
}

/// Downloaded motions mix rotation orders and channel counts within one file, and name bones freely.
#[test]
fn bvh_is_read_in_any_order_layout_unit_naming_and_rest_pose() {
    let folder = Folder::new();
    for case in 0..2 * NAMINGS.len() {
        let sample = Bvh {
            naming: case % NAMINGS.len(),
            order: case % ORDERS.len(),
            units_per_cm: [1.0, 0.01, 1.0 / 2.54, 10.0][case % 4],
            has_positions: case % 2 == 1,
            arm_droop_degrees: [0.0, 40.0, 90.0, 0.0, 0.0][case % 5],
            is_z_up: case % 7 == 3,
            has_t_pose: case > 10,
        };
        println!("{case}");
        assert_dances_as(&folder.write("a.bvh", sample.text()).path("a.bvh"), sample);
        let told = folder.run("dances a.bvh").ok().out;
        assert_eq!(
            (told.lines().count(), told.contains("T-pose")),
            (1, sample.has_t_pose),
            "{told}"
        );
    }
}

#[test]
fn bvh_is_read_as_people_save_it() {
    let (folder, text) = (Folder::new(), PLAIN.text());
    let utf16 =
        [0xFF, 0xFE].into_iter().chain(text.encode_utf16().flat_map(u16::to_le_bytes)).collect();
    let texts = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")),
        text.replace('\n', "\r"),
        text.to_lowercase(),
        text.replace('.', ","),
        text.replace("\n{", " {").replace('\n', " \t\n\n"),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_dances_as(&folder.write("踊り 1.BVH", bytes).path("踊り 1.BVH"), PLAIN);
    }
}

#[test]
fn unmapped_bones_are_named_and_the_file_beside_the_clip_maps_them() {
    let folder = Folder::new();
    let text = PLAIN.text().replace("LeftForeArm", "Flipper").replace("0.0166667", "0.0083333");
    folder.write("a.bvh", &text).write("p.ron", patch("a: DanceDeck(clips: \"./\")", ""));
    let warning = folder.run("check p.ron").ok().err;
    assert!(
        ["a.bvh", "\"Flipper\"", "leftLowerArm"].iter().all(|it| warning.contains(it)),
        "{warning}"
    );
    let notes = "(version: 1, fps: 60, tempo: 200, first_beat: 0.4, bones: {\"leftLowerArm\": \"flipper\"})";
    folder.write("A.BVH.ron", notes);
    assert_eq!(folder.run("check p.ron").ok().err, "");
    assert!(
        folder
            .run("dances .")
            .ok()
            .out
            .contains("1.0 s, 200.00 BPM (given), first beat at 0.100 s")
    );
    assert_dances_as(&folder.path("a.bvh"), PLAIN);

    let told = folder
        .write("A.BVH.ron", notes.replace("fps", "turn: 90, fps"))
        .run("dances a.bvh")
        .ok()
        .out;
    let turned = danced(folder.path("a.bvh"), 0.7);
    assert!(
        told.contains("° from the audience") && (turned[41]["hips"] - turned[1]["hips"]).z < -0.1,
        "{told}"
    );

    for (wrong, right, cause) in [
        ("fps: 60", "fps: 0", "A.BVH.ron:1:19: fps must be a number from 1"),
        ("leftLowerArm", "leftLowArm", "did you mean \"leftLowerArm\""),
        ("flipper", "fliper", "did you mean \"Flipper\""),
        ("version: 1", "version: 2", "needs a newer Bunraku"),
    ] {
        folder.write("A.BVH.ron", notes.replace(wrong, right)).run("check p.ron").fails_with(cause);
    }
    folder
        .write("b.bvh", text.replace("Leg", "Strut"))
        .run("dances b.bvh")
        .fails_with("\"LeftUpStrut\"");
}

#[test]
fn saving_marks_keeps_all_else_in_the_file() {
    let folder = Folder::new();
    let before = "// 印\r\n(fps: 60, Tempo: 90 /* slow */, version: 1)\r\n";
    let clip = folder.write("a.bvh.ron", before).path("a.bvh");
    sidecar::save(&clip, Some(128.0), 0.25, [None, Some(3.0), None, None, None, None, None, None])
        .unwrap();
    let (after, read) = (folder.read("a.bvh.ron"), sidecar::Sidecar::of(&clip).unwrap());
    assert!(
        after.starts_with("// 印\r\n(fps: 60, Tempo: 128.000 /* slow */, version: 1,\r\n"),
        "{after}"
    );
    assert_eq!((read.first_beat, read.cues[1], read.fps), (Some(0.25), Some(3.0), Some(60.0)));
    folder.write("a.bvh.ron", "(version: 1, tempo: fast)");
    assert!(sidecar::save(&clip, Some(128.0), 0.0, [None; 8]).is_err());
    assert_eq!(folder.read("a.bvh.ron"), "(version: 1, tempo: fast)");
}

fn shift(x: f32, y: f32, z: f32) -> [f32; 7] {
    [x, y, z, 0.0, 0.0, 0.0, 1.0]
}

/// It squats, and then moves its left foot forwards and raises its left arm from the A-pose.
fn squat() -> Vec<u8> {
    let (sine, cosine) = (37f32.to_radians() / 2.0).sin_cos();
    vmd(&[
        (CENTRE, 30, shift(0.0, -3.0, 0.0), [127, 0, 127, 0]),
        (CENTRE, 0, shift(0.0, 0.0, 0.0), LINEAR),
        (CENTRE, 300, shift(0.0, -3.0, 0.0), LINEAR),
        (RIGHT_FOOT_IK, 0, [0.0; 7], LINEAR),
        (LEFT_FOOT_IK, 30, shift(0.0, 0.0, 0.0), LINEAR),
        (LEFT_FOOT_IK, 60, shift(0.0, 0.0, -4.7), LINEAR),
        (LEFT_ARM, 30, shift(0.0, 0.0, 0.0), LINEAR),
        (LEFT_ARM, 60, [0.0, 0.0, 0.0, 0.0, 0.0, sine, cosine], LINEAR),
        (b"Tail", 0, shift(0.0, 0.0, 0.0), LINEAR),
        (b"Tail", 9, shift(1.0, 0.0, 0.0), LINEAR),
    ])
}

#[test]
fn vmd_follows_its_curves_and_its_leg_ik() {
    let folder = Folder::new();
    let bodies = danced(folder.write("a.vmd", squat()).path("a.vmd"), 2.2);
    let metres_per_unit = 0.41 / 4.7;
    for (frame, body) in bodies.iter().enumerate().take(61).skip(1) {
        // With both handles at (1, 0), x = 1 - (1 - s)³ and y = s³.
        let eased = (1.0 - (1.0 - frame as f64 / 60.0).cbrt()).powi(3);
        let sunk = bodies[0]["hips"].y - body["hips"].y;
        assert!((sunk - 3.0 * metres_per_unit * eased).abs() < 2e-3, "{frame}: {sunk}");
        assert!(
            (body["leftFoot"] - bodies[0]["leftFoot"]).norm() < 2e-3
                && (body["rightToes"].y - 0.02).abs() < 2e-3
        );
    }
    let (low, last) = (bodies[60], bodies[125]);
    let knee_out = (4.7f64.powi(2) - 3.2f64.powi(2)).sqrt() * metres_per_unit;
    assert!((low["leftLowerLeg"].z - low["leftFoot"].z - knee_out).abs() < 2e-3);
    assert!((last["leftFoot"] - last["rightFoot"] - Point::new(0.18, 0.0, 0.41)).norm() < 2e-3);
    let droop = |side: &str| {
        ((last[&format!("{side}UpperArm")] - last[&format!("{side}Hand")]).y / 0.52)
            .asin()
            .to_degrees()
    };
    assert!(droop("left").abs() < 0.1 && (droop("right") - 37.0).abs() < 0.1);
    assert!(folder.run("dances a.vmd").ok().out.contains("\"Tail\""));

    // The three other sections, and one IK key that turns the left leg's off.
    let name = [LEFT_FOOT_IK, &[0; 12]].concat();
    let switched =
        [&squat()[..], &[0; 12], &[1, 0, 0, 0], &[0, 0, 0, 0, 1, 1, 0, 0, 0], &name, &[0]].concat();
    let last = danced(folder.write("a.vmd", switched).path("a.vmd"), 2.2)[125];
    assert!((last["leftUpperLeg"] - last["leftFoot"] - Point::y() * 0.82).norm() < 1e-3);
    assert!(last["rightLowerLeg"].z > last["rightFoot"].z + 0.2);
}

#[test]
fn gltf_is_read_through_turned_rest_poses_with_each_interpolation() {
    let (folder, half) = (Folder::new(), std::f32::consts::FRAC_1_SQRT_2);
    let (level, raised, flat) = ([0.0, 0.0, 0.0, 1.0], [0.0, 0.0, half, half], [0.0; 4]);
    // A quarter of the way, Hermite's curve with no slopes has come 5/32.
    let cubic = 2.0 * (5.0 * half).atan2(27.0 + 5.0 * half).to_degrees();
    for (version, interpolation, turns, degrees) in [
        (None, "LINEAR", vec![level, raised, raised], 22.5),
        (Some(1), "STEP", vec![level, raised, raised], 0.0),
        (
            Some(1),
            "CUBICSPLINE",
            [level, raised, raised].map(|it| [flat, it, flat]).concat(),
            cubic,
        ),
        // It faces the other way, so the same turn lowers the arm.
        (Some(0), "LINEAR", vec![level, raised, raised], -22.5),
    ] {
        let file = glb(version, interpolation, &[2.0, 2.4, 9.0], &turns);
        let body = danced(folder.write("a.glb", file).path("a.glb"), 0.2)[6];
        let (sine, cosine) = f64::from(degrees).to_radians().sin_cos();
        let arm = (body["leftHand"] - body["leftUpperArm"]) / 0.52;
        assert!(
            (arm - Point::new(cosine, sine, 0.0)).norm() < 2e-3,
            "{version:?} {interpolation}: {arm}"
        );
        assert!((body["rightHand"] - Point::new(-0.69, 1.39, 0.0)).norm() < 1e-3, "{body:?}");
    }
}

#[test]
fn gltf_from_an_outside_converter_dances_as_its_source() {
    let folder = Folder::new();
    folder.write("a.bvh", PLAIN.text());
    for (name, format) in [("a.glb", "glb2"), ("a.gltf", "gltf2")] {
        ran(folder.command("assimp", &format!("export a.bvh {name} -f{format}"))).ok();
        assert_dances_as(&folder.path(name), PLAIN);
    }
    std::fs::remove_file(folder.path("a.bin")).unwrap();
    folder.run("dances a.gltf").fails_with("a.bin: there is no such file");
}

#[test]
fn a_broken_clip_is_an_error_with_its_place_and_the_deck_dances_on() {
    let (folder, text) = (Folder::new(), PLAIN.text());
    let lines = text.lines().count();
    let gltf = glb(None, "LINEAR", &[0.0, 1.0], &[[0.0, 0.0, 0.0, 1.0]; 2]);
    let cut_short = text.rsplitn(6, ' ').last().unwrap().into();
    let changed = |from: &str, to: &str| text.replacen(from, to, 1).into_bytes();
    let deep = format!("HIERARCHY\nROOT a\n{{{}", "JOINT b {".repeat(100_000));
    let cases = [
        (
            "a.bvh",
            cut_short,
            format!("a.bvh:{lines}:1: frame 60 has 61 numbers, but there are 66 channels"),
        ),
        (
            "a.bvh",
            changed("Frames: 60", "Frames: 9000"),
            "the file ends after 60 of its 9000 frames".into(),
        ),
        ("a.bvh", changed("Frames: 60", "Frames: 900000000"), "limit of 20 minutes".into()),
        (
            "a.bvh",
            changed("Frames: 60", "Frames: 59"),
            format!("a.bvh:{lines}:1: there are more than the 59"),
        ),
        (
            "a.bvh",
            changed("0.500000 100.000000", "0.500000 NaN"),
            format!("a.bvh:{}:10: expected a number", lines - 58),
        ),
        ("a.bvh", changed("Yposition", "Wposition"), "a.bvh:5:22: expected a channel".into()),
        ("a.bvh", changed("Time: 0.0166667", "Time: 0"), "a frame time from".into()),
        ("a.bvh", text.as_bytes()[..17].into(), "a.bvh:2:".into()),
        ("a.bvh", deep.into(), "64 deep".into()),
        ("a.bvh", vec![], "a.bvh:1:1: the file ends where HIERARCHY".into()),
        (
            "a.vmd",
            squat()[..400].into(),
            "at byte 387: the file ends after 3 of its 10 bone keys".into(),
        ),
        (
            "a.vmd",
            vmd(&[(CENTRE, 0, [f32::NAN; 7], LINEAR)]),
            "at byte 54: this key holds a number".into(),
        ),
        (
            "a.vmd",
            vmd(&[(CENTRE, u32::MAX, [0.0; 7], LINEAR)]),
            "longer than the limit of 20 minutes".into(),
        ),
        ("a.vmd", vmd(&[]), "no bone keys".into()),
        (
            "a.glb",
            gltf[..gltf.len() - 4].into(),
            format!("at byte {}: the file ends inside", gltf.len() - 4),
        ),
        (
            "a.glb",
            glb(None, "LINEAR", &[0.0, 1.0], &[[0.0; 4]]),
            "accessor 1: it has 1 values for 2 times".into(),
        ),
        (
            "a.glb",
            glb(None, "LINEAR", &[1.0, 0.0], &[[0.0; 4]; 2]),
            "its times go backwards".into(),
        ),
        ("a.gltf", b"{\n\"nodes\": [".into(), "a.gltf:2:10: bad glTF JSON".into()),
        (
            "a.gltf",
            br#"{"nodes": [{"children": [1]}, {"children": [0]}]}"#.into(),
            "their own ancestors".into(),
        ),
    ];
    let (mut floor, mut undisturbed) = (Floor::deck(""), Floor::deck(""));
    for (name, bytes, cause) in cases {
        folder
            .write(name, bytes)
            .write("p.ron", patch(&format!("a: DanceDeck(clips: [\"bon\", {name:?}])"), ""));
        let failure = floor.engine.load(&Origin::File(folder.path("p.ron"))).unwrap_err();
        assert!(
            failure.problems.iter().any(|it| it.to_string().contains(&cause)),
            "{cause}: {failure:?}"
        );
        assert_eq!(
            floor.play("", 0.1).bodies("a.pose"),
            undisturbed.play("", 0.1).bodies("a.pose")
        );
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn no_damage_to_a_clip_panics_or_gives_a_bad_pose(
        format in 0..3usize,
        edits in prop::collection::vec((0.0..1.0f64, prop::sample::select(&b"\0\xff\x7f09-e.{}[],\" \n"[..])), 1..4),
        kept in 0.0..8.0f64,
    ) {
        let (name, mut bytes) = match format {
            0 => ("a.bvh", PLAIN.text().into_bytes()),
            1 => ("a.vmd", squat()),
            _ => ("a.glb", glb(Some(1), "LINEAR", &[0.0, 1.0], &[[0.0, 0.0, 0.0, 1.0]; 2])),
        };
        let length = bytes.len() as f64;
        // Most of a BVH is frames, and most of what can go wrong comes before them.
        edits.iter().for_each(|(at, byte)| bytes[(at.powi(if format == 0 { 3 } else { 1 }) * length) as usize] = *byte);
        bytes.truncate((kept * length) as usize);
        if let Ok(import) = motion::read(Path::new(name), &bytes, &Default::default()) {
            for pose in import.poses().take(8).flatten() {
                prop_assert!(pose.rotations.iter().all(|it| (it.coords.norm() - 1.0).abs() < 1e-2));
            }
        }
    }
}

#[test]
fn a_long_clip_is_cached_by_its_content_and_a_damaged_cache_is_passed_over() {
    let folder = Folder::new();
    folder
        .write("p.ron", patch("a: DanceDeck()", ""))
        .run("render p.ron --bvh a.bvh --seconds 21 --rate 8000")
        .ok();
    let survey = |name: &str| {
        let mut command = folder.command("bunraku", &format!("dances {name}"));
        command
            .env("XDG_CACHE_HOME", folder.path("cache"))
            .env("LOCALAPPDATA", folder.path("cache"));
        let told = ran(command).ok().out.replace(name, "");
        (told, crate::support::files_under(&folder.path("cache"), &["dance"]))
    };
    let (cold, entries) = survey("a.bvh");
    let entry = std::fs::read(&entries[0]).unwrap();
    std::fs::rename(folder.path("a.bvh"), folder.path("b.bvh")).unwrap();
    assert_eq!(survey("b.bvh"), (cold.clone(), entries.clone()));
    std::fs::write(&entries[0], &entry[..entry.len() / 2]).unwrap();
    assert_eq!(survey("b.bvh").0, cold);
    assert!(std::fs::read(&entries[0]).unwrap() == entry);
    folder.write("b.bvh.ron", "(version: 1, fps: 50)");
    let (slower, entries) = survey("b.bvh");
    assert!(slower.contains("25.2 s") && entries.len() == 2, "{slower}");
}

/// The world position of each joint in a frame of what Assimp read.
fn assimp_places(
    node: &Value,
    above: Isometry3<f64>,
    keys: &HashMap<&str, &Value>,
    frame: usize,
    places: &mut Vec<(String, Point)>,
) {
    let name = node["name"].as_str().unwrap();
    let Some(channel) = keys.get(name) else { return };
    let key = |part: &str| {
        let keys = channel[part].as_array().unwrap();
        Vec::from_iter(
            keys[frame.min(keys.len() - 1)][1]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it.as_f64().unwrap()),
        )
    };
    let (at, turn) = (key("positionkeys"), key("rotationkeys"));
    let turn = UnitQuaternion::new_normalize(Quaternion::new(turn[0], turn[1], turn[2], turn[3]));
    let world = above * Isometry3::from_parts(Point::from_vec(at).into(), turn);
    places.push((name.into(), world.translation.vector / 100.0));
    node["children"]
        .as_array()
        .into_iter()
        .flatten()
        .for_each(|it| assimp_places(it, world, keys, frame, places));
}

#[test]
fn an_exported_mix_has_the_same_joints_in_an_outside_reader() {
    let folder = Folder::new();
    let nodes = "a: DanceDeck(clip: 5), b: DanceDeck(clip: 4), hand: Lfo(hz: 0.4), mix: DanceMix()";
    folder.write("p.ron", patch(nodes, "a -> mix.a; b -> mix.b; hand -> mix.crossfader"));
    folder.run("render p.ron --seconds 5 --bvh out.bvh --watch mix.pose --trace t").ok();
    ran(folder.command("assimp", "export out.bvh out.json -fassjson")).ok();
    let (scene, trace) = (
        serde_json::from_str::<Value>(&folder.read("out.json")).unwrap(),
        json_lines(&folder.read("t")),
    );
    let channels = scene["animations"][0]["channels"].as_array().unwrap();
    let keys = channels.iter().map(|it| (it["name"].as_str().unwrap(), it)).collect();
    assert_eq!((trace.len(), channels[0]["rotationkeys"].as_array().unwrap().len()), (300, 300));
    let mut worst = 0f64;
    for (frame, line) in trace.iter().enumerate() {
        assert!((line["time"].as_f64().unwrap() - frame as f64 / 60.0).abs() < 1e-12);
        let mut places = Vec::new();
        assimp_places(&scene["rootnode"], Isometry3::identity(), &keys, frame, &mut places);
        assert_eq!(places.len(), 55);
        for (name, place) in places {
            let traced =
                Point::from_fn(|axis, _| line["value"]["joints"][&name][axis].as_f64().unwrap());
            worst = worst.max((place - traced).norm());
        }
    }
    println!("at worst {:.3} mm", 1000.0 * worst);
    assert!(worst < 1e-4);

    folder.write("p.ron", patch("a: DanceDeck(), b: DanceDeck()", ""));
    folder
        .run("render p.ron --bvh out.bvh")
        .fails_with("choose one of a.pose, b.pose with --dancer");
    folder.run("render p.ron --bvh p.ron --dancer b").fails_with("in use");
    folder.run("render p.ron --bvh out.bvh --dancer out").fails_with("out has no dance");
}

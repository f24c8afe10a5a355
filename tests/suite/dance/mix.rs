//! `DanceMix`.

use bunraku_formats::motion::Pose;

use super::samples::{self, CENTRE, LEFT_ARM, LEFT_FOOT_IK, LINEAR, RIGHT_FOOT_IK};
use super::*;
use crate::support::Folder;

const POSES: &[&str] = &["a.pose", "b.pose", "mix.pose"];

/// A figure that stands still, with its feet so far out and its left arm turned so far forwards.
fn statue(folder: &Folder, name: &str, stance: f32, degrees: f32) -> String {
    let (sine, cosine) = (degrees.to_radians() / 2.0).sin_cos();
    let bytes = samples::vmd(&[
        (CENTRE, 90, [0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 1.0], LINEAR),
        (LEFT_FOOT_IK, 0, [stance, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0], LINEAR),
        (RIGHT_FOOT_IK, 0, [-stance, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0], LINEAR),
        (LEFT_ARM, 0, [0.0, 0.0, 0.0, 0.0, sine, 0.0, cosine], LINEAR),
    ]);
    format!("clips: {:?}", folder.write(name, bytes).path(name))
}

#[test]
fn at_either_end_the_mix_is_that_deck() {
    for (crossfader, deck) in [(0, "a.pose"), (1, "b.pose")] {
        let mut floor =
            Floor::booth("clip: 5", "clip: 1", &format!("crossfader: {crossfader}"), POSES);
        let (mixed, own) = (floor.play("", 5.0).bodies("mix.pose"), floor.bodies(deck));
        assert!(most(mixed.iter().zip(&own).map(|(a, b)| a.gap(b))) < 1e-3);
    }
    let mut lone =
        Floor::new("b: DanceDeck(), mix: DanceMix()", "b -> mix.b", &["b.pose", "mix.pose"]);
    assert!(
        lone.play("0 /mix/transition", 2.0).bodies("b.pose")[100]
            .gap(&lone.bodies("mix.pose")[100])
            < 1e-3
    );
}

#[test]
fn the_crossfader_turns_a_joint_at_an_even_pace() {
    let folder = Folder::new();
    let mut floor = Floor::booth(
        &statue(&folder, "a.vmd", 0.0, 0.0),
        &statue(&folder, "b.vmd", 0.0, 160.0),
        "",
        POSES,
    );
    for share in [0.1, 0.25, 0.5, 0.9] {
        let body = floor.play(&format!("0 /mix/crossfader {share}"), 1.0).bodies("mix.pose")[59];
        let arm = body["leftHand"] - body["leftUpperArm"];
        assert!((arm.z.atan2(arm.x).to_degrees() - 160.0 * share).abs() < 0.1, "{share}: {arm}");
    }
}

#[test]
fn planted_feet_step_into_a_new_stance_and_do_not_slide() {
    let folder = Folder::new();
    let mut floor = Floor::booth(
        &statue(&folder, "a.vmd", 0.0, 0.0),
        &statue(&folder, "b.vmd", 2.5, 0.0),
        "",
        POSES,
    );
    let run = floor.play("0.2 /mix/crossfader 1", 3.0).bodies("mix.pose");
    // A plain blend would drag each foot by 22 cm.
    assert!(sliding(&run) < 0.03, "{}", sliding(&run));
    assert!(run.iter().all(|it| it["leftFoot"].y.min(it["rightFoot"].y) < 0.085));
    assert!(run[179].gap(&floor.bodies("b.pose")[179]) < 0.03);
}

#[test]
fn the_dancer_never_jumps_or_leaves_the_stage_whatever_is_done() {
    let folder = Folder::new();
    // It strides off at 1.2 m a second, and so does each pass of its loop.
    let keys = (0..=16).flat_map(|step| {
        let at = |y: f32| [0.0, y, -7.0 * step as f32, 0.0, 0.0, 0.0, 1.0];
        [
            (CENTRE, 15 * step, at(-1.5), LINEAR),
            ([LEFT_FOOT_IK, RIGHT_FOOT_IK][step as usize % 2], 15 * step, at(0.0), LINEAR),
        ]
    });
    let walk = folder.write("walk.vmd", samples::vmd(&Vec::from_iter(keys))).path("walk.vmd");
    let clips = format!("clips: [{walk:?}, \"cheer\", \"step\", \"robot\"]");
    let mut floor = Floor::booth(&clips, &clips, "stage: 1.5", &["mix.pose"]);
    let mut run = floor.play("", 30.0).bodies("mix.pose");
    let actions = [
        "mix/crossfader 1",
        "a/clip 2",
        "mix/crossfader 0",
        "a/cue",
        "b/clip 4",
        "mix/transition",
        "b/hot_cue",
        "mix/crossfader 0.5",
        "a/load_best",
        "b/clip 1",
        "a/sync true",
        "engine/panic",
        "b/cue",
        "a/clip 3",
        "a/sync false",
    ];
    let take = (0..300)
        .map(|it| format!("{} /{}\n", it as f64 * 0.19, actions[it * it % 97 % actions.len()]));
    run.extend(floor.play(&String::from_iter(take), 60.0).bodies("mix.pose"));
    let reach = most(run.iter().map(|it| it["hips"].xz().norm()));
    assert!((1.2..1.55).contains(&reach), "{reach}");
    let hips = most(run.windows(2).map(|it| (it[0]["hips"] - it[1]["hips"]).xz().norm()));
    let wildest = most(["cheer", "robot"].map(|it| longest_stride(&danced(it, 8.0))));
    assert!(
        hips < 0.05 && longest_stride(&run) < 1.5 * wildest,
        "{hips} {} {wildest}",
        longest_stride(&run)
    );

    // Left to one dance, it comes back to the middle and faces the audience.
    floor.play("0 /a/clip 3\n0 /mix/crossfader 0\n0.1 /a/clip 4", 50.0);
    let run = floor.play("", 16.0).bodies("mix.pose");
    let off = run.iter().zip(danced("robot", 16.0)).map(|(it, own)| it["hips"] - own["hips"]);
    let middle = off.sum::<Point>() / run.len() as f64;
    let across = mean(run.iter().map(|it| (it["leftUpperLeg"] - it["rightUpperLeg"]).x));
    assert!(middle.xz().norm() < 0.01 && across > 0.17, "{middle} {across}");
}

/// Deck `b` holds `a`'s dance among others, so somewhere it matches exactly.
fn twins(mix: &str, ports: &[&str]) -> Floor {
    let mut floor = Floor::booth(
        "clips: \"bon\", sync: true",
        "clips: [\"robot\", \"bon\", \"step\"], clip: 2, playing: false",
        mix,
        ports,
    );
    floor.play("0 /engine/tempo 100", 3.7);
    floor
}

#[test]
fn one_button_makes_the_best_transition_within_the_next_bars() {
    let mut floor = twins("fade: 2", &["a.pose", "mix.pose", "mix.crossfader"]);
    let (mixed, own) =
        (floor.play("0 /mix/transition", 7.0).bodies("mix.pose"), floor.bodies("a.pose"));
    assert!(most(mixed.iter().zip(&own).map(|(a, b)| a.gap(b))) < 0.02);
    let [(began, 1.0)] = floor.numbers("mix.crossfader")[..] else { panic!() };
    assert!(began < 3.7 + 8.0 * 0.6 && ((began + 0.01) / 0.6).fract() < 0.04, "{began}");
    assert_eq!([floor.stored("/b/playing"), floor.stored("/b/sync")], [1.0; 2]);

    floor.play("0 /mix/transition\n0.1 /mix/transition", 7.0);
    assert_eq!(floor.stored("/mix/crossfader"), 1.0);
    floor.play("0 /b/playing false\n0.1 /mix/transition", 1.0);
    assert_eq!(floor.stored("/mix/crossfader"), 0.0);
}

#[test]
fn a_mixer_that_is_fed_by_a_mixer_steers_the_deck_that_is_on_air_there() {
    let nodes = r#"a: DanceDeck(clips: "robot"), b: DanceDeck(clips: "bon", sync: true),
        c: DanceDeck(clips: "bon", playing: false), inner: DanceMix(crossfader: 1), outer: DanceMix()"#;
    let wires = "a -> inner.a; b -> inner.b; inner -> outer.a; c -> outer.b";
    let mut floor = Floor::new(nodes, wires, &["b.pose", "outer.pose"]);
    floor.play("0 /engine/tempo 100", 3.7);
    let mixed = floor.play("0 /outer/transition", 7.0).bodies("outer.pose");
    assert!(most(mixed.iter().zip(&floor.bodies("b.pose")).map(|(a, b)| a.gap(b))) < 0.02);
    assert_eq!([floor.stored("/outer/crossfader"), floor.stored("/c/playing")], [1.0; 2]);

    floor.play("0 /a/playing false\n0 /b/playing false\n0 /inner/crossfader 0", 1.0);
    floor.play("0 /outer/transition", 7.0);
    let stored = ["/outer/crossfader", "/a/playing", "/b/playing"].map(|it| floor.stored(it));
    assert_eq!(stored, [0.0, 1.0, 0.0]);
}

#[test]
fn cue_puts_a_deck_where_the_two_will_meet() {
    let mut floor = twins("", POSES);
    let waiting = floor.play("0 /b/cue", 0.5).bodies("b.pose")[29];
    let coming = floor.play("", 5.5).bodies("a.pose");
    assert!(coming.iter().step_by(2).any(|it| distance(&[*it], &[waiting]) < 0.01));
    floor.play("0 /b/playing true\n0 /b/sync true\n1 /b/cue", 1.5);
    assert!(distance(&floor.play("", 1.0).bodies("a.pose"), &floor.bodies("b.pose")) < 0.01);
}

#[test]
fn the_library_is_ranked_by_what_follows_best() {
    let folder = Folder::new();
    deck::export(&folder, "bon", 1.0, 17.0);
    let clips = format!("clips: [\"robot\", \"bon\", {:?}, \"step\"]", folder.path("bon.bvh"));
    let mut floor = Floor::booth("clips: \"bon\"", &clips, "", &[]);
    floor.play("1 /b/load_best", 1.2);
    assert_eq!(floor.stored("/b/clip"), 3.0);
    let show = floor.engine.session().remote().show();
    let views = Vec::from_iter(show.published::<bunraku_node::FigureView<Pose>>());
    let guide = views[1].1.guide.lock().unwrap();
    let [robot, bon, copy, step] = guide.titles[..] else { panic!() };
    assert!(bon > 0.99 && copy > 0.97 && robot.max(step) < 0.9, "{:?}", guide.titles);
    assert!(guide.soon[guide.points[0]] > 0.97 && guide.soon.len() == guide.now.len());
}

/// The twin's grid is 0.1 s off its rests, and so is that of the dance that plays.
#[test]
fn the_weights_choose_between_a_like_pose_and_a_marked_beat() {
    let folder = Folder::new();
    deck::export(&folder, "bon", 1.0, 18.0);
    std::fs::rename(folder.path("bon.bvh"), folder.path("twin.bvh")).unwrap();
    let playing = deck::export(&folder, "bon", 1.0, 17.0);
    folder.write("bon.bvh.ron", "(version: 1, tempo: 120, first_beat: 0.1)");

    folder.write("twin.bvh.ron", folder.read("bon.bvh.ron"));
    let mut floor = Floor::booth(
        &playing,
        &format!("clips: [\"disco\", {:?}]", folder.path("twin.bvh")),
        "",
        &[],
    );
    for (beat, pose, clip) in [(0, 1, 2.0), (1, 0, 1.0)] {
        floor.play(
            &format!("0 /mix/beat_weight {beat}\n0 /mix/pose_weight {pose}\n0.5 /b/load_best"),
            1.0,
        );
        assert_eq!(floor.stored("/b/clip"), clip);
    }
    // One sigma from the motion's beat on both sides, and on one.
    let show = floor.engine.session().remote().show();
    let titles = show
        .published::<bunraku_node::FigureView<Pose>>()
        .nth(1)
        .unwrap()
        .1
        .guide
        .lock()
        .unwrap()
        .titles
        .clone();
    let (sigma, a_frame_less) = ((-0.5f32).exp(), (-0.5 * (5f32 / 6.0).powi(2)).exp());
    let beat_terms = [2.0 * titles[0] - 1.0, titles[1]];
    assert!(
        beat_terms.iter().all(|it| (sigma - 1e-3..a_frame_less + 1e-3).contains(it)),
        "{titles:?}"
    );
}

#[test]
fn the_automatic_mode_dances_through_the_library_without_end() {
    let mut floor = Floor::booth("sync: true", "", "auto: true, every: 2", &["mix.pose"]);
    let (mut played, mut run) = (vec![1], Vec::new());
    for _ in 0..240 {
        run.extend(floor.play("", 0.5).bodies("mix.pose"));
        let deck = if floor.stored("/mix/crossfader") > 0.5 { "/b/clip" } else { "/a/clip" };
        played.push(floor.stored(deck) as u8);
    }
    played.dedup();
    assert!((24..40).contains(&played.len()), "{played:?}");
    assert!(played.windows(9).all(|it| (1..=5).all(|clip| it.contains(&clip))), "{played:?}");
    let own = BUILT_INS.map(|it| danced(it, 16.0));
    assert!(peak_acceleration(&run) < 1.3 * most(own.iter().map(|it| peak_acceleration(it))));
    assert!(sliding(&run) / 120.0 < 2.0 * most(own.iter().map(|it| sliding(it) / 16.0)));
}

#[test]
fn poses_into_one_input_are_averaged() {
    let folder = Folder::new();
    let [a, b] = [("a.vmd", 20.0), ("b.vmd", 100.0)]
        .map(|(name, degrees)| statue(&folder, name, 0.0, degrees));
    let nodes = format!("a: DanceDeck({a}), b: DanceDeck({b}), mix: DanceMix()");
    let body =
        Floor::new(&nodes, "a -> mix; b -> mix", &["mix.pose"]).play("", 0.1).bodies("mix.pose")[5];
    let arm = body["leftHand"] - body["leftUpperArm"];
    assert!((arm.z.atan2(arm.x).to_degrees() - 60.0).abs() < 0.1);
}

#[test]
fn a_deck_that_is_cued_to_before_its_loop_waits_for_its_moment() {
    let folder = Folder::new();
    // Of this clip, only the first beats are like what deck `a` is about to dance.
    folder.write("e.ron", patch("a: DanceDeck(clip: 3)", "")).write("take", "1.9 /a/clip 4");
    folder.run("render e.ron --take take --seconds 30 --rate 8000 --bvh b.bvh").ok();
    folder.write("b.bvh.ron", "(version: 1, tempo: 120, first_beat: 0)");
    let mut floor =
        Floor::booth("clips: \"bon\"", &format!("clips: {:?}", folder.path("b.bvh")), "", POSES);
    floor.play("13.5 /b/cue", 16.6);
    assert!(distance(&floor.play("", 0.8).bodies("a.pose"), &floor.bodies("b.pose")) < 0.01);
}

#[test]
fn the_automatic_mode_outlasts_a_cue_and_waits_for_the_transport() {
    let mut floor = Floor::booth("", "", "auto: true, every: 4", &[]);
    floor.play("1 /b/cue\n1.3 /a/playing false", 9.0);
    assert_eq!(floor.stored("/mix/crossfader"), 1.0);
    let mut floor = Floor::booth("sync: true", "", "auto: true, every: 2", &["mix.pose"]);
    assert!(
        longest_stride(&floor.play("0.1 /engine/playing 0", 9.0).bodies("mix.pose")[30..]) == 0.0
    );
}

#[test]
fn a_fade_is_called_off_and_clips_of_one_name_each_get_a_turn() {
    let folder = Folder::new();
    let [a, b] = [("x", ["step", "bon"]), ("y", ["robot", "cheer"])].map(|(side, names)| {
        std::fs::create_dir(folder.path(side)).unwrap();
        for (number, name) in names.into_iter().enumerate() {
            deck::export(&folder, name, 1.0, 6.0);
            std::fs::rename(
                folder.path(&format!("{name}.bvh")),
                folder.path(&format!("{side}/{number}.bvh")),
            )
            .unwrap();
        }
        format!("clips: {:?}", folder.path(side))
    });
    let mut floor = Floor::booth(&a, &b, "auto: true, every: 2", &["a.clip", "b.clip"]);
    floor.play("", 30.0);
    assert!(floor.numbers("a.clip").len() > 1 && floor.numbers("b.clip").len() > 1);

    let mut floor = Floor::booth("", "clip: 4", "fade: 32, within: 1", POSES);
    floor.play("0 /mix/transition", 6.0);
    assert_eq!(floor.stored("/mix/crossfader"), 1.0);
    floor.play("0 /mix/transition", 3.0);
    assert!(distance(&floor.play("", 0.1).bodies("a.pose"), &floor.bodies("mix.pose")) < 0.02);
}

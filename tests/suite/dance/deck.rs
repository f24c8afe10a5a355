//! `DanceDeck`.

use bunraku_engine::session::{Loaded, Origin};
use bunraku_formats::motion::Pose;

use super::*;
use crate::support::Folder;

impl Floor {
    /// Where deck `a` is after a take. It must have moved in it.
    pub fn beat_after(&mut self, take: &str, seconds: f64) -> f64 {
        self.play(take, seconds).numbers("a.beat").last().unwrap().1
    }
}

#[track_caller]
fn near(value: f64, expected: f64, within: f64) {
    assert!((value - expected).abs() < within, "{value} is not {expected}");
}

/// A built-in dance as a file with no tempo, cut off at both ends so that it does not loop.
pub fn export(folder: &Folder, name: &str, speed: f64, seconds: f64) -> String {
    folder.write("e.ron", patch(&format!("a: DanceDeck(clips: {name:?}, speed: {speed})"), ""));
    folder.run(&format!("render e.ron --rate {RATE_HZ} --seconds {seconds} --bvh {name}.bvh")).ok();
    format!("clips: {:?}", folder.path(&format!("{name}.bvh")))
}

#[test]
fn the_built_in_dances_differ_rest_on_the_beat_and_loop_without_a_seam() {
    let dances = BUILT_INS.map(|name| danced(name, 17.0));
    for (index, dance) in dances.iter().enumerate() {
        let name = BUILT_INS[index];
        let speed = |frame: usize| dance[frame - 1].gap(&dance[frame + 1]);
        for beat in (30..=960).step_by(30) {
            assert!(speed(beat) < 0.25 * speed(beat + 15), "{name} at frame {beat}");
        }
        assert!(most((1..50).map(|it| dance[it].gap(&dance[it + 960]))) < 0.01, "{name}");
        assert!(sliding(dance) < 0.04 * 17.0, "{name} slides {}", sliding(dance));
        assert!(
            dance.iter().all(|it| it["leftToes"].y > 0.01 && it["rightToes"].y > 0.01),
            "{name}"
        );
        for other in &dances[..index] {
            let apart =
                mean((0..960).step_by(30).map(|it| distance(&dance[it..=it], &other[it..=it])));
            assert!(apart > 0.15, "{name}: {apart}");
        }
    }
}

#[test]
fn tempo_and_phase_are_estimated_at_any_speed() {
    let (folder, mut worst) = (Folder::new(), (0f64, 0f64, 100f64));
    for (name, speed) in
        BUILT_INS.into_iter().flat_map(|name| [0.6, 0.77, 1.0, 1.21, 1.5].map(|it| (name, it)))
    {
        export(&folder, name, speed, 13.3);
        let told = folder.run(&format!("dances {name}.bvh")).ok().out;
        let before = |words| number_before(&told, words);
        let (error, period) = (before(" BPM") / (120.0 * speed) - 1.0, 0.5 / speed);
        let phase = (before(" s, loops") + period / 2.0).rem_euclid(period) - period / 2.0;
        assert!(
            error.abs() < 0.02 && phase.abs() < 0.04 && before("% sure") >= 40.0,
            "{speed}: {told}"
        );
        worst = (worst.0.max(error.abs()), worst.1.max(phase.abs()), worst.2.min(before("% sure")));
    }
    println!(
        "at worst {:.3}% and {:.0} ms off, and {}% sure",
        100.0 * worst.0,
        1000.0 * worst.1,
        worst.2
    );
}

#[test]
fn a_dance_with_no_beat_is_not_sure_of_one() {
    let folder = Folder::new();
    let nodes = "a: DanceDeck(), whim: Lfo(hz: 2.3, shape: Random, min: 0.1, max: 3)";
    folder
        .write("p.ron", patch(nodes, "whim -> a.speed"))
        .run("render p.ron --rate 8000 --seconds 19 --bvh a.bvh")
        .ok();
    let told = folder.run("dances a.bvh").ok().out;
    assert!(number_before(&told, "% sure") < 40.0, "{told}");
}

#[test]
fn play_the_tempo_fader_and_the_jog_wheel_move_the_dance() {
    let mut floor = Floor::deck("speed: 1.25");
    near(floor.beat_after("", 2.0), 5.0, 1e-3);
    let held = floor.play("0 /a/playing false", 1.0).bodies("a.pose");
    assert!(longest_stride(&held[1..]) == 0.0);
    // A turn is 1.8 s, as on a record.
    near(floor.beat_after("0 /a/jog -0.5\n1 /a/jog 0", 1.5), 5.0 - 1.8, 0.01);
    near(
        floor.beat_after("0 /a/playing true\n0 /a/touch true\n0 /a/jog 1\n0.5 /a/jog 0", 1.0),
        5.0,
        0.01,
    );
    near(floor.beat_after("0 /a/touch false\n0 /a/jog 1\n1 /a/jog 0", 2.0), 10.0 + 0.36, 0.01);
    near(floor.beat_after("0 /a/touch true\n0 /a/jog -20", 1.0), 0.0, 1e-6);
}

#[test]
fn sync_takes_the_clocks_tempo_and_phase_without_a_jump() {
    let mut floor = Floor::deck("speed: 0.7");
    floor.play("0 /engine/tempo 150", 1.0);
    let free = longest_stride(&danced("step", 16.0));
    near(floor.beat_after("0 /a/sync true", 1.0), 4.0, 0.005);
    assert!(longest_stride(&floor.bodies("a.pose")) < 1.5 * 1.25 * free);
    near(floor.beat_after("0 /a/lead 100", 2.0), 9.25, 1e-3);
    near(floor.beat_after("0 /a/lead 0\n0 /a/jog 0.5\n1 /a/jog 0", 2.0), 14.18, 0.01);
    assert!(longest_stride(&floor.play("0 /engine/playing 0", 0.5).bodies("a.pose")[1..]) == 0.0);

    let mut halved = Floor::deck("sync: true");
    near(halved.beat_after("0 /engine/tempo 250", 2.4), 5.0, 1e-3);
}

/// The beat is added up here from the tempi, and the dance's is read from the bounce of its hips.
#[test]
fn a_synced_deck_stays_on_the_beat_through_an_hour_of_tempo_changes() {
    let poses = |engine: &mut Offline| {
        let frames = engine.session().take_captures().into_iter();
        Vec::from_iter(frames.filter_map(|it| Pose::unpack(&it.packed)))
    };
    let origin = Origin::Text {
        name: "p".into(),
        text: patch("a: DanceDeck(clips: \"disco\", sync: true)", ""),
    };
    let loaded = Loaded::new(&registry(), &origin, 9600, None).unwrap();
    let mut engine = Offline::capturing(&registry(), loaded, &[], vec!["a.pose".into()]).unwrap();
    engine.hear(16.1);
    let posture = |pose: &bunraku_formats::motion::Pose| {
        Vec::from_iter(
            pose.rotations[14..22]
                .iter()
                .flat_map(|it| <[f32; 4]>::from(it.coords))
                .chain([pose.hips.y]),
        )
    };
    let reference = Vec::from_iter(poses(&mut engine).iter().map(posture));
    engine.hear(15.9);
    poses(&mut engine);
    let (mut beat, mut worst_seconds, mut checked) = (0.0, 0f64, 0);
    for change in 0..1200u32 {
        let tempo_bpm = f64::from(70 + change * 7919 % 1100 / 10) + 0.25;
        engine.send(&format!("/engine/tempo {tempo_bpm}"));
        engine.hear(3.0);
        for (frame, pose) in poses(&mut engine).iter().enumerate() {
            let due = (beat + frame as f64 / 60.0 * tempo_bpm / 60.0).rem_euclid(32.0);
            // Between beats the body moves fastest, so its place in the dance is plainest.
            if (due.fract() - 0.5).abs() < 0.03 {
                let (seen, near) = (posture(pose), (due * 30.0) as usize);
                let place = |at: usize| {
                    let pairs = || {
                        seen.iter().zip(&reference[at]).zip(&reference[at + 1]).map(
                            |((seen, from), to)| (f64::from(seen - from), f64::from(to - from)),
                        )
                    };
                    let share = (pairs().map(|it| it.0 * it.1).sum::<f64>()
                        / pairs().map(|it| it.1 * it.1).sum::<f64>())
                    .clamp(0.0, 1.0);
                    (
                        pairs().map(|it| (it.0 - share * it.1).powi(2)).sum::<f64>(),
                        at as f64 + share,
                    )
                };
                let found =
                    (near - 12..near + 12).map(place).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
                        / 30.0;
                (worst_seconds, checked) =
                    (worst_seconds.max((found - due).abs() * 60.0 / tempo_bpm), checked + 1);
            }
        }
        beat += 3.0 * tempo_bpm / 60.0;
    }
    println!("at worst {:.2} ms off in {checked} frames", 1000.0 * worst_seconds);
    assert!(worst_seconds < 0.01 && checked > 5000);
}

#[test]
fn hot_cues_and_beat_loops_jump_on_the_beat_and_the_body_does_not() {
    let (mut floor, free) = (Floor::deck("sync: true, clip: 5"), danced("cheer", 16.0));
    let mut run = floor.play("1.6 /a/hot_cue 2 1\n1.7 /a/hot_cue 2 0", 4.0).bodies("a.pose");
    for (take, beat) in [
        ("0.1 /a/hot_cue 2 1", 3.0 + 2.0),
        ("0 /a/clear_cue 2 1\n0.1 /a/hot_cue 2 1", 7.0),
        ("0 /a/loop_beats 2\n0.1 /a/looping true", 9.0),
        ("", 9.0),
        ("0 /a/looping false", 11.0),
        ("0 /a/hot_cue 2 1\n0.05 /a/hot_cue 2 1\n0.1 /a/hot_cue 2 1", 7.0),
        ("0 /a/cue", 2.0),
    ] {
        let reached = floor.beat_after(take, 1.0);
        assert!(
            (reached - beat).abs() < 1e-3 || (beat == 9.0 && (reached - 7.0).abs() < 1e-3),
            "{take}: {reached}"
        );
        run.extend(floor.bodies("a.pose"));
    }
    assert!(longest_stride(&run) < 1.5 * longest_stride(&free));
    assert!(peak_acceleration(&run) < 2.0 * peak_acceleration(&free));
}

#[test]
fn browsing_goes_round_and_loading_eases_into_the_new_dance() {
    let mut floor = Floor::deck("");
    floor.play("0.1 /a/browse 0", 0.3);
    assert_eq!([floor.stored("/a/browse"), floor.stored("/a/clip")], [5.0, 1.0]);
    let (run, cheer) = (floor.play("0 /a/load", 3.0).bodies("a.pose"), danced("cheer", 3.0));
    assert!(floor.stored("/a/clip") == 5.0 && longest_stride(&run) < 1.3 * longest_stride(&cheer));
    assert!(distance(&run[120..], &cheer[120..]) < 0.02);
    floor.play("0 /a/browse 6\n0 /a/clip 200", 0.1);
    assert_eq!([floor.stored("/a/browse"), floor.stored("/a/clip")], [1.0, 5.0]);
}

#[test]
fn a_clip_loops_at_its_best_seam_for_ever() {
    let folder = Folder::new();
    let mut floor = Floor::deck(&export(&folder, "bon", 1.0, 19.2));
    let (run, beats) = (floor.play("", 60.0).bodies("a.pose"), floor.numbers("a.beat"));
    let jumps = Vec::from_iter(beats.windows(2).map(|it| it[0].1 - it[1].1).filter(|it| *it > 0.0));
    assert!(jumps.len() == 3 && jumps.iter().all(|it| (it - 32.0).abs() < 0.02), "{jumps:?}");
    assert!(peak_acceleration(&run) < 1.2 * peak_acceleration(&run[..900]));
}

#[test]
fn taps_correct_the_tempo_and_phase() {
    let folder = Folder::new();
    let clips = export(&folder, "disco", 0.8, 19.0);
    folder.write("disco.bvh.ron", "(version: 1, tempo: 133, first_beat: 0.2)");
    let mut floor = Floor::deck(&clips);
    let taps = [0.02, -0.03, 0.01, 0.03, -0.03]
        .iter()
        .zip(1..)
        .map(|(slip, beat)| format!("{} /a/tap\n", f64::from(beat) * 0.625 + slip));
    near(floor.beat_after(&String::from_iter(taps), 15.0), 24.0, 0.05);
    assert!(floor.engine.log().contains("disco: 96.0"));
    near(floor.beat_after("0.125 /a/tap", 2.5).fract(), 0.8, 0.02);
    floor.play("0 /a/keep", 0.1);
    assert_eq!(folder.read("disco.bvh.ron"), "(version: 1, tempo: 133, first_beat: 0.2)");
}

#[cfg(unix)]
#[test]
fn marks_that_are_kept_last_and_a_take_dances_the_same_without_its_clip() {
    use crate::support::osc::{Value, connect, message};
    use crate::support::process::Running;
    let folder = Folder::new();
    export(&folder, "disco", 0.8, 10.0);
    folder.write("p.ron", patch("a: DanceDeck(clips: [\"bon\", \"disco.bvh\"], clip: 2)", ""));
    let run = Running::start(
        &folder,
        "bunraku",
        "run p.ron --host none --osc 0 --record take --watch a.pose --trace live",
    );
    let socket = connect(&run);
    let pad = message("/a/hot_cue", &[Value::Float(3.0), Value::Float(1.0)]);
    socket.send(&pad).unwrap();
    socket.send(&message("/a/keep", &[])).unwrap();
    run.says("reloaded p.ron: 1 node built", 1);
    socket.send(&pad).unwrap();
    run.says("BPM", 1);
    assert_eq!(run.end(nix::sys::signal::Signal::SIGTERM), Some(0));
    assert!(folder.read("disco.bvh.ron").contains("cues: {3: "));
    assert!(folder.run("dances disco.bvh").ok().out.contains("BPM (estimated"));

    std::fs::remove_file(folder.path("disco.bvh")).unwrap();
    let (again, live) =
        (folder.run("render p.ron --take take --watch a.pose").ok().out, folder.read("live"));
    let shared = again.len().min(live.len());
    assert!(again[..shared].lines().count() > 50 && again[..shared] == live[..shared]);
}

#[test]
fn a_deck_whose_library_is_edited_dances_on() {
    let (mut floor, undisturbed) = (Floor::deck("clips: [\"step\", \"bon\"]"), danced("bon", 6.0));
    floor.play("0 /a/clip 2\n1 /a/hot_cue", 2.3);
    floor.engine.reload(&patch("a: DanceDeck(clips: [\"robot\", \"disco\", \"bon\"])", ""));
    let run = floor.play("", 2.0).bodies("a.pose");
    assert!(most(run.iter().zip(&undisturbed[138..]).map(|(a, b)| a.gap(b))) < 0.02);
    assert_eq!(floor.stored("/a/clip"), 3.0);
    near(floor.beat_after("0 /a/hot_cue", 0.5), 3.0, 0.01);

    let before = *floor.bodies("a.pose").last().unwrap();
    floor.engine.reload(&patch("a: DanceDeck(clips: \"disco\")", ""));
    let run = [vec![before], floor.play("", 1.0).bodies("a.pose")].concat();
    assert!(longest_stride(&run) < 1.3 * longest_stride(&danced("disco", 8.0)));
}

#[test]
fn a_short_clip_keeps_time_and_taps_allow_for_the_lead() {
    let folder = Folder::new();
    let clips = export(&folder, "disco", 1.0, 1.25);
    folder.write("disco.bvh.ron", "(version: 1, tempo: 120, first_beat: 0)");
    let mut floor = Floor::deck(&format!("{clips}, sync: true"));
    let beats = floor.play("", 6.0).numbers("a.beat");
    assert!(
        beats
            .iter()
            .skip(9)
            .all(
                |(seconds, beat)| ((2.0 * seconds - beat + 0.5).rem_euclid(1.0) - 0.5).abs() < 0.01
            )
    );

    let mut floor = Floor::deck("sync: true, lead: 150");
    near(floor.beat_after("1 /a/tap\n1.5 /a/tap\n2 /a/tap", 6.0), 12.3, 0.02);
    let (tapped, plain) = (floor.bodies("a.pose"), danced("step", 6.2));
    assert!(tapped[350].gap(&plain[359]) < 0.03);
}

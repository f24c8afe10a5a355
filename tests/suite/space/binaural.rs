use std::f64::consts::TAU;

use bunraku_engine::session::Origin;
use bunraku_formats::sofa::{Sofa, direction};

use super::ears::{ear_delay, levels_db, spiral};
use super::{Rig, model, model_ears, model_measurement, sofa_bytes};
use crate::support::measure::{amplitude, click, decibels, peak, rms};
use crate::support::{Folder, Listen, RATE, engine, patch};

fn tone(hz: f64, seconds: usize) -> Vec<Vec<f32>> {
    let sample = |frame: usize| 0.1 * (TAU * hz * frame as f64 / RATE as f64).sin() as f32;
    vec![(0..seconds * RATE).map(sample).collect(); 2]
}

fn model_rig(fields: &str) -> Rig {
    Rig::new(&sofa_bytes(&model(48e3, -90..=90)), fields, 48_000)
}

/// The worst error in dB, and in samples of ear delay, against the closed form.
fn errors(rig: Rig, directions: &[[f64; 3]], rate_hz: f64) -> (f64, f64) {
    let (mut worst_db, mut worst_samples) = (0f64, 0f64);
    for (heard, &direction) in rig.responses(directions, 256).iter().zip(directions) {
        let [left, right] = model_ears(direction);
        for (ear, (gain, _)) in heard.iter().zip([left, right]) {
            let levels = levels_db(ear, rate_hz, 512).into_iter();
            worst_db = levels.map(|db| (db - decibels(gain)).abs()).fold(worst_db, f64::max);
        }
        worst_samples =
            worst_samples.max((ear_delay(heard, rate_hz) - (right.1 - left.1) * rate_hz).abs());
    }
    (worst_db, worst_samples)
}

#[test]
fn at_a_measured_direction_it_is_the_files_response_with_no_latency() {
    let mut sofa = model(48e3, -90..=90);
    for (number, measurement) in sofa.measurements.iter_mut().enumerate() {
        for (ear, delay) in measurement.responses.iter_mut().zip(&mut measurement.delay_samples) {
            // Noise all through, so that nothing could be dropped or made minimum phase unseen.
            let noise = |at: usize| 0.05 * ((at * at + number) as f32).sin();
            *ear = (0..150).map(|at| noise(at) + f32::from(at == 8 + *delay as usize)).collect();
            *delay = 0.0;
        }
    }
    // Each pole is there many times over.
    let measured = &sofa.measurements[24..sofa.measurements.len() - 24];
    let directions = Vec::from_iter(measured.iter().map(|it| it.direction));
    for fields in ["", "taps: 150"] {
        let heard = Rig::new(&sofa_bytes(&sofa), fields, 48_000).responses(&directions, 256);
        for (heard, expected) in
            heard.iter().flatten().zip(measured.iter().flat_map(|it| &it.responses))
        {
            let expected = expected.iter().chain(&[0.0; 256]);
            assert!(heard.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4));
        }
    }
}

/// Blended with their delays in them, these responses would cancel like a comb.
#[test]
fn between_measurements_it_follows_the_closed_form_at_any_rate_and_length() {
    for (file_hz, rate_hz, fields) in [
        (48e3, 48_000, ""),
        (48e3, 48_000, "taps: 32"),
        (44.1e3, 48_000, ""),
        (96e3, 44_100, ""),
        (44.1e3, 96_000, "taps: 100"),
    ] {
        let rig = Rig::new(&sofa_bytes(&model(file_hz, -90..=90)), fields, rate_hz);
        let (db, samples) = errors(rig, &spiral(200), rate_hz.into());
        let microseconds = 1e6 * samples / f64::from(rate_hz);
        assert!(
            db < 0.6 && microseconds < 14.0,
            "{file_hz} {rate_hz} {fields}: {db} {microseconds}"
        );
    }
}

#[test]
fn the_built_in_head_has_90_degrees_on_its_left_and_is_as_loud_as_a_pan() {
    let heard = |fields: &str| {
        let nodes = format!(
            "hiss: Noise(color: Pink), thin: Filter(mode: Highpass, hz: 200), it: Binaural({fields})"
        );
        let both = engine(&nodes, "hiss -> thin -> it -> out").frames(RATE / 4, 2);
        [0, 1].map(|ear| Vec::from_iter(both.iter().skip(ear).step_by(2).copied()))
    };
    for (azimuth, side) in [(90, 1.0), (-90, -1.0), (270, -1.0), (3690, 1.0)] {
        let ears = heard(&format!("azimuth: {azimuth}"));
        let microseconds = side * ear_delay(&ears, 48e3) / 48e-3;
        assert!(side * decibels(rms(&ears[0]) / rms(&ears[1])) > 8.0);
        assert!((600.0..800.0).contains(&microseconds), "{microseconds}");
    }
    let [ahead, panned] = ["", "speakers: true"].map(|fields| rms(&heard(fields).concat()));
    assert!(decibels(ahead / panned).abs() < 2.5, "{ahead} {panned}");
}

#[test]
fn where_nothing_was_measured_it_stays_smooth_level_and_on_its_side() {
    // A meridian on the left, from pole to pole.
    let down = Vec::from_iter((-90..=90).map(|it| direction(70.0, it.into())));
    for elevations in [-30..=90, 0..=90, 0..=0] {
        let rig = Rig::new(&sofa_bytes(&model(48e3, elevations)), "", 48_000);
        let cues = |ears: &[Vec<f32>; 2]| {
            let levels = levels_db(&ears[0], 48e3, 256);
            (levels.iter().sum::<f64>() / levels.len() as f64, ear_delay(ears, 48e3))
        };
        let cues = Vec::from_iter(rig.responses(&down, 256).iter().map(cues));
        assert!(
            cues.iter().all(|&(db, delay)| (-7.5..0.0).contains(&db) && delay > -0.3),
            "{cues:?}"
        );
        assert!(
            cues.windows(2)
                .all(|it| (it[0].0 - it[1].0).abs() < 0.3 && (it[0].1 - it[1].1).abs() < 0.8)
        );
        assert!(cues[0].1.abs() < 0.3, "straight down is on neither side");
    }
    let one = direction(30.0, 10.0);
    let lone = Sofa { rate_hz: 48e3, measurements: vec![model_measurement(one, 48e3)] };
    let heard = Rig::new(&sofa_bytes(&lone), "", 48_000).responses(&spiral(20), 256);
    let delay = (model_ears(one)[1].1 - model_ears(one)[0].1) * 48e3;
    assert!(heard.iter().all(|ears| (ear_delay(ears, 48e3) - delay).abs() < 0.1));
}

#[test]
fn of_several_distances_the_farthest_is_played() {
    let mut sofa = model(48e3, -90..=90);
    let mut near = sofa.measurements.clone();
    for measurement in &mut near {
        measurement.distance_m = 0.2;
        measurement.responses.swap(0, 1);
    }
    sofa.measurements.splice(0..0, near);
    assert!(errors(Rig::new(&sofa_bytes(&sofa), "", 48_000), &spiral(100), 48e3).0 < 0.6);
}

/// The level, against a tone that circles the built-in head, of all that lies 300 Hz or more from it.
/// Steps at each block would put sidebands 750 Hz away.
fn zipper_db(hz: f64, turns_per_second: f64, fields: &str) -> f64 {
    let nodes = format!(
        "tone: Sine(hz: {hz}, gain: 0.1), it: Binaural(elevation: 10, {fields}), \
         turn: Lfo(hz: {turns_per_second}, shape: Saw, min: -180, max: 180)"
    );
    let heard =
        engine(&nodes, "tone -> it -> out; turn -> it.azimuth").hear(2.5).split_off(RATE / 2);
    let hann = |(at, sample): (usize, &f32)| {
        sample * (1.0 - (TAU * at as f64 / heard.len() as f64).cos()) as f32
    };
    let levels = levels_db(&Vec::from_iter(heard.iter().enumerate().map(hann)), 48e3, heard.len());
    let power = |is_near: bool| {
        let bins = levels
            .iter()
            .zip(400..)
            .filter(|it| ((f64::from(it.1) / 2.0 - hz).abs() < 300.0) == is_near);
        bins.map(|(db, _)| 10f64.powf(db / 10.0)).sum::<f64>()
    };
    10.0 * (power(false) / power(true)).log10()
}

#[test]
fn fast_movement_makes_no_zipper_noise() {
    for fields in ["", "taps: 128", "speakers: true"] {
        for (hz, turns, most_db) in
            [(1000.0, 0.5, -85.0), (1000.0, 4.0, -57.0), (6000.0, 0.5, -70.0), (6000.0, 4.0, -42.0)]
        {
            let db = zipper_db(hz, turns, fields);
            println!("{fields:15} {hz} Hz, {turns} turns a second: {db:.0} dB");
            assert!(db < most_db);
        }
    }
}

#[test]
fn leaps_of_any_parameter_do_not_click() {
    for leap in
        ["azimuth 180", "azimuth -90", "elevation -90", "distance 9", "speakers 1", "head_yaw 120"]
    {
        let mut engine = engine(
            "tone: Sine(hz: 300, gain: 0.2), it: Binaural(azimuth: 90)",
            "tone -> it -> out",
        );
        engine.play(&format!("0.2003 /it/{leap}"));
        let heard = engine.hear(0.4).split_off(RATE / 10);
        assert!(click(&heard) < 0.02 * peak(&heard), "{leap}: {}", click(&heard) / peak(&heard));
    }
}

/// A tracker's yaw does this whenever the listener looks back.
#[test]
fn crossing_180_degrees_does_not_send_the_sound_round_the_head() {
    for param in ["azimuth", "head_yaw"] {
        let mut rig = model_rig(&format!("{param}: 179"));
        rig.engine.set_input(tone(3000.0, 1));
        rig.engine.play(&format!("0.1 /it/{param} -179"));
        let [left, _] = rig.listen(RATE / 4);
        assert!(
            left[480..]
                .chunks_exact(48)
                .all(|it| decibels(rms(it) / (0.05 * 0.5f64.sqrt())).abs() < 0.3)
        );
    }
}

#[test]
fn turning_the_head_moves_the_world_the_other_way() {
    for (head, source, heard_at) in [
        ("head_yaw: 60", direction(90.0, 0.0), direction(30.0, 0.0)),
        ("head_pitch: 45", direction(0.0, 15.0), direction(0.0, -30.0)),
        ("head_roll: 30", direction(90.0, 45.0), direction(90.0, 15.0)),
    ] {
        let heard = model_rig(head).responses(&[source], 256).concat().concat();
        let expected = model_rig("").responses(&[heard_at], 256).concat().concat();
        assert!(heard.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4), "{head}");
    }
}

#[test]
fn level_falls_with_distance_and_stops_rising_near_the_head() {
    for (distance, gain) in [(1.0, 0.7), (4.0, 0.175), (0.25, 2.8), (0.0, 2.8)] {
        let mut rig = model_rig(&format!("distance: {distance}"));
        rig.engine.set_input(tone(500.0, 1));
        assert!(
            (amplitude(&rig.listen(RATE / 2)[0], 48e3, 500.0) / (0.1 * gain) - 1.0).abs() < 0.01
        );
    }
}

#[test]
fn on_loudspeakers_it_pans_at_equal_power_with_no_filter_and_no_head() {
    let directions = [0.0, 90.0, -90.0, 30.0, 150.0].map(|azimuth| direction(azimuth, 0.0));
    let heard = model_rig("speakers: true, head_yaw: 77").responses(&directions, 64);
    let [wide, narrow] = [3.0, 1.0].map(|sixteenths: f64| (sixteenths * TAU / 16.0).sin());
    let expected = [[0.5f64.sqrt(); 2], [1.0, 0.0], [0.0, 1.0], [wide, narrow], [wide, narrow]];
    for (ear, gain) in heard.iter().flatten().zip(expected.as_flattened()) {
        assert!((f64::from(ear[0]) - gain).abs() < 1e-6 && peak(&ear[1..]) == 0.0);
    }
}

#[test]
fn a_file_that_goes_bad_leaves_the_present_set_playing_and_a_good_one_replaces_it() {
    let mut rig = model_rig("azimuth: 90");
    rig.engine.set_input(tone(500.0, 3));
    let origin =
        Origin::Text { name: "p.ron".into(), text: Rig::patch(&rig.folder, "azimuth: 90") };
    let level = |rig: &mut Rig| amplitude(&rig.listen(RATE / 2)[0][RATE / 4..], 48e3, 500.0);
    let mut swapped = model(48e3, -90..=90);
    swapped.measurements.iter_mut().for_each(|it| it.responses.swap(0, 1));
    let good = sofa_bytes(&swapped);
    for (bad, cause) in
        [(&good[..9000], "cut short"), (include_bytes!("files/room.sofa"), "SingleRoomDRIR")]
    {
        rig.folder.write("head.sofa", bad);
        let Err(failure) = rig.engine.load(&origin) else { panic!("{cause} was taken") };
        let problem = failure.problems[0].to_string();
        assert!(
            problem.starts_with("p.ron:1:")
                && problem.contains("head.sofa")
                && problem.contains(cause),
            "{problem}"
        );
        assert!((level(&mut rig) - 0.09).abs() < 1e-3);
    }
    rig.folder.write("head.sofa", good);
    assert!(rig.engine.load(&origin).is_ok());
    assert!((level(&mut rig) - 0.03).abs() < 1e-3);
}

/// Apart, these would need 3 GiB, which is twice what a patch may have.
#[test]
fn sources_share_one_set() {
    let mut sofa = model(48e3, -90..=90);
    sofa.measurements
        .iter_mut()
        .flat_map(|it| &mut it.responses)
        .for_each(|it| it.resize(2048, 0.0));
    let nodes =
        String::from_iter((0..600).map(|it| format!("s{it}: Binaural(hrtf: \"long.sofa\"),")));
    let folder = Folder::new();
    folder
        .write("long.sofa", sofa_bytes(&sofa))
        .write("p.ron", patch(&nodes, ""))
        .run("check p.ron")
        .ok();
}

#[test]
fn each_source_shows_where_it_is_heard() {
    use bunraku_node::PointsView;
    let mut engine = engine(
        "a: Binaural(azimuth: 120, head_yaw: 30), b: Binaural(elevation: 90, distance: 50)",
        "",
    );
    engine.hear(0.01);
    let show = engine.session().remote().show();
    let seen = |(_, view): (usize, std::sync::Arc<PointsView>)| {
        let (_, place) = view.points().next().unwrap();
        Vec::from_iter(
            view.sides
                .iter()
                .flat_map(|side| side.project(place))
                .map(|it| (it * 10.0).round() as i32),
        )
    };
    assert_eq!(Vec::from_iter(show.published().map(seen)), [[-7, 0, 0, 0], [0, 0, 0, 10]]);
}

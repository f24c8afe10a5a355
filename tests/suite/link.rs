//! The ten cases of Link's test plan, against Ableton's own LinkHut. Link multicasts on every
//! interface, so each test runs in a network namespace that has only loopback.

use std::net::UdpSocket;
use std::thread::sleep;
use std::time::Duration;

use crate::support::jack::server;
use crate::support::link::LinkHut;
use crate::support::measure::{peak, pitch};
use crate::support::osc::{self, Value};
use crate::support::probe::{CYCLE_FRAMES, Probe};
use crate::support::process::{Running, eventually};
use crate::support::{Folder, whole_lines};

fn isolated(test: &str, body: impl FnOnce(&Folder)) {
    crate::support::link::isolated(&format!("link::{test}"), |folder| {
        let _jackd = server(folder, 48_000);
        body(folder);
    });
}

struct Show<'a> {
    folder: &'a Folder,
    run: Running<'a>,
    socket: UdpSocket,
}

fn click_patch(tempo: u32) -> String {
    format!(
        "Patch(version: 1, tempo: {tempo}, nodes: {{
            beat: Sequencer(beats: 1, steps: \"x:1 x:0.5 x:0.5 x:0.5\"),
            click: Envelope(attack: 0, decay: 0.02, max: 0.6), tone: Sine(hz: 6000), out: Output() }},
        wires: [\"beat -> click -> tone.gain\", \"tone -> out\"],
        scenes: {{ fast: Scene(on: Now, set: {{ \"engine.tempo\": 200, \"tone.hz\": 5000 }}) }})"
    )
}

impl<'a> Show<'a> {
    fn start(folder: &'a Folder, tempo: u32, options: &str) -> Self {
        let args = format!(
            "run p.ron --osc 0 --watch beat.notes --watch engine.tempo --trace t {options}"
        );
        let run = Running::start(folder.write("p.ron", click_patch(tempo)), "bunraku", &args);
        Self { folder, socket: osc::connect(&run), run }
    }

    fn set(&self, param: &str, value: f32) {
        self.socket
            .send(&osc::message(&format!("/engine/{param}"), &[Value::Float(value)]))
            .unwrap();
    }

    #[track_caller]
    fn has(&self, param: &str, value: f32) {
        eventually(|| {
            let read = osc::read_back(&self.socket, &format!("/engine/{param}"));
            if (read - value).abs() < 0.01 { Ok(()) } else { Err(format!("{param} is {read}")) }
        });
    }

    /// Each traced line of a port, as its time and its number or velocity.
    fn traced(&self, port: &str) -> Vec<(f64, f64)> {
        let text = self.folder.read("t");
        let lines = whole_lines(&text)
            .into_iter()
            .filter(|it| it["port"] == port && it["value"]["event"] != "all_off");
        let number =
            |value: &serde_json::Value| value.as_f64().or(value["velocity"].as_f64()).unwrap();
        lines.map(|line| (line["time"].as_f64().unwrap(), number(&line["value"]))).collect()
    }

    /// Waits for so many more beats, and gives them.
    fn next_beats(&self, count: usize) -> Vec<(f64, f64)> {
        let seen = self.traced("beat.notes").len();
        eventually(|| {
            self.traced("beat.notes")
                .get(seen..seen + count)
                .map(Vec::from)
                .ok_or(self.run.output())
        })
    }
}

/// TEMPO-5, BEATTIME-1, BEATTIME-2 and TEMPO-3.
#[test]
fn switching_link_a_newcomer_and_a_reload_all_leave_the_beat_alone() {
    isolated("switching_link_a_newcomer_and_a_reload_all_leave_the_beat_alone", |folder| {
        let show = Show::start(folder, 150, "--host none");
        for (value, state, times) in [(1.0, "on", 1), (0.0, "off", 1), (1.0, "on", 2)] {
            show.set("link", value);
            show.run.says(&format!("Link is {state}"), times);
            show.next_beats(3);
        }
        let hut = LinkHut::start(folder);
        show.run.says("Link: 1 peer", 1);
        hut.shows("| 150.00 ");

        folder.write("p.ron", click_patch(90));
        show.run.says("reloaded", 1);
        show.set("scene", 1.0);
        show.next_beats(5);
        hut.shows("| 150.00 ");
        assert_eq!(osc::read_back(&show.socket, "/tone/hz"), 5000.0);
        assert!(show.traced("engine.tempo").iter().all(|it| (it.1 - 150.0).abs() < 1e-3));
        for (count, (seconds, velocity)) in show.traced("beat.notes").into_iter().enumerate() {
            assert!((seconds - 0.4 * count as f64).abs() < 0.002, "beat {count} at {seconds}");
            assert_eq!(velocity == 1.0, count % 4 == 0);
        }
    });
}

#[test]
fn a_jump_a_loop_and_a_crash_keep_the_sessions_phase() {
    isolated("a_jump_a_loop_and_a_crash_keep_the_sessions_phase", |folder| {
        let hut = LinkHut::start(folder);
        let show = Show::start(folder, 77, "--host none --link");
        show.has("tempo", 120.0);
        let downbeat = show.next_beats(6).into_iter().rfind(|it| it.1 == 1.0).unwrap().0;
        show.set("bar", 18.0);
        show.next_beats(5);
        show.set("loop", 3.0);
        show.next_beats(5);
        show.run.crash(nix::sys::signal::Signal::SIGKILL);
        show.run.says("Link: 1 peer", 2);
        show.next_beats(6);
        hut.shows("| 120.00 ");
        for (seconds, velocity) in
            show.traced("beat.notes").into_iter().filter(|it| it.0 > downbeat)
        {
            let beats = 2.0 * (seconds - downbeat);
            assert!((beats - beats.round()).abs() < 0.02, "a beat at {seconds}");
            assert_eq!(velocity == 1.0, beats.round() % 4.0 == 0.0, "at {seconds}");
        }
    });
}

/// TEMPO-2, TEMPO-1 and TEMPO-4.
#[test]
fn the_sessions_tempo_is_adopted_and_changes_pass_both_ways() {
    isolated("the_sessions_tempo_is_adopted_and_changes_pass_both_ways", |folder| {
        let mut hut = LinkHut::start(folder);
        let show = Show::start(folder, 77, "--host none --link");
        show.has("tempo", 120.0);
        for (playing, state, tempo) in [(0.0, "[stopped]", 90.0), (1.0, "[playing]", 140.0)] {
            show.set("playing", playing);
            hut.shows(state);
            // A peer that starts sends its whole timeline, which would undo a tempo set just then.
            sleep(Duration::from_millis(1200));
            show.set("tempo", tempo);
            hut.shows(&format!("| {tempo}.00 "));
            hut.press("e");
            show.has("tempo", tempo + 1.0);
        }
        for (tempo, beats) in [(999.0, 50), (20.0, 2)] {
            show.set("tempo", tempo + if tempo > 20.0 { -1.0 } else { 1.0 });
            hut.shows(if tempo > 20.0 { "| 998.00 " } else { "| 21.00 " });
            hut.press(if tempo > 20.0 { "e" } else { "w" });
            show.has("tempo", tempo);
            let played = show.next_beats(beats);
            let seconds = (played[beats - 1].0 - played[0].0) / (beats - 1) as f64;
            assert!((seconds * f64::from(tempo) / 60.0 - 1.0).abs() < 2e-3, "{tempo}: {seconds}");
        }
    });
}

/// LinkHut takes a cycle's time from a straight line through so many cycles.
const LINKHUT_CYCLES: usize = 512;
/// Our clock takes 0.15 s to believe that the server has dropped out.
const RECOVERY_CYCLES: usize = 40;

fn onsets(sound: &[f32]) -> Vec<usize> {
    let is_loud = |at: usize| sound[at].abs() > 0.05;
    let is_onset =
        |&at: &usize| is_loud(at) && !is_loud(at - 1) && peak(&sound[at - 2400..at]) <= 0.05;
    (2400..sound.len() - 2400).filter(is_onset).collect()
}

/// The last point of the least-squares line.
fn fitted_end(points: &[f64]) -> f64 {
    let (count, middle) = (points.len() as f64, (points.len() - 1) as f64 / 2.0);
    let moment: f64 = points.iter().enumerate().map(|(at, it)| (at as f64 - middle) * it).sum();
    points.iter().sum::<f64>() / count + middle * moment / (count * (count * count - 1.0) / 12.0)
}

/// How far each of our clicks is behind LinkHut's nearest, in milliseconds, and whether they agree
/// that it is a downbeat.
///
/// A dropout of the server bends LinkHut's line for seconds, so each of its clicks is taken at the
/// time that it believed. Ours are taken at their true times, and left out only in the moment after
/// a dropout.
fn compare_clicks(Probe { channels, lag_seconds, .. }: &Probe) -> Vec<(f64, bool)> {
    // A callback can be late, but never early.
    let lag_at = |cycle: usize| lag_seconds[cycle..][..4].iter().copied().fold(f64::MAX, f64::min);
    let theirs = onsets(&channels[1]);
    let judged = (LINKHUT_CYCLES + 50) * CYCLE_FRAMES..channels[0].len() - 12_000;
    let clicks = onsets(&channels[0]).into_iter().filter(|it| judged.contains(it));
    let clicks = clicks.filter_map(|ours| {
        let nearest = *theirs.iter().min_by_key(|it| it.abs_diff(ours)).unwrap();
        let [our_cycle, their_cycle] = [ours, nearest].map(|it| it / CYCLE_FRAMES);
        let believed = fitted_end(&lag_seconds[their_cycle + 1 - LINKHUT_CYCLES..=their_cycle]);
        let ms = (ours as f64 - nearest as f64) / 48.0 + 1e3 * (lag_at(our_cycle) - believed);
        let their_downbeat = pitch(&channels[1][nearest..][..2400], 48e3) > 1300.0;
        let our_downbeat = peak(&channels[0][ours..][..480]) > 0.45;
        let is_steady = lag_at(our_cycle) - lag_at(our_cycle - RECOVERY_CYCLES) < 1e-3;
        is_steady.then_some((ms, their_downbeat == our_downbeat))
    });
    clicks.collect()
}

/// Each of a dozen clicks must be within 3 ms.
#[track_caller]
fn assert_together(expected_ms: f64) {
    let clicks = Probe::with(["bunraku_out:out_0", "LinkHut:out_1"], |probe| {
        probe.record_more(LINKHUT_CYCLES);
        eventually(|| {
            probe.record_more(200);
            let clicks = compare_clicks(probe);
            if clicks.len() >= 12 { Ok(clicks) } else { Err(format!("only {clicks:.1?}")) }
        })
    });
    let worst_ms = clicks.iter().map(|it| (it.0 - expected_ms).abs()).fold(0.0, f64::max);
    println!("{} clicks, at worst {worst_ms:.2} ms from LinkHut's", clicks.len());
    assert!(worst_ms < 3.0 && clicks.iter().all(|it| it.1), "{clicks:.1?}");
}

/// STARTSTOPSTATE-2, STARTSTOPSTATE-1 and AUDIOENGINE-1.
#[test]
fn starts_and_stops_are_shared_and_the_clicks_coincide() {
    isolated("starts_and_stops_are_shared_and_the_clicks_coincide", |folder| {
        let mut hut = LinkHut::start(folder);
        hut.press(" ");
        hut.shows("[playing]");
        let show = Show::start(folder, 100, "--host jack");
        show.set("playing", 0.0);
        show.has("playing", 0.0);
        show.set("link", 1.0);
        show.has("tempo", 120.0);
        sleep(Duration::from_secs(1));
        show.has("playing", 0.0);
        hut.shows("[playing]");

        let starts_on_a_downbeat = |start: &mut dyn FnMut()| {
            let seen = show.traced("beat.notes").len();
            start();
            assert_eq!(
                eventually(|| show
                    .traced("beat.notes")
                    .get(seen)
                    .copied()
                    .ok_or(show.run.output()))
                .1,
                1.0
            );
        };
        starts_on_a_downbeat(&mut || show.set("playing", 1.0));
        assert_together(0.0);
        show.set("playing", 0.0);
        hut.shows("[stopped]");
        starts_on_a_downbeat(&mut || show.set("playing", 1.0));
        hut.shows("[playing]");

        hut.press(" ");
        show.has("playing", 0.0);
        show.set("tempo", 174.0);
        hut.shows("| 174.00 ");
        starts_on_a_downbeat(&mut || hut.press(" "));
        assert_together(0.0);
        show.set("offset", 8.0);
        show.next_beats(1);
        assert_together(-8.0);
    });
}

#[test]
fn a_set_list_moves_on_the_sessions_bar_and_leaves_its_tempo_alone() {
    isolated("a_set_list_moves_on_the_sessions_bar_and_leaves_its_tempo_alone", |folder| {
        folder
            .write("a.ron", click_patch(150))
            .write("b.ron", click_patch(90).replace("x:1", "x:0.9"));
        folder.write("set.ron", r#"SetList(version: 1, patches: ["a.ron", "b.ron"])"#);
        let args = "run set.ron --host none --link --osc 0 --watch beat.notes --watch engine.tempo --trace t";
        let run = Running::start(folder, "bunraku", args);
        let show = Show { folder, socket: osc::connect(&run), run };
        show.next_beats(3);
        let hut = LinkHut::start(folder);
        show.run.says("Link: 1 peer", 1);
        show.set("next", 1.0);
        show.run.says("now playing 2 of 2", 1);
        show.next_beats(6);
        hut.shows("| 150.00 ");
        assert!(show.traced("engine.tempo").iter().all(|it| (it.1 - 150.0).abs() < 1e-3));
        let beats = show.traced("beat.notes");
        assert!(beats.iter().any(|it| it.1 == 0.9));
        for (count, (seconds, velocity)) in beats.into_iter().enumerate() {
            assert!((seconds - 0.4 * count as f64).abs() < 0.05, "beat {count} at {seconds}");
            assert_eq!(velocity > 0.5, count % 4 == 0);
        }
    });
}

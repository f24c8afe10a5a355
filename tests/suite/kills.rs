//! The show on a JACK server, while its engine is killed again and again. Another client listens.

use std::thread::{scope, sleep};
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::show::SHOW;
use crate::support::jack::{as_client, take_turn};
use crate::support::osc::{self, Value};
use crate::support::probe::{CYCLE_FRAMES, Probe};
use crate::support::process::{Running, cpu_ticks, engine_of, resident_kilobytes, signal};
use crate::support::random::Random;
use crate::support::{Folder, RATE, json_lines};

const BEAT_SECONDS: f64 = 60.0 / 108.0;
const PIECE_BEATS: usize = 32;
const WATCHES: &str =
    "--watch lyrics.syllables --watch ripple.notes --watch beat.notes --watch shakes.notes";

/// The show, with a pulse on channel 3 whose height tells its piece and its beat, and a steady level on 4.
fn piece(number: usize, vibrato: usize) -> String {
    let steps = String::from_iter(
        (1..=PIECE_BEATS).map(|it| format!("x:{} ", (number * PIECE_BEATS + it) as f64 / 100.0)),
    );
    let nodes = format!(
        r#"nodes: {{ "ticks": Sequencer(beats: 1, steps: "{steps}"), "tick": Envelope(attack: 0, decay: 0.02),
        "pulse": Sine(hz: 12000), "cue": Output(channels: [3]), "hum": Sine(hz: 3000, gain: 0.1), "steady": Output(channels: [4]),"#
    );
    let wires = r#"wires: [ "ticks -> tick -> pulse.gain", "pulse -> cue", "hum -> steady","#;
    SHOW.replacen("nodes: {", &nodes, 1)
        .replacen("wires: [", wires, 1)
        .replace("vibrato: 25", &format!("vibrato: {vibrato}"))
}

/// The first frame and the height of each pulse.
fn pulses(channel: &[f32]) -> Vec<(usize, f32)> {
    let (mut found, mut at) = (Vec::new(), 0);
    while let Some(start) =
        channel.get(at..).and_then(|it| it.iter().position(|it| it.abs() > 1e-4)).map(|it| at + it)
    {
        found.push((
            start,
            channel[start..].iter().take(480).fold(0f32, |most, it| most.max(it.abs())),
        ));
        at = start + RATE / 10;
    }
    found
}

/// By the wall clock, as the audience counts: a server in synchronous mode stands still for a
/// moment when a client dies. A cycle can run late but never early, so the least lag is the true one.
fn seconds_at(probe: &Probe, frame: usize) -> f64 {
    let lags = probe.lag_seconds[frame / CYCLE_FRAMES..].iter().take(20);
    frame as f64 / RATE as f64 + lags.copied().fold(f64::INFINITY, f64::min)
}

#[test]
fn three() {
    as_client("kills::three", || survive(3));
}

#[test]
#[ignore = "part of `make soak`"]
fn fifty() {
    as_client("kills::fifty", || survive(50));
}

fn kill_again_and_again(folder: &Folder, run: &Running, kills: usize) {
    let (socket, mut random) = (osc::connect(run), Random(1500));
    let count = |text: &str| run.output().matches(text).count();
    for kill in 0..kills {
        let (moves, value) = (count("now playing"), 1.0 + kill as f32);
        for address in ["/koto/elevation", "/engine/quantum"] {
            socket.send(&osc::message(address, &[Value::Float(value)])).unwrap();
        }
        sleep(Duration::from_millis(2600 + random.below(1000) as u64));
        if kill % 10 == 2 {
            run.says("now playing", count("now playing") + 1);
        } else if kill % 5 == 1 {
            folder.write("a.ron", piece(0, 26 + kill)).write("b.ron", piece(1, 26 + kill));
        }
        sleep(Duration::from_millis(random.below(100) as u64));
        let starts = count("playing on JACK");
        signal(engine_of(run.id()), Signal::SIGKILL);
        run.says("playing on JACK", starts + 1);
        // A move gives the new piece its written values.
        let elevation = osc::read_back(&socket, "/koto/elevation");
        sleep(Duration::from_millis(50));
        assert!(
            elevation == value || (elevation == 0.0 && count("now playing") > moves),
            "{}",
            run.output()
        );
        assert_eq!(osc::read_back(&socket, "/engine/quantum"), value);
    }
    sleep(Duration::from_secs(2));
}

fn survive(kills: usize) {
    let folder = take_turn();
    let entries =
        r#"(file: "a.ron", bars: 8, tail: 0), (file: "b.ron", bars: 8, tail: 0), "#.repeat(20);
    folder.write("a.ron", piece(0, 25)).write("b.ron", piece(1, 25));
    folder.write("set.ron", format!("SetList(version: 1, patches: [{entries}])"));
    let args =
        format!("run set.ron --host jack --osc 0 --record-audio night.wav {WATCHES} --trace live");
    let run = Running::start(&folder, "bunraku", &args);
    run.says("playing on JACK", 1);
    // Each pulse with the count of gaps before it, its time and its height.
    let (mut gaps, heard) = Probe::with(["bunraku_out:out_2", "bunraku_out:out_3"], |probe| {
        scope(|threads| {
            let killer = threads.spawn(|| kill_again_and_again(&folder, &run, kills));
            while !killer.is_finished() {
                probe.record_more(16);
            }
        });
        let (mut gaps, mut last) = (Vec::new(), None);
        for frame in (0..probe.channels[1].len()).filter(|it| probe.channels[1][*it].abs() > 0.09) {
            gaps.extend(
                last.replace(frame).filter(|it| frame - it > RATE / 50).map(|it| (it, frame)),
            );
        }
        // A pulse that a gap has cut has no true start or height.
        let is_whole = |at: usize| gaps.iter().all(|gap| at + 480 < gap.0 || at > gap.1 + 480);
        let heard = pulses(&probe.channels[0])
            .into_iter()
            .skip(1)
            .filter(|it| is_whole(it.0) && it.0 + 480 < last.unwrap());
        let heard = Vec::from_iter(heard.map(|(at, height)| {
            (gaps.partition_point(|it| it.0 < at), seconds_at(probe, at), height)
        }));
        let length = |&(from, to): &(usize, usize)| {
            seconds_at(probe, to)
                - seconds_at(probe, from - 20 * CYCLE_FRAMES)
                - (20 * CYCLE_FRAMES) as f64 / RATE as f64
        };
        (Vec::from_iter(gaps.iter().map(length)), heard)
    });
    let (kilobytes, ticks, log) = (resident_kilobytes(run.id()), cpu_ticks(run.id()), run.output());
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
    for trouble in ["could not", "allocated", "goes back", "internal error", "hung"] {
        assert_eq!(log.lines().find(|it| it.contains(trouble)), None);
    }
    gaps.sort_by(f64::total_cmp);
    let beats_between = |pair: &[(usize, f64, f32)]| (pair[1].1 - pair[0].1) / BEAT_SECONDS;
    let across = heard.windows(2).filter(|it| it[0].0 != it[1].0).map(beats_between);
    let slips_ms = Vec::from_iter(across.map(|it| 1e3 * (it - it.round()).abs() * BEAT_SECONDS));
    let worst_ms = slips_ms.iter().copied().fold(0.0, f64::max);
    println!(
        "{kills} kills: {} gaps, median {:.2} s, longest {:.2} s; the beat moved by {worst_ms:.1} ms at most; \
         the supervisor has {kilobytes} kB and took {:.2}% of a core",
        gaps.len(),
        gaps[gaps.len() / 2],
        gaps[gaps.len() - 1],
        ticks as f64 / heard[heard.len() - 1].1,
    );
    assert!(
        gaps.len() == kills
            && slips_ms.len() == kills
            && gaps[kills - 1] <= 2.0
            && worst_ms <= 10.0,
        "{slips_ms:.1?}"
    );

    // All that was heard is what a show with no kills has at that moment.
    let seconds = folder.left("night.wav").len() as f64 / RATE as f64;
    let whole = json_lines(
        &folder
            .run(&format!("render set.ron -o whole.wav --channels 4 --seconds {seconds} {WATCHES}"))
            .ok()
            .out,
    );
    let expected = pulses(&folder.wav("whole.wav").1[2]);
    let mut beat = expected.iter().position(|it| (it.1 - heard[0].2).abs() < 2e-3).unwrap();
    for pair in heard.windows(2) {
        beat += beats_between(pair).round() as usize;
        assert!((pair[1].2 - expected[beat].1).abs() < 2e-3, "at {} s", pair[1].1);
    }
    let live = json_lines(&folder.read("live"));
    for line in live
        .iter()
        .filter(|it| it["value"]["event"] != "note_off" && it["value"]["event"] != "all_off")
    {
        let is_it = |it: &serde_json::Value| {
            (it["time"].as_f64().unwrap() - line["time"].as_f64().unwrap()).abs() < 1e-3
                && it["value"] == line["value"]
        };
        assert!(whole.iter().any(is_it), "{line}");
    }
}

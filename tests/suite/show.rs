//! The default demo.

use bunraku_engine::offline::Offline;
use serde_json::Value;

use crate::support::measure::{decibels, peak, rms};
use crate::support::{Listen, RATE, onsets, registry};

pub const SHOW: &str = include_str!("../../patches/show.ron");
const PASS_SECONDS: f64 = 80.0;
const BAR_SECONDS: f64 = PASS_SECONDS / 36.0;

fn start(ports: &[&str]) -> Offline {
    Offline::watching(&registry(), SHOW, RATE as u32, ports)
}

fn sung(trace: &[Value]) -> String {
    trace.iter().filter_map(|line| line["value"]["text"].as_str()).collect()
}

/// Every pass must be on time to the frame, whole, and as loud as the first.
fn plays(passes: usize, mut after_each: impl FnMut(usize)) {
    let mut engine = start(&["lyrics.syllables", "ripple.notes", "beat.playing", "mix.crossfader"]);
    let written = include_str!("../../nodes/src/voice/lyrics/tomoshibi.txt")
        .replace("《わ》", "")
        .replace(' ', "");
    let lines = Vec::from_iter(written.lines().skip(1));
    let words = [&lines[..], &lines[5..]].concat().concat();
    let mut first_level = None;
    for pass in 0..passes {
        let (heard, trace) = (engine.hear(PASS_SECONDS), engine.trace());
        let start = pass as f64 * PASS_SECONDS;
        assert_eq!(onsets(&trace, "ripple.notes")[0], (start, 50), "pass {pass}");
        assert_eq!(sung(&trace), words, "pass {pass}");
        let times = |port| {
            trace
                .iter()
                .filter(move |it| it["port"] == port)
                .map(|it| it["time"].as_f64().unwrap() - start)
        };
        let bars = times("beat.playing").map(|it| (it / BAR_SECONDS * 1e4).round() / 1e4);
        assert_eq!(Vec::from_iter(bars.filter(|it| *it > 0.0)), [12.0, 32.0], "pass {pass}");
        assert!(times("mix.crossfader").count() >= 6, "the decks must take turns");
        assert!((0.4..0.708).contains(&peak(&heard)), "pass {pass} peaks at {}", peak(&heard));
        assert!(decibels(rms(&heard) / *first_level.get_or_insert(rms(&heard))).abs() < 0.5);
        assert_eq!(engine.session().faults(), 0, "{}", engine.log());
        after_each(pass);
    }
}

#[test]
fn it_plays_itself_round_and_round() {
    plays(2, drop);
}

#[test]
#[ignore = "part of `make soak`"]
#[cfg(target_os = "linux")]
fn eight_hours_keep_time_and_memory() {
    let mut kilobytes = Vec::new();
    plays(360, |_| kilobytes.push(crate::support::process::resident_kilobytes(std::process::id())));
    let [early, late] =
        [&kilobytes[..45], &kilobytes[315..]].map(|hour| *hour.iter().max().unwrap());
    println!(
        "eight hours offline: every pass on time; at most {early} kB in the first hour, and {late} kB in the last"
    );
    assert!(late < early + 2048);
}

#[test]
fn each_part_is_handed_over_alone() {
    let autos = ["tune.auto", "words.auto", "dancer.auto", "engine.auto"];
    for (taken, touch) in
        ["/right/midi 144 72 100", "/left/midi 144 36 100", "/dj/crossfader 0.9", "/dj/deck1.pad3"]
            .into_iter()
            .enumerate()
    {
        let mut engine = start(&[&autos[..], &["lyrics.syllables"]].concat());
        engine.play(&format!("0 /engine/tempo 432\n2.3 {touch}"));
        engine.hear(3.2);
        let trace = engine.trace();
        let last =
            |port: &str| trace.iter().rfind(|it| it["port"] == port).unwrap()["value"].clone();
        assert_eq!(autos.map(|it| last(it) == 0.0), [0, 1, 2, 3].map(|it| it == taken), "{touch}");
        if taken == 0 {
            assert!(
                last("lyrics.syllables")["note"] == 72
                    && sung(&trace).starts_with("よるのかわべに")
            );
        }
    }
}

#[test]
fn the_voice_stands_above_the_band_and_the_space_is_wide() {
    let chorus = |muted: &str| {
        let mut engine = start(&[]);
        engine.play(&format!("0 /{muted}/gain 0\n0 /engine/tempo 864\n3.3 /engine/tempo 108"));
        engine.frames(10 * RATE, 2).split_off(8 * RATE)
    };
    let (voice, band) = (chorus("band"), chorus("singer"));
    let lead_db = decibels(rms(&voice) / rms(&band));
    let side = Vec::from_iter(band.chunks(2).map(|frame| (frame[0] - frame[1]) / 2.0));
    let width_db = decibels(rms(&side) / rms(&band));
    assert!((-2.0..5.0).contains(&lead_db) && width_db > -15.0, "{lead_db} {width_db}");
}

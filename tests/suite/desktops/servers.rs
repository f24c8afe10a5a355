//! PulseAudio and PipeWire, heard through their own recorder.

use std::time::Duration;

use nix::sys::signal::Signal;

use super::sound_server::{SoundServer, System};
use super::{freezes, unpacked};
use crate::support::measure::{amplitude, cents, click, peak, pitch, rms};
use crate::support::process::Running;
use crate::support::{Folder, patch, ran};

const SYSTEMS: [System; 4] = [
    System::PulseAudio(""),
    System::PulseAudio("norewinds=1"),
    System::PipeWire { quantum: 256 },
    System::PipeWire { quantum: 1024 },
];
const STARTS: usize = 20;

/// A tone for the audience, and a higher one for the headphones.
fn with_cue() -> Folder {
    let folder = Folder::new();
    let nodes = "tone: Sine(hz: 220), click: Sine(hz: 1000), cue: Output(channels: [3, 4])";
    folder.write("p.ron", patch(nodes, "tone -> out; click -> cue"));
    folder
}

/// Nothing but the tone, from the end of its fade-in.
fn check_tone(heard: &[f32], rate_hz: f64, hz: f64) -> Result<(), String> {
    let heard = &heard[(0.02 * rate_hz) as usize..];
    let (off_cents, level) = (cents(pitch(heard, rate_hz), hz), amplitude(heard, rate_hz, hz));
    // The largest third difference of the tone itself, and that of 16-bit rounding.
    let smooth = 0.2 * (std::f64::consts::TAU * hz / rate_hz).powi(3) as f32 + 5e-4;
    let is_clean = off_cents.abs() < 1.0 && (level - 0.2).abs() < 2e-3 && click(heard) < smooth;
    is_clean
        .then_some(())
        .ok_or(format!("{off_cents:.2} cents off, at {level:.4}, with a step of {}", click(heard)))
}

/// What went wrong in each start that was not clean. One during which the computer froze says nothing
/// about the show, so it is left out, however it sounded.
fn faults_of(system: System) -> Vec<String> {
    let (folder, mut faults, mut judged, mut frozen) = (with_cue(), Vec::new(), 0, 0);
    let server = SoundServer::start(&folder, system);
    while judged < STARTS {
        let monitor = server.listen_to("laptop");
        let freezes = freezes::count();
        let run = Running::of(&folder, server.bunraku("run p.ron"), "bunraku");
        run.says("playing on laptop", 1);
        let (heard, log) = (monitor.hear(3.0), run.output());
        if freezes::count() != freezes {
            frozen += 1;
            assert!(frozen < 3 * STARTS, "this computer freezes too often to judge a start");
        } else {
            judged += 1;
            let outcome = heard.iter().try_for_each(|it| check_tone(it, monitor.rate_hz, 220.0));
            if outcome.is_err() || log.contains("lost") {
                faults.push(format!("{system:?}, start {judged}: {outcome:?}\n{log}"));
            }
        }
        assert_eq!(run.end(Signal::SIGINT), Some(0));
    }
    let clean = STARTS - faults.len();
    println!(
        "{system:?}: {clean} of {STARTS} starts were clean; the computer froze in {frozen} more"
    );
    faults
}

#[test]
#[ignore = "part of `make desktops`"]
fn every_start_plays_without_a_break_at_the_right_pitch() {
    let side_by_side = SYSTEMS.map(|system| std::thread::spawn(move || faults_of(system)));
    let faults = side_by_side.map(|it| it.join().unwrap()).concat();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[ignore = "part of `make desktops`"]
fn the_sound_is_back_within_two_seconds_of_the_server() {
    for system in SYSTEMS {
        let folder = with_cue();
        let mut server = SoundServer::start(&folder, system);
        let run = Running::of(&folder, server.bunraku("run p.ron"), "bunraku");
        run.says("playing on laptop", 1);
        let mut waits = Vec::new();
        for round in 1..=3 {
            drop(server);
            run.says("lost laptop", round);
            std::thread::sleep(Duration::from_millis(700 * round as u64));
            server = SoundServer::start(&folder, system);
            run.says("playing on laptop", round + 1);
            waits.push(server.serving_for());
            let monitor = server.listen_to("laptop");
            check_tone(&monitor.hear(0.5)[0], monitor.rate_hz, 220.0).unwrap();
        }
        println!("{system:?}: the sound came back after {waits:.2?}");
        assert!(waits.iter().all(|it| *it < Duration::from_secs(2)), "{}", run.output());
    }
}

#[test]
#[ignore = "part of `make desktops`"]
fn sinks_go_by_their_names_and_a_cue_stays_off_the_main_pair() {
    for (system, plug_in) in [(SYSTEMS[1], "pulse"), (SYSTEMS[2], "pipewire")] {
        let folder = with_cue();
        let server = SoundServer::start(&folder, system);
        let listed = ran(server.bunraku("devices")).ok().out;
        assert!(listed.contains("laptop") && listed.contains("booth"), "{listed}");

        let monitor = server.listen_to("booth");
        let run = Running::of(&folder, server.bunraku("run p.ron --device BOOTH"), "bunraku");
        for (channel, hz) in monitor.hear(0.5).iter().zip([220.0, 220.0, 1000.0, 1000.0]) {
            check_tone(channel, monitor.rate_hz, hz).unwrap();
        }
        drop((run, monitor));

        // The desktop sends it from four channels to two.
        server.pactl("set-default-sink booth");
        let run = Running::of(&folder, server.bunraku("run p.ron"), "bunraku");
        run.says("playing on booth", 1);
        let monitor = server.listen_to("laptop");
        server.pactl("set-default-sink laptop");
        run.says("laptop has 2 channels, but the patch reaches channel 4", 1);
        let has_no_cue = |heard: &[f32], rate_hz| {
            peak(heard) > 0.19
                && heard.chunks_exact(4410).all(|it| amplitude(it, rate_hz, 1000.0) < 2e-3)
        };
        assert!(monitor.hear(1.0).iter().all(|it| has_no_cue(it, monitor.rate_hz)));
        drop((run, monitor));

        // ALSA's plug-ins take any number of channels, and have the server mix them down.
        let library = unpacked("root/usr/lib").read_dir().unwrap().find_map(|it| {
            Some(it.unwrap().path().join("alsa-lib/libasound_module_pcm_pipewire.so"))
                .filter(|it| it.exists())
        });
        let config = format!(
            "pcm_type.pipewire.lib {:?}\npcm.!default {{ type {plug_in} }}",
            library.unwrap()
        );
        folder.write(".asoundrc", config);
        let monitor = server.listen_to("laptop");
        let run = Running::of(&folder, server.bunraku("run p.ron --host alsa"), "bunraku");
        run.says("has 2 channels, but the patch reaches channel 4", 1);
        assert!(
            monitor.hear(1.0).iter().all(|it| has_no_cue(it, monitor.rate_hz)),
            "{}",
            run.output()
        );
    }
}

#[test]
#[ignore = "part of `make desktops`"]
fn the_demo_reaches_the_sink_as_it_was_played() {
    for system in SYSTEMS {
        let folder = Folder::new();
        let server = SoundServer::start(&folder, system);
        let monitor = server.listen_to("laptop");
        let args = "demo --record-audio played.wav";
        let run = Running::of(&folder, server.bunraku(args), "bunraku");
        run.says("playing on laptop", 1);
        let heard = rms(&monitor.hear(8.0)[0]);
        assert!(!run.output().contains("lost"), "{}", run.output());
        assert_eq!(run.end(Signal::SIGINT), Some(0));
        let played = folder.left("played.wav");
        let first = played.iter().position(|it| it.abs() > 1e-3).unwrap();
        let played = rms(&played[first..][..(8.0 * monitor.rate_hz) as usize]);
        assert!(
            played > 0.01 && (heard / played - 1.0).abs() < 0.02,
            "{system:?}: {heard} for {played}"
        );
    }
}

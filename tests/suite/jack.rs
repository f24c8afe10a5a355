//! The binary on a real JACK server, with JACK's own tools as the performer and the audience.

use std::time::Duration;

use nix::sys::signal::Signal;

use crate::support::jack::{ports, record, server, serving_for, start_server, take_turn};
use crate::support::measure::{amplitude, cents, click, key_hz, peak, pitch};
use crate::support::process::{Running, eventually};
use crate::support::{Folder, patch, ran};

/// Three seconds of some channels, with `edit` made once the recording is under way.
fn record_across(
    folder: &Folder,
    run: &Running,
    channels: &[usize],
    edit: impl FnOnce(),
) -> Vec<Vec<f32>> {
    std::thread::scope(|scope| {
        let recording = scope.spawn(|| record(folder, 3, channels));
        let bytes = 50_000 * channels.len() as u64;
        let has_begun =
            || std::fs::metadata(folder.path("heard.wav")).is_ok_and(|it| it.len() > bytes);
        eventually(|| has_begun().then_some(()).ok_or(run.output()));
        edit();
        recording.join().unwrap()
    })
}

#[test]
#[cfg_attr(not(feature = "jack-midi"), ignore = "needs the jack-midi feature")]
fn midi_is_heard_and_the_sound_returns_after_the_server_restarts() {
    let folder = take_turn();
    let nodes =
        "keys: MidiIn(), organ: Fm(index: 0, release: 0.02), drone: Sine(hz: 1000, gain: 0.05)";
    folder.write("p.ron", patch(nodes, "keys -> organ -> out; drone -> out"));
    let mut jackd = server(&folder, 48_000);
    let run =
        Running::start(&folder, "bunraku", "run p.ron --host jack --watch keys.notes --trace t");
    run.says("playing on JACK, 48000 Hz", 1);

    let mut waits = Vec::new();
    for (round, ending) in [(1, Signal::SIGTERM), (2, Signal::SIGKILL), (3, Signal::SIGTERM)] {
        let keyboard =
            Running::start(&folder, "jack_midiseq", "keyboard 48000 0 60 20000 24000 67 20000");
        run.says("listening to keyboard:out", round);
        let heard = &record(&folder, 3, &[0])[0];
        let pitches: Vec<_> = heard.chunks_exact(4800).map(|part| pitch(part, 48e3)).collect();
        for key in [60, 67] {
            let found = pitches.iter().filter(|&&hz| cents(hz, key_hz(key)).abs() < 2.0).count();
            assert!(found >= 6, "key {key} in {pitches:?}");
        }

        jackd.end(ending);
        run.says("lost JACK", round);
        drop(keyboard);
        std::thread::sleep(Duration::from_millis(700));
        jackd = start_server(&folder, 48_000);
        run.says("playing on JACK", round + 1);
        waits.push(serving_for());
        // Its MIDI clients must have opened too, before any tool comes and goes.
        std::thread::sleep(Duration::from_secs(1));
        let ports = ports(&folder);
        assert!(
            ports.contains("bunraku_out:out_0\n   system:playback_1"),
            "{ports}{}",
            run.output()
        );
        // The drone is back, and no note has outlived its keyboard.
        let heard = &record(&folder, 1, &[0])[0];
        assert!((amplitude(heard, 48e3, 1000.0) - 0.05).abs() < 0.002 && peak(heard) < 0.051);
    }
    println!("the sound came back after {waits:.1?}");
    assert!(waits.iter().all(|it| *it < Duration::from_secs(2)), "{waits:?}");
    assert_eq!(run.end(Signal::SIGINT), Some(0));
    let trace = folder.read("t");
    assert_eq!(trace.matches("note_on").count(), trace.matches("note_off").count());
}

/// A frozen server reports no error, and a new buffer size comes with no warning.
#[test]
fn a_late_server_a_new_buffer_size_a_freeze_and_a_new_rate_are_all_survived() {
    let folder = take_turn();
    folder.write("p.ron", patch("tone: Sine(), mic: AudioIn()", "tone -> out"));
    let run = Running::start(&folder, "bunraku", "run p.ron --host jack");
    run.says("keeping time silently", 1);
    let assert_tone = |rate_hz: f64| {
        // The input may have come back before the output has.
        eventually(|| {
            ports(&folder)
                .contains("bunraku_out:out_0\n   system")
                .then_some(())
                .ok_or(run.output())
        });
        let heard = &record(&folder, 1, &[0])[0];
        assert!(
            cents(pitch(heard, rate_hz), 440.0).abs() < 1.0 && (peak(heard) - 0.2).abs() < 0.002
        );
    };

    let jackd = start_server(&folder, 48_000);
    run.says("listening to JACK, 48000 Hz", 1);
    for frames in [32, 1024] {
        ran(folder.command("jack_bufsize", &frames.to_string())).ok();
        assert_tone(48e3);
    }
    let times_opened = run.output().matches("listening to JACK").count();
    jackd.signal(Signal::SIGSTOP);
    run.says("it stopped answering", 1);
    jackd.signal(Signal::SIGCONT);
    run.says("listening to JACK, 48000 Hz", times_opened + 1);
    assert_tone(48e3);

    jackd.end(Signal::SIGTERM);
    let _jackd = start_server(&folder, 44_100);
    run.says("listening to JACK, 44100 Hz", 1);
    assert_tone(44_100.0);
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
}

#[test]
fn input_reaches_a_cue_output_and_saving_the_patch_makes_no_click() {
    let folder = take_turn();
    let show = |name: &str, hz: u32| {
        let nodes = format!(
            "{name}: Sine(hz: {hz}), mic: AudioIn(channels: [1]), cue: Output(channels: [3, 4])"
        );
        patch(&nodes, &format!("{name} -> out; mic -> cue"))
    };
    folder.write("p.ron", show("a", 200));
    let _jackd = server(&folder, 48_000);
    let run = Running::start(&folder, "bunraku", "run p.ron");
    run.says("listening to JACK", 1);
    ran(folder.command("jack_connect", "bunraku_out:out_1 bunraku_in:in_0")).ok();

    let heard = record_across(&folder, &run, &[0, 2], || _ = folder.write("p.ron", show("b", 300)));
    for channel in &heard {
        assert!((pitch(&channel[2400..9600], 48e3) - 200.0).abs() < 0.5);
        assert!((pitch(&channel[channel.len() - 9600..], 48e3) - 300.0).abs() < 0.5);
        assert!(click(&channel[2400..]) < 1e-3, "{}", click(&channel[2400..]));
    }
}

#[test]
fn a_higher_channel_makes_no_gap_and_the_users_connections_outlive_the_server() {
    let folder = take_turn();
    let show = |cue: &str| patch(&format!("tone: Sine(hz: 200), {cue}"), "tone -> out");
    folder.write("p.ron", show(""));
    let jackd = server(&folder, 48_000);
    let run = Running::start(&folder, "bunraku", "run p.ron");
    run.says("playing on JACK", 1);
    let heard = &record_across(&folder, &run, &[0], || {
        folder.write("p.ron", show("cue: Output(channels: [3, 4])"));
        run.says("reloaded", 1);
    })[0];
    assert!(click(&heard[2400..]) < 1e-3 && peak(&heard[heard.len() - 480..]) > 0.19);
    assert!(ports(&folder).contains("bunraku_out:out_3\n   system:playback_4"));

    ran(folder.command("jack_disconnect", "bunraku_out:out_0 system:playback_1")).ok();
    ran(folder.command("jack_connect", "bunraku_out:out_0 system:playback_4")).ok();
    std::thread::sleep(Duration::from_secs(1));
    jackd.end(Signal::SIGTERM);
    run.says("lost JACK", 1);
    let _jackd = start_server(&folder, 48_000);
    run.says("playing on JACK", 2);
    std::thread::sleep(Duration::from_secs(1));
    let (ports, wired) =
        (ports(&folder), "out_0\n   system:playback_4\nbunraku_out:out_1\n   system");
    assert!(ports.contains(wired), "{ports}");
}

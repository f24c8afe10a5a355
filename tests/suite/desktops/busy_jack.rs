//! Closing a JACK stream while its callback runs, on a computer that has no time to spare.

use nix::sys::signal::Signal;

use super::release;
use crate::support::jack::{ports, take_turn};
use crate::support::process::{Running, eventually};
use crate::support::{Folder, patch};

/// So many moving sources, and a cue that reaches `channel`.
fn crowd(sources: usize, channel: usize) -> String {
    let nodes = String::from_iter((0..sources).map(|it| format!("b{it}: Binaural(), ")));
    let wires = (0..sources).map(|it| format!("hiss -> b{it} -> out; turn -> b{it}.azimuth; "));
    let rest = format!(
        "hiss: Noise(gain: 0.001), turn: Lfo(hz: 1, min: -180, max: 180), cue: Output(channels: [{channel}])"
    );
    patch(&(nodes + &rest), &(String::from_iter(wires) + "hiss -> cue"))
}

/// A server that does not wait for its clients, and three programs that keep the cores busy. With
/// no real-time priority, they hold callbacks up for longer than a cycle.
fn busy_server(folder: &Folder) -> Vec<Running<'_>> {
    let args = format!("-n {} --no-realtime -d dummy -r 48000 -p 256 -P 4", folder.server_name);
    let server = Running::start(folder, "jackd", &args);
    eventually(|| ports(folder).contains("system:playback_1").then_some(()).ok_or(server.output()));
    let hogs = [(); 3].map(|()| Running::start(folder, "sha256sum", "/dev/zero"));
    hogs.into_iter().chain([server]).collect()
}

#[test]
#[ignore = "part of `make desktops`"]
fn twenty_edits_that_each_reach_a_higher_channel_never_close_the_stream() {
    let folder = take_turn();
    let _busy = busy_server(&folder);
    for sources in [250, 375, 500, 625, 750] {
        folder.write("p.ron", crowd(sources, 2));
        let run = Running::of(&folder, release(&folder, "run p.ron --host jack"), "bunraku");
        run.says("playing on JACK", 1);
        for edit in 1..=20 {
            folder.write("p.ron", crowd(sources, 2 + edit));
            run.says("reloaded", edit);
            let port = format!("bunraku_out:out_{}\n", 1 + edit);
            eventually(|| ports(&folder).contains(&port).then_some(()).ok_or(run.output()));
        }
        assert_eq!(run.output().matches("playing on JACK").count(), 1, "{}", run.output());
        assert_eq!(run.end(Signal::SIGINT), Some(0));
    }
}

/// libjack cancels the callback's thread when a stream closes, wherever that thread is.
#[test]
#[ignore = "part of `make desktops`"]
fn a_hundred_closings_in_mid_callback_abort_nothing() {
    let folder = take_turn();
    let _busy = busy_server(&folder);
    let mut aborts = 0;
    for closing in 0..100 {
        folder.write("p.ron", crowd(250 + 125 * (closing % 5), 2));
        let run = Running::of(&folder, release(&folder, "run p.ron --host jack"), "bunraku");
        run.says("playing on JACK", 1);
        aborts += usize::from(run.end(Signal::SIGINT) != Some(0));
    }
    assert_eq!(aborts, 0);
}

/// A server that is stopped for a while looks lost, so the show closes its stream and opens another.
#[test]
#[ignore = "part of `make desktops`"]
fn a_hundred_reopenings_abort_nothing() {
    let folder = take_turn();
    let busy = busy_server(&folder);
    let mut reopenings = 0;
    for sources in [250, 375, 500, 625, 750] {
        folder.write("p.ron", crowd(sources, 2));
        let run = Running::of(&folder, release(&folder, "run p.ron --host jack"), "bunraku");
        run.says("playing on JACK", 1);
        for round in 1..=20 {
            busy[3].signal(Signal::SIGSTOP);
            run.says("lost JACK", round);
            busy[3].signal(Signal::SIGCONT);
            run.says("playing on JACK", round + 1);
            reopenings += 1;
        }
        assert_eq!(run.end(Signal::SIGINT), Some(0));
    }
    println!("{reopenings} reopenings under load, with no abort");
}

//! The show on a real JACK server, while everything that can go wrong on a night does.

use std::net::UdpSocket;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use crate::show::SHOW;
use crate::support::jack::server;
use crate::support::link::{LinkHut, isolated};
use crate::support::osc::{self, Value};
use crate::support::process::{Running, eventually};
use crate::support::web::{self, Viewer};
use crate::support::{Folder, RATE, onsets, ran, stuck_notes, whole_lines};

const SECOND: Duration = Duration::from_secs(1);
const FLOOD_MESSAGES: usize = 60_000;
/// Each is made to the show as written. Every third breaks it, but for the last.
const EDITS: [(&str, &str); 12] = [
    ("vibrato: 25", "vibrato: 40"),
    ("model: \"string\"", "model: \"plate\", voices: 12"),
    ("Reverb(", "Revreb("),
    ("Singer(", "Singer(voice: \"tenor\", "),
    ("singer -> echo -> hall", "singer -> hall"),
    ("wires: [", "wires: [ \"hall -> band\","),
    ("\"b\": DanceDeck(", "\"b\": DanceDeck(clips: [\"robot\", \"bon\"], "),
    ("\"pad\": Fm(", "\"pad\": Fm(voices: 5, "),
    ("scenes: {", "scenes: {{"),
    ("Binaural(azimuth: 35", "Binaural(taps: 96, azimuth: 35"),
    ("\"tune\": Handover()", "\"tune\": Handover(rest: 1), \"spare\": Face()"),
    ("MidiIn(low: 48)", "MidiIn(low: 48, port: \"keys\")"),
];

#[test]
#[cfg_attr(not(feature = "jack-midi"), ignore = "needs the jack-midi feature")]
fn one_round() {
    isolated("soak::one_round", |folder| soak(folder, Duration::ZERO));
}

#[test]
#[ignore = "part of `make soak`"]
fn twenty_minutes() {
    isolated("soak::twenty_minutes", |folder| soak(folder, 1200 * SECOND));
}

/// Ends the helpers' loops, also when a check fails.
struct Curtain<'a>(&'a AtomicBool);

impl Drop for Curtain<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

fn soak(folder: &Folder, length: Duration) {
    let mut jackd = Some(server(folder, 48_000));
    let watches = ["right", "tune", "words", "chords", "line"]
        .map(|it| format!("--watch {it}.notes"))
        .join(" ");
    let args = format!(
        "run p.ron --host jack --link --osc 0 --stage 0 --record-audio night.wav {watches} --trace t"
    );
    // The take and the journal are on a disk that is filled and freed in each round.
    let mut command = folder
        .write("p.ron", SHOW)
        .command("unshare", if nix::unistd::geteuid().is_root() { "-m" } else { "-r -m" });
    let script = format!(
        "mkdir -p .state && mount -t tmpfs -o size=64m none .state && exec \"$0\" {args} --record .state/night.take"
    );
    command.args(["sh", "-c", &script, env!("CARGO_BIN_EXE_bunraku")]);
    let run = Running::of(folder, command, "bunraku");
    let (socket, address) = (osc::connect(&run), web::address(&run));
    run.says("playing on JACK", 1);
    let (started, is_over, mut kilobytes) = (Instant::now(), AtomicBool::new(false), Vec::new());
    let mut kills = 0;
    let frames = scope(|threads| {
        let curtain = Curtain(&is_over);
        threads.spawn(|| edit(folder, &is_over));
        let watcher = threads.spawn(|| watch(&address, &is_over));
        while kilobytes.is_empty() || started.elapsed() < length {
            let stalled = Viewer::join(&address);
            let stalls = run.output().matches("has stalled").count();
            play_and_pull_the_cables(folder, &run);
            meet_a_peer_in_a_flood(folder, &run, &socket);
            let how = if kilobytes.len() % 2 == 0 { Signal::SIGKILL } else { Signal::SIGTERM };
            after(&run, "lost JACK", || jackd.take().unwrap().end(how));
            jackd = Some(after(&run, "playing on JACK", || server(folder, 48_000)));
            run.says("has stalled", stalls + 1);
            drop(stalled);
            // Memory is compared over the last half, so no kill may hide a leak there.
            if started.elapsed() <= length / 2 || kilobytes.is_empty() {
                lose_the_terminal_the_disk_and_the_engine(folder, &run);
                kills += 1;
            }
            // The log names some troubles only once in ten seconds.
            sleep(10 * SECOND);
            kilobytes.push(run.resident_kilobytes());
        }
        drop(curtain);
        watcher.join().unwrap()
    });

    // With the beat stopped and no panic, only a stuck note could go on sounding.
    socket.send(&osc::message("/engine/playing", &[Value::Float(0.0)])).unwrap();
    eventually(|| {
        let output = run.output();
        let status = output.lines().rfind(|it| it.contains(" BPM ")).unwrap_or_default();
        let db = status
            .split("peak")
            .nth(1)
            .and_then(|it| it.split_whitespace().next()?.parse::<f32>().ok());
        // A show that had stalled would be silent too, and its clock would stand.
        let clocks = Vec::from_iter(
            output
                .lines()
                .rev()
                .filter(|it| it.contains(" BPM "))
                .take(2)
                .map(|it| it.split(' ').next()),
        );
        (db.is_some_and(|it| it < -90.0) && clocks[0] != clocks[1])
            .then_some(())
            .ok_or_else(|| Vec::from_iter(output.lines().rev().take(40)).join("\n"))
    });
    let (seconds, trace) = (started.elapsed().as_secs_f64(), whole_lines(&folder.read("t")));
    assert_eq!(stuck_notes(&trace), []);
    let log = run.output();
    assert_eq!(run.end(Signal::SIGINT), Some(0));
    for trouble in ["allocated", "NaN", "crashed", "internal error", "were lost", "too slow"] {
        assert_eq!(log.lines().find(|it| it.contains(trouble)), None);
    }
    let (reloads, refusals) =
        (log.matches("reloaded p.ron").count(), log.matches("was not reloaded").count());
    assert!(reloads > 2 * refusals && refusals > 0, "{log}");
    let recorded_seconds = listen(folder);
    let xruns = log.rsplit("xruns ").next().and_then(|it| it.split(' ').next()).unwrap();
    let crawls = log.matches("slowed to a crawl").count();
    println!(
        "{seconds:.0} s, of which {recorded_seconds:.0} were recorded: {} rounds, {kills} kills, {reloads} reloads, {refusals} broken edits, \
         {} keys played, {frames} frames to a healthy viewer, {xruns} xruns, {crawls} stalls of the server\nkB after each round: {kilobytes:?}",
        kilobytes.len(),
        onsets(&trace, "right.notes").len(),
    );
    if kilobytes.len() >= 8 {
        // The first eighth after the last kill is for the allocator to settle in.
        let parts = Vec::from_iter(
            kilobytes[kills..]
                .chunks((kilobytes.len() - kills).div_ceil(4))
                .map(|it| *it.iter().max().unwrap()),
        );
        assert!(parts[parts.len() - 1] < parts[1] + parts[1] / 20, "memory grew: {parts:?}");
    }
}

/// Does something, and waits until the show has said `text` once more.
#[track_caller]
fn after<T>(run: &Running, text: &str, act: impl FnOnce() -> T) -> T {
    let before = run.output().matches(text).count();
    let outcome = act();
    run.says(text, before + 1);
    outcome
}

/// Counts frames, and rejoins after a kill as the page does.
fn watch(address: &str, is_over: &AtomicBool) -> usize {
    let mut frames = 0;
    while !is_over.load(Relaxed) {
        let mut viewer = eventually(|| Viewer::try_join(address));
        frames +=
            std::iter::from_fn(|| viewer.try_next().filter(|_| !is_over.load(Relaxed))).count();
        // A killed process closes its viewers a moment before its door.
        sleep(SECOND / 10);
    }
    frames
}

fn lose_the_terminal_the_disk_and_the_engine(folder: &Folder, run: &Running) {
    // The state folder as the show's own mounts have it.
    let disk = format!("/proc/{}/cwd/.state", run.id());
    let tmux = |args: &str| ran(folder.command("tmux", &format!("-S tmux {args}")));
    folder.write(
        "attach.sh",
        format!("XDG_STATE_HOME={disk} {:?} attach", env!("CARGO_BIN_EXE_bunraku")),
    );
    tmux("-f /dev/null -u new-session -d -x 80 -y 24 sh attach.sh").ok();
    eventually(|| {
        Some(tmux("capture-pane -p").out)
            .filter(|it| it.contains("? help"))
            .ok_or("no screen".into())
    });
    tmux("kill-server").ok();
    run.signal(Signal::SIGHUP);
    let filler = format!("{disk}/filler");
    after(run, "not from a power cut", || {
        eventually(|| {
            let file = std::fs::File::options().create(true).append(true).open(&filler);
            assert!(std::io::copy(&mut std::io::repeat(0), &mut file.unwrap()).is_err());
            sleep(SECOND / 2);
            run.output()
                .rsplit("\nresumed ")
                .next()
                .unwrap()
                .contains("not from a power cut")
                .then_some(())
                .ok_or(run.output())
        })
    });
    after(run, "playing on JACK", || run.crash(Signal::SIGKILL));
    std::fs::remove_file(filler).unwrap();
}

fn edit(folder: &Folder, is_over: &AtomicBool) {
    for (from, to) in EDITS.iter().cycle().take_while(|_| !is_over.load(Relaxed)) {
        assert!(SHOW.contains(from), "{from}");
        folder.write("p.ron", SHOW.replacen(from, to, 1));
        sleep(SECOND);
    }
    folder.write("p.ron", SHOW);
}

fn play_and_pull_the_cables(folder: &Folder, run: &Running) {
    let plug = |name: &str, notes: &str| {
        after(run, &format!("listening to {name}:out"), || {
            Running::start(folder, "jack_midiseq", &format!("{name} {notes}"))
        })
    };
    // The play and cue buttons; and keys that overlap, so that one is down when the cable goes.
    let controller = plug("DDJ-400", "48000 0 11 4000 12000 11 4000 24000 12 4000");
    let keyboard = plug("keys", "48000 0 65 30000 20000 69 27900");
    let played = || folder.read("t").matches("right.notes").count();
    let before = played();
    sleep(3 * SECOND);
    eventually(|| (played() > before + 4).then_some(()).ok_or(run.output()));
    after(run, "keys:out", || drop(keyboard));
    after(run, "DDJ-400:out", || drop(controller));
}

fn meet_a_peer_in_a_flood(folder: &Folder, run: &Running, socket: &UdpSocket) {
    let hut = after(run, "Link: 1 peer", || LinkHut::start(folder));
    for count in 0..FLOOD_MESSAGES {
        let turn = Value::Float((count % 360) as f32);
        let packet = match count % 500 {
            0 => b"not OSC".to_vec(),
            1 => osc::message("/*/head_yaw", &[turn]),
            2 => osc::message("/glass/notes", &[Value::Float(0.05)]),
            3 => osc::message("/koto/azimuth", &[Value::Float(f32::NAN)]),
            _ => osc::message("/koto/azimuth", &[turn]),
        };
        socket.send(&packet).unwrap();
        if count % 200 == 0 {
            sleep(Duration::from_millis(10));
        }
    }
    eventually(|| {
        socket.send(&osc::message("/koto/elevation", &[Value::Float(7.0)])).unwrap();
        (osc::read_back(socket, "/koto/elevation") == 7.0).then_some(()).ok_or(run.output())
    });
    after(run, "Link: 0 peers", || drop(hut));
}

/// Gives the recording's seconds. It must be finite and within full scale, and have sound in every
/// stretch longer than the rest at the end of the piece, until it is stopped.
fn listen(folder: &Folder) -> f64 {
    let (mut count, mut last_sound, mut longest_silence) = (0, 0, 0);
    for sample in hound::WavReader::open(folder.path("night.wav")).unwrap().into_samples::<f32>() {
        let level = sample.unwrap().abs();
        assert!(level < 1.0, "{level} at sample {count}");
        if level > 1e-3 {
            longest_silence =
                longest_silence.max(count - std::mem::replace(&mut last_sound, count));
        }
        count += 1;
    }
    assert!(
        longest_silence < 4 * 2 * RATE && last_sound > count / 3,
        "silent for {longest_silence} samples"
    );
    count as f64 / 2.0 / RATE as f64
}

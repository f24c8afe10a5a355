//! The supervisor, the journal and `--resume`, with no sound device.

use std::fs;
use std::io::Read;
use std::net::UdpSocket;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::support::osc::{self, Value};
use crate::support::process::{Running, engine_of, eventually, signal, stat};
use crate::support::{Folder, RATE, json_lines, onsets, patch, project, whole_lines};

const NODES: &str = r#"tone: Sine(gain: 0.1), count: Sequencer(beats: 1, steps: "40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55"),
    words: Lyrics(mode: Step), map: Mapping(to: "tone.hz", copies: 0)"#;

fn show(nodes: &str) -> String {
    let scenes = r#"tempo: 240, scenes: { "soft": (on: Now, set: { "tone.gain": 0.05 }) }, wires:"#;
    patch(nodes, "tone -> out; count -> words").replace("wires:", scenes)
}

fn start<'a>(folder: &'a Folder, more: &str) -> (Running<'a>, UdpSocket) {
    let run = Running::start(folder, "bunraku", &format!("run p.ron --host none --osc 0 {more}"));
    let socket = osc::connect(&run);
    (run, socket)
}

fn state_file(folder: &Folder, extension: &str) -> PathBuf {
    eventually(|| {
        let mut paths = fs::read_dir(folder.path(".state/bunraku"))
            .map_err(|it| it.to_string())?
            .map(|it| it.unwrap().path());
        paths
            .find(|it| it.extension().is_some_and(|it| it == extension))
            .ok_or(format!("no {extension}"))
    })
}

#[track_caller]
fn journals(folder: &Folder, text: &str) {
    eventually(|| {
        let journal = fs::read_to_string(state_file(folder, "journal")).unwrap();
        journal.contains(text).then_some(()).ok_or(journal)
    })
}

/// Turns a knob, recalls a scene and adds an example.
fn perform(folder: &Folder, run: &Running, socket: &UdpSocket) {
    for (address, value) in
        [("/tone/hz", 321.0), ("/engine/offset", 7.0), ("/engine/scene", 1.0), ("/map/add", 1.0)]
    {
        socket.send(&osc::message(address, &[Value::Float(value)])).unwrap();
    }
    run.says("learned 1 example", 1);
    journals(folder, "\"unsaved\":\"map\"");
    journals(folder, "\"scene\":\"soft\"");
}

#[track_caller]
fn assert_as_performed(socket: &UdpSocket) {
    assert_eq!(
        ["/tone/hz", "/tone/gain", "/engine/offset"].map(|it| osc::read_back(socket, it)),
        [321.0, 0.05, 7.0]
    );
}

fn has_gone(process: u32) {
    eventually(|| stat(process).map_or(Ok(()), |it| Err(it.join(" "))));
}

#[test]
fn after_a_kill_a_crash_or_a_hang_the_show_and_its_recordings_go_on() {
    let folder = Folder::new();
    let watches = "--watch count.notes --watch words.syllables";
    let (run, socket) = start(
        folder.write("p.ron", show(NODES)),
        &format!("--record t --record-audio a.wav {watches} --trace live"),
    );
    perform(&folder, &run, &socket);
    for (how, cause) in
        [(Signal::SIGKILL, "was killed"), (Signal::SIGABRT, "crashed"), (Signal::SIGSTOP, "hung")]
    {
        let lines = folder.read("live").lines().count();
        eventually(|| {
            (folder.read("live").lines().count() > lines + 8).then_some(()).ok_or(run.output())
        });
        run.crash(how);
        assert!(run.output().contains(&format!("the engine {cause}")), "{}", run.output());
        assert_as_performed(&socket);
    }
    socket.send(&osc::message("/map/add", &[])).unwrap();
    run.says("learned 2 examples", 1);
    sleep(Duration::from_secs(1));
    let (engine, log) = (engine_of(run.id()), run.output());
    assert!(!log.contains("could not") && !log.contains("allocated"), "{log}");
    assert_eq!(run.end(Signal::SIGTERM), Some(0));
    assert_eq!(stat(engine), None);

    // The take plays the night as though nothing had happened, and all that was heard is in that.
    let whole =
        json_lines(&folder.run(&format!("render p.ron --take t -o again.wav {watches}")).ok().out);
    let live = json_lines(&folder.read("live"));
    let starts = live
        .iter()
        .filter(|it| it["value"]["event"] != "note_off" && it["value"]["event"] != "all_off");
    assert!(starts.clone().count() > 20 && live.len() < whole.len());
    for line in starts {
        let is_it = |it: &serde_json::Value| {
            it["value"] == line["value"]
                && (it["time"].as_f64().unwrap() - line["time"].as_f64().unwrap()).abs() < 1e-4
        };
        assert!(whole.iter().any(is_it), "{line}");
    }
    let (heard, again) = (folder.left("a.wav"), folder.left("again.wav"));
    let gaps = heard
        .chunk_by(|a, b| (*a == 0.0) == (*b == 0.0))
        .filter(|it| it.len() > 64 && it[0] == 0.0);
    assert_eq!((heard.len(), gaps.count()), (again.len(), 3));
    assert!(heard[..RATE / 2] == again[..RATE / 2]);
}

#[test]
fn a_loop_and_the_set_list_go_on_too() {
    let folder = Folder::new();
    folder.write("a.ron", show(NODES)).write("b.ron", show(&NODES.replace("40 41", "60 61")));
    folder.write("p.ron", r#"SetList(version: 1, patches: ["a.ron", "b.ron", "a.ron"])"#);
    let (run, socket) = start(&folder, "--song 2 --watch count.notes --trace live");
    socket.send(&osc::message("/engine/loop", &[Value::Float(1.0), Value::Float(1.0)])).unwrap();
    journals(&folder, "\"loop\":[1,1]");
    run.crash(Signal::SIGKILL);
    let keys = || {
        Vec::from_iter(
            onsets(&whole_lines(&folder.read("live")), "count.notes").into_iter().map(|it| it.1),
        )
    };
    let before = keys().len();
    eventually(|| (keys().len() > before + 9).then_some(()).ok_or(run.output()));
    assert!(keys()[before..].iter().all(|it| [60, 61, 42, 43].contains(it)), "{:?}", keys());
    socket.send(&osc::message("/engine/next", &[])).unwrap();
    run.says("now playing 3 of 3", 1);
}

#[test]
fn an_edit_that_keeps_crashing_is_gone_back_from_until_the_next_save() {
    let folder = Folder::new();
    let (run, socket) = start(folder.write("p.ron", show(NODES)), "");
    let edited = show(&NODES.replace("Sine(", "Sine(hz: 666, "));
    folder.write("p.ron", &edited);
    journals(&folder, "666");
    for expected in [666.0, 666.0, 440.0, 440.0] {
        run.crash(Signal::SIGABRT);
        assert_eq!(osc::read_back(&socket, "/tone/hz"), expected);
    }
    assert!(run.output().contains("goes back to the last version of the patch that played"));
    assert_eq!(folder.read("p.ron"), edited);
    folder.write("p.ron", edited.replace("666", "555"));
    eventually(|| (osc::read_back(&socket, "/tone/hz") == 555.0).then_some(()).ok_or(run.output()));
}

#[test]
fn a_crash_while_the_file_has_a_typo_brings_back_what_was_playing() {
    let folder = Folder::new();
    let (run, socket) = start(folder.write("p.ron", show(NODES)), "");
    perform(&folder, &run, &socket);
    folder.write("p.ron", "Patch(");
    run.says("was not reloaded", 1);
    run.crash(Signal::SIGKILL);
    assert_as_performed(&socket);
}

#[test]
fn resume_goes_on_after_everything_died_and_says_what_it_could_not_restore() {
    let folder = Folder::new();
    let first =
        folder.write("p.ron", show(NODES)).run("run p.ron --host none --resume --seconds 0").ok();
    assert!(first.err.contains("this show has no journal, so it starts from the top"));
    let (run, socket) = start(&folder, "--bar 50");
    perform(&folder, &run, &socket);
    folder.run("run p.ron --host none --resume").fails_with("is still playing");
    let engine = engine_of(run.id());
    assert_eq!(run.end(Signal::SIGKILL), None);
    has_gone(engine);
    let (path, resumed_bar) = (state_file(&folder, "journal"), |run: &Running| {
        run.says("resumed", 1);
        run.output()
            .split("at bar ")
            .nth(1)
            .unwrap()
            .split(',')
            .next()
            .unwrap()
            .parse::<u32>()
            .unwrap()
    });
    let journal = fs::read_to_string(&path).unwrap();
    sleep(Duration::from_secs(2));

    let (run, socket) =
        start(&folder, "--resume --record t --watch count.notes --watch tone.hz --trace live");
    assert!(resumed_bar(&run) >= 52 && run.output().contains("where it would now be"));
    assert_as_performed(&socket);
    sleep(Duration::from_secs(1));
    assert_eq!(run.end(Signal::SIGINT), Some(0));
    let again = json_lines(
        &folder.run("render p.ron --take t --watch count.notes --watch tone.hz").ok().out,
    );
    let [live, again] =
        [&json_lines(&folder.read("live")), &again].map(|it| onsets(it, "count.notes"));
    assert!(live.len() > 2 && live.len() == again.len(), "{live:?} {again:?}");
    assert!(
        live.iter().zip(&again).all(|(a, b)| a.1 == b.1 && (a.0 - b.0).abs() < 1e-4),
        "{live:?} {again:?}"
    );

    fs::write(&path, journal.replace("\"kind\":\"Sine\"", "\"kind\":\"Sien\"")).unwrap();
    folder.write("p.ron", show(&NODES.replace(", map: Mapping(to: \"tone.hz\", copies: 0)", "")));
    let (run, socket) = start(&folder, "--resume");
    assert!(resumed_bar(&run) >= 52);
    for said in [
        "the journal is damaged: line",
        "the patch has changed",
        "could not restore tone;",
        "map: no longer in the patch",
    ] {
        run.says(said, 1);
    }
    assert_eq!(["/tone/hz", "/engine/offset"].map(|it| osc::read_back(&socket, it)), [440.0, 7.0]);
    drop(run);

    let cut = |share: usize| journal.as_bytes()[..journal.len() * share / 7].to_vec();
    let others = [vec![0; 4096], vec![0xFF; 99], b"bunraku journal 2\n".to_vec()];
    for bytes in (0..7).map(cut).chain(others) {
        fs::write(&path, bytes).unwrap();
        let ran = folder.run("run p.ron --host none --resume --seconds 0.05").ok();
        assert!(
            ran.err.contains("journal is damaged") || ran.err.contains("needs a newer Bunraku"),
            "{}",
            ran.err
        );
    }
}

#[test]
fn the_first_version_of_the_journal_opens() {
    let (folder, fixture) = (Folder::new(), project().join("tests/fixtures/journal-1"));
    folder
        .write("p.ron", fs::read(fixture.join("p.ron")).unwrap())
        .run("run p.ron --host none --seconds 0")
        .ok();
    fs::copy(fixture.join("p.journal"), state_file(&folder, "journal")).unwrap();
    let (run, socket) = start(&folder, "--resume");
    run.says("at bar 10, where it stopped", 1);
    assert_as_performed(&socket);
    socket.send(&osc::message("/map/add", &[])).unwrap();
    run.says("learned 2 examples", 1);
    assert!(
        !run.output().contains("could not") && !run.output().contains("damaged"),
        "{}",
        run.output()
    );
}

#[test]
fn stop_ends_a_show_even_if_nobody_reads_its_output() {
    let folder = Folder::new();
    folder.run("stop").fails_with("no show is playing");
    // Each reload has more to say than a pipe holds in ten.
    let faulty = String::from_iter(
        (0..10).map(|it| format!("n{it}: Modal(model: \"{}.ron\"), ", "x/".repeat(900))),
    );
    let mut command = folder
        .write("p.ron", show(NODES))
        .write("q.ron", show(NODES))
        .command("bunraku", "run p.ron --host none --record t");
    let mut stalled = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    journals(&folder, "tone");
    let socket = state_file(&folder, "socket");
    for path in [socket.parent().unwrap(), &socket] {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0);
    }
    for round in 0..8 {
        folder.write("p.ron", patch(&faulty, "") + &" ".repeat(round));
        sleep(Duration::from_millis(200));
    }
    let other = Running::start(&folder, "bunraku", "run q.ron --host none");
    other.says("keeping time", 1);
    folder.run("stop").fails_with("several shows are playing");
    folder.run("attach p.ron").fails_with("needs a terminal");
    signal(stalled.id(), Signal::SIGHUP);
    let engine = engine_of(stalled.id());
    assert!(folder.run("stop ./p.ron").ok().out.contains("ended"));
    assert!(stalled.wait().unwrap().success() && stat(engine).is_none() && !socket.exists());
    assert!(folder.read("t").contains("# end "));
    assert!(stalled.stderr.take().unwrap().read_to_end(&mut Vec::new()).unwrap() > 50_000);
    folder.run("stop p.ron").fails_with("p.ron is not playing");
}

#[test]
fn with_no_state_folder_it_plays_and_still_comes_back() {
    let folder = Folder::new();
    let (run, socket) =
        start(folder.write("p.ron", show(NODES)).write(".state", "a file"), "--seconds 3");
    socket.send(&osc::message("/tone/hz", &[Value::Float(321.0)])).unwrap();
    run.says("BPM", 1);
    run.crash(Signal::SIGKILL);
    assert_eq!(osc::read_back(&socket, "/tone/hz"), 321.0);
    let mut run = run;
    assert!(
        run.wait() == Some(0) && run.output().contains("attach, stop and --resume will not work")
    );
}

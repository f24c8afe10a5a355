//! The terminal UI, in tmux.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::process::eventually;
use crate::support::{Folder, patch, ran};

const NODES: &str =
    "keys: MidiIn(), 鐘: Fm(), wobble: Lfo(min: 0.1, max: 0.2), tone: Sine(gain: 0.1)";
const WIRES: &str = "keys -> 鐘 -> out; wobble -> 鐘.gain; tone -> out";

/// The binary in a tmux server of its own. The shell round it notes the terminal's modes before
/// and after, and the exit status.
struct Screen(Folder);

impl Screen {
    fn open() -> Self {
        Self::open_after("")
    }

    /// `typed` is waiting in the terminal when the program starts.
    fn open_after(typed: &str) -> Self {
        Self::playing(&patch(NODES, WIRES), typed)
    }

    fn playing(patch: &str, typed: &str) -> Self {
        Self::of("run p.ron", patch, typed)
    }

    fn of(command: &str, patch: &str, typed: &str) -> Self {
        let screen = Self(Folder::new());
        let run = format!(
            "{:?} {command} --host none --record take --osc 0",
            env!("CARGO_BIN_EXE_bunraku")
        );
        let script = format!(
            "read go; stty -g > before; sh -c 'echo $$ > pid; exec {run}'; code=$?; stty -g > after; echo exit $code; sleep 60"
        );
        screen.0.write("p.ron", patch).write("show.sh", script);
        screen.tmux("-f /dev/null -u new-session -d -x 80 -y 24 sh show.sh");
        screen.press_bytes(&format!("\n{typed}"));
        screen.shows("? help");
        screen
    }

    fn tmux(&self, args: &str) -> String {
        let mut command = self.0.command("tmux", &format!("-S socket {args}"));
        command.env("LC_ALL", "C.UTF-8").env_remove("TMUX");
        ran(command).ok().out
    }

    fn press(&self, keys: &str) {
        self.tmux(&format!("send-keys {keys}"));
    }

    fn press_bytes(&self, bytes: &str) {
        self.press(&bytes.bytes().fold("-H".into(), |keys: String, it| format!("{keys} {it:x}")));
    }

    #[track_caller]
    fn shows(&self, text: &str) -> String {
        eventually(|| {
            let screen = self.tmux("capture-pane -p");
            if screen.contains(text) { Ok(screen) } else { Err(screen) }
        })
    }

    #[track_caller]
    fn records(&self, message: &str) {
        eventually(|| {
            self.0.read("take").contains(message).then_some(()).ok_or(self.0.read("take"))
        });
    }

    fn pid(&self) -> Pid {
        Pid::from_raw(self.0.read("pid").trim().parse().unwrap())
    }

    #[track_caller]
    fn assert_restored(&self) {
        self.shows("exit 0");
        assert_eq!(self.0.read("before"), self.0.read("after"));
        assert_eq!(self.tmux("display -p #{alternate_on}#{cursor_flag}").trim(), "01");
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = self.0.command("tmux", "-S socket kill-server").output();
        self.0.run("stop");
    }
}

#[test]
fn everything_fits_80_by_24_and_any_other_size_is_survived() {
    let screen = Screen::open();
    screen.press("l");
    screen.shows("keeping time silently");
    screen.press("Escape");
    let text = screen.shows("Spectrum");
    for part in
        ["120 BPM", "load", "xruns 0", "SILENT", "Scope", "Spectrum", "MidiIn", "→ 鐘.gain", "%"]
    {
        assert!(text.contains(part), "{part} is not in\n{text}");
    }
    let wires: Vec<String> =
        text.lines().skip(2).take(5).map(|it| it.chars().skip(1).take(3).collect()).collect();
    assert_eq!(wires, ["●  ", "│ ●", "●─╯", "│ ●", "●─╯"]);
    screen.press("?");
    screen.shows("recall a scene");
    screen.press("x");
    for (size, text) in [
        ("-x 200 -y 60", "Spectrum"),
        ("-x 20 -y 5", "The show goes on"),
        ("-x 60 -y 18", "Spectrum"),
    ] {
        screen.tmux(&format!("resize-window {size}"));
        screen.shows(text);
    }
    screen.press("q");
    screen.shows("END THE SHOW?");
    screen.press("Down");
    screen.shows("? help");
    screen.press("q q");
    screen.assert_restored();
}

#[test]
fn parameters_tempo_and_panic_are_played_from_keys() {
    let screen = Screen::open();
    screen.press("Down Down Down Tab Enter 8 8 0 Enter");
    screen.shows("880 Hz");
    screen.press("Down Right + + Space !");
    for message in [
        "/tone/hz 880",
        "/tone/gain 0.12",
        "/engine/tempo 122",
        "/engine/playing false",
        "/engine/panic",
    ] {
        screen.records(message);
    }
    screen.press("Up BSpace Tab Up");
    screen.records("/tone/hz 440");
    screen.shows("← wobble");
    screen.press("C-c C-c");
    screen.assert_restored();
}

#[test]
fn the_piano_releases_its_notes_where_there_is_no_key_up() {
    let screen = Screen::open();
    screen.press("p x h q");
    screen.records("/keys/midi 144 81 100");
    screen.records("/keys/midi 144 81 0");
    screen.shows("PIANO");
    kill(screen.pid(), Signal::SIGTERM).unwrap();
    screen.assert_restored();
}

/// tmux lacks the kitty protocol, so the test types what a terminal with it would send.
#[test]
fn the_piano_holds_a_note_until_its_key_comes_up() {
    let screen = Screen::open_after("\x1b[?0u");
    screen.press("p");
    screen.shows("PIANO");
    screen.press_bytes("\x1b[97u\x1b[97;1:2u\x1b[100u");
    screen.records("/keys/midi 144 64 100");
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!(screen.0.read("take").matches("/keys/midi").count(), 2);
    screen.press_bytes("\x1b[97;1:3u");
    screen.records("/keys/midi 144 60 0");
    // The window loses the focus.
    screen.press_bytes("\x1b[O");
    screen.records("/keys/midi 144 64 0");
}

#[test]
fn a_broken_save_shows_its_error_until_it_is_mended() {
    let screen = Screen::open();
    screen.0.write("p.ron", patch(&NODES.replace("Sine", "Sien"), WIRES));
    assert!(
        screen.shows("has 1 error; the last good one plays on").contains("did you mean \"Sine\"?")
    );
    screen.0.write("p.ron", patch(&format!("{NODES}, hiss: Noise()"), WIRES));
    screen.shows("hiss");
    screen.shows("Spectrum");
}

#[test]
fn closing_the_terminal_ends_a_demo_and_completes_the_take() {
    let screen = Screen::of("demo keys", "", "");
    screen.tmux("kill-server");
    screen.records("# end ");
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_outlasts_its_terminal_and_its_screen_is_put_back() {
    use crate::support::process::{cpu_ticks, engine_of, signal, stat};
    let screen = Screen::open();
    let (supervisor, attach) = (
        screen.pid().as_raw() as u32,
        format!("{:?} attach; echo exit $?; read again", env!("CARGO_BIN_EXE_bunraku")),
    );
    screen.press("Down Down Down Tab Enter 8 8 0 Enter");
    screen.shows("880 Hz");
    screen.tmux("kill-server");
    eventually(|| {
        (!screen.0.path("socket").exists()
            || ran(screen.0.command("tmux", "-S socket ls")).code != 0)
            .then_some(())
            .ok_or("tmux".into())
    });
    // The reader of a terminal that has gone must not spin.
    std::thread::sleep(std::time::Duration::from_millis(500));
    let before = cpu_ticks(supervisor);
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert!(cpu_ticks(supervisor) - before < 10);

    screen.0.write("attach.sh", format!("{attach}; clear; {attach}"));
    screen.tmux("-f /dev/null -u new-session -d -x 80 -y 24 sh attach.sh");
    screen.shows("? help");
    screen.press("Down Down Down");
    screen.shows("880 Hz");
    signal(engine_of(supervisor), Signal::SIGKILL);
    screen.shows(" restarts 1 ");
    screen.press("Down Down Down");
    screen.shows("880 Hz");
    screen.press("C-d");
    assert!(screen.shows("exit 0").contains("the show plays on"));
    screen.press("Enter");
    screen.shows("? help");
    assert!(!screen.0.read("take").contains("# end "));
    screen.press("q y");
    screen.shows("the show has ended");
    screen.records("# end ");
    eventually(|| stat(supervisor).map_or(Ok(()), |it| Err(it.join(" "))));
}

#[test]
fn bars_loops_and_the_soft_panic_are_reached_from_the_keys() {
    let screen = Screen::playing(
        &patch(NODES, WIRES).replace("wires:", "marks: { \"last chorus\": 90 }, wires:"),
        "",
    );
    screen.press("g 4 0 Enter");
    screen.records("/engine/bar 40\n");
    screen.shows(" 40.");
    screen.press("r 4 0 Space 2 Enter");
    screen.shows(" loop 40-41 ");
    screen.press("r > @ i V");
    for message in [
        "/engine/loop\n",
        "/engine/bar 90\n",
        "/engine/release",
        "/engine/count_in 1",
        "/engine/voices 0.5",
    ] {
        screen.records(message);
    }
    screen.press("g n o Enter");
    screen.shows("no mark \"no\"");
}

#[test]
fn a_scene_that_an_older_copy_overwrites_is_kept() {
    let screen = Screen::open();
    screen.press("Down Down Down Tab Enter 8 8 0 Enter s high Enter");
    screen.shows(" 1 high ");
    let stored = screen.0.read("p.ron");
    screen.0.write("p.ron", patch(NODES, WIRES));
    screen.press("l");
    screen.shows("this save undoes the scene \"high\"");
    assert!(!screen.shows("p.kept.ron").contains("nothing changed"));
    assert_eq!(screen.0.read("p.kept.ron"), stored);
}

#[test]
fn the_present_state_is_saved_as_a_scene_in_the_patchs_own_encoding_and_recalled() {
    let screen = Screen::open();
    let written =
        format!("\u{feff}// 私の\r\n{}\r\n", patch(&format!("{NODES}, hiss: Noise()"), WIRES));
    screen.0.write("p.ron", &written);
    screen.shows("hiss");
    screen.press("Down Down Down Tab Enter 8 8 0 Enter s サビ Enter");
    screen.shows(" 1 サビ ");
    let scenes = ", scenes: {\r\n    \"サビ\": {\r\n        \"tone.hz\": 880,\r\n    },\r\n})\r\n";
    assert_eq!(screen.0.read("p.ron"), written.replace(")\r\n", scenes));
    screen.press("BSpace");
    screen.shows("440 Hz");
    screen.press("1");
    screen.shows("880 Hz");
    screen.press("Tab End Tab Down Down Down Down Down Right");
    screen.records("/engine/offset 1");
}

#[test]
fn the_keys_work_a_controller_and_the_screen_shows_which_way_to_pick_up() {
    let screen = Screen::open();
    let dj = "dj: Controller(profile: \"ddj-400\", bind: { \"deck1.play\": \"engine.playing\", \"crossfader\": \"tone.gain\" })";
    screen.0.write("p.ron", patch(&format!("{NODES}, {dj}"), WIRES));
    screen.shows("Controller");
    screen.press("d ?");
    screen.shows("leave this mode");
    screen.press("Escape");
    screen.shows("Spectrum");
    screen.press("z");
    screen.records("/engine/playing false");
    screen.press("Escape");
    screen.shows("? help");
    screen.press("l");
    let port = screen
        .shows("OSC on")
        .split("127.0.0.1:")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .to_string();
    ran(screen.0.command("oscsend", &format!("127.0.0.1 {port} /dj/midi iii 182 31 100"))).ok();
    ran(screen.0.command("oscsend", &format!("127.0.0.1 {port} /dj/midi iii 182 63 0"))).ok();
    screen.press("Escape");
    screen.shows("Pick up: crossfader ↓");
}

#[test]
fn lyrics_are_shown_and_sung_from_the_computer_keyboard() {
    let screen = Screen::open();
    screen.0.write("song.txt", "きょうの うた\nそらへ");
    screen.0.write(
        "p.ron",
        patch("keys: MidiIn(), words: Lyrics(file: \"song.txt\")", "keys -> words"),
    );
    assert!(screen.shows("  1  きょうの うた").contains("next o "));
    screen.press("p 5 h");
    screen.records("/keys/midi 144 43 100");

    screen.records("/keys/midi 144 69 0");
    screen.press("5 h");
    screen.shows("next o u a o a e");
}

#[test]
fn the_dance_demo_shows_three_dancers_and_is_mixed_from_the_keys() {
    let receiver = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let to = format!("VmcOut(to: \"{}\")", receiver.local_addr().unwrap());
    let demo = include_str!("../../patches/dance.ron").replace("VmcOut()", &to);
    let screen = Screen::playing(&demo.replace("auto: true", "auto: false"), "");
    let first = screen.shows("next ");
    for part in [" a step ", " mix ", " b disco ", "120.0 BPM sync", "▲", "│█──"] {
        assert!(first.contains(part), "{part} is not in\n{first}");
    }
    let figures =
        |text: &str| String::from_iter(text.chars().filter(|it| ('⠁'..='⣿').contains(it)));
    eventually(|| {
        (figures(&screen.shows("mix")) != figures(&first)).then_some(()).ok_or("still".into())
    });
    screen.press("d y 6");
    screen.shows(" b bon ");
    screen.press("n");
    screen.shows("◇");
    screen.press("f");
    screen.shows("──█│");
    for size in ["-x 60 -y 18", "-x 200 -y 60", "-x 61 -y 32"] {
        screen.tmux(&format!("resize-window {size}"));
        screen.shows(" b bon ");
    }
}

#[test]
fn a_face_is_drawn_as_it_sings() {
    let screen = Screen::playing(include_str!("../../patches/nodes/face.ron"), "");
    assert!(screen.shows("mouthFunnel").chars().filter(|it| ('⠁'..='⣿').contains(it)).count() > 60);
    screen.shows("mouthStretchLeft");
    screen.tmux("resize-window -x 60 -y 18");
    screen.shows("yaw");
}

#[test]
fn the_canvas_is_drawn_on_with_the_keys_and_the_mouse() {
    let nodes = r#"pad: Canvas(picture: 0), m: Mapping(model: 1, copies: 0)"#;
    let screen = Screen::playing(&patch(nodes, "pad -> m"), "");
    screen.press("c x Right Down x Right");
    ["8 8 1", "9 8 1", "9 9 1"]
        .into_iter()
        .for_each(|it| screen.records(&format!("/pad/paint {it}\n")));
    // A terminal reports the mouse only once the canvas is on the screen.
    screen.shows(" DRAW ");
    // A press, a drag that skips cells, and a release, as xterm reports them; then the right button.
    screen.press_bytes("\x1b[<0;2;3M\x1b[<32;8;3M\x1b[<0;8;3m\x1b[<2;4;3M\x1b[<2;4;3m");
    screen.shows("│██[]████· ");
    assert!(!screen.0.read("take").contains("paint 10 9"));
    screen.press("e");
    screen.shows("m: learned 1 example");
    screen.press("4");
    screen.shows(&"██".repeat(16));
}

#[test]
fn a_landscape_is_roamed_added_to_plotted_and_saved() {
    let nodes = r#"map: Landscape(to: "tone.hz", landmarks: "l.ron"), tone: Sine(hz: 3000)"#;
    let screen = Screen::playing(&patch(nodes, "tone -> out; tone -> map"), "");
    let saves = |text: &str, times: usize| {
        let read = || Some(screen.0.read("l.ron")).filter(|it| it.matches(text).count() == times);
        eventually(|| read().ok_or(screen.0.read("l.ron")))
    };
    screen.press("c Left");
    screen.records("/map/x 0.48\n");
    screen.press("e");
    screen.shows("1 sound 1");
    // The plot is of what it hears.
    let text = saves("spikes: [\n", 1);
    let hz: f32 =
        text.split("spikes: [").nth(1).unwrap().split(", ").nth(1).unwrap().parse().unwrap();
    assert!(text.contains("at: [0.48, 0.5]") && (hz - 3000.0).abs() < 60.0, "{text}");
    // A press in the top left corner, as xterm reports it.
    screen.press_bytes("\x1b[<0;3;3M\x1b[<0;3;3m");
    screen.records("/map/y 1\n");
    for (key, text, times) in
        [("v", "at: [0.0, 1.0]", 1), ("E", "at:", 0), ("u", "at: [0.0, 1.0]", 1)]
    {
        screen.press(key);
        saves(text, times);
    }
}

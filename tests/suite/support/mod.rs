#[cfg(unix)]
pub mod jack;
#[cfg(all(target_os = "linux", feature = "link"))]
pub mod link;
pub mod manual;
pub mod measure;
#[cfg(unix)]
pub mod osc;
#[cfg(all(target_os = "linux", feature = "link"))]
pub mod probe;
#[cfg(unix)]
pub mod process;
pub mod random;
#[cfg(unix)]
pub mod web;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_engine::set_list::SetList;
use bunraku_node::Kind;
use serde_json::Value;

pub const RATE: usize = 48_000;

pub fn registry() -> Registry {
    registry_with(&[])
}

pub fn registry_with(own: &[&Kind]) -> Registry {
    Registry::of(&[bunraku_nodes::KINDS, bunraku_controllers::KINDS, &[own]].concat())
}

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A patch with an `Output` called "out". Names need no quotes, and `;` separates wires.
pub fn patch(nodes: &str, wires: &str) -> String {
    let wires: Vec<_> = wires.split(';').map(str::trim).filter(|it| !it.is_empty()).collect();
    format!("Patch(version: 1, nodes: {{ out: Output(), {nodes} }}, wires: {wires:?})")
}

pub fn engine(nodes: &str, wires: &str) -> Offline {
    watching(nodes, wires, &[])
}

pub fn watching(nodes: &str, wires: &str, ports: &[&str]) -> Offline {
    Offline::watching(&registry(), &patch(nodes, wires), RATE as u32, ports)
}

pub trait Listen {
    /// Interleaved frames, rendered under the checking allocator.
    fn frames(&mut self, frames: usize, channels: usize) -> Vec<f32>;
    /// The left channel.
    fn hear(&mut self, seconds: f64) -> Vec<f32>;
    fn log(&self) -> String;
    fn trace(&mut self) -> Vec<Value>;
}

impl Listen for Offline {
    fn frames(&mut self, frames: usize, channels: usize) -> Vec<f32> {
        let mut out = vec![0.0; frames * channels];
        assert_no_alloc::reset_violation_count();
        self.fill_inside(&mut out, channels, |render| assert_no_alloc::assert_no_alloc(render));
        assert_eq!(assert_no_alloc::violation_count(), 0, "the audio thread allocated or freed");
        assert_eq!(self.undelivered(), 0, "{}", self.log());
        out
    }

    fn hear(&mut self, seconds: f64) -> Vec<f32> {
        let frames = (seconds * f64::from(self.session().rate_hz())).round() as usize;
        self.frames(frames, 2).into_iter().step_by(2).collect()
    }

    fn log(&self) -> String {
        self.notices().map(|notice| notice.text + "\n").collect()
    }

    fn trace(&mut self) -> Vec<Value> {
        json_lines(&self.take_trace())
    }
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Of a file that is still being written.
pub fn whole_lines(text: &str) -> Vec<Value> {
    json_lines(&text[..text.rfind('\n').unwrap_or(0)])
}

/// The time and key of each note that starts on a port.
pub fn onsets(trace: &[Value], port: &str) -> Vec<(f64, u64)> {
    let starts = trace.iter().filter(|it| it["port"] == port && it["value"]["event"] == "note_on");
    starts.map(|it| (it["time"].as_f64().unwrap(), it["value"]["note"].as_u64().unwrap())).collect()
}

/// The notes that a trace starts and does not end, each with its port.
pub fn stuck_notes(trace: &[Value]) -> Vec<(&Value, &Value)> {
    let mut held = Vec::new();
    for line in trace {
        let (port, note) = (&line["port"], &line["value"]["note"]);
        match line["value"]["event"].as_str() {
            Some("note_on") => held.push((port, note)),
            Some("note_off") => held.retain(|it| *it != (port, note)),
            Some("all_off") => held.retain(|it| it.0 != port),
            _ => {}
        }
    }
    held
}

/// A scratch folder to run the binary in.
pub struct Folder {
    scratch: tempfile::TempDir,
    pub server_name: &'static str,
    #[cfg(unix)]
    turn: Option<fs::File>,
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{}", self.err);
        self
    }

    #[track_caller]
    pub fn fails_with(self, cause: &str) {
        assert!(self.code == 1 && self.err.contains(cause), "{}: {}", self.code, self.err);
    }
}

impl Folder {
    pub fn new() -> Self {
        Self {
            scratch: tempfile::Builder::new().prefix("文楽 show").tempdir().unwrap(),
            server_name: "bunraku-nobody",
            #[cfg(unix)]
            turn: None,
        }
    }

    /// With a copy of the files of a released version.
    pub fn of_version(version: u32) -> Self {
        let folder = Self::new();
        let fixtures = project().join(format!("tests/fixtures/version-{version}"));
        for entry in fs::read_dir(fixtures).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.scratch.path().join(entry.file_name())).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// It can reach no sound server but the test's own.
    pub fn command(&self, program: &str, args: &str) -> Command {
        let program = if program == "bunraku" { env!("CARGO_BIN_EXE_bunraku") } else { program };
        let mut command = Command::new(program);
        command.args(args.split_whitespace()).current_dir(self.scratch.path()).stdin(Stdio::null());
        command.env("JACK_DEFAULT_SERVER", self.server_name);
        command.env("XDG_STATE_HOME", self.path(".state"));
        command.env("PULSE_SERVER", "unix:/nonexistent");
        command.env("JACK_NO_START_SERVER", "1").env("JACK_NO_AUDIO_RESERVATION", "1");
        command
    }

    /// Loads a patch or a set list in this process.
    pub fn engine(&self, name: &str, ports: &[&str]) -> Offline {
        let (origin, list) = SetList::open(Origin::File(self.path(name))).unwrap();
        let loaded = Loaded::new(&registry(), &origin, RATE as u32, None).unwrap();
        let ports = Vec::from_iter(ports.iter().map(|it| it.to_string()));
        let mut engine = Offline::new(&registry(), loaded, &ports).unwrap();
        list.into_iter().for_each(|list| engine.follow_set_list(list));
        engine
    }

    pub fn run(&self, args: &str) -> Ran {
        ran(self.command("bunraku", args))
    }

    /// The rate, and each channel's samples.
    pub fn wav(&self, name: &str) -> (u32, Vec<Vec<f32>>) {
        let reader = hound::WavReader::open(self.path(name)).unwrap();
        let spec = reader.spec();
        let samples: Vec<f32> = match spec.sample_format {
            hound::SampleFormat::Float => reader.into_samples().map(Result::unwrap).collect(),
            hound::SampleFormat::Int => {
                let full_scale = 2f32.powi(i32::from(spec.bits_per_sample) - 1);
                reader.into_samples::<i32>().map(|it| it.unwrap() as f32 / full_scale).collect()
            }
        };
        let count = usize::from(spec.channels);
        let channel = |first| samples.iter().skip(first).step_by(count).copied().collect();
        (spec.sample_rate, (0..count).map(channel).collect())
    }

    pub fn left(&self, name: &str) -> Vec<f32> {
        self.wav(name).1.swap_remove(0)
    }
}

pub fn ran(mut command: Command) -> Ran {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        code: output.status.code().unwrap_or(-1),
        out: text(&output.stdout),
        err: text(&output.stderr),
    }
}

/// Every file under `folder` with one of `extensions`, in order. There must be some.
pub fn files_under(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let (mut folders, mut files) = (vec![folder.to_path_buf()], Vec::new());
    while let Some(folder) = folders.pop() {
        let entries =
            fs::read_dir(&folder).unwrap_or_else(|it| panic!("{}: {it}", folder.display()));
        for path in entries.map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if extensions.iter().any(|it| path.extension().is_some_and(|own| own == *it)) {
                files.push(path);
            }
        }
    }
    assert!(!files.is_empty(), "nothing in {}", folder.display());
    files.sort();
    files
}

/// The same cases in every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1500);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

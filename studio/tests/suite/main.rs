//! `bunraku-studio`, from the outside.

#[cfg(unix)]
mod calibrate;
#[path = "../../../tests/suite/space/ears.rs"]
mod ears;
mod export;
mod face;
mod modal;
mod object;
mod spikes;
#[cfg(unix)]
mod tmux;
mod train;
mod transfer;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use bunraku_formats::sofa::{self, Sofa};

const STUDIO: &str = env!("CARGO_BIN_EXE_bunraku-studio");
/// Version 1 of the format, which every later release must read.
const SESSION: &str = include_str!("version-1.ron");

/// A scratch folder to run programs in.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::Builder::new().prefix("文楽 studio").tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn sofa(&self, name: &str) -> Sofa {
        sofa::read(name.as_ref(), &self.bytes(name)).unwrap()
    }

    fn command(&self, program: &str, args: &str) -> Command {
        let mut command = Command::new(program);
        command.args(args.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    /// Gives what the program printed, once it has ended with `code`.
    #[track_caller]
    fn expect(&self, code: i32, program: &str, args: &str) -> String {
        let output =
            self.command(program, args).output().unwrap_or_else(|it| panic!("{program}: {it}"));
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(code), "{args}: {text}");
        text
    }

    #[track_caller]
    fn hrtf(&self, args: &str) -> String {
        self.expect(0, STUDIO, &format!("hrtf {args}"))
    }

    #[track_caller]
    fn refuses(&self, args: &str, cause: &str) {
        let text = self.expect(1, STUDIO, &format!("hrtf {args}"));
        assert!(text.contains(cause), "{text}");
    }
}

/// The differences in dB between two sets, at every bin of every response.
fn level_errors(a: &Sofa, b: &Sofa) -> Vec<f64> {
    let levels = |sofa: &Sofa| {
        let responses = sofa.measurements.iter().flat_map(|it| &it.responses);
        Vec::from_iter(
            responses.flat_map(|it| ears::levels_db(it, sofa.rate_hz, sofa.rate_hz as usize / 300)),
        )
    };
    ears::differences(&levels(a), &levels(b))
}

#[test]
fn wrong_usage_has_its_own_status() {
    for args in
        ["", "hrtf", "hrtf export", "hrtf export -o a --rate 7", "hrtf train . -o a --epochs 0"]
    {
        Folder::new().expect(2, STUDIO, args);
    }
}

#[test]
fn a_wrong_argument_cannot_command_the_terminal() {
    let said = Folder::new().expect(2, STUDIO, "spikes show a.wav \x1b[2J.wav");
    assert!(said.contains(r"\u{1b}[2J.wav"), "{said}");
}

//! `bunraku-studio`, from the outside.

mod docs;
mod face;
mod hrtf;
#[path = "../../../tests/suite/support/manual.rs"]
mod manual;
mod modal;
mod object;
mod sounds;
mod spikes;
#[cfg(unix)]
mod tmux;
mod transfer;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use bunraku_nodes::modal::{Model, read_model};

const STUDIO: &str = env!("CARGO_BIN_EXE_bunraku-studio");

fn corpus() -> PathBuf {
    std::env::var_os("BUNRAKU_CORPUS").expect("needs the corpus; run `make corpus`").into()
}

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

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    fn model(&self) -> Model {
        read_model("m.ron".as_ref(), &self.bytes("m.ron")).unwrap()
    }

    /// Copies in a file as version 1 of its format has it, which every later release must read.
    fn fixture(&self, name: &str) -> &Self {
        let path = format!("{}/tests/fixtures/version-1/{name}", env!("CARGO_MANIFEST_DIR"));
        self.write(name, fs::read(path).unwrap())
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

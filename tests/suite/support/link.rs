//! Ableton's LinkHut. Link multicasts on every interface, so it runs only in a network namespace
//! that has nothing but loopback.

use std::io::Write;
use std::process::{ChildStdin, Stdio};
use std::thread::sleep;
use std::time::Duration;

use super::jack::take_turn;
use super::process::{Running, eventually};
use super::{Folder, ran};

/// Starts the test of this full name again inside a new namespace, and runs `body` there.
pub fn isolated(test: &str, body: impl FnOnce(&Folder)) {
    const INSIDE: &str = "BUNRAKU_TEST_IS_ISOLATED";
    let folder = take_turn();
    if std::env::var_os(INSIDE).is_some() {
        let interfaces = std::fs::read_to_string("/proc/net/route").unwrap();
        assert_eq!(
            interfaces.lines().skip(1).count(),
            0,
            "this full namespace can reach a network"
        );
        return body(&folder);
    }

    let mut command =
        folder.command("unshare", if nix::unistd::geteuid().is_root() { "-n" } else { "-r -n" });
    command.args([
        "sh",
        "-c",
        "PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec \"$0\" \"$@\"",
    ]);
    command.arg(std::env::current_exe().unwrap()).args([
        "--exact",
        test,
        "--include-ignored",
        "--nocapture",
    ]);
    command.env(INSIDE, "1");
    let out = ran(command).ok().out;
    assert!(out.contains(" 1 passed"), "{out}");
    print!("{out}");
}

pub struct LinkHut<'a>(Running<'a>, ChildStdin);

impl<'a> LinkHut<'a> {
    /// With Link and start/stop sync on, at 120 BPM unless it finds a session.
    pub fn start(folder: &'a Folder) -> Self {
        let mut command = folder.command("LinkHut", "");
        command.stdin(Stdio::piped());
        let mut running = Running::of(folder, command, "LinkHut");
        let keys = running.stdin();
        let mut hut = Self(running, keys);
        hut.press("sa");
        hut.shows("yes     |");
        // Of two sessions, Link keeps the one that is older by half a second.
        sleep(Duration::from_secs(1));
        hut
    }

    pub fn press(&mut self, keys: &str) {
        self.1.write_all(keys.as_bytes()).unwrap();
    }

    #[track_caller]
    pub fn shows(&self, text: &str) {
        eventually(|| {
            let output = self.0.output();
            let line =
                output.rsplit('\r').find(|line| line.matches('|').count() == 6).unwrap_or_default();
            if line.contains(text) { Ok(()) } else { Err(line.into()) }
        });
    }
}

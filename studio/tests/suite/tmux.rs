//! A real terminal, which tmux provides.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::{Folder, STUDIO};

/// A tmux server of the test's own, with a shell in it.
pub struct Tmux<'a>(&'a Folder);

impl<'a> Tmux<'a> {
    pub fn open(folder: &'a Folder) -> Self {
        let tmux = Self(folder);
        tmux.run(&["-f", "/dev/null", "new-session", "-d", "-x", "80", "-y", "24", "sh"]);
        tmux
    }

    fn command(&self) -> Command {
        let mut command = self.0.command("tmux", "-u -S tmux");
        command.env("STUDIO", STUDIO).env("LANG", "C.UTF-8").env_remove("TMUX");
        command
    }

    pub fn run(&self, args: &[&str]) -> String {
        let output = self.command().args(args).output().expect("needs tmux");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// Runs the studio in the shell, with no sound device.
    pub fn start(&self, args: &str) {
        let line = format!("clear; \"$STUDIO\" {args} --host none; echo status $?");
        self.run(&["send-keys", &line, "Enter"]);
    }

    /// Presses some keys, and waits for the screen to show `text`.
    #[track_caller]
    pub fn press(&self, keys: &str, text: &str) -> String {
        keys.split_whitespace().for_each(|key| drop(self.run(&["send-keys", key])));
        self.wait_for(text, |screen| screen.contains(text))
    }

    #[track_caller]
    pub fn wait_for(&self, what: &str, is_there: impl Fn(&str) -> bool) -> String {
        let started = Instant::now();
        loop {
            let screen = self.run(&["capture-pane", "-p"]);
            if is_there(&screen) {
                return screen;
            }
            assert!(started.elapsed() < Duration::from_secs(90), "no {what:?} in\n{screen}");
            std::thread::sleep(Duration::from_millis(50));
        }
    }
}

impl Drop for Tmux<'_> {
    fn drop(&mut self) {
        let _ = self.command().arg("kill-server").output();
    }
}

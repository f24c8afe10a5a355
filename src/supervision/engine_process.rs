//! An engine as its supervisor has it.

use std::env;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use bunraku_node::spawn;
use crossbeam_channel::{Receiver, Sender};

use super::protocol::{self, Briefing, FromEngine, ToEngine};

/// An engine that hangs reads nothing, and what is typed meanwhile is dropped past this.
const MAX_WAITING_LINES: usize = 4096;

pub struct EngineProcess {
    child: Child,
    input: Sender<String>,
    /// Closes when the process has gone.
    pub output: Receiver<FromEngine>,
}

impl EngineProcess {
    /// With this process's own arguments.
    pub fn start(program: &Path, briefing: &Briefing) -> io::Result<Self> {
        let mut command = Command::new(program);
        command
            .args(["run", "--engine"])
            .args(env::args_os().skip(2))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        // What is typed at the terminal, and its closing, must reach only the supervisor.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        {
            const CREATE_NO_WINDOW: u32 = 0x0800_0000;
            std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
        }
        let mut child = command.spawn()?;
        let (mut stdin, stdout) =
            child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let ((input, waiting), (said, output)) =
            (crossbeam_channel::bounded(MAX_WAITING_LINES), crossbeam_channel::bounded(16));
        let _ = input.send(briefing.to_line());
        spawn("to engine", move || {
            waiting
                .into_iter()
                .try_for_each(|line: String| stdin.write_all((line + "\n").as_bytes()))
        });
        spawn("from engine", move || {
            let _ = protocol::lines(stdout, u64::MAX)
                .filter_map(|it| FromEngine::read(&it))
                .try_for_each(|it| said.send(it));
        });
        Ok(Self { child, input, output })
    }

    pub fn send(&self, line: &ToEngine) {
        let _ = self.input.try_send(line.to_line());
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
    }

    /// Call once its output has closed.
    pub fn wait(&mut self) -> Option<ExitStatus> {
        self.child.wait().ok()
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }
}

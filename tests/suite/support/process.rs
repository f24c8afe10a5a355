use std::fs::File;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::Folder;

/// Waits for something that should come soon, however busy the machine.
#[track_caller]
pub fn eventually<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + Duration::from_secs(30);
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(state) => {
                assert!(Instant::now() < deadline, "gave up waiting; last seen:\n{state}")
            }
        }
        sleep(Duration::from_millis(20));
    }
}

#[cfg(target_os = "linux")]
pub fn resident_kilobytes(process: u32) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    status.split("VmRSS:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

/// The fields of `/proc/N/stat` from the state on; `None` once the process has gone.
#[cfg(target_os = "linux")]
pub fn stat(process: u32) -> Option<Vec<String>> {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    Some(Vec::from_iter(stat.rsplit_once(") ")?.1.split(' ').map(String::from)))
        .filter(|it| it[0] != "Z")
}

/// In hundredths of a second.
#[cfg(target_os = "linux")]
pub fn cpu_ticks(process: u32) -> u64 {
    stat(process).unwrap()[11..13].iter().map(|it| it.parse::<u64>().unwrap()).sum()
}

/// The engine's process, given its supervisor's.
#[cfg(target_os = "linux")]
pub fn engine_of(supervisor: u32) -> u32 {
    eventually(|| {
        let mut all = std::fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .filter_map(|it| it.file_name().to_str()?.parse().ok());
        all.find(|it| stat(*it).is_some_and(|it| it[1] == supervisor.to_string()))
            .ok_or("no engine".into())
    })
}

pub fn signal(process: u32, signal: Signal) {
    kill(Pid::from_raw(process as i32), signal).unwrap();
}

/// A program in the background, which ends with the test.
pub struct Running<'a> {
    child: Child,
    folder: &'a Folder,
    log: String,
}

impl<'a> Running<'a> {
    pub fn start(folder: &'a Folder, program: &str, args: &str) -> Self {
        Self::of(folder, folder.command(program, args), program)
    }

    pub fn of(folder: &'a Folder, mut command: Command, name: &str) -> Self {
        let log = format!("{name}.log");
        let file = File::create(folder.path(&log)).unwrap();
        let child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn();
        Self { child: child.unwrap_or_else(|error| panic!("needs {name}: {error}")), folder, log }
    }

    pub fn output(&self) -> String {
        self.folder.read(&self.log)
    }

    /// Waits until it has printed `text` so many times.
    #[track_caller]
    pub fn says(&self, text: &str, times: usize) {
        eventually(|| {
            let output = self.output();
            if output.matches(text).count() >= times { Ok(()) } else { Err(output) }
        });
    }

    #[cfg(all(target_os = "linux", feature = "link"))]
    pub fn stdin(&mut self) -> std::process::ChildStdin {
        self.child.stdin.take().unwrap()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Of a show's engine.
    #[cfg(target_os = "linux")]
    pub fn resident_kilobytes(&self) -> u64 {
        resident_kilobytes(engine_of(self.id()))
    }

    /// Sends a show's engine a signal, and waits until another plays in its place.
    #[cfg(target_os = "linux")]
    #[track_caller]
    pub fn crash(&self, how: Signal) {
        let restarts = self.output().matches("\nresumed ").count();
        signal(engine_of(self.id()), how);
        self.says("\nresumed ", restarts + 1);
    }

    pub fn signal(&self, how: Signal) {
        signal(self.id(), how);
    }

    /// Gives its exit status, or `None` if a signal ended it.
    pub fn end(mut self, signal: Signal) -> Option<i32> {
        self.signal(signal);
        self.wait()
    }

    pub fn wait(&mut self) -> Option<i32> {
        eventually(|| self.child.try_wait().unwrap().ok_or("still running".into())).code()
    }
}

impl Drop for Running<'_> {
    /// Politely first: a JACK server that is killed leaves its shared memory behind.
    fn drop(&mut self) {
        for patience in 0..150 {
            match self.child.try_wait() {
                Ok(None) if patience == 0 => {
                    [Signal::SIGCONT, Signal::SIGTERM].map(|it| self.signal(it))[0]
                }
                Ok(None) => sleep(Duration::from_millis(20)),
                _ => return,
            }
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

//! The default demo: its slowest blocks, its memory, and how soon it sounds.

use std::fs;
use std::io::{self, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

use bunraku_engine::offline::Offline;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::RATE_HZ;

const PASS_SECONDS: f64 = 80.0;
const SERVER: &str = "bunraku-bench";

pub fn blocks() {
    let show = include_str!("../../patches/show.ron");
    let mut engine = Offline::from_text(&super::registry(), show, RATE_HZ as u32);
    println!("show: the audio thread's CPU time");
    super::blocks::report("one pass", &mut engine, PASS_SECONDS);
}

struct Running(Child);

impl Running {
    fn start(folder: &Path, program: &str, args: &str) -> Self {
        let mut command = Command::new(program);
        command
            .args(args.split(' '))
            .current_dir(folder)
            .stdin(Stdio::null())
            .stderr(Stdio::null());
        command
            .env("JACK_DEFAULT_SERVER", SERVER)
            .env("JACK_NO_START_SERVER", "1")
            .env("JACK_NO_AUDIO_RESERVATION", "1");
        command.stdout(fs::File::create(folder.join("said")).unwrap());
        Self(command.spawn().unwrap_or_else(|error| panic!("needs {program}: {error}")))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = kill(Pid::from_raw(self.0.id() as i32), Signal::SIGTERM);
        let _ = self.0.wait();
    }
}

/// The binary on a JACK server, serving the page to a viewer.
pub fn live() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let _jackd =
        Running::start(folder, "jackd", &format!("-n {SERVER} -r -S -d dummy -r 48000 -p 256"));
    assert!(Running::start(folder, "jack_wait", "-w -t 10").0.wait().unwrap().success());
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let (mut waits, mut show) = (Vec::new(), None);
    for round in 0..5 {
        drop(show.take());
        let (args, started) = (
            format!("demo --host jack --stage {address} --record-audio {round}.wav"),
            Instant::now(),
        );
        show = Some(Running::start(folder, env!("CARGO_BIN_EXE_bunraku"), &args));
        let is_loud = |it: Result<f32, _>| it.is_ok_and(|it| it.abs() > 0.01);
        let sounds = || {
            hound::WavReader::open(folder.join(format!("{round}.wav")))
                .is_ok_and(|it| it.into_samples().any(is_loud))
        };
        while !(sounds()
            && fs::read_to_string(folder.join("said")).unwrap().contains("playing on JACK"))
        {
            assert!(started.elapsed().as_secs() < 30, "the show does not sound");
            sleep(Duration::from_millis(5));
        }
        waits.push(format!("{:.2}", started.elapsed().as_secs_f64()));
    }
    println!("  {:<24}{} s", "from start to sound", waits.join(", "));

    let mut viewer = TcpStream::connect(address).unwrap();
    write!(viewer, "GET /feed HTTP/1.1\r\nHost: {address}\r\nSec-WebSocket-Key: key\r\n\r\n")
        .unwrap();
    let viewer = spawn(move || io::copy(&mut viewer, &mut io::sink()).unwrap_or(0));
    let seconds = PASS_SECONDS - 5.0;
    sleep(Duration::from_secs_f64(seconds));
    let status =
        fs::read_to_string(format!("/proc/{}/status", show.as_ref().unwrap().0.id())).unwrap();
    let kilobytes: f64 =
        status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap();
    let before = crate::children().0;
    drop(show);
    println!("  {:<24}{:.0} MB", "most memory", kilobytes * 1024e-6);
    println!(
        "  {:<24}{:.1}% of a core",
        "all threads",
        100.0 * (crate::children().0 - before) / seconds
    );
    println!("  {:<24}{:.0} kB/s", "to a viewer", viewer.join().unwrap() as f64 / 1e3 / seconds);
}

//! PulseAudio or PipeWire of the test's own, with null sinks and no way to reach a sound card.

use std::process::Command;
use std::time::Duration;

use super::{release, unpacked};
use crate::support::process::{Running, eventually};
use crate::support::{Folder, ran};

#[derive(Clone, Copy, Debug)]
pub enum System {
    /// With the null sinks' options.
    PulseAudio(&'static str),
    PipeWire {
        quantum: u32,
    },
}

/// Its default sink is "laptop", with two channels. "booth" has four.
pub struct SoundServer<'a> {
    folder: &'a Folder,
    _processes: Vec<Running<'a>>,
}

const SINKS: [(&str, &str, &str); 2] = [
    ("laptop", "front-left,front-right", "FL,FR"),
    ("booth", "front-left,front-right,rear-left,rear-right", "FL,FR,RL,RR"),
];

/// Keeps a program to the test's own servers.
fn confined(folder: &Folder, mut command: Command) -> Command {
    for name in ["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"] {
        command.env(name, folder.path(""));
    }
    for name in ["DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"] {
        command.env(name, "unix:path=/nonexistent");
    }
    // The folder's name has a space, which would end the address.
    command.env("PULSE_SERVER", "unix:/proc/self/cwd/pulse/native");
    command.env_remove("PIPEWIRE_REMOTE").env_remove("PIPEWIRE_RUNTIME_DIR");
    command
}

fn pulseaudio<'a>(folder: &'a Folder, options: &str) -> Running<'a> {
    let sinks = SINKS.map(|(name, map, _)| {
        let channels = map.split(',').count();
        format!(
            "load-module module-null-sink sink_name={name} channels={channels} channel_map={map} \
             sink_properties=device.description={name} {options}\n"
        )
    });
    let socket = "set-default-sink laptop\nload-module module-native-protocol-unix\n";
    folder.write("server.pa", sinks.concat() + socket);
    let libraries =
        std::fs::read_dir(unpacked("root/usr/lib")).unwrap().map(|it| it.unwrap().path());
    let libraries =
        Vec::from_iter(libraries.flat_map(|it| [it.join("modules"), it.join("pulseaudio")]));
    let libraries = std::env::join_paths(libraries.iter().filter(|it| it.is_dir())).unwrap();
    let args = "-n -F server.pa --exit-idle-time=-1 --use-pid-file=no --disable-shm -p";
    let program = unpacked("root/usr/bin/pulseaudio");
    let mut command = confined(folder, folder.command(program.to_str().unwrap(), args));
    command.arg(&libraries).env("LD_LIBRARY_PATH", &libraries);
    Running::of(folder, command, "pulseaudio")
}

fn pipewire(folder: &Folder, quantum: u32) -> Vec<Running<'_>> {
    let sinks = SINKS.map(|(name, _, map)| {
        let priority = if name == "laptop" { 2000 } else { 1000 };
        format!(
            "{{ factory = adapter args = {{ factory.name = support.null-audio-sink node.name = {name} \
             node.description = {name} media.class = Audio/Sink audio.position = \"{map}\" \
             priority.session = {priority} }} }}"
        )
    });
    let quanta = ["quantum", "min-quantum", "max-quantum"]
        .map(|it| format!("default.clock.{it} = {quantum}"));
    std::fs::create_dir_all(folder.path("pipewire/pipewire.conf.d")).unwrap();
    folder.write(
        "pipewire/pipewire.conf.d/test.conf",
        format!(
            "context.properties = {{ {} }}\ncontext.objects = [ {} ]",
            quanta.join(" "),
            sinks.join(" ")
        ),
    );
    let start = |program, args| {
        Running::of(folder, confined(folder, folder.command(program, args)), program)
    };
    let core = start("pipewire", "");
    let answers =
        || ran(confined(folder, folder.command("pw-cli", "info 0"))).out.contains("cookie");
    eventually(|| answers().then_some(()).ok_or(core.output()));
    // WirePlumber without its search for hardware, in the words of version 0.4 and of later ones.
    let no_hardware = "wireplumber.profiles.main = { hardware.audio = disabled \
        hardware.bluetooth = disabled hardware.video-capture = disabled }";
    for (part, file, text) in [
        ("main.lua.d", "90-enable-all.lua", "load_module('metadata') device_defaults.enable()"),
        ("bluetooth.lua.d", "90-enable-all.lua", ""),
        ("wireplumber.conf.d", "test.conf", no_hardware),
    ] {
        std::fs::create_dir_all(folder.path(&format!("wireplumber/{part}"))).unwrap();
        folder.write(&format!("wireplumber/{part}/{file}"), text);
    }
    let policy = start("wireplumber", "");
    vec![start("pipewire-pulse", ""), policy, core]
}

impl<'a> SoundServer<'a> {
    pub fn start(folder: &'a Folder, system: System) -> Self {
        let processes = match system {
            System::PulseAudio(options) => vec![pulseaudio(folder, options)],
            System::PipeWire { quantum } => pipewire(folder, quantum),
        };
        let logs = || String::from_iter(processes.iter().map(Running::output));
        let default_sink =
            || ran(confined(folder, folder.command("pactl", "get-default-sink"))).out;
        eventually(|| (default_sink().trim() == "laptop").then_some(()).ok_or_else(logs));
        Self { folder, _processes: processes }
    }

    /// How long it has had its socket.
    pub fn serving_for(&self) -> Duration {
        let socket = std::fs::metadata(self.folder.path("pulse/native")).unwrap();
        socket.modified().unwrap().elapsed().unwrap()
    }

    pub fn bunraku(&self, args: &str) -> Command {
        confined(self.folder, release(self.folder, args))
    }

    pub fn pactl(&self, args: &str) -> String {
        ran(confined(self.folder, self.folder.command("pactl", args))).ok().out
    }

    /// It asks for no low latency, which would wake a sink that is slow to start.
    pub fn listen_to(&self, sink: &str) -> Monitor<'a> {
        let sinks = self.pactl("list short sinks");
        let line = sinks.lines().find(|it| it.contains(sink)).unwrap();
        let number =
            |unit| line.split_whitespace().find_map(|it| it.strip_suffix(unit)?.parse().ok());
        let (channels, rate_hz) = (number("ch").unwrap(), number("Hz").unwrap());
        let args = format!(
            "--device={sink}.monitor --raw --format=float32le --rate={rate_hz} --channels={channels} \
             --channel-map={} {sink}.raw",
            SINKS.iter().find(|it| it.0 == sink).unwrap().1
        );
        let path = self.folder.path(&format!("{sink}.raw"));
        let _ = std::fs::remove_file(&path);
        let recorder = Running::of(
            self.folder,
            confined(self.folder, self.folder.command("parec", &args)),
            "parec",
        );
        eventually(|| {
            (!self.pactl("list short source-outputs").is_empty())
                .then_some(())
                .ok_or(recorder.output())
        });
        Monitor { recorder, path, channels, rate_hz: rate_hz as f64 }
    }
}

pub struct Monitor<'a> {
    recorder: Running<'a>,
    path: std::path::PathBuf,
    channels: usize,
    pub rate_hz: f64,
}

impl Monitor<'_> {
    /// Each channel, for so long from the first sound.
    pub fn hear(&self, seconds: f64) -> Vec<Vec<f32>> {
        let wanted = (seconds * self.rate_hz) as usize * self.channels;
        eventually(|| {
            std::thread::sleep(Duration::from_millis(200));
            let bytes = std::fs::read(&self.path).unwrap_or_default();
            let samples =
                Vec::from_iter(bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes));
            let first = samples.iter().position(|it| it.abs() > 1e-3).ok_or("silence")?;
            let heard = samples[first - first % self.channels..].get(..wanted);
            let heard = heard.ok_or_else(|| self.recorder.output())?;
            let channel = |at: usize| heard[at..].iter().step_by(self.channels).copied().collect();
            Ok((0..self.channels).map(channel).collect())
        })
    }
}

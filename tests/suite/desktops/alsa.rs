//! ALSA's sequencer and a sound card, in Debian's kernel under QEMU. Each test starts itself again
//! in there.

use std::ffi::CString;
use std::time::Duration;

use alsa::seq::{MidiEvent, PortCap, PortType, Seq};
use nix::sys::signal::Signal;

use super::{from_make, release, unpacked};
use crate::dj::facts::{DEVICES, messages};
use crate::support::measure::{amplitude, cents, pitch};
use crate::support::process::{Running, eventually};
use crate::support::{Folder, onsets, patch, project, ran, stuck_notes, whole_lines};

fn in_virtual_machine(test: &str, body: impl FnOnce(&Folder)) {
    const INSIDE: &str = "BUNRAKU_TEST_IS_IN_QEMU";
    let folder = Folder::new();
    if std::env::var_os(INSIDE).is_some() {
        return body(&folder);
    }
    let (release, own) = (from_make("BUNRAKU_RELEASE"), std::env::current_exe().unwrap());
    folder.write(
        "boot.sh",
        format!(
            "export {INSIDE}=1 BUNRAKU_RELEASE={release:?} TMPDIR=/run HOME=/run PATH=/usr/bin:/bin
            {own:?} --exact desktops::alsa::{test} --ignored --nocapture >/run/test/said 2>&1"
        ),
    );
    let mut qemu = folder.command(
        "qemu-system-x86_64",
        "-accel tcg -cpu max -smp 2 -m 1024 -nographic -no-reboot -nic none
         -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap
         -virtfs local,path=.,mount_tag=test,security_model=none",
    );
    qemu.arg("-kernel").arg(unpacked("vmlinuz")).arg("-initrd").arg(unpacked("initrd.cpio"));
    qemu.args(["-append", "console=ttyS0 quiet panic=-1"]);
    let console = ran(qemu).ok().out;
    let said = std::fs::read_to_string(folder.path("said")).unwrap_or(console);
    assert!(said.contains(" 1 passed"), "{said}");
    print!("{said}");
}

/// A client of the sequencer with one port, as a USB device has. Dropping it pulls its cable.
struct Device {
    seq: Seq,
    port: i32,
    received: Vec<Vec<u8>>,
}

impl Device {
    fn plug_in(name: &str) -> Self {
        let (seq, name) = (Seq::open(None, None, true).unwrap(), CString::new(name).unwrap());
        seq.set_client_name(&name).unwrap();
        let can = PortCap::READ | PortCap::SUBS_READ | PortCap::WRITE | PortCap::SUBS_WRITE;
        let port = seq.create_simple_port(&name, can, PortType::MIDI_GENERIC | PortType::HARDWARE);
        Self { port: port.unwrap(), seq, received: Vec::new() }
    }

    fn send(&self, text: &str) {
        for bytes in messages(text) {
            let mut encoder = MidiEvent::new(3).unwrap();
            let mut event = encoder.encode(&bytes).unwrap().1.unwrap();
            event.set_source(self.port);
            event.set_subs();
            event.set_direct();
            self.seq.event_output_direct(&mut event).unwrap();
        }
    }

    /// Waits for a message that has not been waited for before.
    #[track_caller]
    fn gets(&mut self, text: &str) {
        let (expected, decoder) = (messages(text).remove(0), MidiEvent::new(0).unwrap());
        decoder.enable_running_status(false);
        eventually(|| {
            let mut input = self.seq.input();
            while let Ok(mut event) = input.event_input() {
                let mut bytes = [0; 64];
                let length = decoder.decode(&mut bytes, &mut event).unwrap_or(0);
                self.received.push(bytes[..length].into());
            }
            let found = self.received.iter().position(|it| *it == expected);
            let found = found.ok_or_else(|| format!("no {text} in {:02X?}", self.received))?;
            self.received.remove(found);
            Ok(())
        });
    }
}

fn start<'a>(folder: &'a Folder, args: &str) -> Running<'a> {
    Running::of(folder, release(folder, args), "bunraku")
}

#[test]
#[ignore = "part of `make desktops`"]
fn notes_come_in_lights_go_out_and_a_cable_can_be_pulled() {
    in_virtual_machine("notes_come_in_lights_go_out_and_a_cable_can_be_pulled", |folder| {
        let nodes = r#"keys: MidiIn(), tune: Sequencer(playing: false), synth: MidiOut(port: "Through"),
            dj: Controller(bind: { "deck1.play": "tune.playing" })"#;
        folder.write("p.ron", patch(nodes, "keys -> synth"));
        let (ddj, mut deck) = (&DEVICES[0], Device::plug_in(DEVICES[0].port));
        let run = start(folder, "run p.ron --host none --watch keys.notes --trace t");
        let dump = Running::start(folder, "stdbuf", "-oL aseqdump -p 14:0");
        deck.gets(ddj.start[0]);
        run.says("listening to DDJ-400", 1);
        deck.send("90 0B 7F, 90 0B 00");
        deck.gets("90 0B 7F");
        drop(deck);
        run.says("has gone", 1);
        let mut deck = Device::plug_in(ddj.port);
        deck.gets(ddj.start[0]);
        deck.gets("90 0B 7F");

        // More than the kernel has queues.
        let keyboards =
            Vec::from_iter((0..40).map(|it| Device::plug_in(&format!("keyboard {it}"))));
        run.says("listening to keyboard", 40);
        for (key, keyboard) in (40..).zip(&keyboards) {
            keyboard.send(&format!("90 {key:02X} 64"));
        }
        dump.says("Note on", 40);
        drop(keyboards);
        run.says("has gone", 41);
        dump.says("Note off", 40);
        assert_eq!(run.end(Signal::SIGINT), Some(0));
        deck.gets("90 0B 00");

        // Each once: none came back by way of Midi Through.
        let trace = whole_lines(&folder.read("t"));
        let mut keys = Vec::from_iter(onsets(&trace, "keys.notes").iter().map(|it| it.1));
        keys.sort_unstable();
        assert_eq!(keys, Vec::from_iter(40..80));
        assert_eq!(stuck_notes(&trace), []);
    });
}

#[test]
#[ignore = "part of `make desktops`"]
fn a_controller_plays_the_demo() {
    in_virtual_machine("a_controller_plays_the_demo", |folder| {
        let mut deck = Device::plug_in(DEVICES[0].port);
        let mut show = release(folder, "run --host none --record take");
        show.arg(project().join("patches/show.ron"));
        let run = Running::of(folder, show, "bunraku");
        deck.gets(DEVICES[0].start[0]);
        run.says("listening to DDJ-400", 1);
        deck.send(&DEVICES[0].crossfader.join(","));
        deck.send(DEVICES[0].crossfader[0]);
        eventually(|| {
            folder.read("take").contains("/crossfader").then_some(()).ok_or(folder.read("take"))
        });
        assert_eq!(run.end(Signal::SIGINT), Some(0));
    });
}

/// While one end of the loopback card is open, the other offers only that end's format.
#[test]
#[ignore = "part of `make desktops`"]
fn a_card_with_only_packed_or_sixteen_bit_samples_plays() {
    in_virtual_machine("a_card_with_only_packed_or_sixteen_bit_samples_plays", |folder| {
        // In 16 bits the quiet tone is a third of a step high, and only dither lets it through.
        let nodes = "loud: Sine(hz: 220), quiet: Sine(hz: 220, gain: 1e-5), \
            left: Output(channels: [1]), right: Output(channels: [2])";
        folder.write("p.ron", patch(nodes, "loud -> left; quiet -> right"));
        for (format, bytes) in [("S24_3LE", 3), ("S16_LE", 2)] {
            let args =
                format!("-D hw:Loopback,1 -f {format} -r 48000 -c 2 -B 2000000 -t raw heard.raw");
            let recorder = Running::start(folder, "arecord", &args);
            recorder.says("Recording", 1);
            std::thread::sleep(Duration::from_secs(1));
            let run = start(
                folder,
                "run p.ron --host alsa --device hw:CARD=Loopback,DEV=0 --buffer 8192",
            );
            run.says("playing on", 1);
            std::thread::sleep(Duration::from_secs(4));
            drop(recorder);
            let raw = std::fs::read(folder.path("heard.raw")).unwrap();
            let sample =
                |it: &[u8]| it.iter().fold(0u32, |all, &it| all >> 8 | u32::from(it) << 24) as i32;
            let samples = Vec::from_iter(raw.chunks_exact(2 * bytes).rev().take(48_000));
            let [left, right] = [0, bytes].map(|at| {
                Vec::from_iter(
                    samples.iter().map(|it| sample(&it[at..][..bytes]) as f32 / 2f32.powi(31)),
                )
            });
            let levels = [&left, &right].map(|it| amplitude(it, 48e3, 220.0));
            println!("{format}: tones of {levels:.7?}");
            assert!(cents(pitch(&left, 48e3), 220.0).abs() < 1.0, "{}", run.output());
            assert!((levels[0] / 0.2 - 1.0).abs() < 0.01 && (levels[1] / 1e-5 - 1.0).abs() < 0.1);
        }
    });
}

//! `bunraku devices`: what this computer can play on and be played from.

use bunraku_controllers::midi;
use bunraku_engine::audio;

use crate::console::{Failure, say};

pub fn devices() -> Result<(), Failure> {
    let hosts = audio::survey();
    for host in &hosts {
        say(format!("Audio, --host {}", host.name.to_lowercase()));
        match &host.devices {
            Err(cause) => say(format!("  none: {cause}")),
            Ok(devices) => devices.iter().for_each(|device| {
                say(format!(
                    "  {:<4}{} [{}], {} channels, {} Hz{}",
                    if device.is_input { "in" } else { "out" },
                    device.name,
                    device.id,
                    device.channels,
                    device.rate_hz,
                    if device.is_default { " (default)" } else { "" },
                ));
            }),
        }
    }
    let ports = midi::input_ports();
    for (side, ports) in [("inputs", &ports), ("outputs", &midi::output_ports())] {
        say(format!("MIDI {side}, through {}", midi::BACKEND));
        match ports.as_deref() {
            Err(cause) => say(format!("  none: {cause}")),
            Ok([]) => say("  none: no device is plugged in"),
            Ok(ports) => ports.iter().for_each(|port| say(format!("  {port}"))),
        }
    }

    say(format!("Face models run on {}", bunraku_nodes::face::back_end()));

    let mut outputs = hosts.iter().flat_map(|host| host.devices.iter().flatten());
    if !outputs.any(|device| !device.is_input) {
        say("");
        say("Nothing can make sound here: plug in a sound card or start a sound server.");
        say("Until then `run` keeps time silently, and `render` writes WAV files.");
    }
    if ports.is_err() || ports.is_ok_and(|ports| ports.is_empty()) {
        say("");
        say("Without MIDI, press p in the terminal UI to play on the computer keyboard.");
    }
    Ok(())
}

//! From a note leaving a keyboard to its sound reaching JACK, in the server's own frames.

use bunraku_engine::session::Arg;
use bunraku_node::BLOCK;
use crossbeam_channel::bounded;
use jack::contrib::ClosureProcessHandler;
use jack::{AudioIn, Client, ClientOptions, Control, MidiOut, ProcessScope, RawMidi};

use super::*;
use crate::support::jack::as_client;
use crate::support::patch;

const BUFFER_FRAMES: usize = 1024;
const CYCLES_PER_NOTE: usize = 6;
const NOTES: usize = 50;

/// For each note, the frames until the first sample that is not silence.
fn measure(stage: &mut Stage, port: &str, [status, key]: [u8; 2]) -> Vec<usize> {
    let (client, _) = Client::new(port, ClientOptions::NO_START_SERVER).unwrap();
    let mut keys = client.register_port("out", MidiOut::default()).unwrap();
    let ear = client.register_port("ear", AudioIn::default()).unwrap();
    let (buffer, (report, reports)) = (client.buffer_size() as usize, bounded(4 * NOTES));
    let (mut cycle, mut sent_at) = (0, None);
    let process = move |_: &Client, scope: &ProcessScope| {
        let onset = ear.as_slice(scope).iter().position(|sample| *sample != 0.0);
        if let Some((onset, sent_at)) = onset.and_then(|it| Some((it, sent_at.take()?))) {
            let _ = report.try_send(cycle * buffer + onset - sent_at);
        }
        let mut writer = keys.writer(scope);
        let time = cycle / CYCLES_PER_NOTE * 149 % buffer;
        let velocity = match cycle % CYCLES_PER_NOTE {
            0 if onset.is_none() => Some(127),
            1 => Some(0),
            _ => None,
        };
        if let Some(velocity) = velocity {
            writer.write(&RawMidi { time: time as u32, bytes: &[status, key, velocity] }).unwrap();
            sent_at = (velocity > 0).then_some(cycle * buffer + time).or(sent_at);
        }
        cycle += 1;
        Control::Continue
    };
    let active = client.activate_async((), ClosureProcessHandler::new(process)).unwrap();
    active.as_client().connect_ports_by_name("bunraku_out:out_0", &format!("{port}:ear")).unwrap();
    stage.says(&format!("listening to {port}"));
    eventually(|| (reports.len() >= NOTES).then_some(()).ok_or(format!("{} notes", reports.len())));
    reports.iter().take(NOTES).collect()
}

#[test]
#[cfg_attr(not(feature = "jack-midi"), ignore = "needs the jack-midi feature")]
fn notes_keep_their_spacing_or_come_as_soon_as_they_can() {
    as_client("midi::latency::notes_keep_their_spacing_or_come_as_soon_as_they_can", || {
        let mut resize = std::process::Command::new("jack_bufsize");
        resize.arg(BUFFER_FRAMES.to_string());
        crate::support::ran(resize).ok();
        let nodes = r#"keys: MidiIn(), organ: Fm(attack: 0, release: 0.005),
            dj: Controller(bind: { "deck1.pad1": (to: "organ", key: 69) })"#;
        let mut stage = Stage::new(&patch(nodes, "keys -> organ -> out"));
        for timing in ["steady", "soonest"] {
            stage.live.remote().send("/engine/midi_timing", &[Arg::Text(timing.into())]).unwrap();
            for (device, note) in [("keyboard", [0x90, 69]), ("DDJ-400", [0x97, 0])] {
                let mut frames = measure(&mut stage, &format!("{device} {timing}"), note);
                frames.sort();
                let (least, most) = (frames[0], frames[NOTES - 1]);
                println!(
                    "{device}, {timing}: {least} to {most} frames, with a buffer of {BUFFER_FRAMES}"
                );
                assert!(most <= BUFFER_FRAMES + BLOCK, "{frames:?}");
                match timing {
                    "steady" => assert!(most - least <= 48, "{frames:?}"),
                    _ => assert!(least < BUFFER_FRAMES / 4, "{frames:?}"),
                }
            }
        }
    });
}

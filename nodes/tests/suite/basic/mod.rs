//! The basic family, played through the engine.

mod control;
mod delay;
mod effects;
mod levels;
mod players;
mod rig;
mod sequencer;
mod sources;

use std::path::Path;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;

#[test]
fn each_example_sounds_and_stays_clear_of_the_limiter() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../patches/nodes");
    let names = "audio_file audio_in delay envelope filter gain lfo map midi_file noise \
        output pan reverb sequencer sine";
    for name in names.split(' ') {
        let text = std::fs::read_to_string(folder.join(name).with_extension("ron")).unwrap();
        let mut show = Offline::from_text(&Registry::of(bunraku_nodes::KINDS), &text, rig::RATE);
        if name == "audio_in" {
            show.set_input(vec![rig::tone(220.0, 0.3, rig::SECOND)]);
        }
        let peak = rig::peak(show.render(12 * rig::SECOND).as_flattened());
        assert!((0.08..0.7).contains(&peak), "{name}: {peak}");
    }
}

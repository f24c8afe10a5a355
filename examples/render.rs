//! Renders five seconds of a patch with kinds of your own beside the built-in ones. Any further
//! arguments are lines of a take.

use std::error::Error;
use std::fs::File;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_formats::wav::WavWriter;

const RATE_HZ: u32 = 48_000;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, patch, out, take @ ..] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a patch and a WAV file to write".into());
    };
    let mut families = bunraku_nodes::KINDS.to_vec();
    // Name your own list of kinds here.
    families.push(example_kinds::FAMILY);
    let (registry, running_show, watched_ports) = (Registry::of(&families), None, &[]);
    let loaded = Loaded::new(&registry, &Origin::File(patch.into()), RATE_HZ, running_show)
        .inspect_err(|failure| failure.problems.iter().for_each(|it| eprintln!("{it}")))
        .map_err(|_| "the patch has errors")?;
    let mut engine = Offline::new(&registry, loaded, watched_ports)?;
    engine.play(&take.join("\n"));
    let sound = engine.render(5 * RATE_HZ as usize);
    let mut wav = WavWriter::new(File::create(out)?, RATE_HZ, 2)?;
    wav.write(sound.as_flattened())?;
    wav.finish()?;
    Ok(())
}

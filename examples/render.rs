//! Renders five seconds of a patch with a kind of your own beside the built-in ones.

use std::error::Error;
use std::fs::File;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_formats::wav::WavWriter;

const RATE_HZ: u32 = 48_000;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, patch, out] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give a patch and a WAV file to write".into());
    };
    let registry = Registry::of(&[bunraku_nodes::KINDS, &[&[&tremolo::KIND]]].concat());
    let loaded = Loaded::new(&registry, &Origin::File(patch.into()), RATE_HZ, None)
        .inspect_err(|failure| failure.problems.iter().for_each(|it| eprintln!("{it}")))
        .map_err(|_| "the patch has errors")?;
    let sound = Offline::new(&registry, loaded, &[])?.render(5 * RATE_HZ as usize);
    let mut wav = WavWriter::new(File::create(out)?, RATE_HZ, 2)?;
    wav.write(sound.as_flattened())?;
    wav.finish()?;
    Ok(())
}

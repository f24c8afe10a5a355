//! `bunraku dances`: what a deck will make of some clips.

use bunraku_formats::file::Listing;
use bunraku_formats::{Problem, motion};

use crate::cli::DancesArgs;
use crate::console::{Failure, say};

pub fn dances(args: &DancesArgs) -> Result<(), Failure> {
    let mut clips = Vec::new();
    for path in &args.clips {
        let before = clips.len();
        match path.is_dir() {
            true => {
                clips.extend(Listing::of(path)?.files.into_iter().filter(|it| motion::is_clip(it)))
            }
            false => clips.push(path.clone()),
        }
        if clips.len() == before {
            return Err(Problem::in_file(path, "holds no BVH, VMD, glTF or VRMA file").into());
        }
    }
    bunraku_nodes::survey_dances(&clips).map_err(Failure::Files)?.into_iter().for_each(say);
    Ok(())
}

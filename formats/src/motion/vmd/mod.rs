//! MikuMikuDance motion. The file has keys but no skeleton, so one of usual build is assumed.

mod keys;
mod model;

use std::path::Path;

use super::rig::Animation;
use crate::Problem;
use keys::FPS;

pub(super) use keys::SIGNATURE;

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Animation, Problem> {
    let at_byte = |(at, cause)| Problem::in_file(path, format!("at byte {at}: {cause}"));
    keys::read(bytes).map(model::animate).map_err(at_byte)
}

//! The sets that are playing. Sources share one for as long as any of them lives, through reloads.

use std::path::Path;
use std::sync::{Arc, Mutex, Weak};

use bunraku_formats::Problem;
use bunraku_formats::sofa::{self, MAX_SAMPLES, Sofa};
use bunraku_node::{Build, BuildError, lock};
use xxhash_rust::xxh3::xxh3_128;

use super::Hrtf;

pub const BUILT_INS: &[&str] = &["average"];
/// Made by `make hrtf`, from the CIPIC database. Its notice is in NOTICE.
const AVERAGE: &[u8] = include_bytes!("average.sofa");

struct File {
    fingerprint: u128,
    sofa: Sofa,
}

fn read(path: &Path, bytes: &[u8]) -> Result<File, Vec<Problem>> {
    let sofa = sofa::read(path, bytes).map_err(|problem| vec![problem])?;
    Ok(File { fingerprint: xxh3_128(bytes), sofa })
}

/// The set that a file setting names.
pub fn load(build: &mut Build, setting: usize, most_taps: usize) -> Result<Arc<Hrtf>, BuildError> {
    type Key = (u128, f64, usize);
    static PLAYING: Mutex<Vec<(Key, Weak<Hrtf>)>> = Mutex::new(Vec::new());

    let built_in = |name: &str| read(name.as_ref(), AVERAGE).expect("the built-in set is sound");
    let file = build.load(setting, built_in, |path, bytes| Ok(read(path, bytes)?))?;
    let rate_hz = f64::from(build.rate_hz());
    let key = (file.fingerprint, rate_hz, most_taps);
    let playing = lock(&PLAYING).iter().filter(|it| it.0 == key).find_map(|it| it.1.upgrade());
    if let Some(hrtf) = playing {
        return Ok(hrtf);
    }
    if file.sofa.measurements.len() as f64 * file.sofa.taps() as f64 * rate_hz / file.sofa.rate_hz
        > MAX_SAMPLES as f64
    {
        let cause =
            format!("at {rate_hz} Hz the set would pass the limit of {MAX_SAMPLES} samples an ear");
        return Err(BuildError::new(cause));
    }
    build.claim_shared(Hrtf::bytes(&file.sofa, rate_hz, most_taps))?;
    let hrtf = Arc::new(Hrtf::new(&file.sofa, rate_hz, most_taps));
    let mut playing = lock(&PLAYING);
    playing.retain(|it| it.1.strong_count() > 0);
    playing.push((key, Arc::downgrade(&hrtf)));
    Ok(hrtf)
}

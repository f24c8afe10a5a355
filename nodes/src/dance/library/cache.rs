//! Imported clips by their content: in memory while anything plays them, and on disk after that.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use bunraku_formats::motion::humanoid::BONES;
use bunraku_formats::motion::sidecar::Sidecar;
use bunraku_formats::motion::{MAX_BYTES, Vec3};

use super::clip::Imported;
use super::motion::{Frame, Motion};
use crate::cache::{Cache, hasher};

/// A shorter clip is read again as fast as its entry would be written.
const LEAST_SECONDS: f64 = 20.0;

static CLIPS: Cache<Imported> = Cache::new("dance", 1 << 30);

#[derive(Clone, Copy, PartialEq)]
pub struct Key(u128);

impl Key {
    /// Of a file, with all else that bears on its import.
    pub fn of(content: impl Read, sidecar: &Sidecar) -> Option<Self> {
        let (mut hasher, Sidecar { fps, turn_degrees, animation, bones, .. }) = (hasher(), sidecar);
        hasher.update(format!("{fps:?} {turn_degrees} {animation:?} {bones:?}").as_bytes());
        let mut reader = BufReader::with_capacity(1 << 17, content.take(MAX_BYTES));
        loop {
            let length = reader.fill_buf().inspect(|it| hasher.update(it)).ok()?.len();
            if length == 0 {
                return Some(Self(hasher.digest128()));
            }
            reader.consume(length);
        }
    }

    pub fn find(self, folder: Option<&Path>) -> Option<Arc<Imported>> {
        CLIPS.find(self.0, folder, unpack)
    }

    pub fn keep(self, imported: Imported, folder: Option<&Path>) -> Arc<Imported> {
        let folder = folder.filter(|_| imported.motion.seconds() >= LEAST_SECONDS);
        CLIPS.keep(self.0, imported, folder, pack)
    }
}

fn pack(Imported { motion, dropped_seconds, remark }: &Imported) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(motion.bytes() + 1024);
    let mut part = |items: &mut dyn Iterator<Item = u8>| {
        let start = bytes.len();
        bytes.extend([0; 4].into_iter().chain(items));
        let length = (bytes.len() - start - 4) as u32;
        bytes[start..start + 4].copy_from_slice(&length.to_le_bytes());
    };
    part(&mut dropped_seconds.to_le_bytes().into_iter());
    part(&mut remark.bytes());
    let numbers =
        |it: &Frame| [it.hips.x, it.hips.y, it.hips.z, it.contacts[0], it.contacts[1], it.effort];
    part(&mut motion.frames.iter().flat_map(numbers).flat_map(f32::to_le_bytes));
    for track in &motion.tracks {
        part(&mut track.as_flattened().iter().flat_map(|it| it.to_le_bytes()));
    }
    bytes
}

/// `None` if it is cut short.
fn unpack(mut rest: &[u8]) -> Option<Imported> {
    let mut part = || {
        let (length, after) = rest.split_first_chunk()?;
        let part;
        (part, rest) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some(part)
    };
    let dropped_seconds = f64::from_le_bytes(part()?.try_into().ok()?);
    let remark = String::from_utf8(part()?.into()).ok()?;
    let frames = part()?.as_chunks::<4>().0.as_chunks::<6>().0.iter().map(|numbers| {
        let [x, y, z, left, right, effort] = numbers.map(f32::from_le_bytes);
        Frame { hips: Vec3::new(x, y, z), contacts: [left, right], effort }
    });
    let frames = frames.collect();
    let track = |part: &[u8]| {
        part.as_chunks::<2>()
            .0
            .as_chunks::<4>()
            .0
            .iter()
            .map(|it| it.map(i16::from_le_bytes))
            .collect()
    };
    let tracks = (0..BONES).map(|_| part().map(track)).collect::<Option<_>>()?;
    Some(Imported { motion: Motion { frames, tracks }, dropped_seconds, remark })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_comes_back_whole_or_not_at_all() {
        let imported = crate::dance::built_in::import("disco");
        let bytes = pack(&imported);
        assert!(unpack(&bytes).unwrap() == *imported);
        assert!(unpack(&bytes[..bytes.len() - 1]).is_none());
    }
}

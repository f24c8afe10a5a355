//! The keys of a VMD file, turned from its left-handed space into ours.

use std::collections::BTreeMap;

use nalgebra::{Quaternion, Unit};
use unicode_normalization::UnicodeNormalization;

use crate::motion::pose::slerp;
use crate::motion::{Quat, Vec3};

pub(crate) const SIGNATURE: &[u8] = b"Vocaloid Motion Data ";
pub(super) const FPS: f64 = 30.0;

/// The sections between the bones and the IK switches, with the bytes of a record.
const SKIPPED: [(&str, usize); 4] = [("morph", 23), ("camera", 61), ("light", 28), ("shadow", 9)];
const MAX_TRACKS: usize = 4096;

pub(super) struct Key {
    pub frame: u32,
    pub shift: Vec3,
    pub rotation: Quat,
    /// For X, Y, Z and the rotation: x1, y1, x2 and y2 of the curve that arrives here.
    curves: [[u8; 4]; 4],
}

/// By name in NFKC, each in order of frame.
#[derive(Default)]
pub(super) struct Keys {
    pub bones: BTreeMap<String, Vec<Key>>,
    pub ik_switches: BTreeMap<String, Vec<(u32, bool)>>,
}

/// A byte offset and a cause.
type Fault = (usize, String);

struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize, what: &str) -> Result<&'a [u8], Fault> {
        let taken = self.bytes[self.at..].get(..count);
        let taken = taken.ok_or_else(|| (self.at, format!("the file ends inside {what}")))?;
        self.at += count;
        Ok(taken)
    }

    /// A file may end before any section but the first.
    fn count(&mut self, what: &str, record_bytes: usize) -> Result<usize, Fault> {
        if self.at == self.bytes.len() && what != "bone" {
            return Ok(0);
        }
        let count = word(self.take(4, &format!("the count of {what} keys"))?) as usize;
        let room = (self.bytes.len() - self.at) / record_bytes;
        match count <= room {
            true => Ok(count),
            false => Err((
                self.at + room * record_bytes,
                format!("the file ends after {room} of its {count} {what} keys"),
            )),
        }
    }
}

fn word(bytes: &[u8]) -> u32 {
    u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])
}

/// The field may cut a character in two, and holds rubbish after a zero.
fn name(field: &[u8]) -> String {
    let end = field.iter().position(|&byte| byte == 0).unwrap_or(field.len());
    encoding_rs::SHIFT_JIS.decode_without_bom_handling(&field[..end]).0.nfkc().collect()
}

pub(super) fn read(bytes: &[u8]) -> Result<Keys, Fault> {
    let mut reader = Reader { bytes, at: 0 };
    let Some(version) = reader.take(30, "the header")?.strip_prefix(SIGNATURE) else {
        return Err((0, "this is not a VMD motion".into()));
    };
    reader.take(if version.starts_with(b"file") { 10 } else { 20 }, "the header")?;

    let mut keys = Keys::default();
    for _ in 0..reader.count("bone", 111)? {
        let (at, record) = (reader.at, reader.take(111, "a key")?);
        let key =
            key(&record[15..]).ok_or((at, "this key holds a number that is not finite".into()))?;
        keys.bones.entry(name(&record[..15])).or_default().push(key);
        if keys.bones.len() > MAX_TRACKS {
            return Err((at, format!("a motion can have at most {MAX_TRACKS} bones")));
        }
    }
    if keys.bones.is_empty() {
        return Err((
            reader.at - 4,
            "there are no bone keys; it may be for a camera or a face".into(),
        ));
    }
    for (what, record_bytes) in SKIPPED {
        reader.at += reader.count(what, record_bytes)? * record_bytes;
    }
    for _ in 0..reader.count("IK", 9)? {
        let head = reader.take(9, "an IK key")?;
        for _ in 0..word(&head[5..]) {
            let switch = reader.take(21, "an IK key")?;
            let name = name(&switch[..20]);
            if keys.bones.contains_key(&name) {
                keys.ik_switches.entry(name).or_default().push((word(head), switch[20] != 0));
            }
        }
    }
    keys.bones.values_mut().for_each(|track| track.sort_by_key(|key| key.frame));
    keys.ik_switches.values_mut().for_each(|track| track.sort_by_key(|switch| switch.0));
    Ok(keys)
}

fn key(record: &[u8]) -> Option<Key> {
    let numbers: [f32; 7] = std::array::from_fn(|it| f32::from_bits(word(&record[4 + 4 * it..])));
    let [x, y, z, i, j, k, w] = numbers;
    numbers.iter().all(|it| it.abs() < 1e9).then(|| Key {
        frame: word(record),
        shift: Vec3::new(x, y, -z),
        rotation: Unit::try_new(Quaternion::new(w, -i, -j, k), 1e-6).unwrap_or_default(),
        curves: std::array::from_fn(|curve| {
            std::array::from_fn(|it| record[32 + 16 * curve + 4 * it])
        }),
    })
}

/// A track's shift and rotation at a frame.
pub(super) fn sample(track: &[Key], frame: f64) -> (Vec3, Quat) {
    let (before, after) =
        track.split_at(track.partition_point(|key| f64::from(key.frame) <= frame));
    match (before.last(), after.first()) {
        (Some(from), Some(to)) => {
            let share = ((frame - f64::from(from.frame)) / f64::from(to.frame - from.frame)) as f32;
            let shift = Vec3::from_fn(|axis, _| match to.shift[axis] - from.shift[axis] {
                0.0 => from.shift[axis],
                way => from.shift[axis] + way * bezier(to.curves[axis], share),
            });
            (shift, slerp(&from.rotation, &to.rotation, bezier(to.curves[3], share)))
        }
        (Some(only), None) | (None, Some(only)) => (only.shift, only.rotation),
        (None, None) => Default::default(),
    }
}

fn bezier(points: [u8; 4], x: f32) -> f32 {
    let [x1, y1, x2, y2] = points.map(|it| f32::from(it.min(127)) / 127.0);
    if x1 == y1 && x2 == y2 {
        return x;
    }
    let curve = |a: f32, b: f32, s: f32| 3.0 * s * (1.0 - s) * ((1.0 - s) * a + s * b) + s * s * s;
    let (mut s, mut step) = (0.5, 0.25);
    for _ in 0..14 {
        s += if curve(x1, x2, s) < x { step } else { -step };
        step /= 2.0;
    }
    curve(y1, y2, s)
}

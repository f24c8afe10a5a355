//! Writes the humanoid's poses as BVH: in centimetres, with the rotations in Z X Y order.

use std::fmt::Write as _;
use std::io::{self, Seek, SeekFrom, Write};

use crate::motion::humanoid::*;
use crate::motion::{FPS, Pose, Quat, Vec3};

const CM: f32 = 100.0;

pub struct BvhWriter<W> {
    out: W,
    /// The bones as the hierarchy lists them, each with its last angles.
    bones: Vec<(usize, [f64; 3])>,
    count_at: u64,
    frames: u64,
}

impl<W: Write + Seek> BvhWriter<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        let (mut text, mut bones) = (String::from("HIERARCHY\n"), Vec::new());
        describe(HIPS, 0, &mut text, &mut bones);
        text += "MOTION\nFrames: ";
        let count_at = text.len() as u64;
        writeln!(out, "{text}{:<10}\nFrame Time: {:.7}", 0, FPS.recip())?;
        Ok(Self { out, bones, count_at, frames: 0 })
    }

    pub fn write(&mut self, pose: &Pose) -> io::Result<()> {
        let mut line = spell(pose.hips);
        for (bone, last) in &mut self.bones {
            *last = angles(&pose.rotations[*bone], *last);
            let _ = write!(line, " {:.3} {:.3} {:.3}", last[0], last[1], last[2]);
        }
        self.frames += 1;
        writeln!(self.out, "{line}")
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.out.seek(SeekFrom::Start(self.count_at))?;
        write!(self.out, "{}", self.frames)?;
        Ok(self.out)
    }
}

fn spell(metres: Vec3) -> String {
    format!("{:.3} {:.3} {:.3}", metres.x * CM, metres.y * CM, metres.z * CM)
}

fn describe(index: usize, depth: usize, text: &mut String, order: &mut Vec<(usize, [f64; 3])>) {
    let (bone, tabs) = (&SKELETON[index], "\t".repeat(depth));
    // Readers differ on whether the root's offset adds to its position, so it has none.
    let (keyword, offset, channels) = match index {
        HIPS => ("ROOT", Vec3::zeros(), "6 Xposition Yposition Zposition"),
        _ => ("JOINT", bone.offset, "3"),
    };
    *text +=
        &format!("{tabs}{keyword} {}\n{tabs}{{\n{tabs}\tOFFSET {}\n", bone.name, spell(offset));
    *text += &format!("{tabs}\tCHANNELS {channels} Zrotation Xrotation Yrotation\n");
    order.push((index, [0.0; 3]));
    let children: Vec<_> = (0..BONES).filter(|&it| SKELETON[it].parent == Some(index)).collect();
    children.iter().for_each(|&child| describe(child, depth + 1, text, order));
    if children.is_empty() {
        let tip = if index >= FINGERS[0] { bone.offset } else { Vec3::z() * 0.05 };
        *text +=
            &format!("{tabs}\tEnd Site\n{tabs}\t{{\n{tabs}\t\tOFFSET {}\n{tabs}\t}}\n", spell(tip));
    }
    *text += &format!("{tabs}}}\n");
}

/// Degrees about Z, X and Y: of all that give `rotation`, those nearest to `last`, since editors
/// interpolate the angles.
fn angles(rotation: &Quat, last: [f64; 3]) -> [f64; 3] {
    let m = nalgebra::UnitQuaternion::new_normalize(rotation.cast::<f64>().into_inner())
        .to_rotation_matrix();
    let x = m[(2, 1)].clamp(-1.0, 1.0).asin();
    let (z, y) = match x.cos() > 1e-6 {
        true => ((-m[(0, 1)]).atan2(m[(1, 1)]), (-m[(2, 0)]).atan2(m[(2, 2)])),
        false => (m[(1, 0)].atan2(m[(0, 0)]), 0.0),
    };
    let [z, x, y] = [z, x, y].map(f64::to_degrees);
    let nearest = |angles: [f64; 3]| -> [f64; 3] {
        std::array::from_fn(|it| angles[it] + 360.0 * ((last[it] - angles[it]) / 360.0).round())
    };
    let distance = |angles: &[f64; 3]| (0..3).map(|it| (angles[it] - last[it]).abs()).sum::<f64>();
    let [one, other] = [[z, x, y], [z + 180.0, 180.0 - x, y + 180.0]].map(nearest);
    if distance(&one) <= distance(&other) { one } else { other }
}

//! A face's shapes under their canonical names, and the examples that two faces have in common.

use std::borrow::Cow;

use bunraku_formats::face::{MOUTH, SHAPES};
use bunraku_nodes::face::Mouth;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::face::Face;
use super::geometry::{Offsets, Vector};
use super::names::{VOWELS, canonical, is_of_the_mouth};

/// Each costs a mapping for every triangle.
pub const MAX_EXAMPLES: usize = 64;
/// A vowel that is formed from other shapes is a guess, and is left out beside so many true pairs.
const ENOUGH_MOUTHS: usize = 4;
/// ARKit has these whole, and ICT-FaceKit in halves.
const WHOLES: [&str; 2] = ["browInnerUp", "cheekPuff"];

/// One expression as the source makes it, and as the target's artist did.
#[derive(Clone)]
pub struct Example {
    pub name: String,
    pub source: Offsets,
    pub target: Offsets,
}

pub struct Entry<'a> {
    pub name: String,
    pub offsets: Cow<'a, [Vector]>,
    /// The names in the file of the shapes that it was made from.
    pub origins: Vec<&'a str>,
}

pub struct Repertoire<'a>(pub Vec<Entry<'a>>);

impl<'a> Repertoire<'a> {
    /// Shapes that move nothing are left out.
    pub fn of(face: &'a Face) -> Self {
        let mut all = Self(Vec::new());
        for shape in face.shapes.iter().filter(|it| face.is_moved_by(&it.offsets)) {
            let name = canonical(&shape.name);
            match all.0.iter_mut().find(|it| it.name == name) {
                Some(first) => first.origins.push(&shape.name),
                None => all.0.push(Entry {
                    name,
                    offsets: Cow::from(&shape.offsets),
                    origins: vec![&shape.name],
                }),
            }
        }
        WHOLES.iter().for_each(|name| all.join(face, name));
        let stems = SHAPES.iter().filter_map(|it| it.strip_suffix("Left"));
        stems.filter(|it| !["jaw", "mouth"].contains(it)).for_each(|stem| all.split(face, stem));
        all
    }

    pub fn get(&self, name: &str) -> Option<&Entry<'a>> {
        self.0.iter().find(|it| it.name == name)
    }

    fn take(&mut self, name: &str) -> Option<Entry<'a>> {
        Some(self.0.remove(self.0.iter().position(|it| it.name == name)?))
    }

    /// A lone half is mirrored.
    fn join(&mut self, face: &Face, name: &str) {
        let halves = ["left", "right"].map(|side| self.take(&(name.to_lowercase() + side)));
        let (mut whole, other) = match halves {
            _ if self.get(name).is_some() => return,
            [None, None] => return,
            [Some(mut left), Some(right)] => {
                left.origins.extend(right.origins);
                (left, right.offsets.into_owned())
            }
            [Some(half), None] | [None, Some(half)] => {
                let other = mirrored(face, &half.offsets);
                (half, other)
            }
        };
        whole.offsets.to_mut().iter_mut().zip(other).for_each(|(own, other)| *own += other);
        self.0.push(Entry { name: name.into(), ..whole });
    }

    /// Cuts a shape of both sides, such as VRM's blink, into ARKit's two.
    fn split(&mut self, face: &Face, stem: &str) {
        let Some(whole) = self.take(&stem.to_lowercase()) else { return };
        let (middle, blend_width) = (face.middle_x(), 0.1 * face.moving_bounds().diagonal());
        for (side, sign) in [("Left", 1.0), ("Right", -1.0)] {
            let name = format!("{stem}{side}");
            let share =
                |place: &Vector| (0.5 + sign * (place.x - middle) / blend_width).clamp(0.0, 1.0);
            let half = whole.offsets.iter().zip(&face.rest).map(|(it, place)| it * share(place));
            if self.get(&name).is_none() {
                self.0.push(Entry {
                    name,
                    offsets: half.collect(),
                    origins: whole.origins.clone(),
                });
            }
        }
    }

    /// The shape of this name. A vowel that it lacks is formed from ARKit's shapes, as `Face` sings it.
    pub fn find(&self, name: &str) -> Option<Offsets> {
        if let Some(entry) = self.get(name) {
            return Some(entry.offsets.to_vec());
        }
        let vowel = VOWELS.iter().position(|it| *it == name)?;
        let mouth = Mouth::of_visemes(&[0, 1, 2, 3, 4].map(|it| f32::from(it == vowel)));
        let wanted = SHAPES[MOUTH].iter().zip(mouth.shapes.map(f64::from));
        let found =
            Vec::from_iter(wanted.filter_map(|(name, it)| Some((&*self.get(name)?.offsets, it))));
        let share = found.iter().map(|it| it.1 * it.1).sum::<f64>()
            / mouth.shapes.iter().map(|it| f64::from(it * it)).sum::<f64>();
        (share > 0.5).then(|| mix(&found))
    }

    /// The target's shapes that this source has too.
    pub fn examples(&self, target: &[&Entry]) -> Vec<Example> {
        let mouths =
            target.iter().filter(|it| is_of_the_mouth(&it.name) && self.get(&it.name).is_some());
        let has_enough = mouths.count() >= ENOUGH_MOUTHS;
        let pair = |it: &&Entry| {
            let source = if has_enough {
                self.get(&it.name)?.offsets.to_vec()
            } else {
                self.find(&it.name)?
            };
            Some(Example { name: it.name.clone(), source, target: it.offsets.to_vec() })
        };
        target.iter().filter_map(pair).take(MAX_EXAMPLES).collect()
    }
}

/// The sum of shapes, each at its weight.
pub fn mix(shapes: &[(&[Vector], f64)]) -> Offsets {
    let count = shapes.first().map_or(0, |it| it.0.len());
    (0..count).map(|at| shapes.iter().map(|(it, weight)| it[at] * *weight).sum()).collect()
}

fn mirrored(face: &Face, offsets: &[Vector]) -> Offsets {
    let places =
        face.rest.iter().enumerate().map(|(at, it)| GeomWithData::new([it.x, it.y, it.z], at));
    let (tree, middle) = (RTree::bulk_load(places.collect()), face.middle_x());
    let opposite = |it: &Vector| {
        let twin = tree.nearest_neighbor([2.0 * middle - it.x, it.y, it.z]);
        twin.map_or(Vector::zeros(), |it| {
            offsets[it.data].component_mul(&Vector::new(-1.0, 1.0, 1.0))
        })
    };
    face.rest.iter().map(opposite).collect()
}

//! Finds the humanoid's bones in a skeleton, by the names in common use and by how they are joined.

use super::humanoid::*;
use super::rig::{BoneMap, Rig};

/// The names of each bone of a limb, likeliest first, from its end inwards. A word such as
/// "shoulder" or "leg" means one bone in some skeletons and its neighbour in others.
const LIMBS: [&[([usize; 2], &[&str])]; 2] = [
    &[
        (FOOT, &["ankle", "foot"]),
        (LOWER_LEG, &["lowerleg", "lowleg", "leglower", "shin", "calf", "knee", "tibia", "leg"]),
        (UPPER_LEG, &["upperleg", "upleg", "legupper", "thigh", "femur", "leg", "hip"]),
    ],
    &[
        (HAND, &["wrist", "hand"]),
        (LOWER_ARM, &["lowerarm", "lowarm", "armlower", "forearm", "elbow", "radius"]),
        (UPPER_ARM, &["upperarm", "uparm", "armupper", "arm", "shldr", "humerus", "shoulder"]),
        (SHOULDER, &["collar", "clavicle", "shoulder"]),
    ],
];
const TOE_WORDS: &[&str] = &["toes", "toe", "toebase", "ball", "foot"];
const FINGER_WORDS: [&[&str]; 5] = [
    &["thumb", "finger0"],
    &["index", "finger1"],
    &["mid", "finger2"],
    &["ring", "finger3"],
    &["little", "pinky", "finger4"],
];
/// What exporters put round a name.
const PADDING: [&str; 16] = [
    "mixamorig",
    "bip",
    "biped",
    "j",
    "c",
    "adj",
    "def",
    "character",
    "cc",
    "base",
    "b",
    "m",
    "bone",
    "jnt",
    "bend",
    "armature",
];
/// Without one of these a dancer is plainly stiff.
const MAIN: [[usize; 2]; 6] = [UPPER_LEG, LOWER_LEG, FOOT, UPPER_ARM, LOWER_ARM, [SPINE, HEAD]];

struct Name {
    side: Option<usize>,
    /// In lower case, without the side, padding and digits.
    stem: String,
    /// With the digits, for a finger.
    whole: String,
}

/// In lower case, without a namespace.
fn words(written: &str) -> Vec<String> {
    let own = written.rsplit([':', '|']).next().unwrap_or_default();
    let chars: Vec<_> = own.chars().take(128).collect();
    let mut spaced = String::new();
    for (at, &c) in chars.iter().enumerate() {
        let (before, after) = (chars[at.saturating_sub(1)], chars.get(at + 1).unwrap_or(&c));
        let starts_word = c.is_uppercase() && (before.is_lowercase() || after.is_lowercase());
        if starts_word || c.is_numeric() != before.is_numeric() {
            spaced.push(' ');
        }
        spaced.extend(if c.is_alphanumeric() { c } else { ' ' }.to_lowercase());
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// Without the character's name, or whatever else most of them start with.
fn names(rig: &Rig) -> Vec<Name> {
    let mut all: Vec<_> = rig.joints.iter().map(|joint| words(&joint.name)).collect();
    loop {
        let mut firsts: Vec<_> =
            all.iter().filter(|it| it.len() > 1).map(|it| it[0].clone()).collect();
        firsts.sort();
        let named = all.iter().filter(|it| !it.is_empty()).count();
        let Some(shared) = firsts.chunk_by(PartialEq::eq).find(|it| 5 * it.len() > 3 * named)
        else {
            return all
                .iter()
                .map(|it| Name::new(it.iter().map(String::as_str).collect()))
                .collect();
        };
        all.iter_mut()
            .filter(|it| it.len() > 1 && it[0] == shared[0])
            .for_each(|it| drop(it.remove(0)));
    }
}

impl Name {
    fn new(mut words: Vec<&str>) -> Self {
        let whole = words.concat();
        let side = words.iter().find_map(|it| ["l", "r"].iter().position(|side| side == it));
        words.retain(|it| {
            let is_base = *it == "base" && whole.contains("toe");
            !(["l", "r"].contains(it) || it.starts_with(char::is_numeric))
                && (is_base || !PADDING.contains(it))
        });
        let stem = words.concat();
        let stem = stem.trim_start_matches("mixamorig");
        for (side, word) in ["left", "right"].into_iter().enumerate() {
            if let Some((before, after)) = stem.split_once(word) {
                let stem = if after.is_empty() { before } else { after };
                return Self { side: Some(side), stem: stem.into(), whole };
            }
        }
        Self { side, stem: stem.into(), whole }
    }

    fn is(&self, side: Option<usize>, word: &str) -> bool {
        // As in "lfemur", which has nothing between its side and its stem.
        let glued = side.and_then(|side| self.stem.strip_prefix(["l", "r"][side]));
        (self.side == side && self.stem == word) || (self.side.is_none() && glued == Some(word))
    }
}

struct Search<'a> {
    rig: &'a Rig,
    names: Vec<Name>,
    map: BoneMap,
}

/// Fills in what `given` leaves open.
pub(super) fn guess(rig: &Rig, given: BoneMap) -> BoneMap {
    let mut search = Search { rig, names: names(rig), map: given };
    (0..2).for_each(|side| search.limbs(side));
    search.trunk();
    search.map
}

pub(super) fn missing(map: &BoneMap) -> Vec<&'static str> {
    let bones = MAIN.as_flattened().iter().filter(|&&bone| map[bone].is_none());
    bones.map(|&bone| SKELETON[bone].name.as_str()).collect()
}

impl Search<'_> {
    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.names.len()).filter(|&it| !self.map.contains(&Some(it)))
    }

    fn take(
        &mut self,
        bone: usize,
        side: Option<usize>,
        words: &[&str],
        fits: impl Fn(usize) -> bool,
    ) {
        let named = |word: &&str| self.free().find(|&it| self.names[it].is(side, word) && fits(it));
        self.map[bone] = self.map[bone].or_else(|| words.iter().find_map(named));
    }

    fn limbs(&mut self, side: usize) {
        let rig = self.rig;
        for limb in LIMBS {
            let mut outer = None;
            for (pair, words) in limb {
                let fits = |it| outer.is_none_or(|outer| rig.is_under(outer, it));
                self.take(pair[side], Some(side), words, fits);
                // A rig for IK hangs its feet and hands from the root.
                if [LOWER_LEG, LOWER_ARM].contains(pair) {
                    self.take(pair[side], Some(side), &words[..words.len() - 1], |_| true);
                }
                outer = self.map[pair[side]].or(outer);
            }
        }
        if let Some(foot) = self.map[FOOT[side]] {
            self.take(TOES[side], Some(side), TOE_WORDS, |it| rig.is_under(it, foot));
        }
        self.take(EYE[side], Some(side), &["eye", "faceeye"], |_| true);
        let Some(hand) = self.map[HAND[side]] else { return };
        for (finger, words) in FINGER_WORDS.iter().enumerate() {
            let is_link = |&it: &usize| {
                let name = &self.names[it].whole;
                words.iter().any(|word| name.contains(word))
                    && (finger == 0 || !name.contains("metacarpal"))
                    && rig.is_under(it, hand)
            };
            let mut links = self.free().filter(is_link).collect::<Vec<_>>().into_iter();
            for bone in &mut self.map[FINGERS[side] + 3 * finger..][..3] {
                *bone = bone.or_else(|| links.next());
            }
        }
    }

    /// The spine has any number of joints under any names, so it is found as the way to the head.
    fn trunk(&mut self) {
        let rig = self.rig;

        self.take(JAW, None, &["jaw"], |_| true);
        let [Some(left), Some(right)] = UPPER_LEG.map(|it| self.map[it]) else { return };
        let forks: Vec<_> = rig.ancestors(left).filter(|&it| rig.is_under(right, it)).collect();
        self.take(HIPS, None, &["pelvis", "hips", "hip"], |it| forks.contains(&it));
        let Some(hips) = self.map[HIPS].or(forks.first().copied()) else { return };
        self.map[HIPS] = Some(hips);

        let Some(arm) = UPPER_ARM.iter().find_map(|&it| self.map[it]) else {
            self.take(HEAD, None, &["head"], |it| rig.is_under(it, hips));
            return self.map[HEAD].into_iter().for_each(|head| self.spine(hips, head));
        };
        // A mesh may be called "Head" too, but it is not on the spine.
        let is_on_spine = |it: usize| {
            rig.joints[it].parent.is_some_and(|it| it == hips)
                || rig
                    .ancestors(it)
                    .any(|it| rig.is_under(arm, it) && it != hips && !rig.is_under(hips, it))
        };
        self.take(HEAD, None, &["head"], is_on_spine);
        // With no head by name, the neck is what goes on from the spine and is no limb.
        let goes_on = |it: &usize| {
            let stem = &self.names[*it].stem;
            (stem == "spine" || stem.contains("neck"))
                && is_on_spine(*it)
                && !rig.is_under(arm, *it)
        };
        let upper: Vec<_> = self.free().filter(goes_on).collect();
        if let (None, [neck, rest @ ..]) = (self.map[HEAD], &upper[..]) {
            (self.map[NECK], self.map[HEAD]) =
                (self.map[NECK].or(Some(*neck)), rest.last().copied());
        }
        let top = [HEAD, NECK, SHOULDER[0]].iter().find_map(|&it| self.map[it]);
        self.spine(hips, top.unwrap_or(arm));
    }

    fn spine(&mut self, hips: usize, top: usize) {
        let rig = self.rig;
        let is_above_hips = |&it: &usize| it != hips && !rig.is_under(hips, it);
        let mut way: Vec<_> = rig.ancestors(top).filter(is_above_hips).collect();
        way.reverse();
        let is_neck =
            |&it: &usize| self.map[NECK] == Some(it) || self.names[it].stem.contains("neck");
        let (spine, neck) = way.split_at(way.iter().position(is_neck).unwrap_or(way.len()));
        let picks = if spine.len() > 3 { [0, spine.len() / 2, spine.len() - 1] } else { [0, 1, 2] };
        let joints = picks.map(|at| spine.get(at)).into_iter().chain([neck.first()]);
        for (bone, joint) in (SPINE..=NECK).zip(joints) {
            self.map[bone] =
                self.map[bone].or(joint.copied().filter(|&it| !self.map.contains(&Some(it))));
        }
    }
}

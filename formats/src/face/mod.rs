//! A face as ARKit's 52 blend shapes and the turn of the head.

mod head;
pub mod live_link;

use std::ops::Range;

/// In the order of Live Link Face's files.
pub const SHAPES: [&str; 52] = [
    "eyeBlinkLeft",
    "eyeLookDownLeft",
    "eyeLookInLeft",
    "eyeLookOutLeft",
    "eyeLookUpLeft",
    "eyeSquintLeft",
    "eyeWideLeft",
    "eyeBlinkRight",
    "eyeLookDownRight",
    "eyeLookInRight",
    "eyeLookOutRight",
    "eyeLookUpRight",
    "eyeSquintRight",
    "eyeWideRight",
    "jawForward",
    "jawRight",
    "jawLeft",
    "jawOpen",
    "mouthClose",
    "mouthFunnel",
    "mouthPucker",
    "mouthRight",
    "mouthLeft",
    "mouthSmileLeft",
    "mouthSmileRight",
    "mouthFrownLeft",
    "mouthFrownRight",
    "mouthDimpleLeft",
    "mouthDimpleRight",
    "mouthStretchLeft",
    "mouthStretchRight",
    "mouthRollLower",
    "mouthRollUpper",
    "mouthShrugLower",
    "mouthShrugUpper",
    "mouthPressLeft",
    "mouthPressRight",
    "mouthLowerDownLeft",
    "mouthLowerDownRight",
    "mouthUpperUpLeft",
    "mouthUpperUpRight",
    "browDownLeft",
    "browDownRight",
    "browInnerUp",
    "browOuterUpLeft",
    "browOuterUpRight",
    "cheekPuff",
    "cheekSquintLeft",
    "cheekSquintRight",
    "noseSneerLeft",
    "noseSneerRight",
    "tongueOut",
];

/// The jaw and the lips.
pub const MOUTH: Range<usize> = 14..41;
/// The eyes, and then the brows, cheeks and nose.
pub const UPPER: [Range<usize>; 2] = [0..14, 41..51];

// Pairs are left, then right.
pub const BLINK: [usize; 2] = [0, 7];
pub const LOOK_DOWN: [usize; 2] = [1, 8];
pub const LOOK_LEFT: [usize; 2] = [3, 9];
pub const LOOK_RIGHT: [usize; 2] = [2, 10];
pub const LOOK_UP: [usize; 2] = [4, 11];
pub const SQUINT: [usize; 2] = [5, 12];
pub const WIDE: [usize; 2] = [6, 13];
pub const JAW_OPEN: [usize; 1] = [17];
pub const LIPS_CLOSE: [usize; 1] = [18];
pub const FUNNEL: [usize; 1] = [19];
pub const PUCKER: [usize; 1] = [20];
pub const SMILE: [usize; 2] = [23, 24];
pub const FROWN: [usize; 2] = [25, 26];
pub const STRETCH: [usize; 2] = [29, 30];
/// The lower lip, then the upper.
pub const ROLL: [usize; 2] = [31, 32];
pub const PRESS: [usize; 2] = [35, 36];
pub const LOWER_DOWN: [usize; 2] = [37, 38];
pub const UPPER_UP: [usize; 2] = [39, 40];
pub const BROW_DOWN: [usize; 2] = [41, 42];
pub const BROW_INNER_UP: [usize; 1] = [43];
pub const BROW_OUTER_UP: [usize; 2] = [44, 45];
pub const CHEEK_SQUINT: [usize; 2] = [47, 48];
pub const SNEER: [usize; 2] = [49, 50];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Face {
    /// From 0 to 1, in the order of [`SHAPES`].
    pub weights: [f32; SHAPES.len()],
    /// In degrees: yaw to its own right, pitch up, and roll towards its right shoulder.
    pub head: [f32; 3],
    /// For avatars that have only presets, what the weights amount to: a, i, u, e and o; and joy,
    /// sorrow and anger.
    pub vowels: [f32; 5],
    pub emotions: [f32; 3],
}

impl Default for Face {
    fn default() -> Self {
        Self { weights: [0.0; _], head: [0.0; 3], vowels: [0.0; 5], emotions: [0.0; 3] }
    }
}

impl Face {
    pub fn numbers(&self) -> impl Iterator<Item = f32> {
        [&self.weights[..], &self.head, &self.vowels, &self.emotions].into_iter().flatten().copied()
    }

    pub fn numbers_mut(&mut self) -> impl Iterator<Item = &mut f32> {
        [&mut self.weights[..], &mut self.head, &mut self.vowels, &mut self.emotions]
            .into_iter()
            .flatten()
    }

    pub fn towards(mut self, other: &Self, share: f32) -> Self {
        self.numbers_mut()
            .zip(other.numbers())
            .for_each(|(own, other)| *own += share * (other - *own));
        self
    }

    pub fn add(&mut self, shapes: &[usize], amount: f32) {
        shapes.iter().for_each(|&shape| self.weights[shape] += amount);
    }

    /// The mean weight of a pair.
    pub fn mean(&self, shapes: &[usize]) -> f32 {
        shapes.iter().map(|&shape| self.weights[shape]).sum::<f32>() / shapes.len() as f32
    }

    /// To its own right and up, from -1 to 1.
    pub fn gaze(&self) -> [f32; 2] {
        [
            self.mean(&LOOK_RIGHT) - self.mean(&LOOK_LEFT),
            self.mean(&LOOK_UP) - self.mean(&LOOK_DOWN),
        ]
    }

    pub fn set_gaze(&mut self, [right, up]: [f32; 2]) {
        for (pair, amount) in
            [(LOOK_RIGHT, right), (LOOK_LEFT, -right), (LOOK_UP, up), (LOOK_DOWN, -up)]
        {
            pair.into_iter().for_each(|shape| self.weights[shape] = amount.clamp(0.0, 1.0));
        }
    }
}

/// How far an eye turns at a weight of 1.
pub const FULL_GAZE_RADIANS: f32 = 0.6;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_constants_name_their_shapes() {
        let pairs = [
            BLINK,
            LOOK_DOWN,
            LOOK_UP,
            SQUINT,
            WIDE,
            SMILE,
            FROWN,
            STRETCH,
            PRESS,
            LOWER_DOWN,
            UPPER_UP,
            BROW_DOWN,
            BROW_OUTER_UP,
            CHEEK_SQUINT,
            SNEER,
        ];
        let stems = "eyeBlink eyeLookDown eyeLookUp eyeSquint eyeWide mouthSmile mouthFrown mouthStretch mouthPress \
                     mouthLowerDown mouthUpperUp browDown browOuterUp cheekSquint noseSneer";
        for (pair, stem) in pairs.into_iter().zip(stems.split(' ')) {
            assert_eq!(pair.map(|it| SHAPES[it]), [format!("{stem}Left"), format!("{stem}Right")]);
        }
        let others = [
            &JAW_OPEN[..],
            &LIPS_CLOSE,
            &FUNNEL,
            &PUCKER,
            &ROLL,
            &BROW_INNER_UP,
            &LOOK_LEFT,
            &LOOK_RIGHT,
        ]
        .concat();
        assert_eq!(
            Vec::from_iter(others.into_iter().map(|it| SHAPES[it])).join(" "),
            "jawOpen mouthClose mouthFunnel mouthPucker mouthRollLower mouthRollUpper browInnerUp \
             eyeLookOutLeft eyeLookInRight eyeLookInLeft eyeLookOutRight"
        );
    }
}

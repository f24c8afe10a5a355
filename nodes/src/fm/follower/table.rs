//! The examples: tones, each with the features of its sound.

use fearless_simd::Level;

use super::basis::{Basis, PITCH_FEATURES};
use super::design::{Design, TABLE_RATE_HZ};
use super::grain::{Phases, render};
use super::sampling::{Dice, draw};
use super::tone::Tone;
use crate::basic::math::random_bits;

/// Examples are kept in groups of this many, side by side, so that a search fills vector lanes.
pub const GROUP: usize = 32;

#[derive(Debug, PartialEq)]
pub struct Table {
    dimensions: usize,
    tones: Vec<Tone>,
    /// By group, then by dimension.
    features: Vec<[f32; GROUP]>,
    /// Each group's least and greatest of the last features. They lie apart, so that they are quick to read.
    extents: Vec<[(f32, f32); PITCH_FEATURES]>,
}

impl Table {
    /// What a table will take in memory.
    pub fn bytes(design: &Design) -> usize {
        design.examples * (size_of::<Tone>() + Basis::dimensions(design) * size_of::<f32>())
    }

    pub fn empty(design: &Design) -> Self {
        let dimensions = Basis::dimensions(design);
        let features = Vec::with_capacity(design.examples.div_ceil(GROUP) * dimensions);
        Self {
            dimensions,
            tones: Vec::with_capacity(design.examples),
            features,
            extents: Vec::new(),
        }
    }

    /// The same in every run.
    pub fn generate(design: &Design) -> Self {
        let (mut table, mut audition, mut dice) =
            (Self::empty(design), Audition::new(design), Dice::new(1));
        for _ in 0..design.examples {
            let tone = draw(design, &mut dice);
            table.push(tone, audition.features(&tone));
        }
        table
    }

    /// Groups the examples by pitch, so that a search can rule out a group at a glance, and shuffles
    /// the groups, so that those it must read are spread through it.
    pub fn arranged(&self) -> Self {
        let pitch_hz = |example: &usize| self.tones[*example].pitch_hz().unwrap_or(0.0);
        let mut examples = Vec::from_iter(0..self.tones.len());
        examples.sort_by(|a, b| pitch_hz(a).total_cmp(&pitch_hz(b)));
        examples.as_chunks_mut::<GROUP>().0.sort_by_key(|it| random_bits(0, it[0] as u64));
        let mut table = Self {
            dimensions: self.dimensions,
            tones: Vec::with_capacity(self.tones.len()),
            features: Vec::with_capacity(self.features.len()),
            extents: Vec::new(),
        };
        for example in examples {
            table.push(self.tones[example], &Vec::from_iter(self.features(example)));
        }
        table
    }

    pub fn push(&mut self, tone: Tone, features: &[f32]) {
        let (group, lane) = (self.tones.len() / GROUP, self.tones.len() % GROUP);
        self.features.resize((group + 1) * self.dimensions, [0.0; GROUP]);
        for (lanes, feature) in self.features[group * self.dimensions..].iter_mut().zip(features) {
            lanes[lane] = *feature;
        }
        self.extents.resize(group + 1, [(f32::MAX, f32::MIN); PITCH_FEATURES]);
        for (extent, feature) in self.extents[group].iter_mut().zip(features.iter().rev()) {
            *extent = (extent.0.min(*feature), extent.1.max(*feature));
        }
        self.tones.push(tone);
    }

    /// A squared distance that nothing in the group is nearer than, from the pitch alone.
    #[inline(always)]
    pub fn lower_bound(&self, group: usize, query: &[f32]) -> f32 {
        let extents = self.extents[group].iter().zip(query.iter().rev());
        extents.map(|((low, high), it)| (low - it).max(it - high).max(0.0).powi(2)).sum()
    }

    pub fn tones(&self) -> &[Tone] {
        &self.tones
    }

    pub fn groups(&self) -> usize {
        self.tones.len().div_ceil(GROUP)
    }

    #[inline(always)]
    pub fn group(&self, group: usize) -> &[[f32; GROUP]] {
        &self.features[group * self.dimensions..][..self.dimensions]
    }

    pub fn features(&self, example: usize) -> impl Iterator<Item = f32> {
        self.group(example / GROUP).iter().map(move |lanes| lanes[example % GROUP])
    }
}

/// Plays a tone and listens to it as the input is listened to.
pub struct Audition {
    simd: Level,
    basis: Basis,
    sound: Vec<f32>,
}

impl Audition {
    pub fn new(design: &Design) -> Self {
        let sound = vec![0.0; design.window_frames(TABLE_RATE_HZ)];
        Self { simd: Level::new(), basis: Basis::new(design, TABLE_RATE_HZ), sound }
    }

    pub fn features(&mut self, tone: &Tone) -> &[f32] {
        render(self.simd, tone, &Phases::default(), TABLE_RATE_HZ, &mut self.sound);
        self.basis.analyse(&self.sound, tone.pitch_hz())
    }
}

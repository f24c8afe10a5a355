//! One moving source through an [`Hrtf`].
//!
//! The convolution is direct, so it adds no latency. While the source moves, each block is rendered
//! with the responses of its start and of its end and faded between them, which is the same as
//! moving every tap in a line from frame to frame.

use std::sync::Arc;

use bunraku_node::{BLOCK, Block};
use fearless_simd::{Level, Simd, dispatch};

use super::hrtf::{Hrtf, Response};
use super::kernel::{convolve, fade};

pub struct Spatialiser {
    hrtf: Arc<Hrtf>,
    level: Level,
    history: History,
    /// The direction that `ears` are for, and the triangle that it lies in.
    direction: Option<[f64; 3]>,
    triangle: usize,
    ears: [Response; 2],
    former_ears: [Response; 2],
    workspace: Vec<f32>,
}

impl Spatialiser {
    pub(super) fn bytes(hrtf: &Hrtf) -> usize {
        // The history twice over, four responses with their margins, and the workspace.
        11 * (hrtf.reach + 2 * BLOCK) * size_of::<f32>()
    }

    pub fn new(hrtf: Arc<Hrtf>) -> Self {
        let ears = [hrtf.silence(), hrtf.silence()];
        Self {
            level: Level::new(),
            history: History::new(hrtf.reach),
            direction: None,
            triangle: 0,
            former_ears: ears.clone(),
            ears,
            workspace: hrtf.workspace(),
            hrtf,
        }
    }

    /// Renders a block, at the end of which the source lies in `direction`, a unit vector.
    pub fn render(&mut self, input: &Block, direction: [f64; 3], out: &mut [Block; 2]) {
        dispatch!(self.level, simd => self.render_with(simd, input, direction, out));
    }

    /// Takes in a block that is not to be heard.
    pub(super) fn pass_over(&mut self, input: &Block) {
        self.history.push(input);
        self.direction = None;
    }

    pub(super) fn reach_frames(&self) -> usize {
        self.hrtf.reach
    }

    pub(super) fn reset(&mut self) {
        self.history.clear();
    }

    #[inline(always)]
    fn render_with<S: Simd>(
        &mut self,
        simd: S,
        input: &Block,
        direction: [f64; 3],
        out: &mut [Block; 2],
    ) {
        self.history.push(input);
        if self.history.is_silent() {
            (self.direction, *out) = (None, [Block::SILENT; 2]);
            return;
        }
        let former = self.direction.replace(direction);
        if former != Some(direction) {
            std::mem::swap(&mut self.ears, &mut self.former_ears);
            let (near, ears) = (&mut self.triangle, &mut self.ears);
            self.hrtf.respond(simd, &direction.into(), near, &mut self.workspace, ears);
        }
        if former.is_none_or(|former| former == direction) {
            *out = self.history.through(simd, self.ears.each_ref());
        } else {
            for ((out, ear), former_ear) in out.iter_mut().zip(&self.ears).zip(&self.former_ears) {
                let [from, to] = self.history.through(simd, [former_ear, ear]);
                fade(&from, &to, out);
            }
        }
    }
}

/// The latest input, twice over, so that any stretch of it lies in one piece.
struct History {
    samples: Vec<f32>,
    /// Where the newest block starts in the first copy.
    newest: usize,
    silent_frames: usize,
}

impl History {
    fn new(reach: usize) -> Self {
        let length = reach.next_multiple_of(BLOCK) + BLOCK;
        Self { samples: vec![0.0; 2 * length], newest: 0, silent_frames: length }
    }

    #[inline(always)]
    fn length(&self) -> usize {
        self.samples.len() / 2
    }

    #[inline(always)]
    fn push(&mut self, input: &Block) {
        let (mut block, length) = (Block::SILENT, self.length());
        // Under -240 dB, another node's tail would make denormals here. Done in place, this
        // compiles to masked stores, which are slow on AMD.
        for (kept, sample) in block.iter_mut().zip(input.iter()) {
            *kept = if sample.abs() < 1e-12 { 0.0 } else { *sample };
        }
        self.silent_frames =
            if block.is_silent() { length.min(self.silent_frames + BLOCK) } else { 0 };
        self.newest = if self.newest + BLOCK == length { 0 } else { self.newest + BLOCK };
        for start in [self.newest, self.newest + length] {
            self.samples[start..][..BLOCK].copy_from_slice(&*block);
        }
    }

    #[inline(always)]
    fn is_silent(&self) -> bool {
        self.silent_frames == self.length()
    }

    /// The newest block through two responses, in one pass.
    #[inline(always)]
    fn through<S: Simd>(&self, simd: S, [a, b]: [&Response; 2]) -> [Block; 2] {
        let span = a.span().start.min(b.span().start)..a.span().end.max(b.span().end);
        let input = &self.samples[self.length() + self.newest + 1 - span.end..];
        convolve(simd, input, [a.taps(span.clone()), b.taps(span)])
    }

    fn clear(&mut self) {
        self.samples.fill(0.0);
        self.silent_frames = self.length();
    }
}

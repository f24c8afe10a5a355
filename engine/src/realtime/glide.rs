//! A parameter's stored value, and its way to a new one.

use bunraku_node::Block;

/// A long glide that is under way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Morph {
    pub value: f32,
    pub left_frames: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Glide {
    pub value: f32,
    pub target: f32,
    from: f32,
    usual_frames: u32,
    /// Whether it moves by equal ratios.
    is_geometric: bool,
    length_frames: u32,
    left_frames: u32,
    /// Frames of the next block that pass before it sets out.
    wait_frames: usize,
    /// Whether it shows the other value of a toggle for one block first.
    bounces: bool,
    /// The value that it has just leapt from, and the frames left of the fade that hides the leap.
    leap: (f32, u32),
}

impl Glide {
    pub fn new(value: f32, length_frames: u32) -> Self {
        let length_frames = length_frames.max(1);
        Self {
            value,
            target: value,
            from: value,
            usual_frames: length_frames,
            is_geometric: false,
            length_frames,
            left_frames: 0,
            wait_frames: 0,
            bounces: false,
            leap: (value, 0),
        }
    }

    pub fn jump(&mut self, value: f32) {
        *self = Self::new(value, self.usual_frames);
    }

    pub fn set_out(&mut self, target: f32, offset: usize) {
        (self.from, self.target) = (self.value, target);
        (self.length_frames, self.is_geometric) = (self.usual_frames, false);
        (self.left_frames, self.wait_frames) = (self.length_frames, offset);
    }

    /// Makes the glide that has just set out a long one, which is heard as a movement.
    pub fn stretch(&mut self, frames: u32, by_ratio: bool) {
        if frames > self.usual_frames {
            (self.length_frames, self.left_frames) = (frames, frames);
            self.is_geometric = by_ratio && self.from > 0.0 && self.target > 0.0;
        }
    }

    pub fn morph(&self) -> Option<Morph> {
        self.is_morphing().then_some(Morph { value: self.value, left_frames: self.left_frames })
    }

    pub fn leap_to(&mut self, value: f32) {
        *self =
            Self { leap: (self.value, self.usual_frames), ..Self::new(value, self.usual_frames) };
    }

    pub fn is_morphing(&self) -> bool {
        self.left_frames > 0 && self.length_frames > self.usual_frames
    }

    /// A toggle that is switched and switched back within a block would otherwise go unnoticed.
    pub fn switch(&mut self, target: f32, offset: usize) {
        self.bounces |= self.left_frames > 0 && target == self.value;
        self.set_out(target, offset);
    }

    /// Writes the next block, and tells whether there is further to go. It ends exactly on its
    /// target and never leaves the span between its two ends.
    pub fn render(&mut self, ramp: &mut Block) -> bool {
        if std::mem::take(&mut self.bounces) {
            (self.value, self.wait_frames) = (1.0 - self.value, 0);
            ramp.fill(self.value);
            return true;
        }
        let (waiting, moving) = ramp.split_at_mut(std::mem::take(&mut self.wait_frames));
        waiting.fill(self.value);
        let step = (self.target - self.from) / self.length_frames as f32;
        let (low, high) = (self.from.min(self.target), self.from.max(self.target));
        for sample in moving {
            self.left_frames = self.left_frames.saturating_sub(1);
            let left = self.left_frames as f32;
            let value = match self.is_geometric {
                true => {
                    self.target * (self.from / self.target).powf(left / self.length_frames as f32)
                }
                false => self.target - step * left,
            };
            self.value = value.max(low).min(high);
            *sample = self.value;
        }
        let (before, fade_frames) = &mut self.leap;
        for sample in ramp.iter_mut().take(*fade_frames as usize) {
            *fade_frames -= 1;
            *sample += (*before - *sample) * *fade_frames as f32 / self.usual_frames as f32;
        }
        self.left_frames > 0 || *fade_frames > 0
    }
}

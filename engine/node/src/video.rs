use crate::block::BLOCK;

const FRAMES_PER_SECOND: u64 = 60;

/// Picks a value at exact sixtieths of a second, which fall between the ends of blocks.
pub struct VideoSampler<T> {
    last: Option<T>,
}

impl<T> Default for VideoSampler<T> {
    fn default() -> Self {
        Self { last: None }
    }
}

impl<T: Copy> VideoSampler<T> {
    pub const FRAMES_PER_SECOND: u64 = FRAMES_PER_SECOND;

    /// Given the value at the end of each block: the one that is due in it, if any, with its number.
    /// `between` goes a share of the way from one value to the next.
    pub fn next(
        &mut self,
        first_frame: u64,
        rate_hz: f32,
        value: Option<T>,
        between: impl FnOnce(&T, &T, f32) -> T,
    ) -> Option<(u64, T)> {
        let last = std::mem::replace(&mut self.last, value);
        let number = (first_frame * FRAMES_PER_SECOND).div_ceil(rate_hz as u64);
        let due_frame = number as f64 * f64::from(rate_hz) / FRAMES_PER_SECOND as f64;
        let share = (due_frame - first_frame as f64) / BLOCK as f64;
        let value = value.as_ref().filter(|_| share < 1.0)?;
        Some((number, between(last.as_ref().unwrap_or(value), value, share as f32)))
    }
}

//! The `smooth` parameter of control sources.

use bunraku_node::{Block, Param};

/// The largest size of a value on a control wire from this family.
pub const CONTROL_LIMIT: f32 = 1e6;

pub const SMOOTH: Param = Param::new(
    "smooth",
    0.0,
    0.0,
    60.0,
    "Rounds off jumps: the time to cover 99% of one. About 0.02 keeps a level from clicking.",
)
.unit("s")
.knob(0.0, 1.0);

/// A parameter that is one end of a range of control values.
pub const fn range_end(name: &'static str, default: f32, help: &'static str) -> Param {
    Param::new(name, default, -CONTROL_LIMIT, CONTROL_LIMIT, help).knob(0.0, 1.0)
}

/// A one-pole smoother that starts on its first value and ends exactly on its target.
#[derive(Default)]
pub struct Lag {
    value: Option<f64>,
    choices: [f32; 3],
    /// The value before a choice changed, and how much of it is left.
    seam: (f32, f32),
}

impl Lag {
    /// Leads from the last value into `block` when one of the `choices` that shape it has changed.
    pub fn join(&mut self, block: &mut Block, choices: [f32; 3], rate_hz: f32) {
        const SEAM_SECONDS: f32 = 0.02;
        if let (true, Some(last)) =
            (std::mem::replace(&mut self.choices, choices) != choices, self.value)
        {
            self.seam = (last as f32, 1.0);
        }
        let (old, share) = &mut self.seam;
        if *share > 0.0 {
            for sample in block.iter_mut() {
                *share = (*share - 1.0 / (SEAM_SECONDS * rate_hz)).max(0.0);
                *sample += (*old - *sample) * *share;
            }
        }
    }

    /// Smooths `block` in place, so that 99% of a step takes `frames`.
    pub fn smooth(&mut self, block: &mut Block, frames: f32) {
        if frames < 1.0 {
            self.value = block.last().map(|&last| last.into());
            return;
        }
        let keep = 0.01f64.powf(1.0 / f64::from(frames));
        let mut value = self.value.unwrap_or(block[0].into());
        for sample in block.iter_mut() {
            let target = f64::from(*sample);
            let gap = (value - target) * keep;
            value = if gap.abs() < 1e-12 + 1e-8 * target.abs() { target } else { target + gap };
            *sample = value as f32;
        }
        self.value = Some(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bunraku_node::BLOCK;

    #[test]
    fn a_step_is_99_percent_done_on_time_and_ends_exactly() {
        let mut lag = Lag::default();
        let mut last_of = |target| {
            let mut block = Block([target; BLOCK]);
            lag.smooth(&mut block, BLOCK as f32);
            block[BLOCK - 1]
        };
        assert_eq!(last_of(100.0), 100.0);
        let fall = [0.0; 8].map(last_of);
        assert!((fall[0] - 1.0).abs() < 1e-5);
        assert_eq!(fall[7], 0.0);
    }
}

//! Which of an object's modes are heard most.

use super::model::{Mode, Model};

/// The level that the strongest mode is taken to be heard at.
const LOUDEST_DB: f32 = 80.0;
/// A mode masks its neighbours from this far below itself, and less by so much for each Bark
/// downwards and upwards.
const MASKING_DB: (f32, f32, f32) = (15.0, 27.0, 15.0);

/// Traunmüller's formula.
pub fn bark(hz: f32) -> f32 {
    26.81 * hz / (hz + 1960.0) - 0.53
}

/// Terhardt's threshold of hearing, turned over: about 0 dB at 1 kHz, and less where we hear worse.
pub fn heard_db(hz: f32) -> f32 {
    let khz = hz.clamp(20.0, 20_000.0) / 1000.0;
    3.4 - (3.64 * khz.powf(-0.8) - 6.5 * (-0.6 * (khz - 3.3).powi(2)).exp() + 1e-3 * khz.powi(4))
}

impl Mode {
    /// Over all strike points. The ear sums about a fifth of a second, so a longer ring adds little.
    pub fn level_db(&self) -> f32 {
        let power = self.gains.iter().map(|gain| gain * gain).sum::<f32>();
        10.0 * (power / (2.0 * self.decay_per_s() + 5.0)).max(1e-30).log10()
    }
}

impl Model {
    /// Keeps the modes that stand out most from the threshold of hearing and from the stronger ones
    /// beside them, in order of frequency.
    pub fn keep_most_heard(&mut self, count: usize) {
        let offset = LOUDEST_DB - self.modes.iter().map(Mode::level_db).fold(f32::MIN, f32::max);
        let mut left = Vec::from_iter(
            self.modes.drain(..).map(|it| (it.level_db() + offset, -heard_db(it.hz), it)),
        );
        while self.modes.len() < count
            && let Some(best) = (0..left.len())
                .max_by(|&a, &b| (left[a].0 - left[a].1).total_cmp(&(left[b].0 - left[b].1)))
        {
            let (level, _, kept) = left.swap_remove(best);
            for (_, threshold, mode) in &mut left {
                let (below, downwards, upwards) = MASKING_DB;
                let distance = bark(mode.hz) - bark(kept.hz);
                *threshold =
                    threshold.max(level - below - (upwards * distance).max(-downwards * distance));
            }
            self.modes.push(kept);
        }
        self.modes.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quiet_mode_on_its_own_beats_a_masked_one_and_one_too_high_to_hear() {
        let modes = [(1000.0, 1.0), (1020.0, 0.2), (19_000.0, 1.0), (4000.0, 0.02), (200.0, 0.1)];
        let modes = modes.map(|(hz, gain)| Mode { hz, t60: 1.0, gains: vec![gain] }).into();
        let mut model = Model { root_hz: 1000.0, modes, points: Vec::new() };
        model.keep_most_heard(3);
        assert_eq!(Vec::from_iter(model.modes.iter().map(|it| it.hz)), [200.0, 1000.0, 4000.0]);
    }
}

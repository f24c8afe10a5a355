//! What beat-locked kinds need to know about the transport.

use bunraku_node::Clock;

/// Notices where the beat does not carry on from the block before.
#[derive(Default)]
pub struct Continuity {
    next_beat: Option<f64>,
}

impl Continuity {
    /// Whether the transport is stopped, has just started or has jumped. Ask once in each block.
    pub fn is_broken(&mut self, clock: &Clock) -> bool {
        let window = clock.window();
        let expected = std::mem::replace(&mut self.next_beat, clock.playing.then_some(window.end));
        !clock.playing || expected.is_none_or(|beat| (beat - window.start).abs() > 1e-6)
    }
}

/// A length in beats. A triplet has no exact decimal, and `0.333` taken as written would be a
/// whole step out after a few minutes, so three correct decimals stand for the triplet itself.
pub fn exact_beats(written: f32) -> f64 {
    let written = f64::from(written);
    let parts = (written * 24.0).round();
    let is_triplet = parts % 3.0 != 0.0 && (written - parts / 24.0).abs() < 4e-4;
    if is_triplet { parts / 24.0 } else { written }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_triplets_are_corrected() {
        assert_eq!([0.333, 0.167, 1.3333].map(exact_beats), [1.0 / 3.0, 1.0 / 6.0, 4.0 / 3.0]);
        for written in [0.0, 0.25, 0.2501, 0.33, 8.0] {
            assert_eq!(exact_beats(written), f64::from(written));
        }
    }
}

//! Turns a driver's timestamps, which count from a moment that it does not tell, into ours.

use std::time::{Duration, Instant};

/// How much slower than ours the driver's clock may run.
const MAX_DRIFT: f64 = 1e-4;
/// No message is this long on its way: the driver's count has wrapped, or the computer has slept.
const BREAK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct DriverClock {
    /// The latest timestamp, and its time.
    last: Option<(u64, Instant)>,
}

impl DriverClock {
    /// No message arrives before it is stamped, so the quickest one so far sets the two clocks.
    pub fn time_of(&mut self, microseconds: u64, now: Instant) -> Instant {
        let expected = self.last.and_then(|(last, at)| {
            let since = Duration::from_micros(microseconds.checked_sub(last)?);
            at.checked_add(since.mul_f64(1.0 + MAX_DRIFT))
        });
        let at = expected.filter(|it| *it < now && now - *it < BREAK).unwrap_or(now);
        self.last = Some((microseconds, at));
        at
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_stamps_stay_even_however_late_they_are_read() {
        let (start, mut clock) = (Instant::now(), DriverClock::default());
        for note in 0..1000u64 {
            let sent = start + Duration::from_millis(100 * note);
            let late = Duration::from_millis((note + 3) % 5 * 4);
            // The driver's count wraps halfway.
            let at = clock.time_of((7_000_000 + 100_000 * note) % 57_000_000, sent + late);
            assert!(note % 500 < 2 || at - sent < Duration::from_micros(100), "note {note}");
            assert!(at >= sent);
        }
    }
}

//! Bundles that wait for their time tags.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::{Instant, SystemTime};

use bunraku_engine::clock::{seconds_between, shifted};
use bunraku_engine::session::{Arg, Meters};

use super::packet::Message;

/// A later tag more likely comes from a wrong clock than from a plan.
const HORIZON_SECONDS: f64 = 3600.0;
/// Messages and their values, in all the bundles that wait.
const MAX_SIZE: usize = 200_000;
/// How long before its frame is rendered a bundle goes to the audio thread.
const LOOKAHEAD_SECONDS: f64 = 0.1;
/// The wall clock has been set when it strays this far from the monotonic one.
const CLOCK_STEP_SECONDS: f64 = 0.002;

pub type Bundle = (Vec<Message>, SocketAddr);

pub struct Timetable {
    /// One moment on both clocks. It is kept for as long as it holds, so that equal tags stay equal.
    anchor: (u64, Instant),
    /// By time, and then by order of arrival.
    waiting: BTreeMap<(Instant, u64), Bundle>,
    size: usize,
    arrivals: u64,
    last_taken: Option<(Instant, u64)>,
}

fn size(messages: &[Message]) -> usize {
    let text = |arg: &Arg| if let Arg::Text(text) = arg { text.len() / 32 } else { 0 };
    let values = |args: &[Arg]| args.iter().map(|arg| 1 + text(arg)).sum::<usize>();
    messages.iter().map(|(address, args)| 1 + address.len() / 32 + values(args)).sum()
}

fn tag_of(time: SystemTime) -> u64 {
    const SECONDS_FROM_1900_TO_1970: u128 = 2_208_988_800;
    let nanos = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos();
    ((SECONDS_FROM_1900_TO_1970 << 32) + (nanos << 32) / 1_000_000_000) as u64
}

/// Right across the wrap of 2036.
fn seconds_from(tag: u64, to: u64) -> f64 {
    to.wrapping_sub(tag) as i64 as f64 / 2f64.powi(32)
}

impl Timetable {
    pub fn new() -> Self {
        let anchor = (tag_of(SystemTime::now()), Instant::now());
        Self { anchor, waiting: BTreeMap::new(), size: 0, arrivals: 0, last_taken: None }
    }

    /// Gives the bundle back if its time has come already.
    pub fn add(&mut self, tag: u64, bundle: Bundle) -> Result<Option<Bundle>, &'static str> {
        let read = || {
            let (before, tag) = (Instant::now(), tag_of(SystemTime::now()));
            (before.elapsed(), (tag, before))
        };
        // The thread may be interrupted between the two clocks, but hardly twice.
        self.add_at(read().min(read()).1, tag, bundle)
    }

    /// The wall clock counts only here. From then on the bundle is on the monotonic one.
    fn add_at(
        &mut self,
        now: (u64, Instant),
        tag: u64,
        bundle: Bundle,
    ) -> Result<Option<Bundle>, &'static str> {
        let stray = seconds_from(self.anchor.0, now.0) - seconds_between(self.anchor.1, now.1);
        if stray.abs() > CLOCK_STEP_SECONDS {
            self.anchor = now;
        }
        match seconds_from(now.0, tag) {
            ..=0.0 => return Ok(Some(bundle)),
            HORIZON_SECONDS.. => return Err("its time tag is over an hour ahead"),
            _ if self.size > MAX_SIZE => return Err("too many bundles are waiting"),
            _ => {}
        }
        self.arrivals += 1;
        self.size += size(&bundle.0);
        self.waiting.insert(
            (shifted(self.anchor.1, seconds_from(self.anchor.0, tag)), self.arrivals),
            bundle,
        );
        Ok(None)
    }

    /// The next bundle that should go to the audio thread now, with its frame.
    pub fn take_due(&mut self, meters: &Meters) -> Option<(u64, Bundle)> {
        let next = self.waiting.first_entry()?;
        let (at, estimate) = (next.key().0, meters.frame_heard_at(next.key().0));
        // The estimate wavers by a frame or so, which must not put a note-off before its note.
        let frame = match self.last_taken {
            Some((last_at, frame)) if at == last_at => frame,
            Some((last_at, frame)) if at > last_at => estimate.max(frame),
            _ => estimate,
        };
        if frame > meters.frame() + (LOOKAHEAD_SECONDS * f64::from(meters.rate_hz())) as u64 {
            return None;
        }
        let bundle = next.remove();
        (self.size, self.last_taken) = (self.size - size(&bundle.0), Some((at, frame)));
        Some((frame, bundle))
    }

    pub fn clear(&mut self) {
        self.waiting.clear();
        self.size = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn time_tags_count_from_1900_and_survive_2036() {
        let at = |unix_seconds| tag_of(SystemTime::UNIX_EPOCH + Duration::from_secs(unix_seconds));
        assert_eq!(seconds_from(at(0), (2_208_988_810 << 32) + (1 << 31)), 10.5);
        assert_eq!(seconds_from(at((1 << 32) - 2_208_988_800 - 2), 3 << 32), 5.0);
    }

    /// NTP can step the wall clock in the middle of a show.
    #[test]
    fn setting_the_wall_clock_moves_no_bundle_that_waits() {
        let mut table = Timetable::new();
        let (tag, start) = table.anchor;
        let later = |seconds: i64| tag.wrapping_add_signed(seconds << 32);
        let mut add = |wall, seconds, due| {
            let bundle = (vec![], ([127, 0, 0, 1], 1).into());
            assert!(
                table
                    .add_at((later(wall), shifted(start, seconds)), later(due), bundle)
                    .unwrap()
                    .is_none()
            );
        };
        add(0, 0.0, 10);
        add(1, 1.0003, 10);
        // The clock is put back by 100 s.
        add(-98, 2.0, -89);
        let times: Vec<_> = table.waiting.keys().map(|key| seconds_between(start, key.0)).collect();
        assert_eq!(times, [10.0, 10.0, 11.0]);
    }
}

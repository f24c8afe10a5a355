//! A clock that runs ahead of the transport, for a player whose notes go to a voice.

use bunraku_node::{BLOCK, Clock, Event, EventKind, Io, Param, PlannedJump};

use super::beat::Continuity;

/// Any consonant has its natural length within this.
const LEAST_LEAD_SECONDS: f32 = 0.12;
/// A jump lands within a block or two of its bar line.
const LANDING_BEATS: f64 = 0.25;

pub const EARLY: Param = Param::toggle(
    "early",
    false,
    "Sends notes ahead to a `Singer`, which then has its vowels on the beat. Other instruments on \
     the same notes would play early.",
);

#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    OnTime,
    /// Early, but it waits at a jump: a node that it feeds may have a place of its own to keep.
    UpToJumps,
    AcrossJumps,
}

impl Reach {
    pub fn early_if(is_early: bool) -> Self {
        if is_early { Self::UpToJumps } else { Self::OnTime }
    }
}

pub struct Lookahead {
    rate_hz: f64,
    continuity: Continuity,
    /// Where the last window ended, while it runs ahead; and where the transport's did.
    next_beat: Option<f64>,
    transport_beat: f64,
    /// From and to which beat it has jumped before the transport.
    crossed: Option<(f64, f64)>,
}

/// One block of the clock that runs ahead.
pub struct Ahead {
    pub clock: Clock,
    /// Whether it is stopped, has just started or has jumped.
    pub is_broken: bool,
    /// How far the transport is behind it, if it runs ahead.
    lead_beats: Option<f64>,
    rate_hz: f64,
}

impl Ahead {
    /// An event that is to be heard at `beat`.
    pub fn event(&self, beat: f64, kind: EventKind) -> Event {
        let Some(lead_beats) = self.lead_beats else {
            return Event::new(self.clock.due(beat).unwrap_or(0), kind);
        };
        let frames = |beats: f64| beats / self.clock.beats_per_frame;
        let offset = (frames(beat - self.clock.beat).round() as usize).min(BLOCK - 1);
        let lead_frames = frames(beat - self.clock.beat + lead_beats) - offset as f64;
        Event::new(offset, kind).early_by((lead_frames / self.rate_hz) as f32)
    }
}

impl Lookahead {
    pub fn new(rate_hz: f32) -> Self {
        let (continuity, next_beat, transport_beat, crossed) = Default::default();
        Self { rate_hz: rate_hz.into(), continuity, next_beat, transport_beat, crossed }
    }

    /// Call once in each block. With no voice to sing its notes, the clock is the transport's.
    pub fn advance(&mut self, io: &mut Io, reach: Reach) -> Ahead {
        let (real, rate_hz) = (*io.clock(), self.rate_hz);
        let mut is_broken = self.continuity.is_broken(&real);
        let expected_beat = std::mem::replace(&mut self.transport_beat, real.window().end);
        let is_early = reach != Reach::OnTime && real.playing && real.beats_per_frame > 0.0;
        let Some(lag_seconds) = is_early.then(|| io.peers().listener_lag_seconds()).flatten()
        else {
            is_broken |= self.next_beat.is_some();
            (self.next_beat, self.crossed) = (None, None);
            return Ahead { clock: real, is_broken, lead_beats: None, rate_hz };
        };
        if is_broken {
            let miss = |(from, to): (f64, f64)| real.window().start - (expected_beat + to - from);
            // A jump to the bar that was coming anyway leaves only a small gap.
            let foreseen = self.crossed.take().or(self.next_beat.map(|it| (it, it)));
            is_broken = foreseen.is_none_or(|it| miss(it).abs() > LANDING_BEATS);
            self.next_beat.take_if(|_| is_broken);
        }
        let mut start = self.next_beat.unwrap_or(real.window().start);
        let jump = io.planned_jump().filter(|PlannedJump { from_beat, to_beat }| {
            *from_beat >= real.window().start
                && (*to_beat != Some(*from_beat) || reach == Reach::UpToJumps)
        });
        let way = jump.and_then(|it| {
            Some((it.from_beat, it.to_beat.filter(|_| reach == Reach::AcrossJumps)?))
        });
        if let Some((from, _)) = self.crossed.take_if(|it| Some(*it) != way) {
            (start, is_broken) = (from, true);
        }
        if let Some((_, to)) = way.filter(|it| self.crossed.is_none() && start >= it.0) {
            (start, is_broken, self.crossed) = (to, true, way);
        }
        let lead_beats =
            f64::from(lag_seconds.max(LEAST_LEAD_SECONDS)) * rate_hz * real.beats_per_frame;
        let shift = lead_beats + self.crossed.map_or(0.0, |(from, to)| to - from);
        let barrier =
            jump.map(|it| it.from_beat).filter(|it| self.crossed.is_none() || start <= *it);
        let end = (real.window().end + shift).min(barrier.unwrap_or(f64::MAX)).max(start);
        self.next_beat = Some(end);
        let clock = Clock { beat: real.beat + shift, window: (start, end), ..real };
        Ahead { clock, is_broken, lead_beats: Some(lead_beats), rate_hz }
    }
}

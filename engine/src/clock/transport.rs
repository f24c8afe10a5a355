//! Moves the beat on, by itself or after a leader.

use std::time::{Duration, Instant};

use bunraku_node::BLOCK;

use super::taps::{Tapped, Taps};
use super::{Clock, Lead, Leader, Ours, TempoRequest, shifted};
use crate::controls;

/// A leader that is further off than this is jumped to; a nearer one is caught up with.
const JUMP_SECONDS: f64 = 0.06;
/// How much faster or slower than the tempo the beat may run to catch up, and for a nudge.
const CATCH_UP: f64 = 0.25;
const NUDGE_PACE: f64 = 0.08;
/// A start that is heard of this late still plays its downbeat.
const LATE_START_BEATS: f64 = 0.125;

/// Derives the beat from the last change of tempo, or from the leader in every block, so that
/// neither rounding nor drift accumulates.
pub(crate) struct Transport {
    rate_hz: f64,
    /// The engine's parameters.
    values: [f32; controls::PARAMS.len()],
    tempo_bpm: f64,
    pub beats_per_bar: u32,
    anchor_frame: u64,
    anchor_beat: f64,
    next_beat: f64,
    next_window: f64,
    was_running: bool,
    /// Where the patch that is playing began. Nodes count beats from here, and leaders from 0.
    pub origin_beat: f64,
    /// Whether that patch has yet to see a block.
    is_opening: bool,
    /// The piece's beat that a jump or a count-in leads to. Nodes meet no earlier one.
    entry_beat: Option<f64>,
    pub is_counting_in: bool,
    /// Whether the performer has started the beat since this was last taken.
    pub has_started: bool,
    /// The last block's clock, counted from the leaders' beat 0.
    pub whole_show: Option<Clock>,
    pub leaders: Vec<Box<dyn Leader>>,
    /// The index of the one that led the last block, and what it said.
    pub led: Option<(usize, Lead)>,
    tempo_request: Option<TempoRequest>,
    play_request: Option<bool>,
    nudge_left_beats: f64,
    /// How far nudges have moved us from the leader.
    nudged_beats: f64,
    taps: Taps,
    /// How far the beat has still to move to fall on the taps.
    tap_left_beats: f64,
}

impl Transport {
    pub fn new(rate_hz: u32) -> Self {
        let values = std::array::from_fn(|param| controls::PARAMS[param].default);
        Self {
            rate_hz: rate_hz.into(),
            values,
            tempo_bpm: values[controls::TEMPO].into(),
            beats_per_bar: 4,
            anchor_frame: 0,
            anchor_beat: 0.0,
            next_beat: 0.0,
            next_window: 0.0,
            was_running: false,
            origin_beat: 0.0,
            is_opening: false,
            entry_beat: None,
            is_counting_in: false,
            has_started: true,
            whole_show: None,
            leaders: Vec::new(),
            led: None,
            tempo_request: None,
            play_request: None,
            nudge_left_beats: 0.0,
            nudged_beats: 0.0,
            taps: Taps::default(),
            tap_left_beats: 0.0,
        }
    }

    pub fn value(&self, param: usize) -> f32 {
        self.values[param]
    }

    pub fn is_running(&self) -> bool {
        self.was_running && self.is_playing()
    }

    pub fn is_playing(&self) -> bool {
        self.values[controls::PLAYING] != 0.0
    }

    fn beats_per_frame(&self) -> f64 {
        if self.is_playing() { self.tempo_bpm / 60.0 / self.rate_hz } else { 0.0 }
    }

    fn beat_at(&self, frame: u64) -> f64 {
        self.anchor_beat + frame.saturating_sub(self.anchor_frame) as f64 * self.beats_per_frame()
    }

    fn anchor(&mut self, frame: u64) {
        (self.anchor_beat, self.anchor_frame) = (self.beat_at(frame), frame);
    }

    fn take_tempo(&mut self, tempo_bpm: f64) {
        (self.tempo_bpm, self.values[controls::TEMPO]) = (tempo_bpm, tempo_bpm as f32);
    }

    pub fn set(&mut self, param: usize, value: f32, frame: u64) {
        match param {
            controls::TEMPO => self.set_tempo(TempoRequest::Performer(value.into()), frame),
            controls::PLAYING => {
                // Starts and stops act on whole blocks.
                self.anchor(frame - frame % BLOCK as u64);
                if std::mem::replace(&mut self.values[param], value) != value {
                    (self.play_request, self.has_started) = (Some(value != 0.0), value != 0.0);
                }
            }
            _ => self.values[param] = value,
        }
    }

    pub fn set_tempo(&mut self, request: TempoRequest, frame: u64) {
        let (TempoRequest::Performer(tempo_bpm) | TempoRequest::Document(tempo_bpm)) = request;
        self.anchor(frame);
        self.take_tempo(tempo_bpm);
        self.tempo_request = Some(request);
    }

    /// A tap that was made `seconds_ago`. From the second on, the tempo is that of the latest ones,
    /// and if it `sets_phase` the beat runs fast or slow until the nearest one falls on them.
    pub fn tap(&mut self, frame: u64, seconds_ago: f64, sets_phase: bool) {
        let made_at = frame as f64 - seconds_ago * self.rate_hz;
        let Some(Tapped { tempo_bpm, beat_frame }) = self.taps.add(made_at, self.rate_hz) else {
            return;
        };
        self.set(controls::TEMPO, controls::PARAMS[controls::TEMPO].fit(tempo_bpm as f32), frame);
        // A leader's phase is shared with others, and a stopped beat has none.
        if sets_phase && self.led.is_none() && self.is_playing() {
            let beat = self.beat_at(frame) - (frame as f64 - beat_frame) * self.beats_per_frame();
            (self.tap_left_beats, self.nudge_left_beats) = (beat.round() - beat, 0.0);
        }
    }

    pub fn nudge(&mut self, beats: f64) {
        self.nudge_left_beats = (self.nudge_left_beats + beats).clamp(-4.0, 4.0);
    }

    /// Whether `beat` may fall in the next block. It errs on the early side, since a leader can
    /// hurry a block, and a stopped beat is never waited for.
    pub fn is_about_to_reach(&self, beat: f64) -> bool {
        let reach = (1.0 + 2.0 * CATCH_UP) * BLOCK as f64 * self.beats_per_frame();
        !self.was_running || !self.is_playing() || self.next_beat + reach >= self.origin_beat + beat
    }

    /// Makes the nearest bar line beat 0. A stopped beat goes on to the next one.
    pub fn start_counting_afresh(&mut self) {
        let bar = f64::from(self.beats_per_bar);
        let bars = (self.next_beat - self.origin_beat) / bar;
        if self.is_playing() {
            self.origin_beat += bars.round() * bar;
        } else {
            self.origin_beat += bars.ceil() * bar;
            [self.anchor_beat, self.next_beat, self.next_window] = [self.origin_beat; 3];
        }
        (self.is_opening, self.entry_beat, self.is_counting_in) = (true, None, false);
    }

    /// The piece's beat at the start of the next block.
    pub fn beat(&self) -> f64 {
        self.next_beat - self.origin_beat
    }

    /// The first that no block has played.
    pub fn next_bar_line(&self) -> f64 {
        let bar = f64::from(self.beats_per_bar);
        ((self.next_window - self.origin_beat) / bar).ceil() * bar
    }

    /// Makes the next bar line `beat` of the piece. Only the count changes, so the phase that is
    /// shared with a leader is kept. A stopped beat goes on to that line.
    pub fn relocate(&mut self, beat: f64) {
        let line = self.origin_beat + self.next_bar_line();
        if !self.is_running() {
            [self.anchor_beat, self.next_beat, self.next_window] = [line; 3];
        }
        (self.origin_beat, self.entry_beat, self.is_counting_in) = (line - beat, Some(beat), false);
    }

    /// Has the piece wait where it is for so many bars.
    pub fn count_in(&mut self, bars: f64) {
        self.entry_beat.get_or_insert(self.next_window - self.origin_beat);
        self.origin_beat += bars * f64::from(self.beats_per_bar);
        self.is_counting_in = true;
    }

    /// Ends a count-in that is about to be over.
    pub fn finish_count_in(&mut self) {
        self.is_counting_in &=
            !self.is_running() || self.entry_beat.is_some_and(|it| !self.is_about_to_reach(it));
    }

    /// The beats that are left of a count-in, or of the way to a jump's bar line.
    pub fn beats_to_entry(&self) -> f64 {
        self.entry_beat.map_or(0.0, |it| it - self.beat())
    }

    /// Before the first block: goes on from another run.
    pub fn resume(&mut self, beat: f64, origin_beat: f64) {
        [self.anchor_beat, self.next_beat, self.next_window] = [origin_beat + beat; 3];
        (self.origin_beat, self.was_running) = (origin_beat, self.is_playing());
    }

    /// The clock for the block at `frame`, once that block's changes have been made. `leaves_at`
    /// is when the block will leave the sound card.
    pub fn advance(&mut self, frame: u64, leaves_at: Option<Instant>) -> Clock {
        let end_frame = frame + BLOCK as u64;
        let heard_at =
            leaves_at.map(|at| shifted(at, f64::from(self.values[controls::OFFSET]) / 1e3));
        let most = NUDGE_PACE * BLOCK as f64 * self.beats_per_frame();
        let nudge = self.nudge_left_beats.clamp(-most, most);
        self.nudge_left_beats -= nudge;

        let (mut beat, mut start) = (self.next_beat, self.next_window);
        let expected_beat = beat;
        let runs = match self.consult(end_frame, heard_at) {
            Some(lead) => {
                (self.nudged_beats, self.tap_left_beats) = (self.nudged_beats + nudge, 0.0);
                let runs = self.follow(lead, &mut beat, &mut start);
                (self.anchor_frame, self.anchor_beat) = (end_frame, self.next_beat);
                runs
            }
            None => {
                let most = CATCH_UP * BLOCK as f64 * self.beats_per_frame();
                let towards_taps = self.tap_left_beats.clamp(-most, most);
                self.tap_left_beats -= towards_taps;
                self.anchor_beat += nudge + towards_taps;
                if self.is_playing() {
                    self.next_beat = self.beat_at(end_frame);
                }
                self.is_playing()
            }
        };
        if runs {
            // Half a frame early, so that each beat goes to its nearest frame.
            self.next_window = start.max(self.next_beat - 0.5 * self.beats_per_frame());
        }
        self.was_running = runs;
        if beat < self.origin_beat.min(expected_beat - 1.0) {
            // A drum machine has gone back to its top.
            (self.origin_beat, self.entry_beat, self.is_counting_in) = (0.0, None, false);
        }
        let mut window = [start, self.next_window].map(|it| it - self.origin_beat);
        if self.origin_beat != 0.0 {
            window = window.map(|it| it.max(0.0));
        }
        if std::mem::take(&mut self.is_opening) && window[0] < LATE_START_BEATS {
            window[0] = 0.0;
        }
        let whole_show = Clock {
            frame,
            heard_at,
            tempo_bpm: self.tempo_bpm,
            beats_per_bar: self.beats_per_bar,
            playing: runs,
            beat,
            beats_per_frame: (self.next_beat - beat) / BLOCK as f64,
            window: (start, self.next_window),
        };
        self.whole_show = Some(whole_show);
        let clock = Clock { beat: beat - self.origin_beat, window: window.into(), ..whole_show };
        let Some(entry) = self.entry_beat else { return clock };
        if self.is_counting_in {
            return Clock {
                playing: false,
                beat: entry,
                beats_per_frame: 0.0,
                window: (entry, entry),
                ..clock
            };
        }
        let [start, end] = [start, self.next_window].map(|it| (it - self.origin_beat).max(entry));
        self.entry_beat.take_if(|_| end > entry);
        // As at a start, a line that a leader has just hurried past still plays.
        Clock {
            window: (if start < entry + LATE_START_BEATS { entry } else { start }, end),
            ..clock
        }
    }

    fn consult(&mut self, end_frame: u64, heard_at: Option<Instant>) -> Option<Lead> {
        let (tempo_request, play_request) = (self.tempo_request.take(), self.play_request.take());
        let quantum = match self.values[controls::QUANTUM] {
            0.0 => self.beats_per_bar.into(),
            beats => beats.into(),
        };
        let ours = Ours {
            at: heard_at.filter(|_| !self.leaders.is_empty())?
                + Duration::from_secs_f64(BLOCK as f64 / self.rate_hz),
            beat: self.beat_at(end_frame) - self.nudged_beats,
            tempo_bpm: self.tempo_bpm,
            playing: self.is_playing(),
            tempo_request,
            play_request,
            quantum,
            wants_link: self.values[controls::LINK] != 0.0,
            shares_starts: self.values[controls::START_STOP] != 0.0,
        };
        let mut leaders = self.leaders.iter_mut().enumerate();
        self.led = leaders.find_map(|(index, leader)| {
            let is_sane = |it: &Lead| it.beat.is_finite() && (1.0..1e4).contains(&it.tempo_bpm);
            Some((index, leader.lead(&ours).filter(is_sane)?))
        });
        if self.led.is_none() {
            self.nudged_beats = 0.0;
        }
        self.led.map(|(_, lead)| lead)
    }

    /// Sets the block's end, and its `beat` and window's `start` too if it must jump. Tells
    /// whether the beat runs.
    fn follow(&mut self, lead: Lead, beat: &mut f64, start: &mut f64) -> bool {
        self.take_tempo(lead.tempo_bpm);
        self.values[controls::PLAYING] = lead.playing.into();
        let target = lead.beat + self.nudged_beats;
        if !lead.playing || (!self.was_running && target <= lead.starts_at) {
            return false;
        }
        let step = BLOCK as f64 * self.beats_per_frame();
        let error = target - (*beat + step);
        let carries_on = self.was_running || lead.starts_at == f64::NEG_INFINITY;
        if carries_on && error.abs() < JUMP_SECONDS * self.tempo_bpm / 60.0 {
            self.next_beat = *beat + step + error.clamp(-CATCH_UP * step, CATCH_UP * step);
        } else {
            (*beat, self.next_beat) = (target - step, target);
            let is_start = !carries_on && *beat < lead.starts_at + LATE_START_BEATS;
            *start = if is_start { lead.starts_at } else { *beat };
        }
        true
    }
}

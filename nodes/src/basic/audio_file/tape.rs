//! Plays a sound from any place at any speed, with no click at any edge.

use std::sync::Arc;

use bunraku_formats::audio::Sound;

use crate::basic::cubic::{self, Stereo};
use crate::basic::math::{blend, ease};

/// Spent on an end of the sound, if that end would click. Short, to spare an attack.
const EDGE_SECONDS: f64 = 0.002;
/// Spent on a stop, and on a start in the middle of the sound.
const FADE_SECONDS: f32 = 0.008;
/// A step of -60 dB is left alone.
const QUIET: f32 = 1e-3;

/// A sound with what is known of its ends.
pub struct Tape {
    sound: Arc<Sound>,
    frames: usize,
    edge_frames: f64,
    starts_abruptly: bool,
    ends_abruptly: bool,
    has_rough_seam: bool,
    /// Only the place matters, and no sample is read.
    is_unheard: bool,
}

impl Tape {
    pub fn new(sound: Arc<Sound>, is_unheard: bool) -> Self {
        const COMPARED_FRAMES: isize = 16;
        let frames = sound.frames();
        let edge_frames = (EDGE_SECONDS * f64::from(sound.rate_hz)).min(frames as f64 / 2.0);
        let frame = |at: isize| stereo(&sound, at.rem_euclid(frames as isize) as usize);
        let distance = |a: Stereo, b: Stereo| (a[0] - b[0]).abs().max((a[1] - b[1]).abs());
        let step_to = |at| distance(frame(at - 1), frame(at));
        // A seam that is no steeper than the sound round it was made to loop.
        let nearby = (1..=COMPARED_FRAMES).flat_map(|at| [step_to(at), step_to(-at)]);
        Self {
            starts_abruptly: distance(frame(0), [0.0; 2]) > QUIET,
            ends_abruptly: distance(frame(-1), [0.0; 2]) > QUIET,
            has_rough_seam: step_to(0) > QUIET + 1.5 * nearby.fold(0.0, f32::max),
            sound,
            frames,
            edge_frames,
            is_unheard,
        }
    }

    pub fn frames(&self) -> f64 {
        self.frames as f64
    }

    fn read(&self, head: &Head) -> Stereo {
        let last = self.frames as isize - 1;
        let is_seamless = !self.has_rough_seam;
        let mut frame = cubic::read(head.position, |at| {
            let wraps = is_seamless && if at < 0 { head.has_looped } else { head.will_loop };
            let at = if wraps && at > last { at % (last + 1) } else { at };
            stereo(&self.sound, if wraps && at < 0 { last } else { at.clamp(0, last) } as usize)
        });
        let mut approach = |anchor: Stereo, frames_away: f64| {
            if frames_away < self.edge_frames {
                let share = ease((frames_away.max(0.0) / self.edge_frames) as f32);
                frame = [0, 1].map(|side| blend(anchor[side], frame[side], share));
            }
        };
        if head.has_looped && self.has_rough_seam {
            approach(stereo(&self.sound, self.frames - 1), head.position);
        } else if !head.has_looped && self.starts_abruptly {
            approach([0.0; 2], head.position);
        }
        if !head.will_loop && self.ends_abruptly {
            approach([0.0; 2], last as f64 - head.position);
        }
        frame
    }
}

#[inline]
fn stereo(sound: &Sound, at: usize) -> Stereo {
    let left = sound.channels[0][at];
    [left, sound.channels.get(1).map_or(left, |right| right[at])]
}

#[derive(Clone, Copy)]
struct Head {
    position: f64,
    has_looped: bool,
    /// Settled before the last edge, so that a switch there cannot click.
    will_loop: bool,
    fade: f32,
    level: f32,
    /// The speed that it had last, which it keeps while it fades out.
    speed: f64,
}

impl Head {
    /// Plays a frame; `None` past the end.
    #[inline]
    fn next(&mut self, tape: &Tape, fade_step: f32) -> Option<Stereo> {
        // A tape that stands still makes no sound, where a held sample would be a DC offset.
        const SLOWEST_HEARD: f64 = 0.02;
        if self.position >= tape.frames() {
            return None;
        }
        self.fade = (self.fade + fade_step).min(1.0);
        let gain = self.level * ease(self.fade) * (self.speed / SLOWEST_HEARD).min(1.0) as f32;
        let frame = if tape.is_unheard { [0.0; 2] } else { tape.read(self).map(|it| it * gain) };
        self.position += self.speed;
        if self.will_loop && self.position >= tape.frames() {
            (self.position, self.has_looped) = (self.position % tape.frames(), true);
        }
        (self.fade > 0.0).then_some(frame)
    }
}

/// One head that plays, and those that it took over from while they fade out.
pub struct Deck {
    pub tape: Tape,
    fade_step: f32,
    playing: Option<Head>,
    leaving: [Option<Head>; 4],
}

impl Deck {
    pub fn new(tape: Tape) -> Self {
        let fade_step = 1.0 / FADE_SECONDS / tape.sound.rate_hz as f32;
        Self { tape, fade_step, playing: None, leaving: [None; 4] }
    }

    /// In frames, while it plays.
    pub fn position(&self) -> Option<f64> {
        self.playing.map(|head| head.position)
    }

    pub fn start(&mut self, position: f64, level: f32, looping: bool) {
        self.stop();
        let fade = if position < 1.0 { 1.0 } else { 0.0 };
        let position = position.max(0.0);
        self.playing =
            Some(Head { position, has_looped: false, will_loop: looping, fade, level, speed: 0.0 });
    }

    pub fn stop(&mut self) {
        let loudness = |head: &Option<Head>| head.map_or(0.0, |head| head.fade);
        let quietest = self.leaving.iter_mut().min_by(|a, b| loudness(a).total_cmp(&loudness(b)));
        if let (Some(head), Some(slot)) = (self.playing.take(), quietest) {
            *slot = Some(head);
        }
    }

    pub fn clear(&mut self) {
        (self.playing, self.leaving) = (None, [None; 4]);
    }

    #[inline]
    pub fn next(&mut self, speed: f64, looping: bool) -> Stereo {
        if let Some(head) = &mut self.playing {
            head.speed = speed;
            if head.position <= (self.tape.frames() - self.tape.edge_frames - 1.0).max(speed) {
                head.will_loop = looping;
            }
        }
        let play = |slot: &mut Option<Head>, fade_step| {
            let frame = slot.as_mut()?.next(&self.tape, fade_step);
            slot.take_if(|_| frame.is_none());
            frame
        };
        let first = play(&mut self.playing, self.fade_step).unwrap_or_default();
        let leaving = self.leaving.iter_mut().filter_map(|slot| play(slot, -self.fade_step));
        leaving.fold(first, |sum, frame| [sum[0] + frame[0], sum[1] + frame[1]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn deck(samples: &[f32]) -> Deck {
        Deck::new(Tape::new(
            Arc::new(Sound { channels: vec![samples.to_vec()], rate_hz: 48_000 }),
            false,
        ))
    }

    fn run(deck: &mut Deck, frames: usize, speed: f64, looping: bool) -> Vec<f32> {
        (0..frames).map(|_| deck.next(speed, looping)[1]).collect()
    }

    #[test]
    fn a_sound_made_to_loop_loops_untouched() {
        let cycle: Vec<f32> =
            (0..480).map(|at| (at as f32 / 480.0 * std::f32::consts::TAU).sin()).collect();
        let mut deck = deck(&cycle);
        deck.start(0.0, 1.0, true);
        assert_eq!(run(&mut deck, 1440, 1.0, true), cycle.repeat(3));
    }

    #[test]
    fn no_edge_of_a_rough_sound_clicks() {
        let slope: Vec<f32> = (0..1000).map(|at| 1.0 - at as f32 / 500.0).collect();
        for speed in [0.37, 1.0] {
            for frames in (0..3000).step_by(13) {
                let (mut deck, mut heard) = (deck(&slope), vec![0.0]);
                for (position, looping) in [(0.0, true), (0.0, false), (700.0, true)] {
                    deck.start(position, 1.0, looping);
                    heard.extend(run(&mut deck, frames, speed, looping));
                    heard.extend(run(&mut deck, 200, speed, !looping));
                }
                deck.stop();
                heard.extend(run(&mut deck, 400, speed, true));
                assert!(heard.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.07), "{frames}");
                assert_eq!(heard.last(), Some(&0.0));
            }
        }
    }

    #[test]
    fn the_shortest_sounds_play_at_any_speed_and_can_be_ended() {
        for frames in 1..6 {
            for speed in [0.3, 1.0, 8.0, 1e6] {
                let mut deck = deck(&[0.5, -0.5, 0.25, 1.0, 0.0][..frames]);
                deck.start(0.0, 1.0, true);
                assert!(run(&mut deck, 99, speed, true).iter().all(|sample| sample.abs() < 1.3));
                run(&mut deck, 99, speed, false);
                assert_eq!(deck.position(), None, "{frames} frames at {speed}");
            }
        }
    }
}

//! A feedback delay network: allpass diffusers feed 16 lines that a Hadamard matrix mixes.
//!
//! The matrix loses nothing, and each line loses what `t60` asks for its length, so every mode
//! fades at the same rate.

use std::array::from_fn;
use std::f32::consts::PI;

use bunraku_node::BLOCK;

use crate::basic::cubic::Stereo;
use crate::basic::line::{Line, Tap};
use crate::basic::math::{blend, flush};

const LINES: usize = 16;
const DIFFUSERS: usize = 12;
type Lanes = [f32; LINES];

/// At the middle size. Uneven, so that echoes seldom fall together; even lines are the left side's.
const LINE_MS: Lanes = [
    29.3, 32.9, 37.7, 35.3, 41.9, 46.1, 53.9, 49.7, 59.3, 64.7, 76.3, 70.9, 83.9, 91.1, 107.3, 98.3,
];
/// Left and right in turn.
const DIFFUSER_MS: [f32; DIFFUSERS] =
    [1.37, 1.61, 2.93, 2.57, 4.61, 5.09, 7.43, 6.91, 11.27, 12.23, 17.11, 16.07];
const DIFFUSION: f32 = 0.62;
/// Signs with no pattern that the matrix shares, so that each side reaches every mode.
const SIGNS: Lanes = [1., 1., -1., 1., 1., -1., 1., 1., -1., -1., -1., 1., 1., -1., 1., -1.];
/// Keeps the power of a side that is spread over half of the lines.
const SPREAD: f32 = 0.353_553_4;
const TREBLE_HZ: f32 = 6000.0;
const GLIDE_SECONDS: f32 = 0.03;

#[derive(Clone, Copy, PartialEq)]
pub struct Room {
    pub t60: f32,
    pub damping: f32,
    pub size: f32,
}

fn line_frames(size: f32, rate_hz: f32) -> [usize; LINES] {
    let scale = 4f32.powf(size - 0.5);
    LINE_MS.map(|ms| (ms * scale * rate_hz / 1000.0) as usize | 1)
}

fn diffuser_frames(rate_hz: f32) -> [usize; DIFFUSERS] {
    DIFFUSER_MS.map(|ms| (ms * rate_hz / 1000.0) as usize | 1)
}

#[derive(Clone, Copy)]
struct Gains {
    /// Makes up for the power that builds up in a long tail.
    input: f32,
    /// Their lines fade like the others, or they would ring on after a short `t60`.
    diffusers: [f32; DIFFUSERS],
    bass: Lanes,
    treble: Lanes,
}

impl Gains {
    fn new(room: Room, rate_hz: f32) -> Self {
        let kept_over = |frames: usize| 0.001f32.powf(frames as f32 / rate_hz / room.t60);
        let diffusers = diffuser_frames(rate_hz).map(kept_over);
        let bass = line_frames(room.size, rate_hz).map(kept_over);
        let treble = bass.map(|gain| gain.powf(1.0 + 5.0 * room.damping));
        // The shares of an impulse's power that get through one side's diffusers, and once
        // round the lines.
        let direct = DIFFUSION * DIFFUSION;
        let through =
            |gain: f32| direct + ((1.0 - direct) * gain).powi(2) / (1.0 - direct * gain * gain);
        let diffused = diffusers.map(through).iter().product::<f32>().sqrt();
        let kept = bass.iter().map(|gain| gain * gain).sum::<f32>() / LINES as f32;
        Self { input: ((1.0 - kept) / diffused).sqrt(), diffusers, bass, treble }
    }

    /// Moves by `share` of the way that is left.
    fn approach(&mut self, target: &Self, share: f32) {
        let step = |(gain, &target): (&mut f32, &f32)| *gain += (target - *gain) * share;
        step((&mut self.input, &target.input));
        self.diffusers.iter_mut().zip(&target.diffusers).for_each(step);
        self.bass.iter_mut().zip(&target.bass).for_each(step);
        self.treble.iter_mut().zip(&target.treble).for_each(step);
    }
}

/// What a room comes to, with the gains on their way there.
struct Tuning {
    room: Room,
    frames: [usize; LINES],
    gains: Gains,
    target: Gains,
    glide_frames_left: u32,
}

struct Allpass {
    line: Line<f32>,
    frames: usize,
    feedback: f32,
}

impl Allpass {
    #[inline(always)]
    fn next(&mut self, input: f32, kept: f32) -> f32 {
        let late = self.line.read(self.frames) * kept;
        let stored = flush(input + self.feedback * late);
        self.line.push(stored);
        late - self.feedback * stored
    }
}

pub struct Network {
    rate_hz: f32,
    diffusers: [Allpass; DIFFUSERS],
    lines: [Line<f32>; LINES],
    lengths: Tap<[usize; LINES]>,
    /// The gain and the states of the one-pole filters that part bass from treble.
    crossover: f32,
    crossovers: Lanes,
    tuning: Option<Tuning>,
}

impl Network {
    pub fn bytes(rate_hz: f32) -> usize {
        let frames = line_frames(1.0, rate_hz).into_iter().chain(diffuser_frames(rate_hz));
        frames.sum::<usize>() * size_of::<f32>()
    }

    pub fn new(rate_hz: f32) -> Self {
        let allpass = |n: usize| {
            let frames = diffuser_frames(rate_hz)[n];
            // With one sign they would all linger on the bass.
            let feedback = if n % 4 < 2 { DIFFUSION } else { -DIFFUSION };
            Allpass { line: Line::new(frames), frames, feedback }
        };
        let warped = (PI * (TREBLE_HZ / rate_hz).min(0.4)).tan();
        Self {
            rate_hz,
            diffusers: from_fn(allpass),
            lines: line_frames(1.0, rate_hz).map(Line::new),
            lengths: Tap::new(rate_hz),
            crossover: warped / (1.0 + warped),
            crossovers: [0.0; LINES],
            tuning: None,
        }
    }

    pub fn clear(&mut self) {
        self.lines.iter_mut().for_each(Line::clear);
        self.diffusers.iter_mut().for_each(|allpass| allpass.line.clear());
        self.crossovers = [0.0; LINES];
    }

    /// Replaces a block of sound with its reverberation.
    pub fn reverberate(&mut self, sound: &mut [Stereo; BLOCK], room: Room) {
        let mut tuning = self.tune(room);
        for frame in sound {
            if tuning.glide_frames_left > 0 {
                tuning.gains.approach(&tuning.target, 1.0 / tuning.glide_frames_left as f32);
                tuning.glide_frames_left -= 1;
            }
            let gains = &tuning.gains;
            let mut diffused = frame.map(|sample| sample * gains.input);
            for (n, allpass) in self.diffusers.iter_mut().enumerate() {
                diffused[n % 2] = allpass.next(diffused[n % 2], gains.diffusers[n]);
            }
            let mut lanes = self.read(tuning.frames);
            for (n, (sound, state)) in lanes.iter_mut().zip(&mut self.crossovers).enumerate() {
                let change = (*sound - *state) * self.crossover;
                let bass = *state + change;
                *state = flush(bass + change);
                *sound = bass * gains.bass[n] + (*sound - bass) * gains.treble[n];
            }
            // The diffused sound stands for early reflections until the lines answer.
            *frame = diffused;
            (0..LINES).for_each(|n| frame[n % 2] += SIGNS[LINES - 1 - n] * lanes[n]);
            hadamard(&mut lanes);
            for (n, line) in self.lines.iter_mut().enumerate() {
                line.push(flush(lanes[n] + SPREAD * SIGNS[n] * diffused[n % 2]));
            }
        }
        self.tuning = Some(tuning);
    }

    fn tune(&mut self, room: Room) -> Tuning {
        match self.tuning.take() {
            Some(tuning) if tuning.room == room => tuning,
            old => {
                let target = Gains::new(room, self.rate_hz);
                Tuning {
                    room,
                    frames: line_frames(room.size, self.rate_hz),
                    gains: old.map_or(target, |old| old.gains),
                    target,
                    glide_frames_left: (GLIDE_SECONDS * self.rate_hz) as u32,
                }
            }
        }
    }

    #[inline(always)]
    fn read(&mut self, frames: [usize; LINES]) -> Lanes {
        let (frames, leaving) = self.lengths.advance(frames);
        let new = from_fn(|n| self.lines[n].read(frames[n]));
        match leaving {
            Some((old, share)) => from_fn(|n| blend(new[n], self.lines[n].read(old[n]), share)),
            None => new,
        }
    }
}

/// An orthogonal mix of every lane into every other.
#[inline(always)]
fn hadamard(lanes: &mut Lanes) {
    for _ in 0..LINES.ilog2() {
        let before = *lanes;
        for n in 0..LINES / 2 {
            lanes[n] = before[2 * n] + before[2 * n + 1];
            lanes[n + LINES / 2] = before[2 * n] - before[2 * n + 1];
        }
    }
    lanes.iter_mut().for_each(|lane| *lane /= (LINES as f32).sqrt());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn response(room: Room, rate_hz: f32, seconds: f32) -> Vec<Stereo> {
        let mut network = Network::new(rate_hz);
        let mut blocks = vec![[[0.0; 2]; BLOCK]; (seconds * rate_hz) as usize / BLOCK];
        blocks[0][0] = [1.0; 2];
        blocks.iter_mut().for_each(|block| network.reverberate(block, room));
        blocks.concat()
    }

    /// The power in each frame of what lies below about 1 kHz.
    fn low_power(response: &[Stereo], rate_hz: f32) -> Vec<f64> {
        let (mut states, step) = ([[0.0; 4]; 2], 1.0 - (-2.0 * PI * 1000.0 / rate_hz).exp());
        let mut lowpass = |side: usize, sample: f32| {
            states[side].iter_mut().fold(sample, |input, state: &mut f32| {
                *state += (input - *state) * step;
                *state
            })
        };
        response
            .iter()
            .map(|it| f64::from(lowpass(0, it[0]).hypot(lowpass(1, it[1]))).powi(2))
            .collect()
    }

    /// Twice the time from -5 to -35 dB of the power yet to come, in frames.
    fn t60_frames(power: &[f64]) -> f32 {
        let total: f64 = power.iter().sum();
        let reach = |db: f64| {
            let mut left = total;
            let is_past = |frame: &f64| {
                left -= frame;
                left < total * 10f64.powf(db / 10.0)
            };
            power.iter().position(is_past).unwrap()
        };
        2.0 * (reach(-35.0) - reach(-5.0)) as f32
    }

    #[test]
    fn t60_is_true_within_a_tenth() {
        for rate_hz in [44_100.0, 48_000.0, 96_000.0] {
            for t60 in [0.2, 0.5, 2.0, 8.0] {
                for (size, damping) in [(0.0, 0.0), (0.0, 1.0), (0.5, 0.4), (1.0, 0.0), (1.0, 1.0)]
                {
                    let response = response(Room { t60, damping, size }, rate_hz, t60 + 0.2);
                    let ratio = t60_frames(&low_power(&response, rate_hz)) / rate_hz / t60;
                    assert!(
                        (ratio - 1.0).abs() < 0.1,
                        "{t60} s, size {size}, damping {damping}: {ratio}"
                    );
                }
            }
        }
    }

    #[test]
    fn it_keeps_the_power_and_its_sides_are_unalike() {
        for t60 in [0.3, 2.0, 10.0] {
            let response = response(Room { t60, damping: 0.0, size: 0.5 }, 48_000.0, t60);
            let product = |a: usize, b: usize| response.iter().map(|it| it[a] * it[b]).sum::<f32>();
            let (left, right, shared) = (product(0, 0), product(1, 1), product(0, 1));
            assert!((left - 1.0).abs() < 0.15 && (right - 1.0).abs() < 0.15, "{left} {right}");
            assert!(shared.abs() < 0.15, "{shared}");
        }
    }
}

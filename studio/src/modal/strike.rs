//! Finds the strike in a recording.

use std::path::{Path, PathBuf};

use bunraku_formats::{Problem, audio};

use super::RATE_HZ;
use crate::signal;

const MAX_SECONDS: f64 = 5.4;
/// Levels are followed in frames of 10 ms, and compared over five of them.
const FRAME: usize = 480;
const SPAN: usize = 5;
/// A strike is this many times as powerful as what comes before it, and falls by as much.
const LEAP: f32 = 8.0;

pub struct Strike {
    pub path: PathBuf,
    pub onset_seconds: f64,
    /// From the onset to the next strike or the end.
    pub samples: Vec<f32>,
}

impl Strike {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let samples = audio::read_loudest(path, RATE_HZ as u32)?;
        let span = find(&samples).map_err(|cause| no_strike(path, cause))?;
        Ok(Self {
            path: path.into(),
            onset_seconds: span.start as f64 / RATE_HZ,
            samples: samples[span].into(),
        })
    }
}

pub fn no_strike(path: &Path, cause: &str) -> Problem {
    Problem::in_file(path, format!("there is no strike in it: {cause}"))
}

/// The loudest strike.
fn find(samples: &[f32]) -> Result<std::ops::Range<usize>, &'static str> {
    let powers = Vec::from_iter(
        samples.chunks_exact(FRAME).map(|it| it.iter().map(|x| x * x).sum::<f32>() / FRAME as f32),
    );
    let loudest = (0..powers.len())
        .max_by(|&a, &b| powers[a].total_cmp(&powers[b]))
        .filter(|_| powers.len() > SPAN);
    let loudest = loudest.ok_or("it is shorter than 60 ms")?;
    if powers[loudest] < 1e-11 {
        return Err("it is silent");
    }
    let most = |frames: &[f32]| frames.iter().copied().fold(0.0, f32::max);
    let before =
        |frame: usize| most(&powers[frame.saturating_sub(SPAN + 1)..frame.saturating_sub(1)]);
    let leaps = |frame: &usize| powers[*frame] > LEAP * before(*frame);
    // Beating modes can swell for a while after the blow.
    let first = (loudest.saturating_sub(4 * SPAN)..=loudest)
        .filter(leaps)
        .find(|&it| powers[it] > powers[loudest] / 30.0);
    let first = first.ok_or("its loudest sound has no sudden start")?;

    let attack = first.saturating_sub(1) * FRAME..(first + 2).min(powers.len()) * FRAME;
    let peak = signal::peak(&samples[attack.clone()]);
    let threshold = (0.1 * peak).max(4.0 * before(first).sqrt()).min(0.5 * peak);
    let onset = attack.start
        + samples[attack]
            .iter()
            .position(|it| it.abs() >= threshold)
            .unwrap_or(0)
            .saturating_sub(2);

    let last = powers.len().min(first + (MAX_SECONDS * RATE_HZ) as usize / FRAME);
    let is_another = |frame: &usize| leaps(frame) && powers[*frame] > 1e-3 * powers[loudest];
    let end = (loudest + SPAN..last).find(is_another).map_or(last, |it| it - 1);
    // A long bell falls little in a short recording, but it falls all the way through.
    let fall = |from: usize, to: usize| most(&powers[from..to]);
    let third = (end - first).div_ceil(3);
    let [early, middle, late] = [0, 1, 2].map(|part| {
        fall((first + part * third).min(end - 1), (first + (part + 1) * third).min(end))
    });
    if early < 1.5 * middle || early < 2.0 * late {
        return Err("the sound does not die away");
    }
    if end * FRAME < onset + FRAME {
        return Err("it ends as soon as it starts");
    }
    Ok(onset..end * FRAME)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_click_in_the_last_sample_leaves_nothing_to_fit() {
        let samples = [&[0.0; 8 * FRAME][..], &[0.09; FRAME], &[0.0; FRAME - 1], &[1.0]].concat();
        assert_eq!(find(&samples), Err("it ends as soon as it starts"));
    }
}

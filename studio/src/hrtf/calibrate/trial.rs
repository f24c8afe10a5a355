//! A pair made audible: one sound on one route, through two HRTFs, at one loudness.

use std::collections::BTreeSet;
use std::sync::Arc;

use bunraku_node::{BLOCK, Block};
use bunraku_nodes::space::{Hrtf, Spatialiser};
use ebur128::{EbuR128, Mode};

use super::sounds::Sound;
use crate::console::{Failure, Outcome};
use crate::hrtf::model::Blend;
use crate::hrtf::route::Route;
use crate::hrtf::search::Pair;
use crate::hrtf::spectra::{nearest, synthesise};
use crate::player::Clip;

/// People prefer the louder of two sounds, whatever they are asked.
const LOUDNESS_LUFS: f64 = -28.0;
/// Under the knee of the engine's limiter.
const MOST_PEAK: f32 = 0.7;
/// The directions that are generated round each stop of a route.
const NEIGHBOURS: usize = 10;

pub struct Trial {
    pub pair: Pair,
    pub sound: &'static str,
    /// A and B.
    pub clips: [Clip; 2],
}

impl Trial {
    pub fn new(blend: &dyn Blend, pair: Pair, sound: &Sound, rate_hz: u32) -> Outcome<Self> {
        let all = blend.directions();
        let near: BTreeSet<_> =
            pair.route.stops().flat_map(|it| nearest(all, &it, NEIGHBOURS)).collect();
        let near = Vec::from_iter(near);
        let directions = Vec::from_iter(near.iter().map(|&it| all[it]));
        let dry = sound.render(rate_hz as f32);
        let version = |weights: &[f64]| {
            let sofa = synthesise(&blend.cues(weights, &near)?, &directions);
            let frames =
                travel(&dry, Hrtf::new(&sofa, rate_hz.into(), Hrtf::MAX_TAPS), &pair.route);
            let gain = 10f64.powf((LOUDNESS_LUFS - loudness_lufs(&frames, rate_hz)?) / 20.0) as f32;
            Outcome::Ok((frames, gain))
        };
        let versions = [version(&pair.weights[0])?, version(&pair.weights[1])?];
        let peaks = versions
            .iter()
            .flat_map(|(frames, gain)| frames.as_flattened().iter().map(move |it| it.abs() * gain));
        let room = MOST_PEAK / peaks.fold(MOST_PEAK, f32::max);
        let clips = versions
            .map(|(frames, gain)| frames.iter().map(|it| it.map(|it| it * gain * room)).collect());
        Ok(Self { pair, sound: sound.name, clips })
    }
}

/// Through the same spatialiser that `Binaural` uses.
fn travel(dry: &[f32], hrtf: Hrtf, route: &Route) -> Vec<[f32; 2]> {
    let (mut spatialiser, mut out) = (Spatialiser::new(Arc::new(hrtf)), [Block::SILENT; 2]);
    let mut frames = Vec::with_capacity(dry.len());
    for block in dry.as_chunks().0 {
        let share = (frames.len() + BLOCK) as f64 / dry.len() as f64;
        spatialiser.render(&Block(*block), route.at(share).into(), &mut out);
        frames.extend((0..BLOCK).map(|at| [out[0][at], out[1][at]]));
    }
    frames
}

/// By ITU-R BS.1770.
fn loudness_lufs(frames: &[[f32; 2]], rate_hz: u32) -> Outcome<f64> {
    let measure = || {
        let mut meter = EbuR128::new(2, rate_hz, Mode::I)?;
        meter.add_frames_f32(frames.as_flattened())?;
        meter.loudness_global()
    };
    measure()
        .ok()
        .filter(|it| it.is_finite())
        .ok_or_else(|| Failure::new("the generator makes no sound"))
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::super::sounds::SOUNDS;
    use super::*;
    use crate::hrtf::model::Generator;

    fn by_ffmpeg_lufs(clip: &Clip) -> f64 {
        let file = tempfile::NamedTempFile::new().unwrap();
        let bytes = Vec::from_iter(clip.as_flattened().iter().flat_map(|it| it.to_le_bytes()));
        std::fs::write(&file, bytes).unwrap();
        let mut command = Command::new("ffmpeg");
        command.args("-nostdin -f f32le -ar 48000 -ac 2 -i".split(' ')).arg(file.path());
        let output =
            command.args("-af ebur128 -f null -".split(' ')).output().expect("needs ffmpeg");
        let text = String::from_utf8_lossy(&output.stderr);
        text.rsplit_once(" I: ").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    }

    #[test]
    fn two_unlike_listeners_travel_the_route_at_one_loudness() {
        let generator = Generator::read(None).unwrap();
        let alone =
            |subject| Vec::from_iter((0..generator.subjects()).map(|it| f64::from(it == subject)));
        let route = Route { ends: [[70.0, 0.0], [-60.0, 20.0]] };
        for (number, sound) in SOUNDS.iter().enumerate() {
            let pair = Pair { route, weights: [alone(number), alone(44 - number)] };
            let Trial { clips, .. } = Trial::new(&generator, pair, sound, 48_000).unwrap();
            let [a, b] = clips.each_ref().map(by_ffmpeg_lufs);
            assert!(
                clips[0] != clips[1] && (a - b).abs() < 0.15 && (a - LOUDNESS_LUFS).abs() < 1.0,
                "{a} {b}"
            );
            let leftness = |part: &[[f32; 2]]| {
                let [left, right] =
                    [0, 1].map(|ear| part.iter().map(|it| it[ear].powi(2)).sum::<f32>());
                left / right
            };
            for clip in &clips {
                assert!(leftness(&clip[..24_000]) > 2.0 && leftness(&clip[120_000..]) < 0.5);
            }
        }
    }
}

//! A glTF animation's channels.

use nalgebra::Vector4;
use serde_json::Value;

use super::nodes::{Skeleton, turned};
use crate::gltf::{Document, index, list, rotation};
use crate::motion::pose::slerp;
use crate::motion::rig::{Animation, Transform};
use crate::problem::{quoted, suggestion};

#[derive(Clone, Copy, PartialEq)]
enum Interpolation {
    Step,
    Linear,
    /// Each key has a tangent before and after its value.
    Cubic,
}

struct Track {
    times: Vec<f32>,
    values: Vec<f32>,
    /// 3 for a translation, 4 for a rotation.
    width: usize,
    interpolation: Interpolation,
}

impl Track {
    fn read(document: &Document, sampler: &Value, width: usize) -> Result<Self, String> {
        let (times, values) = (
            document.key_numbers(&sampler["input"], 1)?,
            document.key_numbers(&sampler["output"], width)?,
        );
        let (interpolation, per_key) = match sampler["interpolation"].as_str() {
            Some("STEP") => (Interpolation::Step, width),
            Some("CUBICSPLINE") => (Interpolation::Cubic, 3 * width),
            _ => (Interpolation::Linear, width),
        };
        if values.len() != times.len() * per_key {
            let (keys, values) = (times.len(), values.len() / per_key);
            return Err(format!(
                "accessor {}: it has {values} values for {keys} times",
                sampler["output"]
            ));
        }
        match times.is_sorted() {
            true => Ok(Self { times, values, width, interpolation }),
            false => Err(format!("accessor {}: its times go backwards", sampler["input"])),
        }
    }

    fn at(&self, seconds: f32) -> Vector4<f32> {
        let element = |at: usize| {
            Vector4::from_fn(
                |it, _| if it < self.width { self.values[at * self.width + it] } else { 0.0 },
            )
        };
        let is_cubic = self.interpolation == Interpolation::Cubic;
        let value = |key: usize| element(if is_cubic { 3 * key + 1 } else { key });
        let next = self.times.partition_point(|&it| it <= seconds);
        if next == 0 || next == self.times.len() || self.interpolation == Interpolation::Step {
            return value(next.saturating_sub(1));
        }
        let span = self.times[next] - self.times[next - 1];
        let (from, to, t) = (value(next - 1), value(next), (seconds - self.times[next - 1]) / span);
        if is_cubic {
            let tangents = element(3 * next - 1) * (1.0 - t) - element(3 * next) * t;
            from.lerp(&to, t * t * (3.0 - 2.0 * t)) + tangents * span * t * (1.0 - t)
        } else if self.width == 4 {
            slerp(&rotation(from.into()), &rotation(to.into()), t).coords
        } else {
            from.lerp(&to, t)
        }
    }
}

fn choose<'a>(json: &'a Value, name: Option<&str>) -> Result<&'a Value, String> {
    let animations = list(&json["animations"]);
    let name_of = |it: &'a Value| it["name"].as_str().unwrap_or_default();
    let Some(name) = name else {
        let end = |sampler: &Value| json["accessors"][index(&sampler["input"])?]["max"][0].as_f64();
        let length = |it: &Value| list(&it["samplers"]).iter().filter_map(end).fold(0.0, f64::max);
        let longest = animations.iter().rev().max_by_key(|it| length(it).to_bits());
        return longest.ok_or_else(|| "has no animation in it".into());
    };
    animations.iter().find(|it| name_of(it).eq_ignore_ascii_case(name)).ok_or_else(|| {
        format!(
            "has no animation {}{}",
            quoted(name),
            suggestion(name, animations.iter().map(name_of))
        )
    })
}

pub(super) fn read(
    document: &Document,
    skeleton: Skeleton,
    name: Option<&str>,
) -> Result<Animation, String> {
    let Skeleton { rig, joints, is_turned } = skeleton;
    let animation = choose(&document.json, name)?;
    let mut tracks: Vec<[Option<Track>; 2]> = joints.iter().map(|_| [None, None]).collect();
    for (at, channel) in list(&animation["channels"]).iter().enumerate() {
        let target = &channel["target"];
        let part = ["translation", "rotation"].iter().position(|it| target["path"] == *it);
        let (Some(part), Some(node)) = (part, index(&target["node"])) else { continue };
        let joint = joints
            .get(node)
            .ok_or_else(|| format!("channel {at} moves node {node}, which is missing"))?;
        let sampler = &animation["samplers"][index(&channel["sampler"]).unwrap_or(usize::MAX)];
        tracks[*joint][part] = Some(Track::read(document, sampler, 3 + part)?);
    }
    let all = || tracks.iter().flatten().flatten();
    let start =
        all().map(|it| it.times[0]).reduce(f32::min).ok_or("its animation moves no bone")?;
    let end = all().map(|it| it.times[it.times.len() - 1]).fold(start, f32::max);
    let second_keys = all().filter_map(|it| it.times.iter().find(|&&it| it > start + 1e-4));
    let step = second_keys.map(|it| it - start).reduce(f32::min).unwrap_or(1.0 / 30.0);
    let animated = (0..tracks.len()).filter(|&it| tracks[it].iter().any(Option::is_some)).collect();

    let as_filed = move |local| if is_turned { turned(local) } else { local };
    let rest: Vec<_> = rig.rest().into_iter().map(as_filed).collect();
    let sample = move |seconds: f64, wanted: &[usize], out: &mut [Transform]| {
        for &joint in wanted {
            let [shift, turn] =
                tracks[joint].each_ref().map(|it| Some(it.as_ref()?.at(start + seconds as f32)));
            out[joint] = as_filed(Transform {
                translation: shift.map_or(rest[joint].translation, |it| it.xyz()),
                rotation: turn.map_or(rest[joint].rotation, |it| rotation(it.into())),
                scale: rest[joint].scale,
            });
        }
    };
    Ok(Animation {
        rig,
        seconds: f64::from(end - start),
        step_seconds: step.into(),
        animated,
        strays: Vec::new(),
        has_nominal_rest: false,
        sample: Box::new(sample),
    })
}

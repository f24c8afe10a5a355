//! Reads BVH with any channels in any order on each joint.

use std::borrow::Cow;
use std::path::Path;

use nalgebra::Unit;

use crate::motion::rig::{Animation, Joint, MAX_DEPTH, Rig, Transform};
use crate::motion::{Quat, Vec3, check_length};
use crate::problem::quoted;
use crate::{Problem, Source, text};

const MAX_JOINTS: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
enum Channel {
    Position(usize),
    Rotation(usize),
    Scale,
}

/// The text that is left where the fault lies, and its cause.
type Fault<'a> = (&'a str, String);

pub(in crate::motion) fn read(
    path: &Path,
    bytes: &[u8],
    true_fps: Option<f64>,
) -> Result<Animation, Problem> {
    // Clips are large and nearly always ASCII, which needs no copy.
    let text = match str::from_utf8(bytes) {
        Ok(text) if bytes.is_ascii() && !bytes.contains(&0) => {
            Cow::from(text.trim_end_matches('\x1a'))
        }
        _ => text::decode(bytes).map_err(|cause| Problem::in_file(path, cause))?.into(),
    };
    let mut parser = Parser { rest: &text, joints: Vec::new(), channels: Vec::new(), width: 0 };
    parser.file(true_fps).map_err(|(at, cause)| {
        let before = &text[..at.as_ptr().addr() - text.as_ptr().addr()];
        let before = before.replace("\r\n", "\n").replace('\r', "\n");
        Source::new(path.display().to_string(), &before).problem(before.len(), cause)
    })
}

struct Parser<'a> {
    rest: &'a str,
    joints: Vec<Joint>,
    /// Each joint's, with their columns.
    channels: Vec<Vec<(Channel, usize)>>,
    width: usize,
}

fn number(word: &str) -> Option<f32> {
    // Some exporters write their locale's decimal comma.
    let value = word.parse().or_else(|_| word.replace(',', ".").parse());
    value.ok().filter(|it: &f32| it.abs() < 1e9)
}

fn unexpected<'a>(word: &'a str, wanted: &str) -> Fault<'a> {
    match word {
        "" => (word, format!("the file ends where {wanted} should be")),
        _ => (word, format!("expected {wanted}, not {}", quoted(word))),
    }
}

impl<'a> Parser<'a> {
    /// Empty at the end of the file.
    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == ':');
        let end = rest.find(|c: char| c.is_whitespace() || "{}:".contains(c)).unwrap_or(rest.len());
        let word;
        (word, self.rest) = rest.split_at(end.max(1).min(rest.len()));
        word
    }

    fn expect(&mut self, keyword: &str) -> Result<(), Fault<'a>> {
        let word = self.word();
        if word.eq_ignore_ascii_case(keyword) { Ok(()) } else { Err(unexpected(word, keyword)) }
    }

    fn number(&mut self, what: &str, fits: impl Fn(f32) -> bool) -> Result<f32, Fault<'a>> {
        let word = self.word();
        number(word).filter(|it| fits(*it)).ok_or_else(|| unexpected(word, what))
    }

    fn file(&mut self, true_fps: Option<f64>) -> Result<Animation, Fault<'a>> {
        self.expect("HIERARCHY")?;
        self.expect("ROOT")?;
        loop {
            self.joint(None, 0)?;
            match self.word() {
                word if word.eq_ignore_ascii_case("ROOT") => {}
                word if word.eq_ignore_ascii_case("MOTION") => break,
                word => return Err(unexpected(word, "MOTION")),
            }
        }
        self.expect("Frames")?;
        let declared = self.rest.trim_start_matches([':', ' ', '\t']);
        let frames =
            self.number("a number of frames from 1", |it| it >= 1.0 && it.fract() == 0.0)?;
        self.expect("Frame")?;
        self.expect("Time")?;
        let step =
            self.number("a frame time from 0.0005 to 10 s", |it| (5e-4..=10.0).contains(&it))?;
        // 0.0083333 stands for 120 a second, and the difference would add up over a song.
        let fps = f64::from(step).recip();
        let fps = if (fps.round() / fps - 1.0).abs() < 5e-4 { fps.round() } else { fps };
        // Before the frames, which would take seconds to read.
        check_length(f64::from(frames - 1.0) / true_fps.unwrap_or(fps))
            .map_err(|it| (declared, it))?;
        let values = self.frames(frames as usize)?;
        Ok(self.animation(values, frames as usize, fps))
    }

    /// Starts after the keyword.
    fn joint(&mut self, parent: Option<usize>, depth: usize) -> Result<(), Fault<'a>> {
        if depth > MAX_DEPTH || self.joints.len() == MAX_JOINTS {
            let cause =
                format!("a skeleton can have at most {MAX_JOINTS} joints, {MAX_DEPTH} deep");
            return Err((self.rest, cause));
        }
        // A name may have spaces in it.
        let name;
        (name, self.rest) = self.rest.split_at(self.rest.find(['{', '\r', '\n']).unwrap_or(0));
        self.expect("{")?;
        let index = self.joints.len();
        self.joints.push(Joint {
            name: name.trim().into(),
            parent,
            rest: Transform::at(Vec3::zeros()),
        });
        self.channels.push(Vec::new());
        loop {
            let word = self.word();
            match word.get(..word.len().min(9)).unwrap_or_default().to_uppercase().as_str() {
                "OFFSET" => {
                    for axis in 0..3 {
                        self.joints[index].rest.translation[axis] =
                            self.number("a number", |_| true)?;
                    }
                }
                "CHANNELS" if self.channels[index].is_empty() => self.channel_list(index)?,
                "JOINT" => self.joint(Some(index), depth + 1)?,
                "END" => {
                    let tip = self.joints.len();
                    self.joint(Some(index), depth + 1)?;
                    self.joints[tip].name.clear();
                }
                "}" => return Ok(()),
                _ => return Err(unexpected(word, "OFFSET, CHANNELS, JOINT, End Site or }")),
            }
        }
    }

    fn channel_list(&mut self, joint: usize) -> Result<(), Fault<'a>> {
        let is_count = |it: f32| (0.0..=9.0).contains(&it) && it.fract() == 0.0;
        for _ in 0..self.number("a number of channels up to 9", is_count)? as usize {
            let word = self.word();
            let lower = word.to_lowercase();
            let axis = ['x', 'y', 'z'].iter().position(|it| lower.starts_with(*it));
            let channel = match axis.map(|axis| (axis, &lower[1..])) {
                Some((axis, "position")) => Channel::Position(axis),
                Some((axis, "rotation")) => Channel::Rotation(axis),
                Some((_, "scale")) => Channel::Scale,
                _ => return Err(unexpected(word, "a channel such as Xrotation")),
            };
            self.channels[joint].push((channel, self.width));
            self.width += 1;
        }
        Ok(())
    }

    fn frames(&mut self, frames: usize) -> Result<Vec<f32>, Fault<'a>> {
        let width = self.width;
        let mut values = Vec::with_capacity(frames.saturating_mul(width).min(self.rest.len() / 2));
        let ending = if self.rest.contains('\n') { '\n' } else { '\r' };
        let mut lines = self.rest.split(ending).filter(|line| !line.trim_start().is_empty());
        for frame in 1..=frames {
            let Some(line) = lines.next() else {
                let cause = format!("the file ends after {} of its {frames} frames", frame - 1);
                return Err((&self.rest[self.rest.trim_end().len()..], cause));
            };
            let mut words = line.split_ascii_whitespace();
            for word in words.by_ref().take(width) {
                values.push(number(word).ok_or_else(|| unexpected(word, "a number"))?);
            }
            let found = values.len() - (frame - 1) * width + words.count();
            if found != width {
                let cause =
                    format!("frame {frame} has {found} numbers, but there are {width} channels");
                return Err((line, cause));
            }
        }
        match lines.next() {
            Some(line) => {
                Err((line, format!("there are more than the {frames} frames that it declares")))
            }
            None => Ok(values),
        }
    }

    fn animation(&mut self, values: Vec<f32>, frames: usize, fps: f64) -> Animation {
        let (mut joints, channels) =
            (std::mem::take(&mut self.joints), std::mem::take(&mut self.channels));
        // Position channels either replace a joint's offset or add to it. Those that add start near 0.
        let mut origins = Vec::new();
        for (joint, channels) in joints.iter_mut().zip(&channels) {
            let (offset, first) =
                (joint.rest.translation, local(Vec3::zeros(), channels, &values).translation);
            let adds = first.norm() < 0.5 * offset.norm();
            let is_moved = |axis| channels.iter().any(|it| it.0 == Channel::Position(axis));
            let origin =
                Vec3::from_fn(|axis, _| if adds || !is_moved(axis) { offset[axis] } else { 0.0 });
            joint.rest.translation = origin + first;
            origins.push(origin);
        }
        let animated = (0..joints.len()).filter(|&it| !channels[it].is_empty()).collect();
        let width = self.width;
        let sample = move |seconds: f64, wanted: &[usize], out: &mut [Transform]| {
            let at = (seconds * fps + 1e-4).min((frames - 1) as f64);
            let (frame, share) = (at as usize, at.fract() as f32);
            for &joint in wanted {
                let of = |frame: usize| {
                    local(origins[joint], &channels[joint], &values[frame * width..])
                };
                out[joint] =
                    if share < 1e-3 { of(frame) } else { of(frame).towards(&of(frame + 1), share) };
            }
        };
        Animation {
            rig: Rig { joints, bones: None },
            seconds: (frames - 1) as f64 / fps,
            step_seconds: fps.recip(),
            animated,
            strays: Vec::new(),
            has_nominal_rest: true,
            sample: Box::new(sample),
        }
    }
}

fn local(origin: Vec3, channels: &[(Channel, usize)], frame: &[f32]) -> Transform {
    let mut local = Transform::at(origin);
    for &(channel, column) in channels {
        match channel {
            Channel::Position(axis) => local.translation[axis] += frame[column],
            Channel::Rotation(axis) => {
                let axis = Unit::new_unchecked(Vec3::ith(axis, 1.0));
                local.rotation *= Quat::from_axis_angle(&axis, frame[column].to_radians());
            }
            Channel::Scale => {}
        }
    }
    local
}

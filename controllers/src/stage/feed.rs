//! The messages that the page is sent, as JSON. `stage/src/messages.ts` is their other half.

use std::any::Any;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Instant;

use bunraku_engine::session::{Remote, Show};
use bunraku_formats::face::{Face, SHAPES};
use bunraku_formats::motion::humanoid::{BONES, HIPS, LOWER_ARM, SIDES, SKELETON, UPPER_ARM};
use bunraku_formats::motion::{Character, Pose, Quat, Vec3};
use bunraku_node::{FigureView, Latest, Signal, TextView};
use serde_json::{Value, json};

const VERSION: u32 = 1;
/// A longer line is shown a part at a time.
const MAX_SUBTITLE_CELLS: usize = 32;

/// Who is on the stage: what the numbers of a frame stand for, and the avatar if there is one.
pub(super) fn cast(character: Option<&Character>) -> Value {
    let bones = SKELETON.iter().map(|bone| {
        json!({ "name": bone.name, "parent": bone.parent, "offset": numbers(bone.offset.as_slice()) })
    });
    let avatar = character.map(|it| {
        let mut id = DefaultHasher::new();
        (&it.bytes, &it.parts).hash(&mut id);
        json!({
            "id": format!("{:x}", id.finish()),
            "parts": Vec::from_iter(it.parts.iter().map(|part| &part.0)),
            "nodes": it.nodes[..],
            "turn": numbers(it.turn.coords.as_slice()),
            "scale": it.scale,
        })
    });
    json!({ "type": "cast", "version": VERSION, "bones": Vec::from_iter(bones), "shapes": SHAPES[..], "avatar": avatar })
}

pub(super) struct Feed {
    remote: Remote,
    views: Views,
}

/// What a show's last dancer and face, and its first lyrics, show of themselves.
struct Views {
    show: Arc<Show>,
    figure: Option<Arc<FigureView<Pose>>>,
    face: Option<Arc<Latest<Face>>>,
    text: Option<Arc<TextView>>,
}

impl Views {
    fn of(show: Arc<Show>) -> Self {
        fn last<T: Any + Send + Sync>(show: &Show, signal: Signal) -> Option<Arc<T>> {
            let nodes = show.patch.last_with(signal);
            show.published().find(|(node, _)| nodes.contains(node)).map(|it| it.1)
        }
        let text = show.published().next().map(|it| it.1);
        Self { figure: last(&show, Signal::Pose), face: last(&show, Signal::Face), text, show }
    }
}

impl Feed {
    pub fn new(remote: Remote) -> Self {
        Self { views: Views::of(remote.show()), remote }
    }

    pub fn frame(&mut self, character: Option<&Character>) -> Value {
        let (show, meters) = (self.remote.show(), self.remote.meters());
        let is_ready = |it: &Views| it.figure.as_ref().is_none_or(|it| it.figure.get().is_some());
        if !Arc::ptr_eq(&show, &self.views.show) {
            // A dancer that has yet to take a step would show as a flash of the idle pose.
            let views = Views::of(show);
            if is_ready(&views) {
                self.views = views;
            }
        }
        let Views { show, figure, face, text } = &self.views;
        let seconds = |frame: u64| frame as f64 / f64::from(meters.rate_hz());
        let (time, beat) = (seconds(meters.frame()), meters.beat());
        let pose = figure.as_ref().and_then(|it| it.figure.get()).map_or_else(idle, |it| it.pose);
        let face = face.as_ref().and_then(|it| it.get());
        let pose = face.map_or(pose, |face| face.worn_by(pose));
        json!({
            "type": "frame",
            "time": time,
            "heard": seconds(meters.frame_heard_at(Instant::now())),
            "beat": beat,
            "beatsPerBar": show.patch.beats_per_bar,
            "tempo": meters.tempo_bpm(),
            "playing": meters.is_playing(),
            "pose": posture(pose.hips, &pose.rotations),
            "avatarPose": character.map(|it| retargeted(it, &pose)),
            "face": expression(&face.unwrap_or_default()),
            "lyrics": text.as_deref().and_then(subtitle),
        })
    }
}

/// For a show with no dancer: standing, with the arms down.
fn idle() -> Pose {
    let mut pose = Pose::default();
    for (side, sign) in SIDES.into_iter().enumerate() {
        pose.rotations[UPPER_ARM[side]] = Quat::from_euler_angles(0.0, 0.0, -1.25 * sign);
        pose.rotations[LOWER_ARM[side]] = Quat::from_euler_angles(0.0, -0.25 * sign, 0.0);
    }
    pose
}

/// Four decimals are a tenth of a millimetre, and half the bytes.
fn numbers(exact: &[f32]) -> Vec<f64> {
    let rounded =
        |it: &f32| if it.is_finite() { (f64::from(*it) * 1e4).round() / 1e4 } else { 0.0 };
    exact.iter().map(rounded).collect()
}

fn posture(hips: Vec3, rotations: &[Quat; BONES]) -> Value {
    let rotations = Vec::from_iter(rotations.iter().flat_map(|it| numbers(it.coords.as_slice())));
    json!({ "hips": numbers(hips.as_slice()), "rotations": rotations })
}

fn retargeted(character: &Character, pose: &Pose) -> Value {
    let (mut hips, mut rotations) = (Vec3::zeros(), [Quat::identity(); BONES]);
    for (bone, local) in character.pose(pose) {
        rotations[bone] = local.rotation;
        if bone == HIPS {
            hips = local.translation;
        }
    }
    posture(hips, &rotations)
}

fn expression(Face { weights, vowels, emotions, .. }: &Face) -> Value {
    json!({ "weights": numbers(weights), "vowels": numbers(vowels), "emotions": numbers(emotions) })
}

/// The line with the cursor in it, cut after the cursor.
fn subtitle(view: &TextView) -> Option<Value> {
    let mut cursor = view.marks().cursor?;
    let mut parts = view.lines.iter().flat_map(|line| line.chunks(MAX_SUBTITLE_CELLS));
    let line = parts.find(|line| match cursor.checked_sub(line.len()) {
        Some(rest) => {
            cursor = rest;
            false
        }
        None => true,
    })?;
    let text = |cells: std::ops::Range<usize>| {
        let gap = |at: usize| if at > 0 && line[at].starts_word { " " } else { "" };
        String::from_iter(cells.flat_map(|at| [gap(at), &line[at].text]))
    };
    Some(json!({ "sung": text(0..cursor + 1), "coming": text(cursor + 1..line.len()) }))
}

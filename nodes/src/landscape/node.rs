//! `Landscape`.

use std::sync::Arc;

use bunraku_formats::problem::quoted;
use bunraku_node::*;
use rtrb::{Consumer, Producer, RingBuffer};

use super::editor::{Change, LandmarkEditor, Request, Tape, TerrainUpdate};
use super::terrain::Terrain;
use super::{Landmarks, MAX_LANDMARKS, PLOT_SECONDS, Plan};
use crate::kept;

pub const KIND: Kind = Kind::new("Landscape", build)
    .help("A map of sounds: moving over it glides other nodes' parameters from landmark to landmark.

Press `c` in the terminal UI to roam it with the mouse or the arrows. Every change to the landmarks \
is saved at once. See [Friction and landscapes](friction.md#a-landscape).")
    .inputs(INPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

table!(INPUTS: Port {
    SOUND = Port::mono("sound", "What it sets, so that it can plot each landmark's sound."),
    NEXT = Port::action("next", 'o', "Chooses the next landmark, and goes there to hear it."),
    PREVIOUS = Port::action("previous", 'O', "The same for the one before."),
    ADD = Port::action("add", 'e', "Adds the sound as a landmark at the cursor."),
    KEEP = Port::action("keep", 'w', "Gives the sound to the chosen landmark."),
    MOVE = Port::action("move", 'v', "Moves the chosen landmark to the cursor."),
    DELETE = Port::action("delete", 'E', "Deletes the chosen landmark."),
    UNDO = Port::action("undo", 'u', "Undoes the last of those changes."),
    AUDITION = Port::events("audition", "Key 1 chooses the first landmark and goes there, and so on. A trigger goes back to the chosen one."),
});
table!(PARAMS: Param {
    X = Param::new("x", 0.5, 0.0, 1.0, "The cursor, from the left.").glide_ms(0.0),
    Y = Param::new("y", 0.5, 0.0, 1.0, "The cursor, from the bottom.").glide_ms(0.0),
    LANDMARK = Param::integer("landmark", 0, 0, MAX_LANDMARKS as i32, "The chosen landmark, from 1. Changing it goes there.").knob(0.0, 8.0),
    ACTIVE = Param::toggle("active", true, "Off, the cursor leaves the sound alone, so that you can carry a sound to a new place."),
});
table!(SETTINGS: Setting {
    _TO = Setting::targets("to", "The parameters that it sets. They are not driven, so you can still turn them."),
    LANDMARKS = Setting::file("landmarks", &["none", "friction"], "The file that keeps the landmarks; it is made when you add the first. `friction` has `Friction`'s presets.").up_to_bytes(kept::MAX_BYTES),
});

const CHANGES: [(usize, Change); 5] = [
    (ADD, Change::Add),
    (KEEP, Change::Keep),
    (MOVE, Change::Move),
    (DELETE, Change::Delete),
    (UNDO, Change::Undo),
];
const WAITING: usize = 8;
/// A change takes effect this long after it is asked for. So long as the worker needs less, that is
/// the same block on stage as in a render of the take.
const CHANGE_SECONDS: f32 = 0.04;
/// The sound that came before has this long to die away before a landmark is recorded for its plot.
const SETTLING_SECONDS: f32 = 0.3;

fn warn_of_idlers(build: &mut Build, plan: &Plan) {
    for (index, landmark) in plan.landmarks.list.iter().enumerate() {
        if !plan.targets.is_empty()
            && plan.targets.iter().all(|it| landmark.value_of(&it.0).is_none())
        {
            let cause = format!("{} sets none of the parameters in `to`", quoted(&landmark.name));
            build.warn(plan.landmarks.problem(index, cause));
        }
    }
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let (rate_hz, former) = (build.rate_hz(), build.previous::<Plan>());
    let tape_frames = (PLOT_SECONDS * rate_hz) as usize;
    build.claim(tape_frames * size_of::<f32>())?;
    let unsaved = build.unsaved_text();
    let landmarks = kept::load(
        build,
        (LANDMARKS, &unsaved),
        Landmarks::none,
        Landmarks::built_in,
        Landmarks::read,
    )?;
    let plan = Arc::new(Plan {
        path: build.path(LANDMARKS).map(Into::into),
        targets: build.targets().into_iter().map(|(name, param)| (name.into(), param)).collect(),
        landmarks: landmarks.clone(),
        history: former.as_ref().map(|it| it.history.clone()).unwrap_or_default(),
    });
    warn_of_idlers(build, &plan);
    let (terrain, view) =
        (Terrain::new(&landmarks, &plan.targets), Arc::new(MapView::new([X, Y], LANDMARK)));
    view.show(terrain.chart(&landmarks));

    let (asking, requests) = RingBuffer::new(WAITING);
    let ((surveyed, updates), (returning, spent)) =
        (RingBuffer::new(2 * WAITING), RingBuffer::new(2 * WAITING));
    let ((recorded, full_tapes), (erased, blank_tapes)) = (RingBuffer::new(1), RingBuffer::new(1));
    build.publish(plan.clone());
    build.publish(view.clone());
    let worker = LandmarkEditor {
        name: build.name().into(),
        plan,
        landmarks,
        view,
        rate_hz,
        requests,
        updates: surveyed,
        spent,
        full_tapes,
        blank_tapes: erased,
        plotting: None,
        unsaved,
    };
    build.add_worker(worker, None);
    Ok(Box::new(Landscape {
        update: TerrainUpdate { due: 0, terrain, choice: None }.into(),
        asking,
        updates,
        returning,
        seen: None,
        // The performer may have turned the sound since the cursor last moved.
        starts_quietly: former.is_some(),
        aim: None,
        change: None,
        tape: Some(Tape { landmark: 0, samples: Vec::with_capacity(tape_frames) }),
        recorded,
        blank_tapes,
        unplotted: None,
        rate_hz,
    }))
}

struct Landscape {
    update: Box<TerrainUpdate>,
    asking: Producer<Request>,
    updates: Consumer<Box<TerrainUpdate>>,
    returning: Producer<Box<TerrainUpdate>>,
    /// The cursor and `landmark` in the last block.
    seen: Option<([f32; 2], usize)>,
    starts_quietly: bool,
    /// A place that the targets have yet to be set for.
    aim: Option<[f32; 2]>,
    /// One that waits for the targets' values.
    change: Option<Request>,
    tape: Option<Tape>,
    recorded: Producer<Tape>,
    blank_tapes: Consumer<Tape>,
    /// A landmark that has no plot and is sounding, and for how many blocks it has been.
    unplotted: Option<(usize, usize)>,
    rate_hz: f32,
}

impl Landscape {
    /// Gives the landmark that the change chooses.
    fn take_survey(&mut self, frame: u64) -> Option<usize> {
        self.updates.peek().ok().filter(|it| it.due <= frame && !self.returning.is_full())?;
        let former = std::mem::replace(&mut self.update, self.updates.pop().ok()?);
        let _ = self.returning.push(former);
        self.unplotted = None;
        self.update.choice
    }

    fn record(&mut self, sound: &Block) {
        self.tape = self.tape.take().or_else(|| self.blank_tapes.pop().ok());
        let Some(tape) = &mut self.tape else { return };
        let settled = |it: &(_, usize)| (it.1 * BLOCK) as f32 > SETTLING_SECONDS * self.rate_hz;
        let Some((landmark, _)) = self.unplotted.filter(settled) else {
            return tape.samples.clear();
        };
        tape.landmark = landmark;
        if tape.samples.len() + BLOCK > tape.samples.capacity() {
            // There is one tape, so the ring has room.
            let _ = self.tape.take().map(|it| self.recorded.push(it));
            self.unplotted = None;
        } else if !tape.samples.is_empty() || sound.iter().any(|it| it.abs() > 1e-5) {
            tape.samples.extend_from_slice(&sound[..]);
        }
    }

    fn set_targets(&mut self, values: &mut [f32]) {
        // The sound that was heard when the key went down, and not that of a move in the same block.
        if let Some(mut request) = self.change.take() {
            request.values[..values.len()].copy_from_slice(values);
            let _ = self.asking.push(request);
        }
        let terrain = &self.update.terrain;
        self.aim.take().into_iter().for_each(|place| terrain.set(place, values));
        let landmark = terrain.unplotted(values);
        let blocks = self.unplotted.filter(|it| Some(it.0) == landmark).map_or(0, |it| it.1 + 1);
        self.unplotted = landmark.filter(|_| !values.is_empty()).map(|it| (it, blocks));
    }
}

impl Node for Landscape {
    fn process(&mut self, io: &mut Io) {
        let frame = io.clock().frame;
        let (mut cursor, mut chosen) = ([io.value(X), io.value(Y)], io.value(LANDMARK) as usize);
        let start = if self.starts_quietly { (cursor, chosen) } else { ([f32::NAN; 2], 0) };
        let (was_at, was_chosen) = self.seen.unwrap_or(start);
        let mut visit = self.take_survey(frame).or((chosen != was_chosen).then_some(chosen));

        let places = &self.update.terrain.places;
        let presses =
            |port| io.events(port).iter().filter(|it| it.kind.velocity() > 0.0 && !it.resumed);
        let count = places.len().max(1);
        for _ in presses(NEXT) {
            visit = Some(visit.unwrap_or(chosen).min(count) % count + 1);
        }
        for _ in presses(PREVIOUS) {
            visit = Some((visit.unwrap_or(chosen).clamp(1, count) + count - 2) % count + 1);
        }
        for event in presses(AUDITION) {
            visit = Some(if let EventKind::NoteOn { note, .. } = event.kind {
                note.key.into()
            } else {
                chosen
            });
        }
        let change = CHANGES.iter().find(|it| presses(it.0).next().is_some()).map(|it| it.1);

        let place = visit.and_then(|it| places.get(it.wrapping_sub(1)));
        if let Some(visited) = visit {
            chosen = if place.is_some() { visited } else { 0 };
            io.store(LANDMARK, chosen as f32);
        }
        if let Some(&place) = place {
            cursor = place;
            io.store(X, place[0]);
            io.store(Y, place[1]);
        }
        if io.is_on(ACTIVE) && (cursor != was_at || place.is_some()) {
            self.aim = Some(cursor);
        }
        self.seen = Some((cursor, chosen));
        let (due, chosen) = (frame + (CHANGE_SECONDS * self.rate_hz) as u64, chosen.checked_sub(1));
        self.change =
            change.map(|change| Request { change, due, chosen, cursor, values: [0.0; _] });
        self.record(io.mono(SOUND));
        io.peers().targets().into_iter().for_each(|values| self.set_targets(values));
    }

    fn reset(&mut self) {}

    /// Its place is in its parameters, and its targets are restored as the performer left them.
    fn restore(&mut self, _: &mut StateReader) -> Result<(), BadState> {
        self.starts_quietly = true;
        Ok(())
    }
}

//! `Mapping`.

use std::path::Path;
use std::sync::Arc;

use bunraku_formats::file;
use bunraku_node::limits::MAX_FILE_BYTES;
use bunraku_node::*;
use rtrb::{Consumer, Producer, RingBuffer};

use super::drawings::CELLS;
use super::examples::{CONTROLS, Examples};
use super::network::Network;
use super::trained::{Answer, TrainedMapping, TrainingOptions};
use super::trainer::{ExampleStore, Request, Snapshot, Trainer};
use crate::kept;
use crate::modal::{built_in, reader, scaled};

pub const KIND: Kind = Kind::new("Mapping", build)
    .help("Learns from a few examples how controls or a drawing should set a sound.

Set the controls, set the sound, and press `e`; after two examples, moving the controls moves the \
sound. The sound is the parameters in `to`, or a whole modal model for a `Modal` or a `Resonator`. See \
[Sound by example](examples.md).")
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

const fn control(name: &'static str) -> Param {
    Param::new(name, 0.0, -1e6, 1e6, "A control, in any unit.").knob(0.0, 1.0)
}

table!(INPUTS: Port {
    CELLS_IN = Port::vector("cells", "A `Canvas`, as 256 more controls."),
    ADD = Port::action("add", 'e', "Adds the controls and the sound as an example."),
    UNDO = Port::action("undo", 'E', "Takes the last example away."),
});
table!(OUTPUTS: Port { MODES_OUT = Port::vector("modes", "The modal model, if the examples have any.") });
table!(PARAMS: Param {
    ACTIVE = Param::toggle("active", true, "Off, the controls leave the sound alone, so that you can set either first."),
    MODEL = Param::integer("model", 0, 0, 256, "From 1, plays that one of `models` as it is, to make an example of. It then goes back to 0.").knob(0.0, built_in::NAMES.len() as f32),
    SMOOTH = Param::new("smooth", 0.05, 0.0, 60.0, "The time in which the modes go two thirds of the way to a new sound.").unit("s").log(0.01, 5.0),
    X1 = control("x1"),
    _X2 = control("x2"),
    _X3 = control("x3"),
    _X4 = control("x4"),
    _X5 = control("x5"),
    _X6 = control("x6"),
    _X7 = control("x7"),
    _X8 = control("x8"),
    _X9 = control("x9"),
    _X10 = control("x10"),
    _X11 = control("x11"),
    _X12 = control("x12"),
    _X13 = control("x13"),
    _X14 = control("x14"),
    _X15 = control("x15"),
    _X16 = control("x16"),
});
table!(SETTINGS: Setting {
    TO = Setting::targets("to", "The parameters that it sets. They are not driven, so you can still turn them."),
    EXAMPLES = Setting::file("examples", &["none", "objects"], "The file that keeps the examples; it is made when you add the first. `objects` has `Canvas`'s four pictures, with their models.").up_to_bytes(kept::MAX_BYTES),
    MODELS = Setting::library("models", &built_in::NAMES, "The modal models that `model` chooses from."),
    HIDDEN = Setting::integer("hidden", 32, 2, Network::MAX_HIDDEN as i64, "The network's hidden units. Have more than there are examples."),
    MODE_COUNT = Setting::integer("mode_count", 20, 1, scaled::MAX_MODES as i64, "How many of each model's modes are learned: those that are heard most."),
    COPIES = Setting::integer("copies", 48, 0, 128, "Shifted, turned and speckled copies of each picture to learn from too."),
});

/// A new network is used this long after it is asked for. So long as training takes less, that
/// is the same block on stage as in a render of the take.
const TRAINING_SECONDS: f32 = 0.5;
const WAITING: usize = 8;
/// The network runs at most this often.
const ANSWER_EVERY_BLOCKS: u64 = 4;
/// A glide ends when it is this near, which is under a tenth of a cent.
const ARRIVED: f32 = 2e-6;

/// Marks a node that is not the first of its name.
struct Predecessor;

fn models(build: &mut Build, count: usize) -> Result<Vec<Vector>, BuildError> {
    let is_model = |path: &Path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("ron"));
    let read = |item: &Item| match item {
        Item::BuiltIn(name) => Ok(built_in::model(name)),
        Item::Path(path) => {
            reader::read(path, &file::read(path, MAX_FILE_BYTES).map_err(|it| vec![it])?)
        }
    };
    let models = build.load_library(MODELS, is_model, |items| {
        Ok(items.iter().take(256).map(read).collect::<Result<Vec<_>, _>>()?)
    })?;
    Ok(models.iter().map(|model| scaled::scale(model, count)).collect())
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let [hidden, modes, copies] = [HIDDEN, MODE_COUNT, COPIES].map(|it| build.integer(it) as usize);
    build.claim(4 * hidden * 2 * Vector::MOST + WAITING * size_of::<Request>())?;
    let targets = build.targets().into_iter().map(|(name, param)| (name.into(), param)).collect();
    let options = TrainingOptions { targets, hidden, modes, copies };
    let unsaved = build.unsaved_text();
    let (examples, models) = (
        kept::load(
            build,
            (EXAMPLES, &unsaved),
            Examples::none,
            Examples::built_in,
            Examples::read,
        )?,
        models(build, modes)?,
    );
    let (trained, warning) = TrainedMapping::learn(&examples, &options)
        .map_err(|it| BuildError::in_file(EXAMPLES, it))?;
    warning.into_iter().for_each(|it| build.warn(it));

    let (asking, requests) = RingBuffer::new(WAITING);
    let ((taught, results), (returning, spent)) =
        (RingBuffer::new(WAITING), RingBuffer::new(WAITING));
    let (name, path) = (build.name().into(), build.path(EXAMPLES).map(Into::into));
    let store = ExampleStore { name, options, examples, path, unsaved };
    let worker = Trainer { requests, results: taught, spent, store, owed: None, training: None };
    build.add_worker(worker, None);
    build.publish(Arc::new(Predecessor));
    Ok(Box::new(Mapping {
        answer: trained.answer(&[0.0; _], &[]),
        trained: trained.into(),
        models,
        asking,
        results,
        returning,
        controls: [0.0; _],
        cells: Vector::default(),
        is_stale: true,
        has_moved: false,
        // The performer may have turned the sound since the controls last moved.
        starts_quietly: build.previous::<Predecessor>().is_some(),
        adding: None,
        aim: Vector::default(),
        modes: Vector::default(),
        rate_hz: build.rate_hz(),
    }))
}

struct Mapping {
    trained: Box<TrainedMapping>,
    models: Vec<Vector>,
    asking: Producer<Request>,
    results: Consumer<(u64, Box<TrainedMapping>)>,
    returning: Producer<Box<TrainedMapping>>,
    /// What `answer` is for, unless it `is_stale`.
    controls: [f32; CONTROLS],
    cells: Vector,
    answer: Answer,
    is_stale: bool,
    /// Whether the targets have yet to be told of a move.
    has_moved: bool,
    starts_quietly: bool,
    /// An example that waits for the targets' values.
    adding: Option<Request>,
    /// Where the modes are going, and where they are.
    aim: Vector,
    modes: Vector,
    rate_hz: f32,
}

impl Mapping {
    fn take_trained(&mut self, io: &mut Io) {
        if !self.returning.is_full()
            && self.results.peek().is_ok_and(|(due, _)| *due <= io.clock().frame)
            && let Ok((_, mut trained)) = self.results.pop()
        {
            std::mem::swap(&mut self.trained, &mut trained);
            if self.trained.examples > trained.examples {
                io.store(MODEL, 0.0);
            }
            let _ = self.returning.push(trained);
            self.answer = self.trained.answer(&self.controls, &self.cells);
        }
    }

    fn glide(&mut self, seconds: f32) {
        let share = 1.0 - (-(BLOCK as f32) / (seconds * self.rate_hz)).exp();
        let next = self.modes.between(&self.aim, share.min(1.0));
        let is_there =
            next.iter().zip(self.aim.iter()).all(|(own, aim)| (own - aim).abs() < ARRIVED);
        // A very slow glide stops short, where a step no longer changes a number.
        self.modes = if is_there || next == self.modes { self.aim } else { next };
    }

    fn set_targets(&mut self, values: &mut [f32]) {
        if let Some(mut request) = self.adding.take() {
            request.1.iter_mut().for_each(|it| it.values[..values.len()].copy_from_slice(values));
            let _ = self.asking.push(request);
        }
        // One example would only pin the sound while the second is being set.
        if std::mem::take(&mut self.has_moved) && self.trained.examples > 1 {
            self.trained.set(&self.answer, values);
        }
    }
}

impl Node for Mapping {
    fn process(&mut self, io: &mut Io) {
        self.take_trained(io);
        let frame = io.clock().frame;
        let controls = std::array::from_fn(|index| io.value(X1 + index));
        let cells = io.vector(CELLS_IN).filter(|it| it.len() == CELLS).unwrap_or_default();
        let is_turn = (frame / BLOCK as u64).is_multiple_of(ANSWER_EVERY_BLOCKS);
        if self.is_stale || (is_turn && (controls != self.controls || cells != self.cells)) {
            (self.controls, self.cells, self.answer) =
                (controls, cells, self.trained.answer(&controls, &cells));
            self.has_moved = io.is_on(ACTIVE) && !std::mem::take(&mut self.starts_quietly);
        }
        match self.models.get((io.value(MODEL) as usize).wrapping_sub(1)) {
            Some(model) => self.aim = *model,
            None if io.is_on(ACTIVE) || self.is_stale => {
                self.aim = self.trained.modes(&self.answer)
            }
            None => {}
        }
        self.is_stale = false;
        if self.modes != self.aim {
            self.glide(io.value(SMOOTH));
        }
        io.write_vector(MODES_OUT, &self.modes);

        let is_pressed =
            |port| io.events(port).iter().any(|it| it.kind.velocity() > 0.0 && !it.resumed);
        let due = frame + (TRAINING_SECONDS * self.rate_hz) as u64;
        if is_pressed(UNDO) {
            let _ = self.asking.push((due, None));
        }
        if is_pressed(ADD) {
            self.adding =
                Some((due, Some(Snapshot { controls, cells, values: [0.0; _], modes: self.aim })));
        }
        io.peers().targets().into_iter().for_each(|values| self.set_targets(values));
    }

    fn reset(&mut self) {}

    fn view(&self) -> View {
        View::Examples(self.trained.examples as u16)
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.modes.pack());
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.modes = Vector::unpack(&state.get()?).unwrap_or_default();
        // Its targets are restored as the performer left them.
        self.starts_quietly = true;
        Ok(())
    }
}

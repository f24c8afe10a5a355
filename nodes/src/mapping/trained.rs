//! From examples to a mapping: what the network is shown, and how its numbers are scaled.

use bunraku_formats::Problem;
use bunraku_node::{Param, Scale, Vector};
use nalgebra::DMatrix;

use super::drawings::{self, CELLS};
use super::examples::{CONTROLS, Example, Examples};
use super::network::{Cases, Network};
use crate::modal::scaled;

/// The paper's criterion for frequencies, and ours for the rest, as a share of their range.
const CRITERION: (f32, f32) = (10.0, 0.02);
/// Examples whose controls are nearer than this share of their range count as at one place.
const SAME_PLACE: f32 = 0.01;
/// A control sweeps this far either way, which is enough to bend a sigmoid.
const CONTROL_REACH: f32 = 2.0;
const MAX_COPIES_IN_ALL: usize = 512;
const MAX_OUTPUTS: usize = bunraku_node::limits::MAX_TARGETS + 3 * scaled::MAX_MODES;

/// What a node's settings ask to be learned.
#[derive(Clone)]
pub struct TrainingOptions {
    pub targets: Vec<(String, Param)>,
    pub hidden: usize,
    pub modes: usize,
    pub copies: usize,
}

/// The range that the examples give a number.
#[derive(Clone, Copy)]
struct Range {
    low: f32,
    high: f32,
    is_by_ratio: bool,
}

impl Range {
    fn of(values: impl Iterator<Item = f32> + Clone, is_by_ratio: bool) -> Self {
        let low = values.clone().fold(f32::MAX, f32::min);
        let high = values.fold(f32::MIN, f32::max);
        Self { low, high, is_by_ratio: is_by_ratio && low > 0.0 && (high / low).is_finite() }
    }

    fn share(self, value: f32) -> f32 {
        match self.is_by_ratio {
            _ if self.low >= self.high => 0.5,
            true => (value / self.low).ln() / (self.high / self.low).ln(),
            false => (value - self.low) / (self.high - self.low),
        }
    }

    fn value(self, share: f32) -> f32 {
        match self.is_by_ratio {
            true => self.low * (self.high / self.low).powf(share),
            false => self.low + share * (self.high - self.low),
        }
    }
}

#[derive(Default)]
pub struct TrainedMapping {
    /// Absent with no examples, or nothing to learn from them.
    network: Option<Network>,
    pub examples: usize,
    /// The controls that differ between examples, each with its index.
    controls: Vec<(usize, Range)>,
    /// The mean picture; empty if there are none.
    paper: Vec<f32>,
    /// For each target that any example sets.
    targets: Vec<Option<Range>>,
    /// How many outputs are modes' numbers.
    mode_numbers: usize,
}

/// What the network says of the present controls.
pub struct Answer {
    outputs: [f32; MAX_OUTPUTS],
}

impl TrainedMapping {
    /// With a warning if it falls short of the examples. Two that contradict are an error.
    pub fn learn(
        examples: &Examples,
        options: &TrainingOptions,
    ) -> Result<(Self, Option<Problem>), Problem> {
        Self::check(examples, options)?;
        let list = &examples.list;
        let mut trained = Self::plan(list, options);
        let [inputs, wanted] = trained.cases(list, options);
        let fault =
            |index: usize, cause: String| examples.source.problem(list[index].span.start, cause);
        if wanted.first().is_none_or(Vec::is_empty) {
            return Ok((trained, None));
        }

        let copies = if trained.paper.is_empty() {
            0
        } else {
            options.copies.min(MAX_COPIES_IN_ALL / list.len())
        };
        let count = list.len() * (1 + copies);
        let shown = (0..count).flat_map(|case| {
            let Example { controls, cells, .. } = &list[case % list.len()];
            let is_copy = case >= list.len() && cells.len() == CELLS;
            let cells =
                if is_copy { drawings::rough_copy(cells, case as u64) } else { cells.to_vec() };
            Vec::from_iter(trained.inputs(controls, &cells))
        });
        let cases = Cases {
            inputs: DMatrix::from_iterator(inputs[0].len(), count, shown),
            outputs: DMatrix::from_fn(wanted[0].len(), count, |row, case| {
                wanted[case % list.len()][row]
            }),
            examples: list.len(),
        };
        trained.network = Some(Network::train(&cases, options.hidden));

        let shortfalls = list.iter().zip(&wanted).map(|(example, wanted)| {
            let answer = trained.answer(&example.controls, &example.cells);
            trained.shortfall(&answer.outputs[..wanted.len()], wanted)
        });
        let worst =
            shortfalls.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 > 1.0);
        let warning = worst.map(|(index, _)| {
            let advice = "it may be too near another with a different sound; or raise `hidden`";
            fault(index, format!("example {} could not be learned exactly: {advice}", index + 1))
        });
        Ok((trained, warning))
    }

    /// Finds two examples that contradict. It is quick.
    pub fn check(examples: &Examples, options: &TrainingOptions) -> Result<(), Problem> {
        let (list, trained) = (&examples.list, Self::plan(&examples.list, options));
        let [inputs, wanted] = trained.cases(list, options);
        let mut pairs =
            (0..list.len()).flat_map(|later| (0..later).map(move |earlier| (later, earlier)));
        let Some((later, earlier)) = pairs.find(|&(a, b)| {
            farthest(&inputs[a], &inputs[b]) <= 2.0 * CONTROL_REACH * SAME_PLACE
                && trained.shortfall(&wanted[a], &wanted[b]) > 1.0
        }) else {
            return Ok(());
        };
        let cause = "they have the same controls, and different sounds";
        let cause = format!("example {} contradicts example {}: {cause}", later + 1, earlier + 1);
        Err(examples.source.problem(list[later].span.start, cause))
    }

    /// Each example's inputs, and each one's outputs.
    fn cases(&self, list: &[Example], options: &TrainingOptions) -> [Vec<Vec<f32>>; 2] {
        let inputs = list.iter().map(|it| self.inputs(&it.controls, &it.cells).collect());
        [inputs.collect(), list.iter().map(|it| self.outputs(it, list, options)).collect()]
    }

    fn plan(list: &[Example], options: &TrainingOptions) -> Self {
        let ranges = (0..CONTROLS)
            .map(|at| (at, Range::of(list.iter().map(move |it| it.controls[at]), false)));
        let mean = |cell: usize| {
            list.iter().filter_map(|it| it.cells.get(cell)).sum::<f32>() / list.len() as f32
        };
        let has_pictures = list.iter().any(|it| !it.cells.is_empty());
        let range = |(name, param): &(String, Param)| {
            let values = list.iter().filter_map(|it| it.value_of(name, param));
            values.clone().next().map(|_| Range::of(values, param.scale == Scale::Log))
        };
        Self {
            network: None,
            examples: list.len(),
            controls: ranges.filter(|(_, range)| range.low < range.high).collect(),
            paper: (0..CELLS).filter(|_| has_pictures).map(mean).collect(),
            targets: options.targets.iter().map(range).collect(),
            mode_numbers: if list.iter().any(|it| it.model.is_some()) {
                3 * options.modes
            } else {
                0
            },
        }
    }

    fn inputs(&self, controls: &[f32; CONTROLS], cells: &[f32]) -> impl Iterator<Item = f32> {
        let control = |&(at, range): &(usize, Range)| {
            CONTROL_REACH * (2.0 * range.share(controls[at]) - 1.0).clamp(-100.0, 100.0)
        };
        let cell = |(at, mean): (usize, &f32)| cells.get(at).unwrap_or(&0.0) - mean;
        self.controls.iter().map(control).chain(self.paper.iter().enumerate().map(cell))
    }

    /// The modes, and then the targets. What an example lacks is taken from the first that has it.
    fn outputs(&self, example: &Example, all: &[Example], options: &TrainingOptions) -> Vec<f32> {
        let sources = || [example].into_iter().chain(all);
        let modes =
            sources().find_map(|it| it.model.as_ref()).map(|it| scaled::scale(it, options.modes));
        let shares =
            self.targets.iter().zip(&options.targets).filter_map(|(range, (name, param))| {
                Some(range.as_ref()?.share(sources().find_map(|it| it.value_of(name, param))?))
            });
        modes.unwrap_or_default().iter().copied().chain(shares).collect()
    }

    /// How far two sets of outputs differ, where 1 is the criterion.
    fn shortfall(&self, a: &[f32], b: &[f32]) -> f32 {
        let modes =
            scaled::unscale(&a[..self.mode_numbers]).zip(scaled::unscale(&b[..self.mode_numbers]));
        let cents = modes.map(|(a, b)| 1200.0 * (a[0] / b[0]).log2().abs()).fold(0.0, f32::max);
        (cents / CRITERION.0).max(farthest(a, b) / CRITERION.1)
    }

    /// Neither it nor what follows allocates.
    pub fn answer(&self, controls: &[f32; CONTROLS], cells: &[f32]) -> Answer {
        let mut outputs = [0.0; MAX_OUTPUTS];
        let count = self.mode_numbers + self.targets.iter().flatten().count();
        self.network
            .iter()
            .for_each(|it| it.run(self.inputs(controls, cells), &mut outputs[..count]));
        Answer { outputs }
    }

    /// Empty if it has learned none.
    pub fn modes(&self, answer: &Answer) -> Vector {
        answer.outputs[..self.mode_numbers].iter().copied().collect()
    }

    /// Writes those of the targets' values that it has learned.
    pub fn set(&self, answer: &Answer, values: &mut [f32]) {
        let learned = values
            .iter_mut()
            .zip(&self.targets)
            .filter_map(|(value, range)| Some((value, (*range)?)));
        for ((value, range), share) in learned.zip(&answer.outputs[self.mode_numbers..]) {
            *value = range.value(*share);
        }
    }
}

fn farthest(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}

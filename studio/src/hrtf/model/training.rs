//! `hrtf train`. Each epoch draws its own random numbers, so a training that is stopped and resumed
//! ends with the very same generator.

use std::f32::consts::PI;
use std::path::{Path, PathBuf};
use std::time::Instant;

use bunraku_formats::{Problem, file};
use candle_core::{Device, Tensor, Var};
use rand::rngs::SmallRng;
use rand::seq::index;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::json;

use super::Generator;
use super::adam::{self, Parameter};
use super::dataset::Dataset;
use super::network::{DIRECTION_CODES, Decoder, Encoder, LATENTS, UNITS, direction_code};
use super::store::{self, Format, Stored};
use crate::console::{Failure, Outcome, say};
use crate::hrtf::TrainArgs;
use crate::hrtf::spectra::{CUES, nearest};
use crate::output;
use crate::tensor::{matrix, values};

const CHECKPOINT: Format = Format { name: "HRTF training checkpoint", version: 1 };
/// A batch is so many directions, with so many subjects at each.
const BATCH: [usize; 2] = [16, 16];
/// The directions round each one that the encoder also sees.
const NEIGHBOURS: usize = 6;
const PEAK_RATE: f32 = 3e-3;
const WARM_UP_STEPS: usize = 100;
/// The share of rows that are a blend of subjects. Taught only single subjects, the decoder is free
/// to make anything of the weights in between, which are the ones that a calibration uses.
const BLENDED_SHARE: f64 = 0.5;

pub fn train(args: &TrainArgs) -> Outcome {
    let checkpoint = args.output.with_added_extension("checkpoint");
    output::check(&[&args.output, &checkpoint], &[])?;
    say(format!("reading {}", args.folder.display()));
    let data = Dataset::read(&args.folder, &args.without)?;
    file::check_distinct(
        &[&args.output],
        &Vec::from_iter(data.files.iter().map(PathBuf::as_path)),
    )?;
    say(format!("{} subjects at {} directions", data.cues.len(), data.directions.len()));

    let mut trainer = match checkpoint.exists() && !args.restart {
        true => Trainer::resume(&data, &checkpoint)?,
        false => Trainer::start(&data)?,
    };
    let (first, epochs, started) = (trainer.epochs_done, args.epochs as usize, Instant::now());
    if first > 0 {
        say(format!("going on from {}, after epoch {first}", checkpoint.display()));
    }
    while trainer.epochs_done < epochs {
        let error_db = trainer.epoch(epochs)?;
        if !error_db.is_finite() {
            return Err(Failure::new(
                "the training has diverged; look for a file that is not an HRTF",
            ));
        }
        trainer.save(&checkpoint)?;
        let done = trainer.epochs_done;
        let left =
            started.elapsed().mul_f64((epochs - done) as f64 / (done - first) as f64).as_secs();
        say(format!(
            "epoch {done} of {epochs}: error {error_db:.2} dB, {}:{:02} to go",
            left / 60,
            left % 60
        ));
    }
    trainer.write_generator(&args.output, &args.notice)?;
    let _ = std::fs::remove_file(&checkpoint);
    say(format!("wrote {}", args.output.display()));
    Ok(())
}

struct Trainer<'a> {
    data: &'a Dataset,
    neighbours: Vec<Vec<usize>>,
    parameters: Vec<Parameter>,
    encoder: Encoder,
    decoder: Decoder,
    epochs_done: usize,
}

/// The encoder's inputs.
struct Batch {
    cues: Tensor,
    around: Tensor,
    codes: Tensor,
    subjects: Tensor,
}

fn normal(random: &mut SmallRng, count: usize) -> Vec<f32> {
    (0..count).map(|_| random.sample(StandardNormal)).collect()
}

impl<'a> Trainer<'a> {
    fn start(data: &'a Dataset) -> Outcome<Self> {
        let (mut random, mut parameters) = (SmallRng::seed_from_u64(0), Vec::new());
        let mut supply = |name: &str, [rows, columns]: [usize; 2], spread: f32| {
            let entries =
                normal(&mut random, rows * columns).iter().map(|it| it * spread).collect();
            let value = Var::from_vec(entries, (rows, columns), &Device::Cpu)?;
            let (tensor, zeros) = (value.as_tensor().clone(), vec![0.0; rows * columns]);
            parameters.push(Parameter {
                name: name.into(),
                value,
                moments: [zeros.clone(), zeros],
            });
            candle_core::Result::Ok(tensor)
        };
        let encoder = Encoder::new(data.cues.len(), &mut supply)?;
        let decoder = Decoder::new(data.cues.len(), &mut supply)?;
        let around = |direction| nearest(&data.directions, direction, NEIGHBOURS + 1);
        let neighbours = data.directions.iter().map(around).collect();
        Ok(Self { data, neighbours, parameters, encoder, decoder, epochs_done: 0 })
    }

    fn resume(data: &'a Dataset, path: &Path) -> Outcome<Self> {
        let (mut trainer, bytes) = (Self::start(data)?, file::read(path, store::MAX_BYTES)?);
        CHECKPOINT.open(&bytes).and_then(|stored| trainer.restore(&stored)).map_err(|cause| {
            Problem::in_file(path, format!("{cause}; add --restart to start afresh"))
        })?;
        Ok(trainer)
    }

    fn restore(&mut self, stored: &Stored) -> Result<(), String> {
        if stored.details["data"] != self.data.fingerprint {
            return Err("comes from a training on other files".into());
        }
        self.epochs_done = stored.count("epochs", 1, u32::MAX as usize)?;
        for Parameter { name, value, moments } in &mut self.parameters {
            let stack = stored.tensor(name, &[&[3], value.dims()].concat())?;
            let mut unstack = || {
                *moments = [values(&stack.get(1)?)?, values(&stack.get(2)?)?];
                value.set(&stack.get(0)?)
            };
            unstack().map_err(|error| error.to_string())?;
        }
        Ok(())
    }

    /// Each parameter is stacked on its two moments.
    fn save(&self, path: &Path) -> Outcome {
        let mut stacks = Vec::new();
        for Parameter { name, value, moments } in &self.parameters {
            let stack = [values(value)?, moments.concat()].concat();
            stacks.push((
                name.clone(),
                Tensor::from_vec(stack, [&[3], value.dims()].concat(), &Device::Cpu)?,
            ));
        }
        let details = json!({ "data": self.data.fingerprint, "epochs": self.epochs_done });
        Ok(CHECKPOINT.write(path, details, &stacks)?)
    }

    /// Each row is a direction and a subject.
    fn batch(&self, rows: &[(usize, usize)]) -> candle_core::Result<Batch> {
        let count = self.data.cues.len();
        let [mut cues, mut around, mut codes, mut subjects] = [const { Vec::<f32>::new() }; 4];
        for &(direction, subject) in rows {
            let (own, neighbours) = (&self.data.cues[subject], &self.neighbours[direction]);
            let mut sum = [0.0; CUES];
            for &neighbour in neighbours {
                sum.iter_mut().zip(&own[neighbour]).for_each(|(sum, cue)| *sum += cue);
            }
            cues.extend(own[direction].iter().zip(UNITS).map(|(cue, unit)| cue / unit));
            around.extend(
                sum.iter().zip(UNITS).map(|(sum, unit)| sum / (unit * neighbours.len() as f32)),
            );
            codes.extend(direction_code(&self.data.directions[direction]));
            subjects.extend((0..count).map(|it| f32::from(it == subject)));
        }

        Ok(Batch {
            cues: matrix(cues, CUES)?,
            around: matrix(around, CUES)?,
            codes: matrix(codes, DIRECTION_CODES)?,
            subjects: matrix(subjects, count)?,
        })
    }

    fn encode(&self, batch: &Batch) -> candle_core::Result<[Tensor; 2]> {
        self.encoder.encode(&batch.cues, &batch.around, &batch.codes, &batch.subjects)
    }

    /// Gives the RMS error of the levels.
    fn epoch(&mut self, of: usize) -> Outcome<f32> {
        let (subjects, directions) = (self.data.cues.len(), self.data.directions.len());
        let mut random = SmallRng::seed_from_u64(1 + self.epochs_done as u64);
        let group = BATCH[1].min(subjects);
        let steps = (subjects * directions).div_ceil(BATCH[0] * group);
        let mut sum = 0.0;
        for number in self.epochs_done * steps + 1..=(self.epochs_done + 1) * steps {
            let mut rows = Vec::new();
            for _ in 0..BATCH[0] {
                let direction = random.random_range(0..directions);
                rows.extend(
                    index::sample(&mut random, subjects, group).iter().map(|it| (direction, it)),
                );
            }
            let (loss, squared_error) = self.loss(&self.batch(&rows)?, group, &mut random)?;
            let warmth = (number as f32 / WARM_UP_STEPS.min(of * steps / 4).max(1) as f32).min(1.0);
            let cooling = 0.5 + 0.5 * (PI * (number - 1) as f32 / (of * steps) as f32).cos();
            adam::step(
                &mut self.parameters,
                &loss.backward()?,
                PEAK_RATE * warmth * cooling,
                number,
            )?;
            sum += squared_error;
        }
        self.epochs_done += 1;
        Ok(UNITS[0] * (sum / (steps * CUES) as f32).sqrt())
    }

    /// The variational bound, and the squared error in it, for each row.
    fn loss(
        &self,
        batch: &Batch,
        group: usize,
        random: &mut SmallRng,
    ) -> candle_core::Result<(Tensor, f32)> {
        let rows = BATCH[0] * group;
        let [mean, log_variance] = self.encode(batch)?;
        let divergence = ((mean.sqr()? + log_variance.exp()? - &log_variance)? - 1.0)?.sum_all()?;
        let noise = matrix(normal(random, rows * LATENTS), LATENTS)?;
        let latents = (mean + (log_variance * 0.5)?.exp()? * noise)?;

        let mixes = Vec::from_iter((0..rows).flat_map(|row| mix(row % group, group, random)));
        let mixes = Tensor::from_vec(mixes, (BATCH[0], group, group), &Device::Cpu)?;
        let mixed =
            |it: &Tensor| mixes.matmul(&it.reshape((BATCH[0], group, ()))?)?.reshape((rows, ()));
        let cues =
            self.decoder.decode(&mixed(&latents)?, &batch.codes, &mixed(&batch.subjects)?)?;
        let error = (cues - mixed(&batch.cues)?)?.sqr()?.sum_all()?;
        let squared_error = error.to_scalar::<f32>()? / rows as f32;
        Ok((((error + divergence * 0.5)? / rows as f64)?, squared_error))
    }

    fn write_generator(&self, path: &Path, notice: &str) -> Outcome {
        let mut latents = Vec::new();
        for direction in 0..self.data.directions.len() {
            let rows =
                Vec::from_iter((0..self.data.cues.len()).map(|subject| (direction, subject)));
            latents.push(self.encode(&self.batch(&rows)?)?[0].detach());
        }
        let decoder = self.parameters.iter().filter(|it| it.name.starts_with("decoder."));
        let decoder = decoder.map(|it| (it.name.clone(), it.value.as_detached_tensor())).collect();
        Generator::write(path, notice, &self.data.directions, Tensor::cat(&latents, 0)?, decoder)
    }
}

/// Weights on a group's subjects: one of them alone, or a blend that lies anywhere from their
/// average to as far out as a real subject does.
fn mix(own: usize, group: usize, random: &mut SmallRng) -> Vec<f32> {
    if !random.random_bool(BLENDED_SHARE) {
        return (0..group).map(|it| f32::from(it == own)).collect();
    }
    let (offsets, count) = (normal(random, group), group as f32);
    let (mean, spread) =
        (offsets.iter().sum::<f32>() / count, random.random::<f32>() / count.sqrt());
    offsets.iter().map(|offset| count.recip() + spread * (offset - mean)).collect()
}

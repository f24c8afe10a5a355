//! A trained decoder, with each subject's latent variables at each direction.

use std::path::Path;

use bunraku_formats::{Problem, file};
use candle_core::{DType, Tensor};
use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::network::{DIRECTION_CODES, Decoder, LATENTS, UNITS, direction_code};
use super::store::{self, Format};
use super::{Blend, MAX_DIRECTIONS, MAX_SUBJECTS};
use crate::console::{Failure, Outcome};
use crate::hrtf::spectra::{Cues, Direction};
use crate::tensor::{matrix, values};

const FORMAT: Format = Format { name: "HRTF generator", version: 1 };
pub const MAX_NOTICE_BYTES: usize = 400;
/// Made by `make hrtf`, from the CIPIC database. Its notice is in NOTICE. Calibrations hold weights
/// for this very file, so a release that brings a better one must keep it too.
const BUILT_IN: &[u8] = include_bytes!("cipic.safetensors");

pub struct Generator {
    /// Of its file.
    pub fingerprint: String,
    /// The copyright notice of the data that it learnt from.
    pub notice: String,
    subjects: usize,
    directions: Vec<Direction>,
    /// By direction, then by subject.
    latents: Vec<f32>,
    decoder: Decoder,
}

impl Generator {
    /// With no path, the built-in one.
    pub fn read(path: Option<&Path>) -> Result<Self, Problem> {
        let generator = match path {
            Some(path) => Self::decode(&file::read(path, store::MAX_BYTES)?),
            None => Self::decode(BUILT_IN),
        };
        generator.map_err(|cause| {
            Problem::in_file(path.unwrap_or("the built-in generator".as_ref()), cause)
        })
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        let stored = FORMAT.open(bytes)?;
        let subjects = stored.count("subjects", 2, MAX_SUBJECTS)?;
        let count = stored.count("directions", 1, MAX_DIRECTIONS)?;
        let flat = |name, shape: &[usize]| {
            values(&stored.tensor(name, shape)?).map_err(|it| it.to_string())
        };
        let unit =
            |it: &[f32]| Direction::from_iterator(it.iter().map(|&x| x.into())).try_normalize(0.5);
        let directions: Option<_> = flat("directions", &[count, 3])?.chunks(3).map(unit).collect();
        let notice = stored.details["notice"].as_str().unwrap_or_default();
        Ok(Self {
            fingerprint: format!("{:016x}", xxh3_64(bytes)),
            notice: notice[..notice.floor_char_boundary(MAX_NOTICE_BYTES)].into(),
            subjects,
            directions: directions.ok_or("is damaged: a direction has no length")?,
            latents: flat("latents", &[count, subjects, LATENTS])?,
            decoder: Decoder::new(subjects, &mut |name, shape, _| stored.tensor(name, &shape))?,
        })
    }

    /// `latents` has a row for each subject at each direction. Half precision halves the file.
    pub(super) fn write(
        path: &Path,
        notice: &str,
        directions: &[Direction],
        latents: Tensor,
        mut decoder: Vec<(String, Tensor)>,
    ) -> Outcome {
        let (count, subjects) = (directions.len(), latents.dim(0)? / directions.len());
        decoder.push(("latents".into(), latents.reshape((count, subjects, LATENTS))?));
        for (_, tensor) in &mut decoder {
            *tensor = tensor.to_dtype(DType::F16)?;
        }
        let coordinates = directions.iter().flatten().map(|&it| it as f32).collect();
        decoder.push(("directions".into(), matrix(coordinates, 3)?));
        let details = json!({ "subjects": subjects, "directions": count, "notice": notice });
        Ok(FORMAT.write(path, details, &decoder)?)
    }
}

impl Blend for Generator {
    fn subjects(&self) -> usize {
        self.subjects
    }

    fn directions(&self) -> &[Direction] {
        &self.directions
    }

    /// The latent variables are blended by the same weights as the layers. Their means are used and
    /// not a sample, so that the same weights always give the same listener.
    fn cues(&self, weights: &[f64], directions: &[usize]) -> Outcome<Vec<Cues>> {
        let weights: Vec<_> = weights.iter().map(|&weight| weight as f32).collect();
        let (mut latents, mut codes) = (Vec::new(), Vec::new());
        for &direction in directions {
            let each =
                self.latents[direction * self.subjects * LATENTS..].chunks(LATENTS).zip(&weights);
            let blended =
                |at: usize| each.clone().map(|(own, weight)| own[at] * weight).sum::<f32>();
            latents.extend((0..LATENTS).map(blended));
            codes.extend(direction_code(&self.directions[direction]));
        }

        let cues = values(&self.decoder.decode(
            &matrix(latents, LATENTS)?,
            &matrix(codes, DIRECTION_CODES)?,
            &matrix(weights.repeat(directions.len()), self.subjects)?,
        )?)?;
        if cues.iter().any(|cue| cue.is_nan() || cue.abs() > 1e6) {
            return Err(Failure::new(
                "the generator is damaged, or the weights are far out of its range",
            ));
        }
        let scaled = |cues: &Cues| std::array::from_fn(|at| cues[at] * UNITS[at]);
        Ok(cues.as_chunks().0.iter().map(scaled).collect())
    }
}

//! Reading asks only for what rendering needs, because published sets bend the rest of the standard.

use std::collections::HashMap;
use std::path::Path;

use hdf5_pure::{AttrValue, Dataset, File};
use nalgebra::{Matrix3, Vector3};

use super::{
    CONVENTION, MAX_DELAY_SECONDS, MAX_DIRECTIONS, MAX_SAMPLES, MAX_TAPS, Measurement, RATES_HZ,
    Sofa, direction,
};
use crate::Problem;
use crate::audio::MAX_SAMPLE;
use crate::problem::quoted;

pub fn read(path: &Path, bytes: &[u8]) -> Result<Sofa, Problem> {
    // A reader that trips over a damaged file must not end the show.
    std::panic::catch_unwind(|| decode(bytes))
        .unwrap_or_else(|_| Err("is damaged, and the HDF5 reader gave up".into()))
        .map_err(|cause| Problem::in_file(path, cause))
}

fn decode(bytes: &[u8]) -> Result<Sofa, String> {
    let file = open(bytes)?;
    let (count, taps, samples) = responses(&file)?;
    let rate_hz = rate_hz(&file, count)?;
    let delays = delays(&file, count, rate_hz)?;
    let places = places(&file, count)?;
    let measurement = |(index, (place, pair)): (usize, (&Vector3<f64>, &[f32]))| Measurement {
        direction: place.normalize().into(),
        distance_m: place.norm(),
        responses: [pair[..taps].to_vec(), pair[taps..].to_vec()],
        delay_samples: delays[index].map(|delay| delay as f32),
    };
    let measurements = places.iter().zip(samples.chunks(2 * taps)).enumerate().map(measurement);
    Ok(Sofa { rate_hz, measurements: measurements.collect() })
}

fn open(bytes: &[u8]) -> Result<File, String> {
    if !hdf5_pure::is_hdf5_bytes(bytes) {
        return Err(match bytes {
            [] => "is empty",
            [b'C', b'D', b'F', ..] => "is classic netCDF, but a SOFA file is netCDF-4",
            _ if bytes.starts_with(b"version https://git-lfs") => {
                "is a Git LFS pointer; fetch the file that it stands for"
            }
            _ => "is not a SOFA file: it does not start as HDF5 does",
        }
        .into());
    }
    let damaged = |error| format!("is damaged or cut short ({error})");
    let file = File::from_bytes(bytes.to_vec()).map_err(damaged)?;
    match text(&file.root().attrs().map_err(damaged)?, "SOFAConventions") {
        Some(name) if name.eq_ignore_ascii_case(CONVENTION) => Ok(file),
        Some(name) => Err(format!("SOFAConventions is {}, but must be {CONVENTION}", quoted(name))),
        None => Err("is HDF5 but not SOFA: it has no attribute SOFAConventions".into()),
    }
}

fn text<'a>(attributes: &'a HashMap<String, AttrValue>, name: &str) -> Option<&'a str> {
    Some(attributes.get(name)?.as_str()?.trim_matches(['\0', ' ']))
}

/// A variable whose shape is known, and whose values are not yet read.
struct Variable {
    name: &'static str,
    dataset: Dataset,
    shape: Vec<u64>,
}

fn damaged(name: &str, error: hdf5_pure::Error) -> String {
    format!("{name} is damaged ({error})")
}

impl Variable {
    fn find(file: &File, name: &'static str) -> Result<Option<Self>, String> {
        use hdf5_pure::{Error::Format, FormatError::PathNotFound};
        let dataset = match file.dataset(name) {
            Err(Format(PathNotFound(_))) => return Ok(None),
            found => found.map_err(|error| damaged(name, error))?,
        };
        let shape = dataset.shape().map_err(|error| damaged(name, error))?;
        // A chunk is unpacked whole, however little of it lies inside the variable.
        let chunk = dataset.chunk_shape().map_err(|error| damaged(name, error))?;
        if product(&chunk.unwrap_or_default()) > MAX_SAMPLES as u64
            || dataset.element_size().map_err(|error| damaged(name, error))? > 8
        {
            return Err(format!("{name} is damaged, or does not hold plain numbers"));
        }
        Ok(Some(Self { name, dataset, shape }))
    }

    fn require(file: &File, name: &'static str) -> Result<Self, String> {
        Self::find(file, name)?.ok_or_else(|| format!("the variable {name} is missing"))
    }

    /// A row for each measurement. The file may give one for all.
    fn rows<const N: usize>(&self, count: usize) -> Result<Vec<[f64; N]>, String> {
        let Self { name, dataset, shape } = self;
        let size = product(shape);
        if size != N as u64 && (size != (count * N) as u64 || shape[0] != count as u64) {
            return Err(format!("{name} has the shape {shape:?}, not [1, {N}] or [{count}, {N}]"));
        }
        let values = dataset.read_f64().map_err(|error| damaged(name, error))?;
        // netCDF fills what was never written with 1e37.
        if let Some(at) = values.iter().position(|value| value.is_nan() || value.abs() > 1e9) {
            return Err(format!("{name} holds {:e} in row {}", values[at], at / N + 1));
        }
        let rows: Vec<_> = values.as_chunks().0.iter().cycle().take(count).copied().collect();
        if rows.len() < count { Err(format!("{name} is empty")) } else { Ok(rows) }
    }

    /// Whether its `Type` is spherical, if it has one.
    fn is_spherical(&self) -> Result<Option<bool>, String> {
        let attributes = self.dataset.attrs().map_err(|error| damaged(self.name, error))?;
        match text(&attributes, "Type") {
            None => Ok(None),
            Some(kind) if kind.eq_ignore_ascii_case("cartesian") => Ok(Some(false)),
            Some(kind) if kind.eq_ignore_ascii_case("spherical") => {
                match text(&attributes, "Units").filter(|it| it.to_lowercase().starts_with("rad")) {
                    Some(units) => {
                        Err(format!("{} is in {}, not degrees", self.name, quoted(units)))
                    }
                    None => Ok(Some(true)),
                }
            }
            Some(kind) => Err(format!(
                "{} has the Type {}, but must be cartesian or spherical",
                self.name,
                quoted(kind)
            )),
        }
    }

    fn vectors(
        &self,
        count: usize,
        spherical_unless_told: bool,
    ) -> Result<Vec<Vector3<f64>>, String> {
        let is_spherical = self.is_spherical()?.unwrap_or(spherical_unless_told);
        let vector = |[a, b, c]: [f64; 3]| match is_spherical {
            // Some sets give directions only, with a radius of 0.
            true => Vector3::from(direction(a, b)) * if c == 0.0 { 1.0 } else { c },
            false => Vector3::new(a, b, c),
        };
        Ok(self.rows(count)?.into_iter().map(vector).collect())
    }
}

fn product(shape: &[u64]) -> u64 {
    shape.iter().fold(1, |product, &length| product.saturating_mul(length))
}

/// The numbers of measurements and taps, and all the samples.
fn responses(file: &File) -> Result<(usize, usize, Vec<f32>), String> {
    let Variable { name, dataset, shape } = Variable::require(file, "Data.IR")?;
    let [count @ (1..), 2, taps @ (1..)] = shape[..] else {
        return Err(format!("{name} has the shape {shape:?}, not [measurements, 2 ears, taps]"));
    };
    let sizes = [
        (count, MAX_DIRECTIONS, "measurements"),
        (taps, MAX_TAPS, "taps"),
        (product(&shape), MAX_SAMPLES, "samples"),
    ];
    if let Some((size, most, what)) = sizes.into_iter().find(|it| it.0 > it.1 as u64) {
        return Err(format!("{name} has {size} {what}, and the limit is {most}"));
    }
    let (count, taps) = (count as usize, taps as usize);
    // As stored, perhaps in doubles, and as floats.
    crate::memory::check(12 * product(&shape))?;
    let samples = dataset.read_f32().map_err(|error| damaged(name, error))?;
    if samples.len() != count * 2 * taps {
        return Err(format!("{name} is cut short"));
    }
    if let Some(at) = samples.iter().position(|it| it.is_nan() || it.abs() > MAX_SAMPLE) {
        let (sample, number) = (samples[at], at / (2 * taps) + 1);
        return Err(format!(
            "{name} holds {sample:e} in measurement {number}; samples must be within ±{MAX_SAMPLE}"
        ));
    }
    if samples.iter().all(|&sample| sample == 0.0) {
        return Err(format!("{name} holds only silence"));
    }
    Ok((count, taps, samples))
}

fn rate_hz(file: &File, count: usize) -> Result<f64, String> {
    let rates = Variable::require(file, "Data.SamplingRate")?.rows::<1>(count)?;
    let [rate_hz] = rates[0];
    if !RATES_HZ.contains(&rate_hz) {
        let (least, most) = RATES_HZ.into_inner();
        return Err(format!("Data.SamplingRate is {rate_hz} Hz, but must be {least} to {most}"));
    }
    match rates.iter().all(|it| *it == [rate_hz]) {
        true => Ok(rate_hz),
        false => Err("Data.SamplingRate differs from one measurement to another".into()),
    }
}

fn delays(file: &File, count: usize, rate_hz: f64) -> Result<Vec<[f64; 2]>, String> {
    let delays = match Variable::find(file, "Data.Delay")? {
        Some(variable) => variable.rows(count)?,
        None => vec![[0.0; 2]; count],
    };
    match delays.as_flattened().iter().find(|it| it.abs() > MAX_DELAY_SECONDS * rate_hz) {
        Some(delay) => {
            Err(format!("Data.Delay holds {delay} samples, and the limit is {MAX_DELAY_SECONDS} s"))
        }
        None => Ok(delays),
    }
}

/// Where each source is, as seen from the head. Some sets turn the listener and not the source.
fn places(file: &File, count: usize) -> Result<Vec<Vector3<f64>>, String> {
    let optional = |name, default, is_spherical| match Variable::find(file, name)? {
        Some(variable) => variable.vectors(count, is_spherical),
        None => Ok(vec![default; count]),
    };
    let sources = Variable::require(file, "SourcePosition")?.vectors(count, true)?;
    let heads = match Variable::find(file, "ListenerPosition")? {
        // Here a radius of 0 does mean the origin.
        Some(it) if it.rows::<3>(count)?.iter().any(|row| *row != [0.0; 3]) => {
            it.vectors(count, false)?
        }
        _ => vec![Vector3::zeros(); count],
    };
    let views = optional("ListenerView", Vector3::x(), false)?;
    // ListenerUp has no Type of its own, and takes that of ListenerView.
    let view_type = Variable::find(file, "ListenerView")?.map(|it| it.is_spherical());
    let ups = optional("ListenerUp", Vector3::z(), view_type.transpose()?.flatten() == Some(true))?;

    let place = |index: usize| {
        let fault = |cause: &str| format!("{cause} in measurement {}", index + 1);
        let ahead =
            views[index].try_normalize(1e-9).ok_or_else(|| fault("ListenerView is zero"))?;
        let left = [ups[index], Vector3::z()]
            .into_iter()
            .find_map(|up| up.cross(&ahead).try_normalize(1e-6))
            .ok_or_else(|| fault("ListenerUp lies along ListenerView"))?;
        let head = Matrix3::from_columns(&[ahead, left, ahead.cross(&left)]);
        Some(head.tr_mul(&(sources[index] - heads[index])))
            .filter(|place| place.norm() > 1e-6)
            .ok_or_else(|| fault("SourcePosition is at the centre of the head"))
    };
    (0..count).map(place).collect()
}

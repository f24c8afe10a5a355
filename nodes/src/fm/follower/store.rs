//! Tables, made once and then cached.

use std::path::Path;
use std::sync::Arc;

use super::basis::Basis;
use super::design::Design;
use super::fit::fit;
use super::table::Table;
use super::tone::{MAX_PAIRS, Pair, Texture, Tone};
use crate::cache::{Cache, hasher};

/// The texture, then the pairs.
const TONE_NUMBERS: usize = 1 + 4 * MAX_PAIRS;
/// These stand in the place of a pitch.
const FREE: f32 = 0.0;
const NOISY: f32 = -1.0;

static TABLES: Cache<Table> = Cache::new("table", 256 << 20);

/// It is fitted to the `recordings`, if there are any.
pub fn table(design: &Design, recordings: &[Vec<f32>], folder: Option<&Path>) -> Arc<Table> {
    let mut hasher = hasher();
    hasher.update(format!("{design:?}").as_bytes());
    for recording in recordings {
        hasher.update(&recording.len().to_le_bytes());
        hasher.update(&Vec::from_iter(recording.iter().flat_map(|it| it.to_le_bytes())));
    }
    let key = hasher.digest128();
    (TABLES.find(key, folder, |bytes| unpack(design, bytes)))
        .unwrap_or_else(|| TABLES.keep(key, fit(design, recordings).arranged(), folder, pack))
}

fn pack(table: &Table) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (example, tone) in table.tones().iter().enumerate() {
        let texture = match tone.texture {
            Texture::Free => FREE,
            Texture::Noisy => NOISY,
            Texture::Pitched { hz } => hz,
        };
        let pairs = tone.pairs.map(|it| [it.carrier_hz, it.modulator_hz, it.index, it.level]);
        let numbers = [texture].into_iter().chain(pairs.into_iter().flatten());
        numbers.chain(table.features(example)).for_each(|it| bytes.extend(it.to_le_bytes()));
    }
    bytes
}

fn unpack(design: &Design, bytes: &[u8]) -> Option<Table> {
    let example_bytes = size_of::<f32>() * (TONE_NUMBERS + Basis::dimensions(design));
    if bytes.len() != design.examples * example_bytes {
        return None;
    }
    let mut table = Table::empty(design);
    for example in bytes.chunks(example_bytes) {
        let numbers = Vec::from_iter(example.as_chunks().0.iter().copied().map(f32::from_le_bytes));
        let texture = match numbers[0] {
            FREE => Texture::Free,
            NOISY => Texture::Noisy,
            hz => Texture::Pitched { hz },
        };
        let pairs = std::array::from_fn(|rank| {
            let [carrier_hz, modulator_hz, index, level] = numbers[1..].as_chunks().0[rank];
            Pair { carrier_hz, modulator_hz, index, level }
        });
        table.push(Tone { texture, pairs }, &numbers[TONE_NUMBERS..]);
    }
    Some(table)
}

#[cfg(test)]
mod tests {
    use super::super::design::Method;
    use super::*;

    #[test]
    fn a_table_comes_back_as_it_was_packed() {
        for design in [Method::Perceptual, Method::Paper].map(Design::small) {
            let table = Table::generate(&design);
            let bytes = pack(&table);
            assert!(unpack(&design, &bytes).unwrap() == table);
            assert!(unpack(&design, &bytes[4..]).is_none());
        }
    }
}

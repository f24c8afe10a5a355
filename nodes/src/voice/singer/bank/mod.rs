//! An UTAU bank, analysed into spectral envelopes and consonant noise. Sung back through
//! harmonics, it keeps its formants at any pitch, and a vowel can be held with no loop to hear.

mod aliases;
mod envelope;
mod player;
mod rate;
mod sample;
mod survey;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use bunraku_formats::kana::{Mora, Vowel};
use bunraku_formats::problem::quoted;
use bunraku_formats::utau::{Affixes, Entry, Index};
use bunraku_formats::{Problem, audio, file};

use rate::{HOP, HOP_SECONDS, RATE_HZ};

pub use player::Player;

use super::consonant::Consonant;
use aliases::{Alias, Aliases};
use envelope::Analyser;
use sample::Sample;

const MAX_RECORDING_BYTES: u64 = bunraku_formats::limits::VOICE_RECORDING_BYTES;
const MAX_BYTES: usize = 768 << 20;
const MAX_LISTED_FAULTS: usize = 40;
/// Silence, and then each vowel.
const CONTEXTS: usize = 1 + Vowel::ALL.len();

#[derive(Clone, Copy, Debug)]
pub struct Pick {
    sample: usize,
    /// If not, the sample gives the vowel, and the built-in voice the consonant.
    has_consonant: bool,
}

pub struct Bank {
    samples: Vec<Sample>,
    layer_of_key: [usize; 128],
    /// By layer and sound, for each context.
    picks: HashMap<(usize, Mora), [Option<Pick>; CONTEXTS]>,
    pub warnings: Vec<Problem>,
}

impl Bank {
    pub fn load(folder: &Path, files: &[PathBuf]) -> Result<Self, Vec<Problem>> {
        let Index { entries, prefix_map, skipped } = Index::read(folder, files)?;
        let mut layers: Vec<Affixes> = Vec::new();
        let layer_of_key = std::array::from_fn(|key| {
            let affixes = prefix_map.affixes(key as u8);
            layers.iter().position(|layer| *layer == affixes).unwrap_or_else(|| {
                layers.push(affixes);
                layers.len() - 1
            })
        });
        let mut loader = Loader {
            aliases: Aliases::new(entries.iter().map(|entry| entry.alias.as_str()), &layers),
            entries: &entries,
            layers: layers.len(),
            samples: Vec::new(),
            analysed: HashMap::new(),
            faults: skipped,
        };
        while loader.analyse_chosen(folder)? {}
        let picks = loader.wanted().map(|(layer, sound)| {
            let chosen = loader.choices(layer, sound);
            ((layer, sound), chosen.map(|alias| loader.pick(sound, alias?)))
        });
        let (picks, missing) = (picks.collect(), loader.missing());
        let Loader { samples, faults: mut warnings, .. } = loader;
        if warnings.len() > MAX_LISTED_FAULTS {
            let more = warnings.drain(MAX_LISTED_FAULTS..).count();
            warnings.push(Problem::in_file(folder, format!("has {more} more faults")));
        }
        if samples.is_empty() {
            let cause = "has no Japanese syllable that can be sung; if its oto.ini is neither Unicode \
                         nor Shift-JIS, start it with a line such as #Charset:GBK";
            warnings.push(Problem::in_file(folder, cause));
            return Err(warnings);
        }
        warnings.extend(missing.iter().map(|(remedy, sounds)| {
            Problem::in_file(folder, format!("has no sample of {}; {remedy}", sounds.join(" ")))
        }));
        Ok(Self { samples, layer_of_key, picks, warnings })
    }

    /// What sings `sound` on `key`, after a vowel or silence. `None` leaves it to the built-in voice.
    pub fn pick(&self, sound: Mora, after: Option<Vowel>, key: u8) -> Option<Pick> {
        let layer = self.layer_of_key[usize::from(key.min(127))];
        self.picks.get(&(layer, sound))?[after.map_or(0, |vowel| 1 + vowel as usize)]
    }

    pub fn bytes(&self) -> usize {
        self.samples.iter().map(Sample::bytes).sum()
    }
}

/// Analyses only the entries that some syllable will use.
struct Loader<'a> {
    entries: &'a [Entry],
    aliases: Aliases,
    layers: usize,
    samples: Vec<Sample>,
    /// The place in `samples` of each entry, as the sound that it was taken for.
    analysed: HashMap<(usize, Mora), usize>,
    faults: Vec<Problem>,
}

impl Loader<'_> {
    fn wanted(&self) -> impl Iterator<Item = (usize, Mora)> {
        (0..self.layers).flat_map(|layer| Mora::all().map(move |sound| (layer, sound)))
    }

    fn choices(&self, layer: usize, sound: Mora) -> [Option<Alias>; CONTEXTS] {
        std::array::from_fn(|context| {
            self.aliases.choose(sound, context.checked_sub(1).map(|it| Vowel::ALL[it]), layer)
        })
    }

    /// Gives whether some entry proved unusable, so that others must be chosen.
    fn analyse_chosen(&mut self, folder: &Path) -> Result<bool, Vec<Problem>> {
        let mut by_recording: BTreeMap<&Path, Vec<Alias>> = BTreeMap::new();
        for alias in self.wanted().flat_map(|(layer, sound)| self.choices(layer, sound)).flatten() {
            if !self.analysed.contains_key(&(alias.entry, alias.sound)) {
                let aliases = by_recording.entry(&self.entries[alias.entry].recording).or_default();
                if !aliases.contains(&alias) {
                    aliases.push(alias);
                }
            }
        }
        let (analyser, mut has_failed) = (Analyser::new(), false);
        let mut bytes: usize = self.samples.iter().map(Sample::bytes).sum();
        for (path, aliases) in by_recording {
            let recording = read_recording(path);
            for alias in aliases {
                let sound = recording.as_ref().map_err(Problem::clone);
                match sound
                    .and_then(|it| analyse(&analyser, it, &self.entries[alias.entry], &alias))
                {
                    Ok(sample) => {
                        bytes += sample.bytes();
                        self.analysed.insert((alias.entry, alias.sound), self.samples.len());
                        self.samples.push(sample);
                    }
                    Err(fault) => {
                        has_failed = true;
                        self.aliases.remove(&alias);
                        if self.faults.last() != Some(&fault) {
                            self.faults.push(fault);
                        }
                    }
                }
                if bytes > MAX_BYTES {
                    let cause = format!("needs more than the limit of {} MiB", MAX_BYTES >> 20);
                    return Err(vec![Problem::in_file(folder, cause)]);
                }
            }
        }
        Ok(has_failed)
    }

    fn pick(&self, sound: Mora, alias: Alias) -> Option<Pick> {
        let sample = *self.analysed.get(&(alias.entry, alias.sound))?;
        // An offset that is set too late cuts the consonant off.
        let has_consonant = Consonant::of(sound).is_none() || self.samples[sample].vowel_frame > 0;
        Some(Pick { sample, has_consonant })
    }

    /// The morae that have no sample of their own, under what is done about it.
    fn missing(&self) -> BTreeMap<&'static str, Vec<&'static str>> {
        let mut missing: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for sound in Mora::all() {
            let remedy = match self.aliases.choose(sound, None, 0).map(|alias| alias.sound) {
                Some(found) if found == sound => continue,
                Some(found) if found.consonant().is_empty() => {
                    "the bank sings the vowel, after a built-in consonant"
                }
                Some(_) => "a near consonant stands in",
                None => "the built-in voice stands in",
            };
            missing.entry(remedy).or_default().push(sound.kana());
        }
        missing
    }
}

/// In mono, with no constant offset.
fn read_recording(path: &Path) -> Result<Vec<f32>, Problem> {
    let sound = audio::read(path, &file::read(path, MAX_RECORDING_BYTES)?, RATE_HZ)?;
    let mixed = |at: usize| sound.channels.iter().map(|channel| channel[at]).sum::<f32>();
    let mean = (0..sound.frames()).map(mixed).sum::<f32>() / sound.frames() as f32;
    Ok((0..sound.frames()).map(|at| mixed(at) - mean).collect())
}

fn analyse(
    analyser: &Analyser,
    sound: &[f32],
    entry: &Entry,
    alias: &Alias,
) -> Result<Sample, Problem> {
    let region = &sound[entry.timings.region(sound.len(), RATE_HZ)];
    let preutterance = (entry.timings.preutterance_ms * f64::from(RATE_HZ) / 1000.0) as usize;
    Sample::new(analyser, region, preutterance, alias).ok_or_else(|| {
        entry.problem(format!(
            "{} has no sung vowel between its offset and cutoff",
            quoted(&entry.alias)
        ))
    })
}

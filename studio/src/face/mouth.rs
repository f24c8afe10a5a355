//! Trains the model that hears the mouth: on real speech for how the jaw and lips move, and on the
//! built-in singer for the vowels. The settings come from cross-validation on the training takes,
//! and from the vowels of two UTAU banks.

use std::path::Path;

use bunraku_formats::face::{self, SHAPES};
use bunraku_formats::file::Listing;
use bunraku_formats::motion::FPS;
use bunraku_formats::{Problem, Source};
use bunraku_nodes::face::{CEPSTRA, Cues, Heard, MOUTH_OUTPUTS, Mouth, POWER_FEATURE};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::RATE_HZ;
use super::perceptron::{self, Frame, Pool};
use super::song::Song;
use super::takes::{hear, mono};
use crate::console::{Outcome, say};

const STEPS: u32 = 3000;
/// Far from the numbers of the songs that `generate` makes.
const SONGS: std::ops::Range<u32> = 2_000_000..2_000_024;
/// Each passage of a song is heard as it is, and in so many other timbres.
const PASSAGE_FRAMES: usize = 900;
const TIMBRES: usize = 3;
/// Each take is also played slower and faster, which makes the speaker larger and smaller.
const STRETCHES: [f64; 4] = [0.9, 1.15, 0.97, 1.04];
const NOISES: usize = 200;
const NOISE_DB: std::ops::Range<f32> = -60.0..-30.0;
const SPEECH_FPS: f64 = 30.0;
/// The node smooths its estimates, so they are taught to come a little early.
const LEAD_FRAMES: f64 = 0.3;
const MAX_TABLE_BYTES: u64 = bunraku_formats::limits::MOUTH_TABLE_BYTES;
const JAW: usize = face::JAW_OPEN[0] - face::MOUTH.start;
const MOUTH_SHAPES: usize = face::MOUTH.end - face::MOUTH.start;

type Targets = [f32; MOUTH_OUTPUTS];

/// Another microphone in another room: a gain, a tilt, and a bed of noise.
fn colour(samples: &mut [f32], random: &mut SmallRng) {
    let level = |bels: f32| 10f32.powf(bels / 2.0);
    let (gain, noise) =
        (level(random.random_range(-1.5..0.6)), level(random.random_range(-8.0..-4.5)));
    let (bass, treble, rumble) = (
        random.random_range(-0.6..1.5),
        random.random_range(-0.8..1.0),
        random.random_range(0.0..8.0),
    );
    let (mut low, mut middle, mut hum) = (0.0, 0.0, 0.0);
    for sample in samples {
        (low, middle) = (low + 0.08 * (*sample - low), middle + 0.45 * (*sample - middle));
        let hiss = random.random_range(-1.0..1.0f32);
        hum += 0.05 * (hiss - hum);
        *sample = gain * (*sample + bass * low + treble * (*sample - middle))
            + noise * (hiss + rumble * hum);
    }
}

fn frames(heard: &[Heard], targets: impl Iterator<Item = Targets>) -> impl Iterator<Item = Frame> {
    let mut cues = Cues::default();
    heard
        .iter()
        .zip(targets)
        .map(move |(heard, targets)| Frame { cues: cues.follow(heard), targets })
}

/// The singer teaches the vowels, and in its own timbre the jaw. Its lips follow from its vowels,
/// and would only blur what the speaker teaches about them.
fn sung(mouth: &Mouth, teaches_jaw: bool) -> Targets {
    let rests = mouth.shapes.iter().all(|it| *it < 0.01);
    std::array::from_fn(|at| match at {
        MOUTH_SHAPES.. => mouth.vowels[at - MOUTH_SHAPES],
        _ if rests || (at == JAW && teaches_jaw) => mouth.shapes[at],
        _ => f32::NAN,
    })
}

/// A take's mouth at each frame of the picture, when it lasts `stretch` times as long. Its vowels
/// are unknown.
fn spoken(take: &[Vec<f32>], stretch: f64) -> impl Iterator<Item = Targets> {
    (0..).map_while(move |frame| {
        let at = (f64::from(frame) + LEAD_FRAMES) / FPS / stretch * SPEECH_FPS;
        let (from, to) = (take.get(at as usize)?, take.get(at as usize + 1)?);
        Some(std::array::from_fn(|shape| match shape {
            MOUTH_SHAPES.. => f32::NAN,
            _ => from[shape] + at.fract() as f32 * (to[shape] - from[shape]),
        }))
    })
}

/// The mean cepstrum of the frames that have a pitch.
fn timbre(heard: &[Heard]) -> [f32; CEPSTRA] {
    let voiced = Vec::from_iter(heard.iter().filter(|it| it.key.is_some()));
    std::array::from_fn(|at| {
        voiced.iter().map(|it| it.voice[at]).sum::<f32>() / voiced.len().max(1) as f32
    })
}

/// The built-in singer is far brighter than people are. This takes it some of the way to a real
/// voice, which lies `gap` away, and astray from there.
fn disguised(passage: &[Heard], gap: [f32; CEPSTRA], random: &mut SmallRng) -> Vec<Heard> {
    const SOUNDING_DB: f32 = -45.0;
    let (share, bels) = (random.random_range(0.0..0.6), random.random_range(-0.5..1.2));
    let shifts: [f32; CEPSTRA] = std::array::from_fn(|at| {
        share * gap[at] + random.random_range(-2.0..2.0) / (at + 1) as f32
    });
    let mut passage = passage.to_vec();
    for heard in &mut passage {
        heard.voice.iter_mut().zip(shifts).for_each(|(it, shift)| *it += shift);
        if heard.decibels() > SOUNDING_DB {
            heard.voice[POWER_FEATURE] += bels;
        }
    }
    passage
}

/// The songs' frames, in the singer's timbres and in those round a real voice's.
fn songs(real: [f32; CEPSTRA], random: &mut SmallRng) -> Vec<Frame> {
    let (mut heard, mut mouths) = (Vec::new(), Vec::new());
    for (song, number) in SONGS.map(Song::new).zip(0..) {
        let mut samples =
            song.sound(if number % 2 == 0 { 0.0 } else { random.random_range(0.0..0.15) });
        (number % 4 != 0).then(|| colour(&mut samples, random));
        for (frame, mouth) in hear(&samples).into_iter().zip(song.mouths()) {
            heard.push(frame);
            mouths.push(mouth);
        }
    }
    let own = timbre(&heard);
    let (gap, mut all) = (std::array::from_fn(|at| real[at] - own[at]), Vec::new());
    for (heard, mouths) in heard.chunks(PASSAGE_FRAMES).zip(mouths.chunks(PASSAGE_FRAMES)) {
        all.extend(frames(heard, mouths.iter().map(|it| sung(it, true))));
        for _ in 0..TIMBRES {
            all.extend(frames(
                &disguised(heard, gap, random),
                mouths.iter().map(|it| sung(it, false)),
            ));
        }
    }
    all
}

/// A take's rig weights as ARKit's, by the table that comes with the takes.
fn speech(path: &Path, table: &str) -> Result<Vec<Vec<f32>>, Problem> {
    let source = Source::read(path, MAX_TABLE_BYTES)?;
    let mut lines = source.text().lines();
    let names = Vec::from_iter(lines.next().unwrap_or_default().split(','));
    let columns = SHAPES[face::MOUTH].iter().map(|shape| {
        let line = table.lines().find(|it| it.split(',').next() == Some(shape)).unwrap_or_default();
        Vec::from_iter(
            line.split([',', '(', ')']).filter_map(|word| names.iter().position(|it| *it == word)),
        )
    });
    let columns = Vec::from_iter(columns);
    let frame = |line: &str| {
        let values = line
            .split(',')
            .map(|it| it.parse::<f32>().ok())
            .collect::<Option<Vec<_>>>()
            .filter(|it| it.len() == names.len());
        let values = values.ok_or_else(|| {
            source.problem(
                line.as_ptr().addr() - source.text().as_ptr().addr(),
                "this is not a row of weights",
            )
        })?;
        Ok(columns.iter().map(|it| it.iter().map(|&it| values[it]).fold(0.0, f32::max)).collect())
    };
    lines.map(frame).collect()
}

/// Noises that are no voice, from a breath's length to a room's: the mouth rests through them.
fn noises(random: &mut SmallRng) -> Vec<Frame> {
    let mut samples = Vec::new();
    for _ in 0..NOISES {
        let length = (random.random_range(0.3..3.0) * RATE_HZ as f32) as usize;
        let (dullness, mut low) = (random.random_range(0.0..0.98), 0.0);
        let mut noise = Vec::from_iter((0..length).map(|at| {
            low = dullness * low + random.random_range(-1.0..1.0f32);
            low * (6.0 * at.min(length - at) as f32 / length as f32).min(1.0)
        }));
        let rms = (noise.iter().map(|it| it * it).sum::<f32>() / length as f32).sqrt();
        let gain = 10f32.powf(random.random_range(NOISE_DB) / 20.0) / rms;
        noise.iter_mut().for_each(|it| *it *= gain);
        colour(&mut noise, random);
        samples.extend(noise);
    }
    frames(&hear(&samples), std::iter::repeat([0.0; _])).collect()
}

/// Gives the network's weights.
pub fn train(folder: &Path, without: &[String]) -> Outcome<Vec<u8>> {
    let random = &mut SmallRng::seed_from_u64(0);
    let table = Source::read(&folder.join("to_arkit.csv"), MAX_TABLE_BYTES)?;
    let is_wanted = |path: &Path| {
        path.extension().is_some_and(|it| it == "wav")
            && !without.iter().any(|it| path.file_stem().is_some_and(|stem| stem == &**it))
    };
    let (mut voice, mut recorded, mut altered) = (Vec::new(), Vec::new(), Vec::new());
    for path in Listing::of(folder)?.files.iter().filter(|it| is_wanted(it)) {
        let take = speech(&path.with_extension("csv"), table.text())?;
        say(format!("{}: {} frames", path.display(), take.len()));
        let heard = hear(&mono(path, RATE_HZ)?);
        recorded.extend(frames(&heard, spoken(&take, 1.0)));
        voice.extend(heard);
        for stretch in STRETCHES {
            let mut samples = mono(path, (f64::from(RATE_HZ) * stretch).round() as u32)?;
            colour(&mut samples, random);
            altered.extend(frames(&hear(&samples), spoken(&take, stretch)));
        }
    }
    if recorded.is_empty() {
        return Err(Problem::in_file(folder, "holds no take to train on").into());
    }
    // The jaw is what an audience sees most.
    let scales = |jaw: f32| {
        std::array::from_fn(|at| match at {
            JAW => jaw,
            MOUTH_SHAPES.. => 0.5,
            _ => 1.0,
        })
    };
    // Noise hides the faint sounds that come as a mouth opens, so most speech is heard as it is.
    let pools = [
        Pool { frames: recorded, per_batch: 218, scales: scales(2.0) },
        Pool { frames: altered, per_batch: 38, scales: scales(2.0) },
        Pool { frames: songs(timbre(&voice), random), per_batch: 110, scales: scales(1.0) },
        Pool { frames: noises(random), per_batch: 40, scales: scales(2.0) },
    ];
    Ok(perceptron::fit(&pools, STEPS, random)?)
}

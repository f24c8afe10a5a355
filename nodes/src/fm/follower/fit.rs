//! A table fitted to recordings. Moments of them are each matched by hill climbing from the nearest
//! example so far. The rest of the table is generated, for sounds that the recordings lack.

use super::basis::Basis;
use super::blend::{from_perceptual, perceptual};
use super::design::{Design, TABLE_RATE_HZ, TABLE_TOP_HZ};
use super::listener::Listener;
use super::sampling::Dice;
use super::search::Search;
use super::table::{Audition, Table};
use super::tone::Tone;

/// Bounds the time that a fit takes.
const MAX_MOMENTS: usize = 5000;
const STEPS: usize = 60;
const HOP_FRAMES: usize = TABLE_RATE_HZ as usize / 100;
/// Moments 40 dB under a recording's loudest are the room, and not the performer.
const QUIET_SHARE: f32 = 0.01;
/// The largest step in each of the perceptual parameters.
const STRIDES: [f32; 4] = [0.4, 0.4, 0.7, 1.0];

struct Moment {
    level: f32,
    pitch_hz: Option<f32>,
    features: Vec<f32>,
}

/// `recordings` are at the table's rate.
pub fn fit(design: &Design, recordings: &[Vec<f32>]) -> Table {
    let moments = Vec::from_iter(recordings.iter().flat_map(|it| moments(design, it)));
    let count = moments.len().min(MAX_MOMENTS).min(design.examples / 2);
    let mut table = Table::generate(&Design { examples: design.examples - count, ..*design });
    let (mut search, mut audition) =
        (Search::new(Basis::dimensions(design)), Audition::new(design));
    let mut dice = Dice::new(2);
    for moment in (0..count).map(|at| &moments[at * moments.len() / count]) {
        search.start(&moment.features, 1);
        let Some((&nearest, _)) = search.finish(&table).next() else { break };
        let start = nearest.tuned_to(moment.pitch_hz).below(TABLE_TOP_HZ);
        let tone = climb(start, &moment.features, design.pairs, &mut audition, &mut dice);
        table.push(tone, audition.features(&tone));
    }
    table
}

fn moments(design: &Design, recording: &[f32]) -> Vec<Moment> {
    let mut listener = Listener::new(design, TABLE_RATE_HZ);
    let mut moments = Vec::from_iter(recording.chunks(HOP_FRAMES).filter_map(|hop| {
        listener.push(hop);
        let heard = listener.hear()?;
        let features = listener.basis().features().to_vec();
        Some(Moment { level: heard.level, pitch_hz: heard.pitch_hz, features })
    }));
    let loudest = moments.iter().map(|it| it.level).fold(0.0, f32::max);
    moments.retain(|it| it.level > QUIET_SHARE * loudest);
    moments
}

/// Nudges each pair in turn at random, and keeps what comes nearer to `target`.
fn climb(
    start: Tone,
    target: &[f32],
    pairs: usize,
    audition: &mut Audition,
    dice: &mut Dice,
) -> Tone {
    let mut error = |tone: &Tone| -> f32 {
        audition.features(tone).iter().zip(target).map(|(own, it)| (own - it).powi(2)).sum()
    };
    let mut best = (start, error(&start));
    for rank in (0..pairs).cycle().take(STEPS).filter(|rank| start.pairs[*rank].level > 0.0) {
        let (mut tone, mut values) = (best.0, perceptual(&best.0.pairs[rank]));
        for (value, stride) in values.iter_mut().zip(STRIDES) {
            *value += stride * dice.between(-1.0, 1.0).powi(3);
        }
        let pair = &mut tone.pairs[rank];
        *pair = from_perceptual(values);
        // Fits start from one another, so without bounds they could drift anywhere.
        pair.carrier_hz = pair.carrier_hz.clamp(30.0, 0.8 * TABLE_TOP_HZ);
        pair.modulator_hz = pair.modulator_hz.clamp(20.0, 400.0);
        pair.level = pair.level.max(1e-4);
        if let (0, Some(hz)) = (rank, start.pitch_hz()) {
            pair.carrier_hz = hz;
        }
        let tone = tone.tidied().below(TABLE_TOP_HZ);
        best = Some((tone, error(&tone))).filter(|it| it.1 < best.1).unwrap_or(best);
    }
    best.0
}

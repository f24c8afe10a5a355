//! One model from the strikes of an object.

use bunraku_formats::Problem;
use bunraku_nodes::modal::{Mode, Model, NEPERS_IN_T60, heard_db};
use rustfft::num_complex::Complex64;

use super::partial::Partial;
use super::pursuit::{Pursuit, SKIPPED};
use super::strike::{Strike, no_strike};
use crate::signal::energy;

/// A harder blow, or a hand on the object, shifts a mode by up to this share.
const SAME_MODE_SHARE: f64 = 0.002;
/// Of a strike's energy, in modes that last 14 cycles or more.
const LEAST_RUNG_SHARE: f64 = 0.02;
const CLICK_TAIL_SHARE: f64 = 1e-4;
const NOTHING_RINGS: &str = "nothing in it rings";
/// The root is the lowest mode that rings, and is heard within this much of the strongest; or
/// within twice as much, if it is the one left singing after half a second, as on a vibraphone.
const ROOT_WITHIN_DB: f32 = 20.0;

/// The model, and for each strike the partials of its own that went into it.
pub fn fit(strikes: &[Strike], count: usize) -> Result<(Model, Vec<Vec<Partial>>), Problem> {
    // After a bare click there is only rounding, which a pursuit would take many seconds over.
    let is_click =
        |it: &&Strike| energy(&it.samples[SKIPPED..]) < CLICK_TAIL_SHARE * energy(&it.samples);
    if let Some(click) = strikes.iter().find(is_click) {
        return Err(no_strike(&click.path, NOTHING_RINGS));
    }
    let pursuits =
        Vec::from_iter(strikes.iter().map(|it| Pursuit::of(&it.samples, (2 * count).max(40))));
    let mut found = Vec::new();
    for (point, (strike, pursuit)) in strikes.iter().zip(&pursuits).enumerate() {
        let [whole, left] = [&strike.samples, &pursuit.rest].map(|it| energy(it));
        let ringing = pursuit.partials.iter().filter(|it| it.hz > 2.0 * it.decay_per_s);
        let rung: f64 = ringing.map(|it| it.energy(strike.samples.len())).sum();
        if rung < LEAST_RUNG_SHARE * whole || left > 0.8 * whole {
            return Err(no_strike(&strike.path, NOTHING_RINGS));
        }
        found.extend(
            pursuit.partials.iter().map(|it| (it.energy(strike.samples.len()) / whole, point, *it)),
        );
    }

    // Each mode takes its frequency and decay from the strike that shows it best.
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut shared: Vec<(Partial, Vec<Option<Partial>>)> = Vec::new();
    for (_, point, partial) in found {
        let distance = |it: &Partial| (it.hz - partial.hz).abs();
        let is_same = |it: &Partial| {
            let is_alike = (0.2..5.0).contains(&(it.decay_per_s / partial.decay_per_s));
            it.is_twin_of(&partial, strikes[point].samples.len())
                || (is_alike && distance(it) < SAME_MODE_SHARE * it.hz)
        };
        let open =
            shared.iter_mut().filter(|(lead, points)| points[point].is_none() && is_same(lead));
        match open.min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0))) {
            Some((_, points)) => points[point] = Some(partial),
            None => shared.push((
                partial,
                Vec::from_iter((0..strikes.len()).map(|it| (it == point).then_some(partial))),
            )),
        }
    }
    let modes = shared.iter().map(|(lead, points)| {
        let gains = points.iter().zip(&pursuits).map(|(own, pursuit)| {
            let (own, length) = (
                own.unwrap_or_else(|| lead.with_best_amplitude(&pursuit.rest)),
                pursuit.rest.len(),
            );
            // At the shared decay it keeps its energy. Of its phase, a sine can keep only the sign.
            let gain = (own.energy(length)
                / Partial::unit(lead.hz, lead.decay_per_s).energy(length))
            .sqrt();
            rounded(gain.copysign(-own.amplitude.im), 4)
        });
        Mode {
            hz: rounded(lead.hz, 6),
            t60: rounded(f64::from(NEPERS_IN_T60) / lead.decay_per_s, 4),
            gains: gains.collect(),
        }
    });
    let mut model = Model { root_hz: 0.0, modes: modes.collect(), points: Vec::new() };
    model.keep_most_heard(count);
    model.root_hz = root_hz(&model.modes);
    shared.retain(|(lead, _)| model.modes.iter().any(|it| it.hz == rounded(lead.hz, 6)));
    let used = |point: usize| shared.iter().filter_map(|it| it.1[point]).collect();
    Ok((model, (0..strikes.len()).map(used).collect()))
}

/// To so many digits, for a file that people read.
pub fn rounded(number: f64, digits: usize) -> f32 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number as f32)
}

fn root_hz(modes: &[Mode]) -> f32 {
    // A thud is over in a few cycles, and has no pitch.
    let cycles = |mode: &Mode| mode.hz * mode.t60;
    let level = |mode: &Mode| {
        mode.level_db() + 0.5 * heard_db(mode.hz) + 20.0 * (cycles(mode) / 150.0).min(1.0).log10()
    };
    let strongest = modes.iter().map(level).fold(f32::MIN, f32::max);
    let later = |mode: &Mode| level(mode) - 30.0 / mode.t60;
    let survivor = modes.iter().max_by(|a, b| later(a).total_cmp(&later(b)));
    let within_db = |mode| ROOT_WITHIN_DB * if Some(mode) == survivor { 2.0 } else { 1.0 };
    // A weaker mode beside a strong one is only its side.
    let is_peak = |mode: &&Mode| {
        let is_beside = |it: &&Mode| (it.hz / mode.hz).log2().abs() < 2.0 / 12.0;
        modes.iter().filter(is_beside).all(|it| level(it) <= level(mode))
    };
    modes
        .iter()
        .filter(is_peak)
        .find(|it| level(it) >= strongest - within_db(*it))
        .map_or(0.0, |it| it.hz)
}

/// What the model gives for a unit sample at a strike point.
pub fn ring(model: &Model, point: usize, length: usize) -> Vec<f32> {
    let mut sound = vec![0.0; length];
    for mode in &model.modes {
        let amplitude = Complex64::new(0.0, -f64::from(mode.gains[point]));
        Partial { hz: mode.hz.into(), decay_per_s: mode.decay_per_s().into(), amplitude }
            .add_to(&mut sound, 1.0);
    }
    sound
}

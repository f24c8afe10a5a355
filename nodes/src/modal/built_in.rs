//! The built-in models, from the textbook modes of simple objects, and one that was designed.

use std::f64::consts::PI;

use super::model::{Mode, Model, REFERENCE_RATE_HZ};
use super::reader;

pub const NAMES: [&str; 9] =
    ["bell", "bar", "glass", "plate", "membrane", "wood", "marimba", "string", "handbell"];

/// [`NAMES`] for a setting that has another default, which goes first.
pub const fn names_with_default(default: &str) -> [&'static str; NAMES.len()] {
    let (mut names, mut at) = (NAMES, 0);
    while !names[at].eq_ignore_ascii_case(default) {
        at += 1;
    }
    names.swap(0, at);
    names
}

const STRIKE_POINTS: usize = 9;
const C3_HZ: f64 = 130.812_783;
const C4_HZ: f64 = 2.0 * C3_HZ;
const C5_HZ: f64 = 4.0 * C3_HZ;

/// The model of one of [`NAMES`].
pub fn model(name: &str) -> Model {
    match name {
        "bar" => bar(),
        "glass" => glass(),
        "plate" => plate(),
        "membrane" => membrane(),
        "wood" => wood(),
        "marimba" => marimba(),
        "string" => string(),
        "handbell" => handbell(),
        _ => bell(),
    }
}

/// `make handbell` remakes the file.
fn handbell() -> Model {
    reader::read("handbell".as_ref(), include_bytes!("handbell.ron")).expect("the studio wrote it")
}

/// A model in the making. Its decay rate has a part that all modes share (air and mounting) and
/// one that grows with frequency (friction within the material).
struct Object {
    root_hz: f64,
    root_t60: f64,
    /// The second part's share at the root.
    friction: f64,
    /// The power of the frequency that the second part grows with.
    power: f64,
    modes: Vec<Mode>,
}

impl Object {
    fn new(root_hz: f64, root_t60: f64, friction: f64, power: f64) -> Self {
        Self { root_hz, root_t60, friction, power, modes: Vec::new() }
    }

    /// Adds a mode at a ratio to the root, with its gain at each position from 0 to 1.
    fn add(&mut self, ratio: f64, gain: impl Fn(f64) -> f64) {
        let t60 = self.root_t60 / (1.0 - self.friction + self.friction * ratio.powf(self.power));
        let position = |point| point as f64 / (STRIKE_POINTS - 1) as f64;
        let gains = (0..STRIKE_POINTS).map(|point| gain(position(point)) as f32).collect();
        self.modes.push(Mode { hz: (self.root_hz * ratio) as f32, t60: t60 as f32, gains });
    }

    /// A round object has each mode twice. Its flaws part the two a little, and they beat.
    fn add_doublet(&mut self, ratio: f64, beat_hz: f64, gain: impl Fn(f64) -> f64) {
        self.add(ratio, &gain);
        self.add(ratio + beat_hz / self.root_hz, |position| 0.35 * gain(position));
    }

    /// Keeps the lowest modes, and gives every strike point an impulse response of unit energy,
    /// so that all pass white noise at the level that it came in.
    fn finish(self, most_modes: usize) -> Model {
        let mut modes = self.modes;
        modes.sort_by(|a, b| a.hz.total_cmp(&b.hz));
        modes.truncate(most_modes);
        for point in 0..STRIKE_POINTS {
            let energy = |mode: &Mode| {
                mode.gains[point].powi(2) * REFERENCE_RATE_HZ / (4.0 * mode.decay_per_s())
            };
            let size = modes.iter().map(energy).sum::<f32>().sqrt();
            modes.iter_mut().for_each(|mode| mode.gains[point] /= size);
        }
        Model { root_hz: self.root_hz as f32, modes, points: Vec::new() }
    }
}

fn between(from: f64, to: f64, position: f64) -> f64 {
    from + (to - from) * position
}

/// A minor-third church bell. Founders tune hum, prime, tierce, quint and nominal to
/// 1/2 : 1 : 6/5 : 3/2 : 2, and the partials above run sharp of 3, 4, 16/3, 20/3 and 8. The
/// strengths are chosen, and the shapes only put each nodal circle near its place.
fn bell() -> Model {
    // Ratio, strength, and the height of the nodal circle from the lip (0) to the shoulder (1).
    const PARTIALS: [(f64, f64, Option<f64>); 15] = [
        (0.5, 0.45, None),
        (1.0, 0.9, Some(0.33)),
        (1.2, 0.7, Some(0.55)),
        (1.5, 0.2, Some(0.2)),
        (2.0, 1.0, Some(0.52)),
        (2.51, 0.22, Some(0.2)),
        (2.66, 0.2, Some(0.28)),
        (3.01, 0.6, Some(0.5)),
        (3.35, 0.12, Some(0.18)),
        (4.17, 0.45, Some(0.48)),
        (5.43, 0.3, Some(0.47)),
        (6.8, 0.2, Some(0.46)),
        (8.22, 0.14, Some(0.45)),
        (9.7, 0.09, Some(0.44)),
        (11.2, 0.06, Some(0.43)),
    ];
    let mut bell = Object::new(C4_HZ, 7.0, 0.7, 1.1);
    for (index, (ratio, strength, node)) in PARTIALS.into_iter().enumerate() {
        let beat_hz = 0.5 + 0.37 * (index * 3 % 7) as f64;
        bell.add_doublet(ratio, beat_hz, |position| {
            let height = 0.8 * position;
            strength * node.map_or(1.0 - height, |node| (0.5 * PI * height / node).cos())
        });
    }
    bell.finish(32)
}

/// The wavenumber times the length for mode `n`, from 0, of an Euler-Bernoulli beam with free
/// ends: the roots of cos x cosh x = 1.
fn beam_wavenumber(n: usize) -> f64 {
    [4.730_041, 7.853_205, 10.995_608].get(n).copied().unwrap_or((n as f64 + 1.5) * PI)
}

/// 1 : 2.756 : 5.404 : 8.933 and so on.
fn beam_ratio(n: usize) -> f64 {
    (beam_wavenumber(n) / beam_wavenumber(0)).powi(2)
}

/// That mode's shape, from near one end to the middle: a standing wave, and a part that dies
/// away from each end.
fn beam_shape(n: usize, position: f64) -> f64 {
    let end = 0.5 * beam_wavenumber(n);
    let x = end * between(0.96, 0.0, position);
    if n.is_multiple_of(2) {
        x.cos() / end.cos() + x.cosh() / end.cosh()
    } else {
        x.sin() / end.sin() + x.sinh() / end.sinh()
    }
}

fn bar() -> Model {
    let mut bar = Object::new(C5_HZ, 5.0, 0.6, 1.1);
    for n in 0..10 {
        bar.add(beam_ratio(n), |position| beam_shape(n, position) / beam_ratio(n).powf(0.35));
    }
    bar.finish(10)
}

/// Makers cut an arch under the bar until its first modes stand at 1 : 4 : 10. The rest are
/// spaced like a plain beam's.
fn marimba() -> Model {
    let mut marimba = Object::new(C4_HZ, 1.6, 0.8, 1.1);
    for n in 0..7 {
        let ratio = [1.0, 4.0].get(n).copied().unwrap_or(10.0 * beam_ratio(n) / beam_ratio(2));
        // The tube below the bar strengthens only the first mode.
        let strength = if n == 0 { 1.0 } else { 0.9 / ratio.sqrt() };
        marimba.add(ratio, |position| strength * beam_shape(n, position));
    }
    marimba.finish(7)
}

/// A short, thick beam. Shear and rotary inertia pull its bending modes below a thin beam's,
/// and its twisting modes, which are harmonic, fall among them.
fn wood() -> Model {
    let mut wood = Object::new(C5_HZ, 0.22, 0.8, 0.9);
    for n in 0..8 {
        let ratio = beam_ratio(n) / (1.0 + 0.07 * (beam_ratio(n) - 1.0)).sqrt();
        wood.add(ratio, |position| beam_shape(n, position) / ratio.powf(0.3));
        let order = (n + 1) as f64;
        let twist = |position| (order * PI * between(0.02, 0.5, position)).cos();
        wood.add(1.83 * order, |position| 0.8 * twist(position) / order.sqrt());
    }
    wood.finish(16)
}

/// The rim bends like a thin ring, whose mode with `m` waves round it lies at
/// m (m² - 1) / sqrt(m² + 1). The more waves, the closer to the rim the motion keeps.
fn glass() -> Model {
    let ring = |m: f64| m * (m * m - 1.0) / (m * m + 1.0).sqrt();
    let mut glass = Object::new(C5_HZ, 4.0, 0.7, 0.9);
    for m in (2..10).map(f64::from) {
        let ratio = ring(m) / ring(2.0);
        let shape = |position| between(1.0, 0.5, position).powf(m);
        glass.add_doublet(ratio, 0.9 * m, |position| shape(position) / ratio.powf(0.7));
    }
    glass.finish(16)
}

/// A Kirchhoff plate resting on its edges: mode (m, n) lies at m² + (n a)², where `a` is the
/// ratio of the sides, and its shape is a product of sines.
fn plate() -> Model {
    const SIDES: f64 = 1.27;
    let mut plate = Object::new(C3_HZ, 5.0, 0.25, 0.9);
    for (m, n) in (1..14).flat_map(|m| (1..11).map(move |n| (f64::from(m), f64::from(n)))) {
        let ratio = (m * m + (n * SIDES).powi(2)) / (1.0 + SIDES * SIDES);
        plate.add(ratio, |position| {
            let (x, y) = (between(0.23, 0.5, position), between(0.17, 0.5, position));
            (m * PI * x).sin() * (n * PI * y).sin() / ratio.powf(0.6)
        });
    }
    plate.finish(64)
}

/// An ideal round membrane: its modes lie at the zeros of the Bessel functions, and have their
/// shapes.
fn membrane() -> Model {
    let mut membrane = Object::new(C3_HZ, 0.7, 0.45, 1.2);
    let lowest = bessel_zeros(0).next().unwrap_or(1.0);
    for order in 0..18 {
        for zero in bessel_zeros(order) {
            // The slope at the rim measures the mode's mass.
            let (ratio, slope) = (zero / lowest, bessel(order + 1, zero).abs());
            let shape = |position| bessel(order, zero * between(0.7, 0.0, position)) / slope;
            membrane.add(ratio, |position| shape(position) / ratio.powf(0.8));
        }
    }
    membrane.finish(64)
}

/// Bessel's integral for J, by the midpoint rule, which is exact to rounding for small `x`.
fn bessel(order: u32, x: f64) -> f64 {
    const STEPS: u32 = 32;
    let angles = (0..STEPS).map(|step| PI * (f64::from(step) + 0.5) / f64::from(STEPS));
    angles.map(|angle| (f64::from(order) * angle - x * angle.sin()).cos()).sum::<f64>()
        / f64::from(STEPS)
}

/// The zeros below 23. They lie above the order, and more than 3 apart.
fn bessel_zeros(order: u32) -> impl Iterator<Item = f64> {
    let j = move |x| bessel(order, x);
    let newton = move |x, _| x - j(x) / (f64::from(order) / x * j(x) - bessel(order + 1, x));
    ((order + 1..23).map(f64::from))
        .filter(move |&x| j(x) * j(x + 1.0) < 0.0)
        .map(move |x| (0..4).fold(x + 0.5, newton))
}

/// A stiff string: harmonic `n` is stretched by sqrt(1 + B n²), and a pluck at `x` gives it
/// sin(n pi x) / n of the force on the bridge.
fn string() -> Model {
    const STIFFNESS: f64 = 5e-5;
    let mut string = Object::new(C3_HZ, 4.5, 0.12, 1.4);
    for n in (1..=48).map(f64::from) {
        let ratio = n * ((1.0 + STIFFNESS * n * n) / (1.0 + STIFFNESS)).sqrt();
        string.add(ratio, |position| (n * PI * between(0.13, 0.5, position)).sin() / n);
    }
    string.finish(48)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_modes_have_the_textbook_ratios() {
        for (name, ratios) in [
            ("bar", &[1.0, 2.757, 5.404, 8.933][..]),
            ("marimba", &[1.0, 4.0, 10.0]),
            ("membrane", &[1.0, 1.593, 2.136, 2.295, 2.653, 2.917, 3.155, 3.5, 3.598]),
            ("string", &[1.0, 2.0, 3.001]),
        ] {
            let model = model(name);
            for (mode, ratio) in model.modes.iter().zip(ratios) {
                assert!((mode.hz / model.root_hz - ratio).abs() < 1e-3, "{name}: {mode:?}");
            }
        }
    }

    #[test]
    fn a_strike_at_the_middle_leaves_the_lopsided_modes_out() {
        for name in ["bar", "membrane", "plate", "string"] {
            let gains: Vec<f32> = model(name).gains_at(1.0).collect();
            assert!(gains[1].abs() < 1e-4 * gains[0].abs(), "{name}: {gains:?}");
        }
    }

    #[test]
    fn each_name_has_its_own_model_with_a_mode_at_the_root() {
        let models = NAMES.map(model);
        for (index, model) in models.iter().enumerate() {
            assert!(!models[..index].contains(model), "{}", NAMES[index]);
            assert!(model.modes.iter().any(|mode| mode.hz == model.root_hz));
            assert!(model.modes.iter().flat_map(|mode| &mode.gains).all(|gain| gain.abs() < 1.0));
        }
    }
}

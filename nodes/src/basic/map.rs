use bunraku_node::{Io, Kind, Node, Param, Port, table};

use super::lag::{self, CONTROL_LIMIT, Lag, range_end};
use super::math::{blend, ease};

pub const KIND: Kind =
    Kind::new("Map", |build| Ok(Box::new(Map { rate_hz: build.rate_hz(), lag: Lag::default() })))
        .help(
            "Turns one range of control values into another, along a curve.

One source can then drive several parameters, each in its own unit. \
`Map(min: 100, max: 8000, curve: Exponential)` makes a sweep that sounds even. Either range may \
run backwards.

| `curve` | Goes from `min` to `max` |
|---|---|
| `Linear` | by equal steps |
| `Exponential` | by equal ratios, for pitch; if the range touches or crosses 0, like a fader |
| `EaseIn` | slowly at first |
| `EaseOut` | slowly at the end |
| `EaseInOut` | slowly at both ends |",
        )
        .inputs(INPUTS)
        .outputs(OUTPUTS)
        .params(PARAMS);

table!(INPUTS: Port { IN = Port::control("in", "The value to map; 0 if nothing is wired.") });
table!(OUTPUTS: Port { OUT = Port::control("out", "The mapped value.") });
table!(PARAMS: Param {
    IN_MIN = range_end("in_min", 0.0, "The input that gives `min`."),
    IN_MAX = range_end(
        "in_max",
        1.0,
        "The input that gives `max`. Equal to `in_min`, it makes a switch.",
    ),
    MIN = range_end("min", 0.0, "The output for `in_min`."),
    MAX = range_end("max", 1.0, "The output for `in_max`."),
    CURVE = Param::choice(
        "curve",
        &["Linear", "Exponential", "EaseIn", "EaseOut", "EaseInOut"],
        "The path from `min` to `max`.",
    ),
    CLAMP = Param::toggle("clamp", true, "Whether the output stops at `min` and `max`."),
    STEPS = Param::integer(
        "steps",
        0,
        0,
        4096,
        "From 2 up, the output takes only this many values, both ends included.",
    )
    .knob(0.0, 25.0),
    SMOOTH = lag::SMOOTH,
});

/// The value at `x` of the way from `min` to `max`.
type Curve = fn(x: f32, min: f32, max: f32) -> f32;

/// In the order of the `curve` parameter.
const CURVES: [Curve; 5] = [
    |x, min, max| blend(min, max, x),
    exponential,
    |x, min, max| blend(min, max, eased(x, |x| x * x)),
    |x, min, max| blend(min, max, eased(x, |x| x * (2.0 - x))),
    |x, min, max| blend(min, max, eased(x, ease)),
];

/// Outside the range these curves would turn back, so there they go straight on.
fn eased(x: f32, curve: fn(f32) -> f32) -> f32 {
    if (0.0..=1.0).contains(&x) { curve(x) } else { x }
}

fn exponential(x: f32, min: f32, max: f32) -> f32 {
    let (x, min, max) = (f64::from(x), f64::from(min), f64::from(max));
    if min * max > 0.0 {
        return (min * (max / min).powf(x)) as f32;
    }
    // The slow part is at the end that is nearer to zero.
    let (x, near, far) = if min.abs() <= max.abs() { (x, min, max) } else { (1.0 - x, max, min) };
    (near + (far - near) * (1000f64.powf(x.min(50.0)) - 1.0) / 999.0) as f32
}

/// Splits 0 to 1 into equal parts, one for each of `steps` values.
fn stepped(x: f32, steps: f32) -> f32 {
    if x == 1.0 || steps < 2.0 { x } else { (x * steps).floor() / (steps - 1.0) }
}

struct Map {
    rate_hz: f32,
    lag: Lag,
}

impl Node for Map {
    fn process(&mut self, io: &mut Io) {
        // Far enough to reach any output, and near enough that no curve overflows.
        const FURTHEST: f32 = 1e12;
        let ranges = [IN_MIN, IN_MAX, MIN, MAX].map(|param| io.param(param));
        let (lowest, highest) = if io.is_on(CLAMP) { (0.0, 1.0) } else { (-FURTHEST, FURTHEST) };
        let (input, curve, steps) =
            (io.mono(IN), CURVES[io.value(CURVE) as usize], io.value(STEPS));
        let smooth_frames = io.value(SMOOTH) * self.rate_hz;
        let choices = [CURVE, STEPS, CLAMP].map(|param| io.value(param));
        let out = io.mono_out(OUT);
        for (at, value) in out.iter_mut().enumerate() {
            let [in_min, in_max, min, max] = ranges.map(|end| end.at(at));
            let x = match in_max - in_min {
                0.0 => f32::from(input[at] >= in_max),
                span => ((input[at] - in_min) / span).clamp(lowest, highest),
            };
            *value = curve(stepped(x, steps), min, max).clamp(-CONTROL_LIMIT, CONTROL_LIMIT);
        }
        self.lag.join(out, choices, self.rate_hz);
        self.lag.smooth(out, smooth_frames);
    }

    fn reset(&mut self) {
        self.lag = Lag::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_curve_runs_one_way_from_end_to_end() {
        for curve in CURVES {
            for (min, max) in [(20.0, 20_000.0), (0.0, 1.0), (1.0, 0.0), (-8.0, -2.0), (-1.0, 3.0)]
            {
                assert_eq!([0.0, 1.0].map(|x| curve(x, min, max)), [min, max]);
                let rise = |at: i32| curve(at as f32 / 20.0, min, max) * (max - min).signum();
                assert!((-20..40).map(rise).is_sorted(), "{min} to {max}");
                assert!(!curve(1e12, min, max).is_nan() && !curve(-1e12, min, max).is_nan());
            }
        }
    }

    #[test]
    fn each_step_gets_an_equal_share() {
        let inputs = [0.0, 0.33, 0.34, 0.66, 0.67, 1.0];
        assert_eq!(inputs.map(|x| stepped(x, 3.0)), [0.0, 0.0, 0.5, 0.5, 1.0, 1.0]);
    }
}

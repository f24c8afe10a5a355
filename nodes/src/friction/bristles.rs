//! Elasto-plastic friction: the mean deflection of the bristles between two surfaces.
//!
//! The bristles are a spring that relaxes at some rate. The rate comes from a forecast of the speed,
//! and the step is then implicit and linear. A wrong forecast only changes how much energy is lost.

use std::f64::consts::PI;

/// In SI units.
#[derive(Clone, Copy, Debug)]
pub struct Surfaces {
    pub stiffness: f64,
    pub dissipation: f64,
    pub viscosity: f64,
    pub static_friction: f64,
    pub dynamic_friction: f64,
    pub stribeck_speed: f64,
    /// The share of the sliding force up to which the bristles hold fast.
    pub breakaway: f64,
}

pub struct Bristles {
    step_seconds: f64,
    metres: f64,
    newtons: f64,
}

impl Bristles {
    pub fn new(rate_hz: f64) -> Self {
        Self { step_seconds: rate_hz.recip(), metres: 0.0, newtons: 0.0 }
    }

    pub fn lift(&mut self) {
        (self.metres, self.newtons) = (0.0, 0.0);
    }

    /// The friction in this sample. The surfaces pass at `free_speed`, less `mobility` for each newton.
    #[inline(always)]
    pub fn rub(&mut self, of: &Surfaces, pressing: f64, free_speed: f64, mobility: f64) -> f64 {
        if pressing < 1e-9 {
            self.lift();
            return 0.0;
        }
        let sliding = of.dynamic_friction * pressing;
        let sticking = sliding.max(of.static_friction * pressing);
        // Stiffer bristles or a lighter touch cannot hold what was held before.
        let held = (of.stiffness * self.metres).clamp(-sticking, sticking);
        let forecast = free_speed - mobility * self.newtons;
        let fall = (forecast / of.stribeck_speed).powi(2).min(40.0);
        let (steady, breakaway) =
            (sliding + (sticking - sliding) * (-fall).exp(), of.breakaway * sliding);
        let plasticity = match held * forecast.signum() {
            load if load <= breakaway => 0.0,
            load if load >= steady => 1.0,
            load => 0.5 - 0.5 * (PI * (load - breakaway) / (steady - breakaway)).cos(),
        };
        let step = of.stiffness * self.step_seconds;
        let kept = steady / (steady + step * plasticity * forecast.abs());
        // Bristles that spring back faster than the surfaces move would push them along.
        let yielding = (1.0 - plasticity * held.abs() / steady).max(0.0);
        let resistance = kept * (step + of.dissipation * yielding) + of.viscosity;
        let speed = (free_speed - mobility * kept * held) / (1.0 + mobility * resistance);
        self.newtons = kept * held + resistance * speed;
        self.metres = kept * (held + step * speed) / of.stiffness;
        self.newtons
    }

    /// Tells whether they are still bent.
    pub fn settle(&mut self) -> bool {
        if self.metres.abs() < 1e-24 {
            self.lift();
        }
        self.metres != 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::super::bodies::tests::{any_bodies, dice};
    use super::*;

    #[test]
    fn with_no_drive_the_energy_never_rises() {
        let mut lost = 0;
        for seed in 0..1000 {
            let mut roll = dice(seed);
            let rate_hz = roll(8000.0, 192_000.0);
            let (mut bodies, masses) = any_bodies(rate_hz, &mut roll);
            let surfaces = Surfaces {
                stiffness: roll(1.0, 1e9),
                dissipation: roll(1e-4, 1e4),
                viscosity: roll(1e-6, 1e3),
                static_friction: roll(0.01, 2.0),
                dynamic_friction: roll(0.01, 2.0),
                stribeck_speed: roll(1e-4, 10.0),
                breakaway: roll(0.01, 1.0),
            };
            let (mut bristles, pressing) = (Bristles::new(rate_hz), roll(1e-3, 100.0));
            bodies.push(roll(0.01, 1e4));
            let start = bodies.joules(masses);
            let mut before = start;
            for _ in 0..2000 {
                let force =
                    bristles.rub(&surfaces, pressing, bodies.free_speed(), bodies.mobility());
                bodies.push(force);
                let now =
                    bodies.joules(masses) + 0.5 * surfaces.stiffness * bristles.metres.powi(2);
                assert!(now <= before * (1.0 + 1e-12) + 1e-20 * start, "{seed}: {before} to {now}");
                before = now;
            }
            lost += usize::from(before < 0.9 * start);
        }
        assert!(lost > 800, "{lost}");
    }
}

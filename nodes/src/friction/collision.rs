//! Hunt and Crossley's contact: a spring that stiffens, and loses more the harder it is pressed.

/// The most tries at the force in one sample.
const TRIES: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Tip {
    pub stiffness: f64,
    /// The power of the compression; 1.5 for a sphere.
    pub shape: f64,
    /// In seconds a metre.
    pub dissipation: f64,
}

impl Tip {
    fn joules(&self, metres: f64) -> f64 {
        self.stiffness * metres.max(0.0).powf(self.shape + 1.0) / (self.shape + 1.0)
    }

    /// The force in a sample that starts `metres` deep. The bodies close at `free_speed`, less
    /// `mobility` for each newton.
    pub fn press(&self, metres: f64, free_speed: f64, mobility: f64, step_seconds: f64) -> f64 {
        if metres.max(metres + step_seconds * free_speed) <= 0.0 {
            return 0.0;
        }
        let stored = self.joules(metres);
        // The spring's mean force over the step, so that its work is the change in what it stores.
        let excess = |newtons: f64| {
            let speed = free_speed - mobility * newtons;
            let travel = step_seconds * speed;
            let spring = match travel.abs() > 1e-6 * metres.abs() {
                true => (self.joules(metres + travel) - stored) / travel,
                false => self.stiffness * (metres + 0.5 * travel).max(0.0).powf(self.shape),
            };
            newtons - spring * (1.0 + self.dissipation * speed).max(0.0)
        };
        // False position, with an end that stays put given half the say each time.
        let at_rest = excess(0.0);
        let mut ends = [(0.0, at_rest), (-at_rest, excess(-at_rest))];
        let mut moved = None;
        for _ in 0..TRIES {
            let [(low, under), (high, over)] = ends;
            if high - low <= 1e-7 * high || over <= 0.0 {
                break;
            }
            let guess = low - under * (high - low) / (over - under);
            let found = excess(guess);
            if found.abs() <= 1e-12 * guess {
                return guess;
            }
            let end = usize::from(found > 0.0);
            ends[end] = (guess, found);
            if moved.replace(end) == Some(end) {
                ends[1 - end].1 *= 0.5;
            }
        }
        // Whatever doubt is left, the force nearest to stopping the bodies makes no energy.
        (free_speed / mobility).min(ends[1].0).max(ends[0].0)
    }
}

#[cfg(test)]
mod tests {
    use super::super::bodies::tests::{any_bodies, dice};
    use super::*;

    /// The rebound speed of 10 g from a wall that it meets at 2 m/s, and the seconds of contact.
    fn off_a_wall(tip: Tip) -> (f64, f64) {
        let (step, mut metres, mut speed, mut seconds) = (1e-6, 0.0, 2.0, 0.0);
        while metres >= 0.0 {
            let slowing = tip.press(metres, speed, step / 0.02, step) * step / 0.01;
            metres += step * (speed - 0.5 * slowing);
            (speed, seconds) = (speed - slowing, seconds + step);
        }
        (-speed, seconds)
    }

    #[test]
    fn a_blow_lasts_as_long_as_hertz_says_and_rebounds_as_hunt_and_crossley_do() {
        let tip = Tip { stiffness: 1e7, shape: 1.5, dissipation: 0.0 };
        let (speed, seconds) = off_a_wall(tip);
        let deepest = (1.25 * 0.01 * 4.0 / 1e7_f64).powf(0.4);
        assert!((speed - 2.0).abs() < 1e-6, "{speed}");
        assert!((seconds / (2.9433 * deepest / 2.0) - 1.0).abs() < 3e-3, "{seconds}");
        for dissipation in [0.05, 0.3, 1.0] {
            // The equation of motion integrates to this, whatever the spring.
            let unchanged = |speed: f64| dissipation * speed - (dissipation * speed).ln_1p();
            let rebound = off_a_wall(Tip { dissipation, ..tip }).0;
            assert!((unchanged(-rebound) / unchanged(2.0) - 1.0).abs() < 1e-3, "{rebound}");
        }
    }

    #[test]
    fn the_energy_never_rises() {
        let mut rung = 0;
        for seed in 0..1000 {
            let mut roll = dice(seed);
            let step = roll(8000.0, 192_000.0).recip();
            let (mut bodies, masses) = any_bodies(step.recip(), &mut roll);
            let tip = Tip {
                stiffness: roll(100.0, 1e12),
                shape: roll(1.0, 4.0),
                dissipation: roll(1e-6, 100.0),
            };
            let (mut metres, mut speed) = (0.0, roll(0.01, 20.0));
            let mut before = 0.5 * masses[1] * speed * speed;
            for _ in 0..500 {
                let mobility = bodies.mobility() + step / (2.0 * masses[1]);
                let free_speed = speed + bodies.free_speed();
                let force = tip.press(metres, free_speed, mobility, step);
                bodies.push(force);
                metres += step * (free_speed - mobility * force);
                speed -= step * force / masses[1];
                let now =
                    bodies.joules(masses) + 0.5 * masses[1] * speed * speed + tip.joules(metres);
                assert!(now <= before * (1.0 + 1e-7), "{seed}: {before} to {now}");
                before = now;
            }
            rung += usize::from(bodies.joules(masses) > 0.0);
        }
        assert!(rung > 900, "{rung}");
    }
}

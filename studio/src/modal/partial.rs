//! One decaying sine, and its least-squares fit to a signal.

use std::f64::consts::TAU;

use nalgebra::{Matrix4, Vector4};
use rustfft::num_complex::Complex64;

use super::RATE_HZ;

/// It is followed until it has fallen by this much, which is 70 dB.
const NEPERS: f64 = 8.0;
pub const DECAY_PER_S: (f64, f64) = (0.02, 1000.0);
pub const HZ: (f64, f64) = (25.0, 20_000.0);

/// `Re(amplitude * exp((-decay + i 2π hz) t))`
#[derive(Clone, Copy, Debug)]
pub struct Partial {
    pub hz: f64,
    pub decay_per_s: f64,
    pub amplitude: Complex64,
}

impl Partial {
    pub fn unit(hz: f64, decay_per_s: f64) -> Self {
        Self { hz, decay_per_s, amplitude: Complex64::ONE }
    }

    /// Its complex samples.
    pub fn phasors(&self) -> impl Iterator<Item = Complex64> + use<> {
        let step = (Complex64::new(-self.decay_per_s, TAU * self.hz) / RATE_HZ).exp();
        let phasors = std::iter::successors(Some(self.amplitude), move |it| Some(it * step));
        phasors.take((NEPERS / self.decay_per_s * RATE_HZ) as usize)
    }

    pub fn add_to(&self, signal: &mut [f32], sign: f32) {
        signal
            .iter_mut()
            .zip(self.phasors())
            .for_each(|(sample, it)| *sample += sign * it.re as f32);
    }

    /// Over so many samples.
    pub fn energy(&self, length: usize) -> f64 {
        let exponent = 2.0 * self.decay_per_s / RATE_HZ;
        0.5 * self.amplitude.norm_sqr() * -(-exponent * length as f64).exp_m1() / exponent
    }

    /// With the amplitude that fits best. Also gives the energy that it explains, and the step in
    /// frequency and decay that Gauss and Newton would take.
    fn projected(self, signal: &[f32]) -> Option<(Self, f64, [f64; 2])> {
        // The sums of z, t z, and of z z and |z|² by 1, t and t², give all of the normal equations.
        let (mut heard, mut squares, mut norms) =
            ([Complex64::ZERO; 2], [Complex64::ZERO; 3], [0.0; 3]);
        for (index, (sample, z)) in
            signal.iter().zip(Self::unit(self.hz, self.decay_per_s).phasors()).enumerate()
        {
            let (t, matched, square, norm) =
                (index as f64 / RATE_HZ, z * f64::from(*sample), z * z, z.norm_sqr());
            heard = [heard[0] + matched, heard[1] + matched * t];
            squares = [squares[0] + square, squares[1] + square * t, squares[2] + square * (t * t)];
            norms = [norms[0] + norm, norms[1] + norm * t, norms[2] + norm * t * t];
        }
        // The columns are Re z, -Im z, Re t z and -Im t z.
        let gram = Matrix4::from_fn(|row, column| {
            let (square, norm) = (squares[row / 2 + column / 2], norms[row / 2 + column / 2]);
            0.5 * [norm + square.re, -square.im, norm - square.re][row % 2 + column % 2]
        });
        let sums = Vector4::new(heard[0].re, -heard[0].im, heard[1].re, -heard[1].im);
        let plain = gram.fixed_view::<2, 2>(0, 0).cholesky()?.solve(&sums.xy());
        let full = gram.cholesky()?.solve(&sums);
        let change = Complex64::new(full[2], full[3]) / Complex64::new(full[0], full[1]);
        let fitted = Self { amplitude: Complex64::new(plain.x, plain.y), ..self };
        Some((fitted, plain.dot(&sums.xy()), [change.im / TAU, -change.re]))
            .filter(|_| change.is_finite())
    }

    pub fn with_best_amplitude(self, signal: &[f32]) -> Self {
        self.projected(signal).map_or(Self { amplitude: Complex64::ZERO, ..self }, |it| it.0)
    }

    /// The nearest best fit.
    pub fn refined(self, signal: &[f32], most_steps: usize) -> Self {
        let Some((mut best, mut explained, mut step)) = self.projected(signal) else {
            return Self { amplitude: Complex64::ZERO, ..self };
        };
        for _ in 0..most_steps {
            let width = best.decay_per_s + RATE_HZ / signal.len() as f64;
            let size = (TAU * step[0]).hypot(step[1]) / width;
            if size < 2e-3 {
                break;
            }
            step = step.map(|it| it / size.max(1.0));
            let hz = (best.hz + step[0]).clamp(HZ.0, HZ.1);
            let decay = (best.decay_per_s + step[1])
                .max(0.3 * best.decay_per_s)
                .clamp(DECAY_PER_S.0, DECAY_PER_S.1);
            match Self::unit(hz, decay).projected(signal).filter(|it| it.1 > explained) {
                Some(better) => (best, explained, step) = better,
                None => step = step.map(|it| 0.3 * it),
            }
        }
        best
    }

    /// What does not decay is hum, and what is over at once is the click of the blow.
    pub fn is_mode(&self) -> bool {
        (2.0 * DECAY_PER_S.0..0.7 * DECAY_PER_S.1).contains(&self.decay_per_s)
    }

    pub fn start_earlier(&mut self, samples: usize) {
        self.amplitude *=
            (Complex64::new(self.decay_per_s, -TAU * self.hz) * samples as f64 / RATE_HZ).exp();
    }

    /// The correlation of the two, from 0 to 1.
    pub fn overlap_with(&self, other: &Self) -> f64 {
        let (own, others) = (self.decay_per_s, other.decay_per_s);
        2.0 * (own * others).sqrt() / (own + others).hypot(TAU * (self.hz - other.hz))
    }

    /// Whether the two are one mode. Such twins would only cancel, to bend its decay, and a model
    /// keeps no phases to do that with.
    pub fn is_twin_of(&self, other: &Self, length: usize) -> bool {
        let [slow, fast] = [f64::min, f64::max]
            .map(|pick| pick(self.decay_per_s, other.decay_per_s) + RATE_HZ / length as f64);
        fast < 5.0 * slow && TAU * (self.hz - other.hz).abs() < slow + 0.5 * fast
    }
}

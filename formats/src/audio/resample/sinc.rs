use std::f64::consts::PI;

/// A sinc under a Kaiser window that ends at `reach` on either side.
pub fn windowed_sinc(at: f64, reach: f64, beta: f64) -> f64 {
    let bessel =
        |x: f64| (1..20).rev().fold(1.0, |sum, k| 1.0 + sum * (x / f64::from(2 * k)).powi(2));
    if at.abs() >= reach || (at != 0.0 && at.fract() == 0.0) {
        return 0.0;
    }
    let sinc = if at == 0.0 { 1.0 } else { (PI * at).sin() / (PI * at) };
    sinc * bessel(beta * (1.0 - (at / reach).powi(2)).sqrt()) / bessel(beta)
}

//! What an object is made of.

use bunraku_formats::problem::{quoted, suggestion};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    pub young_pa: f64,
    pub poisson: f64,
    pub density_kg_m3: f64,
    /// Rayleigh's damping: the multiples of the mass and of the stiffness.
    pub alpha_per_s: f64,
    pub beta_s: f64,
}

/// The numbers in the order that they are written in. The dampings are chosen for a likely ring.
const NAMED: [(&str, [f64; 5]); 7] = [
    ("steel", [200.0, 0.3, 7850.0, 2.0, 3e-8]),
    ("aluminium", [69.0, 0.33, 2700.0, 3.0, 4e-8]),
    ("bronze", [105.0, 0.34, 8700.0, 1.5, 2.5e-8]),
    ("glass", [70.0, 0.22, 2500.0, 2.0, 1e-7]),
    ("ceramic", [72.0, 0.19, 2400.0, 6.0, 1e-7]),
    ("wood", [11.0, 0.3, 700.0, 40.0, 2e-6]),
    ("plastic", [2.3, 0.37, 1100.0, 30.0, 4e-6]),
];
const RANGES: [(&str, f64, f64); 5] = [
    ("Young's modulus in GPa", 0.001, 2000.0),
    ("Poisson's ratio", 0.0, 0.49),
    ("the density in kg/m3", 1.0, 30_000.0),
    ("alpha", 0.0, 1000.0),
    ("beta", 0.0, 0.001),
];

impl Material {
    pub const STEEL: Self = Self::of(NAMED[0].1);

    const fn of([young_gpa, poisson, density_kg_m3, alpha_per_s, beta_s]: [f64; 5]) -> Self {
        Self { young_pa: 1e9 * young_gpa, poisson, density_kg_m3, alpha_per_s, beta_s }
    }

    /// A name, or `GPA,POISSON,DENSITY` with `,ALPHA,BETA` if it is not to be damped as steel is.
    pub fn parse(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase().replace("aluminum", "aluminium");
        if let Some((_, numbers)) = NAMED.iter().find(|it| it.0 == name) {
            return Ok(Self::of(*numbers));
        }
        if name.starts_with(char::is_alphabetic) {
            let hint = suggestion(&name, NAMED.map(|it| it.0));
            return Err(format!("there is no material {}{hint}", quoted(text)));
        }
        let (words, mut numbers) = (Vec::from_iter(name.split(',').map(str::trim)), NAMED[0].1);
        if ![3, 5].contains(&words.len()) {
            return Err(
                "a material is a name, or GPA,POISSON,DENSITY[,ALPHA,BETA] as in 200,0.3,7850"
                    .into(),
            );
        }
        for ((number, word), (what, least, most)) in numbers.iter_mut().zip(words).zip(RANGES) {
            *number =
                (word.parse().ok().filter(|it| (least..=most).contains(it))).ok_or_else(|| {
                    format!("{what} must be from {least} to {most}, not {}", quoted(word))
                })?;
        }
        Ok(Self::of(numbers))
    }

    /// Of a wave along a thin bar.
    pub fn speed_m_s(&self) -> f64 {
        (self.young_pa / self.density_kg_m3).sqrt()
    }

    pub fn decay_per_s(&self, radians_per_s: f64) -> f64 {
        0.5 * (self.alpha_per_s + self.beta_s * radians_per_s.powi(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_damage_to_its_numbers_gives_a_material_that_cannot_ring() {
        crate::mutation::of_text("200,0.3,7850,2,3e-8", 500, |text| {
            let check =
                |it: &Material| assert!(it.speed_m_s().is_normal() && it.decay_per_s(1e6) >= 0.0);
            Material::parse(text).inspect(check).is_ok()
        });
    }
}

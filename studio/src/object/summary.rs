//! A solid in a line of words.

use super::material::Material;
use super::solid::Solid;
use super::surface::Surface;

pub(super) fn describe(surface: &Surface, solid: &Solid, material: &Material) -> Vec<String> {
    let [x, y, z] = [0, 1, 2].map(|axis| solid.edges_m[axis] * solid.counts[axis] as f64);
    let mut lines = surface.remarks.clone();
    lines.push(format!(
        "{x:.4} x {y:.4} x {z:.4} m and {:.4} kg; a resolution of {} gives {} cells and {} unknowns",
        solid.volume_m3() * material.density_kg_m3,
        solid.resolution(),
        solid.cells.len(),
        solid.unknowns()
    ));
    lines.extend(
        (solid.pieces > 1)
            .then(|| format!("{} pieces do not touch, and each rings by itself", solid.pieces)),
    );
    lines.extend(
        (solid.crumbs > 0)
            .then(|| format!("small loose pieces that are left out: {}", solid.crumbs)),
    );
    lines
}

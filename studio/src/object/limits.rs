//! How large an analysis may be. It is judged while the cells are cut, before anything is slow.

pub(super) const MAX_POINTS: usize = 1024;

const MAX_CELLS: usize = 50_000;
const MAX_UNKNOWNS: usize = 200_000;
const MAX_MODE_BYTES: usize = 512 << 20;

#[derive(Clone, Copy)]
pub struct Limits {
    pub cells: usize,
    /// How many mode shapes there must be room for.
    pub modes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { cells: MAX_CELLS, modes: 1 }
    }
}

impl Limits {
    pub fn check(self, resolution: usize, cells: usize, unknowns: usize) -> Result<(), String> {
        let past = |most: usize, what: &str| {
            Err(too_fine(resolution, format!("it has more than the limit of {most} {what}")))
        };
        if cells > self.cells {
            past(self.cells, "cells")
        } else if unknowns > MAX_UNKNOWNS {
            past(MAX_UNKNOWNS, "unknowns")
        } else if self.modes * unknowns * size_of::<f64>() > MAX_MODE_BYTES {
            let cause = format!("its mode shapes pass the limit of {} MiB", MAX_MODE_BYTES >> 20);
            Err(too_fine(resolution, cause) + ", or fewer --modes")
        } else {
            Ok(())
        }
    }
}

pub fn too_fine(resolution: usize, cause: impl std::fmt::Display) -> String {
    format!("at a resolution of {resolution} {cause}; give a lower --resolution")
}

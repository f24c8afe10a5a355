//! A design's two files, damaged.

use std::fs;

use tempfile::TempDir;

use super::super::plan::Plan;
use super::super::progress::Progress;
use crate::mutation::{self, fixture};

/// A plan only looks whether its sounds are there.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in ["design.ron", "wedge.obj"] {
        fs::copy(fixture(name), folder.path().join(name)).unwrap();
    }
    for name in ["metal.wav", "wood.wav"] {
        fs::write(folder.path().join(name), "").unwrap();
    }
    folder
}

#[test]
fn no_damage_to_a_design_makes_its_reader_panic() {
    mutation::of_fixture("design.ron", folder().path(), 150, |path| Plan::read(path).map(drop));
}

#[test]
fn no_damage_to_its_progress_gives_one_that_does_not_fit_the_plan() {
    let folder = folder();
    let plan = Plan::read(&folder.path().join("design.ron")).unwrap();
    mutation::of_fixture("m.progress.ron", folder.path(), 1000, |path| {
        let Progress { placements, levels, .. } = Progress::read(path, &plan)?;
        assert!(levels.len() == plan.solid.cells.len() && levels.iter().all(|it| it.is_finite()));
        assert!(placements.iter().all(|it| it.sound < 2 && it.spot < plan.solid.spots.len()));
        Ok(())
    });
}

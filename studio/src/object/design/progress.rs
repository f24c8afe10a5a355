//! The file that a design resumes from.

use std::path::{Path, PathBuf};

use bunraku_formats::ron::Value;
use bunraku_formats::{Problem, Problems, file};
use nalgebra::DVector;
use xxhash_rust::xxh3::xxh3_64;

use super::plan::{MAX_SOUNDS, Placement, Plan};
use crate::ron_file::RonFile;

const FILE: RonFile = RonFile { version: 1, max_bytes: 1 << 20 };

pub struct Progress {
    pub trials: usize,
    pub placements: Vec<Placement>,
    /// The field's sum at each cell. Its eigenvectors differ from one computer to another.
    pub levels: DVector<f64>,
}

/// `pan.progress.ron` for `pan.ron`.
pub fn beside(model: &Path) -> PathBuf {
    model.with_extension("progress.ron")
}

/// Of the cells, and of the sounds where the design's file has them.
fn fingerprints(plan: &Plan) -> [String; 2] {
    let cells = Vec::from_iter(plan.solid.cells.iter().map(|it| it.at));
    let names = Vec::from_iter((0..plan.sounds.len()).map(|it| plan.sound_name(it)));
    let placed = Vec::from_iter(plan.placements.iter().map(|it| [it.sound, it.spot]));
    let numbers =
        |all: &[usize]| Vec::from_iter(all.iter().flat_map(|&it| (it as u32).to_le_bytes()));
    let sounds = [
        names.join("/").into_bytes(),
        numbers(placed.as_flattened()),
        numbers(&[plan.solid.spots.len()]),
    ]
    .concat();
    [numbers(cells.as_flattened()), sounds].map(|it| format!("{:016x}", xxh3_64(&it)))
}

impl Progress {
    pub fn start(plan: &Plan) -> Self {
        Self {
            trials: 0,
            placements: plan.placements.clone(),
            levels: DVector::zeros(plan.solid.cells.len()),
        }
    }

    /// If the design's own sounds have been edited since, they take the place of those saved.
    pub fn read(path: &Path, plan: &Plan) -> Result<Self, Vec<Problem>> {
        FILE.read(path, |root, problems| {
            let names = ["version", "cells", "design", "trials", "placed", "levels"];
            let fields = root.fields("a design's progress", names, problems)?;
            let [cells, design, trials, placed, levels] =
                [1, 2, 3, 4, 5].map(|it| root.required(fields[it], names[it], problems));
            let [own_cells, own_design] = fingerprints(plan);
            let levels = levels?.list("levels", problems)?;
            if !cells?.text("cells", problems)?.eq_ignore_ascii_case(&own_cells)
                || levels.len() != plan.solid.cells.len()
            {
                problems.add(cells?.at(), "this was made with another mesh or resolution");
                return None;
            }
            let levels: Option<Vec<_>> =
                levels.iter().map(|it| it.number("a level", -1e4, 1e4, problems)).collect();
            let placements =
                match design?.text("design", problems)?.eq_ignore_ascii_case(&own_design) {
                    true => placements(placed?, plan, problems)?,
                    false => plan.placements.clone(),
                };
            Some(Self {
                trials: trials?.integer("trials", 0, i32::MAX.into(), problems)? as usize,
                placements,
                levels: levels?.into(),
            })
        })
    }

    pub fn write(&self, path: &Path, plan: &Plan) -> Result<(), Problem> {
        let ([cells, design], trials, version) = (fingerprints(plan), self.trials, FILE.version);
        let placed = String::from_iter(self.placements.iter().map(|it| {
            format!(
                "        (sound: {}, spot: {}), // at: {}\n",
                it.sound + 1,
                it.spot,
                plan.place_of(it.spot)
            )
        }));
        let levels = Vec::from_iter(self.levels.iter().map(|it| format!("{it:.5}"))).join(", ");
        let text = format!(
            "// How far `bunraku-studio object design` has come. It goes on from here.
Progress(
    version: {version},
    cells: \"{cells}\",
    design: \"{design}\",
    trials: {trials},
    placed: [
{placed}    ],
    levels: [{levels}],
)
"
        );
        file::write(path, text.as_bytes())
    }
}

fn placements(value: &Value, plan: &Plan, problems: &mut Problems) -> Option<Vec<Placement>> {
    let items = value.list("placed", problems)?;
    if let Some(excess) = items.get(MAX_SOUNDS) {
        problems.add(excess.at(), format!("at most {MAX_SOUNDS} sounds can be placed"));
        return None;
    }
    let placement = |item: &Value| {
        let [sound, spot] = item.fields("a placed sound", ["sound", "spot"], problems)?;
        let sound = item.required(sound, "sound", problems)?.integer(
            "sound",
            1,
            plan.sounds.len() as i64,
            problems,
        )?;
        let spot = item.required(spot, "spot", problems)?.integer(
            "spot",
            0,
            plan.solid.spots.len() as i64 - 1,
            problems,
        )?;
        Some(Placement { sound: sound as usize - 1, spot: spot as usize })
    };
    items.iter().map(placement).collect()
}

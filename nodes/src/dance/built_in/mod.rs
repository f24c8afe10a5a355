//! The dances that need no files. Each is a phrase of 16 counts and then its mirror image.

mod count;
mod dances;

use std::sync::{Arc, OnceLock};

use bunraku_formats::motion::FPS;

use super::library::{Imported, Recorder};

pub use dances::NAMES;

pub const TEMPO_BPM: f64 = 120.0;

/// `name` is one of [`NAMES`].
pub fn import(name: &str) -> Arc<Imported> {
    static MADE: [OnceLock<Arc<Imported>>; NAMES.len()] = [const { OnceLock::new() }; _];
    let index = NAMES.iter().position(|it| *it == name).unwrap_or(0);
    let make = || {
        let dance = dances::ALL[index]();
        let mirrored = dance.counts.map(count::Count::mirrored);
        let counts = [dance.counts, mirrored].concat();
        let (frames_per_count, mut recorder) = ((FPS * 60.0 / TEMPO_BPM) as usize, Recorder::new());
        for frame in 0..=counts.len() * frames_per_count {
            let [from, to] =
                [0, 1].map(|it| &counts[(frame / frames_per_count + it) % counts.len()]);
            recorder.push(&dance.style.between(
                from,
                to,
                (frame % frames_per_count) as f32 / frames_per_count as f32,
            ));
        }
        Arc::new(Imported {
            motion: recorder.finish(),
            dropped_seconds: 0.0,
            remark: String::new(),
        })
    };
    MADE[index].get_or_init(make).clone()
}

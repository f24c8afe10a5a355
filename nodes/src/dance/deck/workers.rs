//! A deck's workers: one analyses a clip again after taps, and the other saves its marks.

use std::sync::Arc;

use bunraku_formats::motion::sidecar;
use bunraku_node::{Build, Jobs, WorkerContext};

use super::taps::Taps;
use crate::dance::library::rhythm::{CLEAR, Grid, Pulse};
use crate::dance::library::{Clip, Library, Marks};

/// A few taps are seldom closer than this, and the error adds up over a song. A clear beat in the
/// motion within this share of them is taken as what was meant.
const TAP_ERROR: f64 = 0.04;

/// Requests name a clip by its index.
pub fn analyser(build: &mut Build, library: Arc<Library>) -> Jobs<(usize, Taps), (usize, Marks)> {
    Jobs::new(build, Some(crate::dance::DEADLINE), move |(at, taps): (usize, _), context| {
        Some((at, regrid(&library.clips[at], taps, context)?))
    })
}

pub fn saver(build: &mut Build, library: Arc<Library>) -> Jobs<usize, ()> {
    Jobs::new(build, None, move |at: usize, context| {
        context.is_live().then(|| keep(&library.clips[at], context));
        None
    })
}

fn regrid(clip: &Clip, taps: Taps, context: &WorkerContext) -> Option<Marks> {
    let Some((beat_seconds, period)) = taps.fit() else {
        context.warn(format!(
            "{}: those taps give no tempo; tap on its beats while it plays",
            clip.title
        ));
        return None;
    };
    let refined = |period: f64| {
        let (pulse, tapped_bpm) = (Pulse::of(clip.motion()), 60.0 / period);
        let (tempo_bpm, sureness) =
            pulse.tempo_bpm(tapped_bpm * (1.0 - TAP_ERROR)..=tapped_bpm * (1.0 + TAP_ERROR));
        if sureness >= CLEAR { 60.0 / tempo_bpm } else { period }
    };
    let old = clip.marks();
    let grid = Grid::through(beat_seconds, period.map_or(old.grid.period, refined));
    context.info(format!(
        "{}: {:.2} BPM, with the beat where it was tapped",
        clip.title,
        grid.tempo_bpm()
    ));
    Some(Marks {
        grid,
        sureness: old.sureness.filter(|_| period.is_none()),
        seam: clip.chart(grid).seam(clip.motion(), true),
    })
}

fn keep(clip: &Clip, context: &WorkerContext) {
    let Some(path) = &clip.path else {
        return context
            .warn(format!("{} is built in, so its marks last only for this show", clip.title));
    };
    let (grid, dropped) = (clip.marks().grid, clip.imported.dropped_seconds);
    let cues = clip.cues().map(|cue| cue.map(|it| (it + dropped).max(0.0)));
    let tempo_bpm = grid.tempo_bpm().clamp(*sidecar::TEMPI_BPM.start(), *sidecar::TEMPI_BPM.end());
    match sidecar::save(
        path,
        clip.marks().sureness.is_none().then_some(tempo_bpm),
        grid.first + dropped,
        cues,
    ) {
        Ok(saved) => context.info(format!("saved {}", saved.display())),
        Err(problem) => context.error(problem.to_string()),
    }
}

//! A dance in a library, with the marks that a performer can change while it plays.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use bunraku_formats::motion::sidecar::{HOT_CUES, Sidecar};
use bunraku_node::lock;
use xxhash_rust::xxh3::xxh3_64;

use super::Motion;
use super::chart::{self, Chart, Point, Span};
use super::rhythm::{CLEAR, Grid, Pulse, USUAL_TEMPI_BPM};

/// What reading a clip gives. It depends only on the content, so it can be cached.
#[derive(Debug, PartialEq)]
pub struct Imported {
    pub motion: Motion,
    /// From the file's first frame to the motion's.
    pub dropped_seconds: f64,
    /// What the performer should know about its bones; may be empty.
    pub remark: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marks {
    pub grid: Grid,
    /// `None` if the tempo was given.
    pub sureness: Option<f32>,
    pub seam: Span,
}

/// A number that the audio thread writes and any thread reads. NaN stands for none.
struct Shared(AtomicU64);

impl Shared {
    fn new(value: Option<f64>) -> Self {
        Self(value.unwrap_or(f64::NAN).to_bits().into())
    }

    fn get(&self) -> Option<f64> {
        Some(f64::from_bits(self.0.load(Relaxed))).filter(|it| !it.is_nan())
    }

    fn set(&self, value: Option<f64>) {
        self.0.store(value.unwrap_or(f64::NAN).to_bits(), Relaxed);
    }
}

pub struct Clip {
    pub title: String,
    /// A built-in has none.
    pub path: Option<PathBuf>,
    /// From its file's name, so that it is the same after a reload and in a take's copy.
    pub key: u64,
    /// The same for the same dance in any library.
    pub content: u64,
    pub imported: Arc<Imported>,
    pub reach_metres: f32,
    sidecar: Sidecar,
    marks: [Shared; 5],
    cues: [Shared; HOT_CUES],
    chart: Mutex<Arc<Chart>>,
}

impl Clip {
    pub fn new(
        title: String,
        path: Option<PathBuf>,
        imported: Arc<Imported>,
        sidecar: Sidecar,
    ) -> Self {
        let (motion, pulse) = (&imported.motion, Pulse::of(&imported.motion));
        let (tempo_bpm, sureness) = sidecar.tempo_bpm.map(|it| (it, None)).unwrap_or_else(|| {
            let (tempo_bpm, sureness) = pulse.tempo_bpm(USUAL_TEMPI_BPM);
            let beats = motion.seconds() * tempo_bpm / 60.0;
            // A clip that was made to loop holds a whole number of beats.
            let may_be_whole =
                beats >= 1.5 && (sureness < CLEAR || (beats - beats.round()).abs() < 0.1);
            let fits = may_be_whole && chart::is_closed(motion);
            (if fits { tempo_bpm * beats.round() / beats } else { tempo_bpm }, Some(sureness))
        });
        let grid = pulse.grid(tempo_bpm);
        let own = |seconds: f64| seconds - imported.dropped_seconds;
        let grid = sidecar.first_beat.map_or(grid, |it| Grid::through(own(it), grid.period));
        let chart = Chart::new(motion, grid);
        let marks = Marks { grid, sureness, seam: chart.seam(motion, sureness.is_none()) };
        let clip = Self {
            key: xxh3_64(
                path.as_deref()
                    .and_then(Path::file_name)
                    .map_or(title.as_bytes(), OsStr::as_encoded_bytes),
            ),
            content: xxh3_64(&Vec::from_iter(
                motion.frames.iter().flat_map(|it| (it.effort + it.hips.x).to_le_bytes()),
            )),
            reach_metres: motion.reach(),
            marks: [None; _].map(Shared::new),
            cues: sidecar
                .cues
                .map(|it| Shared::new(it.map(|it| own(it).clamp(0.0, motion.seconds())))),
            chart: Mutex::new(Arc::new(chart)),
            title,
            path,
            imported: imported.clone(),
            sidecar,
        };
        clip.mark(marks);
        clip
    }

    pub fn motion(&self) -> &Motion {
        &self.imported.motion
    }

    /// With its chart, and a mixer's distances to that.
    pub fn bytes(&self) -> usize {
        self.motion().bytes() + lock(&self.chart).points.len() * 2 * size_of::<Point>()
    }

    pub fn marks(&self) -> Marks {
        let [sureness, rest @ ..] = self.marks.each_ref().map(Shared::get);
        let [period, first, start, end] = rest.map(Option::unwrap_or_default);
        Marks {
            grid: Grid { period, first },
            sureness: sureness.map(|it| it as f32),
            seam: (start, end),
        }
    }

    pub fn mark(&self, Marks { grid, sureness, seam }: Marks) {
        let values = [
            sureness.map(f64::from),
            Some(grid.period),
            Some(grid.first),
            Some(seam.0),
            Some(seam.1),
        ];
        self.marks.iter().zip(values).for_each(|(shared, value)| shared.set(value));
    }

    pub fn cues(&self) -> [Option<f64>; HOT_CUES] {
        self.cues.each_ref().map(Shared::get)
    }

    pub fn set_cue(&self, pad: usize, seconds: Option<f64>) {
        self.cues[pad].set(seconds);
    }

    /// Not for the audio thread: it is made again if the grid has changed.
    pub fn chart(&self, grid: Grid) -> Arc<Chart> {
        let mut chart = lock(&self.chart);
        if chart.grid != grid {
            *chart = Arc::new(Chart::new(self.motion(), grid));
        }
        chart.clone()
    }

    /// Keeps the taps and hot cues from before a reload, unless the files have changed.
    pub fn inherit(&self, old: &Self) {
        if Arc::ptr_eq(&self.imported, &old.imported) && self.sidecar == old.sidecar {
            self.mark(old.marks());
            old.cues().into_iter().enumerate().for_each(|(pad, at)| self.set_cue(pad, at));
        }
    }
}

//! A moving figure with a timeline, for a node to show.

use std::sync::Mutex;

use super::latest::Latest;

/// A node publishes one when it is built. A player has clips; a mixer has none.
#[derive(Default)]
pub struct FigureView<Pose> {
    /// The names of the clips.
    pub titles: Vec<String>,
    pub figure: Latest<Figure<Pose>>,
    /// Written by a worker, never by the audio thread.
    pub guide: Mutex<Guide>,
}

/// Places are in beats of the clip.
#[derive(Clone, Copy, Default)]
pub struct Figure<Pose> {
    pub pose: Pose,
    /// Indices of titles: the one that is loaded, and the one that is browsed to.
    pub title: usize,
    pub browsed: usize,
    pub beat: f32,
    pub beats: f32,
    pub looped: Option<(f32, f32)>,
    pub cues: [Option<f32>; 8],
    /// As it plays now, and as the clip has it.
    pub tempo_bpm: f32,
    pub own_tempo_bpm: f32,
    /// From 0 to 1, for a tempo that is an estimate.
    pub sureness: Option<f32>,
    pub is_playing: bool,
    pub is_synced: bool,
    /// For a mixer: from 0 at its first input to 1 at its second.
    pub fader: f32,
    /// The beats until the change that is planned, and whether it will make itself.
    pub countdown: Option<(f32, bool)>,
    pub is_automatic: bool,
}

/// How well this player could take over from the other, in scores from 0 to 1.
#[derive(Clone, Default)]
pub struct Guide {
    /// The title that the strips are for.
    pub title: usize,
    /// For each beat: the best way in from the other's next bars, and from its pose now.
    pub soon: Vec<f32>,
    pub now: Vec<f32>,
    /// For each title, its best way in.
    pub titles: Vec<f32>,
    /// The title that the other player has loaded.
    pub danced: Option<usize>,
    /// The beats that a cue has picked out, best first.
    pub points: Vec<usize>,
}

impl<Pose: Default> FigureView<Pose> {
    pub fn new(titles: Vec<String>) -> Self {
        Self { titles, ..Self::default() }
    }
}

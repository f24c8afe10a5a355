//! `DanceDeck`.

mod dancer;
mod platter;
mod ports;
mod taps;
mod workers;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use bunraku_formats::Problem;
use bunraku_formats::motion::sidecar::HOT_CUES;
use bunraku_formats::motion::{self, Pose};
use bunraku_node::{
    BLOCK, BadState, Build, BuildError, Clock, EventKind, Figure, FigureView, Io, Jobs, Kind, Node,
    StateReader, StateWriter,
};

use super::library::{Clip, Library, Marks};
use dancer::{Dancer, Head};
use platter::Controls;
pub(super) use platter::Platter;
use ports::*;
use taps::Taps;

pub const KIND: Kind = Kind::new("DanceDeck", build)
    .help(
        "Plays dances as a DJ's deck plays records.

It loops a clip at its best seam, and eases the body through every jump. [Dancing](dance.md) has \
the files, the controls and the limits.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS)
    .chased();

/// What a deck asks of its mixer, which alone knows the other deck.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CueRequest {
    Cue,
    LoadBest,
}

/// What a deck leaves after each block, for the one that replaces it when its library changes.
#[derive(Clone, Copy)]
struct Handover {
    clip_key: u64,
    clip_param: f32,
    platter: Platter,
    dancer: Dancer,
    poses: [Pose; 2],
}

/// Only the audio thread takes the lock.
type Relay = Mutex<Option<Handover>>;

pub(super) struct Deck {
    pub library: Arc<Library>,
    pub view: Arc<FigureView<Pose>>,
    pub clip: usize,
    pub platter: Platter,
    pub controls: Controls,
    pub cue_request: Option<CueRequest>,
    /// Counts what would spoil a plan that was made for this deck.
    pub upsets: u32,
    /// Whether a mixer has directed it in this block.
    pub has_mixer: bool,
    dancer: Dancer,
    /// The clip, time and rate that the dancer last saw, and whether the platter has since jumped.
    shown: Option<(usize, f64, f64)>,
    has_jumped: bool,
    /// `clip`, `playing` and `sync` as last seen. The deck sets them too, so it acts on their changes.
    seen: [Option<f32>; 3],
    taps: Taps,
    analyses: Jobs<(usize, Taps), (usize, Marks)>,
    saves: Jobs<usize, ()>,
    relay: Arc<Relay>,
    former: Option<Arc<Relay>>,
    pub is_chasing: bool,
    step_seconds: f64,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let is_chasing = build.is_chasing();
    let library = match build.previous::<Library>().filter(|_| is_chasing) {
        Some(library) => library,
        None => build.load_library(CLIPS, motion::is_clip, |items| Ok(Library::read(items)?))?,
    };
    if !library.is_claimed.swap(true, Relaxed) {
        build.claim(library.clips.iter().map(Clip::bytes).sum())?;
        for clip in library.clips.iter().filter(|clip| !clip.imported.remark.is_empty()) {
            clip.path
                .iter()
                .for_each(|path| build.warn(Problem::in_file(path, &clip.imported.remark)));
        }
    }
    if let Some(former) = build.previous::<Library>().filter(|_| !is_chasing) {
        library.clips.iter().for_each(|clip| {
            former.find(clip.key).into_iter().for_each(|it| clip.inherit(&former.clips[it]))
        });
    }
    build.claim(size_of::<Deck>() + size_of::<Relay>() + size_of::<FigureView<Pose>>())?;
    let view =
        Arc::new(FigureView::new(library.clips.iter().map(|clip| clip.title.clone()).collect()));
    let (analyses, saves) =
        (workers::analyser(build, library.clone()), workers::saver(build, library.clone()));
    let relay = Arc::<Relay>::default();
    build.publish(library.clone());
    build.publish(view.clone());
    build.publish(relay.clone());
    Ok(Box::new(Deck {
        library,
        view,
        clip: 0,
        platter: Platter::default(),
        controls: Controls::default(),
        cue_request: None,
        upsets: 0,
        has_mixer: false,
        dancer: Dancer::default(),
        shown: None,
        has_jumped: false,
        seen: [None; 3],

        taps: Taps::default(),
        analyses,
        saves,
        relay,
        former: build.previous().filter(|_| !is_chasing),
        is_chasing,
        step_seconds: BLOCK as f64 / f64::from(build.rate_hz()),
    }))
}

impl Deck {
    pub fn loaded(&self) -> &Clip {
        &self.library.clips[self.clip]
    }

    /// Beats a second, or `None` while it stands still.
    pub fn pace(&self, clock: &Clock) -> Option<f64> {
        let is_moving = self.controls.is_playing && (clock.playing || !self.controls.is_synced);
        is_moving.then(|| self.steady_rate(clock) / self.loaded().marks().grid.period)
    }

    pub fn steady_rate(&self, clock: &Clock) -> f64 {
        self.platter.steady_rate(self.loaded(), &self.controls, clock)
    }

    pub fn load(&mut self, clip: usize) {
        if clip != self.clip {
            (self.clip, self.taps) = (clip, Taps::default());
            self.platter.unlock();
            self.seek_in_phase(0.0);
        }
    }

    pub fn seek(&mut self, seconds: f64) {
        self.platter.seek(&self.library.clips[self.clip], seconds);
        (self.has_jumped, self.upsets) = (true, self.upsets.wrapping_add(1));
    }

    /// For a deck that nobody sees: it takes its new place as it is, with no easing.
    pub fn start_afresh(&mut self) {
        (self.dancer, self.shown) = (Dancer::default(), None);
    }

    /// A synced deck lands as far from the beat as it is now, so that it stays on it.
    fn seek_in_phase(&mut self, seconds: f64) {
        let grid = self.loaded().marks().grid;
        let shown = self.shown.filter(|_| self.controls.is_synced && self.controls.is_playing);
        let off_beat = shown.map(|(clip, at, _)| self.library.clips[clip].marks().grid.beat(at));
        self.seek(off_beat.map_or(seconds, |beat| {
            let landing = grid.seconds((grid.beat(seconds) - beat).round() + beat);
            if landing < 0.0 { landing + grid.period } else { landing }
        }));
    }

    /// Goes on from where the deck that it replaces has got to.
    fn take_over(&mut self) -> Option<()> {
        let old = (*self.former.as_ref()?.try_lock().ok()?)?;
        (self.seen[0], self.dancer) = (Some(old.clip_param), old.dancer);
        if let Some(clip) = self.library.find(old.clip_key) {
            (self.clip, self.platter) = (clip, old.platter);
            self.platter.seconds = old.platter.seconds.min(self.loaded().motion().seconds());
        }
        let clip = &self.library.clips[self.clip];
        self.dancer
            .cut(old.poses, Head { clip, seconds: self.platter.seconds, rate: old.platter.rate });
        self.shown = Some((self.clip, self.platter.seconds, old.platter.rate));
        Some(())
    }

    /// Follows the parameters, and writes back those that the deck or its mixer has changed.
    fn read_controls(&mut self, io: &mut Io) {
        let count = self.library.clips.len();
        let mut changed = |at: usize, param| {
            Some(io.value(param)).filter(|&it| self.seen[at].replace(it) != Some(it))
        };
        let [clip, playing, sync] =
            [(0, CLIP), (1, PLAYING), (2, SYNC)].map(|(at, param)| changed(at, param));
        let stance = |it: &Controls| (it.is_playing, it.is_synced, it.is_touched);
        let before = stance(&self.controls);
        self.controls = Controls {
            is_playing: playing.map_or(self.controls.is_playing, |it| it != 0.0),
            is_synced: sync.map_or(self.controls.is_synced, |it| it != 0.0),
            is_touched: io.is_on(TOUCH),
            speed: io.value(SPEED).into(),
            turns_per_second: io.value(JOG).into(),
            lead_seconds: f64::from(io.value(LEAD)) / 1000.0,
            loop_beats: io.is_on(LOOPING).then_some(io.value(LOOP_BEATS).into()),
        };
        self.upsets = self.upsets.wrapping_add((before != stance(&self.controls)).into());
        clip.into_iter().for_each(|it| self.load((it as usize).min(count) - 1));
    }

    fn write_controls(&mut self, io: &mut Io) {
        let own = [
            self.clip as f32 + 1.0,
            self.controls.is_playing.into(),
            self.controls.is_synced.into(),
        ];
        for (at, param) in [CLIP, PLAYING, SYNC].into_iter().enumerate() {
            if io.value(param) != own[at] {
                io.store(param, own[at]);
            }
        }
        if io.value(BROWSE) != self.browsed(io) as f32 + 1.0 {
            io.store(BROWSE, self.browsed(io) as f32 + 1.0);
        }
    }

    fn browsed(&self, io: &Io) -> usize {
        (io.value(BROWSE) as usize + self.library.clips.len() - 1) % self.library.clips.len()
    }

    fn handle_buttons(&mut self, io: &Io) {
        self.has_mixer = false;
        // Nothing took it up, so there is no mixer.
        if self.cue_request.take() == Some(CueRequest::Cue) {
            self.seek_in_phase(0.0);
        }
        let frame = io.clock().frame;
        for port in 0..INPUTS.len() {
            for event in io.events(port).iter().filter(|it| it.kind.velocity() > 0.0 && !it.resumed)
            {
                let pad = match event.kind {
                    EventKind::NoteOn { note, .. } => {
                        (usize::from(note.key) + HOT_CUES - 1) % HOT_CUES
                    }
                    _ => 0,
                };
                match port {
                    CUE => self.cue_request = Some(CueRequest::Cue),
                    LOAD_BEST => self.cue_request = Some(CueRequest::LoadBest),
                    LOAD => self.load(self.browsed(io)),
                    HOT_CUE => self.hot_cue(pad),
                    CLEAR_CUE => self.loaded().set_cue(pad, None),
                    TAP => {
                        // The performer taps to the screen, which a deck that leads is ahead of.
                        let lead_seconds =
                            if self.controls.is_synced { self.controls.lead_seconds } else { 0.0 };
                        self.taps.tap(self.platter.seconds - lead_seconds * self.platter.rate);
                    }
                    KEEP => _ = self.saves.request(frame, || self.clip),
                    _ => {}
                }
            }
        }
        while let Some((clip, marks)) = self.analyses.result(frame) {
            self.library.clips[clip].mark(marks);
            self.platter.unlock();
            self.upsets = self.upsets.wrapping_add(1);
        }
    }

    fn hot_cue(&mut self, pad: usize) {
        let (clip, grid) = (self.loaded(), self.loaded().marks().grid);
        match clip.cues()[pad] {
            Some(seconds) => self.seek_in_phase(seconds),
            None => clip
                .set_cue(pad, Some(grid.seconds(grid.beat(self.platter.seconds).round().max(0.0)))),
        }
    }

    fn restore_place(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.clip = self.library.find(state.get()?).ok_or(BadState)?;
        self.platter.restore(state)?;
        self.platter.seconds = self.platter.seconds.min(self.loaded().motion().seconds());
        Ok(())
    }

    fn show(&self, pose: Pose, io: &Io) {
        let (clip, Marks { grid, sureness, .. }) = (self.loaded(), self.loaded().marks());
        let beat = |seconds: f64| grid.beat(seconds) as f32;
        self.view.figure.set(Figure {
            pose,
            title: self.clip,
            browsed: self.browsed(io),
            beat: beat(self.platter.seconds),
            beats: beat(clip.motion().seconds()),
            looped: self.platter.beat_loop().map(|(start, end)| (beat(start), beat(end))),
            cues: clip.cues().map(|cue| cue.map(beat)),
            tempo_bpm: (self.steady_rate(io.clock()) * grid.tempo_bpm()) as f32,
            own_tempo_bpm: grid.tempo_bpm() as f32,
            sureness,
            is_playing: self.controls.is_playing,
            is_synced: self.controls.is_synced,
            ..Figure::default()
        });
    }
}

impl Node for Deck {
    fn process(&mut self, io: &mut Io) {
        if self.seen[0].is_none() {
            self.take_over();
        }
        let landed_on = self.seen[0].is_some_and(f32::is_nan).then_some(self.clip);
        self.read_controls(io);
        // A jump to the first bar comes from a deck that had yet to load its clip.
        if landed_on.is_some_and(|clip| clip != self.clip) {
            self.seek(0.0);
        }
        self.handle_buttons(io);
        self.write_controls(io);

        let (clips, step, clock) = (&self.library.clips, self.step_seconds, io.clock());
        let (clip, had_loop) = (&clips[self.clip], self.platter.beat_loop());
        let has_jumped = self.platter.advance(clip, &self.controls, clock, step)
            | std::mem::take(&mut self.has_jumped);
        self.upsets = self.upsets.wrapping_add((had_loop != self.platter.beat_loop()).into());
        let head = Head { clip, seconds: self.platter.seconds, rate: self.platter.rate };
        io.mono_out(BEAT).fill(clip.marks().grid.beat(head.seconds) as f32);
        if self.is_chasing {
            self.shown = Some((self.clip, head.seconds, head.rate));
            return;
        }
        if let Some((old, seconds, rate)) = self.shown.replace((self.clip, head.seconds, head.rate))
            && has_jumped
        {
            let old = Head { clip: &clips[old], seconds: seconds + rate * step, rate };
            self.dancer.cut(old.poses([-1.0, 0.0]), head);
        }
        if let Some(taps) = self.taps.advance(step, has_jumped) {
            self.analyses.request(clock.frame, || (self.clip, taps));
        }
        let pose = self.dancer.dance(clip, head.seconds, step as f32);
        io.write_packed(POSE, &pose.pack());
        self.show(pose, io);

        if let Ok(mut relay) = self.relay.try_lock() {
            *relay = Some(Handover {
                clip_key: clip.key,
                clip_param: io.value(CLIP),
                platter: self.platter,
                dancer: self.dancer,
                poses: head.poses([-1.0, 0.0]),
            });
        }
    }

    /// A panic is for the sound; the dancer goes on, unless it was the dancer that failed.
    fn reset(&mut self) {
        let mut trial = self.dancer;
        if !super::is_finite(&trial.dance(
            self.loaded(),
            self.platter.seconds,
            self.step_seconds as f32,
        )) {
            self.platter = Platter::default();
            self.start_afresh();
        }
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(self.loaded().key);
        self.platter.save(state);
        self.dancer.save(state);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.restore_place(state)?;
        self.dancer.restore(state)?;
        self.former = None;
        Ok(())
    }

    /// The body eases there from where it is.
    fn jump_to(&mut self, state: &mut StateReader, _: f64) -> Result<(), BadState> {
        self.restore_place(state)?;
        // The parameters are read afresh, since the jump has set them too.
        self.seen = [Some(f32::NAN); 3];
        (self.has_jumped, self.upsets) = (true, self.upsets.wrapping_add(1));
        Ok(())
    }
}

//! The follower itself. At each hop it hears a window, searches the table during the next hop,
//! and then starts a grain. So its latency is a window and a hop.

use std::sync::Arc;

use bunraku_node::{BadState, StateReader, StateWriter};

use super::basis::Basis;
use super::blend::blend;
use super::design::{Design, Method};
use super::grain::OverlapAdd;
use super::listener::{Heard, Listener};
use super::refine::Refiner;
use super::search::Search;
use super::table::Table;
use super::tone::Tone;

#[derive(Clone, Copy)]
pub struct Controls {
    pub neighbours: usize,
    pub sigma: f32,
    pub transpose_semitones: f32,
    pub brightness: f32,
    pub is_frozen: bool,
}

pub struct Follower {
    method: Method,
    table: Arc<Table>,
    listener: Listener,
    search: Search,
    /// The paper plays its blend untried.
    refiner: Option<Refiner>,
    grains: OverlapAdd,
    frames_into_hop: usize,
    /// What is being searched for.
    sought: Option<Heard>,
    /// The latest match and its level, which a freeze keeps.
    found: Option<(Tone, f32)>,
}

impl Follower {
    pub fn new(design: &Design, table: Arc<Table>, overlap: usize, rate_hz: f32) -> Self {
        let frames = design.window_frames(rate_hz);
        Self {
            method: design.method,
            table,
            listener: Listener::new(design, rate_hz),
            search: Search::new(Basis::dimensions(design)),
            refiner: (design.method == Method::Perceptual).then(|| Refiner::new(design)),
            grains: OverlapAdd::new(frames, (frames + overlap / 2) / overlap, rate_hz),
            frames_into_hop: 0,
            sought: None,
            found: None,
        }
    }

    pub fn process(&mut self, input: &[f32], out: &mut [f32], controls: &Controls) {
        let (hop, mut done) = (self.grains.hop().len(), 0);
        while done < input.len() {
            let frames = (hop - self.frames_into_hop).min(input.len() - done);
            self.listener.push(&input[done..][..frames]);
            out[done..][..frames]
                .copy_from_slice(&self.grains.hop()[self.frames_into_hop..][..frames]);
            (done, self.frames_into_hop) = (done + frames, self.frames_into_hop + frames);
            if self.sought.is_some() {
                self.search.advance(&self.table, self.table.groups() * self.frames_into_hop / hop);
            }
            if self.frames_into_hop == hop {
                self.frames_into_hop = 0;
                self.start_grain(controls);
                self.start_search(controls);
            }
        }
    }

    fn start_grain(&mut self, controls: &Controls) {
        if !controls.is_frozen {
            self.found = self.sought.and_then(|heard| {
                Some((self.choose(heard.pitch_hz, controls.sigma)?, heard.level))
            });
        }
        let ratio = (controls.transpose_semitones / 12.0).exp2();
        let played = |(tone, level): (Tone, f32)| {
            (tone.brightened(controls.brightness).transposed(ratio), level)
        };
        self.grains.advance(self.found.map(played));
    }

    fn start_search(&mut self, controls: &Controls) {
        self.sought = self.listener.hear();
        self.search.start(self.listener.basis().features(), controls.neighbours);
    }

    fn choose(&mut self, pitch_hz: Option<f32>, sigma: f32) -> Option<Tone> {
        let mut neighbours = self.search.finish(&self.table).peekable();
        let nearest = *neighbours.peek()?.0;
        let blended = blend(self.method, neighbours, sigma, pitch_hz)?;
        let Some(refiner) = &mut self.refiner else { return Some(blended) };
        // The last tone stands too, so that a steady sound does not flit between equal matches.
        let last = self.found.map(|it| it.0);
        let candidates = [last, Some(nearest), Some(blended)].into_iter().flatten();
        let basis = self.listener.basis();
        refiner.refine(candidates.map(|it| it.tuned_to(pitch_hz)), basis.features(), &basis.peaks())
    }

    pub fn lag_seconds(&self) -> f32 {
        self.grains.window_and_hop_seconds()
    }

    pub fn clear(&mut self) {
        (self.sought, self.found) = (None, None);
        self.listener.clear();
        self.grains.clear();
    }

    pub fn save(&self, state: &mut StateWriter) {
        state.put(self.frames_into_hop);
        self.grains.save(state);
    }

    pub fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.frames_into_hop = state.get::<usize>()? % self.grains.hop().len();
        self.grains.restore(state)
    }
}

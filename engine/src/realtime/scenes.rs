//! Recalls scenes on the beat, on the audio thread.

use std::collections::VecDeque;

use bunraku_node::BLOCK;

use super::runner::Runner;
use super::{Message, Meters, Recall};
use crate::clock::{Clock, TempoRequest, Transport};
use crate::controls;

/// A scene with its nodes as slots.
pub(crate) struct SceneValues {
    /// The same for the same name in any patch.
    pub key: u64,
    /// Whether it is in the timetable.
    pub is_timed: bool,
    pub tempo_bpm: Option<f32>,
    pub values: Vec<(usize, usize, f32)>,
}

#[derive(Default)]
pub(crate) struct SceneBook {
    pub list: Vec<SceneValues>,
    /// The scenes that come by themselves, in order of their bars from 0.
    pub timetable: Vec<(u32, Recall)>,
    /// The timetable starts again after so many.
    pub pass_bars: Option<u32>,
}

#[derive(Default)]
pub(super) struct Scenes {
    book: SceneBook,
    pub current: Option<u8>,
    pub waiting: Option<Recall>,
    /// The tempo to reach, and the blocks left to get there.
    pub tempo_morph: Option<(f32, u32)>,
}

impl Scenes {
    pub fn is_timed(&self, scene: u8) -> bool {
        self.book.list.get(usize::from(scene)).is_some_and(|it| it.is_timed)
    }

    /// For a patch that starts from its top.
    pub fn forget(&mut self) {
        (self.current, self.waiting, self.tempo_morph) = (None, None, None);
    }

    /// Trades the scenes for those of a new patch.
    pub fn trade(&mut self, book: &mut SceneBook, later: &mut VecDeque<(u64, Message)>) {
        let renumber = |scene: u8| {
            let key = self.book.list.get(usize::from(scene))?.key;
            book.list.iter().position(|it| it.key == key).map(|at| at as u8)
        };
        self.current = self.current.and_then(renumber);
        self.waiting =
            self.waiting.and_then(|it| Some(Recall { scene: renumber(it.scene)?, ..it }));
        later.retain_mut(|(_, message)| match message {
            Message::Scene(recall) => {
                renumber(recall.scene).map(|scene| recall.scene = scene).is_some()
            }
            _ => true,
        });
        std::mem::swap(&mut self.book, book);
    }

    pub fn run(
        &mut self,
        clock: &Clock,
        runner: &mut Runner,
        transport: &mut Transport,
        meters: &Meters,
    ) {
        let bar_line = clock.next_multiple(clock.beats_per_bar.into());
        if let Some(offset) =
            clock.offset_of(bar_line).filter(|_| transport.value(controls::AUTO) != 0.0)
        {
            let bar = (bar_line / f64::from(clock.beats_per_bar)).round() as u32;
            let bar = self.book.pass_bars.map_or(bar, |bars| bar % bars);
            let first = self.book.timetable.partition_point(|it| it.0 < bar);
            for entry in first..self.book.timetable.partition_point(|it| it.0 <= bar) {
                self.recall(self.book.timetable[entry].1, true, (clock, offset), runner, meters);
            }
        }
        let due = self.waiting.and_then(|recall| {
            match [clock.beats_per_bar, 1].get(usize::from(recall.on)) {
                Some(&beats) if clock.playing => {
                    Some((recall, clock.offset_of(clock.next_multiple(beats.into()))?))
                }
                _ => Some((recall, 0)),
            }
        });
        if let Some((recall, offset)) = due {
            self.waiting = None;
            self.recall(recall, false, (clock, offset), runner, meters);
        }
        if let Some((target, left)) = self.tempo_morph.take() {
            let next = target
                + (transport.value(controls::TEMPO) - target) * (left - 1) as f32 / left as f32;
            transport.set_tempo(TempoRequest::Document(next.into()), clock.frame + BLOCK as u64);
            self.tempo_morph = (left > 1).then_some((target, left - 1));
        }
    }

    fn recall(
        &mut self,
        recall: Recall,
        is_timed: bool,
        (clock, offset): (&Clock, usize),
        runner: &mut Runner,
        meters: &Meters,
    ) {
        let Some(scene) = self.book.list.get(usize::from(recall.scene)) else { return };
        let frames = (recall.morph_beats * 60.0 / clock.tempo_bpm as f32 * runner.rate_hz) as u32;
        for &(slot, param, value) in &scene.values {
            if let Some(slot) = &mut runner.slots[slot]
                && !(is_timed && slot.rest.meter.is_touched(param))
            {
                slot.rest.meter.store(param, value);
                slot.set(param, value, clock.frame + offset as u64, frames, &mut runner.reporter);
            }
        }
        let tempo_bpm =
            scene.tempo_bpm.filter(|_| !(is_timed && meters.engine.is_touched(controls::TEMPO)));
        self.tempo_morph =
            tempo_bpm.map(|it| (it, (frames / BLOCK as u32).max(1))).or(self.tempo_morph);
        self.current = Some(recall.scene);
        meters.count_recall();
    }
}

//! Bends and knobs, held back as long as the notes that they were played with.

use bunraku_node::{BLOCK, Event, EventKind, Note};

use super::throat::Style;
use crate::bends::Bends;
use crate::voice::pending::Pending;

/// A wheel's messages over the longest delay, and a score's.
const MAX_BENDS: usize = 512;
/// A score's drawn pitch holds for this long, unless it goes on.
const DRAWN_SECONDS: f32 = 0.012;

pub struct Controls {
    rate_hz: f32,
    bends: Bends,
    waiting_bends: Pending<Event>,
    /// The pitch that a score draws, as a key, and until which frame.
    drawn: Option<(f32, u64)>,
    /// As the knobs were last set, and as they are heard.
    styles: Option<[Style; 2]>,
    waiting_styles: Pending<Style>,
}

impl Controls {
    pub fn new(rate_hz: f32, longest_delay_seconds: f32) -> Self {
        Self {
            rate_hz,
            bends: Bends::default(),
            waiting_bends: Pending::with_capacity(MAX_BENDS),
            drawn: None,
            styles: None,
            waiting_styles: Pending::with_capacity(
                (longest_delay_seconds * rate_hz) as usize / BLOCK + 2,
            ),
        }
    }

    fn after(&self, frame: u64, seconds: f32) -> u64 {
        frame + (seconds * self.rate_hz).round() as u64
    }

    pub fn set_knobs(&mut self, now: u64, style: Style, delay_seconds: f32) {
        let due = self.after(now, delay_seconds);
        let [set, heard] = self.styles.get_or_insert([style; 2]);
        if std::mem::replace(set, style) != style {
            *heard = self.waiting_styles.put(due, style).unwrap_or(*heard);
        }
    }

    pub fn hear(&mut self, now: u64, event: &Event, delay_seconds: f32) {
        if let EventKind::Bend { .. } | EventKind::NoteBend { .. } | EventKind::NoteOn { .. } =
            event.kind
            && let Some(soonest) = self.waiting_bends.put(self.after(now, delay_seconds), *event)
        {
            self.bend(now, &soonest);
        }
    }

    fn bend(&mut self, now: u64, event: &Event) {
        match event.kind {
            // From a score it runs on from note to note, whichever the voice has got to.
            EventKind::NoteBend { note, semitones } if event.lead_seconds().is_some() => {
                let key = Some(f32::from(note.key) + semitones).filter(|it| it.is_finite());
                self.drawn = key.map(|it| (it, self.after(now, DRAWN_SECONDS)));
            }
            _ => _ = self.bends.follow(event),
        }
    }

    /// Brings in what is due by `now`.
    pub fn style(&mut self, now: u64, note: Option<Note>) -> Option<Style> {
        while let Some((frame, event)) = self.waiting_bends.take_due(now) {
            self.bend(frame, &event);
        }
        let [set, heard] = self.styles.as_mut()?;
        while let Some((_, style)) = self.waiting_styles.take_due(now) {
            *heard = style;
        }
        // A delay that has been shortened lets a later setting overtake an earlier one.
        let mut style = if self.waiting_styles.is_empty() { *set } else { *heard };
        *heard = style;
        style.inflection.semitones += self.bends.semitones(note?);
        style.inflection.drawn_key = self.drawn.filter(|it| now <= it.1).map(|it| it.0);
        Some(style)
    }

    pub fn centre_bends(&mut self) {
        self.bends.clear();
        self.waiting_bends.clear();
        self.drawn = None;
    }
}

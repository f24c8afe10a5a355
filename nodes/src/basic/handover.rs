use bunraku_node::{
    BLOCK, BadState, Event, EventKind, Io, Kind, Node, Param, Port, StateReader, StateWriter, table,
};

use super::note_set::NoteSet;
use crate::bends::{MergedBends, merged_events};

pub const KIND: Kind = Kind::new("Handover", |build| {
    let settling_frames = (SETTLING_SECONDS * build.rate_hz()) as usize;
    Ok(Box::new(Handover { settling_frames, ..Handover::default() }))
})
.help(
    "Lets a part play itself until you touch it, and then hands it over to you.

Wire a `Sequencer` to `written` and your keys to `played`. Your first note ends the written ones. \
For a part that has no notes, wire controls to `touch`, and `auto` to whatever makes it play \
itself, such as a `DanceMix`'s `auto`. Once you have left it alone for `rest` bars, it takes up \
again on a bar line.",
)
.inputs(INPUTS)
.outputs(OUTPUTS)
.params(PARAMS);

table!(INPUTS: Port {
    WRITTEN = Port::events("written", "The part as it plays itself."),
    PLAYED = Port::events("played", "Your notes. They always pass."),
    TOUCH = Port::control("touch", "Any movement here takes the part over too."),
});
table!(OUTPUTS: Port {
    NOTES = Port::events("notes", "The notes of whoever has the part."),
    AUTO = Port::control("auto", "1 while it plays itself, and 0 while it is yours."),
});
table!(PARAMS: Param {
    YOURS = Param::toggle("yours", false, "Whether you have the part. Switch it off to hand the part back."),
    REST = Param::integer("rest", 4, 0, 256, "How long it waits before it takes up again; 0 is for ever.")
        .unit("bars")
        .knob(0.0, 16.0),
});

/// Less than a jog wheel's slowest turn, and more than a fader's jitter.
const LEAST_MOVEMENT: f32 = 0.02;
/// A new controller's outputs are put where its knobs were, which is no touch.
const SETTLING_SECONDS: f32 = 0.05;

#[derive(Default)]
struct Handover {
    is_yours: bool,
    /// The parameter as last seen. This node writes it too, so it acts on its changes.
    seen: bool,
    written: Sounding,
    played: Sounding,
    /// The channels that the written part has bent, a bit each.
    bent: u16,
    bends: MergedBends,
    /// Where `touch` was at its last movement.
    touch: f32,
    settling_frames: usize,
    idle_beats: f64,
}

/// The notes that are down, and whether a syllable is being sung.
#[derive(Default)]
struct Sounding(NoteSet, bool);

impl Sounding {
    /// `false` for a note that there is no room to follow.
    fn follow(&mut self, kind: EventKind) -> bool {
        match kind {
            EventKind::NoteOn { note, .. } => return self.0.insert(note),
            EventKind::NoteOff { note } => self.0.remove(note),
            EventKind::Syllable { .. } | EventKind::Rest => self.1 = kind != EventKind::Rest,
            EventKind::AllOff => *self = Self::default(),
            _ => {}
        }
        true
    }
}

impl Handover {
    fn take_over(&mut self, offset: usize, io: &mut Io) {
        (self.is_yours, self.idle_beats) = (true, 0.0);
        let Sounding(notes, is_singing) = std::mem::take(&mut self.written);
        notes
            .iter()
            .for_each(|note| io.send(NOTES, Event::new(offset, EventKind::NoteOff { note })));
        let bent = std::mem::take(&mut self.bent);
        for channel in (0..16).filter(|channel| bent & (1 << channel) != 0) {
            io.send(NOTES, Event::new(offset, self.bends.centre(channel)));
        }
        if is_singing {
            io.send(NOTES, Event::new(offset, EventKind::Rest));
        }
    }

    fn has_moved(&mut self, touch: f32) -> bool {
        self.settling_frames = self.settling_frames.saturating_sub(BLOCK);
        let has_moved = (touch - self.touch).abs() > LEAST_MOVEMENT;
        if has_moved || self.settling_frames > 0 {
            self.touch = touch;
        }
        has_moved && self.settling_frames == 0
    }

    fn pass(&mut self, port: usize, event: &Event, io: &mut Io) {
        if port == PLAYED {
            if event.kind.velocity() > 0.0 {
                self.take_over(event.offset.into(), io);
            }
            self.played.follow(event.kind);
        } else if self.is_yours
            || matches!(event.kind, EventKind::NoteOff { note } if !self.written.0.contains(note))
            || !self.written.follow(event.kind)
        {
            return self.bends.hold(event);
        }
        if let Some(bend @ EventKind::Bend { channel, .. }) = self.bends.follow(event) {
            self.bent |= u16::from(port == WRITTEN) << (channel & 15);
            io.send(NOTES, Event { kind: bend, resumed: false, ..*event });
        }
        if !matches!(event.kind, EventKind::Bend { .. }) {
            io.send(NOTES, *event);
        }
    }
}

impl Node for Handover {
    fn process(&mut self, io: &mut Io) {
        let clock = io.clock();
        match (std::mem::replace(&mut self.seen, io.is_on(YOURS)), self.seen) {
            (false, true) => self.take_over(0, io),
            (true, false) => self.is_yours = false,
            _ => {}
        }
        let bar_beats = f64::from(clock.beats_per_bar);
        let rest_beats = f64::from(io.value(REST)) * bar_beats;
        let is_bar_line = clock.offset_of(clock.next_multiple(bar_beats)).is_some();
        self.is_yours &= !(is_bar_line && rest_beats > 0.0 && self.idle_beats >= rest_beats);
        let is_idle = self.played.0.is_empty() && !self.played.1;
        self.idle_beats =
            if is_idle { self.idle_beats + BLOCK as f64 * clock.beats_per_frame } else { 0.0 };
        if self.has_moved(io.mono(TOUCH)[BLOCK - 1]) {
            self.take_over(0, io);
        }

        for (port, event) in merged_events(io, [PLAYED, WRITTEN]) {
            self.pass(port, event, io);
        }
        if self.is_yours != self.seen {
            io.store(YOURS, self.is_yours.into());
        }
        io.mono_out(AUTO).fill((!self.is_yours).into());
    }

    /// Whoever has the part keeps it.
    fn reset(&mut self) {
        (self.written, self.played) = Default::default();
        self.bends.clear();
    }

    fn save(&self, state: &mut StateWriter) {
        state.put(([self.is_yours, self.seen], self.idle_beats));
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        ([self.is_yours, self.seen], self.idle_beats) = state.get()?;
        Ok(())
    }
}

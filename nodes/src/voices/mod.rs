//! Polyphony: which voice plays which note, and what becomes of a stolen one.

#[cfg(test)]
pub mod levels;
mod tails;

use bunraku_node::{BLOCK, Block, Event, EventKind, Note, Setting, View};

use crate::bends::Bends;
use tails::Tails;

pub use tails::When;

/// Hides the steps of a bend wheel without making it feel late.
const BEND_LAG_S: f32 = 0.004;
const BEND_ARRIVED_SEMITONES: f32 = 1e-3;
/// A steal costs eight blocks of a voice. Notes that would need more wait for the next block.
const MAX_STEALS_PER_BLOCK: usize = 16;

/// The `voices` setting of a polyphonic kind.
pub const fn count_setting(default: i64) -> Setting {
    let help = "How many notes can sound at once. One more takes the place of the quietest \
                released note, or else of the oldest held one, which fades out in 8 ms. At most 16 are replaced \
                in one block, and any more in the next.";
    Setting::integer("voices", default, 1, 64, help)
}

/// The start of a note or a trigger.
#[derive(Clone, Copy, Debug)]
pub struct Onset {
    /// A trigger has none, and is never released.
    pub key: Option<u8>,
    pub velocity: f32,
    /// The frame within the block.
    pub offset: usize,
}

/// One note's state. It hears of a block's events before it renders that block.
pub trait Voice {
    /// Forgets whatever it was playing.
    fn start(&mut self, onset: Onset);

    fn release(&mut self, offset: usize);

    /// Comparable between the voices of one instrument.
    fn loudness(&self) -> f32;
}

pub struct Slot<V> {
    pub voice: V,
    /// The renderer clears this when the voice has ended.
    pub sounding: bool,
    pub bend_semitones: f32,
    note: Option<Note>,
    held: bool,
    start_frame: u64,
    /// Orders the notes of one frame too.
    serial: u64,
    /// The note that takes this slot as soon as a steal can be afforded.
    waiting: Option<Arrival>,
}

#[derive(Clone, Copy)]
struct Arrival {
    note: Option<Note>,
    velocity: f32,
    is_released: bool,
}

pub struct Voices<V> {
    slots: Vec<Slot<V>>,
    tails: Tails,
    bends: Bends,
    /// The share of the way to its channel's bend that a voice covers in a block.
    bend_share: f32,
    bending: bool,
    /// No slot from this one up sounds.
    in_use: usize,
    /// No note starts in a slot from this one up.
    allowed: usize,
    steals: usize,
    has_waiting: bool,
    frame: u64,
    serial: u64,
}

impl<V: Voice> Voices<V> {
    pub fn new(voices: impl IntoIterator<Item = V>, rate_hz: f32) -> Self {
        let slot = |voice| Slot {
            voice,
            sounding: false,
            bend_semitones: 0.0,
            note: None,
            held: false,
            start_frame: 0,
            serial: 0,
            waiting: None,
        };
        Self {
            slots: voices.into_iter().map(slot).collect(),
            tails: Tails::new(rate_hz),
            bends: Bends::default(),
            bend_share: 1.0 - (-(BLOCK as f32) / (BEND_LAG_S * rate_hz)).exp(),
            bending: false,
            in_use: 0,
            allowed: usize::MAX,
            steals: 0,
            has_waiting: false,
            frame: 0,
            serial: 0,
        }
    }

    /// What `count` voices take, apart from what they allocate themselves.
    pub fn bytes(count: usize, rate_hz: f32) -> usize {
        count * size_of::<Slot<V>>() + Tails::bytes(rate_hz)
    }

    /// Whether a block with no events would be silent.
    pub fn is_idle(&self) -> bool {
        self.in_use == 0 && self.tails.is_empty() && !self.has_waiting
    }

    /// Leaves it this share of its voices, and at least one. Notes in the others are released.
    pub fn limit(&mut self, share: f32) {
        let allowed = ((share * self.slots.len() as f32).ceil() as usize).max(1);
        if allowed < std::mem::replace(&mut self.allowed, allowed) {
            for slot in self.slots.iter_mut().skip(allowed).filter(|it| it.sounding && it.held) {
                slot.held = false;
                slot.voice.release(0);
            }
        }
    }

    /// Plays one block. `render` adds the sounding ones of some slots to a block.
    pub fn play<'a>(
        &mut self,
        events: impl IntoIterator<Item = &'a Event>,
        out: &mut Block,
        mut render: impl FnMut(&mut [Slot<V>], When, &mut Block),
    ) {
        self.steals = 0;
        if self.has_waiting {
            self.start_waiting(&mut render);
        }
        for event in events {
            self.bending |= self.bends.follow(event);
            let offset = usize::from(event.offset).min(BLOCK - 1);
            match event.kind {
                EventKind::NoteOn { note, velocity } => {
                    self.start(Some(note), velocity, offset, &mut render);
                }
                EventKind::Trigger { velocity } => self.start(None, velocity, offset, &mut render),
                EventKind::NoteOff { note } => self.release(Some(note), offset),
                EventKind::AllOff => self.release(None, offset),
                _ => {}
            }
        }
        if self.bending {
            self.follow_bends();
        }
        *out = self.tails.take();
        let slots = &mut self.slots[..self.in_use];
        render(slots, When::Now, out);
        self.in_use = slots.iter().rposition(|slot| slot.sounding).map_or(0, |last| last + 1);
        self.frame += BLOCK as u64;
    }

    pub fn reset(&mut self) {
        self.slots.iter_mut().for_each(|slot| (slot.sounding, slot.waiting) = (false, None));
        self.tails.clear();
        self.bends.clear();
        (self.in_use, self.has_waiting) = (0, false);
    }

    pub fn iter(&self) -> impl Iterator<Item = &V> {
        self.slots.iter().map(|slot| &slot.voice)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.slots.iter_mut().map(|slot| &mut slot.voice)
    }

    pub fn view(&self) -> View {
        let sounding = self.slots.iter().filter(|slot| slot.sounding).count();
        View::Voices { sounding: sounding as u16, of: self.slots.len() as u16 }
    }

    fn start(
        &mut self,
        note: Option<Note>,
        velocity: f32,
        offset: usize,
        render: &mut impl FnMut(&mut [Slot<V>], When, &mut Block),
    ) {
        let Some(index) = self.choose().filter(|_| velocity > 0.0) else { return };
        self.serial += 1;
        let slot = &mut self.slots[index];
        (slot.serial, slot.waiting) =
            (self.serial, Some(Arrival { note, velocity, is_released: false }));
        self.has_waiting |= !self.admit(index, offset, render);
    }

    /// The oldest first, for as long as steals are left.
    #[cold]
    fn start_waiting(&mut self, render: &mut impl FnMut(&mut [Slot<V>], When, &mut Block)) {
        while let Some(index) = (0..self.slots.len())
            .filter(|&it| self.slots[it].waiting.is_some())
            .min_by_key(|&it| self.slots[it].serial)
        {
            if !self.admit(index, 0, render) {
                return;
            }
        }
        self.has_waiting = false;
    }

    /// Starts the note that waits for a slot; `false` if it must wait on.
    fn admit(
        &mut self,
        index: usize,
        offset: usize,
        render: &mut impl FnMut(&mut [Slot<V>], When, &mut Block),
    ) -> bool {
        let (frame, slot) = (self.frame + offset as u64, &mut self.slots[index]);
        // A voice stolen at the frame of its own start has made no sound.
        if slot.sounding && slot.start_frame != frame {
            if self.steals == MAX_STEALS_PER_BLOCK {
                return false;
            }
            self.steals += 1;
            self.tails.add(offset, |when, block| render(std::slice::from_mut(slot), when, block));
        }
        let Some(Arrival { note, velocity, is_released }) = slot.waiting.take() else {
            return true;
        };
        (slot.sounding, slot.note, slot.start_frame) = (true, note, frame);
        slot.held = note.is_some() && !is_released;
        slot.bend_semitones = bend_of(note, &self.bends);
        let key = note.map(|note| note.key);
        slot.voice.start(Onset { key, velocity: velocity.min(1.0), offset });
        if is_released {
            slot.voice.release(offset);
        }
        self.in_use = self.in_use.max(index + 1);
        true
    }

    /// The slot that will be missed least.
    fn choose(&self) -> Option<usize> {
        let slots = || self.slots.iter().take(self.allowed).enumerate();
        let unclaimed = || slots().filter(|(_, slot)| slot.waiting.is_none());
        let quietest_released = || {
            (unclaimed().filter(|(_, slot)| !slot.held))
                .min_by(|(_, a), (_, b)| a.voice.loudness().total_cmp(&b.voice.loudness()))
        };
        (unclaimed().find(|(_, slot)| !slot.sounding))
            .or_else(quietest_released)
            .or_else(|| slots().min_by_key(|(_, slot)| slot.serial))
            .map(|(index, _)| index)
    }

    /// Releases every voice of a note, or of all notes.
    fn release(&mut self, only: Option<Note>, offset: usize) {
        let is_meant = |note: Option<Note>| note.is_some() && (only.is_none() || note == only);
        for slot in &mut self.slots {
            if slot.sounding && slot.held && is_meant(slot.note) {
                slot.held = false;
                slot.voice.release(offset);
            }
            if let Some(arrival) = slot.waiting.as_mut().filter(|it| is_meant(it.note)) {
                arrival.is_released = true;
            }
        }
    }

    fn follow_bends(&mut self) {
        self.bending = false;
        for slot in self.slots.iter_mut().filter(|slot| slot.sounding) {
            let target = bend_of(slot.note, &self.bends);
            let gap = target - slot.bend_semitones;
            // A note that has not sounded yet has no pitch to glide from.
            if gap.abs() < BEND_ARRIVED_SEMITONES || slot.start_frame >= self.frame {
                slot.bend_semitones = target;
            } else {
                slot.bend_semitones += gap * self.bend_share;
                self.bending = true;
            }
        }
    }
}

fn bend_of(note: Option<Note>, bends: &Bends) -> f32 {
    note.map_or(0.0, |note| bends.semitones(note))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Puts out its velocity until it is released, and a tenth of that for ever after.
    #[derive(Clone, Default)]
    struct Level {
        key: Option<u8>,
        level: f32,
        from: usize,
    }

    impl Voice for Level {
        fn start(&mut self, onset: Onset) {
            *self = Self { key: onset.key, level: onset.velocity, from: onset.offset };
        }

        fn release(&mut self, _offset: usize) {
            self.level *= 0.1;
        }

        fn loudness(&self) -> f32 {
            self.level
        }
    }

    fn pool(count: usize) -> Voices<Level> {
        Voices::new(vec![Level::default(); count], 48_000.0)
    }

    fn play(voices: &mut Voices<Level>, events: &[Event]) -> Block {
        let mut out = Block::SILENT;
        voices.play(events, &mut out, |slots, _, out| {
            for Slot { voice, .. } in slots.iter_mut().filter(|slot| slot.sounding) {
                out[std::mem::take(&mut voice.from)..].iter_mut().for_each(|s| *s += voice.level);
            }
        });
        out
    }

    fn on(offset: usize, channel: u8, key: u8, velocity: f32) -> Event {
        Event::new(offset, EventKind::NoteOn { note: Note::new(channel, key), velocity })
    }

    fn off(channel: u8, key: u8) -> Event {
        Event::new(0, EventKind::NoteOff { note: Note::new(channel, key) })
    }

    fn keys(voices: &Voices<Level>) -> Vec<u8> {
        voices.slots.iter().filter_map(|slot| slot.voice.key).collect()
    }

    #[test]
    fn steals_the_quietest_released_voice_and_then_the_oldest() {
        let mut voices = pool(4);
        play(&mut voices, &[on(0, 0, 1, 0.01), on(0, 0, 2, 1.0), on(0, 0, 3, 0.5)]);
        play(&mut voices, &[off(0, 2), off(0, 3), on(0, 0, 4, 1.0), on(0, 0, 5, 1.0)]);
        assert_eq!(keys(&voices), [1, 2, 5, 4]);
        play(&mut voices, &[on(0, 0, 6, 1.0), on(0, 0, 7, 1.0), on(0, 0, 8, 1.0)]);
        assert_eq!(keys(&voices), [7, 6, 5, 8]);
    }

    #[test]
    fn a_note_off_ends_every_voice_of_its_note_and_all_off_the_rest() {
        let mut voices = pool(3);
        let held = |voices: &Voices<Level>| voices.slots.iter().map(|s| s.held).collect::<Vec<_>>();
        play(&mut voices, &[on(0, 0, 60, 1.0), on(0, 1, 60, 1.0), on(0, 0, 60, 1.0), off(0, 60)]);
        assert_eq!(held(&voices), [false, true, false]);
        play(&mut voices, &[Event::new(0, EventKind::AllOff)]);
        assert_eq!(held(&voices), [false; 3]);
    }

    #[test]
    fn every_stolen_voice_fades_from_the_frame_of_its_theft() {
        let mut voices = pool(1);
        let events: Vec<_> =
            (0..=MAX_STEALS_PER_BLOCK).map(|offset| on(offset, 0, 60, 1.0)).collect();
        let mut sound = play(&mut voices, &events).to_vec();
        (0..8).for_each(|_| sound.extend(play(&mut voices, &[]).iter()));
        assert_eq!(sound[..2], [1.0, 2.0]);
        // 16 fades together, each at most pi/2 over 384 frames steep.
        assert!(sound[BLOCK..].windows(2).all(|pair| (0.0..0.066).contains(&(pair[0] - pair[1]))));
        assert_eq!(sound.last(), Some(&1.0));
    }

    #[test]
    fn a_flood_of_steals_costs_a_bounded_time_and_its_last_notes_all_sound() {
        let mut voices = pool(64);
        let flood = Vec::from_iter((0..512).map(|it| on(it / 8, 0, (it % 128) as u8, 1.0)));
        let (mut out, last) = (Block::SILENT, Event { offset: 63, ..off(0, 127) });
        for events in [&flood[..], &[last], &[], &[]] {
            let mut blocks_ahead = 0;
            voices.play(events, &mut out, |_, when, _| {
                blocks_ahead += usize::from(when == When::Ahead)
            });
            assert_eq!(blocks_ahead, 7 * MAX_STEALS_PER_BLOCK);
        }
        play(&mut voices, &[]);
        let mut sounding = keys(&voices);
        sounding.sort_unstable();
        assert_eq!(sounding, Vec::from_iter(64..128));
        assert!(voices.slots.iter().all(|slot| slot.held == (slot.voice.key != Some(127))));
    }

    #[test]
    fn a_bend_glides_on_its_own_channel_and_holds_for_later_notes() {
        let mut voices = pool(3);
        let bend = Event::new(0, EventKind::Bend { channel: 1, semitones: 2.0 });
        play(&mut voices, &[on(0, 0, 60, 1.0), on(0, 1, 60, 1.0)]);
        play(&mut voices, &[bend, on(0, 1, 62, 1.0)]);
        let bends = |voices: &Voices<Level>| [0, 1, 2].map(|i| voices.slots[i].bend_semitones);
        assert!(matches!(bends(&voices), [0.0, 0.1..1.0, 2.0]));
        (0..40).for_each(|_| _ = play(&mut voices, &[]));
        assert_eq!(bends(&voices), [0.0, 2.0, 2.0]);
        play(&mut voices, &[Event::new(0, EventKind::AllOff)]);
        (0..40).for_each(|_| _ = play(&mut voices, &[]));
        assert_eq!(bends(&voices), [0.0; 3]);
    }

    #[test]
    fn reset_drops_voices_and_fades() {
        let mut voices = pool(1);
        play(&mut voices, &[on(0, 0, 60, 1.0), on(9, 0, 62, 1.0)]);
        voices.reset();
        assert!(voices.is_idle() && play(&mut voices, &[]).is_silent());
    }
}

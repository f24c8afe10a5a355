use bunraku_node::Note;

const MAX_IDENTIFIED: usize = 32;

/// The notes that are down, whichever wire they came by.
#[derive(Default)]
pub struct NoteSet {
    /// Those with no id, as a set of keys for each channel.
    keys: [u128; 16],
    identified: [Option<Note>; MAX_IDENTIFIED],
}

fn unwired(note: Note) -> Note {
    Note::new(note.channel & 15, note.key & 127).with_id(note.id())
}

impl NoteSet {
    /// `false` if there is no room for it.
    pub fn insert(&mut self, note: Note) -> bool {
        let note = unwired(note);
        if note.id() == 0 {
            self.keys[usize::from(note.channel)] |= 1 << note.key;
        } else if !self.contains(note) {
            return self
                .identified
                .iter_mut()
                .find(|it| it.is_none())
                .map(|it| *it = Some(note))
                .is_some();
        }
        true
    }

    pub fn remove(&mut self, note: Note) {
        let note = unwired(note);
        match note.id() {
            0 => self.keys[usize::from(note.channel)] &= !(1 << note.key),
            _ => self.identified.iter_mut().for_each(|it| _ = it.take_if(|it| *it == note)),
        }
    }

    pub fn contains(&self, note: Note) -> bool {
        let note = unwired(note);
        match note.id() {
            0 => self.keys[usize::from(note.channel)] & (1 << note.key) != 0,
            _ => self.identified.contains(&Some(note)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.keys == [0; 16] && self.identified.iter().all(Option::is_none)
    }

    pub fn iter(&self) -> impl Iterator<Item = Note> {
        let plain = (0..).zip(self.keys).filter(|it| it.1 != 0).flat_map(|(channel, keys)| {
            (0..128)
                .filter(move |key| keys & (1 << key) != 0)
                .map(move |key| Note::new(channel, key))
        });
        plain.chain(self.identified.into_iter().flatten())
    }
}

//! A row of hiragana, with what parts each letter from the last.

#[derive(Clone, Copy)]
pub(super) struct Letter {
    pub kana: char,
    pub joint: Joint,
    /// For は and へ: whether it sounds as わ or え.
    pub is_particle: bool,
}

/// What lies between a letter and the one before, weakest first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Joint {
    #[default]
    None,
    /// The start of a word that nothing typed marks.
    Word,
    Space,
    Punctuation,
}

#[derive(Default)]
pub(super) struct Letters {
    pub all: Vec<Letter>,
    joint: Joint,
}

impl Letters {
    pub fn part(&mut self, joint: Joint) {
        self.joint = self.joint.max(joint);
    }

    /// Adds hiragana or katakana.
    pub fn push(&mut self, kana: &str) {
        for c in kana.chars() {
            let kana = match c {
                'ァ'..='ヶ' | 'ヽ' | 'ヾ' => char::from_u32(c as u32 - 0x60).unwrap_or(c),
                'ヷ'..='ヺ' => {
                    self.push(["ゔぁ", "ゔぃ", "ゔぇ", "ゔぉ"][c as usize - 'ヷ' as usize]);
                    continue;
                }
                _ => c,
            };
            let joint = std::mem::take(&mut self.joint);
            self.all.push(Letter { kana, joint, is_particle: false });
        }
    }

    pub fn end_with_particle(&mut self) {
        if let Some(last) = self.all.last_mut() {
            last.is_particle = true;
        }
    }
}

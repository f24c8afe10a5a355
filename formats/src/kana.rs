//! The sounds of Japanese: each mora in hiragana and in romaji.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Vowel {
    A,
    I,
    U,
    E,
    O,
    /// ん, which is held and sung like a vowel.
    N,
}

impl Vowel {
    pub const ALL: [Self; 6] = [Self::A, Self::I, Self::U, Self::E, Self::O, Self::N];

    /// Its MIDI key on the vowel keyboard: six keys from C2 that fit under one hand.
    pub const fn usual_key(self) -> u8 {
        [36, 38, 40, 41, 43, 39][self as usize]
    }

    pub fn letter(self) -> char {
        ['a', 'i', 'u', 'e', 'o', 'n'][self as usize]
    }
}

/// Each consonant in Hepburn's spelling, with its morae in the order a, i, u, e, o.
const ROWS: [(&str, [&str; 5]); 34] = [
    ("", ["あ", "い", "う", "え", "お"]),
    ("k", ["か", "き", "く", "け", "こ"]),
    ("g", ["が", "ぎ", "ぐ", "げ", "ご"]),
    ("s", ["さ", "すぃ", "す", "せ", "そ"]),
    ("sh", ["しゃ", "し", "しゅ", "しぇ", "しょ"]),
    ("z", ["ざ", "ずぃ", "ず", "ぜ", "ぞ"]),
    ("j", ["じゃ", "じ", "じゅ", "じぇ", "じょ"]),
    ("t", ["た", "てぃ", "とぅ", "て", "と"]),
    ("ch", ["ちゃ", "ち", "ちゅ", "ちぇ", "ちょ"]),
    ("ts", ["つぁ", "つぃ", "つ", "つぇ", "つぉ"]),
    ("d", ["だ", "でぃ", "どぅ", "で", "ど"]),
    ("n", ["な", "に", "ぬ", "ね", "の"]),
    ("h", ["は", "ひ", "", "へ", "ほ"]),
    ("f", ["ふぁ", "ふぃ", "ふ", "ふぇ", "ふぉ"]),
    ("b", ["ば", "び", "ぶ", "べ", "ぼ"]),
    ("p", ["ぱ", "ぴ", "ぷ", "ぺ", "ぽ"]),
    ("m", ["ま", "み", "む", "め", "も"]),
    ("y", ["や", "", "ゆ", "いぇ", "よ"]),
    ("r", ["ら", "り", "る", "れ", "ろ"]),
    ("w", ["わ", "うぃ", "", "うぇ", "うぉ"]),
    ("v", ["ゔぁ", "ゔぃ", "ゔ", "ゔぇ", "ゔぉ"]),
    ("ky", ["きゃ", "", "きゅ", "きぇ", "きょ"]),
    ("gy", ["ぎゃ", "", "ぎゅ", "ぎぇ", "ぎょ"]),
    ("ty", ["てゃ", "", "てゅ", "", "てょ"]),
    ("dy", ["でゃ", "", "でゅ", "", "でょ"]),
    ("ny", ["にゃ", "", "にゅ", "にぇ", "にょ"]),
    ("hy", ["ひゃ", "", "ひゅ", "ひぇ", "ひょ"]),
    ("fy", ["ふゃ", "", "ふゅ", "", "ふょ"]),
    ("by", ["びゃ", "", "びゅ", "びぇ", "びょ"]),
    ("py", ["ぴゃ", "", "ぴゅ", "ぴぇ", "ぴょ"]),
    ("my", ["みゃ", "", "みゅ", "みぇ", "みょ"]),
    ("ry", ["りゃ", "", "りゅ", "りぇ", "りょ"]),
    ("kw", ["くぁ", "くぃ", "", "くぇ", "くぉ"]),
    ("gw", ["ぐぁ", "ぐぃ", "", "ぐぇ", "ぐぉ"]),
];

/// One sound, however it is spelt: を, ぢ and the particle は are お, じ and わ here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mora {
    row: u8,
    vowel: Vowel,
}

impl Mora {
    pub const fn bare(vowel: Vowel) -> Self {
        Self { row: 0, vowel }
    }

    pub fn all() -> impl Iterator<Item = Self> {
        let every =
            (0..ROWS.len() as u8).flat_map(|row| Vowel::ALL.map(|vowel| Self { row, vowel }));
        every.filter(|mora| !mora.kana().is_empty())
    }

    /// From exactly the hiragana that [`kana`](Self::kana) gives.
    pub fn from_kana(kana: &str) -> Option<Self> {
        Self::all().find(|mora| mora.kana() == kana)
    }

    pub fn kana(self) -> &'static str {
        match (self.row, self.vowel) {
            (0, Vowel::N) => "ん",
            (row, vowel) => ROWS[usize::from(row)].1.get(vowel as usize).unwrap_or(&""),
        }
    }

    /// Such as `k`, `sh` or `ky`; empty for a vowel alone and for ん.
    pub fn consonant(self) -> &'static str {
        ROWS[usize::from(self.row)].0
    }

    pub fn vowel(self) -> Vowel {
        self.vowel
    }

    /// A number for a syllable on a wire. It `is_doubled` if a っ comes before it.
    pub fn code(self, is_doubled: bool) -> u32 {
        u32::from_le_bytes([self.vowel as u8, self.row, is_doubled.into(), 0])
    }

    /// The inverse of [`code`](Self::code). A number that is no mora's gives あ.
    pub fn from_code(code: u32) -> (Self, bool) {
        let [vowel, row, is_doubled, _] = code.to_le_bytes();
        let vowel = Vowel::ALL.get(usize::from(vowel)).filter(|_| usize::from(row) < ROWS.len());
        let mora = vowel.map(|&vowel| Self { row, vowel }).filter(|it| !it.kana().is_empty());
        (mora.unwrap_or(Self::bare(Vowel::A)), is_doubled != 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sound_has_one_spelling() {
        assert!(Mora::all().all(|mora| Mora::from_kana(mora.kana()) == Some(mora)));
        assert!(Mora::all().all(|mora| Mora::from_code(mora.code(true)) == (mora, true)));
        let parts = |kana| Mora::from_kana(kana).map(|it| (it.consonant(), it.vowel().letter()));
        let expected = [Some(("ky", 'a')), Some(("ts", 'u')), Some(("", 'n')), None];
        assert_eq!(["きゃ", "つ", "ん", ""].map(parts), expected);
    }
}

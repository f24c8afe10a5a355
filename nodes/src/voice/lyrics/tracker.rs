//! Follows a player through the lyrics from vowels alone, with a forward filter.
//!
//! A jump can go from any mora to any other, but its weight depends only on the parts of the tree
//! that the two share. So what leaves is summed by line, verse and song and then dealt out again,
//! and a key costs time in proportion to the morae.

use std::sync::Arc;

use bunraku_formats::kana::Vowel;
use bunraku_node::Marks;

use super::sheet::Sheet;
use super::styles::*;

/// A place less likely than this is no rival.
const RIVAL_SHARE: f32 = 0.03;
/// Added to every place, so that none sinks into subnormal numbers.
const FLOOR: f32 = 1e-15;
/// How far a move that is no jump can go forward.
const REACH: usize = 3;

pub struct Tracker {
    sheet: Arc<Sheet>,
    /// For each mora, a bit for each right key.
    keys: Vec<u8>,
    words_in_line: Vec<f32>,
    /// How likely each mora is to be the last that the player meant, in parts of `total`.
    places: Vec<ByStyle>,
    total: f32,
    /// What moves on from each mora without a jump, with the ends wrapped round.
    moving: Vec<ByStyle>,
    /// What jumps from each line.
    jumping: Vec<ByStyle>,
    marks: Marks,
}

impl Tracker {
    /// More than the sheet, the view and the tracker hold together.
    pub const BYTES_PER_MORA: usize = 256;

    pub fn new(sheet: Arc<Sheet>) -> Self {
        let keys = sheet
            .morae
            .iter()
            .map(|mora| Vowel::ALL.iter().map(|&key| u8::from(mora.takes(key)) << key as u8).sum());
        let words = (sheet.lines.iter())
            .map(|line| line.clone().filter(|&at| sheet.starts_word[at]).count() as f32);
        let mut tracker = Self {
            keys: keys.collect(),
            words_in_line: words.collect(),
            places: vec![ByStyle::default(); sheet.morae.len()],
            total: 1.0,
            moving: vec![ByStyle::default(); REACH + sheet.morae.len() + 1],
            jumping: vec![ByStyle::default(); sheet.lines.len()],
            marks: Marks::default(),
            sheet,
        };
        tracker.expect(0);
        tracker
    }

    pub fn marks(&self) -> Marks {
        self.marks
    }

    pub fn next(&self) -> usize {
        self.marks.next.unwrap_or(0)
    }

    /// Puts the player just before `mora`.
    pub fn expect(&mut self, mora: usize) {
        self.settle_on(mora.checked_sub(1).unwrap_or(self.places.len() - 1));
        self.marks.cursor = None;
    }

    /// Takes `mora` to have just been sung.
    pub fn settle_on(&mut self, mora: usize) {
        self.places.fill(ByStyle::default());
        (self.places[mora], self.total) = (USUAL, USUAL.total());
        self.marks = self.marks_at(mora);
    }

    /// The likeliest mora that `key` is right for, if the lyrics have any.
    pub fn press(&mut self, key: Vowel) -> Option<usize> {
        self.depart();
        let sung = self.arrive(key);
        self.mark();
        sung
    }

    fn marks_at(&self, mora: usize) -> Marks {
        Marks { cursor: Some(mora), next: Some(self.sheet.after(mora)), rivals: [None; 3] }
    }

    /// Splits each place into what stays for a stray key, what moves on, and what jumps.
    fn depart(&mut self) {
        let (kept, redrawn) = ((1.0 - CHANGE) / self.total, USUAL * (CHANGE / self.total));
        let meant = ByStyle::ONE - STRAY;
        for (line, jumping) in self.sheet.lines.iter().zip(&mut self.jumping) {
            let moving = &mut self.moving[REACH..][line.clone()];
            let (mut whole, mut last) = (ByStyle::default(), ByStyle::default());
            for (place, moving) in self.places[line.clone()].iter_mut().zip(moving) {
                let chance = *place * kept + redrawn * (place.total() + FLOOR);
                last = chance * meant;
                whole = whole + last;
                *moving = last * (ByStyle::ONE - JUMP_WITHIN_LINE);
                *place = chance * (STRAY * (1.0 / 6.0));
            }
            self.moving[REACH + line.end - 1] = last * (ByStyle::ONE - JUMP_AT_LINE_END);
            *jumping = whole * JUMP_WITHIN_LINE + last * (JUMP_AT_LINE_END - JUMP_WITHIN_LINE);
        }
        let morae = self.places.len();
        self.moving[REACH + morae] = self.moving[REACH];
        for at in (0..REACH).rev() {
            self.moving[at] = self.moving[at + morae];
        }
    }

    fn arrive(&mut self, key: Vowel) -> Option<usize> {
        let Self { sheet, keys, words_in_line, places, moving, jumping, .. } = self;
        let next = ByStyle::ONE - SKIP - SKIP_TWO - REPEAT - BACK;
        let fit = [MISTAKE * (1.0 / 5.0), ByStyle::ONE - MISTAKE];
        let spread = |jumps: ByStyle, share: f32, over: usize| jumps * (share / over as f32);
        let (mut sung, mut best) = (None, 0.0);

        let all: ByStyle = jumping.iter().sum();
        let to_mora = spread(all, landing::ANYWHERE, places.len());
        let mut from_line_before = jumping[jumping.len() - 1];
        for song in &sheet.songs {
            let lines = sheet.lines_of(song);
            let from_song: ByStyle = jumping[lines.clone()].iter().sum();
            let words: f32 = words_in_line[lines.clone()].iter().sum();
            let to_word = from_song * (landing::WORD_OF_SONG / words);
            let to_line = spread(from_song, landing::LINE_OF_SONG, lines.len())
                + spread(all, landing::ANY_LINE, jumping.len());
            let mut to_head = spread(all, landing::ANY_SONG, sheet.songs.len());
            for verse in &sheet.verses[song.clone()] {
                let from_verse = jumping[verse.clone()].iter().sum();
                let to_line = to_line + spread(from_verse, landing::LINE_OF_VERSE, verse.len());
                to_head = to_head + spread(from_song, landing::VERSE_OF_SONG, song.len());
                for line in verse.clone() {
                    let from_line = jumping[line];
                    let to_word =
                        to_word + from_line * (landing::WORD_OF_LINE / words_in_line[line]);
                    let landed = [to_mora, to_mora + to_word];
                    to_head = to_head
                        + to_line
                        + from_line * landing::SAME_LINE
                        + from_line_before * landing::NEXT_LINE;
                    from_line_before = from_line;
                    for at in sheet.lines[line].clone() {
                        let near = &moving[at..at + REACH + 2];
                        let arriving = (near[0] * SKIP_TWO + near[1] * SKIP)
                            + (near[2] * next + near[3] * REPEAT)
                            + (near[4] * BACK + landed[usize::from(sheet.starts_word[at])])
                            + std::mem::take(&mut to_head);
                        let is_right = keys[at] >> key as u8 & 1;
                        let chance = arriving * fit[usize::from(is_right)];
                        places[at] = places[at] + chance;
                        let score = chance.total() * f32::from(is_right);
                        if score > best {
                            (sung, best) = (Some(at), score);
                        }
                    }
                }
            }
        }
        sung
    }

    /// The cursor is on the likeliest place, so a stray key does not pull it away.
    fn mark(&mut self) {
        self.total = self.places.iter().sum::<ByStyle>().total();
        let mut leaders = [(0.0, 0); 4];
        for (at, place) in self.places.iter().enumerate() {
            let chance = place.total();
            if chance > leaders[3].0 {
                let rank = leaders.partition_point(|leader| leader.0 >= chance);
                leaders[rank..].rotate_right(1);
                leaders[rank] = (chance, at);
            }
        }
        let [(_, cursor), rivals @ ..] = leaders;
        let rivals = rivals.map(|(chance, at)| (chance > RIVAL_SHARE * self.total).then_some(at));
        self.marks = Marks { rivals, ..self.marks_at(cursor) };
    }
}

#[cfg(test)]
mod tests {
    use bunraku_formats::{Source, lyrics};

    use super::*;

    const SONG: &str =
        "あかい ふねが ゆく\nしろい くもの した\n\nとおい みなとまで\nねむる こを のせて";

    fn tracker(text: &str) -> Tracker {
        let lyrics = lyrics::read_with(&Source::new("song", text), None).unwrap();
        Tracker::new(Arc::new(Sheet::new(&lyrics)))
    }

    fn play(tracker: &mut Tracker, keys: &str) -> String {
        let press = |letter| {
            let key = Vowel::ALL.into_iter().find(|it| it.letter() == letter).unwrap();
            tracker.press(key).map_or("?".into(), |at| tracker.sheet.morae[at].text())
        };
        keys.chars().filter(|&it| it != ' ').map(press).collect()
    }

    #[test]
    fn follows_slips_and_jumps() {
        for (keys, ending) in [
            ("aai uea uu ioi", "あかいふねがゆくしろい"),
            ("aai u n ea uu", "ふ?ねがゆく"),
            ("aai ua uu ioi", "がゆくしろい"),
            ("aai uuea uu", "ねがゆく"),
            ("aai uoa uu ioi", "ゆくしろい"),
            ("aai uea uu aai uea", "いふねが"),
            ("aai uea uu ooi iaoae", "いみなとまで"),
            ("aai u euu oo oee aai", "をのせてあかい"),
        ] {
            let sung = play(&mut tracker(SONG), keys);
            assert!(sung.ends_with(ending), "{keys} sang {sung}");
        }
    }

    #[test]
    fn lines_with_the_same_vowels_are_rivals_until_they_part() {
        let mut tracker = tracker("そこの ほし\nあかい はなが\nたかい やまへ");
        play(&mut tracker, "ooo oi ooo aai aa");
        let Marks { cursor, rivals, .. } = tracker.marks();
        assert_eq!((cursor, rivals[0]), (Some(9), Some(15)));
        assert_eq!(play(&mut tracker, "e"), "へ");
    }

    #[test]
    fn hours_of_one_wrong_key_leave_it_able_to_follow() {
        for (text, keys, ending) in [(SONG, "ioi uoo ia", "くものした"), ("ら", "a", "ら")] {
            let mut tracker = tracker(text);
            play(&mut tracker, &"n".repeat(50_000));
            assert!(tracker.places.iter().flat_map(|it| it.0).all(f32::is_normal));
            assert!(play(&mut tracker, keys).ends_with(ending));
        }
    }
}

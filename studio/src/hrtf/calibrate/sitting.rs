//! What the keys do, and what plays next.

use std::time::{Duration, Instant};

use ratatui::crossterm::event::{KeyCode, KeyEvent};

use super::Calibration;
use crate::console::Outcome;
use crate::hrtf::session::MAX_ANSWERS;
use crate::player::Player;
use crate::terminal;

pub const SCORES: [&str; 5] =
    ["A, clearly", "A, a little", "no difference", "B, a little", "B, clearly"];
/// The silence between A and B.
const PAUSE: Duration = Duration::from_millis(400);

pub struct Sitting<'a, 'b> {
    pub calibration: &'a mut Calibration<'b>,
    pub player: Player,
    /// 0 for A and 1 for B. Nothing plays until the listener asks.
    pub playing: Option<usize>,
    /// Which versions of this pair have been started.
    pub heard: [bool; 2],
    pub remark: String,
    pub has_quit: bool,
    /// Whether B is to follow A by itself, and when A ended.
    is_b_next: bool,
    silent_since: Option<Instant>,
}

impl<'a, 'b> Sitting<'a, 'b> {
    pub fn new(calibration: &'a mut Calibration<'b>, player: Player) -> Self {
        Self {
            calibration,
            player,
            playing: None,
            heard: [false; 2],
            remark: "Put your headphones on, check left and right, and press space.".into(),
            has_quit: false,
            is_b_next: false,
            silent_since: None,
        }
    }

    pub fn press(&mut self, key: KeyEvent) -> Outcome {
        let letter = match terminal::plain(key) {
            KeyCode::Char(letter) => letter,
            KeyCode::Left => 'a',
            KeyCode::Right => 'b',
            KeyCode::Backspace => 'u',
            _ => return Ok(()),
        };
        match letter {
            ' ' => {
                self.remark.clear();
                self.play(0, true);
            }
            'a' => self.play(0, false),
            'b' => self.play(1, false),
            digit @ '1'..='5' => self.answer(digit as u8 - b'0')?,
            'u' => self.undo()?,
            'q' => self.has_quit = true,
            _ => {}
        }
        Ok(())
    }

    pub fn follow_playback(&mut self) {
        if self.playing.is_some() && self.player.progress() >= 1.0 {
            (self.playing, self.silent_since) = (None, Some(Instant::now()));
        }
        if self.is_b_next && self.silent_since.is_some_and(|it| it.elapsed() >= PAUSE) {
            self.play(1, false);
        }
    }

    fn play(&mut self, version: usize, is_b_next: bool) {
        self.player.play(&self.calibration.trial.clips[version]);
        (self.playing, self.is_b_next, self.silent_since) = (Some(version), is_b_next, None);
        self.heard[version] = true;
    }

    fn answer(&mut self, score: u8) -> Outcome {
        // This also keeps a key that is held down from answering pair after pair.
        if self.heard != [true; 2] {
            self.remark = "Hear both versions first.".into();
        } else if self.calibration.session.answers.len() >= MAX_ANSWERS {
            self.remark =
                format!("A calibration holds {MAX_ANSWERS} answers, and this one is full.");
        } else {
            self.calibration.answer(score)?;
            self.begin_pair("You answered", score);
        }
        Ok(())
    }

    fn undo(&mut self) -> Outcome {
        match self.calibration.undo()? {
            Some(score) => self.begin_pair("Taken back", score),
            None => self.remark = "There is no answer to take back.".into(),
        }
        Ok(())
    }

    fn begin_pair(&mut self, deed: &str, score: u8) {
        self.remark = format!("{deed}: {}.", SCORES[usize::from(score) - 1]);
        self.heard = [false; 2];
        self.play(0, true);
    }
}

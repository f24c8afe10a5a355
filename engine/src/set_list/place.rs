//! Where a show is in its set list, and where the performer wants it.

use bunraku_formats::problem::{quoted, suggestion};

use crate::session::Arg;

/// Indices are into `titles`.
#[derive(Clone, Debug, Default)]
pub struct Place {
    pub titles: Vec<String>,
    /// `None` once it has been taken out of the list.
    pub playing: Option<usize>,
    /// The one that follows it, which may be past the end.
    pub next: usize,
    /// The patch that comes on the first bar line after it is ready.
    pub wanted: Option<usize>,
    /// One that was wanted and did not load. The next step goes past it.
    pub(super) refused: Option<usize>,
}

pub(crate) enum MoveRequest {
    Step(isize),
    /// A title, or a number from 1.
    Song(Arg),
}

impl Place {
    pub(crate) fn request(&mut self, request: MoveRequest) -> Result<(), String> {
        let mut indices = 0..self.titles.len();
        self.wanted = match request {
            MoveRequest::Step(by) => {
                let refused = self.refused.filter(|it| (*it >= self.next) == (by > 0));
                let to = match self.wanted.or(refused).or(self.playing) {
                    Some(from) => from.checked_add_signed(by),
                    None => self.next.checked_add_signed(by.min(0)),
                };
                let to = to.filter(|it| indices.contains(it));
                let end = if by > 0 { "last" } else { "first" };
                let to = to.ok_or_else(|| format!("this is the {end} patch of the set list"))?;
                // Stepping back to where we are calls the move off.
                (Some(to) != self.playing).then_some(to)
            }
            MoveRequest::Song(Arg::Number(number)) => {
                let found = indices.find(|&index| (index + 1) as f64 == number);
                Some(found.ok_or_else(|| format!("the set list has no patch {number}"))?)
            }
            MoveRequest::Song(Arg::Text(title)) => {
                let lower = title.to_lowercase();
                let found = indices.find(|&index| self.titles[index].to_lowercase() == lower);
                Some(found.ok_or_else(|| {
                    let hint = suggestion(&title, self.titles.iter().map(String::as_str));
                    format!("the set list has no patch {}{hint}", quoted(&title))
                })?)
            }
        };
        self.refused = None;
        Ok(())
    }
}

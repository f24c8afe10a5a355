//! The terminal UI. It draws descriptors and meters, sends addresses, and knows no node kind.

mod app;
mod deck;
mod easel;
mod input;
mod keys;
mod lanes;
mod levels;
mod modes;
mod navigation;
mod piano;
#[doc(hidden)]
pub mod remote;
mod roaming;
mod saving;
mod screen;
mod spectrum;
mod terminal;
mod view;

use std::io;

use bunraku_engine::live::{Learner, Live};
use bunraku_engine::log::Notice;
use crossbeam_channel::Receiver;

#[doc(hidden)]
pub use input::read_events;
pub use terminal::restore;

use app::App;
use terminal::Terminal;

/// Shows `live` until the performer quits or `is_over` says so.
pub fn run(
    live: &Live,
    learner: &dyn Learner,
    notices: &Receiver<Notice>,
    stage_url: Option<String>,
    is_over: impl Fn() -> bool,
) -> io::Result<()> {
    let mut terminal = Terminal::open()?;
    let mut app = App::new(live, learner, terminal.reports_key_up());
    app.stage_url = stage_url;
    screen::show(&mut app, &mut terminal, notices, &is_over)
}

//! Screens and `stop` commands, as they reach the supervisor.

use std::io::Write;
use std::net::Shutdown;
use std::sync::Arc;
use std::time::Duration;

use bunraku_node::spawn;
use crossbeam_channel::Sender;
use socket2::Socket;

use super::protocol;

/// The first line that a guest gets starts so, and goes on with the show's path in JSON.
pub const GREETING: &str = "bunraku 1 ";
pub const STOP: &str = "stop";
/// The last line that a screen gets when the show ends.
pub const ENDED: &str = "ended";
const MAX_LINE_BYTES: u64 = 1 << 16;
const MAX_GUESTS: usize = 32;
/// A screen gets one frame at a time, so only one that is broken can fill this.
pub const MAX_WAITING_LINES: usize = 64;

/// Each with the guest's number.
pub enum Guest {
    /// It is dismissed when this is dropped.
    Came(u32, Sender<String>),
    Said(u32, String),
    Left(u32),
}

pub fn admit(listener: Socket, greeting: String, news: Sender<Guest>) {
    spawn("guests", move || {
        let present = Arc::new(());
        for number in 1.. {
            let Ok((socket, _)) = listener.accept() else {
                std::thread::sleep(Duration::from_millis(100));
                continue;
            };
            let Some(mut back) =
                socket.try_clone().ok().filter(|_| Arc::strong_count(&present) <= MAX_GUESTS)
            else {
                continue;
            };
            let ((sender, lines), news, presence) =
                (crossbeam_channel::bounded(MAX_WAITING_LINES), news.clone(), present.clone());
            let _ = sender.send(greeting.clone());
            let _ = news.send(Guest::Came(number, sender));
            spawn("to guest", move || {
                let _ = lines
                    .into_iter()
                    .try_for_each(|line: String| back.write_all((line + "\n").as_bytes()));
                let _ = back.shutdown(Shutdown::Both);
            });
            spawn("from guest", move || {
                protocol::lines(socket, MAX_LINE_BYTES)
                    .for_each(|line| _ = news.send(Guest::Said(number, line)));
                let _ = news.send(Guest::Left(number));
                drop(presence);
            });
        }
    });
}

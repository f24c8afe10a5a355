//! The stage page's server. It only reads what nodes show of themselves, so nothing that a viewer
//! does can reach the sound.

mod connection;
mod feed;
mod request;
mod shared;
mod site;
mod viewer;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_engine::log::{Log, Severity};
use bunraku_engine::session::Remote;
use bunraku_engine::{lock, spawn};
use bunraku_formats::motion::{Character, FPS};
use crossbeam_channel::{Sender, TrySendError};
use tungstenite::Utf8Bytes;

use feed::Feed;
use shared::Stage;
use site::Site;

pub use site::Page;

/// Each has a thread.
const MAX_CONNECTIONS: usize = 64;
const LOOK_EVERY: Duration = Duration::from_millis(10);

/// Serves until it is dropped.
pub struct StageServer {
    listener: Option<TcpListener>,
    address: SocketAddr,
    stage: Arc<Stage>,
}

impl StageServer {
    /// Takes the port. Browsers wait there until [`serve`](Self::serve).
    pub fn bind(address: SocketAddr, page: Page, avatar: Option<&Path>) -> Result<Self, String> {
        let character = avatar.map(Character::read).transpose().map_err(|it| it.to_string())?;
        let open = || {
            let listener = TcpListener::bind(address)?;
            listener.set_nonblocking(true)?;
            io::Result::Ok((listener.local_addr()?, listener))
        };
        let (address, listener) =
            open().map_err(|error| format!("cannot serve the stage page on {address}: {error}"))?;
        let (viewers, is_closed) = Default::default();
        let stage = Arc::new(Stage { site: Site::new(page, character), viewers, is_closed });
        Ok(Self { listener: Some(listener), address, stage })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// For a browser on this computer.
    pub fn url(&self) -> String {
        match self.address.ip().is_unspecified() {
            true => format!("http://{}:{}/", Ipv4Addr::LOCALHOST, self.address.port()),
            false => format!("http://{}/", self.address),
        }
    }

    pub fn serve(&mut self, remote: Remote, log: Log) {
        let Some(listener) = self.listener.take() else { return };
        let stage = self.stage.clone();
        spawn("stage feed", move || broadcast(&stage, Feed::new(remote)));
        let stage = self.stage.clone();
        spawn("stage door", move || admit(&listener, &stage, &log));
    }
}

impl Drop for StageServer {
    fn drop(&mut self) {
        self.stage.is_closed.store(true, Relaxed);
    }
}

fn admit(listener: &TcpListener, stage: &Arc<Stage>, log: &Log) {
    let seats = Arc::new(());
    while !stage.is_closed.load(Relaxed) {
        match listener.accept() {
            Ok(_) if Arc::strong_count(&seats) > MAX_CONNECTIONS => {
                let text = format!("the stage page takes at most {MAX_CONNECTIONS} connections");
                log.rarely(Severity::Warning, "stage full", text);
            }
            Ok((stream, from)) => {
                let (stage, log, seat) = (stage.clone(), log.clone(), seats.clone());
                spawn("stage viewer", move || {
                    // A browser may hang up at any moment, and that is no news.
                    let _ = connection::answer(stream, from, &stage, &log);
                    drop(seat);
                });
            }
            Err(_) => sleep(LOOK_EVERY),
        }
    }
}

/// A viewer whose queue is full misses the frame; the next says all that it did.
fn broadcast(stage: &Stage, mut feed: Feed) {
    let (period, mut next) = (Duration::from_secs_f64(1.0 / FPS), Instant::now());
    while !stage.is_closed.load(Relaxed) {
        if !lock(&stage.viewers).is_empty() {
            let frame = Utf8Bytes::from(feed.frame(stage.site.character.as_ref()).to_string());
            let is_gone = |it: &Sender<_>| {
                matches!(it.try_send(frame.clone()), Err(TrySendError::Disconnected(_)))
            };
            lock(&stage.viewers).retain(|viewer| !is_gone(viewer));
        }
        next = (next + period).max(Instant::now());
        sleep(next.saturating_duration_since(Instant::now()));
    }
    lock(&stage.viewers).clear();
}

//! A thread for each node that sends over UDP, so that one slow host holds up no other.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bunraku_engine::log::{Log, Severity};
use bunraku_engine::session::Remote;
use bunraku_engine::{lock, spawn};
use bunraku_node::{Build, BuildError};
use crossbeam_channel::{Receiver, RecvTimeoutError};
use rtrb::{Consumer, Producer, RingBuffer};

const MAX_SENDERS: usize = 64;
const LOOK_EVERY: Duration = Duration::from_millis(20);
const TICK: Duration = Duration::from_millis(1);
const RETRY: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// Turns what a node puts in its ring into datagrams.
pub(crate) trait Courier: Send + 'static {
    type Item: Send;

    fn deliver(&mut self, item: Self::Item, to: &mut Destination);

    /// The node is gone or the show is over.
    fn finish(&mut self, _to: &mut Destination) {}
}

type Round = Box<dyn FnOnce(Log, &Receiver<()>) + Send>;

/// What a node leaves for its thread, which takes it.
struct Outlet(Mutex<Option<Round>>);

/// Gives a node a ring whose items `courier` sends, each at its time, to the host and port in the
/// text setting `to`.
pub(crate) fn outlet<C: Courier>(
    build: &mut Build,
    to: usize,
    capacity: usize,
    courier: C,
) -> Result<Producer<(Instant, C::Item)>, BuildError> {
    let name = build.text(to).to_string();
    let has_both =
        |(host, port): (&str, &str)| !host.is_empty() && port.parse().is_ok_and(|it: u16| it > 0);
    if !name.rsplit_once(':').is_some_and(has_both) {
        return Err(BuildError::in_text(to, 0, "give a host and a port, such as 127.0.0.1:9001"));
    }
    build.claim(capacity * size_of::<(Instant, C::Item)>())?;
    let (ring, far_end) = RingBuffer::new(capacity);
    let round = move |log, stopping: &Receiver<()>| {
        run(
            courier,
            far_end,
            Destination { name, log, socket: None, next_try: Instant::now() },
            stopping,
        );
    };
    build.publish(Arc::new(Outlet(Mutex::new(Some(Box::new(round))))));
    Ok(ring)
}

fn run<C: Courier>(
    mut courier: C,
    mut ring: Consumer<(Instant, C::Item)>,
    mut to: Destination,
    stopping: &Receiver<()>,
) {
    let waits = |time| stopping.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    while !(ring.is_abandoned() && ring.is_empty()) {
        match ring.pop() {
            Ok((at, item)) => {
                let early = at.saturating_duration_since(Instant::now()).min(LONGEST_WAIT);
                if !early.is_zero() && !waits(early) {
                    break;
                }
                courier.deliver(item, &mut to);
            }
            Err(_) if waits(TICK) => {}
            Err(_) => break,
        }
    }
    courier.finish(&mut to);
}

/// Serves the show's `OscOut` and `VmcOut` nodes until it is dropped.
pub struct OscSenders {
    stop: Option<crossbeam_channel::Sender<()>>,
    stopped: Receiver<()>,
}

impl OscSenders {
    pub fn start(remote: Remote, log: Log) -> Self {
        let (stop, stopping) = crossbeam_channel::bounded::<()>(0);
        let (running, stopped) = crossbeam_channel::bounded::<()>(0);
        spawn("osc out", move || {
            loop {
                for (count, (_, outlet)) in remote.show().published::<Outlet>().enumerate() {
                    let Some(round) = lock(&outlet.0).take() else { continue };
                    if count >= MAX_SENDERS {
                        log.rarely(
                            Severity::Warning,
                            "osc out",
                            "only the first 64 OscOut and VmcOut nodes send",
                        );
                        continue;
                    }
                    let (log, stopping, running) = (log.clone(), stopping.clone(), running.clone());
                    spawn("osc out", move || {
                        round(log, &stopping);
                        drop(running);
                    });
                }
                if stopping.recv_timeout(LOOK_EVERY) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
            }
        });
        Self { stop: Some(stop), stopped }
    }
}

impl Drop for OscSenders {
    /// Gives the senders a moment to end their notes.
    fn drop(&mut self) {
        self.stop = None;
        let _ = self.stopped.recv_timeout(Duration::from_millis(500));
    }
}

/// A host that is looked up when it is first needed, and again until it is found.
pub(crate) struct Destination {
    name: String,
    log: Log,
    socket: Option<(UdpSocket, SocketAddr)>,
    next_try: Instant,
}

impl Destination {
    pub fn send(&mut self, datagram: &[u8]) {
        let mut outcome = Ok(());
        if self.socket.is_none() && Instant::now() >= self.next_try {
            outcome = open(&self.name).map(|socket| self.socket = Some(socket));
            self.next_try = Instant::now() + RETRY;
        }
        if let Some((socket, to)) = &self.socket {
            outcome = socket.send_to(datagram, to).map(drop);
        }
        if let Err(error) = outcome {
            let to = &self.name;
            self.log.rarely(Severity::Warning, to, format!("cannot send OSC to {to}: {error}"));
        }
    }
}

fn open(to: &str) -> io::Result<(UdpSocket, SocketAddr)> {
    let to =
        to.to_socket_addrs()?.min_by_key(SocketAddr::is_ipv6).ok_or(io::ErrorKind::NotFound)?;
    let own: IpAddr = match to.ip() {
        loopback if loopback.is_loopback() => loopback,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    Ok((UdpSocket::bind((own, 0))?, to))
}

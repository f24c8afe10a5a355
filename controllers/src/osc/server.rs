//! Listens for OSC, and holds bundles until their time.

use std::collections::HashSet;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use bunraku_engine::live::ShowFiles;
use bunraku_engine::log::{Log, Severity};
use bunraku_engine::session::{Arg, Remote};
use bunraku_engine::spawn;

use super::methods;
use super::packet::{self, Group, Message};
use super::timetable::Timetable;

/// The work that is taken on, in plain messages; a second's worth may come at once.
const MESSAGES_PER_SECOND: f64 = 100_000.0;
/// A reply takes a system call.
const REPLY_COST: usize = 10;
const MAX_REPLIES: usize = 1024;
const FLOOD: &str = "more than 100000 messages a second";
const TICK: Duration = Duration::from_millis(5);

/// Reads `PORT`, `:PORT` or `HOST:PORT`. Without a host it is the loopback address.
pub fn listening_address(written: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = written.trim_start_matches(':').parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found: Vec<_> = written.to_socket_addrs().into_iter().flatten().collect();
    // Most OSC programs speak only IPv4.
    let address = found.into_iter().min_by_key(SocketAddr::is_ipv6);
    address.ok_or_else(|| "give a port such as 9000, or an address such as 0.0.0.0:9000".into())
}

/// Serves until it is dropped.
pub struct OscServer {
    socket: Arc<UdpSocket>,
}

impl OscServer {
    /// Takes the port. Packets wait there until [`serve`](Self::serve).
    pub fn bind(address: SocketAddr) -> Result<Self, String> {
        let open = || {
            let socket = UdpSocket::bind(address)?;
            socket.set_read_timeout(Some(TICK))?;
            // Room for a burst while this thread is not running. The system may allow less.
            let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20);
            io::Result::Ok(Self { socket: Arc::new(socket) })
        };
        open().map_err(|error| format!("cannot listen for OSC on {address}: {error}"))
    }

    pub fn address(&self) -> Option<SocketAddr> {
        self.socket.local_addr().ok()
    }

    pub fn serve(&self, remote: Remote, files: ShowFiles, log: Log) {
        if let Ok(address) = self.socket.local_addr() {
            log.info(format!("listening for OSC on {address}"));
        }
        let server = Server {
            socket: Arc::downgrade(&self.socket),
            panics: remote.meters().panics(),
            remote,
            files,
            log,
            allowance: (MESSAGES_PER_SECOND, Instant::now()),
            timetable: Timetable::new(),
            pressed: HashSet::new(),
            has_played_notes: false,
            must_release: false,
        };
        spawn("osc", || server.run());
    }
}

struct Server {
    socket: Weak<UdpSocket>,
    remote: Remote,
    files: ShowFiles,
    log: Log,
    /// The work that may still be done, and when that was so.
    allowance: (f64, Instant),
    timetable: Timetable,
    /// The `OscIn` nodes whose first value was last above zero.
    pressed: HashSet<String>,
    /// The panics that the timetable has been cleared for.
    panics: u32,
    has_played_notes: bool,
    /// Whether a flood may have cost a note-off.
    must_release: bool,
}

impl Server {
    fn run(mut self) {
        let mut buffer = vec![0; 1 << 16];
        while let Some(socket) = self.socket.upgrade() {
            match socket.recv_from(&mut buffer) {
                Ok((length, from)) => self.receive(&buffer[..length], from),
                Err(error)
                    if matches!(
                        error.kind(),
                        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut
                    ) => {}
                // Windows reports here that one of our replies found nobody.
                Err(_) => std::thread::sleep(Duration::from_millis(1)),
            }
            self.catch_up();
        }
    }

    fn refuse(&self, from: SocketAddr, cause: &str) {
        let count = self.remote.meters().count_refused();
        // Causes hold the sender's text, so only so many kinds of them are told apart.
        let topic = format!("osc {}", cause.len() % 16);
        self.log.rarely(
            Severity::Warning,
            &topic,
            format!("OSC from {from} dropped ({count} so far): {cause}"),
        );
    }

    fn refuse_flood(&mut self, from: SocketAddr, cause: &str) {
        self.must_release |= self.has_played_notes;
        self.refuse(from, cause);
    }

    fn receive(&mut self, bytes: &[u8], from: SocketAddr) {
        if self.allowance.0 < 1.0 && !bytes.starts_with(b"/engine/panic\0") {
            return self.refuse_flood(from, FLOOD);
        }
        self.allowance.0 =
            self.allowance.0.max(-MESSAGES_PER_SECOND / 2.0) - (bytes.len() / 256) as f64;
        let groups = packet::read(bytes).inspect_err(|cause| self.refuse(from, cause));
        for Group { time_tag, messages } in groups.unwrap_or_default() {
            let bundle = (messages, from);
            match time_tag {
                None => self.perform(bundle.0, None, from),
                Some(tag) => match self.timetable.add(tag, bundle) {
                    Ok(due) => {
                        due.into_iter().for_each(|(messages, _)| self.perform(messages, None, from))
                    }
                    Err(cause) => self.refuse_flood(from, cause),
                },
            }
        }
    }

    fn catch_up(&mut self) {
        let (left, since) = &mut self.allowance;
        let earned =
            std::mem::replace(since, Instant::now()).elapsed().as_secs_f64() * MESSAGES_PER_SECOND;
        *left = (*left + earned).min(MESSAGES_PER_SECOND);
        if std::mem::take(&mut self.must_release) {
            self.has_played_notes = false;
            let _ = self.remote.send("/engine/release", &[]);
        }
        if self.remote.meters().panics() > self.panics {
            self.panics = self.remote.meters().panics();
            self.timetable.clear();
        }
        while let Some((frame, (messages, from))) = self.timetable.take_due(self.remote.meters()) {
            self.perform(messages, Some(frame), from);
        }
    }

    fn perform(&mut self, messages: Vec<Message>, frame: Option<u64>, from: SocketAddr) {
        let (show, mut sends, mut reads) = (self.remote.show(), Vec::new(), Vec::new());
        for (address, args) in messages {
            if self.allowance.0 < -MESSAGES_PER_SECOND {
                return self.refuse_flood(from, FLOOD);
            }
            let (message, reply_port) = match (address.to_ascii_lowercase().as_str(), &args[..]) {
                ("/engine/load", [Arg::Text(path)]) => {
                    self.allowance.0 -= 100.0;
                    self.files.load(path).unwrap_or_else(|cause| self.refuse(from, &cause));
                    continue;
                }
                ("/engine/get", [Arg::Text(what), rest @ ..]) if what.starts_with('/') => {
                    let port =
                        if let [Arg::Number(port)] = rest { *port as u16 } else { from.port() };
                    ((what.chars().take(packet::MAX_ADDRESS_BYTES).collect(), vec![]), Some(port))
                }
                _ => ((address, args), None),
            };
            match methods::expand(&show, message, &mut self.pressed) {
                Ok(request) if reply_port.is_some() && request.reads.is_empty() => {
                    self.refuse(from, "/engine/get needs the address of a parameter");
                }
                Ok(request) => {
                    self.allowance.0 -= request.cost as f64;
                    sends.extend(request.sends.into_iter().filter(|_| reply_port.is_none()));
                    let to = SocketAddr::new(from.ip(), reply_port.unwrap_or(from.port()));
                    reads.extend(request.reads.into_iter().map(|address| (address, to)));
                }
                Err(cause) => self.refuse(from, &cause),
            }
        }
        for (address, args) in &sends {
            self.has_played_notes |= args.len() > 1;
            // Cleared here and now, so that a bundle that follows the panic is kept.
            if frame.is_none()
                && address.eq_ignore_ascii_case("/engine/panic")
                && args[..] != [Arg::Number(0.0)]
            {
                self.panics += 1;
                self.timetable.clear();
            }
        }
        let causes = match (&sends[..], frame) {
            ([], _) => vec![],
            ([(address, args)], None) => {
                self.remote.send(address, args).err().into_iter().collect()
            }
            _ => self.remote.send_together(frame, &sends),
        };
        causes.iter().for_each(|cause| self.refuse(from, cause));
        for (address, to) in reads.into_iter().take(MAX_REPLIES) {
            if let (Some(value), Some(socket)) = (show.stored(&address), self.socket.upgrade()) {
                self.allowance.0 -= REPLY_COST as f64;
                let _ = socket.send_to(&packet::write(&address, vec![value.into()]), to);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_port_is_on_loopback() {
        for (written, meant) in
            [("9000", "127.0.0.1:9000"), (":9000", "127.0.0.1:9000"), ("[::1]:7", "[::1]:7")]
        {
            assert_eq!(listening_address(written).unwrap().to_string(), meant);
        }
    }
}

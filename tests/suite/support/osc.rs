//! OSC written from the specification, to be independent of the program's own.

use std::net::UdpSocket;
use std::time::{Duration, SystemTime};

use super::process::{Running, eventually};
use super::{Folder, ran};

pub enum Value<'a> {
    Float(f32),
    Text(&'a str),
}

fn padded(text: &str) -> Vec<u8> {
    text.bytes().chain(vec![0; 4 - text.len() % 4]).collect()
}

pub fn message(address: &str, values: &[Value]) -> Vec<u8> {
    let (mut tags, mut data) = (",".to_string(), Vec::new());
    for value in values {
        let (tag, bytes) = match value {
            Value::Float(number) => ('f', number.to_be_bytes().into()),
            Value::Text(text) => ('s', padded(text)),
        };
        tags.push(tag);
        data.extend::<Vec<u8>>(bytes);
    }
    [padded(address), padded(&tags), data].concat()
}

pub fn bundle(at: SystemTime, messages: &[Vec<u8>]) -> Vec<u8> {
    let since_1970 = at.duration_since(SystemTime::UNIX_EPOCH).unwrap();
    let tag = ((since_1970.as_secs() + 2_208_988_800) << 32)
        + (u64::from(since_1970.subsec_nanos()) << 32) / 1_000_000_000;
    let elements =
        messages.iter().flat_map(|it| [&(it.len() as u32).to_be_bytes()[..], it].concat());
    b"#bundle\0".iter().copied().chain(tag.to_be_bytes()).chain(elements).collect()
}

/// A socket that talks to a show that was started with `--osc 0`.
pub fn connect(run: &Running) -> UdpSocket {
    const SAID: &str = "listening for OSC on ";
    run.says(SAID, 1);
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(run.output().split(SAID).nth(1).unwrap().lines().next().unwrap()).unwrap();
    socket.set_read_timeout(Some(Duration::from_millis(500))).unwrap();
    socket
}

pub fn read_back(socket: &UdpSocket, address: &str) -> f32 {
    eventually(|| {
        socket.send(&message(address, &[])).unwrap();
        let mut reply = [0; 256];
        let length = socket.recv(&mut reply).map_err(|error| error.to_string())?;
        let value = reply[..length].strip_prefix(&[padded(address), padded(",f")].concat()[..]);
        Ok(f32::from_be_bytes(value.ok_or("another reply")?.try_into().unwrap()))
    })
}

/// `oscdump` on a port that was free a moment ago.
pub fn oscdump(folder: &Folder) -> (Running<'_>, u16) {
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let dump = Running::start(folder, "oscdump", &format!("-L {port}"));
    eventually(|| {
        ran(folder.command("oscsend", &format!("127.0.0.1 {port} /ready"))).ok();
        dump.output().contains("/ready").then_some(()).ok_or(dump.output())
    });
    (dump, port)
}

//! HTTP and WebSocket written from their specifications, to be independent of the program's own.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

use super::process::Running;

/// The host and port of a show that was started with `--stage 0`.
pub fn address(run: &Running) -> String {
    const SAID: &str = "the stage page is at http://";
    run.says(SAID, 1);
    run.output().split(SAID).nth(1).unwrap().split('/').next().unwrap().into()
}

/// Sends a request's lines. Gives the answer's head, and the stream after it.
pub fn ask(address: &str, lines: &[&str]) -> (String, TcpStream) {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    stream.write_all(format!("{}\r\n\r\n", lines.join("\r\n")).as_bytes()).unwrap();
    let (mut head, mut byte) = (String::new(), [0]);
    while !head.ends_with("\r\n\r\n") && stream.read_exact(&mut byte).is_ok() {
        head.push(byte[0].into());
    }
    (head, stream)
}

/// With the example key of RFC 6455.
pub const UPGRADE: &str = "GET /feed HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\
    Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==";

pub struct Viewer(pub TcpStream);

impl Viewer {
    pub fn join(address: &str) -> Self {
        let (head, stream) =
            ask(address, &[UPGRADE, &format!("Host: {address}\r\nOrigin: http://{address}")]);
        assert!(
            head.starts_with("HTTP/1.1 101") && head.contains("s3pPLMBiTxaQ9kYGzzhZRbK+xOo="),
            "{head}"
        );
        Self(stream)
    }

    /// For a show that may be restarting.
    pub fn try_join(address: &str) -> Result<Self, String> {
        TcpStream::connect(address).map(|_| Self::join(address)).map_err(|it| it.to_string())
    }

    pub fn next(&mut self) -> Value {
        self.try_next().unwrap()
    }

    /// `None` once the show has closed the connection.
    pub fn try_next(&mut self) -> Option<Value> {
        let mut read = |count: usize| {
            let mut bytes = vec![0; count];
            let outcome = self.0.read_exact(&mut bytes);
            assert!(
                outcome.as_ref().err().is_none_or(|it| it.kind() != std::io::ErrorKind::WouldBlock)
            );
            outcome.ok().map(|()| bytes)
        };
        let head = read(2)?;
        assert_eq!(head[0], 0x81, "one whole frame of text");
        let length = match head[1] {
            126 => read(2)?.into_iter().fold(0, |sum, byte| 256 * sum + usize::from(byte)),
            short => short.into(),
        };
        Some(serde_json::from_slice(&read(length)?).unwrap())
    }
}

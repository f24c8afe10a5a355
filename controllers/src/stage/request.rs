//! Reads an HTTP request, and decides whether it comes from where it may.

use std::io::{self, Read};
use std::net::{IpAddr, TcpStream};
use std::time::{Duration, Instant};

/// Other programs on localhost share their cookies with us.
const MAX_BYTES: usize = 32 << 10;
const MAX_HEADERS: usize = 64;
/// For the whole request, so that one that trickles in cannot keep its seat.
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct Request {
    pub method: String,
    /// Without its query.
    pub path: String,
    /// The names are in lower case.
    headers: Vec<(String, String)>,
}

/// A status line's code and words, and the cause for a person.
pub(super) type Refusal = (&'static str, &'static str);

impl Request {
    pub fn read(stream: &mut TcpStream) -> io::Result<Result<Self, Refusal>> {
        let (mut bytes, mut length, deadline) = (vec![0; MAX_BYTES], 0, Instant::now() + PATIENCE);
        while length < MAX_BYTES {
            // A time-out of zero is an error, which is what is wanted.
            stream.set_read_timeout(Some(deadline.saturating_duration_since(Instant::now())))?;
            length += match stream.read(&mut bytes[length..])? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => count,
            };
            let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
            let mut parsed = httparse::Request::new(&mut headers);
            match parsed.parse(&bytes[..length]) {
                Ok(httparse::Status::Partial) => {}
                Ok(httparse::Status::Complete(_)) => return Ok(Ok(Self::of(&parsed))),
                Err(_) => return Ok(Err(("400 Bad Request", "this is not an HTTP request"))),
            }
        }
        Ok(Err(("431 Request Header Fields Too Large", "a request can have at most 32 KiB")))
    }

    fn of(parsed: &httparse::Request) -> Self {
        let header = |it: &httparse::Header| {
            (it.name.to_ascii_lowercase(), String::from_utf8_lossy(it.value).trim().to_string())
        };
        Self {
            method: parsed.method.unwrap_or_default().into(),
            path: parsed.path.and_then(|it| it.split('?').next()).unwrap_or_default().into(),
            headers: parsed.headers.iter().map(header).collect(),
        }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|it| it.0 == name).map(|it| it.1.as_str())
    }

    /// A web page elsewhere can make a browser ask us. It gives itself away by its Origin, or, if
    /// it has pointed its own name at us, by that name.
    pub fn check(&self) -> Result<(), Refusal> {
        let host = self.header("host").unwrap_or_default();
        let is_ours = |origin: &str| origin.eq_ignore_ascii_case(&format!("http://{host}"));
        if !is_address(host) {
            Err(("403 Forbidden", "open the stage page by its IP address, or as localhost"))
        } else if !self.header("origin").is_none_or(is_ours) {
            Err(("403 Forbidden", "only the stage page itself may ask"))
        } else if self.method != "GET" && self.method != "HEAD" {
            Err(("405 Method Not Allowed", "the stage page can only be read"))
        } else {
            Ok(())
        }
    }
}

/// Whether a Host header has no name that a stranger could own.
fn is_address(host: &str) -> bool {
    let with_port = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
    let name = with_port.map_or(host, |(name, _)| name);
    let bare = name.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(name);
    name.eq_ignore_ascii_case("localhost") || bare.parse::<IpAddr>().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_an_address_or_localhost() {
        for host in
            ["LocalHost", "localhost:8470", "127.0.0.1:1", "192.0.2.7", "[::1]", "[::1]:8470"]
        {
            assert!(is_address(host), "{host}");
        }
        for host in [
            "",
            "a.example:80",
            "localhost.a.example",
            "127.0.0.1.a.example",
            "localhost:80@a.example",
        ] {
            assert!(!is_address(host), "{host}");
        }
    }
}

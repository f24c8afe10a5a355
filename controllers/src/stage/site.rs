//! All that can be asked for. It is held in memory, and no request ever names a file.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use bunraku_engine::log::{Log, Severity};
use bunraku_formats::motion::Character;
use tungstenite::Utf8Bytes;

use super::request::{Refusal, Request};
use super::{Page, Stage, feed, viewer};

/// How long a browser may take nothing before it is given up.
const PATIENCE: Duration = Duration::from_secs(3);
/// The page may load nothing from elsewhere, and no other page may load from us.
const GUARDS: &str = "Content-Security-Policy: default-src 'self' blob: data:; \
    script-src 'self' 'wasm-unsafe-eval'; object-src 'none'; base-uri 'none'\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n";
const TYPES: [(&str, &str); 3] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript; charset=utf-8"),
    (".css", "text/css; charset=utf-8"),
];
const OTHER_TYPE: &str = "application/octet-stream";

pub(super) struct Site {
    page: Page,
    pub character: Option<Character>,
    /// A viewer's first message.
    pub cast: Utf8Bytes,
}

impl Site {
    pub fn new(page: Page, character: Option<Character>) -> Self {
        Self { page, cast: feed::cast(character.as_ref()).to_string().into(), character }
    }

    /// The content and its type.
    fn find(&self, path: &str) -> Option<(&[u8], &str)> {
        let name = if path == "/" { "index.html" } else { path.strip_prefix('/')? };
        if let Some((_, content)) = self.page.iter().find(|file| file.0 == name) {
            let known = TYPES.iter().find(|it| name.ends_with(it.0));
            return Some((content, known.map_or(OTHER_TYPE, |it| it.1)));
        }
        let character = self.character.as_ref()?;
        let content = match name.strip_prefix("avatar")? {
            "" => &character.bytes,
            part => &character.parts.get(part.strip_prefix('/')?.parse::<usize>().ok()?)?.1,
        };
        Some((content, OTHER_TYPE))
    }
}

pub(super) fn answer(
    mut stream: TcpStream,
    from: SocketAddr,
    stage: &Stage,
    log: &Log,
) -> io::Result<()> {
    // Some systems hand on the listener's mode.
    stream.set_nonblocking(false)?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let request = match Request::read(&mut stream)?.and_then(|it| it.check().map(|()| it)) {
        Ok(request) => request,
        Err(refusal) => {
            let text = format!("the stage page refused {}: {}", from.ip(), refusal.1);
            log.rarely(Severity::Warning, "stage refusal", text);
            return refuse(&mut stream, refusal);
        }
    };
    match (&*request.path, request.header("sec-websocket-key"), stage.site.find(&request.path)) {
        ("/feed", Some(key), _) => viewer::attend(stream, key, from, stage, log),
        ("/feed", None, _) => refuse(&mut stream, ("426 Upgrade Required", "this is a WebSocket")),
        (_, _, Some((content, of_type))) => {
            head(&mut stream, "200 OK", of_type, content.len())?;
            stream.write_all(if request.method == "HEAD" { &[] } else { content })
        }
        _ => refuse(&mut stream, ("404 Not Found", "there is only the stage page here")),
    }
}

fn head(stream: &mut TcpStream, status: &str, of_type: &str, length: usize) -> io::Result<()> {
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {of_type}\r\nContent-Length: {length}\r\n{GUARDS}\r\n"
    );
    stream.write_all(head.as_bytes())
}

fn refuse(stream: &mut TcpStream, (status, cause): Refusal) -> io::Result<()> {
    head(stream, status, "text/plain; charset=utf-8", cause.len())?;
    stream.write_all(cause.as_bytes())
}

//! Answers one connection.

use std::io;
use std::io::Write;
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use bunraku_engine::log::{Log, Severity};

use super::request::Refusal;
use super::request::Request;
use super::{Stage, viewer};

/// The page may load nothing from elsewhere, and no other page may load from us.
const GUARDS: &str = "Content-Security-Policy: default-src 'self' blob: data:; \
    script-src 'self' 'wasm-unsafe-eval'; object-src 'none'; base-uri 'none'\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n";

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

/// How long a browser may take nothing before it is given up.
const PATIENCE: Duration = Duration::from_secs(3);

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

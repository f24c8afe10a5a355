//! One browser's WebSocket.

use std::io::{self, ErrorKind, Write};
use std::net::{SocketAddr, TcpStream};

use bunraku_engine::lock;
use bunraku_engine::log::{Log, Severity};
use tungstenite::handshake::derive_accept_key;
use tungstenite::protocol::{Role, WebSocketConfig};
use tungstenite::{Error, Message, WebSocket};

use super::Stage;

/// Old frames are of no use, so little may wait: here, and in the system's buffer.
const QUEUED_FRAMES: usize = 4;
const SEND_BUFFER_BYTES: usize = 64 << 10;
/// A viewer has nothing to say but pings and goodbye.
const MAX_INCOMING_BYTES: usize = 1024;

pub(super) fn attend(
    mut stream: TcpStream,
    key: &str,
    from: SocketAddr,
    stage: &Stage,
    log: &Log,
) -> io::Result<()> {
    let accept = derive_accept_key(key.as_bytes());
    let upgrade = "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade";
    stream.write_all(format!("{upgrade}\r\nSec-WebSocket-Accept: {accept}\r\n\r\n").as_bytes())?;
    stream.set_nodelay(true)?;
    socket2::SockRef::from(&stream).set_send_buffer_size(SEND_BUFFER_BYTES)?;
    let limits = WebSocketConfig::default()
        .read_buffer_size(MAX_INCOMING_BYTES)
        .max_frame_size(Some(MAX_INCOMING_BYTES))
        .max_message_size(Some(MAX_INCOMING_BYTES));
    let mut socket = WebSocket::from_raw_socket(stream, Role::Server, Some(limits));

    let (queue, frames) = crossbeam_channel::bounded(QUEUED_FRAMES);
    lock(&stage.viewers).push(queue);
    log.rarely(Severity::Info, "stage viewer", format!("the stage page is open on {}", from.ip()));
    let mut messages = [stage.site.cast.clone()].into_iter().chain(frames);
    let outcome = messages.try_for_each(|text| {
        socket.send(Message::Text(text))?;
        listen(&mut socket)
    });
    if matches!(outcome, Err(Error::Io(error)) if is_stall(&error)) {
        let text = format!("the stage page on {} has stalled, and was dropped", from.ip());
        log.rarely(Severity::Warning, "stage stall", text);
    }
    Ok(())
}

/// Reading is what answers a ping or a goodbye. Anything else is thrown away.
fn listen(socket: &mut WebSocket<TcpStream>) -> Result<(), Error> {
    socket.get_ref().set_nonblocking(true)?;
    let heard = socket.read();
    socket.get_ref().set_nonblocking(false)?;
    match heard {
        Err(Error::Io(error)) if is_stall(&error) => Ok(()),
        Ok(Message::Close(_)) => socket.flush().and(Err(Error::ConnectionClosed)),
        other => other.map(drop),
    }
}

fn is_stall(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}

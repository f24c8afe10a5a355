//! A connection in PulseAudio's own protocol, which PipeWire speaks too.

use std::env;
use std::io::{BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use pulseaudio::protocol::{
    self, AuthParams, AuthReply, Command, CommandReply, DESCRIPTOR_SIZE, Descriptor,
    DescriptorFlags, Prop, Props, ProtocolError, PulseError, SetClientNameReply,
};

/// For an answer while a stream is being opened.
const PATIENCE: Duration = Duration::from_secs(3);
/// The most that a server sends at once.
const MAX_PACKET_BYTES: usize = 16 << 20;
const COOKIE_BYTES: usize = 256;
/// The channel of a packet that holds a command and not sound.
const COMMANDS: u32 = u32::MAX;

pub(super) struct Connection {
    socket: BufReader<UnixStream>,
    version: u16,
    last_tag: u32,
    /// The latest packet, with its descriptor.
    packet: Vec<u8>,
    outgoing: Vec<u8>,
}

#[expect(clippy::large_enum_variant, reason = "a box would allocate on the audio thread")]
pub(super) enum Received<'a> {
    /// With its tag. The content of a reply is read by [`Connection::reply`].
    Command(u32, Command),
    Sound(&'a [u8]),
}

/// Where libpulse would look for a server on this computer.
fn socket_paths() -> Vec<PathBuf> {
    if let Some(servers) = env::var("PULSE_SERVER").ok().filter(|it| !it.is_empty()) {
        let paths = servers.split_whitespace().map(|server| {
            let server = server.split_once('}').map_or(server, |it| it.1);
            PathBuf::from(server.strip_prefix("unix:").unwrap_or(server))
        });
        return paths.filter(|path| path.is_absolute()).collect();
    }
    let under = |name: &str, rest: &str| env::var_os(name).map(|it| PathBuf::from(it).join(rest));
    let own = under("PULSE_RUNTIME_PATH", "native").or(under("XDG_RUNTIME_DIR", "pulse/native"));
    own.into_iter().chain(["/run/pulse/native".into()]).collect()
}

pub(super) fn plainly(error: ProtocolError) -> String {
    use std::io::ErrorKind::{TimedOut, WouldBlock};
    match error {
        ProtocolError::Io(error) if matches!(error.kind(), WouldBlock | TimedOut) => {
            "the server does not answer".into()
        }
        ProtocolError::Io(_) => "the server has gone".into(),
        ProtocolError::ServerError(PulseError::AccessDenied) => {
            "the server refuses this user".into()
        }
        ProtocolError::ServerError(PulseError::NoEntity) => "no device".into(),
        other => other.to_string(),
    }
}

impl Connection {
    pub fn open() -> Result<Self, String> {
        let socket = socket_paths().into_iter().find_map(|path| UnixStream::connect(path).ok());
        Self::greet(socket.ok_or("no PulseAudio or pipewire-pulse server is running")?)
            .map_err(plainly)
    }

    fn greet(socket: UnixStream) -> Result<Self, ProtocolError> {
        socket.set_read_timeout(Some(PATIENCE))?;
        // Or the kernel says who we are only if the server has asked before our first word.
        socket2::SockRef::from(&socket).set_passcred(true)?;
        let mut own = Self {
            socket: BufReader::with_capacity(1 << 16, socket),
            version: protocol::MAX_VERSION,
            last_tag: 0,
            packet: Vec::with_capacity(1 << 16),
            outgoing: Vec::with_capacity(1 << 16),
        };
        // A server lets its own user in with any cookie of the right length.
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        let mut cookie = cookie.unwrap_or_default();
        cookie.resize(COOKIE_BYTES, 0);
        let auth =
            AuthParams { version: own.version, supports_shm: false, supports_memfd: false, cookie };
        own.version = own.version.min(own.ask::<AuthReply>(&Command::Auth(auth))?.version);
        let mut props = Props::new();
        props.set(Prop::ApplicationName, c"Bunraku");
        own.ask::<SetClientNameReply>(&Command::SetClientName(props))?;
        Ok(own)
    }

    /// A handle that can end it from another thread. From here on it waits without a limit.
    pub fn start_streaming(&self) -> Result<UnixStream, ProtocolError> {
        self.socket.get_ref().set_read_timeout(None)?;
        Ok(self.socket.get_ref().try_clone()?)
    }

    /// Gives the tag that its reply will have.
    pub fn send(&mut self, command: &Command) -> Result<u32, ProtocolError> {
        self.last_tag = (self.last_tag + 1) % i32::MAX as u32;
        self.outgoing.clear();
        protocol::encode_command_message(&mut self.outgoing, self.last_tag, command, self.version)?;
        self.socket.get_mut().write_all(&self.outgoing)?;
        Ok(self.last_tag)
    }

    pub fn send_sound(&mut self, channel: u32, samples: &[f32]) -> Result<(), ProtocolError> {
        let (length, flags) = (size_of_val(samples) as u32, DescriptorFlags::empty());
        self.outgoing.clear();
        protocol::write_descriptor(
            &mut self.outgoing,
            &Descriptor { length, channel, offset: 0, flags },
        )?;
        self.outgoing.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
        Ok(self.socket.get_mut().write_all(&self.outgoing)?)
    }

    /// `None` for a command that the crate cannot read, which no stream of ours needs.
    pub fn receive(&mut self) -> Result<Option<Received<'_>>, ProtocolError> {
        self.packet.resize(DESCRIPTOR_SIZE, 0);
        self.socket.read_exact(&mut self.packet)?;
        let Descriptor { length, channel, .. } = protocol::read_descriptor(&mut &self.packet[..])?;
        if length as usize > MAX_PACKET_BYTES {
            return Err(ProtocolError::Invalid("the packet is too large".into()));
        }
        self.packet.resize(DESCRIPTOR_SIZE + length as usize, 0);
        self.socket.read_exact(&mut self.packet[DESCRIPTOR_SIZE..])?;
        if channel != COMMANDS {
            return Ok(Some(Received::Sound(&self.packet[DESCRIPTOR_SIZE..])));
        }
        let read = protocol::read_command_message(&mut &self.packet[..], self.version);
        Ok(read.ok().map(|(tag, command)| Received::Command(tag, command)))
    }

    /// The content of the reply that was received last.
    pub fn reply<T: CommandReply>(&self) -> Result<T, ProtocolError> {
        Ok(protocol::read_reply_message(&mut &self.packet[..], self.version)?.1)
    }

    /// Sends a command and waits for the answer. Anything else that comes first is dropped.
    pub fn tell(&mut self, command: &Command) -> Result<(), ProtocolError> {
        let sent = self.send(command)?;
        while !matches!(self.receive()?, Some(Received::Command(tag, _)) if tag == sent) {}
        Ok(())
    }

    pub fn ask<T: CommandReply>(&mut self, command: &Command) -> Result<T, ProtocolError> {
        self.tell(command)?;
        self.reply()
    }
}

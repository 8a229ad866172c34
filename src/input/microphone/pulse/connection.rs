//! A blocking connection to the server, which closes when it is dropped. No call waits without a limit.

use std::io::{self, BufReader, Read};
use std::os::unix::net::UnixStream;

use pulseaudio::protocol::{self, Command, CommandReply, ProtocolError};
use ring::rand::{SecureRandom, SystemRandom};
use socket2::{Domain, SockAddr, Socket, Type};

use crate::input::microphone::stream::OPEN_TIMEOUT;
use crate::runtime::files;

const COOKIE_BYTES: usize = 256;
/// A full socket is emptied in a few reads.
const READ_BYTES: usize = 64 * 1024;

/// Has one request in flight at a time.
pub struct PulseConnection {
    socket: BufReader<UnixStream>,
    version: u16,
    sequence: u32,
}

impl PulseConnection {
    pub fn open() -> Result<Self, ProtocolError> {
        let path = pulseaudio::socket_path_from_env().ok_or(io::Error::from(io::ErrorKind::NotFound))?;
        ensure_cookie();
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
        // This also limits `connect`, which waits while the backlog of a frozen server is full.
        socket.set_write_timeout(Some(OPEN_TIMEOUT))?;
        socket.set_read_timeout(Some(OPEN_TIMEOUT))?;
        socket.connect(&SockAddr::unix(path)?)?;
        let socket = BufReader::with_capacity(READ_BYTES, socket.into());
        let mut connection = Self { socket, version: protocol::MAX_VERSION, sequence: 0 };
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        let server: protocol::AuthReply = connection.request(Command::Auth(protocol::AuthParams {
            version: connection.version,
            supports_shm: false,
            supports_memfd: false,
            cookie: cookie.unwrap_or_default(),
        }))?;
        connection.version = connection.version.min(server.version);
        let mut about = protocol::Props::new();
        about.set(protocol::Prop::ApplicationName, c"breathd");
        connection.request::<protocol::SetClientNameReply>(Command::SetClientName(about))?;
        Ok(connection)
    }

    pub fn request<Reply: CommandReply>(&mut self, command: Command) -> Result<Reply, ProtocolError> {
        self.sequence += 1;
        protocol::write_command_message(self.socket.get_mut(), self.sequence, &command, self.version)?;
        loop {
            // Read the whole packet, so that fields added by a newer server are not left in the socket.
            let mut packet = vec![0; protocol::DESCRIPTOR_SIZE];
            self.socket.read_exact(&mut packet)?;
            let length = protocol::read_descriptor(&mut &packet[..])?.length;
            self.socket.by_ref().take(length.into()).read_to_end(&mut packet)?;
            match protocol::read_reply_message(&mut &packet[..], self.version) {
                // The server may send a notification at any time.
                Err(ProtocolError::UnexpectedCommand(_)) => {}
                // The reply to an earlier request that timed out.
                Ok((sequence, _)) if sequence != self.sequence => {}
                answer => return answer.map(|(_, reply)| reply),
            }
        }
    }

    pub fn into_socket(self) -> BufReader<UnixStream> {
        self.socket
    }
}

/// Creates an authentication cookie if there is none, as libpulse does. PipeWire refuses a client without one, though
/// it accepts any.
fn ensure_cookie() {
    let mut cookie = [0; COOKIE_BYTES];
    if pulseaudio::cookie_path_from_env().is_none()
        && let Some(home) = std::env::home_dir()
        && SystemRandom::new().fill(&mut cookie).is_ok()
    {
        // Without the file the server may refuse the connection, and cpal is used instead.
        _ = files::replace_file(&home.join(".config/pulse/cookie"), &cookie);
    }
}

pub fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

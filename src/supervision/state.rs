//! A show's files in the user's state folder: its lock, its journal and its socket.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::{env, io};

use bunraku_node::host::stable_hash;
use socket2::{Domain, SockAddr, Socket, Type};

const SOCKET: &str = "socket";
const MAX_RUNS_OF_ONE_SHOW: u32 = 64;

pub fn folder() -> io::Result<PathBuf> {
    let named = |name: &str| env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let in_home =
        if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/state" };
    let usual =
        || if cfg!(windows) { named("LOCALAPPDATA") } else { Some(env::home_dir()?.join(in_home)) };
    let base = named("XDG_STATE_HOME")
        .or_else(usual)
        .ok_or(io::Error::other("there is no home folder"))?;
    std::path::absolute(base.join("bunraku"))
}

/// The same for every way to the file.
pub fn real_path(show: &Path) -> PathBuf {
    show.canonicalize().or_else(|_| std::path::absolute(show)).unwrap_or(show.into())
}

/// Whoever can reach the socket can play the show. On Windows the folder is the user's own already.
fn keep_private(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o700));
    #[cfg(not(unix))]
    path.metadata().map(drop)
}

/// A show's name in the folder, for as long as it plays.
pub struct Claim {
    /// Without an extension.
    base: PathBuf,
    /// Whether another run of the show has its usual name.
    pub is_second: bool,
    _lock: File,
}

impl Claim {
    pub fn new(show: &Path) -> io::Result<Self> {
        let (folder, real) = (folder()?, real_path(show));
        fs::create_dir_all(&folder)?;
        keep_private(&folder)?;
        let stem = real.file_stem().unwrap_or_default().to_string_lossy();
        let stem = String::from_iter(stem.chars().filter(char::is_ascii_alphanumeric).take(12));
        let name =
            format!("{stem}-{:012x}", stable_hash(real.as_os_str().as_encoded_bytes()) >> 16);
        for number in 1..=MAX_RUNS_OF_ONE_SHOW {
            let base = bunraku_formats::file::numbered(&folder.join(&name), number);
            let lock = File::create(base.with_extension("lock"))?;
            match lock.try_lock() {
                Ok(()) => return Ok(Self { base, is_second: number > 1, _lock: lock }),
                Err(TryLockError::WouldBlock) => {}
                Err(TryLockError::Error(error)) => return Err(error),
            }
        }
        Err(io::Error::other("the show is playing too many times at once"))
    }

    pub fn journal_path(&self) -> PathBuf {
        self.base.with_extension("journal")
    }

    pub fn listen(&self) -> io::Result<Socket> {
        let path = self.base.with_extension(SOCKET);
        let _ = fs::remove_file(&path);
        let socket = open(&path, Socket::bind)?;
        keep_private(&path)?;
        socket.listen(16).map(|()| socket)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.base.with_extension(SOCKET));
    }
}

fn open(path: &Path, act: fn(&Socket, &SockAddr) -> io::Result<()>) -> io::Result<Socket> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    let address = SockAddr::unix(path);
    // A socket's path has room for about 100 bytes, and an open folder has a shorter name.
    #[cfg(target_os = "linux")]
    if let (Err(_), Some(folder), Some(name)) = (&address, path.parent(), path.file_name()) {
        let folder = File::open(folder)?;
        let short = format!(
            "/proc/self/fd/{}/{}",
            std::os::fd::AsRawFd::as_raw_fd(&folder),
            name.display()
        );
        return act(&socket, &SockAddr::unix(short)?).map(|()| socket);
    }
    act(&socket, &address?).map(|()| socket)
}

/// A connection to each show that is playing.
pub fn connect_to_all() -> io::Result<Vec<Socket>> {
    let entries = match fs::read_dir(folder()?) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let paths = entries
        .flatten()
        .map(|it| it.path())
        .filter(|it| it.extension().is_some_and(|it| it == SOCKET));
    Ok(paths.filter_map(|path| open(&path, Socket::connect).ok()).collect())
}

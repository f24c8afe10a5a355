//! A JACK server of the test's own.

use std::fs::File;

use super::process::{Running, eventually};
use super::{Folder, ran};

/// JACK has room for eight servers, and only one of the same name can take a dead one's place.
const NAME: &str = "bunraku-tests";

/// Waits until no other test, in any process, has a server. The turn ends with the folder.
pub fn take_turn() -> Folder {
    let mut folder = Folder::new();
    // A test that has been started again inside its own turn inherits the name.
    if std::env::var("JACK_DEFAULT_SERVER").as_deref() != Ok(NAME) {
        let path = std::env::temp_dir().join(format!("{NAME}-{}.lock", nix::unistd::geteuid()));
        folder.turn.insert(File::create(path).unwrap()).lock().unwrap();
    }
    folder.server_name = NAME;
    folder
}

/// With real-time priority if the system allows it.
pub fn start_server(folder: &Folder, rate_hz: u32) -> Running<'_> {
    assert_eq!(folder.server_name, NAME);
    Running::start(folder, "jackd", &format!("-n {NAME} -S -d dummy -r {rate_hz} -p 256 -P 4"))
}

/// Waits until it is ready.
pub fn server(folder: &Folder, rate_hz: u32) -> Running<'_> {
    let mut server = start_server(folder, rate_hz);
    eventually(|| {
        // jackd gives its own threads one second to start, which a busy machine can miss.
        if server.output().contains("Failed to start server") {
            server.wait();
            server = start_server(folder, rate_hz);
        }
        ports(folder).contains("system:playback_1").then_some(()).ok_or(server.output())
    });
    server
}

/// How long the server has had its socket. How long it took to start is its own affair.
pub fn serving_for() -> std::time::Duration {
    let folder = if cfg!(target_os = "linux") { "/dev/shm" } else { "/tmp" };
    let socket = format!("{folder}/jack_{NAME}_{}_0", nix::unistd::geteuid());
    std::fs::metadata(socket).unwrap().modified().unwrap().elapsed().unwrap()
}

pub fn ports(folder: &Folder) -> String {
    ran(folder.command("jack_lsp", "-c")).out
}

/// Each of our output ports that is named by its number.
pub fn record(folder: &Folder, seconds: u32, channels: &[usize]) -> Vec<Vec<f32>> {
    let ports: String = channels.iter().map(|it| format!(" bunraku_out:out_{it}")).collect();
    ran(folder.command("jack_rec", &format!("-f heard.wav -d {seconds} -b 32 -B 524288{ports}")))
        .ok();
    folder.wav("heard.wav").1
}

/// Runs `body` where JACK clients can be opened. libjack takes the server's name from the
/// environment, so the test of this full name is started again in a process of its own.
pub fn as_client(test: &str, body: impl FnOnce()) {
    const INSIDE: &str = "BUNRAKU_TEST_HAS_SERVER";
    if std::env::var_os(INSIDE).is_some() {
        return body();
    }
    let folder = take_turn();
    let _jackd = server(&folder, 48_000);
    let program = std::env::current_exe().unwrap();
    let args = format!("--exact {test} --include-ignored --nocapture");
    let mut command = folder.command(program.to_str().unwrap(), &args);
    command.env(INSIDE, "1");
    let out = ran(command).ok().out;
    assert!(out.contains(" 1 passed"), "{out}");
    print!("{out}");
}

//! `make desktops`: the build that `make run` makes, on the systems that a performer's laptop has.

mod alsa;
mod busy_jack;
mod freezes;
mod servers;
mod sound_server;

use std::path::PathBuf;
use std::process::Command;

use crate::support::Folder;

fn from_make(variable: &str) -> PathBuf {
    std::env::var_os(variable).expect("run this with `make desktops`").into()
}

/// What `scripts/desktops.sh` has unpacked.
fn unpacked(path: &str) -> PathBuf {
    from_make("BUNRAKU_DESKTOPS").join(path)
}

fn release(folder: &Folder, args: &str) -> Command {
    folder.command(from_make("BUNRAKU_RELEASE").to_str().unwrap(), args)
}

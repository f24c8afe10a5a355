//! Embeds the stage page, if `make page` has built it.

use std::path::{Path, PathBuf};
use std::{env, fs};

const FOLDER: &str = "stage/dist";

fn main() {
    // The folder is kept in git even while it is empty, or cargo would run this at every build.
    println!("cargo::rerun-if-changed={FOLDER}");
    let folder = Path::new(&env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it")).join(FOLDER);
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()).collect();
    paths.sort();
    let entries = paths.iter().filter_map(|path| {
        let name =
            path.file_name()?.to_str().filter(|it| !it.starts_with('.') && path.is_file())?;
        Some(format!("({name:?}, include_bytes!({path:?})),"))
    });
    let list = Path::new(&env::var_os("OUT_DIR").expect("cargo sets it")).join("page.rs");
    fs::write(list, format!("&[{}]", String::from_iter(entries))).expect("OUT_DIR is writable");
}

//! The `bunraku` command: the command line and the wiring only.

mod cli;
mod console;
mod dances;
mod demo;
mod demo_list;
mod devices;
mod lyrics;
mod new;
mod reference;
mod render;
mod run;
mod status;
mod supervision;

use std::path::Path;
use std::process::ExitCode;

use bunraku_engine::Registry;
use bunraku_engine::live::DEFAULT_RATE_HZ;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_engine::set_list::SetList;
use clap::CommandFactory;

use cli::{Cli, Command};
use console::{Failure, say};

/// Counts what the audio thread allocates, which should be nothing. The status line would tell.
#[global_allocator]
static COUNTING: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

fn main() -> ExitCode {
    let outcome = match Cli::from_arguments().command {
        Command::Demo(args) => demo::demo(&registry(), &args),
        Command::Run(args) if args.engine => return supervision::be_engine(&registry(), args),
        Command::Run(args) => return supervision::supervise(&args),
        Command::Attach { patch } => supervision::attach(patch.as_deref()),
        Command::Stop { patch } => supervision::stop(patch.as_deref()),
        Command::Render(args) => render::render(&registry(), &args),
        Command::Check { patch } => check(&registry(), &patch),
        Command::Nodes(args) => reference::nodes(&registry(), &args),
        Command::Lyrics(args) => lyrics::lyrics(&args),
        Command::Dances(args) => dances::dances(&args),
        Command::Devices => devices::devices(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bunraku", &mut script);
            console::print(&String::from_utf8_lossy(&script));
            Ok(())
        }
        Command::New { folder } => new::new(&folder),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn registry() -> Registry {
    Registry::of(&[bunraku_nodes::KINDS, bunraku_controllers::KINDS].concat())
}

fn check(registry: &Registry, path: &Path) -> Result<(), Failure> {
    let approve = |path: &Path, loaded: &Loaded| {
        loaded.warnings().iter().for_each(|warning| console::warn(warning.to_string()));
        let (nodes, wires) = (loaded.patch().nodes.len(), loaded.patch().wires.len());
        say(format!("{}: ok (nodes: {nodes}, wires: {wires})", path.display()));
    };
    match SetList::open(Origin::File(path.into())).map_err(Failure::Files)? {
        (origin, None) => approve(path, &Loaded::new(registry, &origin, DEFAULT_RATE_HZ, None)?),
        (_, Some(list)) => {
            list.check(registry, DEFAULT_RATE_HZ, 0.0, approve).map_err(Failure::Files)?;
            say(format!("{}: ok", path.display()));
        }
    }
    Ok(())
}

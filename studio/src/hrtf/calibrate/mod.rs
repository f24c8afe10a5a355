//! `hrtf calibrate`: the listener's session at a terminal.

mod calibration;
mod screen;
mod sitting;
mod sounds;
mod trial;

use std::path::{Path, is_separator};
use std::time::SystemTime;

use bunraku_engine::log::Log;

pub(super) use calibration::Calibration;

use super::CalibrateArgs;
use super::model::Generator;
use super::session::Session;
use crate::console::{Failure, Outcome, say};
use crate::output;
use crate::player::Player;
use crate::terminal;
use sitting::Sitting;

/// As a shell needs it.
fn typed(path: &Path) -> String {
    let text = path.display().to_string();
    match text.chars().all(|it| it.is_alphanumeric() || is_separator(it) || "._-:".contains(it)) {
        true => text,
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

pub fn calibrate(args: &CalibrateArgs) -> Outcome {
    let (path, generator) = (&args.session, Generator::read(args.generator.as_deref())?);
    let session = match path.exists() {
        true => Session::read(path, &generator)?,
        false => Session::new(
            &generator,
            SystemTime::UNIX_EPOCH.elapsed().map_or(0, |it| it.subsec_nanos()),
        ),
    };
    output::check(&[path], &[])?;
    if !terminal::is_there() {
        return Err(Failure::new("a calibration needs a terminal to ask its questions in"));
    }

    let (log, notices) = Log::new();
    let player = Player::start(args.listening.audio(), &log)?;
    if player.device().is_none() && args.listening.wants_a_device() {
        notices.try_iter().for_each(|notice| say(notice.text));
        return Err(Failure::new(
            "there is no sound device to listen on; `bunraku devices` tells why",
        ));
    }

    let mut calibration = Calibration::new(path, session, &generator, player.rate_hz())?;
    let outcome = terminal::run(&mut Sitting::new(&mut calibration, player));
    if calibration.unsaved.is_some() {
        calibration.save();
    }
    calibration.unsaved.map_or(outcome, |problem| Err(problem.into()))?;
    if path.exists() {
        let generator = args.generator.as_deref().map(|it| format!(" --generator {}", typed(it)));
        let command = typed(path) + &generator.unwrap_or_default();
        let sofa = typed(&path.with_extension("sofa"));
        say(format!("answers in {}: {}", path.display(), calibration.session.answers.len()));
        say(format!("to go on:   bunraku-studio hrtf calibrate {command}"));
        say(format!("to use it:  bunraku-studio hrtf export {command} -o {sofa}"));
    }
    Ok(())
}

//! `object design`: varies an object's stiffness until it sounds like recordings.

#[cfg(test)]
mod checks;
mod cost;
mod designer;
mod editor;
mod field;
mod goal;
mod picture;
mod plan;
mod progress;
mod record;
mod screen;
mod search;

use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use bunraku_engine::log::Log;
use bunraku_formats::Problem;
use clap::Args;

use crate::console::{Outcome, say};
use crate::options::{Listening, whole_number};
use crate::output;
use crate::player::Player;
use crate::terminal;
use designer::{State, Until, design};
use editor::Editor;
use plan::Plan;
use progress::Progress;
use record::Record;

const HEADLESS_SECONDS: usize = 60;
const BETWEEN_LINES: Duration = Duration::from_secs(5);

#[derive(Args)]
pub struct DesignArgs {
    /// Names the mesh, and the recordings with their places
    #[arg(value_name = "DESIGN.ron")]
    design: PathBuf,
    /// The model to write at each improvement; MODEL.progress.ron is kept beside it
    #[arg(short, long, value_name = "MODEL.ron")]
    output: PathBuf,
    /// Stop after so many seconds [default: never in a terminal, and otherwise 60]
    #[arg(long, value_name = "N", value_parser = whole_number(0, 1_000_000))]
    seconds: Option<usize>,
    /// Stop after so many analyses, which gives the same result each time
    #[arg(long, value_name = "N", value_parser = whole_number(0, 1_000_000))]
    trials: Option<usize>,
    /// Start afresh from an even material, even if there is progress to go on from
    #[arg(long)]
    restart: bool,
    /// Print status lines in place of the terminal UI
    #[arg(long)]
    headless: bool,
    #[command(flatten)]
    listening: Listening,
}

pub fn run(args: &DesignArgs) -> Outcome {
    let (plan, saved) = (Plan::read(&args.design)?, progress::beside(&args.output));
    let inputs = [&plan.path, &plan.mesh].into_iter().chain(&plan.sounds).map(PathBuf::as_path);
    output::check(&[&args.output, &saved], &Vec::from_iter(inputs))?;
    let is_resumed = saved.exists() && !args.restart;
    let way_out = || vec![Problem::in_file(&saved, "add --restart to start afresh")];
    let progress = match is_resumed {
        true => Progress::read(&saved, &plan).map_err(|it| [it, way_out()].concat())?,
        false => Progress::start(&plan),
    };
    plan.description.iter().for_each(say);
    if is_resumed {
        say(format!("going on from {}, after {} trials", saved.display(), progress.trials));
    }

    let record = match terminal::is_there() && !args.headless {
        true => at_terminal(args, &plan, progress)?,
        false => headless(args, &plan, progress)?,
    };
    record.state.iter().for_each(|state| compare(&plan, state));
    let standing = record.standing().unwrap_or("no sound is placed".into());
    say(format!("wrote {} after {} trials: {standing}", args.output.display(), record.trials));
    Ok(())
}

fn until(args: &DesignArgs, is_headless: bool) -> Until {
    let seconds =
        args.seconds.or((is_headless && args.trials.is_none()).then_some(HEADLESS_SECONDS));
    Until {
        time: seconds.map(|it| Duration::from_secs(it as u64)),
        trials: args.trials,
        needs_saving: is_headless,
    }
}

fn headless(args: &DesignArgs, plan: &Plan, progress: Progress) -> Outcome<Record> {
    if progress.placements.is_empty() {
        return Err(Problem::in_file(
            &plan.path,
            "no sound has a place; give one `at: [x, y, z]`, or place them in a terminal",
        )
        .into());
    }
    let (mut record, (_sender, requests)) =
        (Record { trials: progress.trials, ..Record::default() }, mpsc::channel());
    let (started, mut due) = (Instant::now(), Duration::ZERO);
    design(plan, progress, &args.output, until(args, true), &requests, |news| {
        record.note(&news);
        if let Some(standing) = record.standing().filter(|_| started.elapsed() >= due) {
            say(format!(
                "{:.0} s, {} trials: {standing}",
                started.elapsed().as_secs_f64(),
                record.trials
            ));
            due = started.elapsed() + BETWEEN_LINES;
        }
    })?;
    Ok(record)
}

fn at_terminal(args: &DesignArgs, plan: &Plan, progress: Progress) -> Outcome<Record> {
    let player = Player::start(args.listening.audio(), &Log::new().0)?;
    let ((ask, requests), (tell, news)) = (mpsc::channel(), mpsc::channel());
    let mut editor = Editor::new(plan, &progress, player, ask, news);
    std::thread::scope(|scope| {
        let designer = scope.spawn(move || {
            design(plan, progress, &args.output, until(args, false), &requests, |it| {
                drop(tell.send(it))
            })
        });
        let shown = terminal::run(&mut editor);
        let record = editor.close();
        designer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        shown.map(|()| record)
    })
}

/// For each point, the RMS distance of its amplitudes from its own target and from the nearest other.
fn compare(plan: &Plan, state: &State) {
    let Some(goal) = &state.goal else { return };
    for placement in &goal.placements {
        let own = goal.amplitudes(&plan.solid, &state.modes, placement.spot);
        let distance = |is_own: bool| {
            let targets = goal
                .placements
                .iter()
                .zip(&goal.targets.amplitudes)
                .filter(|it| (it.0.sound == placement.sound) == is_own);
            let squares = targets.map(|(_, wanted)| {
                own.iter().zip(wanted).map(|(a, b)| (a.abs() - b).powi(2)).sum::<f64>()
            });
            squares.map(|it| (it / own.len() as f64).sqrt()).reduce(f64::min)
        };
        let other = distance(false)
            .map_or(String::new(), |it| format!(", and {it:.3} from the nearest other"));
        say(format!(
            "{} at {}: its amplitudes are {:.3} from their target{other}",
            plan.sound_name(placement.sound),
            plan.place_of(placement.spot),
            distance(true).unwrap_or(0.0)
        ));
    }
}

//! `/engine/bar` and `/engine/loop`, read and written.

use bunraku_node::Arg;

use crate::patch::{MAX_BARS, Patch};
use crate::realtime::{Meters, Navigation};

const STEPS: [&str; 2] = ["next", "previous"];

/// A number from 1, or a mark's name.
pub(crate) fn bar(patch: &Patch, arg: &Arg) -> Result<u32, String> {
    match arg {
        Arg::Number(bar) if bar.fract() == 0.0 && (1.0..=MAX_BARS as f64).contains(bar) => {
            Ok(*bar as u32)
        }
        Arg::Number(bar) => {
            Err(format!("there is no bar {bar}; give a whole number from 1 to {MAX_BARS}"))
        }
        Arg::Text(name) => patch.find_mark(name),
    }
}

/// The next mark in a direction, or the next bar if there are no marks.
fn step(patch: &Patch, from_bar: u32, is_forward: bool) -> Result<u32, String> {
    // Marks come round again with each pass.
    let passed = patch.bars.map_or(0, |bars| (from_bar - 1) / bars * bars);
    let marks = patch.marks();
    let mut bars = marks.iter().map(|it| it.1 + passed);
    match is_forward {
        true if marks.is_empty() => Ok((from_bar + 1).min(MAX_BARS as u32)),
        true => bars
            .find(|it| *it > from_bar && *it <= MAX_BARS as u32)
            .ok_or("there is no later mark".into()),
        false if marks.is_empty() => Ok((from_bar - 1).clamp(1, MAX_BARS as u32)),
        false => Ok(bars.rfind(|it| *it < from_bar && *it <= MAX_BARS as u32).unwrap_or(1)),
    }
}

/// `None` for a button's release. `from_bar` is the one that plays, or that a jump is bound for.
pub(super) fn jump(
    patch: &Patch,
    (meters, from_bar): (&Meters, u32),
    args: &[Arg],
) -> Result<Option<Navigation>, String> {
    Ok(Some(Navigation::GoTo(match args {
        [Arg::Number(0.0)] => return Ok(None),
        // A take of a show that was resumed begins in mid-bar. Later, that would move the beat.
        [Arg::Number(bar)] if meters.frame() == 0 && (1.0..=MAX_BARS as f64).contains(bar) => *bar,
        [Arg::Text(word)]
            if patch.find_mark(word).is_err()
                && let Some(way) = STEPS.iter().position(|it| it.eq_ignore_ascii_case(word)) =>
        {
            step(patch, from_bar, way == 0)?.into()
        }
        [to] => bar(patch, to)?.into(),
        _ => return Err("/engine/bar takes a bar's number or a mark's name".into()),
    })))
}

pub(super) fn repeat(patch: &Patch, from_bar: u32, args: &[Arg]) -> Result<Navigation, String> {
    let first_bar = match args {
        [] | [Arg::Number(0.0)] => return Ok(Navigation::LeaveLoop),
        [Arg::Number(0.0), _] => from_bar.min(MAX_BARS as u32),
        [from, ..] => bar(patch, from)?,
    };
    let bars = match args {
        [Arg::Text(_)] => {
            let ends = patch.marks().into_iter().map(|it| it.1).chain(patch.bars.map(|it| it + 1));
            ends.filter(|end| *end > first_bar).min().map_or(1, |end| end - first_bar)
        }
        [_] => 1,
        [_, bars @ Arg::Number(_)] if let Ok(bars) = bar(patch, bars) => bars,
        _ => return Err("/engine/loop takes a bar or a mark, and a whole number of bars".into()),
    };
    Ok(Navigation::Loop { first_bar, bars })
}

pub(crate) fn spell(navigation: Navigation) -> String {
    match navigation {
        Navigation::GoTo(bar) => format!("/engine/bar {bar}"),
        Navigation::Loop { first_bar, bars } => format!("/engine/loop {first_bar} {bars}"),
        Navigation::LeaveLoop => "/engine/loop".into(),
    }
}

//! Takes: text files of timed messages.

mod recorder;

use std::path::{Path, PathBuf};

use bunraku_formats::problem::quoted;
use bunraku_formats::{Problem, Problems, Source, file, ron};

pub use recorder::VERSION;
pub(crate) use recorder::{Archive, Recorder};

use crate::session::{Arg, Segue};
use crate::set_list::{MAX_OVERLAP_SECONDS, MAX_TAIL_SECONDS};

pub const MAX_BYTES: u64 = bunraku_formats::limits::TAKE_BYTES;
/// A week.
pub const MAX_SECONDS: f64 = 604_800.0;
pub const RATES_HZ: std::ops::RangeInclusive<u32> = 8_000..=384_000;
const MAX_ARGS: usize = 1024;

pub struct Take {
    /// The rate that it was recorded at.
    pub rate_hz: Option<u32>,
    /// How long the recording ran, if it was ended properly.
    pub length_seconds: Option<f64>,
    /// Each message's time and first byte, in time order. A long take would be many times its
    /// own size as parsed messages, so they are parsed again as they are played.
    cues: Vec<(f64, usize)>,
    /// Whether `--record` wrote it.
    is_recorded: bool,
    warning: Option<Problem>,
    source: Source,
    folder: PathBuf,
}

/// One line of a take.
pub(crate) struct Cue<'a> {
    pub seconds: f64,
    pub address: &'a str,
    pub args: Vec<Arg>,
    /// The address's byte in the line.
    pub at: usize,
}

type Fault = (usize, String);

impl Take {
    pub fn read(path: &Path) -> Result<Self, Vec<Problem>> {
        let bytes = file::read(path, MAX_BYTES).map_err(|problem| vec![problem])?;
        let whole = without_half_line(&bytes);
        let source = Source::decode(path, whole).map_err(|problem| vec![problem])?;
        let cause = "the take ends in half a line, as after a crash; it plays up to there";
        let warning =
            (whole.len() < bytes.len()).then(|| source.problem(source.text().len(), cause));
        Ok(Self { warning, ..Self::parse(source, file::folder_of(path))? })
    }

    /// What is amiss with a take that plays all the same.
    pub fn warning(&self) -> Option<&Problem> {
        self.warning.as_ref()
    }

    /// The patches that it loads are found from `folder`.
    pub fn parse(source: Source, folder: &Path) -> Result<Self, Vec<Problem>> {
        let mut problems = Problems::new(&source);
        let (mut rate_hz, mut length_seconds, mut cues) = (None, None, Vec::new());
        let mut start = 0;
        for line in source.text().split_inclusive('\n') {
            let comment = line.trim_start().strip_prefix('#').map(str::to_lowercase);
            let words: Vec<_> =
                comment.iter().flat_map(|it| it.split_whitespace()).take(4).collect();
            match words[..] {
                ["bunraku", "take", version, ..]
                    if version.parse().is_ok_and(|v: u32| v > VERSION) =>
                {
                    let cause = format!(
                        "take version {version} needs a newer Bunraku; this one reads up to {VERSION}"
                    );
                    return Err(vec![source.problem(start, cause)]);
                }
                ["rate", hz] => rate_hz = hz.parse().ok().filter(|hz| RATES_HZ.contains(hz)),
                ["end", seconds] => length_seconds = time(seconds),
                _ => match cue(line) {
                    Ok(cue) => cues.extend(cue.map(|cue| (cue.seconds, start))),
                    Err((at, cause)) => problems.add(start + at, cause),
                },
            }
            start += line.len();
        }
        problems.or(())?;
        cues.sort_by(|a, b| a.0.total_cmp(&b.0));
        let folder = folder.into();
        let take = Self {
            rate_hz,
            length_seconds,
            cues,
            is_recorded: false,
            warning: None,
            source,
            folder,
        };
        Ok(Self { is_recorded: rate_hz.is_some() && take.opening_patch().is_some(), ..take })
    }

    /// The time of the last message.
    pub fn seconds(&self) -> f64 {
        self.cues.last().map_or(0.0, |cue| cue.0)
    }

    /// The patch that the take loads before anything else, as a recorded one does.
    pub fn opening_patch(&self) -> Option<PathBuf> {
        let (path, segue) = self.patch_of(&self.cue(0).filter(|cue| cue.seconds == 0.0)?)?;
        segue.is_none().then_some(path)
    }

    pub(crate) fn time_of(&self, index: usize) -> Option<f64> {
        self.cues.get(index).map(|cue| cue.0)
    }

    pub(crate) fn cue(&self, index: usize) -> Option<Cue<'_>> {
        let mut cue = cue(self.source.text()[self.cues.get(index)?.1..].lines().next()?).ok()??;
        // A recording has a bare tap only if it was made when taps left the phase alone, and what
        // was played after it fits that beat.
        if self.is_recorded && cue.address == "/engine/tap" && cue.args.is_empty() {
            cue.args.push(Arg::Text("tempo".into()));
        }
        Some(cue)
    }

    /// The path in an `/engine/load` or an `/engine/segue`.
    pub(crate) fn patch_of(&self, cue: &Cue) -> Option<(PathBuf, Option<Segue>)> {
        match &cue.args[..] {
            [Arg::Text(path)] if cue.address.eq_ignore_ascii_case("/engine/load") => {
                Some((file::resolve(&self.folder, path), None))
            }
            [Arg::Text(path), Arg::Number(tail), more @ ..]
                if cue.address.eq_ignore_ascii_case("/engine/segue") =>
            {
                let overlap_seconds = match more {
                    [] => 0.0,
                    [Arg::Number(seconds)] => seconds.clamp(0.0, MAX_OVERLAP_SECONDS) as f32,
                    _ => return None,
                };
                let segue = Segue {
                    beat: None,
                    tail_seconds: tail.clamp(0.0, MAX_TAIL_SECONDS) as f32,
                    overlap_seconds,
                };
                Some((file::resolve(&self.folder, path), Some(segue)))
            }
            _ => None,
        }
    }

    pub(crate) fn problem(&self, index: usize, cue: &Cue, cause: String) -> Problem {
        self.source.problem(self.cues[index].1 + cue.at, cause)
    }
}

/// A cut can fall inside a character or a number, and a power cut can leave zeros. A line that
/// someone typed with no line end stays.
fn without_half_line(bytes: &[u8]) -> &[u8] {
    let Some(end) = bytes.iter().rposition(|it| *it == b'\n') else { return bytes };
    let (whole, last) = bytes.split_at(end + 1);
    let is_cut = match str::from_utf8(last) {
        _ if !bytes.starts_with(b"# bunraku take") => false,
        Ok(line) => {
            let decimals = line.split(' ').next().and_then(|time| time.split_once('.'));
            cue(line).is_err() || decimals.is_some_and(|it| it.1.len() == recorder::TIME_DECIMALS)
        }
        Err(fault) => fault.error_len().is_none() || last.ends_with(&[0]),
    };
    if is_cut { whole } else { bytes }
}

fn time(word: &str) -> Option<f64> {
    word.parse().ok().filter(|seconds| (0.0..=MAX_SECONDS).contains(seconds))
}

/// `None` for a blank line or a comment.
fn cue(line: &str) -> Result<Option<Cue<'_>>, Fault> {
    let mut at = 0;
    let Some((start, first)) = word(line, &mut at) else { return Ok(None) };
    let seconds = time(first).ok_or_else(|| {
        (start, format!("{} is not a time in seconds from 0 to {MAX_SECONDS}", quoted(first)))
    })?;
    let after_time = at;
    let (address_at, address) = word(line, &mut at)
        .ok_or((after_time, "an address like /tone/hz must follow the time".into()))?;
    crate::patch::split_address(address).map_err(|cause| (address_at, cause))?;
    let mut args = Vec::new();
    while let Some((start, written)) = word(line, &mut at) {
        if args.len() == MAX_ARGS {
            return Err((start, format!("a message can have at most {MAX_ARGS} values")));
        }
        args.push(if written.starts_with('"') {
            let (text, length) = ron::leading_string(&line[start..]).map_err(|it| (start, it))?;
            at = start + length;
            Arg::Text(text)
        } else if written.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) {
            let hex = written.strip_prefix("0x").or(written.strip_prefix("0X"));
            let hex = hex.and_then(|it| u32::from_str_radix(it, 16).ok());
            let number = hex.map(f64::from).or(written.parse().ok()).filter(|n| n.is_finite());
            Arg::Number(
                number.ok_or_else(|| (start, format!("{} is not a number", quoted(written))))?,
            )
        } else {
            Arg::Text(written.into())
        });
    }
    Ok(Some(Cue { seconds, address, args, at: address_at }))
}

/// The next word before any comment, and where it starts.
fn word<'a>(line: &'a str, at: &mut usize) -> Option<(usize, &'a str)> {
    let rest = line[*at..].trim_start();
    let start = line.len() - rest.len();
    *at = start + rest.find(|c: char| c.is_whitespace() || c == '#').unwrap_or(rest.len());
    (*at > start).then(|| (start, &line[start..*at]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Take, Vec<String>> {
        Take::parse(Source::new("t", text), Path::new("show"))
            .map_err(|problems| problems.iter().map(Problem::to_string).collect())
    }

    #[test]
    fn reads_messages_in_time_order() {
        let text = "# bunraku take 1\n# rate 44100\n2 /engine/load \"a #1.ron\" # why\n\n.5\t/k/midi 0x90 60 1e2\n";
        let take = parse(text).unwrap();
        assert_eq!((take.rate_hz, take.seconds()), (Some(44_100), 2.0));
        assert_eq!(take.cue(0).unwrap().args, [144.0, 60.0, 100.0].map(Arg::Number));
        assert_eq!(take.patch_of(&take.cue(1).unwrap()).unwrap().0, Path::new("show/a #1.ron"));
    }

    #[test]
    fn names_every_bad_line() {
        assert_eq!(
            parse("-1 /a/b\n0,5 /a/b\n1 a.b\n1 /a/b 1,5\n1\n").err().unwrap(),
            [
                "t:1:1: \"-1\" is not a time in seconds from 0 to 604800",
                "t:2:1: \"0,5\" is not a time in seconds from 0 to 604800",
                "t:3:3: \"a.b\" is not an address like /tone/hz",
                "t:4:8: \"1,5\" is not a number",
                "t:5:2: an address like /tone/hz must follow the time",
            ]
        );
        assert!(parse("# bunraku take 2\n").err().unwrap()[0].contains("needs a newer Bunraku"));
    }
}

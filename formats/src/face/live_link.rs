//! The CSV files of the Live Link Face app, as it writes them and as spreadsheets save them.

use std::io::{self, Write};
use std::path::Path;

use super::{FULL_GAZE_RADIANS, Face, SHAPES};
use crate::problem::quoted;
use crate::{Problem, Source};

pub const MAX_BYTES: u64 = crate::limits::FACE_CAPTURE_BYTES;
pub const MAX_SECONDS: f64 = 3600.0;
const HEAD: [&str; 3] = ["HeadYaw", "HeadPitch", "HeadRoll"];
const TIME_NAMES: [&str; 2] = ["timecode", "frame"];
const TIMECODE_RATES: [f64; 7] = [24.0, 25.0, 30.0, 50.0, 60.0, 100.0, 120.0];
const USUAL_FPS: f64 = 60.0;
/// A title or notes may stand above the header.
const HEADER_WITHIN_LINES: usize = 20;

pub struct Capture {
    /// Each with its seconds from the first, rising.
    pub frames: Vec<(f64, Face)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Time,
    Shape(usize),
    Head(usize),
    Other,
}

fn column(name: &str) -> Column {
    let is = |known: &&str| known.eq_ignore_ascii_case(name);
    let found = SHAPES
        .iter()
        .position(is)
        .map(Column::Shape)
        .or(HEAD.iter().position(is).map(Column::Head));
    found.unwrap_or(if TIME_NAMES.iter().any(is) { Column::Time } else { Column::Other })
}

/// No cell of these files has a separator in it, but a quoted number may have a decimal comma.
fn cells(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let ends = move |c: char| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    line.split(ends)
        .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || "\"'=".contains(c)))
}

fn number(cell: &str) -> Option<f64> {
    let value = cell.parse().or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
    value.ok().filter(|it: &f64| it.is_finite())
}

/// `HH:MM:SS:FF.sss` as whole seconds and frames, or a plain number of frames.
fn timecode(cell: &str) -> Option<(f64, f64)> {
    let parts =
        cell.split([':', ';']).take(5).map(|it| number(it).filter(|it| (0.0..1e9).contains(it)));
    match parts.collect::<Option<Vec<_>>>()?[..] {
        [hours, minutes, seconds, frames] => {
            Some((3600.0 * hours + 60.0 * minutes + seconds, frames))
        }
        [frames] => Some((-1.0, frames)),
        _ => None,
    }
}

/// `fps` is the timecode's rate, which is otherwise told from how high its frames count.
pub fn read(path: &Path, bytes: &[u8], fps: Option<f64>) -> Result<Capture, Problem> {
    let source = Source::decode(path, bytes)?;
    let fault = |at: &str, cause: String| {
        source.problem(at.as_ptr().addr() - source.text().as_ptr().addr(), cause)
    };
    let mut lines = source
        .text()
        .lines()
        .filter(|line| !line.trim_matches([' ', ',', ';', '\t', '"']).is_empty());
    let header = lines.by_ref().take(HEADER_WITHIN_LINES).find_map(|line| {
        let with = |separator| {
            (line, separator, Vec::from_iter(cells(line, separator).take(1024).map(column)))
        };
        [',', ';', '\t', '|']
            .map(with)
            .into_iter()
            .find(|it| it.2.contains(&Column::Time) && it.2.len() > 1)
    });
    let cause = "has no header with Timecode and ARKit's shapes, as Live Link Face writes";
    let (header, separator, columns) = header.ok_or_else(|| Problem::in_file(path, cause))?;
    // Some tools leave out the tongue.
    if let Some(shape) = (0..SHAPES.len() - 1).find(|&it| !columns.contains(&Column::Shape(it))) {
        return Err(fault(header, format!("there is no column {}", SHAPES[shape])));
    }
    let needed = columns.iter().rposition(|it| *it != Column::Other).unwrap_or(0) + 1;

    let mut rows = Vec::new();
    for line in lines {
        let (mut time, mut face, mut found) =
            ((0.0, 0.0), Face::default(), Vec::with_capacity(needed));
        found.extend(cells(line, separator).take(needed));
        // The app writes a timecode and a count of 0 while it has lost the face.
        if found.len() >= 2
            && found[1] == "0"
            && columns[1] == Column::Other
            && found[2..].iter().all(|it| it.is_empty())
        {
            continue;
        }
        if found.len() < needed {
            return Err(fault(
                line,
                format!("this row has {} of its {} cells", found.len(), columns.len()),
            ));
        }
        for (cell, column) in found.into_iter().zip(&columns) {
            let wrong = |what: &str| fault(cell, format!("expected {what}, not {}", quoted(cell)));
            let value = || number(cell).filter(|it| it.abs() < 10.0).map(|it| it as f32);
            match *column {
                Column::Time => {
                    time =
                        timecode(cell).ok_or_else(|| wrong("a timecode such as 10:13:39:01.936"))?
                }
                Column::Shape(at) => {
                    face.weights[at] =
                        value().ok_or_else(|| wrong("a weight near 0 to 1"))?.clamp(0.0, 1.0)
                }
                Column::Head(at) => {
                    face.head[at] =
                        value().ok_or_else(|| wrong("an angle in radians"))?.to_degrees()
                }
                Column::Other => {}
            }
        }
        rows.push((line, time, face));
    }

    let highest = rows.iter().filter(|it| it.1.0 >= 0.0).map(|it| it.1.1).fold(0.0, f64::max);
    let spans_a_second =
        rows.first().zip(rows.last()).is_some_and(|(a, b)| (b.1.0 - a.1.0).abs() > 1.0);
    let counted =
        TIMECODE_RATES.into_iter().find(|&it| highest < it && (spans_a_second || it >= USUAL_FPS));
    let fps = fps.or(counted).unwrap_or(USUAL_FPS);
    let (mut frames, mut start) = (Vec::<(f64, Face)>::with_capacity(rows.len()), None);
    for (line, (whole, part), face) in rows {
        let at = whole + part / fps;
        let since = at - *start.get_or_insert(at);
        // A take may run through midnight.
        let since = if since < -43_200.0 { since + 86_400.0 } else { since };
        match frames.last() {
            Some(last) if since < last.0 - 0.5 => {
                return Err(fault(line, "the timecode goes backwards".into()));
            }
            Some(last) if since <= last.0 => {}
            _ if since > MAX_SECONDS => {
                return Err(fault(line, "a take can be at most an hour long".into()));
            }
            _ => frames.push((since, face)),
        }
    }
    if frames.len() < 2 {
        Err(Problem::in_file(path, "has fewer than two frames"))
    } else {
        Ok(Capture { frames })
    }
}

impl Capture {
    pub fn seconds(&self) -> f64 {
        self.frames[self.frames.len() - 1].0
    }

    /// `None` outside the take, and where frames are missing for longer than `gap_seconds`.
    pub fn at(&self, seconds: f64, gap_seconds: f64) -> Option<Face> {
        let next = self.frames.partition_point(|it| it.0 <= seconds);
        let ((from_seconds, from), (to_seconds, to)) =
            (self.frames.get(next.checked_sub(1)?)?, self.frames.get(next)?);
        let span = to_seconds - from_seconds;
        (span <= gap_seconds).then(|| from.towards(to, ((seconds - from_seconds) / span) as f32))
    }
}

/// Writes 60 frames a second, from a timecode of zero.
pub struct CaptureWriter<W> {
    out: W,
    frames: u64,
}

impl<W: Write> CaptureWriter<W> {
    pub fn new(mut out: W) -> io::Result<Self> {
        let shapes = SHAPES.map(|name| name[..1].to_uppercase() + &name[1..]).join(",");
        let turns = ["Head", "LeftEye", "RightEye"]
            .map(|it| format!("{it}Yaw,{it}Pitch,{it}Roll"))
            .join(",");
        writeln!(out, "Timecode,BlendShapeCount,{shapes},{turns}")?;
        Ok(Self { out, frames: 0 })
    }

    pub fn write(&mut self, face: &Face) -> io::Result<()> {
        let (seconds, [right, up]) = (self.frames / 60, face.gaze());
        write!(
            self.out,
            "{:02}:{:02}:{:02}:{:02}.000,61",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            self.frames % 60
        )?;
        // Its eyes pitch downwards, though its head pitches up.
        let eye = [right * FULL_GAZE_RADIANS, 0.0 - up * FULL_GAZE_RADIANS, 0.0];
        for value in
            face.weights.into_iter().chain(face.head.map(f32::to_radians)).chain(eye).chain(eye)
        {
            write!(self.out, ",{value:.6}")?;
        }
        self.frames += 1;
        writeln!(self.out)
    }

    pub fn finish(self) -> W {
        self.out
    }
}

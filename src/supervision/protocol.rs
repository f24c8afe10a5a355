//! What a supervisor and its engine send one another through the engine's standard input and
//! output, a line each.

use std::net::SocketAddr;
use std::path::PathBuf;

use bunraku_engine::live::Crashes;
use serde_json::{Value, json};

/// Starts each of the engine's own lines. A library may print others.
const MARK: char = '\u{1}';

/// The first line that an engine gets.
#[derive(Clone, Default)]
pub struct Briefing {
    pub journal_path: Option<PathBuf>,
    /// The last one that an engine sent.
    pub journal: Option<String>,
    /// With what became of the last engine.
    pub crashes: Option<(Crashes, String)>,
    pub restarts: u32,
    /// Where the last engine listened, since a port of 0 must come out the same again.
    pub osc: Option<SocketAddr>,
    pub stage: Option<SocketAddr>,
}

pub enum ToEngine {
    Stop,
    /// A line from the screen of this number; `None` once it has gone.
    Screen(u32, Option<String>),
}

pub enum FromEngine {
    Alive,
    Journal(String),
    /// With the addresses of OSC and of the stage page.
    Started([Option<SocketAddr>; 2]),
    /// Whether it is for standard error, and the text.
    Print(bool, String),
    /// A line for the screen of this number; `None` dismisses it.
    Screen(u32, Option<String>),
    Stopping,
}

fn screen_line(screen: u32, line: &Option<String>) -> String {
    line.as_ref().map_or(format!("screen {screen}"), |it| format!("screen {screen} {it}"))
}

fn read_screen(rest: &str) -> Option<(u32, Option<String>)> {
    let (screen, line) = rest.split_once(' ').map_or((rest, None), |it| (it.0, Some(it.1.into())));
    Some((screen.parse().ok()?, line))
}

impl Briefing {
    pub fn to_line(&self) -> String {
        let crashes = self.crashes.as_ref().map(|(it, cause)| (it.count, it.first_time, cause));
        json!([
            self.journal_path.as_ref().and_then(|it| it.to_str()),
            self.journal,
            crashes,
            self.restarts,
            self.osc,
            self.stage
        ])
        .to_string()
    }

    pub fn read(line: &str) -> Option<Self> {
        let (journal_path, journal, crashes, restarts, osc, stage): (_, _, Option<_>, _, _, _) =
            serde_json::from_str(line).ok()?;
        let crashes =
            crashes.map(|(count, first_time, cause)| (Crashes { count, first_time }, cause));
        Some(Self { journal_path, journal, crashes, restarts, osc, stage })
    }
}

impl ToEngine {
    pub fn to_line(&self) -> String {
        match self {
            Self::Stop => "stop".into(),
            Self::Screen(screen, line) => screen_line(*screen, line),
        }
    }

    pub fn read(line: &str) -> Option<Self> {
        match line.strip_prefix("screen ") {
            Some(rest) => read_screen(rest).map(|(screen, line)| Self::Screen(screen, line)),
            None => (line == "stop").then_some(Self::Stop),
        }
    }
}

impl FromEngine {
    pub fn to_line(&self) -> String {
        let line = match self {
            Self::Alive => "alive".into(),
            // JSON has no tabs of its own.
            Self::Journal(text) => format!("journal {}", text.replace('\n', "\t")),
            Self::Started(addresses) => format!("started {}", json!(addresses)),
            Self::Print(is_error, text) => {
                format!("{} {}", if *is_error { "err" } else { "out" }, Value::from(&**text))
            }
            Self::Screen(screen, line) => screen_line(*screen, line),
            Self::Stopping => "stopping".into(),
        };
        format!("{MARK}{line}")
    }

    pub fn read(line: &str) -> Option<Self> {
        let Some((_, own)) = line.split_once(MARK) else {
            return Some(Self::Print(false, line.into()));
        };
        let (word, rest) = own.split_once(' ').unwrap_or((own, ""));
        match word {
            "alive" => Some(Self::Alive),
            "journal" => Some(Self::Journal(rest.into())),
            "started" => serde_json::from_str(rest).ok().map(Self::Started),
            "out" | "err" => {
                serde_json::from_str(rest).ok().map(|text| Self::Print(word == "err", text))
            }
            "screen" => read_screen(rest).map(|(screen, line)| Self::Screen(screen, line)),
            "stopping" => Some(Self::Stopping),
            _ => None,
        }
    }
}

/// The lines of `from`, up to its end or to one that is longer than `max_bytes`. A half line that
/// a crash leaves is dropped.
pub fn lines(from: impl std::io::Read, max_bytes: u64) -> impl Iterator<Item = String> {
    use std::io::{BufRead, BufReader, Read};
    let mut reader = BufReader::with_capacity(1 << 16, from);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        (&mut reader).take(max_bytes).read_until(b'\n', &mut line).ok()?;
        line.pop_if(|it| *it == b'\n')?;
        Some(
            String::from_utf8(line)
                .unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into()),
        )
    })
}

/// Gives the line ends back to a journal that came as one line.
pub fn unfold(journal: &str) -> String {
    journal.replace('\t', "\n")
}

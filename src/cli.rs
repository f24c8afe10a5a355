//! The commands and their options. The doc comments are the `--help` text.

use std::net::SocketAddr;
use std::path::PathBuf;

use bunraku_controllers::osc::listening_address;
use bunraku_engine::take::{MAX_SECONDS, RATES_HZ};
use bunraku_formats::text::parse_arguments;
use bunraku_node::Arg;
use bunraku_node::limits::MAX_DEVICE_CHANNELS;
use clap::{Args, Parser, Subcommand, value_parser};

/// A live-performance engine. Start with `bunraku demo`.
#[derive(Parser)]
#[command(name = "bunraku", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

impl Cli {
    pub fn from_arguments() -> Self {
        parse_arguments(Self::try_parse_from).unwrap_or_else(|error| error.exit())
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Play a built-in patch
    ///
    /// With no terminal it plays one pass and ends. With no sound device either, it saves that
    /// pass as demo.wav.
    #[command(after_help = crate::demo_list::list())]
    Demo(DemoArgs),
    /// Play a patch or a set list, and reload it whenever it is saved
    ///
    /// It comes back by itself after a crash, and plays on if its terminal closes.
    Run(RunArgs),
    /// Put the screen on a show that is playing
    Attach {
        /// Its patch or set list, if several shows are playing
        patch: Option<PathBuf>,
    },
    /// End a show that is playing
    Stop {
        /// Its patch or set list, if several shows are playing
        patch: Option<PathBuf>,
    },
    /// Render a patch to a sound file, as fast as possible and the same every time
    Render(RenderArgs),
    /// List every error in a patch and in the files that it names
    Check {
        /// The patch or set list, a RON file
        patch: PathBuf,
    },
    /// List the node kinds, or describe one
    Nodes(NodesArgs),
    /// Show how lyrics or a score will be sung, and the vowel keys to press
    Lyrics(LyricsArgs),
    /// Show the tempo, the loop and any unmapped bones of dance clips
    Dances(DancesArgs),
    /// List audio and MIDI ports, and what is missing on this computer
    Devices,
    /// Print completions for a shell
    Completions {
        /// The shell that is to read them
        shell: clap_complete::Shell,
    },
    /// Make a small show to start from
    New {
        /// The folder to make it in
        folder: PathBuf,
    },
}

#[derive(Args)]
pub struct DemoArgs {
    /// One of the demos below [default: show]
    pub name: Option<String>,
    /// Read NAME.ron from this folder, so that it can be edited while it plays
    #[arg(long, value_name = "FOLDER")]
    pub from: Option<PathBuf>,
    #[command(flatten)]
    pub options: RunOptions,
}

#[derive(Args)]
pub struct RunArgs {
    /// The patch or set list, a RON file
    pub patch: PathBuf,
    /// Go on from where this show's last run was
    #[arg(long, conflicts_with_all = ["song", "bar"])]
    pub resume: bool,
    /// Be the process that a supervisor starts
    #[arg(long, hide = true)]
    pub engine: bool,
    #[command(flatten)]
    pub options: RunOptions,
}

#[derive(Args, Clone, Default)]
pub struct StartPlace {
    /// Start with this piece of the set list
    #[arg(long, value_name = "N|NAME", value_parser = number_or_name)]
    pub song: Option<Arg>,
    /// Start at this bar or mark; the first bar is 1
    #[arg(long, value_name = "N|MARK", value_parser = number_or_name)]
    pub bar: Option<Arg>,
}

#[derive(Args, Clone)]
pub struct RunOptions {
    /// Print status lines in place of the terminal UI
    #[arg(long)]
    pub headless: bool,
    /// Stop after this long
    #[arg(long, value_name = "N", value_parser = seconds)]
    pub seconds: Option<f64>,
    #[command(flatten)]
    pub place: StartPlace,
    /// Click so many bars before the start, and before each jump
    #[arg(long, value_name = "BARS", value_parser = value_parser!(u8).range(0..=8))]
    pub count_in: Option<u8>,
    /// The sound system, such as jack, pipewire or alsa, or none [default: the first that is running]
    #[arg(long, value_name = "NAME")]
    pub host: Option<String>,
    /// Part of the sound device's name; see `bunraku devices`
    #[arg(long, value_name = "NAME")]
    pub device: Option<String>,
    /// Part of the input's name, if it is another device
    #[arg(long, value_name = "NAME")]
    pub input_device: Option<String>,
    /// Frames in the device's buffer [default: 256; a JACK server keeps its own]
    #[arg(long, value_name = "FRAMES", value_parser = value_parser!(u32).range(16..=16_384))]
    pub buffer: Option<u32>,
    /// Play notes from MIDI at a constant delay, or each as soon as it can [default: steady]
    #[arg(long, value_name = "HOW", value_parser = ["steady", "soonest"], ignore_case = true)]
    pub midi_timing: Option<String>,
    /// Listen for OSC on this UDP port of this computer, or on HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = listening_address)]
    pub osc: Option<SocketAddr>,
    /// Join an Ableton Link session on the local network
    #[arg(long)]
    pub link: bool,
    /// Serve the audience's page on this port of this computer, or on HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = listening_address)]
    pub stage: Option<SocketAddr>,
    /// The VRM or humanoid glTF that the page shows [default: a puppet]
    #[arg(long, value_name = "FILE", requires = "stage")]
    pub avatar: Option<PathBuf>,
    /// Write the sound to a WAV file as it plays; a name that is taken gets a number
    #[arg(long, value_name = "FILE")]
    pub record_audio: Option<PathBuf>,
    /// Write all that is played and edited to a take, for `render --take`
    #[arg(long, value_name = "TAKE")]
    pub record: Option<PathBuf>,
    /// Trace a parameter, an output that is not audio, or engine.tempo; may be repeated
    #[arg(long, value_name = "PORT", requires = "trace")]
    pub watch: Vec<String>,
    /// Write what the watched ports do to this file, as one JSON object a line
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
}

#[derive(Args, Default)]
pub struct RenderArgs {
    /// The patch or set list, a RON file
    pub patch: PathBuf,
    /// The file to write: 32-bit float WAV, or 24-bit FLAC if it ends in .flac
    #[arg(short, long, value_name = "OUT.wav", required_unless_present_any = ["trace", "watch", "bvh", "face_csv"])]
    pub output: Option<PathBuf>,
    /// The length [default: the MIDI file, input or take and its tail; else one pass, or 10]
    #[arg(long, value_name = "N", value_parser = seconds)]
    pub seconds: Option<f64>,
    #[command(flatten)]
    pub place: StartPlace,
    /// The sample rate [default: a recorded take's, or 48000]
    #[arg(long, value_name = "HZ", value_parser = rate)]
    pub rate: Option<u32>,
    /// How many output channels to write [default: 2]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=MAX_DEVICE_CHANNELS as i64))]
    pub channels: Option<u16>,
    /// A MIDI file to play into every MidiIn
    #[arg(long, value_name = "FILE")]
    pub midi: Option<PathBuf>,
    /// A WAV, FLAC, Ogg or MP3 file for AudioIn to hear
    #[arg(long, value_name = "AUDIO")]
    pub input: Option<PathBuf>,
    /// A file of timed messages to perform
    #[arg(long, value_name = "TAKE")]
    pub take: Option<PathBuf>,
    /// Trace a parameter, an output that is not audio, or engine.tempo; may be repeated
    #[arg(long, value_name = "PORT")]
    pub watch: Vec<String>,
    /// Write the trace to this file [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Write the dance to this BVH file
    #[arg(long, value_name = "OUT.bvh")]
    pub bvh: Option<PathBuf>,
    /// The node whose dance to write [default: the last that a pose passes through]
    #[arg(long, value_name = "NODE", requires = "bvh")]
    pub dancer: Option<String>,
    /// Write the face to this CSV file, as Live Link Face would
    #[arg(long, value_name = "OUT.csv")]
    pub face_csv: Option<PathBuf>,
    /// The node whose face to write, if there are several
    #[arg(long, value_name = "NODE", requires = "face_csv")]
    pub face: Option<String>,
}

#[derive(Args)]
pub struct DancesArgs {
    /// BVH, VMD, glTF or VRMA files, or folders of them
    #[arg(required = true)]
    pub clips: Vec<PathBuf>,
}

#[derive(Args)]
pub struct NodesArgs {
    /// The kind to describe
    pub kind: Option<String>,
    /// Describe as JSON
    #[arg(long)]
    pub json: bool,
    /// Describe as Markdown
    #[arg(long, conflicts_with = "json")]
    pub markdown: bool,
}

#[derive(Args)]
pub struct LyricsArgs {
    /// The lyrics, in kana, kanji or romaji; or a score
    pub file: PathBuf,
    /// Also write the keys as a MIDI file to practise from, a quaver each
    #[arg(short = 'o', long, visible_alias = "output", value_name = "OUT.mid")]
    pub midi: Option<PathBuf>,
    /// The MIDI file's tempo
    #[arg(long, value_name = "BPM", default_value_t = 80, value_parser = value_parser!(u16).range(20..=999))]
    pub tempo: u16,
    /// Add this melody key to every mora, so that the MIDI file sings by itself
    #[arg(long, value_name = "KEY", value_parser = value_parser!(u8).range(44..=127))]
    pub pitch: Option<u8>,
}

fn number_or_name(text: &str) -> Result<Arg, String> {
    match text.parse::<f64>().ok().filter(|it| it.is_finite()) {
        Some(number) if number < 1.0 || number.fract() != 0.0 => {
            Err("give a whole number from 1, or a name".into())
        }
        number => Ok(number.map_or(Arg::Text(text.into()), Arg::Number)),
    }
}

fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=MAX_SECONDS).contains(seconds));
    seconds.ok_or_else(|| format!("give a number of seconds from 0 to {MAX_SECONDS}"))
}

fn rate(text: &str) -> Result<u32, String> {
    let rate = text.parse().ok().filter(|rate| RATES_HZ.contains(rate));
    rate.ok_or_else(|| format!("give a rate from {} to {} Hz", RATES_HZ.start(), RATES_HZ.end()))
}

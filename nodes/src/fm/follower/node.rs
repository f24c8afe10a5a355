use bunraku_formats::file;
use bunraku_node::{
    BadState, Build, BuildError, Io, Kind, Node, Param, Port, Setting, StateReader, StateWriter,
    Timing, table,
};

use super::design::{Design, Method};
use super::search::MAX_NEIGHBOURS;
use super::stream::{Controls, Follower};
use super::table::Table;
use super::tone::MAX_PAIRS;
use super::{recordings, store};

pub const KIND: Kind = Kind::new("FmFollower", build)
    .help(
        "Plays FM that follows a sound's pitch, colour and level.

Each moment of the input is looked up in a table of FM examples, and the nearest are blended and \
played at the input's level. It follows one voice or instrument best. The output is late by \
`window` and one hop, which is `window` / `overlap`: 25 ms by default. A microphone that hears it \
will howl, so start on headphones.",
    )
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

table!(INPUTS: Port { IN = Port::mono("in", "The sound to follow.") });
table!(OUTPUTS: Port { OUT = Port::mono("out", "The FM alone.") });
table!(PARAMS: Param {
    TRANSPOSE = Param::new("transpose", 0.0, -48.0, 48.0, "Shifts every oscillator.")
        .unit("semitones")
        .knob(-24.0, 24.0),
    BRIGHTNESS = Param::new(
        "brightness",
        0.0,
        -1.0,
        1.0,
        "From duller than the input (-1) to brighter (1), at the same level.",
    ),
    FREEZE = Param::toggle(
        "freeze",
        false,
        "Holds the present pitch, colour and level, whatever the input does.",
    ),
    NEIGHBOURS = Param::integer(
        "neighbours",
        8,
        1,
        MAX_NEIGHBOURS as i32,
        "How many of the nearest examples are blended.",
    )
    .knob(1.0, 32.0),
    SIGMA = Param::new(
        "sigma",
        0.2,
        0.001,
        10.0,
        "The width of the Gaussian that weights them. A narrow one leaves only the nearest.",
    )
    .log(0.01, 1.0),
    GAIN = Param::gain(1.0),
});
table!(SETTINGS: Setting {
    TABLE = Setting::folder(
        "table",
        &["generated", PAPER],
        "Where the examples come from: a folder of your recordings to fit them to, such as \
        \"./my voice\", or a built-in. \"paper\" also matches and blends as Shepardson's paper does.",
    ),
    EXAMPLES = Setting::integer("examples", 10_000, 100, 100_000, "The size of the table."),
    PAIRS = Setting::integer("pairs", 6, 1, MAX_PAIRS as i64, "How many FM pairs sound together."),
    WINDOW = Setting::number(
        "window",
        0.02,
        0.005,
        0.1,
        "The seconds of sound in each look-up, and in each grain of the output.",
    ),
    OVERLAP = Setting::integer("overlap", 4, 2, 8, "How many windows overlap."),
});

const PAPER: &str = "paper";

struct Source {
    method: Method,
    recordings: Vec<Vec<f32>>,
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let source = build.load_folder(
        TABLE,
        |name| Source {
            method: if name == PAPER { Method::Paper } else { Method::Perceptual },
            recordings: Vec::new(),
        },
        |folder, files| {
            Ok(Source { method: Method::Perceptual, recordings: recordings::read(folder, files)? })
        },
    )?;
    let design = Design {
        method: source.method,
        pairs: build.integer(PAIRS) as usize,
        window_seconds: build.number(WINDOW) as f32,
        examples: build.integer(EXAMPLES) as usize,
    };
    build.claim(Table::bytes(&design))?;
    let cache = file::cache_folder().map(|it| it.join("follower"));
    let table = store::table(&design, &source.recordings, cache.as_deref());
    let overlap = build.integer(OVERLAP) as usize;
    Ok(Box::new(FmFollower(Follower::new(&design, table, overlap, build.rate_hz()))))
}

struct FmFollower(Follower);

impl Node for FmFollower {
    fn process(&mut self, io: &mut Io) {
        let controls = Controls {
            neighbours: io.value(NEIGHBOURS) as usize,
            sigma: io.value(SIGMA),
            transpose_semitones: io.value(TRANSPOSE),
            brightness: io.value(BRIGHTNESS),
            is_frozen: io.is_on(FREEZE),
        };
        let (input, gain, out) = (io.mono(IN), io.param(GAIN), io.mono_out(OUT));
        self.0.process(&input[..], &mut out[..], &controls);
        gain.scale(out);
    }

    fn reset(&mut self) {
        self.0.clear();
    }

    fn timing(&self, params: &[f32]) -> Timing {
        let lag_seconds = self.0.lag_seconds();
        Timing::tail(if params[FREEZE] != 0.0 { f32::INFINITY } else { 2.0 * lag_seconds })
            .lag(lag_seconds)
    }

    fn save(&self, state: &mut StateWriter) {
        self.0.save(state);
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.0.restore(state)?;
        Ok(())
    }
}

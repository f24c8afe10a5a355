//! The parameters of `Fm`.

use bunraku_node::{Io, Param, Timing, table};

use super::voice::{MAX_PAIRS, PairRamps, PairSound, Sound};

const fn multiple(name: &'static str, default: f32, help: &'static str) -> Param {
    Param::new(name, default, 0.0, 64.0, help).log(0.25, 16.0)
}

const fn index(name: &'static str, default: f32, help: &'static str) -> Param {
    Param::new(name, default, 0.0, 100.0, help).knob(0.0, 12.0)
}

const fn share(name: &'static str, default: f32, help: &'static str) -> Param {
    Param::new(name, default, 0.0, 1.0, help)
}

const fn detune(name: &'static str, help: &'static str) -> Param {
    Param::new(name, 0.0, -1200.0, 1200.0, help).unit("cents").knob(-50.0, 50.0)
}

const fn rise(name: &'static str, default: f32, help: &'static str) -> Param {
    Param::new(name, default, 0.0, 60.0, help).unit("s").log(0.001, 10.0)
}

/// A fall of less than 5 ms would be a click.
const fn fall(name: &'static str, default: f32, help: &'static str) -> Param {
    Param::new(name, default, 0.005, 60.0, help).unit("s").log(0.01, 20.0)
}

table!(TABLE: Param {
    RATIO = multiple(
        "ratio",
        1.0,
        "The modulator's frequency as a multiple of the note's. Whole numbers give harmonic \
         tones, and others bells and metal.",
    ),
    INDEX = index(
        "index",
        2.0,
        "How far the modulator pushes the carrier's phase, in radians. 0 is a pure sine, and more \
         is brighter.",
    ),
    GAIN = Param::gain(0.2),
    ATTACK = rise("attack", 0.003, "How long a note takes to reach full level."),
    DECAY = fall("decay", 1.0, "How long it then takes to come within 60 dB of `sustain`."),
    SUSTAIN = share("sustain", 1.0, "The level of a held note, reached at the pace of `decay`."),
    RELEASE = fall("release", 0.2, "How long a note takes to fall by 60 dB once its key is up."),
    INDEX_ATTACK = rise("index_attack", 0.0, "How long each index takes to rise, as in brass."),
    INDEX_DECAY = fall(
        "index_decay",
        1.0,
        "How long the index then takes to come within 60 dB of `index_sustain`.",
    ),
    INDEX_SUSTAIN = share(
        "index_sustain",
        1.0,
        "The share of each index that stays. Lower it for notes that start bright and mellow.",
    ),
    FEEDBACK = share(
        "feedback",
        0.0,
        "How much the modulator modulates itself, from a sine (0) to nearly a sawtooth (1).",
    ),
    CARRIER = multiple("carrier", 1.0, "The carrier's frequency as a multiple of the note's."),
    LEVEL = share("level", 1.0, "The first pair's level in the mix."),
    DETUNE = detune("detune", "Shifts the first pair. Pairs a few cents apart beat like a chorus."),
    TRANSPOSE = Param::new("transpose", 0.0, -48.0, 48.0, "Shifts all notes, held ones too.")
        .unit("semitones")
        .knob(-24.0, 24.0),
    VELOCITY_TO_LEVEL = share(
        "velocity_to_level",
        0.75,
        "How much quieter soft notes are. At 0 all are alike, and at 1 half the velocity is 12 dB \
         down.",
    ),
    VELOCITY_TO_INDEX = share(
        "velocity_to_index",
        0.5,
        "How much duller soft notes are. At 0 all are alike, and at 1 half the velocity is half \
         the index.",
    ),
    RATIO2 = multiple("ratio2", 2.0, "`ratio` for the second pair."),
    INDEX2 = index("index2", 1.0, "`index` for the second pair."),
    INDEX_DECAY2 = fall("index_decay2", 1.0, "`index_decay` for the second pair."),
    FEEDBACK2 = share("feedback2", 0.0, "`feedback` for the second pair."),
    CARRIER2 = multiple("carrier2", 1.0, "`carrier` for the second pair."),
    LEVEL2 = share("level2", 0.5, "`level` for the second pair."),
    DETUNE2 = detune("detune2", "`detune` for the second pair."),
    RATIO3 = multiple("ratio3", 3.0, "`ratio` for the third pair."),
    INDEX3 = index("index3", 1.0, "`index` for the third pair."),
    INDEX_DECAY3 = fall("index_decay3", 1.0, "`index_decay` for the third pair."),
    FEEDBACK3 = share("feedback3", 0.0, "`feedback` for the third pair."),
    CARRIER3 = multiple("carrier3", 1.0, "`carrier` for the third pair."),
    LEVEL3 = share("level3", 0.5, "`level` for the third pair."),
    DETUNE3 = detune("detune3", "`detune` for the third pair."),
    RATIO4 = multiple("ratio4", 4.0, "`ratio` for the fourth pair."),
    INDEX4 = index("index4", 1.0, "`index` for the fourth pair."),
    INDEX_DECAY4 = fall("index_decay4", 1.0, "`index_decay` for the fourth pair."),
    FEEDBACK4 = share("feedback4", 0.0, "`feedback` for the fourth pair."),
    CARRIER4 = multiple("carrier4", 1.0, "`carrier` for the fourth pair."),
    LEVEL4 = share("level4", 0.5, "`level` for the fourth pair."),
    DETUNE4 = detune("detune4", "`detune` for the fourth pair."),
});

pub const PARAMS: &[Param] = TABLE;
pub const GAIN_PARAM: usize = GAIN;

const PAIRS: [[usize; 7]; MAX_PAIRS] = [
    [RATIO, INDEX, INDEX_DECAY, FEEDBACK, CARRIER, LEVEL, DETUNE],
    [RATIO2, INDEX2, INDEX_DECAY2, FEEDBACK2, CARRIER2, LEVEL2, DETUNE2],
    [RATIO3, INDEX3, INDEX_DECAY3, FEEDBACK3, CARRIER3, LEVEL3, DETUNE3],
    [RATIO4, INDEX4, INDEX_DECAY4, FEEDBACK4, CARRIER4, LEVEL4, DETUNE4],
];

/// This block's controls. Those of pairs that are not in use stay at zero.
pub fn read<'a>(io: &Io<'a>, pair_count: usize) -> (Sound, [PairRamps<'a>; MAX_PAIRS]) {
    let mut pairs = [PairSound::default(); MAX_PAIRS];
    let mut ramps = [PairRamps::MUTE; MAX_PAIRS];
    for (pair, params) in PAIRS.into_iter().enumerate().take(pair_count) {
        let [ratio, index, index_decay, feedback, carrier, level, detune] = params;
        pairs[pair] = PairSound {
            carrier: io.value(carrier),
            ratio: io.value(ratio),
            detune_cents: io.value(detune),
            index_decay: io.value(index_decay),
        };
        ramps[pair] = PairRamps {
            index: io.param(index),
            level: io.param(level),
            feedback: io.param(feedback),
        };
    }
    let sound = Sound {
        pairs,
        attack: io.value(ATTACK),
        decay: io.value(DECAY),
        sustain: io.value(SUSTAIN),
        release: io.value(RELEASE),
        index_attack: io.value(INDEX_ATTACK),
        index_sustain: io.value(INDEX_SUSTAIN),
        velocity_to_level: io.value(VELOCITY_TO_LEVEL),
        velocity_to_index: io.value(VELOCITY_TO_INDEX),
        semitones: io.value(TRANSPOSE),
    };
    (sound, ramps)
}

/// A trigger is released at the end of its attack.
pub fn timing(params: &[f32]) -> Timing {
    Timing::decay(params[ATTACK] + params[RELEASE])
}

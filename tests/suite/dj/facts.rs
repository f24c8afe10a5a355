//! What each device sends and expects, written from its published mappings and not from its profile.

pub struct Facts {
    pub profile: &'static str,
    pub port: &'static str,
    pub start: &'static [&'static str],
    pub exit: &'static [&'static str],
    /// Each a status byte and number.
    pub play: [&'static str; 2],
    pub first_and_last_pad: [&'static str; 2],
    pub pads: usize,
    /// The status byte of deck 1's play button as it comes up, and a light's value when off.
    pub release: &'static str,
    pub dark: &'static str,
    /// Shift goes down, play is pressed and released, and shift comes up.
    pub shifted_play: &'static str,
    /// To the left end, the centre and the right end.
    pub crossfader: [&'static str; 3],
    pub deck2_filter_full: &'static str,
    pub deck1_tempo_fastest: &'static str,
    /// A tick forward and one back on deck 2, and the ticks in a turn.
    pub jog: Option<(&'static str, &'static str, u32)>,
    /// A click each way.
    pub browse: Option<[&'static str; 2]>,
    pub deck2_meter_full: Option<&'static str>,
    /// What holds shift down.
    pub shift: &'static str,
    /// Every control that sends a number of its own with shift down, or when it is held: a binding's
    /// name for it, and a message that works it.
    pub renumbered: &'static [&'static [(&'static str, &'static str)]],
}

const DDJ_DECKS: &[(&str, &str)] = &[
    ("deck1.sync", "90 5C 7F"),
    ("deck2.sync", "91 5C 7F"),
    ("shift+deck1.sync", "90 60 7F"),
    ("shift+deck2.cue", "91 48 7F"),
    ("shift+deck1.headphones", "90 68 7F"),
    ("shift+deck2.headphones", "91 68 7F"),
    ("shift+deck1.jog_touch", "90 67 7F"),
    ("shift+deck2.jog", "B1 29 41"),
    ("shift+deck1.pad1", "98 00 7F"),
    ("shift+deck2.pad8", "9A 07 7F"),
];
const DDJ_BROWSER: &[(&str, &str)] = &[
    ("shift+browse", "B6 64 01"),
    ("shift+browse_press", "96 42 7F"),
    ("shift+deck1.load", "96 68 7F"),
    ("shift+deck2.load", "96 7A 7F"),
];
/// With shift down, each part of the device sends three channels higher.
const INPULSE_200_SHIFTED: &[(&str, &str)] = &[
    ("shift+browse", "B3 01 01"),
    ("shift+browse_press", "93 00 7F"),
    ("shift+crossfader", "B3 00 7F"),
    ("shift+deck1.sync", "94 05 7F"),
    ("shift+deck2.cue", "95 06 7F"),
    ("shift+deck1.jog_touch", "94 08 7F"),
    ("shift+deck1.headphones", "94 0C 7F"),
    ("shift+deck2.load", "95 0D 7F"),
    ("shift+deck2.jog", "B5 0A 01"),
    ("shift+deck1.volume", "B4 00 7F"),
    ("shift+deck2.pad4", "97 0B 7F"),
];

const DDJ_400: Facts = Facts {
    profile: "ddj-400",
    port: "DDJ-400 MIDI 1",
    start: &["F0 00 40 05 00 00 02 06 00 03 01 F7"],
    exit: &[],
    play: ["90 0B", "91 0B"],
    first_and_last_pad: ["97 00", "99 07"],
    pads: 8,
    release: "90",
    dark: "00",
    shifted_play: "90 3F 7F, 90 47 7F, 90 47 00, 90 3F 00",
    crossfader: ["B6 1F 00, B6 3F 00", "B6 1F 40, B6 3F 00", "B6 1F 7F, B6 3F 7F"],
    deck2_filter_full: "B6 18 7F, B6 38 7F",
    deck1_tempo_fastest: "B0 00 7F, B0 20 7F",
    jog: Some(("B1 22 41", "B1 21 3F", 720)),
    browse: Some(["B6 40 01", "B6 40 7F"]),
    deck2_meter_full: Some("B1 02 7F"),
    shift: "90 3F 7F",
    renumbered: &[DDJ_DECKS, DDJ_BROWSER],
};

const INPULSE_300: Facts = Facts {
    profile: "inpulse-300",
    port: "DJControl Inpulse 300 MIDI 1",
    start: &["B0 7F 7F"],
    exit: &["B0 7F 00"],
    play: ["91 07", "92 07"],
    first_and_last_pad: ["96 00", "97 07"],
    pads: 8,
    release: "91",
    dark: "00",
    shifted_play: "91 04 7F, 94 07 7F, 94 07 00, 91 04 00",
    crossfader: ["B0 00 00", "B0 00 40", "B0 00 7F"],
    deck2_filter_full: "B2 01 7F",
    deck1_tempo_fastest: "B1 08 00, B1 28 00",
    jog: Some(("B2 0A 01", "B2 09 7F", 248)),
    browse: Some(["B0 01 01", "B0 01 7F"]),
    deck2_meter_full: Some("B2 40 7F"),
    shift: "91 04 7F",
    renumbered: &[
        INPULSE_200_SHIFTED,
        &[("shift+deck1.pad8", "96 0F 7F"), ("shift+deck2.eq_mid", "B5 03 7F")],
    ],
};

pub const DEVICES: [Facts; 7] = [
    DDJ_400,
    Facts {
        profile: "ddj-flx4",
        port: "DDJ-FLX4 MIDI 1",
        start: &["F0 00 40 05 00 00 04 05 00 50 02 F7"],
        shifted_play: "90 3F 7F, 90 0E 7F, 90 0E 00, 90 3F 00",
        ..DDJ_400
    },
    Facts {
        profile: "ddj-200",
        port: "DDJ-200 MIDI 1",
        start: &["F0 00 40 05 00 00 02 0A 00 03 01 F7"],
        jog: Some(("B1 23 41", "B1 21 3F", 128)),
        browse: None,
        deck2_meter_full: None,
        renumbered: &[DDJ_DECKS],
        ..DDJ_400
    },
    INPULSE_300,
    Facts {
        profile: "inpulse-200",
        port: "DJControl Inpulse 200 MIDI 1",
        exit: &["B0 7F 7E"],
        first_and_last_pad: ["96 00", "97 03"],
        pads: 4,
        deck2_meter_full: None,
        renumbered: &[INPULSE_200_SHIFTED],
        ..INPULSE_300
    },
    Facts {
        profile: "mixtrack-pro-fx",
        port: "MixTrack Pro FX MIDI 1",
        start: &["F0 7E 00 06 01 F7", "F0 00 20 7F 03 F7", "F0 00 20 7F 03 01 F7"],
        exit: &["F0 00 20 7F 02 F7"],
        play: ["90 00", "91 00"],
        first_and_last_pad: ["94 14", "95 1B"],
        pads: 8,
        release: "80",
        dark: "01",
        shifted_play: "90 20 7F, 90 04 7F, 80 04 00, 80 20 00",
        crossfader: ["BF 08 00", "BF 08 40", "BF 08 7F"],
        deck2_filter_full: "B1 1A 7F",
        deck1_tempo_fastest: "B0 09 7F, B0 29 7F",
        jog: Some(("B1 06 01", "B1 06 7F", 1024)),
        browse: Some(["BF 00 01", "BF 00 7F"]),
        deck2_meter_full: Some("B1 1F 5A"),
        shift: "90 20 7F",
        renumbered: &[&[
            ("shift+browse", "BF 01 01"),
            ("shift+browse_press", "9F 06 7F"),
            ("shift+browse_press", "9F 07 7F"),
            ("shift+deck2.cue", "91 05 7F"),
            ("shift+deck1.sync", "90 03 7F"),
            ("shift+deck2.pad8", "95 23 7F"),
        ]],
    },
    // Its common names are where the manual puts them: R for play, S and M for pads, and so on.
    Facts {
        profile: "nanokontrol2",
        port: "nanoKONTROL2 SLIDER/KNOB",
        start: &[],
        exit: &[],
        play: ["B0 40", "B0 44"],
        first_and_last_pad: ["B0 20", "B0 37"],
        pads: 8,
        release: "B0",
        dark: "00",
        shifted_play: "B0 2E 7F, B0 40 7F, B0 40 00, B0 2E 00",
        crossfader: ["B0 07 00", "B0 07 40", "B0 07 7F"],
        deck2_filter_full: "B0 17 7F",
        deck1_tempo_fastest: "B0 01 7F",
        jog: None,
        browse: None,
        deck2_meter_full: None,
        shift: "B0 2E 7F",
        renumbered: &[],
    },
];

/// Messages in hex, with commas between them.
pub fn messages(text: &str) -> Vec<Vec<u8>> {
    let byte = |word| u8::from_str_radix(word, 16).unwrap();
    text.split(',').map(|message| message.split_whitespace().map(byte).collect()).collect()
}

impl Facts {
    /// Nodes that have a parameter for each thing in [`script`](Self::script).
    pub fn nodes(&self, profile: &str) -> String {
        let bind = format!(
            r#""deck1.play": "a.playing", "deck2.play": "b.playing", "shift+deck1.play": "c.playing",
            "deck1.pad1": (to: "a.transpose", value: 1), "deck2.pad{}": (to: "a.transpose", value: 2),
            "crossfader": "pan.pan", "deck2.filter": (to: "a.gate", takeover: false),
            "deck1.tempo": (to: "engine.tempo", range: [100, 140], takeover: false),
            "deck2.jog": (to: "map.max", range: [0, 99], step: 720), "browse": "b.transpose", "deck2.meter": "loud""#,
            self.pads
        );
        format!(
            "dj: Controller(profile: {profile:?}, bind: {{ {bind} }}), pan: Pan(), map: Map(max: 0), \
             a: Sequencer(playing: false), b: Sequencer(playing: false), \
             c: Sequencer(playing: false), loud: Sine(hz: 1000, gain: 1.1)"
        )
    }

    /// Messages to send, and the value that a parameter then has.
    pub fn script(&self) -> Vec<(String, &'static str, f32)> {
        let tap = |button| format!("{button} 7F, {button} 00");
        let ([play1, play2], [left, centre, right]) = (self.play, self.crossfader);
        let mut script = vec![
            (format!("{play1} 7F, {}{} 00", self.release, &play1[2..]), "/a/playing", 1.0),
            (tap(play2), "/b/playing", 1.0),
            (self.shifted_play.into(), "/c/playing", 1.0),
            (tap(play2), "/b/playing", 0.0),
            (tap(self.first_and_last_pad[0]), "/a/transpose", 1.0),
            (tap(self.first_and_last_pad[1]), "/a/transpose", 2.0),
            (format!("{left}, {right}"), "/pan/pan", 1.0),
            (centre.into(), "/pan/pan", 0.0),
            (left.into(), "/pan/pan", -1.0),
            (self.deck2_filter_full.into(), "/a/gate", 1.0),
            (self.deck1_tempo_fastest.into(), "/engine/tempo", 140.0),
        ];
        if let Some((forward, back, ticks)) = self.jog {
            script.push(([forward; 3].join(","), "/map/max", 3.0 * 720.0 / ticks as f32));
            script.push((back.into(), "/map/max", 2.0 * 720.0 / ticks as f32));
        }
        if let Some([up, down]) = self.browse {
            script.push((format!("{up}, {down}, {down}, {down}"), "/b/transpose", -2.0));
        }
        script
    }
}

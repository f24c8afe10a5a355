//! A node that sends a score's syllables, and ways to measure what is sung. The tests on the
//! corpus use it too.

use std::f64::consts::TAU;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_formats::kana::Mora;
use bunraku_node::{BLOCK, Event, EventKind, Io, Kind, Node, Note, Port, Setting, Syllable};
use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;

pub const RATE: f64 = 48_000.0;

const SCORE: Kind = Kind::new("Score", |build| {
    let cues = build.text(0).split_terminator(';').map(cue).collect();
    Ok(Box::new(Score { cues, next: 0, frame: 0 }))
})
.help("Sends cues such as `0 か 60; 1 glide 62; 2 bend 1; 3 rest; 4 off`.")
.outputs(&[Port::events("syllables", "What to sing.")])
.settings(&[Setting::text("cues", "", "The score, in order of time.")]);

fn cue(text: &str) -> (usize, EventKind) {
    let words: Vec<_> = text.split_whitespace().collect();
    let kind = match words[1] {
        "rest" => EventKind::Rest,
        "off" => EventKind::AllOff,
        "glide" => EventKind::Glide { note: Note::new(0, words[2].parse().unwrap()) },
        "bend" => EventKind::Bend { channel: 0, semitones: words[2].parse().unwrap() },
        kana => {
            let sound = Mora::from_kana(kana.trim_start_matches('っ')).expect(kana);
            let syllable =
                Syllable::new([], sound.vowel().letter(), sound.code(kana.starts_with('っ')));
            let note = Note::new(0, words[2].parse().unwrap());
            EventKind::Syllable { syllable, note, velocity: 0.8 }
        }
    };
    (frame(words[0].parse().unwrap()), kind)
}

struct Score {
    cues: Vec<(usize, EventKind)>,
    next: usize,
    frame: usize,
}

impl Node for Score {
    fn process(&mut self, io: &mut Io) {
        while let Some(&(at, kind)) =
            self.cues.get(self.next).filter(|it| it.0 < self.frame + BLOCK)
        {
            io.send(0, Event::new(at - self.frame, kind));
            self.next += 1;
        }
        self.frame += BLOCK;
    }

    fn reset(&mut self) {}
}

pub fn registry() -> Registry {
    Registry::of(&[bunraku_nodes::KINDS, &[&[&SCORE]]].concat())
}

/// A `Singer` called "it", with these fields.
pub fn patch(fields: &str, cues: &str) -> String {
    format!(
        r#"Patch(version: 1, nodes: {{score: Score(cues: "{cues}"), it: Singer({fields}), out: Output()}},
            wires: ["score -> it -> out"])"#
    )
}

pub fn singer(fields: &str, cues: &str) -> Offline {
    Offline::from_text(&registry(), &patch(fields, cues), RATE as u32)
}

pub fn hear(engine: &mut Offline, seconds: f64) -> Sound {
    let sound = Sound(engine.render(frame(seconds)).iter().map(|it| it[0].into()).collect());
    assert_eq!(engine.session().faults(), 0);
    sound
}

pub fn sing(fields: &str, cues: &str, seconds: f64) -> Sound {
    hear(&mut singer(fields, cues), seconds)
}

pub fn frame(seconds: f64) -> usize {
    (seconds * RATE).round() as usize
}

pub struct Sound(pub Vec<f64>);

impl Sound {
    pub fn during(&self, from: f64, to: f64) -> Self {
        Self(self.0[frame(from)..frame(to)].to_vec())
    }

    pub fn level_db(&self) -> f64 {
        10.0 * (self.0.iter().map(|it| it * it).sum::<f64>() / self.0.len() as f64).log10()
    }

    /// Each bin's frequency and power, through a Hann window.
    pub fn spectrum(&self) -> Vec<(f64, f64)> {
        let hann = |at: usize| 1.0 - (TAU * at as f64 / self.0.len() as f64).cos();
        let windowed = self.0.iter().enumerate().map(|(at, it)| Complex64::from(it * hann(at)));
        let mut bins: Vec<_> = windowed.collect();
        bins.resize((2 * bins.len()).next_power_of_two(), Complex64::ZERO);
        FftPlannerScalar::new().plan_fft_forward(bins.len()).process(&mut bins);
        let hz = |bin: usize| bin as f64 * RATE / bins.len() as f64;
        (0..bins.len() / 2).map(|bin| (hz(bin), bins[bin].norm_sqr())).collect()
    }

    /// The share of the power that lies between two frequencies.
    pub fn share(&self, low_hz: f64, high_hz: f64) -> f64 {
        let spectrum = self.spectrum();
        let within = spectrum.iter().filter(|it| (low_hz..high_hz).contains(&it.0));
        within.map(|it| it.1).sum::<f64>() / spectrum.iter().map(|it| it.1).sum::<f64>()
    }

    /// How far the pitch is from a key's, by the shortest lag at which the sound repeats.
    pub fn cents_from(&self, key: u8) -> f64 {
        let span = self.0.len() - 1000;
        let unlike = |lag: usize| (0..span).map(|at| (self.0[at] - self.0[at + lag]).powi(2)).sum();
        let unlike: Vec<f64> = (0..1000).map(unlike).collect();
        let mean = unlike.iter().sum::<f64>() / 1000.0;
        let is_dip = |&lag: &usize| unlike[lag] < 0.1 * mean && unlike[lag] <= unlike[lag + 1];
        let lag = (16..999).find(is_dip).expect("a pitch");
        let [before, at, after] = [lag - 1, lag, lag + 1].map(|lag| unlike[lag]);
        let period = lag as f64 + 0.5 * (before - after) / (before - 2.0 * at + after);
        1200.0 * (RATE / period / 440.0).log2() - 100.0 * (f64::from(key) - 69.0)
    }

    /// When the sound below 3 kHz comes within 6 dB of the level at its end, and stays there.
    /// The pitch must be 220 Hz, since levels are taken over one period.
    pub fn vowel_onset(&self) -> f64 {
        let low = Self(self.0.windows(8).map(|near| near.iter().sum()).collect());
        let level = |at: usize, frames: usize| Self(low.0[at..at + frames].to_vec()).level_db();
        let (period, end) = (218, low.0.len() - 10 * 218);
        let held = level(end, 10 * period);
        let last_soft = (0..end).step_by(12).rfind(|&at| level(at, period) < held - 6.0);
        last_soft.map_or(0.0, |at| (at + period / 2) as f64 / RATE)
    }

    /// The times of the first clicks: spikes above 15 kHz that are as large as a step of -54 dB makes, and
    /// eight times the level on either side. A burst or a hiss lasts, and so does not count.
    pub fn clicks(&self) -> Vec<f64> {
        let tap = |at: i32| {
            let (x, edge) = (f64::from(at), 15_000.0 / RATE);
            let ideal =
                if at == 0 { 1.0 - 2.0 * edge } else { -(TAU * edge * x).sin() / (0.5 * TAU * x) };
            ideal * (0.42 + 0.5 * (TAU * x / 50.0).cos() + 0.08 * (TAU * x / 25.0).cos())
        };
        let high_pass: Vec<_> = (-24..=24).map(tap).collect();
        let filtered = |near: &[f64]| near.iter().zip(&high_pass).map(|(x, tap)| x * tap).sum();
        let treble: Vec<f64> = self.0.windows(high_pass.len()).map(filtered).collect();
        let step_peak = high_pass[..24].iter().sum::<f64>().abs();
        let rms = |part: &[f64]| (part.iter().map(|it| it * it).sum::<f64>() / 240.0).sqrt();
        let is_click = |&at: &usize| {
            let around = || rms(&treble[at - 248..at - 8]).max(rms(&treble[at + 8..at + 248]));
            treble[at].abs() > 0.002 * step_peak && treble[at].abs() > 8.0 * around()
        };
        (248..treble.len() - 248).filter(is_click).take(10).map(|at| at as f64 / RATE).collect()
    }
}

/// The largest error in cents over every key from C3 to C6, on each vowel in turn.
pub fn worst_cents(fields: &str) -> f64 {
    let start = |key: u8| 0.4 * f64::from(key - 48);
    let cue =
        |key| format!("{} {} {key};", start(key), ["あ", "き", "す", "ね", "よ"][key as usize % 5]);
    let sound =
        sing(&format!("vibrato: 0, {fields}"), &String::from_iter((48..=84).map(cue)), 15.0);
    let error = |key| sound.during(start(key) + 0.25, start(key) + 0.39).cents_from(key).abs();
    (48..=84).map(error).fold(0.0, f64::max)
}

/// The latest vowel of all the morae, plain and doubled, from silence and legato; and which it is.
pub fn latest_vowel(fields: &str) -> (f64, String) {
    let plain = Mora::all().map(|mora| mora.kana().to_string());
    let morae: Vec<_> = plain.flat_map(|kana| [format!("っ{kana}"), kana]).collect();
    let cues = morae.iter().enumerate().map(|(at, kana)| {
        format!("{at} {kana} 57; {at}.25 あ 57; {at}.5 {kana} 57; {at}.75 rest;")
    });
    let mut engine = singer(fields, &String::from_iter(cues));
    let onset = |kana: String| {
        let sound = hear(&mut engine, 1.0);
        let [first, legato] = [0.0, 0.5].map(|at| sound.during(at, at + 0.2).vowel_onset());
        (first.max(legato), kana)
    };
    morae.into_iter().map(onset).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

/// Where the harmonics of a low note peak, from the lowest up: its formants.
pub fn formants(sound: &Sound, pitch_hz: f64) -> Vec<f64> {
    let spectrum = sound.spectrum();
    let level = |number: u32| {
        let near = spectrum.iter().filter(|it| (it.0 / pitch_hz - f64::from(number)).abs() < 0.5);
        near.map(|it| it.1).sum::<f64>().ln()
    };
    let levels: Vec<_> = (1..(4000.0 / pitch_hz) as u32).map(level).collect();
    let peaks = levels.windows(3).zip(2..).filter(|(it, _)| it[1] > it[0] && it[1] > it[2]);
    let top = |(it, number): (&[f64], u32)| {
        pitch_hz * (f64::from(number) + 0.5 * (it[0] - it[2]) / (it[0] - 2.0 * it[1] + it[2]))
    };
    peaks.map(top).collect()
}

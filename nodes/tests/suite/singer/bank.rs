//! UTAU banks, made here from pulses through two resonances.

use std::f64::consts::TAU;
use std::fs;

use bunraku_engine::session::{Loaded, Origin};
use tempfile::TempDir;

use super::rig::{formants, hear, latest_vowel, patch, registry, sing, singer, worst_cents};

/// Unlike any built-in vowel, so that it shows who sings.
const ODD: [f64; 2] = [900.0, 2500.0];
const OTHER: [f64; 2] = [600.0, 1500.0];

struct Bank(TempDir);

impl Bank {
    fn new(oto: &str) -> Self {
        let bank = Self(tempfile::tempdir().unwrap());
        bank.write("oto.ini", oto);
        bank.record("odd.wav", 44_100, 0.0, ODD);
        bank.record("hiss.wav", 22_050, 0.15, ODD);
        bank.record("other.wav", 96_000, 0.0, OTHER);
        bank
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    /// A tenth of a second of silence, some noise, a short vowel at 150 Hz, and silence again.
    fn record(&self, name: &str, sample_rate: u32, noise_seconds: f64, formants: [f64; 2]) {
        let sample_format = hound::SampleFormat::Float;
        let spec = hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 32, sample_format };
        let mut wav = hound::WavWriter::create(self.0.path().join(name), spec).unwrap();
        let mut random = crate::random::Random(1);
        for frame in 0..sample_rate {
            let time = f64::from(frame) / f64::from(sample_rate) - 0.1;
            let since_pulse = time % (1.0 / 150.0);
            let ring = |hz: f64| (TAU * hz * since_pulse).sin() * (-500.0 * since_pulse).exp();
            let sample = match time {
                _ if !(0.0..noise_seconds + 0.35).contains(&time) => 0.0,
                _ if time < noise_seconds => 0.05 * random.bipolar(),
                _ => 0.3 * ring(formants[0]) + 0.2 * ring(formants[1]),
            };
            wav.write_sample(sample as f32).unwrap();
        }
    }

    fn fields(&self) -> String {
        format!("voice: {:?}, breath: 0", self.0.path())
    }

    /// Whether the last of `cues`, a note of 110 Hz, is sung on these formants, to within half the
    /// distance between the recording's harmonics.
    fn sings(&self, more_fields: &str, cues: &str, expected: [f64; 2]) -> bool {
        let sound = sing(&format!("{}, vibrato: 0, {more_fields}", self.fields()), cues, 1.0);
        let found = formants(&sound.during(0.6, 1.0), 110.0);
        println!("{cues}: {found:.0?}");
        expected.iter().all(|hz| found.iter().any(|found| (found - hz).abs() < 75.0))
    }

    /// The warnings, or the errors.
    fn load(&self) -> Result<String, String> {
        let origin = Origin::Text { name: "patch".into(), text: patch(&self.fields(), "") };
        let lines = |problems: &[_]| problems.iter().map(|it| format!("{it}\n")).collect();
        let loaded = Loaded::new(&registry(), &origin, 48_000, None);
        loaded.map(|it| lines(it.warnings())).map_err(|failure| lines(&failure.problems))
    }
}

/// With timings that nobody has tuned.
const CV: &str = "odd.wav=a\nodd.wav=i\nodd.wav=u\nodd.wav=e\nother.wav=o\nhiss.wav=sa,50,50,25,60,30\nhiss.wav=su";

#[test]
fn pitch_holds_from_c3_to_c6() {
    assert!(worst_cents(&Bank::new(CV).fields()) < 5.0);
}

#[test]
fn every_vowel_starts_within_40_ms() {
    let (seconds, kana) = latest_vowel(&Bank::new(CV).fields());
    assert!(seconds < 0.04, "{kana}: {seconds}");
}

#[test]
fn formants_stay_at_another_pitch_and_move_with_size() {
    let bank = Bank::new(CV);
    assert!(bank.sings("", "0 あ 45", ODD) && !bank.sings("", "0 あ 45", OTHER));
    assert!(bank.sings("size: 1.25", "0 あ 45", ODD.map(|hz| hz / 1.25)));
}

#[test]
fn a_short_recording_is_held_evenly_for_a_minute() {
    let sound = sing(&Bank::new(CV).fields(), "0 さ 64", 60.0);
    for at in (1..599).map(|tenth| 0.1 * f64::from(tenth)) {
        assert!((sound.during(at, at + 0.1).level_db() + 22.7).abs() < 1.0, "{at}");
    }
    assert_eq!(sound.clicks(), [0.0; 0]);
}

#[test]
fn the_recorded_consonant_is_sung_hurried_or_whole() {
    let fields = Bank::new(CV);
    for (delay, from, to) in [(0.0, 0.004, 0.028), (0.12, 0.02, 0.11)] {
        let sound = sing(&format!("{}, delay: {delay}", fields.fields()), "0 さ 57", 0.2);
        let consonant = sound.during(from, to);
        // The built-in s has nothing so low.
        assert!(consonant.level_db() > -42.0 && consonant.share(1000.0, 4000.0) > 0.15);
        assert!(consonant.share(4000.0, 24e3) > 0.3);
    }
}

#[test]
fn context_and_pitch_choose_the_recording() {
    let bank = Bank::new("odd.wav=- あ\nother.wav=i あ,,,,150\nodd.wav=- い");
    assert!(bank.sings("", "0 あ 45", ODD) && bank.sings("", "0 い 45; 0.2 あ 45", OTHER));
    bank.write("Low/oto.ini", "あ.wav=- あ_L");
    bank.record("Low/あ.WAV", 48_000, 0.0, OTHER);
    bank.write("prefix.map", "C4\t\t\r\nA2\t\t_L\r\n");
    assert!(bank.sings("transpose: -15", "0 あ 60", OTHER));
    assert!(bank.sings("", "0 い 45", ODD));
}

/// Banks that people share often lack some of their recordings.
#[test]
fn what_is_missing_is_listed_and_sung_another_way() {
    let bank = Bank::new("odd.wav=あ\ngone.wav=か\nodd.wav=さ,900\nbad.wav=た\nother.wav=ば\nwhat");
    bank.write("bad.wav", "not a sound");
    let warnings = bank.load().unwrap();
    let expected = [
        "oto.ini:2:1",
        "oto.ini:3:1",
        "oto.ini:6:1",
        "bad.wav: is not",
        "ゔぁ; a near",
        "of か が さ",
    ];
    assert!(expected.iter().all(|it| warnings.contains(it)), "{warnings}");
    assert!(singer(&bank.fields(), "").notices().any(|notice| notice.text.contains("gone.wav")));
    assert!(bank.sings("", "0 さ 45", ODD) && bank.sings("", "0 ゔぁ 45", OTHER));
    let sound = sing(&bank.fields(), "0 さ 45; 0.2 き 45; 0.6 た 45", 1.0);
    assert!(sound.during(0.005, 0.03).share(5000.0, 24e3) > 0.8);
    assert!(sound.during(0.3, 0.6).level_db() > -25.0 && sound.clicks().is_empty());
}

#[test]
fn a_folder_that_cannot_sing_is_an_error() {
    let bank = Bank::new("odd.wav=breath");
    assert!(bank.load().unwrap_err().contains("no Japanese syllable"));
    fs::remove_file(bank.0.path().join("oto.ini")).unwrap();
    assert!(bank.load().unwrap_err().contains("no oto.ini"));
    fs::remove_dir_all(bank.0.path()).unwrap();
    assert!(bank.load().unwrap_err().contains("no such folder"));
}

#[test]
fn any_timings_load_and_sing() {
    let times = ["-3600000", "-1", "0", "95", "130", "440", "999.9", "3600000"];
    let (bank, morae) = (Bank::new(""), ["あ", "さ", "ま", "a だ"]);
    for (offset, cutoff) in times.iter().flat_map(|offset| times.map(|cutoff| (offset, cutoff))) {
        let line = |(alias, at)| format!("hiss.wav={alias},{offset},0,{cutoff},{at},0\n");
        let lines = String::from_iter(morae.iter().zip(["-5", "200", "9000", "0"]).map(line));
        bank.write("oto.ini", &(lines + "odd.wav=い"));
        let sound = sing(&bank.fields(), "0 あ 57; 0.1 さ 57; 0.2 ま 57; 0.3 だ 57", 1.0);
        assert!(sound.during(0.9, 1.0).level_db() > -26.0, "{offset} {cutoff}");
    }
}

#[test]
fn a_reload_rebuilds_the_voice_only_if_its_files_changed() {
    let bank = Bank::new(CV);
    let text = patch(&bank.fields(), "");
    let mut engine = singer(&bank.fields(), "");
    hear(&mut engine, 0.1);
    assert_eq!(engine.reload(&text).built, 0);
    hear(&mut engine, 0.1);
    bank.write("oto.ini", "other.wav=a");
    assert_eq!(engine.reload(&text).built, 1);
}

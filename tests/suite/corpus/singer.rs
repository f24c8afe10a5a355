//! `Singer` with real scores and real voice banks.

#[path = "../../../nodes/tests/suite/singer/rig.rs"]
mod rig;

use super::corpus;
use crate::support::Listen;
use crate::support::measure::key_hz;
use rig::Sound;

fn banks() -> Vec<String> {
    let otos = corpus("voice", &["ini"]);
    assert_eq!(otos.len(), 2);
    otos.iter().map(|oto| format!("voice: {:?}", oto.parent().unwrap())).collect()
}

struct Sung {
    kana: String,
    key: u8,
    from: f64,
    to: f64,
}

/// The notes of a one-part MusicXML score. A note with several morae is shared among them, and one
/// with none goes on with the vowel before it.
fn score(xml: &str) -> Vec<Sung> {
    use bunraku_formats::kana::Mora;

    let between = |text: &str, open: &str, close: char| {
        Some(text.split_once(open)?.1.split(close).next()?.to_string())
    };
    let number = |text: &str, tag: &str| between(text, tag, '<')?.parse::<f64>().ok();
    let tempo: f64 = between(xml, "<sound tempo=\"", '"').unwrap().parse().unwrap();
    let tick = 60.0 / tempo / number(xml, "<divisions>").unwrap();
    let (mut notes, mut time) = (Vec::<Sung>::new(), 0.0);
    for note in xml.split("</note>").filter(|it| it.contains("<duration>")) {
        let (from, seconds) = (time, tick * number(note, "<duration>").unwrap());
        time += seconds;
        let Some(step) = between(note, "<step>", '<') else { continue };
        let key = 12.0 * (number(note, "<octave>").unwrap() + 1.0)
            + "C D EF G A B".find(&step).unwrap() as f64
            + number(note, "<alter>").unwrap_or(0.0);
        let text =
            between(note, "<text>", '<').unwrap_or_default().replace('を', "お").replace('ー', "");
        let (mut morae, mut rest) = (Vec::new(), text.as_str());
        while !rest.is_empty() {
            let starts = Mora::all().filter(|mora| rest.starts_with(mora.kana()));
            let kana = starts.map(Mora::kana).max_by_key(|it| it.len()).expect(rest);
            morae.push(kana);
            rest = &rest[kana.len()..];
        }
        if morae.is_empty() {
            let last = notes.last_mut().unwrap();
            if note.contains("<tie type=\"stop\"") {
                last.to = time;
                continue;
            }
            morae.push(Mora::bare(Mora::from_kana(&last.kana).unwrap().vowel()).kana());
        }
        let at = |part: usize| from + seconds * part as f64 / morae.len() as f64;
        notes.extend(morae.iter().enumerate().map(|(part, kana)| Sung {
            kana: kana.to_string(),
            key: key as u8,
            from: at(part),
            to: at(part + 1),
        }));
    }
    notes
}

/// Writes what is sung into the folder that `BUNRAKU_KEEP` names, if it is set.
fn keep(name: &str, sound: &Sound) {
    let Some(folder) = std::env::var_os("BUNRAKU_KEEP") else { return };
    let sample_format = hound::SampleFormat::Float;
    let spec =
        hound::WavSpec { channels: 1, sample_rate: 48_000, bits_per_sample: 32, sample_format };
    let mut wav = hound::WavWriter::create(std::path::Path::new(&folder).join(name), spec).unwrap();
    sound.0.iter().for_each(|&sample| wav.write_sample(sample as f32).unwrap());
}

#[test]
#[ignore = "needs the corpus"]
fn the_pjs_scores_are_sung_with_no_click_and_no_silent_syllable() {
    let scores = corpus("voice/pjs", &["musicxml"]);
    assert_eq!(scores.len(), 3);
    let mut faults = Vec::new();
    for (voice, fields) in ["voice: \"alto\"".into()].into_iter().chain(banks()).enumerate() {
        let (mut count, mut softest_db) = (0, 0.0_f64);
        for (path, delay) in scores.iter().flat_map(|path| [(path, 0.0), (path, 0.12)]) {
            let notes = score(&std::fs::read_to_string(path).unwrap());
            let cues = notes
                .iter()
                .map(|it| format!("{} {} {}; {} rest;", it.from, it.kana, it.key, it.to));
            let mut engine =
                rig::singer(&format!("{fields}, delay: {delay}"), &String::from_iter(cues));
            let heard = engine.hear(notes[notes.len() - 1].to + 0.5);
            let sound = Sound(heard.into_iter().map(f64::from).collect());
            keep(&format!("{}-{voice}-{delay}.wav", path.file_stem().unwrap().display()), &sound);
            let which = format!("{fields}, delay {delay}, {}", path.display());
            faults.extend(sound.clicks().iter().map(|at| format!("{which}: a click at {at}")));
            for Sung { kana, key, from, to } in &notes {
                let vowel_at = from + f64::max(delay, 0.03) + 0.01;
                let vowel = sound.during(vowel_at, vowel_at + 0.4 * (to - from));
                if !(vowel.level_db() > -30.0 && vowel.share(0.5 * key_hz(*key), 5000.0) > 0.8) {
                    faults.push(format!("{which}: no vowel in {kana} at {from}"));
                }
                (count, softest_db) = (count + 1, softest_db.min(vowel.level_db()));
            }
        }
        println!("{fields}: {count} syllables, the softest at {softest_db:.1} dB");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[ignore = "needs the corpus"]
fn both_banks_are_in_tune_and_on_time() {
    for fields in banks() {
        let (cents, (seconds, kana)) = (rig::worst_cents(&fields), rig::latest_vowel(&fields));
        println!(
            "{fields}: {cents:.2} cents; the latest vowel is {kana}, at {:.1} ms",
            1e3 * seconds
        );
        assert!(cents < 5.0 && seconds < 0.04);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn both_banks_sing_an_open_a_and_a_close_i() {
    for fields in banks() {
        let [a, i] = ["あ", "い"].map(|kana| {
            let sound = rig::sing(&format!("{fields}, vibrato: 0"), &format!("0 {kana} 45"), 2.0);
            let held = sound.during(0.2, 2.0);
            println!("{fields}: {kana} peaks at {:.0?} Hz", rig::formants(&held, 110.0));
            held.share(600.0, 1600.0)
        });
        assert!(a > 0.2 && i < 0.05, "{a} {i}");
    }
}

/// A murmur is as loud as a vowel, so here the onset is that of the treble.
#[test]
#[ignore = "needs the corpus"]
fn the_banks_nasals_open_into_their_vowels() {
    let morae = ["な", "に", "ぬ", "ね", "の", "ま", "み", "む", "め", "も"];
    let cues = morae.iter().enumerate().map(|(at, kana)| format!("{at} {kana} 57; {at}.5 rest;"));
    let cues = String::from_iter(cues);
    for fields in banks() {
        let mut engine = rig::singer(&fields, &cues);
        let mut onsets_ms = morae.map(|_| {
            let sound = rig::hear(&mut engine, 1.0).during(0.0, 0.2);
            let treble = sound.0.windows(9).map(|it| it[0] - 2.0 * it[4] + it[8]);
            1e3 * Sound(treble.collect()).vowel_onset()
        });
        println!("{fields}: {morae:?} open at {onsets_ms:.0?} ms");
        onsets_ms.sort_by(f64::total_cmp);
        assert!(onsets_ms[morae.len() / 2] < 40.0);
    }
}

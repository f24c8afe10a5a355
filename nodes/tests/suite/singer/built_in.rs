//! The built-in voice's sounds, measured from its output.

use bunraku_formats::kana::Mora;

use super::rig::{Sound, formants, latest_vowel, sing, worst_cents};

/// Means of F1 and F2 for Japanese men, from the source in `docs/voice.md`.
const PUBLISHED: [(&str, [f64; 2]); 5] = [
    ("あ", [753.0, 1385.0]),
    ("い", [315.0, 2172.0]),
    ("う", [367.0, 1332.0]),
    ("え", [500.0, 1947.0]),
    ("お", [520.0, 997.0]),
];

#[test]
fn pitch_holds_from_c3_to_c6() {
    let cents = worst_cents("");
    println!("built in: at worst {cents:.2} cents");
    assert!(cents < 5.0);
}

#[test]
fn formants_are_near_the_published_ones() {
    for voice in ["alto", "tenor"] {
        for (kana, published) in PUBLISHED {
            let fields = format!("voice: {voice:?}, vibrato: 0, breath: 0");
            let found =
                formants(&sing(&fields, &format!("0 {kana} 45"), 0.6).during(0.1, 0.6), 110.0);
            let errors = [0, 1].map(|it| 100.0 * (found[it] / published[it] - 1.0));
            println!("{voice} {kana}: {:.0?} Hz, {errors:+.1?}%", &found[..2]);
            assert!(errors.iter().all(|error| error.abs() < 15.0));
        }
    }
}

#[test]
fn size_moves_the_formants_and_not_the_pitch() {
    let [plain, large] = [1.0, 1.25].map(|size| {
        sing(&format!("size: {size}, vibrato: 0, breath: 0"), "0 え 45", 0.5).during(0.1, 0.5)
    });
    assert!((formants(&plain, 110.0)[1] / formants(&large, 110.0)[1] - 1.25).abs() < 0.04);
    assert!(large.cents_from(45).abs() < 1.0);
}

#[test]
fn every_vowel_starts_within_40_ms() {
    let (seconds, kana) = latest_vowel("");
    println!("built in: the latest vowel is that of {kana}, at {:.1} ms", 1000.0 * seconds);
    assert!(seconds < 0.04);
}

#[test]
fn a_murmur_opens_into_its_vowel_within_40_ms() {
    for kana in ["ま", "な", "ば", "ら"] {
        let sound = sing("", &format!("0 {kana} 45"), 0.1);
        let open = |at: f64| sound.during(at - 0.009, at + 0.009).share(450.0, 4000.0);
        assert!(open(0.015) < 0.3 && open(0.04) > 0.5, "{kana}: {} {}", open(0.015), open(0.04));
    }
}

#[test]
fn vowels_are_equally_loud_at_every_pitch() {
    for (kana, _) in PUBLISHED {
        for key in [36, 48, 60, 72, 84] {
            let level_db = sing("", &format!("0 {kana} {key}"), 0.6).during(0.1, 0.6).level_db();
            assert!((level_db + 22.7).abs() < 1.0, "{kana} {key}: {level_db}");
        }
    }
}

/// By one rule for all vowels, hurried or not: a plosive has a gap, a fricative has treble, and a
/// nasal has neither.
#[test]
fn fricatives_plosives_and_nasals_are_told_apart() {
    for (delay, vowel_at, looked_at) in [(0.0, 0.33, 0.024), (0.12, 0.42, 0.045)] {
        for mora in Mora::all() {
            let expected = match mora.consonant() {
                "s" | "sh" => "fricative",
                "p" | "t" | "k" | "py" | "ty" | "ky" | "kw" => "plosive",
                "m" | "n" | "my" | "ny" => "nasal",
                _ => continue,
            };
            let sound =
                sing(&format!("delay: {delay}"), &format!("0 あ 57; 0.3 {} 57", mora.kana()), 0.6);
            let consonant = sound.during(vowel_at - looked_at, vowel_at);
            let parts = consonant.0.windows(110).map(|part| Sound(part.to_vec()).level_db());
            let gap_db = sound.during(0.5, 0.6).level_db() - parts.fold(0.0, f64::min);
            let found = match () {
                _ if consonant.share(0.0, 500.0) > 0.6 && gap_db < 15.0 => "nasal",
                _ if consonant.share(3000.0, 24e3) > 0.7 && gap_db < 22.0 => "fricative",
                _ if gap_db >= 22.0 => "plosive",
                _ => "unclear",
            };
            assert_eq!(found, expected, "{} at {delay}: a gap of {gap_db} dB", mora.kana());
        }
    }
}

#[test]
fn place_is_heard_in_the_noise_and_in_the_second_formant() {
    let sung = |kana: &str| sing("delay: 0.12, breath: 0", &format!("0 {kana} 45"), 0.2);
    let share = |kana, low_hz, high_hz| sung(kana).during(0.07, 0.115).share(low_hz, high_hz);
    assert!(share("さ", 6000.0, 24e3) > 0.8 && share("しゃ", 3000.0, 6000.0) > 0.5);
    let burst = |kana, at: f64, low_hz, high_hz| {
        sung(kana).during(at - 0.005, at + 0.012).share(low_hz, high_hz)
    };
    assert!(burst("ぱ", 0.103, 0.0, 1500.0) > 0.5);
    assert!(burst("か", 0.084, 1500.0, 2700.0) > 0.5);
    assert!(burst("た", 0.1, 2700.0, 24e3) > 0.5);
    let fronted = |kana| {
        let onset = sung(kana).during(0.12, 0.14);
        onset.share(1500.0, 2500.0) / onset.share(900.0, 2500.0)
    };
    assert!(fronted("ば") < 0.2 && fronted("だ") > 0.5 && fronted("びゃ") > 0.5);
}

#[test]
fn doubling_lengthens_the_closure() {
    let [plain, doubled] = ["た", "った"].map(|kana| {
        sing("delay: 0.2", &format!("0 あ 57; 0.5 {kana} 57"), 0.8).during(0.57, 0.61).level_db()
    });
    assert!(plain > -25.0 && doubled < -70.0);
}

#[test]
fn no_mora_clicks_at_any_speed() {
    for (fields, pace) in [("", 0.15), ("", 0.013), ("delay: 0.15", 0.11), ("glide: 0", 0.07)] {
        let cues = Mora::all().enumerate().map(|(at, mora)| {
            let rest =
                if at % 3 == 0 { format!("{} rest;", (at as f64 + 0.6) * pace) } else { "".into() };
            format!("{} {} {}; {rest}", at as f64 * pace, mora.kana(), 48 + at * 7 % 30)
        });
        let cues = String::from_iter(cues);
        assert_eq!(sing(fields, cues.trim(), 170.0 * pace).clicks(), [0.0; 0], "{fields} {pace}");
    }
}

#[test]
fn the_measure_of_clicks_finds_a_vowel_that_is_cut() {
    let mut sound = sing("", "0 あ 57", 0.3);
    let cut = (9600..).find(|&at| (0.004..0.01).contains(&sound.0[at].abs())).unwrap();
    sound.0[cut + 1..].fill(0.0);
    assert!(!sound.clicks().is_empty());
}

//! `hrtf export`, and the files that it reads.

use bunraku_formats::sofa::{self, direction};

use super::ears::{ear_delay, root_mean_square};
use super::{SESSION, level_errors};
use crate::Folder;

#[test]
fn binaurals_built_in_set_is_the_shipped_generators_average() {
    let folder = Folder::new();
    folder.hrtf("export --delay-apart -o average.sofa");
    let built_in = include_bytes!("../../../../nodes/src/space/average.sofa");
    let (made, built_in) =
        (folder.sofa("average.sofa"), sofa::read("it".as_ref(), built_in).unwrap());
    assert!(root_mean_square(&level_errors(&made, &built_in)) < 0.01, "run `make hrtf`");
    let mut pairs = made.measurements.iter().zip(&built_in.measurements);
    assert!(pairs.all(|(a, b)| (a.delay_samples[0] - b.delay_samples[0]).abs() < 0.01));
    assert!(include_bytes!("../../../src/hrtf/model/cipic.safetensors").len() < 4_000_000);
}

#[test]
fn every_form_of_a_calibration_is_the_same_listener_and_passes_libmysofas_check() {
    let folder = Folder::new();
    folder.write("me.ron", SESSION).hrtf("export me.ron --delay-apart -o apart.sofa");
    let apart = folder.sofa("apart.sofa");
    assert!(
        folder.expect(0, "mysofa2json", "-c apart.sofa").contains("Copyright (c) 2001 The Regents")
    );
    folder.hrtf("export -o average.sofa");
    assert!(root_mean_square(&level_errors(&apart, &folder.sofa("average.sofa"))) > 0.5);

    folder.hrtf("export me.ron -o me.sofa");
    folder.expect(0, "mysofa2json", "-c me.sofa");
    let whole = folder.sofa("me.sofa");
    assert!(whole.rate_hz == 48e3 && root_mean_square(&level_errors(&whole, &apart)) < 0.15);
    for (whole, apart) in whole.measurements.iter().zip(&apart.measurements) {
        let [left, right] = apart.delay_samples.map(f64::from);
        let expected = (ear_delay(&apart.responses, 44.1e3) + right - left) * 48.0 / 44.1;
        assert!(
            (ear_delay(&whole.responses, 48e3) - expected).abs() < 0.3
                && whole.delay_samples == [0.0; 2]
        );
    }
}

#[test]
fn ffmpegs_sofalizer_plays_an_exported_file_with_80_degrees_on_the_left() {
    ["time", "freq"].into_iter().for_each(check_sofalizer);
}

fn check_sofalizer(domain: &str) {
    let folder = Folder::new();
    folder.write("me.ron", SESSION).hrtf("export me.ron -o me.sofa");
    let click = Vec::from_iter((0..2048).flat_map(|at| f32::from(at == 0).to_le_bytes()));
    let filter = format!("sofalizer=sofa=me.sofa:type={domain}:normalize=0:rotation=80");
    let args = format!("-f f32le -ar 48000 -ac 1 -i click -af {filter} -f f32le heard");
    folder.write("click", click).expect(0, "ffmpeg", &args);
    let heard = Vec::from_iter(
        folder.bytes("heard").as_chunks().0.iter().map(|it| f32::from_le_bytes(*it)),
    );
    let heard = [0, 1].map(|ear| Vec::from_iter(heard.iter().skip(ear).step_by(2).copied()));
    assert!((28.0..38.0).contains(&ear_delay(&heard, 48e3)), "{}", ear_delay(&heard, 48e3));

    let sofa = folder.sofa("me.sofa");
    let is_there = |it: &&sofa::Measurement| {
        it.direction.iter().zip(direction(80.0, 0.0)).all(|(a, b)| (a - b).abs() < 1e-4)
    };
    let expected = &sofa.measurements.iter().find(is_there).unwrap().responses;
    // It lowers every channel by 3 dB.
    let gain = 10f32.powf(-3.0 / 20.0);
    for (heard, expected) in heard.iter().zip(expected) {
        assert!(heard.iter().zip(expected).all(|(a, b)| (a - gain * b).abs() < 1e-4));
    }
}

#[test]
fn a_calibration_of_version_1_opens_whole() {
    let said = Folder::new()
        .fixture("calibration.ron")
        .hrtf("export calibration.ron --delay-apart -o a.sofa");
    assert!(said.contains("with 6 answers; 1250 directions"), "{said}");
}

#[test]
fn a_session_is_read_as_any_editor_saves_it() {
    let folder = Folder::new();
    let edited =
        format!("\u{feff}// 私の耳\n{SESSION}").replace('\n', "\r\n").replace("score", "Score");
    folder.write("me.ron", SESSION).hrtf("export me.ron --delay-apart -o a.sofa");
    folder.write("me.ron", Vec::from_iter(edited.encode_utf16().flat_map(u16::to_le_bytes)));
    folder.hrtf("export me.ron --delay-apart -o b.sofa");
    assert!(folder.sofa("a.sofa") == folder.sofa("b.sofa"));
}

#[test]
fn a_faulty_session_is_refused_with_its_place_and_left_as_it_is() {
    let folder = Folder::new();
    let first_answer = SESSION.lines().find(|line| line.contains("score")).unwrap();
    for (text, cause) in [
        (String::new(), "me.ron:1:1: "),
        ("Patch(version: 1, nodes: {})".into(), "me.ron:1:1: the file must be a Calibration"),
        (SESSION[..SESSION.len() / 2].into(), "me.ron:"),
        (
            SESSION.replace("version: 1", "version: 2"),
            "me.ron:3:14: version 2 needs a newer Bunraku",
        ),
        (SESSION.replace("version: 1,", ""), "the field \"version\" is missing"),
        (
            SESSION.replace("generator: \"", "generator: \"0"),
            "me.ron:4:16: this calibration was made with another",
        ),
        (
            SESSION.replacen("score: ", "score: 1", 1),
            "me.ron:8:17: score must be a whole number from 1 to 5",
        ),
        (SESSION.replacen("a: [", "a: [0, ", 1), "a must have 45 numbers, not 46"),
        (SESSION.replacen("from: ", "form: ", 1), "did you mean \"from\"?"),
        (SESSION.replace(first_answer, &first_answer.repeat(1001)), "1000 answers at most"),
    ] {
        folder.write("me.ron", &text).refuses("export me.ron -o me.sofa", cause);
        folder.refuses("calibrate me.ron --host none", cause);
        assert!(folder.bytes("me.ron") == text.as_bytes() && !folder.path("me.sofa").exists());
    }
    folder.write("me.ron", SESSION).refuses("export me.ron -o me.ron", "me.ron: is in use");
    folder.refuses("export -o me.ron", "me.ron: looks like a calibration");
    folder.refuses("export me.ron -o no/me.sofa", "its folder does not exist");
    folder.refuses("calibrate me.ron --host none", "needs a terminal");
}

#[test]
fn a_faulty_generator_is_refused_with_its_cause() {
    let good = include_bytes!("../../../src/hrtf/model/cipic.safetensors");
    let with = |old: &str, new: &str| {
        let at = good.windows(old.len()).position(|it| it == old.as_bytes()).unwrap();
        [&good[..at], new.as_bytes(), &good[at + old.len()..]].concat()
    };
    let folder = Folder::new();
    for (bytes, cause) in [
        (SESSION.into(), "is not an HRTF generator"),
        (good[..good.len() - 1].to_vec(), "is not an HRTF generator, or is damaged or cut short"),
        (with(r#"version\":1"#, r#"version\":2"#), "version 2 needs a newer Bunraku"),
        (
            with(r#"subjects\":45"#, r#"subjects\":44"#),
            "is damaged: the tensor latents has the shape",
        ),
        (
            [&good[..good.len() - 2], &[0xFF, 0x7F]].concat(),
            "is damaged: the tensor latents holds NaN",
        ),
    ] {
        folder.write("g", bytes).refuses("export --generator g -o me.sofa", &format!("g: {cause}"));
    }
}

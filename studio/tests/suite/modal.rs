//! `modal fit`.

use std::path::Path;

use bunraku_nodes::modal::{Mode, Model};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::sounds::{energy, strike, struck, wav};
use crate::{Folder, STUDIO, corpus};

/// The root, and each mode's frequency, T60 and gains.
fn model(folder: &Folder) -> (f64, Vec<Vec<f64>>) {
    let Model { root_hz, modes, .. } = folder.model();
    let numbers =
        |Mode { hz, t60, gains }| [hz, t60].into_iter().chain(gains).map(f64::from).collect();
    (root_hz.into(), modes.into_iter().map(numbers).collect())
}

fn cents(hz: f64, reference_hz: f64) -> f64 {
    1200.0 * (hz / reference_hz).log2().abs()
}

fn nearest(modes: &[Vec<f64>], hz: f64) -> &[f64] {
    modes.iter().min_by(|a, b| cents(a[0], hz).total_cmp(&cents(b[0], hz))).unwrap()
}

/// The worst errors in cents, in T60 and in gain, and how many modes were found that are not there.
fn recover(seed: u64, noise: f64) -> [f64; 4] {
    let (folder, random) = (Folder::new(), &mut SmallRng::seed_from_u64(seed));
    let mut modes = Vec::from_iter((0..12).map(|at| {
        let hz = 150.0 * 1.43f64.powf(f64::from(at) + random.random_range(-0.3..0.3));
        [
            hz,
            (400.0 / hz).sqrt() * random.random_range(0.6..2.0),
            0.1 * 10f64.powf(-random.random::<f64>()),
        ]
    }));
    // A round object's modes come in pairs that beat.
    modes.push([modes[3][0] + 4.0, modes[3][1], 0.6 * modes[3][2]]);
    let rate_hz = [44_100, 48_000, 96_000][seed as usize % 3];
    folder.write("a.wav", wav(&strike(&modes, rate_hz, 2.0, noise, random), rate_hz));
    let said = folder.expect(0, STUDIO, "modal fit a.wav -o m.ron");
    assert!(said.contains("struck at 0.200 s"), "{said}");
    let found = model(&folder).1;
    let errors = modes.iter().map(|&[hz, t60, gain]| {
        let own = nearest(&found, hz);
        [cents(own[0], hz), (own[1] / t60 - 1.0).abs(), (own[2].abs() / gain - 1.0).abs(), 0.0]
    });
    let extra = found.len() as f64 - modes.len() as f64;
    errors.fold([0.0, 0.0, 0.0, extra], |worst, it| std::array::from_fn(|at| it[at].max(worst[at])))
}

fn recovers(seeds: std::ops::Range<u64>, noise: f64) {
    let worst = seeds
        .map(|seed| recover(seed, noise))
        .fold([0.0; 4], |worst, it| std::array::from_fn(|at| it[at].max(worst[at])));
    println!(
        "noise {noise}: at worst {:.2} cents, {:.1}% in T60, {:.1}% in gain, {} modes too many",
        worst[0],
        100.0 * worst[1],
        100.0 * worst[2],
        worst[3]
    );
    assert!(worst[0] < 3.0 && worst[1] < 0.1 && worst[2] < 0.15 && worst[3] <= 3.0);
}

#[test]
fn known_modes_are_recovered_under_noise() {
    recovers(0..3, 0.003);
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_modal_synthetic() {
    [0.0003, 0.003].into_iter().for_each(|noise| recovers(100..130, noise));
}

#[test]
fn several_recordings_become_strike_points_and_the_model_plays() {
    let (folder, random) = (Folder::new(), &mut SmallRng::seed_from_u64(1));
    let gains = [[0.3, 0.0, 0.1], [0.05, 0.2, 0.1]];
    for (name, gains) in ["rim&<1>.wav", "middle.wav"].into_iter().zip(gains) {
        let modes = [[330.0, 1.5, gains[0]], [905.0, 0.8, gains[1]], [2210.0, 0.3, gains[2]]];
        let once = strike(&modes, 48_000, 1.2, 1e-3, random);
        // A softer strike follows, which must be left out.
        folder.write(
            name,
            wav(
                &Vec::from_iter(once.iter().copied().chain(once[9600..].iter().map(|it| 0.7 * it))),
                48_000,
            ),
        );
    }
    folder.expect(0, STUDIO, "modal fit rim&<1>.wav middle.wav -o m.ron --modes 3");
    let (root_hz, found) = model(&folder);
    assert!(cents(root_hz, 330.0) < 1.0 && found.len() == 3);
    for (mode, point) in (0..3).flat_map(|mode| [(mode, 0), (mode, 1)]) {
        assert!((found[mode][2 + point].abs() - gains[point][mode]).abs() < 0.005, "{found:?}");
    }
    let picture = folder.text("m.svg");
    assert!(picture.matches("<polyline").count() == 4 && picture.contains("rim&amp;&lt;1&gt;.wav"));

    assert!(energy(&struck(&format!("model: {:?}", folder.path("m.ron")))) > 1.0);
}

#[test]
fn a_recording_with_no_strike_is_refused_with_the_reason() {
    let (folder, random) = (Folder::new(), &mut SmallRng::seed_from_u64(2));
    let hiss = strike(&[], 48_000, 1.0, 0.1, random);
    let shaped = |shape: fn(f32) -> f32| {
        Vec::from_iter(hiss.iter().enumerate().map(|(at, it)| it * shape(at as f32 / 48e3)))
    };
    for (samples, cause) in [
        (vec![0.25; 48_000], "it is silent"),
        (hiss[..500].into(), "it is shorter than 60 ms"),
        (hiss.clone(), ""),
        (shaped(|t| t), "its loudest sound has no sudden start"),
        (strike(&[[440.0, 1e6, 0.3]], 48_000, 1.0, 1e-4, random), ""),
        (shaped(|t| (-6.0 * t).exp()), "nothing in it rings"),
        ((0..48_000).map(|at| f32::from(at == 9000)).collect(), "nothing in it rings"),
    ] {
        let said = folder.write("a.wav", wav(&samples, 48_000)).expect(
            1,
            STUDIO,
            "modal fit a.wav -o m.ron",
        );
        assert!(
            said.contains(&format!("a.wav: there is no strike in it: {cause}")),
            "{cause}: {said}"
        );
        assert!(!folder.path("m.ron").exists());
    }
    assert!(
        folder.expect(1, STUDIO, "modal fit a.wav -o a.wav").contains("is in use by this command")
    );
}

/// The spectrogram error.
fn fit(folder: &Folder, recording: &Path, modes: usize) -> f64 {
    folder.write("a", std::fs::read(recording).unwrap());
    let said = folder.expect(0, STUDIO, &format!("modal fit a -o m.ron --modes {modes}"));
    said.split("error ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_strikes_have_their_known_pitches_and_a_song_has_no_strike() {
    let folder = Folder::new();
    for (name, hz) in [
        ("xylophone_C4_ff.flac", 527.0),
        ("xylophone_C4_pp.flac", 527.0),
        ("xylophone_G5_ff.flac", 1583.0),
        ("marimba_C3-ff.mp3", 131.0),
        ("marimba_C5-mf.mp3", 525.0),
        ("vibraphone_A3-ff.mp3", 220.0),
    ] {
        fit(&folder, &corpus().join("strikes").join(name), 20);
        let root_hz = model(&folder).0;
        println!("{name}: {root_hz} Hz");
        assert!(cents(root_hz, hz) < 12.0);
    }
    folder.write("song.wav", std::fs::read(corpus().join("voice/pjs/pjs001_song.wav")).unwrap());
    assert!(
        folder
            .expect(1, STUDIO, "modal fit song.wav -o m.ron")
            .contains("there is no strike in it")
    );
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_modal_strikes() {
    let folder = Folder::new();
    let mut paths = Vec::from_iter(
        std::fs::read_dir(corpus().join("strikes")).unwrap().map(|it| it.unwrap().path()),
    );
    paths.retain(|it| it.extension().is_some_and(|it| it != "txt"));
    paths.sort();
    for path in paths {
        let [one, few, many] = [1, 20, 60].map(|modes| fit(&folder, &path, modes));
        let (name, count) = (path.file_name().unwrap().display(), model(&folder).1.len());
        println!("| {name} | {one} | {few} | {many} ({count}) |");
        assert!(few < one && many < few + 0.5);
    }
}

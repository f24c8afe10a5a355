//! `spikes`.

use std::f32::consts::TAU;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::Stdio;

use bunraku_nodes::landscape::{Landmark, Landmarks};

use crate::sounds::wav;
use crate::{Folder, STUDIO, corpus};

const QUICK: &str = "--seconds 0.15 --spikes 24";

impl Folder {
    fn spikes(&self, args: &str) -> String {
        self.expect(0, STUDIO, &format!("spikes {args}"))
    }

    fn patch(&self, nodes: &str, wire: &str) -> &Self {
        self.write(
            "p.ron",
            format!(r#"(version: 1, nodes: {{ {nodes}, out: Output() }}, wires: ["{wire}"])"#),
        )
    }

    fn tone(&self, name: &str, hz: f32, level: impl Fn(f32) -> f32) -> &Self {
        let samples =
            (0..24_000).map(|it| it as f32 / 48e3).map(|t| level(t) * (TAU * hz * t).sin());
        self.write(name, wav(&Vec::from_iter(samples), 48_000))
    }

    fn landmarks(&self) -> Vec<Landmark> {
        Landmarks::open(&self.path("l.ron")).unwrap().list
    }
}

fn last_number(said: &str) -> f64 {
    said.split_whitespace().last().unwrap().parse().unwrap()
}

#[test]
fn the_distance_of_two_tones_is_their_interval() {
    let folder = Folder::new();
    folder.tone("a.wav", 400.0, |_| 0.5).tone("b.wav", 1600.0, |_| 0.5).tone(
        "c.wav",
        400.0,
        |_| 0.0625,
    );
    let distance = |args: &str| last_number(&folder.spikes(&format!("distance {args} {QUICK}")));
    assert_eq!(distance("a.wav a.wav"), 0.0);
    let octaves = distance("a.wav b.wav --time-weight 0 --frequency-weight 1") * 320_f64.log2();
    assert!((octaves - 2.0).abs() < 0.05, "{octaves}");
    assert!(distance("a.wav c.wav") > 0.05 && distance("a.wav c.wav --same-level") < 0.01);
}

#[test]
fn a_code_is_drawn_in_the_terminal_and_in_both_kinds_of_file() {
    let folder = Folder::new();
    folder.tone("a.wav", 1000.0, |t| if t < 0.25 { 0.5 } else { 0.0 });
    let said = folder.spikes("show a.wav --spikes 40 -o a.SVG");
    let marked = Vec::from_iter(said.lines().filter(|it| it.contains('●')));
    assert!(marked.len() == 1 && marked[0].starts_with(" 1k Hz┤"), "{said}");
    assert!((38..44).contains(&marked[0].chars().count()), "{said}");
    assert_eq!(folder.text("a.SVG").matches("<circle").count(), 40);
    folder.spikes("show a.wav --spikes 40 -o a.png");
    let probed =
        folder.expect(0, "ffprobe", "-v error -show_entries stream=codec_name,width -of csv a.png");
    assert_eq!(probed.trim(), "stream,png,960");
}

#[test]
fn a_match_finds_any_nodes_settings_and_adds_them_to_the_landscapes_file() {
    let folder = Folder::new();
    let old =
        "\u{feff}// 私の\r\n(version: 1, landmarks: [(at: [0, 0], set: { hz: 50 }) /* low */])\r\n"
            .replace("hz", "\"hz\"");
    let nodes = r#"tone: Sine(), other: Lfo(hz: 7), map: Landscape(to: ["tone.hz", "tone.gain", "other.hz"], landmarks: "l.ron")"#;
    folder.patch(nodes, "tone -> out").tone("a.wav", 733.0, |_| 0.2).write("l.ron", &old);
    folder.spikes(&format!("match a.wav p.ron --search tone.hz=100..5000,TONE.gain --follow none --evaluations 36 {QUICK}"));
    let [_, found] = &folder.landmarks()[..] else { panic!() };
    let [hz, gain, other] =
        ["tone.hz", "tone.gain", "other.hz"].map(|it| found.value_of(it).unwrap());
    assert!((hz / 733.0 - 1.0).abs() < 0.05 && (gain - 0.2).abs() < 0.05, "{hz} {gain}");
    assert_eq!((&found.name[..], other, found.spikes.len()), ("a", 7.0, 24));
    let text = folder.text("l.ron");
    assert!(text.starts_with("\u{feff}// 私の\r\n") && text.contains("/* low */\r\n"), "{text}");
}

#[test]
fn a_match_follows_the_recordings_envelope() {
    let folder = Folder::new();
    folder.patch("tone: Sine(hz: 500), idle: Lfo()", "tone -> out");
    folder.tone("a.wav", 500.0, |t| 0.3 * (-20.0 * t).exp());
    let [none, level, gain] = ["none", "level", "tone.gain"].map(|what| {
        let args = format!("--search idle.hz --evaluations 1 -o l.ron --follow {what} --take {what}.txt --sound {what}.wav");
        last_number(&folder.spikes(&format!("match a.wav p.ron {args} {QUICK}")))
    });
    assert!(level < 0.5 * none && gain < 0.6 * none, "{none} {level} {gain}");
    assert!(folder.text("tone.gain.txt").matches("/tone/gain").count() > 10);
    assert!(
        (last_number(&folder.spikes(&format!("distance a.wav level.wav {QUICK}"))) - level).abs()
            < 0.01
    );
    assert_eq!(
        Vec::from_iter(folder.landmarks().into_iter().map(|it| it.name)),
        ["a", "a 2", "a 3"]
    );
}

/// Disturbs an endless match after its first try, and gives its exit status.
fn disturbed_match(disturb: impl FnOnce(&Folder, u32)) -> Option<i32> {
    let folder = Folder::new();
    folder.patch("bell: Modal()", "bell -> out").tone("a.wav", 500.0, |_| 0.2);
    let args = format!(
        "spikes match a.wav p.ron --search bell.brightness --evaluations 10000 -o l.ron {QUICK}"
    );
    let mut child = folder.command(STUDIO, &args).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.nth(1).unwrap().contains("1 of 10000"));
    disturb(&folder, child.id());
    assert!(lines.last().unwrap().starts_with("best: ") && folder.landmarks().len() == 1);
    child.wait().unwrap().code()
}

#[test]
#[cfg(unix)]
fn an_interrupted_match_keeps_the_best_so_far() {
    let interrupt = |folder: &Folder, id| {
        assert!(
            folder.command("sh", "-c").arg(format!("kill -INT {id}")).status().unwrap().success()
        );
    };
    assert_eq!(disturbed_match(interrupt), Some(0));
}

#[test]
fn a_match_whose_patch_is_edited_fails_and_keeps_the_best_so_far() {
    let edit = |folder: &Folder, _| {
        folder.patch("bell: Sine(hz: 500)", "bell -> out");
    };
    assert_eq!(disturbed_match(edit), Some(1));
}

#[test]
fn a_varied_set_spans_its_range_and_is_laid_out_in_order() {
    let folder = Folder::new();
    folder.patch(r#"tone: Sine(), map: Landscape(to: "tone", landmarks: "l.ron")"#, "tone -> out");
    folder.spikes(&format!("vary p.ron --search tone.hz=100..6400 --count 3 {QUICK}"));
    let hz = |it: &Landmark| it.value_of("tone.hz").unwrap();
    let mut list = folder.landmarks();
    list.sort_by(|a, b| hz(a).total_cmp(&hz(b)));
    assert!(
        hz(&list[0]) < 160.0 && (400.0..1600.0).contains(&hz(&list[1])) && hz(&list[2]) > 4000.0
    );

    let lines = [(3000, 0.1), (200, 0.2), (2400, 0.3), (250, 0.4)];
    let lines = lines.map(|(hz, x)| format!("(set: {{ \"hz\": {hz} }}, at: [{x}, 0]), // {hz}\n"));
    folder.write("l.ron", format!("(version: 1, landmarks: [{}])", lines.concat()));
    folder.spikes(&format!("layout p.ron {QUICK}"));
    let list = folder.landmarks();
    let apart = |a: usize, b: usize| {
        (list[a].place[0] - list[b].place[0]).hypot(list[a].place[1] - list[b].place[1])
    };
    assert!(2.0 * apart(0, 2).max(apart(1, 3)) < apart(0, 1).min(apart(2, 3)));
    assert!(list.iter().all(|it| (it.spikes[0].hz / hz(it) - 1.0).abs() < 0.03));
    assert!(folder.text("l.ron").contains("// 2400\n"));
}

#[test]
fn what_cannot_work_is_refused_with_the_cause() {
    let folder = Folder::new();
    folder.patch("lfo: Lfo(), tone: Sine(gain: 0)", "lfo -> tone.hz").tone("a.wav", 500.0, |_| 0.2);
    folder.tone("quiet.wav", 1.0, |_| 0.0);
    let search = |rest: &str| format!("match a.wav p.ron -o l.ron --evaluations 2 --search {rest}");
    for (args, cause) in [
        (search("tone.gian"), "did you mean \"gain\""),
        (search("tone.hz"), "driven by a wire"),
        (search("lfo.hz=5..1"), "is not a rising range"),
        (search("lfo.hz,LFO.hz"), "listed twice"),
        (search("lfo.hz"), "it makes no sound"),
        (search("lfo.hz --start 3"), "a.wav: is over after 0.50 s"),
        (search("lfo.hz --sound a.wav"), "is in use by this command"),
        (search("lfo.hz --take no/a.take"), "no/a.take: cannot be written"),
        (search("lfo.hz --time-weight 0.9"), "add up to more than 1"),
        (search("lfo.hz").replace("a.wav", "quiet.wav"), "nothing to imitate"),
        (search("lfo.hz").replace("l.ron", "p.ron"), "p.ron:1:"),
        (search("lfo.hz").replace("l.ron", "no/l.ron"), "no/l.ron"),
        ("layout p.ron".into(), "name one with -o"),
        ("show a.wav -o a.jpg".into(), "must end in .png or .svg"),
        ("distance a.wav p.ron".into(), "p.ron"),
    ] {
        let said = folder.expect(1, STUDIO, &format!("spikes {args} {QUICK}"));
        assert!(said.contains(cause) && !folder.path("l.ron").exists(), "{args}: {said}");
    }
}

fn recordings(kind: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(corpus().join(kind)).unwrap().map(|it| it.unwrap().path());
    let mut paths = Vec::from_iter(entries.filter(|it| it.extension().unwrap() != "txt"));
    paths.sort();
    paths
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_strikes_of_one_bar_are_nearer_than_a_creak_and_every_friction_is_coded() {
    let (folder, strikes) = (Folder::new(), corpus().join("strikes"));
    folder.write("a", std::fs::read(strikes.join("xylophone_C4_ff.flac")).unwrap());
    let distance = |path: &PathBuf| {
        last_number(
            &folder.write("b", std::fs::read(path).unwrap()).spikes("distance a b --same-level"),
        )
    };
    let own = distance(&strikes.join("xylophone_C4_pp.flac"));
    assert!(recordings("friction").iter().all(|it| (own..1.0).contains(&distance(it))));
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_spikes_neighbours() {
    let (folder, mut sounds) = (Folder::new(), Vec::new());
    for (kind, path) in ["strikes", "friction"]
        .iter()
        .flat_map(|kind| recordings(kind).into_iter().map(move |it| (kind, it)))
    {
        let name = path.file_name().unwrap().display().to_string();
        folder.write(&name, std::fs::read(path).unwrap());
        sounds.push((kind, name));
    }
    for option in ["", "--same-level"] {
        let mut nearest = vec![(f64::MAX, 0); sounds.len()];
        for (a, b) in (0..sounds.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let distance = last_number(
                &folder.spikes(&format!("distance {} {} {option}", sounds[a].1, sounds[b].1)),
            );
            for (own, other) in [(a, b), (b, a)] {
                nearest[own] =
                    if distance < nearest[own].0 { (distance, other) } else { nearest[own] };
            }
        }
        let pairs = Vec::from_iter(sounds.iter().zip(nearest.iter().map(|it| &sounds[it.1])));
        pairs.iter().for_each(|(own, other)| println!("  {} -> {}", own.1, other.1));
        let hits = ["strikes", "friction"]
            .map(|kind| pairs.iter().filter(|it| *it.0.0 == kind && *it.1.0 == kind).count());
        println!("{option}: nearest is of its own kind for {hits:?} of 13 strikes and 6 frictions");
        assert_eq!(sounds.len(), 19);
    }
}

#[test]
#[ignore = "part of `make figures`"]
fn figures_spikes_recordings() {
    let folder = Folder::new();
    let search = "rub.hz=100..8000,rub.t60=0.002..5,rub.brightness,rub.stretch,rub.viscosity=0.01..50,rub.roughness";
    folder.patch(r#"rub: Friction(preset: "bar")"#, "rub -> out");
    for path in recordings("friction") {
        folder.write("a", std::fs::read(&path).unwrap());
        println!("{}", path.file_name().unwrap().display());
        for options in ["", "--random", "--follow none", "--follow rub.speed"] {
            let said =
                folder.spikes(&format!("match a p.ron --search {search} -o l.ron {options}"));
            println!("  {options:<20}{}", said.lines().last().unwrap());
            assert!(last_number(&said) < 1.0);
        }
    }
}

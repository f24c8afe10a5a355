//! A damaged file is refused with a place inside it, or else it plays. `make fuzz` tries far more.

mod edits;
mod models;

use std::fs;
use std::path::Path;

use bunraku_engine::offline::Offline;
use bunraku_engine::session::{Loaded, Origin};
use bunraku_engine::set_list::SetList;
use bunraku_engine::take::Take;
use bunraku_formats::face::Face;
use bunraku_formats::face::live_link::{self, CaptureWriter};
use bunraku_formats::{Problem, Source, utau};

use crate::support::{Folder, patch, project, registry};
use edits::try_damaged;

const RATE_HZ: u32 = 8000;

#[track_caller]
fn assert_placed(problems: &[Problem]) {
    assert!(!problems.is_empty());
    for problem in problems {
        assert!(!problem.cause.is_empty() && !problem.to_string().contains('\x1b'));
        if let Some(place) = problem.place {
            let source = Source::read(problem.file.as_ref(), 1 << 30).unwrap();
            let line = source.text().split('\n').nth(place.line - 1);
            assert!(line.is_some_and(|it| place.column <= it.chars().count() + 1), "{problem}");
        }
    }
}

/// Checks either what was read or its refusal.
fn is_sound<T>(read: Result<T, Problem>, check: impl FnOnce(T)) -> bool {
    read.map(check).map_err(|problem| assert_placed(&[problem])).is_ok()
}

/// Loads a patch or a set list, and plays a take on it.
fn play(path: &Path, take: &Path, seconds: f64) -> Result<(), Vec<Problem>> {
    let take = Take::read(take)?;
    let (origin, list) = SetList::open(Origin::File(path.into()))?;
    let loaded = Loaded::new(&registry(), &origin, RATE_HZ, None).map_err(|it| it.problems)?;
    let mut engine = Offline::new(&registry(), loaded, &[]).unwrap();
    list.into_iter().for_each(|list| engine.follow_set_list(list));
    engine.play_take(take, false);
    let mut out = vec![0.0; 2 * (seconds * f64::from(RATE_HZ)) as usize];
    assert_no_alloc::reset_violation_count();
    engine.fill_inside(&mut out, 2, |render| assert_no_alloc::assert_no_alloc(render));
    assert_eq!(assert_no_alloc::violation_count(), 0, "the audio thread allocated or freed");
    assert!(out.iter().all(|sample| sample.abs() <= 1.0));
    for notice in engine.notices() {
        assert!(
            !notice.text.contains("crashed") && !notice.text.contains("NaN or"),
            "{}",
            notice.text
        );
    }
    Ok(())
}

/// Damages one file of a show, which must play before that.
fn check(folder: &Folder, name: &str, played: &str, seconds: f64, cases: u32) {
    let sound = fs::read(folder.path(name)).unwrap();
    let play = || play(&folder.path(played), &folder.path("t.take"), seconds);
    play().unwrap();
    try_damaged(&sound, cases, |bytes| {
        folder.write(name, bytes);
        play().inspect_err(|problems| assert_placed(problems)).is_ok()
    });
}

/// The stored files, with a patch that reads only some.
fn stage(nodes: &str, wires: &str, take: &str) -> Folder {
    let folder = Folder::of_version(1);
    folder.write("p.ron", patch(nodes, wires)).write("t.take", take);
    folder
}

fn project_file(name: &str) -> Vec<u8> {
    fs::read(project().join(name)).unwrap()
}

#[test]
fn a_patch() {
    let folder = stage("", "", "");
    let text = String::from_utf8(project_file("patches/lanterns.ron")).unwrap();
    let lines = text.lines().map(str::trim).filter(|it| !it.starts_with("//"));
    folder.write("p.ron", String::from_iter(lines.flat_map(|it| [it, "\n"])));
    check(&folder, "p.ron", "p.ron", 0.05, 800);
}

#[test]
fn a_patch_with_bindings_scenes_and_files() {
    let folder = Folder::of_version(1);
    folder.write("t.take", "0 /dj/crossfader 1\n0 /dj/deck2.pad2");
    // Training would take nearly all the time.
    let text = folder.read("show.ron").replace(", examples: \"examples.ron\"", "");
    check(folder.write("show.ron", text), "show.ron", "show.ron", 0.05, 150);
}

#[test]
fn a_sub_patch() {
    let folder = stage("a: Patch(file: \"tone.ron\"), b: Lfo()", "a -> out; b -> a.level", "");
    check(&folder, "tone.ron", "p.ron", 0.02, 500);
}

#[test]
fn a_set_list() {
    let folder = stage("", "", "0 /engine/tempo 999\n0.2 /engine/next");
    folder.write("show.ron", folder.read("encore.ron"));
    check(&folder, "set.ron", "set.ron", 0.4, 200);
}

#[test]
fn a_take() {
    let nodes = "keys: MidiIn(), a: Fm(), b: Modal(), c: Lyrics(), d: Singer(), dj: Controller()";
    let take = "# rate 44100\n0 /keys/midi 144 60 100\n0 /keys/midi 224 0 96\n0.01 /b/notes 60 0.5
        0.01 /c/notes 36 1\n0.01 /c/line 2 1\n0.02 /a/ratio 2\n0.02 /d/vibrato 30
        0.03 /dj/deck1.jog 0.25\n0.03 /dj/midi 176 19 64\n0.04 /engine/nudge 1\n0.04 /engine/tempo 90
        0.05 /engine/scene 1 4\n0.05 /engine/song 1\n0.06 /engine/segue \"encore.ron\" 1\n# end 1\n";
    let folder = stage(nodes, "keys -> a -> out; b -> out; keys -> c -> d -> out", take);
    check(&folder, "t.take", "p.ron", 0.1, 400);
}

#[test]
fn a_modal_model() {
    let nodes = "a: Modal(model: \"bar.ron\", aim: Surface), b: Friction(model: \"bar.ron\")";
    check(&stage(nodes, "a -> out; b -> out", "0 /a/notes 60 1"), "bar.ron", "p.ron", 0.05, 500);
}

#[test]
fn examples() {
    let nodes = "a: Mapping(to: [\"learned.hz\"], examples: \"examples.ron\", hidden: 4, copies: 0, \
                 mode_count: 2, models: [\"wood\"]), learned: Sine(), b: Modal()";
    let folder = stage(nodes, "a -> b.modes; b -> out", "0 /b/notes 60 1\n0.01 /a/x1 0.7");
    let sound = folder.read("examples.ron");
    check(&folder, "examples.ron", "p.ron", 0.05, 150);
    // The ratio of this to the other examples is past what a float holds.
    folder.write("examples.ron", sound.replace("hz\": 200", "hz\": 1e-45"));
    play(&folder.path("p.ron"), &folder.path("t.take"), 0.05).unwrap();
}

#[test]
fn landmarks() {
    let nodes = "a: Landscape(to: \"roamed\", landmarks: \"landmarks.ron\"), roamed: Sine()";
    let folder = stage(nodes, "roamed -> out", "0.01 /a/x 0.9\n0.02 /a/y 0.1");
    check(&folder, "landmarks.ron", "p.ron", 0.05, 400);
}

#[test]
fn a_clip_and_the_file_beside_it() {
    for name in ["sway.bvh", "sway.bvh.ron"] {
        let nodes = "a: DanceDeck(clips: [\"sway.bvh\"], sync: true)";
        check(&stage(nodes, "", "0.05 /a/hot_cue 1 1"), name, "p.ron", 0.2, 300);
    }
}

#[test]
fn a_voice_bank() {
    let nodes = "a: Singer(voice: \"./bank\"), b: Lyrics(file: \"words.txt\")";
    let folder = stage(nodes, "b -> a -> out", "0 /b/notes 60 1\n0 /b/notes 36 1");
    fs::create_dir(folder.path("bank")).unwrap();
    folder.run("render encore.ron -o bank/a.wav --seconds 0.3 --rate 8000").ok();
    let oto = "#Charset:UTF-8\na.wav=- か,10,50,-250,40,10\na.wav=あ_H,0,5,20,0,0\n";
    let prefixes = "C4\t\t\nC#5\t\t_H\n";
    folder.write("bank/oto.ini", oto).write("bank/prefix.map", prefixes);
    check(&folder, "bank/oto.ini", "p.ron", 0.2, 200);

    folder.write("bank/oto.ini", oto);
    try_damaged(prefixes.as_bytes(), 500, |bytes| {
        let files = ["oto.ini", "prefix.map", "a.wav"].map(|it| folder.path("bank").join(it));
        let index = utau::Index::read(&folder.write("bank/prefix.map", bytes).path("bank"), &files);
        let skipped = index.unwrap().skipped;
        skipped.chunks(1).for_each(assert_placed);
        skipped.is_empty()
    });
}

#[test]
fn a_face_capture() {
    let mut writer = CaptureWriter::new(Vec::new()).unwrap();
    (0..3).for_each(|_| writer.write(&Face::default()).unwrap());
    let (sound, folder) = (writer.finish(), Folder::new());
    try_damaged(&sound, 2000, |bytes| {
        let read = live_link::read(&folder.write("a.csv", bytes).path("a.csv"), bytes, None);
        is_sound(read, |capture| {
            for face in
                [0.0, 0.5, 1.0].iter().flat_map(|it| capture.at(it * capture.seconds(), 0.2))
            {
                assert!(face.weights.into_iter().chain(face.head).all(f32::is_finite));
            }
        })
    });
}

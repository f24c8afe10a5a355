//! Other people's dances and avatars.

use std::path::{Path, PathBuf};

use bunraku_formats::motion::Pose;
use bunraku_node::{Figure, FigureView};

use super::corpus;
use crate::dance::*;
use crate::support::random::Random;
use crate::support::{Folder, Listen};

fn clips() -> Vec<PathBuf> {
    corpus("dance", &["bvh", "vmd", "vrma"])
}

fn figures(floor: &mut Floor) -> Vec<Figure<Pose>> {
    let show = floor.engine.session().remote().show();
    show.published::<FigureView<Pose>>().map(|it| it.1.figure.get().unwrap()).collect()
}

/// In seconds: its first beat, the length of a beat, and where it loops.
fn grid(clip: &Path) -> (f64, f64, f64) {
    let told = bunraku_nodes::survey_dances(&[clip.into()]).unwrap().remove(0);
    (
        number_before(&told, " s, loops"),
        60.0 / number_before(&told, " BPM"),
        number_before(&told, " s to"),
    )
}

#[test]
#[ignore = "needs the corpus"]
fn every_clip_plays_upright_at_human_size() {
    for clip in clips() {
        let run = danced(&clip, 1.2 * grid(&clip).2);
        let middle = |of: &dyn Fn(&Body) -> f64| {
            let mut values = Vec::from_iter(run.iter().map(of));
            values.sort_by(f64::total_cmp);
            [values[values.len() / 50], values[values.len() / 2]]
        };
        let sole = middle(&|it| {
            (it["leftFoot"].y.min(it["rightFoot"].y) - 0.08)
                .min(it["leftToes"].y.min(it["rightToes"].y) - 0.02)
        });
        let (head, lean) = (
            middle(&|it| it["head"].y)[1],
            middle(&|it| (it["head"] - it["hips"]).angle(&Point::y()).to_degrees())[1],
        );
        // Seen from the dancer's left, a knee bends one way only.
        let knee = middle(&|it| {
            let [thigh, shin] =
                [it["leftLowerLeg"] - it["leftUpperLeg"], it["leftFoot"] - it["leftLowerLeg"]];
            thigh.cross(&shin).dot(&(it["leftUpperLeg"] - it["rightUpperLeg"]))
        })[1];
        let opening = longest_stride(&run[..3]);
        println!(
            "{clip:?}: head {head:.2} m, lean {lean:.0}°, sole {sole:.3?} m, opening stride {opening:.3} m"
        );
        assert!(
            (1.25..1.6).contains(&head)
                && lean < 30.0
                && sole[0] > -0.05
                && sole[1] < 0.04
                && knee > 0.0
                && opening < 0.1
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn two_skeletons_of_one_take_agree() {
    let [a, b] = ["05_20-daz.bvh", "05_20-mb.bvh"].map(|name| {
        let clip = clips().into_iter().find(|it| it.ends_with(name)).unwrap();
        // With too few beats for a seam, each plays to its very end.
        let folder = Folder::new();
        std::fs::copy(clip, folder.path(name)).unwrap();
        folder.write(&format!("{name}.ron"), "(version: 1, tempo: 20, first_beat: 0.1)");
        danced(folder.path(name), 9.0)
    });
    let angles = Vec::from_iter(a.iter().zip(&b).map(|(a, b)| a.limb_degrees(b)));
    let by_limb =
        Vec::from_iter((0..LIMBS.len()).map(|limb| mean(angles.iter().map(|it| it[limb]))));
    println!("{:.1}° on average; by limb {by_limb:.1?}", mean(by_limb.clone()));
    assert!(mean(by_limb) < 10.0);
}

#[cfg(unix)]
#[test]
#[ignore = "needs the corpus"]
fn every_avatar_is_posed_as_the_dancer_is() {
    for avatar in corpus("avatars", &["vrm", "glb"]) {
        let frames = vmc::receive(&Folder::new(), &format!("avatar: {avatar:?}"));
        let worst = most(frames.iter().flat_map(|it| it.rebuilt.limb_degrees(&it.traced)));
        println!("{avatar:?}: {} bones, {worst:.2}°", frames[0].bones.len());
        assert!(worst < 0.1);
    }
}

struct Dance {
    path: PathBuf,
    notes: &'static str,
    first: f64,
    period: f64,
    beats: f64,
}

impl Dance {
    /// A deck's fields, with hot cue 1 set so long before a beat.
    fn cued(&self, beat: f64, early_seconds: f64) -> String {
        let cue = (self.first + beat * self.period - early_seconds).max(0.0);
        let notes = format!("(version: 1, {} cues: {{1: {cue}}})", self.notes);
        std::fs::write(self.path.with_added_extension("ron"), notes).unwrap();
        format!("clips: {:?}", self.path)
    }
}

/// The places, in beats, at which the button changes over, when it is pressed at a beat.
fn chosen([from, to]: [&Dance; 2], pressed_beat: f64, knobs: &str) -> [f64; 2] {
    let mut floor = Floor::booth(&from.cued(pressed_beat, 0.0), &to.cued(0.0, 0.0), knobs, &[]);
    floor.play("0 /a/hot_cue\n0.01 /mix/transition", 0.02);
    for _ in 0..30_000 {
        floor.engine.hear(0.02);
        if let [a, b, Figure { fader: 0.5.., .. }] = figures(&mut floor)[..] {
            let exit = f64::from(2.0 * a.beat).round() / 2.0;
            return [
                exit,
                f64::from(b.beat) - (f64::from(a.beat) - exit) * from.period / to.period,
            ];
        }
    }
    panic!("no transition came");
}

/// Crossfades over the half second about two beats. Gives the distance between the decks during it;
/// and on the mix, until half a second later, the sliding and the peak acceleration.
fn crossfade([from, to]: [&Dance; 2], beats: [f64; 2]) -> [f64; 3] {
    let ports = ["a.pose", "b.pose", "mix.pose"];
    let mut floor = Floor::booth(&from.cued(beats[0], 0.35), &to.cued(beats[1], 0.35), "", &ports);
    // The body follows the crossfader 0.09 s behind.
    let hand = (0..=30).map(|step| {
        let share = f64::from(step) / 30.0;
        format!("{} /mix/crossfader {}\n", 0.01 + share / 2.0, share * share * (3.0 - 2.0 * share))
    });
    floor.play(&format!("0 /a/hot_cue\n0 /b/hot_cue\n{}", String::from_iter(hand)), 1.1);
    let [a, b, mixed] = ports.map(|it| floor.bodies(it));
    [distance(&a[6..36], &b[6..36]), sliding(&mixed[3..]), peak_acceleration(&mixed[3..])]
}

#[test]
#[ignore = "needs the corpus"]
fn the_scorers_transitions_beat_random_ones() {
    const DRAWS: usize = 3;
    let folder = Folder::new();
    let dances = Vec::from_iter(clips().iter().map(|clip| {
        let name = clip.file_name().unwrap().to_str().unwrap();
        let (path, notes) =
            (folder.path(name), if name.starts_with("salsa") { "fps: 60," } else { "" });
        folder
            .write(name, std::fs::read(clip).unwrap())
            .write(&format!("{name}.ron"), format!("(version: 1, {notes})"));
        let (first, period, loop_end) = grid(&path);
        let beats = ((loop_end - first) / period).round();
        Dance { path, notes, first, period, beats }
    }));
    // While it lives, no clip is imported again.
    let _library = Floor::deck(&format!("clips: {:?}", folder.path(".")));
    let mut dice = Random(5);
    // Of those that the scorer has too: after the first, and before the loop's seam.
    let mut random_beat = |dance: &Dance| (1 + dice.below((dance.beats - 1.0) as usize)) as f64;
    let [mut random, mut best, mut alike, mut soon] = [const { Vec::new() }; 4];
    for pair in dances
        .iter()
        .flat_map(|a| dances.iter().map(move |b| [a, b]))
        .filter(|[a, b]| a.path != b.path)
    {
        best.push(crossfade(pair, chosen(pair, 0.0, "within: 128")));
        alike.push(crossfade(pair, chosen(pair, 0.0, "within: 128, beat_weight: 0")));
        for _ in 0..DRAWS {
            random.push(crossfade(pair, pair.map(&mut random_beat)));
            soon.push(crossfade(pair, chosen(pair, random_beat(pair[0]), "within: 2")));
        }
    }
    let [random, best, alike, soon] = [
        ("random beats", random),
        ("the best", best),
        ("the best by pose alone", alike),
        ("the best in two bars", soon),
    ]
    .map(|(name, trials)| {
        let means = [0, 1, 2].map(|at| mean(trials.iter().map(|it| it[at])));
        let (apart, slid) = (100.0 * means[0], 100.0 * means[1]);
        println!(
            "{name}, {} trials: {apart:.1} cm apart, {slid:.1} cm of sliding, peak {:.0} m/s²",
            trials.len(),
            means[2]
        );
        means
    });
    // The beat term gives up some likeness for rests, which leaves the default just over half.
    assert!(alike[0] <= 0.5 * random[0] && best[0] <= 0.51 * random[0]);
    assert!((0..3).all(|at| best[at] < random[at] && soon[at] < random[at]));
}

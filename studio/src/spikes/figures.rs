//! The search on targets from the model itself, as in the paper's table 2. Part of `make figures`.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::distance::Weights;
use super::instrument::{Instrument, Playing, settings_at};
use super::search::Search;
use super::{Coder, Coding};

/// The paper's frequency, decay and gain; then its stiffness, viscosity and roughness.
const AXES: [&str; 6] = [
    "rub.hz=100..2000",
    "rub.t60=0.05..5",
    "rub.gain=0.25..2",
    "rub.stiffness=1e4..1e7",
    "rub.viscosity=0.01..5",
    "rub.roughness=0..2",
];

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2].midpoint(values[(values.len() - 1) / 2])
}

/// The medians of the search's dissimilarity, of chance's, and of the search's error in frequency.
fn contest(dimensions: usize) -> [f64; 3] {
    let folder = tempfile::tempdir().unwrap();
    let patch = folder.path().join("p.ron");
    let text = r#"(version: 1, nodes: { rub: Friction(preset: "bar"), out: Output() }, wires: ["rub -> out"])"#;
    std::fs::write(&patch, text).unwrap();
    let instrument =
        Instrument::open(Playing { patch, note: None, landscape: None }, &[], &[]).unwrap();
    let (axes, coder) = (
        instrument.axes(&AXES.map(String::from)[..dimensions]).unwrap(),
        Coder::new(Coding::USUAL),
    );
    let code = |take: String| coder.code(&instrument.sound(&take, coder.frames()).unwrap());
    let hear = |point: &[f64]| code(instrument.take(&settings_at(&axes, point)));
    let anywhere =
        |seed| Vec::from_iter(SmallRng::seed_from_u64(seed).random_iter::<f64>().take(dimensions));
    // Chance does not heed the target, so all can share its sounds.
    let chances = Vec::from_iter((1000..1240).map(anywhere).map(|point| (hear(&point), point)));
    let hz = |point: &[f64]| f64::from(settings_at(&axes, point)[0].1);

    let rows = Vec::from_iter((0..20).map(|seed| {
        let truth = anywhere(seed);
        let (wanted, mut search) = (hear(&truth), Search::new(dimensions, 1));
        let least = |tries: &mut dyn Iterator<Item = (f64, Vec<f64>)>| {
            tries.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
        };
        let ours = least(&mut (0..60).map(|_| {
            let point = search.ask();
            let value = Weights::USUAL.dissimilarity(&wanted, &hear(&point));
            search.tell(point.clone(), value);
            (value, point)
        }));
        let chance = least(
            &mut chances
                .iter()
                .map(|it| (Weights::USUAL.dissimilarity(&wanted, &it.0), it.1.clone())),
        );
        let errors = [(ours.1[0] - truth[0]).abs(), (hz(&ours.1) - hz(&truth)).abs() / 1900.0];
        println!("{truth:.3?} {:.3?}: {:.4}, by chance {:.4}", ours.1, ours.0, chance.0);
        [ours.0, chance.0, errors[0], errors[1], (chance.1[0] - truth[0]).abs()]
    }));
    let medians = [0, 1, 2, 3, 4].map(|column| median(rows.iter().map(|it| it[column]).collect()));
    let within = [2, 3, 4].map(|column| rows.iter().filter(|it| it[column] < 0.02).count());
    println!(
        "{dimensions} dimensions: median dissimilarity {:.4}, by chance {:.4}; better on {} of {}. Frequency, as a share \
         of its range in octaves, in Hz, and by chance in octaves: median {:.4?}, within 2% {within:?}",
        medians[0],
        medians[1],
        rows.iter().filter(|it| it[0] < it[1]).count(),
        rows.len(),
        &medians[2..],
    );
    [medians[0], medians[1], medians[2]]
}

#[test]
#[ignore = "part of `make figures`"]
fn spikes_search() {
    for [ours, chance, error] in [3, 6].map(contest) {
        assert!(ours < chance && error < 0.02);
    }
}

//! `make figures`: the figures in docs/calibration.md. Results are measured on exported responses
//! against the corpus's files, with none of the generator's own analysis.

use std::path::{Path, PathBuf};
use std::time::Instant;

use bunraku_formats::sofa::{self, Sofa};

use super::listener::{Listener, banded_distance_db};
use super::{GUIDED, Method, UNGUIDED, ears, sit};
use crate::hrtf::TrainArgs;
use crate::hrtf::args::EPOCHS;
use crate::hrtf::calibrate::Calibration;
use crate::hrtf::export::whole_set;
use crate::hrtf::model::{Blend, Dataset, Generator, train};
use crate::hrtf::search::Axes;
use crate::hrtf::session::Session;
use crate::hrtf::spectra::{RATE_HZ, analyse};

const TESTED: [&str; 5] = ["011", "028", "060", "134", "156"];
/// The settings were chosen on these, with the five above left out altogether.
const TUNED_ON: [&str; 8] = ["008", "018", "033", "048", "059", "124", "137", "154"];
const ANSWERS: usize = 150;
/// Calibrations by each listener.
const RUNS: u32 = 10;

fn cipic() -> PathBuf {
    let root = std::env::var_os("BUNRAKU_CORPUS").expect("BUNRAKU_CORPUS must name the corpus");
    PathBuf::from(root).join("hrtf/cipic")
}

fn read(path: &Path) -> Sofa {
    sofa::read(path, &std::fs::read(path).unwrap()).unwrap()
}

/// A whole set's levels in dB, and its ear delays in microseconds.
struct Measured([Vec<f64>; 2]);

impl Measured {
    fn of(sofa: &Sofa) -> Self {
        let pairs = || sofa.measurements.iter().map(|it| &it.responses);
        Self([
            pairs().flatten().flat_map(|it| ears::levels_db(it, sofa.rate_hz, 256)).collect(),
            pairs().map(|it| 1e6 * ears::ear_delay(it, sofa.rate_hz) / sofa.rate_hz).collect(),
        ])
    }

    fn mean(all: &[Self]) -> Self {
        let mean = |part: usize, at: usize| {
            all.iter().map(|it| it.0[part][at]).sum::<f64>() / all.len() as f64
        };
        Self([0, 1].map(|part| (0..all[0].0[part].len()).map(|at| mean(part, at)).collect()))
    }

    /// The log-spectral distance, and the RMS error of the ear delay.
    fn distance(&self, other: &Self) -> [f64; 2] {
        let [levels, delays] = [0, 1].map(|part| ears::differences(&self.0[part], &other.0[part]));
        [ears::deviation(&levels), ears::root_mean_square(&delays)]
    }
}

/// Prints and gives the means of rows that each have some runs for each listener.
fn report(what: &str, listeners: &[Vec<[f64; 2]>]) -> [f64; 2] {
    let mean = |runs: &[[f64; 2]]| {
        [0, 1].map(|it| runs.iter().map(|run| run[it]).sum::<f64>() / runs.len() as f64)
    };
    let each = String::from_iter(listeners.iter().map(|runs| format!(" {:.2}", mean(runs)[0])));
    let by_run = (0..listeners[0].len())
        .map(|run| mean(&Vec::from_iter(listeners.iter().map(|it| it[run])))[0]);
    let [db, us] = mean(&listeners.concat());
    println!(
        "{what:<36}{db:.3} dB {us:5.1} us   worst run {:.2}   each{each}",
        by_run.fold(0.0, f64::max)
    );
    [db, us]
}

/// Gives the distances of the mean and of the calibration.
fn evaluate(listeners: &[&str], also_without: &[&str]) -> [[f64; 2]; 2] {
    let (folder, started) = (tempfile::tempdir().unwrap(), Instant::now());
    let without = Vec::from_iter(listeners.iter().chain(also_without).map(|it| it.to_string()));
    let (output, epochs) = (folder.path().join("generator"), EPOCHS);
    let args = TrainArgs {
        folder: cipic(),
        output,
        without,
        epochs,
        notice: String::new(),
        restart: true,
    };
    train(&args).unwrap();
    println!("training took {:.0} s", started.elapsed().as_secs_f64());
    let generator = Generator::read(Some(&args.output)).unwrap();
    let data = Dataset::read(&args.folder, &args.without).unwrap();

    let sofas = Vec::from_iter(
        listeners.iter().map(|it| read(&cipic().join(format!("subject_{it}.sofa")))),
    );
    let owns = Vec::from_iter(sofas.iter().map(|sofa| analyse(sofa, &data.directions)));
    let truths = Vec::from_iter(sofas.iter().map(Measured::of));
    let others = Vec::from_iter(data.files.iter().map(|path| Measured::of(&read(path))));
    let generated = |blend: &dyn Blend, weights: &[f64]| {
        Measured::of(&whole_set(blend, weights, Some(RATE_HZ)).unwrap())
    };
    let fixed = |what: &str, sets: &[Measured]| {
        let best =
            |truth| sets.iter().map(|it| it.distance(truth)).min_by(|a, b| a[0].total_cmp(&b[0]));
        report(what, &Vec::from_iter(truths.iter().map(|truth| Vec::from_iter(best(truth)))))
    };
    fixed("dummy head 165", &[Measured::of(&read(&cipic().join("subject_165.sofa")))]);
    fixed("best other subject", &others);
    let mean = fixed("mean of the others", &[Measured::mean(&others)]);
    fixed("the generator's average", &[generated(&generator, &generator.average())]);

    let calibrated =
        |what: &str, blend: &dyn Blend, method: Method, count, alter: fn(&mut Listener)| {
            let axes = Axes::of(blend).unwrap();
            let run = |subject: usize, run: u32| {
                let mut listener = Listener::usual(&owns[subject], 100 * subject as u32 + run);
                alter(&mut listener);
                let weights =
                    method(&axes, &sit(blend, &axes, method, listener, count)).best_weights();
                generated(blend, &weights).distance(&truths[subject])
            };
            let runs = |subject| Vec::from_iter((0..RUNS).map(|it| run(subject, it)));
            report(what, &Vec::from_iter((0..listeners.len()).map(runs)))
        };
    let result = calibrated("calibrated", &generator, GUIDED, ANSWERS, |_| {});
    calibrated("plain CMA-ES", &generator, UNGUIDED, ANSWERS, |_| {});
    calibrated("a linear blend", &data, GUIDED, ANSWERS, |_| {});
    calibrated("50 answers", &generator, GUIDED, 50, |_| {});
    calibrated("300 answers", &generator, GUIDED, 300, |_| {});
    calibrated("twice the noise and slips", &generator, GUIDED, ANSWERS, |it| {
        (it.noise_db, it.slips) = (0.8, 0.1)
    });
    calibrated("hearing in bands", &generator, GUIDED, ANSWERS, |it| {
        it.distance = banded_distance_db
    });
    calibrated("guessing", &generator, GUIDED, ANSWERS, |it| it.slips = 1.0);
    [mean, result]
}

#[test]
#[ignore = "trains on the corpus"]
fn hrtf_calibration() {
    let [mean, calibrated] = evaluate(&TESTED, &[]);
    // The mean's distance is known from elsewhere, so this checks the measure itself.
    assert!((mean[0] - 4.76).abs() < 0.01);
    assert!(calibrated[0] <= 4.55 && calibrated[1] < mean[1]);
}

#[test]
#[ignore = "trains on the corpus"]
fn hrtf_tuning() {
    let [mean, calibrated] = evaluate(&TUNED_ON, &TESTED);
    assert!(calibrated[0] < mean[0] && calibrated[1] < mean[1]);
}

/// From an answer to the next pair's sound, with the answer saved on the way.
#[test]
#[ignore = "a timing for the docs"]
fn hrtf_next_pair() {
    let (folder, generator) = (tempfile::tempdir().unwrap(), Generator::read(None).unwrap());
    let (path, started) = (folder.path().join("me.ron"), Instant::now());
    let mut calibration =
        Calibration::new(&path, Session::new(&generator, 1), &generator, 48_000).unwrap();
    println!("the first pair took {:.0} ms", started.elapsed().as_secs_f64() * 1e3);
    let mut milliseconds = Vec::new();
    for number in 0..2 * ANSWERS {
        let started = Instant::now();
        calibration.answer((number * number % 5 + 1) as u8).unwrap();
        milliseconds.push(started.elapsed().as_secs_f64() * 1e3);
    }
    milliseconds.sort_by(f64::total_cmp);
    println!(
        "the next pair: median {:.0} ms, worst {:.0} ms",
        milliseconds[ANSWERS],
        milliseconds[2 * ANSWERS - 1]
    );
    assert_eq!(Session::read(&path, &generator).unwrap(), calibration.session);
}

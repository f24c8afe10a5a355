//! Calibrations by simulated listeners: quick ones as tests, and the slow ones behind the docs.

#[path = "../../../../tests/suite/space/ears.rs"]
mod ears;
mod figures;
mod listener;

use super::model::{Blend, Dataset, Generator};
use super::search::{Answer, Axes, Search};
use super::session::Session;
use super::spectra::{CUES, Cues, Direction};
use crate::console::Outcome;
use crate::mutation;
use listener::Listener;

/// The subjects' own cues, added up with no network.
impl Blend for Dataset {
    fn subjects(&self) -> usize {
        self.cues.len()
    }

    fn directions(&self) -> &[Direction] {
        &self.directions
    }

    fn cues(&self, weights: &[f64], directions: &[usize]) -> Outcome<Vec<Cues>> {
        let blend = |&direction: &usize| {
            let mut sums = [0.0; CUES];
            for (subject, &weight) in self.cues.iter().zip(weights) {
                sums.iter_mut()
                    .zip(&subject[direction])
                    .for_each(|(sum, cue)| *sum += weight as f32 * cue);
            }
            sums
        };
        Ok(directions.iter().map(blend).collect())
    }
}

type Method = for<'a> fn(&'a Axes, &[Answer]) -> Search<'a>;
const GUIDED: Method = |axes, answers| Search::new(axes, answers);
const UNGUIDED: Method = |axes, answers| Search::unguided(axes, answers);

fn sit(
    blend: &dyn Blend,
    axes: &Axes,
    method: Method,
    mut listener: Listener,
    count: usize,
) -> Vec<Answer> {
    let mut answers = Vec::new();
    for _ in 0..count {
        let pair = method(axes, &answers).next_pair(listener.seed);
        answers.push(Answer { score: listener.answer(blend, &pair), pair });
    }
    answers
}

/// Subjects who differ in the depth of six ripples, and one more.
fn toy_subjects(count: usize) -> (Dataset, Vec<Cues>) {
    let directions = Vec::from_iter(ears::spiral(60).into_iter().map(Direction::from));
    let subject = |number: usize| {
        let cue = |direction: &Direction, at: usize| {
            let depth = |ripple: usize| {
                3.0 * ((number * number * 7 + ripple * (number + 3) * 5) as f64).sin()
            };
            let ripple = |it: usize| {
                depth(it) * (0.1 * (it + 1) as f64 * at as f64 + 2.0 * direction[it % 3]).sin()
            };
            (0..6).map(ripple).sum::<f64>() as f32
        };
        Vec::from_iter(
            directions.iter().map(|direction| std::array::from_fn(|at| cue(direction, at))),
        )
    };
    let (cues, stranger) = ((0..count).map(subject).collect(), subject(count));
    (Dataset { directions, cues, fingerprint: String::new(), files: Vec::new() }, stranger)
}

/// How far the result of 60 answers lies from `target`, in dB.
fn toy_distance(data: &Dataset, method: Method, listener: Listener, target: &[Cues]) -> f64 {
    let axes = Axes::of(data).unwrap();
    let weights = method(&axes, &sit(data, &axes, method, listener, 60)).best_weights();
    listener::distance_db(&data.cues(&weights, &Vec::from_iter(0..60)).unwrap(), target)
}

#[test]
fn the_search_finds_a_stranger_and_does_so_sooner_for_its_guide() {
    let (data, stranger) = toy_subjects(12);
    let average = data.cues(&data.average(), &Vec::from_iter(0..60)).unwrap();
    let before = listener::distance_db(&average, &stranger);
    let [guided, unguided] = [GUIDED, UNGUIDED].map(|method| {
        let after = |seed| toy_distance(&data, method, Listener::usual(&stranger, seed), &stranger);
        (0..4).map(after).sum::<f64>() / 4.0
    });
    assert!(guided < 0.4 * before && guided < 0.7 * unguided, "{before} {guided} {unguided}");
}

#[test]
fn a_listener_who_only_guesses_ends_near_the_average() {
    let (data, stranger) = toy_subjects(12);
    let average = data.cues(&data.average(), &Vec::from_iter(0..60)).unwrap();
    let drift = |seed| {
        let guesser = Listener { slips: 1.0, ..Listener::usual(&stranger, seed) };
        toy_distance(&data, GUIDED, guesser, &average)
    };
    let (drift, apart) =
        ((0..8).map(drift).sum::<f64>() / 8.0, listener::distance_db(&average, &stranger));
    assert!(drift < 0.3 * apart, "{drift} {apart}");
}

#[test]
fn a_listener_who_always_presses_one_key_is_never_led_out_of_range() {
    let axes = Axes::of(&toy_subjects(12).0).unwrap();
    for score in [1, 3] {
        let mut answers = Vec::new();
        for _ in 0..200 {
            let pair = Search::new(&axes, &answers).next_pair(5);
            assert!(
                pair.weights.concat().iter().all(|it| it.abs() < 10.0)
                    && pair.weights[0] != pair.weights[1]
            );
            answers.push(Answer { pair, score });
        }
    }
}

#[test]
fn no_damage_to_a_session_makes_its_reader_or_the_search_panic() {
    let (folder, generator) = (tempfile::tempdir().unwrap(), Generator::read(None).unwrap());
    // The generator's own axes are slow to find, and any for as many subjects will do.
    let axes = Axes::of(&toy_subjects(generator.subjects()).0).unwrap();
    mutation::of_fixture("calibration.ron", folder.path(), 400, |path| {
        let Session { answers, seed, .. } = Session::read(path, &generator)?;
        let pair = Search::new(&axes, &answers).next_pair(seed);
        assert!(pair.weights.concat().iter().all(|it| it.is_finite()));
        Ok(())
    });
}

//! Imaginary performers, whose faces follow rules. The rules are ours, after the correlations in
//! the paper's section 4.3: the head and brows rise with pitch and with a leap, the beat shows even
//! in rests, and the muscles round the mouth pull on those round the eyes.

use std::f32::consts::TAU;
use std::ops::Range;
use std::path::Path;

use bunraku_formats::face::live_link::CaptureWriter;
use bunraku_formats::face::*;
use bunraku_formats::motion::FPS;
use bunraku_formats::{Problem, file, midi};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::RATE_HZ;
use super::song::Song;
use crate::console::{Outcome, say};
use crate::signal;

/// Each habit's strength, where 1 is the first performer's.
fn habits(performer: u32) -> [f32; 9] {
    let mut random = SmallRng::seed_from_u64(performer.into());
    [1.0; _].map(|usual| if performer == 0 { usual } else { random.random_range(-0.3..2.0) })
}

pub fn perform(performer: u32, song: &Song, number: u32) -> Vec<Face> {
    let [chin, brows, leaps, nod, sway, rapture, strain, smile, gaze] = habits(performer);
    let random = &mut SmallRng::seed_from_u64(u64::from(performer) << 32 | u64::from(number));
    let (mut usual_key, mut causes, mut whims) =
        (f32::from(song.notes[0].key), [0.0; 7], [[0.0f32; 2]; 3]);
    let mut faces = Vec::new();
    for (frame, mouth) in song.mouths().into_iter().enumerate() {
        let (seconds, step) = (frame as f64 / FPS, FPS.recip() as f32);
        let at = song
            .notes
            .iter()
            .rposition(|it| it.start <= seconds)
            .filter(|&it| seconds < song.notes[it].end);
        let aims = at.map_or([0.0; 7], |at| {
            let (note, before) = (song.notes[at], song.notes[at.saturating_sub(1)]);
            let (key, held) = (f32::from(note.key), (seconds - note.start) as f32);
            usual_key += (key - usual_key) * step / 4.0;
            let leap = ((key - f32::from(before.key)) / 7.0).clamp(0.0, 1.0) * (-held / 0.5).exp();
            let wide = mouth.vowels[1] + 0.6 * mouth.vowels[3];
            [
                1.0,
                ((key - usual_key) / 7.0).clamp(-1.0, 1.0),
                leap,
                ((held - 0.5) / 0.6).clamp(0.0, 1.0),
                note.velocity,
                wide,
                mouth.jaw(),
            ]
        });
        let lags = [0.4, 0.15, 0.08, 0.15, 0.25, 0.08, 0.08];
        causes = std::array::from_fn(|it| causes[it] + (aims[it] - causes[it]) * step / lags[it]);
        let [singing, height, leap, long, loud, wide, jaw] = causes;
        // What no model could tell from the song.
        let [a, b, c] = whims.each_mut().map(|[fast, slow]| {
            *fast += (random.random_range(-15.0..15.0) - *fast) * step;
            *slow += (*fast - *slow) * step / 0.4;
            *slow
        });
        let beat = (seconds * song.tempo_bpm / 60.0) as f32;
        let (bob, swing) = (
            (TAU * beat).cos() * (1.0 - 0.6 * singing),
            (TAU * beat / 4.0).sin() * (1.0 - 0.3 * singing),
        );

        let mut face = Face::default();
        face.weights[MOUTH].copy_from_slice(&mouth.shapes);
        face.head = [
            5.0 * sway * swing + a,
            chin * (7.0 * height + 4.0 * long + 4.0 * jaw) + 3.0 * leaps * leap - 2.5 * nod * bob
                + 0.7 * b,
            4.0 * sway * (TAU * beat / 4.0).cos() * (1.0 - 0.3 * singing) + 0.7 * c,
        ];
        face.add(
            &BROW_INNER_UP,
            0.08 + brows * 0.4 * height.max(0.0)
                + 0.35 * leaps * leap
                + 0.25 * rapture * long
                + 0.02 * b,
        );
        face.add(&BROW_OUTER_UP, 0.04 + brows * (0.3 * height + 0.2 * jaw) + 0.4 * leaps * leap);
        face.add(&BROW_DOWN, strain * loud * (0.15 - 0.35 * height));
        face.add(&BLINK, 0.04 + 0.7 * rapture * long);
        face.add(&WIDE, 0.35 * leaps * leap * (1.0 - long));
        face.add(&SQUINT, 0.3 * strain * loud * loud + 0.2 * smile * wide);
        face.add(&CHEEK_SQUINT, 0.05 + 0.35 * smile * wide + 0.1 * strain * loud);
        face.add(&SNEER, 0.2 * strain * loud * wide);
        // The eyes stay on the audience as the head turns, and drop in a rest.
        face.set_gaze([-face.head[0] / 40.0, -face.head[1] / 50.0 - 0.2 * gaze * (1.0 - singing)]);
        face.weights.iter_mut().for_each(|it| *it = it.clamp(0.0, 1.0));
        faces.push(face);
    }
    faces
}

pub fn write_takes(folder: &Path, performer: u32, songs: Range<u32>) -> Outcome {
    std::fs::create_dir_all(folder).map_err(|error| file::unwritable(folder, error))?;
    let paths = |number: u32| {
        ["csv", "wav", "mid"]
            .map(|it| folder.join(format!("performer-{performer}-song-{number}.{it}")))
    };
    if let Some(path) = songs.clone().flat_map(paths).find(|it| it.exists()) {
        return Err(Problem::in_file(
            &path,
            "exists already; --from numbers the songs from elsewhere",
        )
        .into());
    }
    for number in songs {
        let (song, paths) = (Song::new(number), paths(number));
        let encode = || -> std::io::Result<_> {
            let mut csv = CaptureWriter::new(Vec::new())?;
            perform(performer, &song, number).iter().try_for_each(|it| csv.write(it))?;
            Ok([csv.finish(), signal::wav(&song.sound(0.0), RATE_HZ)?])
        };
        let [csv, wav] = encode().map_err(|error| file::unwritable(folder, error))?;
        let beat = |seconds: f64| seconds * song.tempo_bpm / 60.0;
        let notes = song.notes.iter().flat_map(|it| {
            [
                (beat(it.start), [0x90, it.key, (127.0 * it.velocity) as u8]),
                (beat(it.end), [0x80, it.key, 0]),
            ]
        });
        let score = midi::write(&Vec::from_iter(notes), song.tempo_bpm);
        paths
            .iter()
            .zip([csv, wav, score])
            .try_for_each(|(path, bytes)| file::write(path, &bytes))?;
        say(format!("wrote {}, .wav and .mid", paths[0].display()));
    }
    Ok(())
}

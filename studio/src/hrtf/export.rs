//! `hrtf export`.

use std::path::Path;
use std::time::SystemTime;

use bunraku_formats::sofa::{self, Credits, Sofa};
use bunraku_formats::{Problem, file};
use bunraku_nodes::space::Hrtf;

use super::ExportArgs;
use super::model::{Blend, Generator};
use super::session::Session;
use super::spectra::synthesise;
use crate::console::{Outcome, say};
use crate::output;

/// Samples are rounded to steps of this, 100 dB under full scale, so that the file packs well.
const STEP: f32 = 1.0 / 65_536.0;

pub fn export(args: &ExportArgs) -> Outcome {
    let inputs =
        Vec::from_iter([&args.session, &args.generator].into_iter().filter_map(Option::as_deref));
    output::check(&[&args.output], &inputs)?;
    // `export -o me.ron` is an easy slip, and would cost half an hour of listening.
    if args.output.extension().is_some_and(|it| it.eq_ignore_ascii_case("ron")) {
        let cause = "looks like a calibration; -o names the SOFA file to write";
        return Err(Problem::in_file(&args.output, cause).into());
    }
    let generator = Generator::read(args.generator.as_deref())?;
    let (weights, comment) = match &args.session {
        Some(path) => {
            let Session { weights, answers, .. } = Session::read(path, &generator)?;
            (weights, format!("calibrated by ear, with {} answers", answers.len()))
        }
        None => (generator.average(), format!("the average of {} subjects", generator.subjects())),
    };
    let sofa = whole_set(&generator, &weights, (!args.delay_apart).then_some(args.rate.into()))?;
    let listener = args.session.as_deref().and_then(Path::file_stem).unwrap_or("average".as_ref());
    let credits = Credits {
        title: "A generated HRTF",
        listener: &listener.to_string_lossy(),
        licence: match generator.notice.as_str() {
            "" => "No license provided, ask the author for permission",
            notice => notice,
        },
        comment: &comment,
        made_at_seconds: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |it| it.as_secs()),
    };
    file::write(&args.output, &sofa::write(&sofa, &credits))?;
    let (count, taps, rate_hz) = (sofa.measurements.len(), sofa.taps(), sofa.rate_hz);
    say(format!(
        "{}: {comment}; {count} directions, {taps} taps at {rate_hz} Hz",
        args.output.display()
    ));
    Ok(())
}

/// With a rate, the ear delay is put into the responses, where every program heeds it.
pub fn whole_set(blend: &dyn Blend, weights: &[f64], rate_hz: Option<f64>) -> Outcome<Sofa> {
    let cues = blend.cues(weights, &Vec::from_iter(0..blend.directions().len()))?;
    let mut sofa = synthesise(&cues, blend.directions());
    if let Some(rate_hz) = rate_hz {
        let hrtf = Hrtf::new(&sofa, rate_hz, Hrtf::MAX_TAPS);
        sofa.rate_hz = rate_hz;
        for measurement in &mut sofa.measurements {
            measurement.responses = hrtf.responses(measurement.direction);
            measurement.delay_samples = [0.0; 2];
            // In the time domain, ffmpeg 5.1's `sofalizer` garbles responses of any other length.
            for response in &mut measurement.responses {
                response.resize(response.len().next_power_of_two(), 0.0);
            }
        }
    }
    for sample in sofa.measurements.iter_mut().flat_map(|it| &mut it.responses).flatten() {
        *sample = (*sample / STEP).round() * STEP + 0.0;
    }
    Ok(sofa)
}

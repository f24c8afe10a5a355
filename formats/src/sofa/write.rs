//! Writing gives every variable and attribute that the convention demands.

use super::hdf5::{NetCdf, Text};
use super::{CONVENTION, Sofa, angles};

/// What a written file says of itself.
pub struct Credits<'a> {
    pub title: &'a str,
    pub listener: &'a str,
    pub licence: &'a str,
    pub comment: &'a str,
    /// Since 1970, UTC.
    pub made_at_seconds: u64,
}

const EAR_OFFSET_M: f64 = 0.09;

pub fn write(sofa: &Sofa, credits: &Credits) -> Vec<u8> {
    const CARTESIAN: &[Text] = &[("Type", "cartesian"), ("Units", "metre")];
    const SPHERICAL: &[Text] = &[("Type", "spherical"), ("Units", "degree, degree, metre")];
    let (mut places, mut samples, mut delays) = (Vec::new(), Vec::new(), Vec::new());
    for measurement in &sofa.measurements {
        let (azimuth, elevation) = angles(measurement.direction);
        let tidy = |degrees: f64| (degrees * 1e4).round() / 1e4 + 0.0;
        places.extend([tidy(azimuth).rem_euclid(360.0), tidy(elevation), measurement.distance_m]);
        samples.extend(measurement.responses.iter().flatten().copied().map(f64::from));
        delays.extend(measurement.delay_samples.map(f64::from));
    }

    let (count, taps) = (sofa.measurements.len(), sofa.taps());
    let mut file =
        NetCdf::new(&[('I', 1), ('C', 3), ('R', 2), ('E', 1), ('N', taps), ('M', count)]);
    let ears = [0.0, EAR_OFFSET_M, 0.0, 0.0, -EAR_OFFSET_M, 0.0];
    file.add("ListenerPosition", "IC", &[0.0; 3], CARTESIAN);
    file.add("ListenerUp", "IC", &[0.0, 0.0, 1.0], &[]);
    file.add("ListenerView", "IC", &[1.0, 0.0, 0.0], CARTESIAN);
    file.add("ReceiverPosition", "RCI", &ears, CARTESIAN);
    file.add("EmitterPosition", "ECI", &[0.0; 3], CARTESIAN);
    file.add("SourcePosition", "MC", &places, SPHERICAL);
    file.add("Data.IR", "MRN", &samples, &[]);
    file.add("Data.SamplingRate", "I", &[sofa.rate_hz], &[("Units", "hertz")]);
    match delays.iter().all(|&delay| delay == 0.0) {
        true => file.add("Data.Delay", "IR", &[0.0; 2], &[]),
        false => file.add("Data.Delay", "MR", &delays, &[]),
    }
    let date = date(credits.made_at_seconds);
    file.finish(&[
        ("Conventions", "SOFA"),
        ("Version", "1.0"),
        ("SOFAConventions", CONVENTION),
        ("SOFAConventionsVersion", "1.0"),
        ("DataType", "FIR"),
        ("RoomType", "free field"),
        ("APIName", "Bunraku"),
        ("APIVersion", env!("CARGO_PKG_VERSION")),
        ("AuthorContact", "none"),
        ("Organization", "none"),
        ("DatabaseName", "Bunraku"),
        ("DateCreated", &date),
        ("DateModified", &date),
        ("Title", credits.title),
        ("ListenerShortName", credits.listener),
        ("License", credits.licence),
        ("Comment", credits.comment),
    ])
}

fn date(seconds_since_1970: u64) -> String {
    let (mut days, second) = (seconds_since_1970 / 86_400, seconds_since_1970 % 86_400);
    let (mut year, mut month) = (1970u64, 0);
    loop {
        let is_leap =
            year.is_multiple_of(4) && (year.is_multiple_of(400) || !year.is_multiple_of(100));
        let length = [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if days < length {
            break;
        }
        (days, year, month) = (days - length, year + u64::from(month == 11), (month + 1) % 12);
    }
    let (hour, minute) = (second / 3600, second / 60 % 60);
    format!("{year}-{:02}-{:02} {hour:02}:{minute:02}:{:02}", month + 1, days + 1, second % 60)
}

#[cfg(test)]
mod tests {
    #[test]
    fn dates_are_those_of_the_calendar() {
        assert_eq!(super::date(951_782_399), "2000-02-28 23:59:59");
        assert_eq!(super::date(1_709_210_096), "2024-02-29 12:34:56");
        assert_eq!(super::date(4_107_542_400), "2100-03-01 00:00:00");
    }
}

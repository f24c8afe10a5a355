//! Live Link Face's CSV, out and in.

use std::path::Path;

use bunraku_formats::face::SHAPES;
use bunraku_formats::face::live_link::{self, Capture};

use super::*;
use crate::support::{Folder, json_lines};

fn read(bytes: impl AsRef<[u8]>) -> Result<Capture, String> {
    live_link::read(Path::new("a.csv"), bytes.as_ref(), None).map_err(|it| it.to_string())
}

/// The ways in which spreadsheets save a file again.
pub fn resaved(text: &str) -> Vec<Vec<u8>> {
    let by_line = |change: &dyn Fn(&str) -> String| {
        String::from_iter(text.lines().map(|it| change(it) + "\r\n"))
    };
    let tabbed = by_line(&|it| it.replace(',', "\t"));
    let texts = [
        format!("\u{feff}{}", by_line(&|it| it.to_uppercase() + ",,")),
        by_line(&|it| it.replace(',', ";").replace('.', ",")),
        by_line(&|it| format!("\"{}\"", it.replace(',', "\",\"").replace('.', ","))),
        format!("sep=,\nTake 3\n,,,\n{text},,,\n"),
    ];
    let utf16 =
        [0xFF, 0xFE].into_iter().chain(tabbed.encode_utf16().flat_map(u16::to_le_bytes)).collect();
    texts.map(String::into_bytes).into_iter().chain([utf16]).collect()
}

fn table(timecodes: &[&str]) -> String {
    let row = |(at, timecode): (usize, &&str)| {
        format!(
            "{timecode},52,{}\n",
            [format!("0.{at}"), "1.2".into()]
                .into_iter()
                .chain(vec!["0".into(); 50])
                .collect::<Vec<_>>()
                .join(",")
        )
    };
    format!(
        "Timecode,BlendShapeCount,{}\n{}",
        SHAPES.join(","),
        String::from_iter(timecodes.iter().enumerate().map(row))
    )
}

#[test]
fn a_render_writes_what_the_app_would_and_it_reads_back_however_it_is_saved() {
    let folder = Folder::new();
    folder.write("p.ron", include_str!("../../../patches/nodes/face.ron"));
    folder.run("render p.ron --seconds 2 --face-csv a.csv --watch face.face --trace t").ok();
    let (text, looks) = (folder.read("a.csv"), Look::all(json_lines(&folder.read("t"))));
    let rows = Vec::from_iter(text.lines().map(|it| Vec::from_iter(it.split(','))));
    assert!(rows.len() == 121 && rows.iter().all(|it| it.len() == 63));
    assert_eq!(
        [rows[0][19], rows[0][54], rows[0][62], rows[62][0], rows[62][1]],
        ["JawOpen", "HeadYaw", "RightEyeRoll", "00:00:01:01.000", "61"]
    );
    for (row, look) in rows[1..].iter().zip(&looks) {
        let [jaw, yaw] = [19, 54].map(|it| row[it].parse::<f64>().unwrap());
        assert!(
            (jaw - look.of("jawOpen")).abs() < 1e-4
                && (yaw.to_degrees() - look.head(0)).abs() < 1e-3
        );
    }
    let frames = read(&text).unwrap().frames;
    assert!(
        (f64::from(frames[90].1.head[1]) - looks[90].head(1)).abs() < 1e-3 && frames[90].0 == 1.5
    );
    assert!(resaved(&text).into_iter().all(|it| read(it).unwrap().frames == frames));
}

#[test]
fn frames_are_placed_by_their_timecodes() {
    let times = |timecodes: &[&str]| {
        Vec::from_iter(
            read(table(timecodes)).unwrap().frames.iter().map(|it| (it.0 * 600.0).round()),
        )
    };
    assert_eq!(
        times(&["10:00:00:58.5", "10:00:00:59.5", "10:00:01:02.5", "10:00:01:02.5"]),
        [0.0, 10.0, 40.0]
    );
    assert_eq!(
        times(&["23:59:59:28", "23:59:59:29", "00:00:00:00", "00:00:01:00"]),
        [0.0, 20.0, 40.0, 640.0]
    );
    assert_eq!(times(&["7", "8", "10"]), [0.0, 10.0, 30.0]);
    let capture = read(table(&["0", "2", "60"])).unwrap();
    assert_eq!(capture.at(1.0 / 60.0, 0.2).unwrap().weights[..2], [0.05, 1.0]);
    assert!([-0.1, 0.5, 1.1].into_iter().all(|it| capture.at(it, 0.2).is_none()));
}

#[test]
fn a_broken_take_is_an_error_with_its_place() {
    let text = table(&["10:00:00:00", "10:00:00:01", "10:00:00:02"]);
    for (broken, cause) in [
        (text[..text.len() - 20].to_string(), "a.csv:4:1: this row has 45 of its 54 cells"),
        (text.replace("0.1,", "#N/A,"), "a.csv:3:16: expected a weight near 0 to 1, not \"#N/A\""),
        (text.replace("10:00:00:01", "0.41"), "a.csv:3:1: the timecode goes backwards"),
        (text.replace("10:00:00:02", "12:00:00:02"), "a.csv:4:1: a take can be at most an hour"),
        (text.replace("10:00:00:02", "10:00"), "a.csv:4:1: expected a timecode"),
        (text.replace("jawOpen", "jaw"), "a.csv:1:1: there is no column jawOpen"),
        ("a,b\n1,2".into(), "a.csv: has no header"),
    ] {
        assert!(read(broken).is_err_and(|it| it.contains(cause) || panic!("{it}")));
    }
}

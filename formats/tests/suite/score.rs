//! Scores as their editors write them.

use std::io::Write;
use std::path::Path;

use bunraku_formats::score::{self, Score};

const UST: &str = "[#SETTING]\r\nTempo=100,00\r\n[#0000]\r\nLength=480\r\nLyric=R\r\nNoteNum=60\r\n\
    [#0001]\r\nLength=480\r\nLyric=- さ_C4\r\nNoteNum=60\r\n\
    [#0002]\r\nLength=960\r\nLyric=a は↑\r\nNoteNum=62\r\nTempo=50\r\n\
    [#0003]\r\nLength=240\r\nLyric=-\r\nNoteNum=64\r\n[#0004]\r\nLength=240\r\nLyric=a R\r\nNoteNum=64\r\n[#TRACKEND]";
const USTX: &str = "ustx_version: '0.6'\ntempos: [{position: 0, bpm: 100}, {position: 960, bpm: 50}]\n\
    tracks: [{}, {}]\nvoice_parts:\n- track_no: 1\n  position: 480\n  notes:\n  \
    - {position: 0, duration: 480, tone: 60, lyric: sa}\n  - {position: 480, duration: 960, tone: 62, lyric: は}\n  \
    - {position: 1440, duration: 240, tone: 64, lyric: +~}\n";
const SVP: &str = r#"{"time": {"tempo": [{"position": 0, "bpm": 100}, {"position": 1411200000, "bpm": 50}]},
    "library": [{"uuid": "g", "notes": [{"onset": 0, "duration": 1411200000, "pitch": 60, "lyrics": "は"},
        {"onset": 1411200000, "duration": 352800000, "pitch": 62, "lyrics": "-"}]}],
    "tracks": [{"mainGroup": {"notes": [{"onset": 705600000, "duration": 705600000, "pitch": 60, "lyrics": "サ"}]},
        "groups": [{"groupID": "g", "blickOffset": 1411200000, "pitchOffset": 2}]}]}"#;
const VSQX: &str = "<vsq4 xmlns='x'><masterTrack><resolution>480</resolution><preMeasure>2</preMeasure>\
    <timeSig><m>0</m><nu>3</nu><de>4</de></timeSig><tempo><t>0</t><v>10000</v></tempo><tempo><t>3840</t><v>5000</v></tempo>\
    </masterTrack><vsTrack><vsPart><t>2880</t>\
    <note><t>480</t><dur>480</dur><n>60</n><y><![CDATA[さ]]></y></note><note><t>960</t><dur>960</dur><n>62</n><y>は</y></note>\
    <note><t>1920</t><dur>240</dur><n>64</n><y>-</y></note></vsPart></vsTrack></vsq4>";

fn read(bytes: impl AsRef<[u8]>) -> Score {
    score::read(Path::new("s"), bytes.as_ref()).unwrap_or_else(|problem| panic!("{problem}"))
}

fn error(bytes: impl AsRef<[u8]>) -> String {
    score::read(Path::new("s"), bytes.as_ref()).err().unwrap().to_string()
}

/// Each syllable's beats, key and sound; `~` is a slur.
fn line(score: &Score, track: usize) -> String {
    let sung = |it: &score::Sung| {
        let sound = if it.is_slur { "~" } else { it.mora.sound.kana() };
        format!(
            "{}-{}:{}{}{sound}",
            it.beat,
            it.end_beat,
            it.key,
            ["", "っ"][usize::from(it.mora.is_doubled)]
        )
    };
    Vec::from_iter(score::sung(&score.tracks[track]).0.iter().map(sung)).join(" ")
}

/// Such as `C4 2 さ`, with a lyric for each verse.
fn note(text: &str, more: &str) -> String {
    let words = Vec::from_iter(text.split(' '));
    let verse = |(text, number)| format!("<lyric number='{number}'><text>{text}</text></lyric>");
    let (lyrics, (step, octave)) =
        (String::from_iter(words[2..].iter().zip(1..).map(verse)), words[0].split_at(1));
    format!(
        "<note>{more}<pitch><step>{step}</step><octave>{octave}</octave></pitch><duration>{}</duration>{lyrics}</note>",
        words[1]
    )
}

/// In four time, with two divisions to a beat.
fn musicxml(bars: &[String]) -> String {
    format!(
        "<?xml version='1.0'?><!DOCTYPE score-partwise PUBLIC 'a' 'b'><score-partwise><part id='P'><measure><attributes>\
         <divisions>2</divisions><time><beats>4</beats><beat-type>4</beat-type></time></attributes>{}</measure></part></score-partwise>",
        bars.join("</measure><measure>")
    )
}

fn zipped(name: &str, content: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut bytes);
    let container =
        format!("<container><rootfiles><rootfile full-path='{name}'/></rootfiles></container>");
    for (name, content) in
        [("a.xml", &b"<a/>"[..]), ("META-INF/container.xml", container.as_bytes()), (name, content)]
    {
        let file = archive.new_file(name).compression_method(rawzip::CompressionMethod::DEFLATE);
        let (mut entry, config) = file.start().unwrap();
        let mut writer = config
            .wrap(flate2::write::DeflateEncoder::new(&mut entry, flate2::Compression::fast()));
        writer.write_all(content).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

/// Two ticks to a beat. The words are in Shift-JIS, in a track of their own, after one of chords.
fn midi() -> Vec<u8> {
    let tracks: [&[u8]; 3] = [
        b"\0\xFF\x51\x03\x09\x27\xC0\x02\xFF\x05\x02\x82\xB3\x02\xFF\x05\x03/\x82\xCD\0\xFF\x51\x03\x12\x4F\x80",
        b"\x02\x91\x30\x40\0\x34\x40\x02\x30\x40\0\x34\x40\x04\x30\0\0\x34\0",
        b"\x02\x90\x3C\x40\x02\x3C\0\0\x3E\x40\x04\x3E\0\0\x40\x40\x01\x40\0",
    ];
    let chunks = tracks.map(|it| [b"MTrk", &(it.len() as u32).to_be_bytes()[..], it].concat());
    [&b"MThd\0\0\0\x06\0\x01\0\x03\0\x02"[..], &chunks.concat()].concat()
}

fn one_song_in_every_format() -> Vec<Vec<u8>> {
    let slower = "<direction><direction-type><metronome><beat-unit>half</beat-unit><per-minute>25</per-minute></metronome></direction-type></direction>";
    let tied =
        [note("D4 2 は", "<tie type='start'/>"), note("D4 2", "<tie type='stop'/>")].concat();
    let xml = musicxml(&[
        format!("<sound tempo='100'/>{}{slower}{tied}", note("C4 2 さ", "")),
        note("E4 1", ""),
    ]);
    let names = [
        "t:posTick",
        "v:bpm",
        "m:posMes",
        "nu:nume",
        "de:denomi",
        "dur:durTick",
        "n:noteNum",
        "y:lyric",
        "vsPart:musicalPart",
    ];
    let older = names.iter().filter_map(|it| it.split_once(':')).fold(
        VSQX.replace("vsq4", "vsq3"),
        |text, (new, old)| {
            text.replace(&format!("<{new}>"), &format!("<{old}>"))
                .replace(&format!("</{new}>"), &format!("</{old}>"))
        },
    );
    vec![
        encoding_rs::SHIFT_JIS.encode(UST).0.into(),
        format!("\u{feff}{USTX}").into(),
        format!("{SVP}\0").into(),
        VSQX.into(),
        older.into(),
        format!("\u{feff}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        zipped("songs/b.xml", xml.as_bytes()),
        midi(),
    ]
}

#[test]
fn every_format_gives_the_same_song() {
    for (at, bytes) in one_song_in_every_format().iter().enumerate() {
        let score = read(bytes);
        assert_eq!(line(&score, score.melody()), "1-2:60さ 2-4:62は 4-4.5:64~", "{at}");
        assert!((score.tempo.seconds(4.0) - (1.2 + 2.4)).abs() < 1e-9, "{at}");
        assert!((score.tempo.beat(2.4) - 3.0).abs() < 1e-9, "{at}");
    }
}

#[test]
fn repeats_are_written_out_with_the_words_of_each_verse() {
    let bar = |text: &str, marks: &str| note(text, "") + marks;
    let ending = |number: u8| {
        format!(
            "<barline><ending number='{number}' type='start'/></barline><barline><ending number='{number}' type='stop'/></barline>"
        )
    };
    let [forward, backward] =
        ["forward", "backward"].map(|it| format!("<barline><repeat direction='{it}'/></barline>"));
    let words = |bars: &[String]| {
        String::from_iter(read(musicxml(bars)).tracks[0].notes.iter().map(|it| &*it.lyric))
    };
    let mut bars = vec![
        bar("C4 8 あ", ""),
        bar("C4 8 い か", &format!("{forward}<sound segno='s'/>")),
        bar("C4 8 う", &(ending(1) + &backward)),
        bar("C4 8 え", &(ending(2) + "<sound tocoda='c'/>")),
        bar("C4 8 お", &backward),
    ];
    assert_eq!(words(&bars), "あいうかえおお");
    bars.extend([bar("C4 8 ん", "<sound dalsegno='s'/>"), bar("C4 8 ら", "<sound coda='c'/>")]);
    assert_eq!(words(&bars), "あいうかえおおんかえら");
    bars[6] += &backward;
    assert_eq!(words(&bars), "あいうかえおおんかえらら");
    // With no sign, each verse is sung in turn. The second holds its first vowel, and both have one refrain.
    let hymn = ["C4 8 か さ", "D4 8 き", "C4 8 く す", "C4 8 ら", "C4 8 ん"].map(|it| bar(it, ""));
    assert_eq!(words(&hymn), "かきくらんさすらん");
    assert_eq!(
        words(&[bar("C4 8 あ い", "<sound fine='yes'/>"), bar("C4 8 う", "<sound dacapo='yes'/>")]),
        "あうい"
    );
    assert!(
        error(musicxml(&[bar("C4 8 あ", &backward.replace("/>", " times='999999'/>"))]))
            .contains("20000 bars")
    );
}

#[test]
fn a_chord_is_sung_on_its_top_note_and_a_second_voice_is_a_track() {
    let upper = [
        note("C4 4 きって", ""),
        note("G4 4", "<chord/>"),
        note("A4 1 あっ", ""),
        note("A4 3 た", ""),
    ]
    .concat();
    let score = read(musicxml(&[upper
        + "<backup><duration>8</duration></backup>"
        + &note("C3 8 夜", "<voice>2</voice>")]));
    assert_eq!(line(&score, 0), "0-1:67き 1-2:67って 2-2.5:69あ 2.5-4:69った");
    assert_eq!(line(&score, 1), "0-2:48よ 2-4:48る");
    let unknown = read(musicxml(&[note("C4 8 사랑", "")]));
    assert!(score::sung(&unknown.tracks[0]).1[0].contains("\"사랑\" at note 1"));
}

#[test]
fn hyphens_ties_and_rests_are_read_as_a_singer_would() {
    let joined = ["C4 2 ら", "D4 2 ー", "D4 2 っ", "D4 2 と。"].map(|it| note(it, "")).concat();
    let rest = "<note><rest/><duration>8</duration></note>";
    let score = read(musicxml(&[
        joined.replace("<text>", "<syllabic>middle</syllabic><text>"),
        rest.into(),
    ]));
    assert_eq!((&*line(&score, 0), score.end_beat), ("0-1:60ら 1-2:62~ 3-4:62っと", 8.0));
    let tied = [
        note("C4 4 ら", ""),
        note("G4 4", "<chord/>"),
        note("D4 4", ""),
        note("G4 4", "<chord/><tie type='stop'/>"),
    ];
    assert_eq!(line(&read(musicxml(&[tied.concat()])), 0), "0-4:67ら");
    let track =
        b"\0\xFF\x05\x03[sa\0\x90\x3C\x40\x02\xFF\x05\x03ku]\0\x90\x3C\x40\0\x3C\0\x04\x3C\0";
    let file =
        [&b"MThd\0\0\0\x06\0\0\0\x01\0\x02MTrk\0\0\0"[..], &[track.len() as u8], track].concat();
    assert_eq!(line(&read(file), 0), "0-1:60さ 1-3:60く");
}

#[test]
fn pitch_curves_have_their_editors_units() {
    let ust = "[#0]\nLength=960\nLyric=あ\nNoteNum=60\n[#1]\nLength=960\nLyric=あ\nNoteNum=64\n\
        PBS=-100;0\nPBW=200,100\nPBY=10\nPBM=s,\nVBR=50,200,100,0,0,0,0";
    let ustx = "voice_parts:\n- notes:\n  - {position: 0, duration: 960, tone: 60}\n  - {position: 960, duration: 960, tone: 64, \
        pitch: {data: [{x: -100, y: 0, shape: l}, {x: 100, y: 10, shape: io}, {x: 200, y: 0}], snap_first: true}, \
        vibrato: {length: 50, period: 200, depth: 100}}";
    for score in [ust, ustx].map(read) {
        let keys = [0.5, 0.85, 0.95, 1.05, 1.15, 1.3, 1.55, 1.65].map(|seconds| {
            score.tracks[0]
                .drawn_key(&score.tempo, 2.0 * seconds)
                .map_or(0.0, |it| (100.0 * it).round() / 100.0)
        });
        assert_eq!(keys, [0.0, 60.0, 61.25, 63.75, 64.5, 0.0, 65.0, 63.0]);
    }
    let wheel = "<cc><t>0</t><v id='S'>4</v></cc><cc><t>480</t><v id='P'>-2048</v></cc><note>";
    for text in [
        VSQX.replacen("<note>", wheel, 1),
        USTX.replace("  notes:", "  curves: [{abbr: pitd, xs: [0, 480], ys: [0, -200]}]\n  notes:"),
        SVP.replace("\"mainGroup\": {", r#""mainGroup": {"parameters": {"pitchDelta": {"points": [705600000, 0, 1411200000, -200]}},"#),
    ] {
        let score = read(text);
        assert_eq!([0.5, 1.5].map(|beat| score.tracks[score.melody()].bend_semitones(beat)), [0.0, -1.0]);
    }
}

#[test]
fn a_damaged_score_is_refused_with_its_place() {
    for (text, expected) in [
        (UST.replace("Length=960", "Length=9x0"), "s:12:1: \"9x0\" is not a number"),
        (UST.replace("NoteNum=62", ""), "s:11:1: this note has no NoteNum"),
        (UST.replace("Tempo=50", "Tempo=0"), "a tempo of 0 at beat 2"),
        (USTX.replace("tone: 62", "tone: 200"), "part 1, note 2: the key 200"),
        (USTX.replace("lyric: sa}", "lyric: 'sa}"), "s:8:"),
        (SVP.replace("\"g\", \"b", "\"h\", \"b"), "track 1 uses a group that is missing"),
        (SVP.replace("\"library\"", "library"), "s:2:5:"),
        (VSQX.replace("<n>62</n>", "\n<n>D</n>"), "s:2:1: \"D\" is not a number"),
        (VSQX.replace("</vsq4>", ""), "cut short"),
        (VSQX.replace("<dur>960", "<dur>1e12"), "100000 beats"),
        ("<a>".repeat(100_000), "s:1:193: this is nested past the limit of 64"),
        (format!("voice_parts: {}", "[".repeat(100)), "nested past the limit"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><a/>".into(), "entities"),
        ("[#1]\nLength=1\nLyric=a\nNoteNum=1\n".repeat(100_001), "100000 notes"),
        ("さくら".into(), "is not a score"),
    ] {
        assert!(error(&text).contains(expected), "{}", error(&text));
    }
    assert!(error(zipped("b.xml", &vec![b' '; 33 << 20])).contains("32 MiB"));
}

#[test]
fn no_cut_or_changed_byte_of_a_score_makes_a_panic() {
    let (mut played, mut refused) = (0, 0);
    for bytes in one_song_in_every_format() {
        for (at, byte) in (0..bytes.len())
            .flat_map(|at| [None, Some(b'-'), Some(b'9'), Some(0xFF)].map(|it| (at, it)))
        {
            let damaged = byte.map_or(bytes[..at].to_vec(), |it| {
                [&bytes[..at], &[it], &bytes[at + 1..]].concat()
            });
            let Ok(score) = score::read(Path::new("s"), &damaged) else {
                refused += 1;
                continue;
            };
            let line = score::sung(&score.tracks[score.melody()]).0;
            assert!(
                line.is_sorted_by_key(|it| it.beat) && line.iter().all(|it| it.beat < it.end_beat)
            );
            played += 1;
        }
    }
    assert!(played > 1000 && refused > 1000);
}

//! The reader against files that sox and hound write. MP3 needs sox's MP3 format.

use std::f64::consts::TAU;
use std::io::Cursor;
use std::path::Path;
use std::process::Command;

use bunraku_formats::audio::{self, MAX_SAMPLE, Sound};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

const TONES_HZ: [f64; 2] = [440.0, 1500.0];
const KINDS: [&str; 4] = ["wav", "flac", "ogg", "mp3"];

fn read(bytes: &[u8], rate_hz: u32) -> Result<Sound, String> {
    audio::read(Path::new("sound.txt"), bytes, rate_hz).map_err(|problem| problem.cause)
}

fn tone(hz: f64, rate_hz: u32, frame: usize) -> f32 {
    0.5 * (TAU * hz * frame as f64 / f64::from(rate_hz)).sin() as f32
}

fn float_wav(rate_hz: u32, channels: u16, samples: impl IntoIterator<Item = f32>) -> Vec<u8> {
    let sample_format = hound::SampleFormat::Float;
    let spec =
        hound::WavSpec { channels, sample_rate: rate_hz, bits_per_sample: 32, sample_format };
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    samples.into_iter().for_each(|sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
    bytes.into_inner()
}

/// A tone on each side.
fn tones(rate_hz: u32, frames: usize) -> Vec<u8> {
    float_wav(rate_hz, 2, (0..frames).flat_map(|at| TONES_HZ.map(|hz| tone(hz, rate_hz, at))))
}

/// The tones at 44.1 kHz as sox encodes them.
fn encoded(kind: &str, options: &str, frames: usize) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let (from, to) = (folder.path().join("in.wav"), folder.path().join("out").with_extension(kind));
    std::fs::write(&from, tones(44_100, frames)).unwrap();
    let mut sox = Command::new("sox");
    let run = sox.arg("-D").arg(from).args(options.split_whitespace()).arg(&to).output();
    let run = run.expect("needs sox");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    std::fs::read(to).unwrap()
}

/// The worst difference from the tones, away from the ends.
fn error(sound: &Sound) -> f32 {
    let middle = sound.frames() / 4..sound.frames() * 3 / 4;
    let errors = sound.channels.iter().zip(TONES_HZ).flat_map(|(channel, hz)| {
        middle.clone().map(move |at| (channel[at] - tone(hz, sound.rate_hz, at)).abs())
    });
    errors.fold(0.0, f32::max)
}

#[test]
fn every_encoding_gives_the_tones_back_in_time() {
    for (kind, options, tolerance) in [
        ("wav", "-e unsigned -b 8", 5e-3),
        ("wav", "-e signed -b 16", 2e-5),
        ("wav", "-e signed -b 24", 2e-7),
        ("wav", "-e signed -b 32", 1e-7),
        ("wav", "-e float -b 64", 1e-7),
        ("wav", "-e u-law", 2e-2),
        ("flac", "-b 24", 2e-7),
        ("ogg", "-C 8", 1e-2),
    ] {
        let sound = read(&encoded(kind, options, 30_001), 44_100).unwrap();
        assert_eq!((sound.channels.len(), sound.frames()), (2, 30_001), "{kind} {options}");
        assert!(error(&sound) < tolerance, "{kind} {options}: {}", error(&sound));
    }
}

#[test]
fn an_mp3_is_gapless_and_may_have_tags() {
    // At a variable bit rate, the encoder records its delay and padding.
    let bare = encoded("mp3", "-C -0.2", 30_001);
    let sound = read(&bare, 44_100).unwrap();
    assert_eq!(sound.frames(), 30_001);
    assert!(error(&sound) < 0.02, "{}", error(&sound));
    let art = encoded("mp3", "-C 64", 9000);
    let tagged = [b"ID3\x03\0\0\0\0\x08\0", &art[..1024], &bare, b"TAG", &[b' '; 125]].concat();
    assert!(read(&tagged, 44_100).unwrap() == sound);
    assert!((9000..12_000).contains(&read(&art, 44_100).unwrap().frames()));
}

#[test]
fn an_ogg_loses_no_sound_to_a_page_that_is_stamped_early() {
    let whole = encoded("ogg", "-C 8", 200_000);
    let pages: Vec<_> = (0..whole.len()).filter(|&at| whole[at..].starts_with(b"OggS")).collect();
    let mut sloppy = whole.clone();
    let page = &mut sloppy[pages[3]..pages[4]];
    let time = u64::from_le_bytes(page[6..14].try_into().unwrap());
    page[6..14].copy_from_slice(&(time - 448).to_le_bytes());
    page[22..26].fill(0);
    let checksum = page.iter().fold(0, |sum: u32, &byte| {
        (0..8)
            .fold(sum ^ (u32::from(byte) << 24), |sum, _| (sum << 1) ^ ((sum >> 31) * 0x04C1_1DB7))
    });
    page[22..26].copy_from_slice(&checksum.to_le_bytes());
    assert!(read(&sloppy, 44_100).unwrap() == read(&whole, 44_100).unwrap());

    let holed = [&whole[..pages[3]], &whole[pages[4]..]].concat();
    assert!(read(&holed, 44_100).is_err_and(|cause| cause.contains("damaged")));
}

#[test]
fn samples_are_untouched_at_their_own_rate_unless_harmful() {
    let samples = [0.1, -1.5, 1e-30, f32::NAN, f32::NEG_INFINITY, f32::MAX];
    let sound = read(&float_wav(48_000, 3, samples), 48_000).unwrap();
    assert_eq!(sound.channels, [[0.1, 0.0], [-1.5, 0.0], [1e-30, MAX_SAMPLE]]);
}

#[test]
fn resampling_keeps_time_length_and_level() {
    for (from, to) in
        [(44_100, 48_000), (48_000, 44_100), (8000, 384_000), (192_000, 8000), (22_051, 48_000)]
    {
        let sound = read(&tones(from, from as usize), to).unwrap();
        assert_eq!((sound.rate_hz, sound.frames()), (to, to as usize));
        assert!(error(&sound) < 1e-5, "{from} to {to}: {}", error(&sound));
        assert!(read(&tones(from, 1), to).unwrap().frames() >= 1);
    }
}

#[test]
fn what_the_new_rate_cannot_hold_is_removed() {
    let high = float_wav(96_000, 1, (0..96_000).map(|at| tone(25_000.0, 96_000, at)));
    let sound = read(&high, 48_000).unwrap();
    assert!(sound.channels[0][4000..44_000].iter().all(|sample| sample.abs() < 1e-5));
}

#[test]
fn a_wav_of_unstated_length_is_read_to_its_end() {
    let mut piped = encoded("wav", "-e signed -b 16", 5000);
    piped[4..8].fill(0xFF);
    piped[40..44].fill(0xFF);
    assert_eq!(read(&piped, 44_100).unwrap().frames(), 5000);
}

#[test]
fn nonsense_is_named() {
    let wav = encoded("wav", "-e signed -b 16", 100);
    let wav_with = |at: usize, bytes: &[u8]| [&wav[..at], bytes, &wav[at + bytes.len()..]].concat();
    let mut endless = encoded("flac", "-b 16", 100);
    endless[22] = 0xFF;
    for (bytes, cause) in [
        (Vec::new(), "not a WAV"),
        (b"Patch(version: 1)".repeat(99), "not a WAV"),
        (tones(48_000, 0), "no sound"),
        (wav_with(22, &[0, 0]), "damaged"),
        (wav_with(24, &[1, 0, 0, 0]), "sample rate of 1 Hz"),
        (endless, "too long"),
        // Small as it is, but not at the rate asked for.
        (float_wav(1000, 1, vec![0.0; 800_000]), "too long"),
    ] {
        let problem = read(&bytes, 384_000).unwrap_err();
        assert!(problem.contains(cause), "{cause}: {problem}");
    }
}

fn specimen(kind: &str, frames: usize) -> Vec<u8> {
    encoded(kind, if kind == "mp3" { "-C -4.2" } else { "" }, frames)
}

#[test]
fn a_cut_file_is_refused() {
    for kind in KINDS {
        let whole = specimen(kind, 100_000);
        for length in (0..100).map(|percent| whole.len() * percent / 100) {
            let problem = read(&whole[..length], 44_100).map(|sound| sound.frames());
            assert!(problem.is_err(), "{kind} at {length}: {problem:?}");
            assert!(length < 5000 || problem.unwrap_err().contains("cut short"), "{kind} {length}");
        }
    }
}

#[test]
fn a_corrupted_file_is_refused_or_well_formed() {
    let config = ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    // Most of what can go wrong is in the header.
    let changes =
        prop::collection::vec((prop_oneof![0..64usize, 0..1usize << 20], any::<u8>()), 1..4);
    for kind in KINDS {
        let whole = specimen(kind, 5000);
        let check = |changes: Vec<(usize, u8)>| {
            let mut bytes = whole.clone();
            changes.iter().for_each(|&(at, byte)| bytes[at % whole.len()] = byte);
            match read(&bytes, 44_100) {
                Ok(sound) => {
                    prop_assert!(sound.frames() > 0);
                    prop_assert!(sound.channels.iter().all(|it| it.len() == sound.frames()));
                    prop_assert!(sound.channels.iter().flatten().all(|it| it.is_finite()));
                }
                Err(cause) => prop_assert!(!cause.contains("gave up"), "{kind} panicked"),
            }
            Ok(())
        };
        TestRunner::new(config.clone()).run(&changes, check).unwrap();
    }
}

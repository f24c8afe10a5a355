//! Drift, latency and dropouts, on simulated clocks.

use std::time::Instant;

use bunraku_node::BLOCK;

use super::*;
use crate::controls;

#[test]
fn every_beat_of_an_hour_lands_once_on_its_nearest_frame() {
    let mut transport = Transport::new(44_100);
    transport.set(controls::TEMPO, 133.0, 0);
    let mut beats = 0.0;
    for frame in (0..3600 * 44_100).step_by(BLOCK) {
        let clock = transport.advance(frame, None);
        if let Some(offset) = clock.offset_of(clock.next_multiple(1.0)) {
            let exact = beats * 60.0 / 133.0 * 44_100.0;
            assert!(((frame + offset as u64) as f64 - exact).abs() <= 0.5001, "beat {beats}");
            beats += 1.0;
        }
    }
    assert_eq!(beats, 133.0 * 60.0);
}

/// A session whose beat 0 was at `origin`.
struct Metronome {
    origin: Instant,
    tempo_bpm: f64,
}

impl Leader for Metronome {
    fn name(&self) -> &'static str {
        "metronome"
    }

    fn lead(&mut self, ours: &Ours) -> Option<Lead> {
        let beat = seconds_between(self.origin, ours.at) * self.tempo_bpm / 60.0;
        Some(Lead { beat, tempo_bpm: self.tempo_bpm, playing: true, starts_at: 0.0, peers: 1 })
    }
}

/// A sound card that follows a metronome. `leaves` gives the true time of each frame, and its
/// timestamps are up to half a millisecond off, with one in a thousand 20 ms late. Gives each
/// beat that was played, with how late it left the card, in milliseconds.
fn beats_played(
    seconds: u64,
    tempo_bpm: f64,
    offset_ms: f32,
    leaves: impl Fn(u64) -> f64,
) -> Vec<(f64, f64)> {
    let (origin, mut random) = (Instant::now(), crate::random::Random(1));
    let (mut transport, mut time) = (Transport::new(48_000), HostTime::new(48_000));
    transport.leaders.push(Box::new(Metronome { origin, tempo_bpm }));
    transport.set(controls::OFFSET, offset_ms, 0);
    let mut played = Vec::new();
    for frame in (0..seconds * 48_000).step_by(BLOCK) {
        if frame % 256 == 0 {
            let late = if random.below(1000) == 0 { 0.02 } else { 0.0 };
            let jitter = 5e-4 * random.bipolar();
            time.observe(frame, shifted(origin, leaves(frame) + jitter + late));
        }
        let clock = transport.advance(frame, time.of(frame));
        let beat = clock.next_multiple(1.0);
        if let Some(offset) = clock.offset_of(beat) {
            played.push((beat, 1e3 * (leaves(frame + offset as u64) - beat * 60.0 / tempo_bpm)));
        }
    }
    played
}

fn worst_ms(played: &[(f64, f64)], expected_ms: f64) -> f64 {
    played.iter().map(|beat| (beat.1 - expected_ms).abs()).fold(0.0, f64::max)
}

/// A beat that is added up block by block drifts from its peers' within minutes.
#[test]
fn ten_hours_with_a_clock_error_of_100_ppm_do_not_drift() {
    let played = beats_played(36_000, 128.0, 0.0, |frame| frame as f64 / 48_000.0 * 1.0001);
    // Left to itself, the card would be 3.6 s out by now.
    assert_eq!(played.len(), (36_003.6f64 * 128.0 / 60.0).ceil() as usize);
    assert!(played.iter().zip(0..).all(|(beat, count)| beat.0 == f64::from(count)));
    println!("at worst {:.2} ms", worst_ms(&played[4..], 0.0));
    assert!(worst_ms(&played[4..], 0.0) < 0.3);
}

/// Latency that is held in beats needs a new nudge at every tempo.
#[test]
fn latency_and_offset_hold_in_time_at_any_tempo() {
    for (tempo_bpm, offset_ms) in [(20.0, 0.0), (120.0, 8.0), (174.0, -30.0), (999.0, 8.0)] {
        let played = beats_played(30, tempo_bpm, offset_ms, |frame| 0.043 + frame as f64 / 48e3);
        assert!(worst_ms(&played[played.len() / 2..], -f64::from(offset_ms)) < 0.3, "{tempo_bpm}");
    }
}

/// Lateness must never stop the music.
#[test]
fn after_a_dropout_the_beat_skips_ahead_and_is_in_phase() {
    for gap in [0.004, 0.04, 7.3] {
        let leaves = |frame: u64| frame as f64 / 48e3 + if frame >= 485_120 { gap } else { 0.0 };
        let played = beats_played(20, 120.0, 0.0, leaves);
        assert!(played.windows(2).all(|pair| pair[1].0 > pair[0].0));
        assert!(worst_ms(&played[22..], 0.0) < 1.0, "{gap}: {played:?}");
    }
}

#[test]
fn taps_set_the_tempo_and_a_pause_starts_afresh() {
    let mut transport = Transport::new(48_000);
    [0, 29_000, 57_400, 86_400].into_iter().for_each(|frame| transport.tap(frame, 0.0, true));
    assert_eq!(transport.value(controls::TEMPO), 100.0);
    [480_000, 499_200].into_iter().for_each(|frame| transport.tap(frame, 0.0, true));
    assert_eq!(transport.value(controls::TEMPO), 150.0);
}

#[test]
fn a_nudge_moves_the_beat_smoothly_and_leaves_the_tempo() {
    let mut transport = Transport::new(48_000);
    transport.nudge(-0.05);
    let clocks: Vec<_> =
        (0..=48_000).step_by(BLOCK).map(|it| transport.advance(it, None)).collect();
    assert!(clocks.windows(2).all(|pair| pair[0].window().end == pair[1].window().start));
    assert!(clocks.iter().all(|it| it.beats_per_frame * 24_000.0 > 0.9 && it.tempo_bpm == 120.0));
    assert!((clocks[750].beat - 1.95).abs() < 1e-9);
}

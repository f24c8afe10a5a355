use std::f64::consts::TAU;

use bunraku_node::BLOCK;

use super::*;
use crate::modal::Model;
use crate::modal::model::Mode;
use crate::voices::levels;

fn modes(list: impl IntoIterator<Item = (f32, f32, f32)>) -> Modes {
    let modes = list.into_iter().map(|(hz, t60, gain)| Mode { hz, t60, gains: vec![gain] });
    Modes::of(&Model { root_hz: 440.0, modes: modes.collect(), points: Vec::new() })
}

fn block(bank: &mut Bank, input: Option<&Block>) -> Block {
    let mut out = Block::SILENT;
    bank.ring(input, &mut out);
    out
}

/// A bank and its first block, after a unit sample.
fn struck(level: Level, modes: &Modes, count: usize, rate_hz: f32) -> (Bank, Block) {
    let mut bank = Bank::new(level, count, rate_hz);
    bank.tune(modes, Tuning::default());
    let mut impulse = Block::SILENT;
    impulse[0] = 1.0;
    let first = block(&mut bank, Some(&impulse));
    (bank, first)
}

fn render(bank: &mut Bank, blocks: usize) -> Vec<f32> {
    (0..blocks).flat_map(|_| block(bank, None).0).collect()
}

#[test]
fn any_number_of_modes_gives_the_sum_of_decaying_sines_on_every_level() {
    for (level, count) in
        levels::all().into_iter().flat_map(|l| [1, 9, 33, 64, 150].map(|n| (l, n)))
    {
        let list: Vec<_> = (0..count)
            .map(|i| (i as f32 / count as f32, 1.0 / (count as f32).sqrt()))
            .map(|(x, gain)| (30.0 * 700_f32.powf(x), 4.0 * 0.001_f32.powf(x), gain))
            .collect();
        let (mut bank, first) = struck(level, &modes(list.clone()), count, 48_000.0);
        for (frame, &sample) in first.iter().chain(&render(&mut bank, 100)).enumerate() {
            let t = frame as f64 / 48_000.0;
            let term = |&(hz, t60, gain): &(f32, f32, f32)| {
                let fall = 0.001_f64.powf(t / f64::from(t60));
                f64::from(gain) * fall * (TAU * f64::from(hz) * t).sin()
            };
            let error = f64::from(sample) - list.iter().map(term).sum::<f64>();
            assert!(error.abs() < 1e-4, "{level:?}, {count} modes, frame {frame}: {error}");
        }
    }
}

#[test]
fn pitch_and_decay_hold_for_low_high_and_long_modes() {
    for (level, rate_hz) in levels::all().into_iter().zip([96_000.0, 44_100.0, 192_000.0]) {
        for hz in [30.0, 441.3, 19_001.0] {
            for t60 in [2.0, 30.0, 60.0, 100.0, 300.0] {
                let (mut bank, _) = struck(level, &modes([(hz, t60, 1.0)]), 1, rate_hz);
                let before = bank.energy();
                let sound = render(&mut bank, rate_hz as usize / BLOCK);
                let seconds = sound.len() as f32 / rate_hz;
                let found_t60 = 6.0 * seconds / (before / bank.energy()).log10();
                assert!((found_t60 / t60 - 1.0).abs() < 0.02, "{hz} Hz, {t60} s: {found_t60} s");

                let rises: Vec<f32> = (sound.windows(2).enumerate())
                    .filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0)
                    .map(|(frame, pair)| frame as f32 + pair[0] / (pair[0] - pair[1]))
                    .collect();
                let period = (rises[rises.len() - 1] - rises[0]) / (rises.len() - 1) as f32;
                let cents = 1200.0 * (rate_hz / period / hz).log2();
                assert!(cents.abs() < 0.05, "{hz} Hz, {t60} s: {cents} cents");
            }
        }
    }
}

#[test]
fn retuning_keeps_amplitude_and_phase() {
    let modes = modes([(100.0, 1000.0, 1.0)]);
    let (mut bank, _) = struck(Level::new(), &modes, 1, 48_000.0);
    let mut turns = 100.0 * BLOCK as f64 / 48_000.0;
    for hz_scale in [0.1, 200.0, 1.0, 37.0, 0.3].repeat(20) {
        bank.tune(&modes, Tuning { hz_scale, ..Tuning::default() });
        for &sample in block(&mut bank, None).iter() {
            assert!((f64::from(sample) - (TAU * turns).sin()).abs() < 3e-3);
            turns += 100.0 * f64::from(hz_scale) / 48_000.0;
        }
    }
}

#[test]
fn a_mode_tuned_too_high_fades_and_takes_no_input() {
    let modes = modes([(21_000.0, 10.0, 1.0)]);
    let (mut bank, _) = struck(Level::new(), &modes, 1, 48_000.0);
    bank.tune(&modes, Tuning { hz_scale: 1.5, ..Tuning::default() });
    block(&mut bank, None);
    assert!(bank.energy() > 0.3);
    render(&mut bank, 50);
    assert!(block(&mut bank, Some(&Block([1.0; BLOCK]))).is_silent());
}

#[test]
fn swell_shifts_the_balance_and_keeps_the_energy() {
    let mut modes = modes([(1000.0, 1000.0, 1.0), (3000.0, 1000.0, 1.0)]);
    let (mut bank, _) = struck(Level::new(), &modes, 2, 48_000.0);
    modes.swell[0] = 0.5;
    bank.tune(&modes, Tuning { swelling: true, ..Tuning::default() });
    block(&mut bank, None);
    assert!((bank.energy() - 2.0).abs() < 1e-3);
    bank.tune(&modes, Tuning::default());
    let sound = render(&mut bank, 3);
    let [first, second] = [1000.0, 3000.0].map(|hz| -> f64 {
        let wave = |frame: usize| (TAU * hz * (frame + 2 * BLOCK) as f64 / 48_000.0).sin();
        sound.iter().enumerate().map(|(frame, &sample)| f64::from(sample) * wave(frame)).sum()
    });
    assert!(((first / second).ln() - 0.5).abs() < 1e-3);
}

#[test]
fn a_tail_ends_in_zeros_and_never_holds_a_denormal() {
    let modes = modes([(30.0, 0.2, 1.0), (0.1, 1e-4, 1.0), (9000.0, 0.003, 1.0)]);
    for level in levels::all() {
        let (mut bank, _) = struck(level, &modes, 3, 48_000.0);
        for _ in 0..400 {
            let (out, group) = (block(&mut bank, None), &bank.groups[0]);
            assert!(
                ![out, group.value, group.slope].iter().flat_map(|b| b.0).any(f32::is_subnormal)
            );
        }
        assert!(!bank.is_ringing() && block(&mut bank, None).is_silent());
    }
}

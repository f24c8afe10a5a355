//! Sums wires into inputs and parameters, with the fades of a reload.

use std::f32::consts::FRAC_PI_2;

use bunraku_node::{BLOCK, Block};

use crate::graph::{Drive, Fade, Mix, Tap};
use crate::packing;

/// The gains of this block's fades. Each ends exactly on 0 or 1.
pub(super) struct Curves {
    /// Sine and cosine: equal power, for audio.
    audio: [Block; 2],
    /// Straight lines, for control.
    control: [Block; 2],
    quick: Block,
    even: [Block; 2],
}

impl Curves {
    pub const fn new() -> Self {
        Self {
            audio: [Block::SILENT; 2],
            control: [Block::SILENT; 2],
            quick: Block::SILENT,
            even: [Block::SILENT; 2],
        }
    }

    pub fn seek(&mut self, block: u32, of_blocks: u32) {
        // Starting and ending level keeps a fade's corners out of the spectrum.
        let ease = |x: f32| x * x * (3.0 - 2.0 * x);
        for offset in 0..BLOCK {
            let done =
                (block as usize * BLOCK + offset + 1) as f32 / (of_blocks as usize * BLOCK) as f32;
            self.audio[0][offset] = (FRAC_PI_2 * ease(done)).sin();
            self.audio[1][offset] = (FRAC_PI_2 * (1.0 - ease(done))).sin();
            self.control[0][offset] = done;
            self.control[1][offset] = 1.0 - done;
            self.even[0][offset] = ease(done);
            self.even[1][offset] = 1.0 - ease(done);
            self.quick[offset] = ease((4.0 * done).min(1.0));
        }
    }

    fn gains(&self, fade: Fade, is_audio: bool) -> Option<&Block> {
        let [rising, falling] = if is_audio { &self.audio } else { &self.control };
        match fade {
            Fade::None => None,
            Fade::In => Some(rising),
            Fade::Out => Some(falling),
            Fade::QuickIn => Some(&self.quick),
            Fade::EvenIn => Some(&self.even[0]),
            Fade::EvenOut => Some(&self.even[1]),
        }
    }
}

#[inline(always)]
fn add(sum: &mut Block, source: &Block, gains: Option<&Block>) {
    match gains {
        None => (0..BLOCK).for_each(|i| sum[i] += source[i]),
        Some(gains) => (0..BLOCK).for_each(|i| sum[i] += source[i] * gains[i]),
    }
}

/// Adds one channel of a tap. Mono goes to both sides; stereo into mono is the mean.
#[inline(always)]
fn add_tap(sum: &mut Block, pool: &[Block], tap: &Tap, side: Option<usize>, gains: Option<&Block>) {
    match (&pool[tap.lanes.range()], side) {
        ([left, right], None) => {
            add(sum, &Block(std::array::from_fn(|i| 0.5 * (left[i] + right[i]))), gains);
        }
        ([_, right], Some(1)) => add(sum, right, gains),
        ([first, ..], _) => add(sum, first, gains),
        ([], _) => {}
    }
}

#[inline(always)]
pub(super) fn mix(mix: &mut Mix, pool: &mut [Block], curves: &Curves, is_fading: bool) {
    if mix.signal.is_packed() {
        return average(mix, pool, curves);
    }
    let crossfades = is_fading
        && mix.signal.is_audio()
        && [Fade::In, Fade::Out].iter().all(|fade| mix.taps.iter().any(|tap| tap.fade == *fade));
    let all_mono = mix.taps.iter().all(|tap| tap.lanes.count == 1);
    let first = mix.into.first as usize;
    for channel in 0..mix.into.count as usize {
        if channel == 1 && all_mono {
            pool[first + 1] = pool[first];
            break;
        }
        let side = (mix.into.count == 2).then_some(channel);
        let mut sum = Block::SILENT;
        for tap in &mix.taps {
            if !(crossfades && matches!(tap.fade, Fade::In | Fade::Out)) {
                add_tap(&mut sum, pool, tap, side, curves.gains(tap.fade, mix.signal.is_audio()));
            }
        }
        pool[first + channel] = sum;
    }
    if crossfades {
        crossfade(mix, pool, curves);
    }
}

#[cold]
fn average(mix: &Mix, pool: &mut [Block], curves: &Curves) {
    let between = packing::of(mix.signal).between;
    let weighted = mix.taps.iter().filter_map(|tap| {
        let weight = curves.gains(tap.fade, false).map_or(1.0, |gains| gains[BLOCK - 1]);
        Some((packing::read(&pool[tap.lanes.range()])?, weight + f32::EPSILON))
    });
    let mean = weighted.reduce(|(mean, so_far), (next, weight)| {
        (between(&mean, &next, weight / (so_far + weight)), so_far + weight)
    });
    Block::pack(mean.as_ref().map_or(&[], |it| &it.0), &mut pool[mix.into.range()]);
}

/// Equal-power gains suit unrelated sounds, but swell by 3 dB when old and new are the same, as
/// when a node is put into a wire. So the gains are scaled by how alike the two turn out to be.
#[cold]
fn crossfade(mix: &mut Mix, pool: &mut [Block], curves: &Curves) {
    let channels = mix.into.count as usize;
    let [new, old] = [Fade::In, Fade::Out].map(|fade| {
        let mut sums = [Block::SILENT; 2];
        for tap in mix.taps.iter().filter(|tap| tap.fade == fade) {
            for (channel, sum) in sums[..channels].iter_mut().enumerate() {
                add_tap(sum, pool, tap, (channels == 2).then_some(channel), None);
            }
        }
        sums
    });
    for (new, old) in new.iter().zip(&old).flat_map(|(new, old)| new.iter().zip(old.iter())) {
        let [both, olds, news] = mix.moments;
        mix.moments = [both + old * new, olds + old * old, news + new * new];
    }
    let [both, olds, news] = mix.moments;
    let correlation = both / (olds.sqrt() * news.sqrt());
    let likeness = if correlation > 0.0 { correlation.min(1.0) } else { 0.0 };
    let before = std::mem::replace(&mut mix.likeness, likeness);
    let [rising, falling] = &curves.audio;
    for i in 0..BLOCK {
        let likeness = before + (likeness - before) * (i + 1) as f32 / BLOCK as f32;
        let level = (1.0 + 2.0 * likeness * rising[i] * falling[i]).sqrt().recip();
        for (channel, sum) in pool[mix.into.range()].iter_mut().enumerate() {
            sum[i] += level * (new[channel][i] * rising[i] + old[channel][i] * falling[i]);
        }
    }
}

/// `ramp` comes in as the stored value and goes out as the driven one.
#[inline(always)]
pub(super) fn drive(drive: &Drive, pool: &[Block], curves: &Curves, ramp: &mut Block) {
    let mut sum = Block::SILENT;
    if let Some(fade) = drive.stored {
        add(&mut sum, ramp, curves.gains(fade, false));
    }
    for tap in &drive.taps {
        add_tap(&mut sum, pool, tap, None, curves.gains(tap.fade, false));
    }
    *ramp = sum;
}

use std::f32::consts::TAU;

use bunraku_node::{
    BLOCK, BadState, Block, Io, Kind, Node, Param, Port, StateReader, StateWriter, table,
};
use fearless_simd::{Level, dispatch};

use super::math::{bipolar, random_bits};

pub const KIND: Kind = Kind::new("Noise", |build| {
    let (white, pink) = (White::new(build.seed()), Pink::new(build.rate_hz()));
    Ok(Box::new(Noise { white, pink, level: Level::new() }))
})
.help(
    "White or pink noise, for wind, cymbals and exciting a `Resonator`.

The noise depends on the node's name: two nodes are unrelated, and a render is the same every \
time. White noise stays between plus and minus `gain`. Pink has half its RMS level, which \
gives about the same peaks.",
)
.outputs(OUTPUTS)
.params(PARAMS);

table!(OUTPUTS: Port { OUT = Port::mono("out", "The noise.") });
table!(PARAMS: Param {
    GAIN = Param::gain(0.2),
    COLOR = Param::choice(
        "color",
        &["White", "Pink"],
        "`White` hisses. `Pink` has equal power in each octave, like rain.",
    ),
});

struct Noise {
    white: White,
    pink: Pink,
    level: Level,
}

impl Node for Noise {
    fn process(&mut self, io: &mut Io) {
        let (gain, is_pink, out) = (io.param(GAIN), io.value(COLOR) != 0.0, io.mono_out(OUT));
        dispatch!(self.level, _ => {
            self.white.render(out);
            if is_pink {
                self.pink.filter(out);
            }
            gain.scale(out);
        });
    }

    fn reset(&mut self) {}

    fn save(&self, state: &mut StateWriter) {
        state.put(self.white.0);
        self.pink.sections.iter().for_each(|it| state.put(it.state));
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        self.white.0 = state.get::<[u32; BLOCK]>()?.map(|it| it.max(1));
        for section in &mut self.pink.sections {
            section.state = state.get()?;
        }
        Ok(())
    }
}

/// An xorshift generator for each frame of a block, so that none waits for another.
#[repr(align(64))]
struct White([u32; BLOCK]);

impl White {
    fn new(seed: u64) -> Self {
        // Zero is the one state that xorshift never leaves.
        Self(std::array::from_fn(|lane| random_bits(seed, lane as u64).max(1)))
    }

    #[inline(always)]
    fn render(&mut self, out: &mut Block) {
        for (bits, sample) in self.0.iter_mut().zip(out.iter_mut()) {
            *bits ^= *bits << 13;
            *bits ^= *bits >> 17;
            *bits ^= *bits << 5;
            *sample = bipolar(*bits);
        }
    }
}

/// Poles and zeros an octave apart in turn, which fall by 3 dB an octave on average.
struct Pink {
    sections: [Section; 6],
    scale: f32,
}

struct Section {
    pole: f32,
    zero: f32,
    state: f32,
}

impl Pink {
    fn new(rate_hz: f32) -> Self {
        let root = |octave: usize| (-TAU * 10.0 * (1 << octave) as f32 / rate_hz).exp();
        let sections: [_; 6] = std::array::from_fn(|n| Section {
            pole: root(2 * n),
            zero: root(2 * n + 1),
            state: 0.0,
        });
        let gain_at_dc: f32 = sections.iter().map(|s| (1.0 - s.zero) / (1.0 - s.pole)).product();
        // White noise thins out as the rate rises; the root keeps the audible band at one level.
        Self { sections, scale: 10.0 / gain_at_dc * (rate_hz / 48_000.0).sqrt() }
    }

    fn filter(&mut self, block: &mut Block) {
        for sample in block.iter_mut() {
            *sample = self.sections.iter_mut().fold(*sample * self.scale, |input, section| {
                let output = input + section.state;
                section.state = section.pole * output - section.zero * input;
                output
            });
        }
    }
}

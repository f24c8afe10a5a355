//! A parameter set: the FM pairs that sound during one grain.

pub const MAX_PAIRS: usize = 8;

/// `level * sin(carrier + index * sin(modulator))`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pair {
    pub carrier_hz: f32,
    pub modulator_hz: f32,
    /// In radians.
    pub index: f32,
    pub level: f32,
}

/// How a tone's oscillators are tied together.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Texture {
    /// Each runs by itself, as in the paper.
    #[default]
    Free,
    /// Each is a harmonic of the pitch, and locked to its phase.
    Pitched { hz: f32 },
    /// The modulators start afresh in each grain, which smears the sidebands into noise.
    Noisy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tone {
    pub texture: Texture,
    /// Those that are not in use have no level.
    pub pairs: [Pair; MAX_PAIRS],
}

impl Tone {
    pub fn pitch_hz(&self) -> Option<f32> {
        match self.texture {
            Texture::Pitched { hz } => Some(hz),
            Texture::Free | Texture::Noisy => None,
        }
    }

    pub fn sounding(&mut self) -> impl Iterator<Item = &mut Pair> {
        self.pairs.iter_mut().filter(|it| it.level > 0.0)
    }

    pub fn transposed(mut self, ratio: f32) -> Self {
        if let Texture::Pitched { hz } = &mut self.texture {
            *hz *= ratio;
        }
        for pair in self.sounding() {
            pair.carrier_hz *= ratio;
            pair.modulator_hz *= ratio;
        }
        self
    }

    /// The same harmonics on another pitch, if both have one.
    pub fn tuned_to(self, pitch_hz: Option<f32>) -> Self {
        self.pitch_hz().zip(pitch_hz).map_or(self, |(own, wanted)| self.transposed(wanted / own))
    }

    /// At 1 the indices are doubled and the levels rise by 6 dB an octave.
    pub fn brightened(mut self, brightness: f32) -> Self {
        for pair in self.sounding() {
            pair.index *= brightness.exp2();
            pair.level *= (pair.carrier_hz / 1000.0).powf(brightness);
        }
        self
    }

    /// Drops the carriers above `top_hz`, and lowers each index until its sidebands end there.
    pub fn below(mut self, top_hz: f32) -> Self {
        for pair in self.sounding() {
            let sidebands = (top_hz - pair.carrier_hz) / pair.modulator_hz;
            // Sidebands are 40 dB down by the order 1.15 * index + 2.5.
            pair.index = pair.index.min((sidebands - 2.5) / 1.15).max(0.0);
            if pair.carrier_hz >= top_hz {
                pair.level = 0.0;
            }
        }
        self
    }

    /// Puts a pitched tone's carriers on their nearest harmonics, and scales the levels to unit power.
    pub fn tidied(mut self) -> Self {
        let pitch_hz = self.pitch_hz();
        let norm = self.pairs.iter().map(|it| it.level * it.level).sum::<f32>().sqrt();
        for pair in self.sounding() {
            pair.level /= norm;
            if let Some(hz) = pitch_hz {
                pair.carrier_hz = (pair.carrier_hz / hz).round().max(1.0) * hz;
                pair.modulator_hz = hz;
            }
        }
        self
    }
}

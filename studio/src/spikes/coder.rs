//! Turns a sound into spikes, as the options ask.

use bunraku_nodes::spikes::Bank;
use clap::{Args, value_parser};

use super::distance::Code;
use crate::options::number;

pub(super) const RATE_HZ: u32 = 48_000;

#[derive(Args, Clone, Copy)]
pub struct Coding {
    /// How many seconds of a sound count, from where it starts; up to 20
    #[arg(long, value_name = "N", default_value_t = Self::USUAL.seconds, value_parser = number(0.01, 20.0))]
    pub(super) seconds: f64,
    /// The spikes in a code; up to 1024
    #[arg(long, value_name = "N", default_value_t = Self::USUAL.spikes, value_parser = value_parser!(u16).range(1..=1024))]
    pub(super) spikes: u16,
}

impl Coding {
    pub const USUAL: Self = Self { seconds: 1.0, spikes: 256 };
}

pub(super) struct Coder {
    pub(super) bank: Bank,
    pub(super) coding: Coding,
}

impl Coder {
    pub(super) fn new(coding: Coding) -> Self {
        Self { bank: Bank::new(RATE_HZ as f32), coding }
    }

    pub(super) fn frames(&self) -> usize {
        (self.coding.seconds * f64::from(RATE_HZ)) as usize
    }

    pub(super) fn code(&self, samples: &[f32]) -> Code {
        let spikes = self.bank.code(samples, self.coding.spikes.into());
        Code { spikes, seconds: samples.len() as f32 / RATE_HZ as f32 }
    }
}

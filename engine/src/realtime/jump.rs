//! Going to another bar, as the other threads ask for it.

use std::ops::Range;

use super::glide::Morph;

/// Bars count from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Navigation {
    GoTo(f64),
    Loop { first_bar: u32, bars: u32 },
    LeaveLoop,
}

impl Navigation {
    /// The bar that it lands on.
    pub fn bar(self) -> Option<f64> {
        match self {
            Self::GoTo(bar) => Some(bar),
            Self::Loop { first_bar, .. } => Some(first_bar.into()),
            Self::LeaveLoop => None,
        }
    }

    /// Whether it takes the place of `earlier`, which has yet to be carried out or is a loop.
    pub fn replaces(self, earlier: Self) -> bool {
        match (self, earlier) {
            (Self::GoTo(bar), Self::Loop { first_bar, bars }) => bar >= f64::from(first_bar + bars),
            (Self::GoTo(_), earlier) => matches!(earlier, Self::GoTo(_)),
            (_, earlier) => !matches!(earlier, Self::GoTo(_)),
        }
    }
}

/// All that the piece would have at a bar. Nodes are named by their slots.
pub(crate) struct Jump {
    pub navigation: Navigation,
    /// With any morph, as its end and the blocks left. `None` leaves the tempo alone.
    pub tempo: Option<(f32, Option<(f32, u32)>)>,
    /// `None` leaves the scene that is shown alone.
    pub scene: Option<Option<u8>>,
    pub values: Vec<(usize, usize, f32, Option<Morph>)>,
    /// Each node's part of `bytes`.
    pub states: Vec<(usize, Range<usize>)>,
    pub bytes: Vec<u8>,
    /// How long before the bar line those were saved.
    pub early_seconds: f64,
}

impl Jump {
    /// One that moves only the beat.
    pub fn bare(navigation: Navigation) -> Self {
        let (tempo, scene, values, states, bytes) = Default::default();
        Self { navigation, tempo, scene, values, states, bytes, early_seconds: 0.0 }
    }
}

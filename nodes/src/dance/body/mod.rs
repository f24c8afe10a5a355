//! What keeps a body believable while its motion is cut and blended.

mod ease;
mod feet;
mod placement;

pub use ease::Ease;
pub use feet::{Feet, Footfall};
pub use placement::{Homing, Placement};

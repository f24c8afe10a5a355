//! DanceDJ: dances on two decks, mixed where a transition function says that they meet.
//! After chapter 5 of Takuya Kato's thesis (2019).

mod body;
mod built_in;
mod deck;
mod library;
mod mix;

use bunraku_engine::node::Kind;
use bunraku_formats::motion::Pose;

pub use library::survey;

pub(crate) const KINDS: &[&Kind] = &[&deck::KIND, &mix::KIND];

/// From 0 to 1, starting and ending at rest.
fn smoothstep(x: f32) -> f32 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

fn is_finite(pose: &Pose) -> bool {
    pose.hips.sum().is_finite() && pose.rotations.iter().all(|it| it.w.is_finite())
}

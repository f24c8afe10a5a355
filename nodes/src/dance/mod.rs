//! DanceDJ: dances on two decks, mixed where a transition function says that they meet.
//! After chapter 5 of Takuya Kato's thesis (2019).

mod body;
mod built_in;
mod deck;
mod library;
mod mix;

use std::time::Duration;

use bunraku_formats::motion::Pose;
use bunraku_node::Kind;

pub use library::survey;

pub(crate) const FAMILY: &[&Kind] = &[&deck::KIND, &mix::KIND];

/// Results of searches and analyses apply this long after the request, so that a render matches the live run.
const DEADLINE: Duration = Duration::from_millis(40);

/// From 0 to 1, starting and ending at rest.
fn smoothstep(x: f32) -> f32 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

fn is_finite(pose: &Pose) -> bool {
    pose.hips.sum().is_finite() && pose.rotations.iter().all(|it| it.w.is_finite())
}

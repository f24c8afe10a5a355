//! The crossfader as the dancer feels it. A hand can throw it in no time; a body cannot follow.

use crate::dance::smoothstep;

/// Of a critically damped spring, which arrives in about a quarter of a second.
const STIFFNESS_PER_SECOND: f32 = 22.0;

#[derive(Default)]
pub struct Fader {
    pub share: f32,
    /// Where it is going.
    pub aim: f32,
    speed: f32,
    /// For a fade that makes itself: where it began, its length, and how much of it is done.
    fade: Option<(f32, f32, f32)>,
}

impl Fader {
    pub fn at(share: f32) -> Self {
        Self { share, aim: share, ..Self::default() }
    }

    pub fn is_fading(&self) -> bool {
        self.fade.is_some()
    }

    /// The hand takes over from a fade.
    pub fn throw(&mut self, aim: f32) {
        if aim != self.aim {
            (self.aim, self.fade) = (aim, None);
        }
    }

    pub fn fade(&mut self, aim: f32, seconds: f32) {
        (self.aim, self.fade) = (aim, Some((self.share, seconds, 0.0)));
    }

    pub fn advance(&mut self, step: f32) {
        let before = self.share;
        if let Some((from, seconds, done)) = self.fade {
            let done = done + step / seconds;
            self.share = from + (self.aim - from) * smoothstep(done);
            self.speed = (self.share - before) / step;
            self.fade = (done < 1.0).then_some((from, seconds, done));
        } else {
            let (off, decay) = (before - self.aim, (-STIFFNESS_PER_SECOND * step).exp());
            let drift = (self.speed + STIFFNESS_PER_SECOND * off) * step;
            self.share = (self.aim + (off + drift) * decay).clamp(0.0, 1.0);
            self.speed = (self.speed - STIFFNESS_PER_SECOND * drift) * decay;
        }
        if self.fade.is_none() && (self.share - self.aim).abs() < 1e-4 && self.speed.abs() < 1e-2 {
            (self.share, self.speed) = (self.aim, 0.0);
        }
    }
}

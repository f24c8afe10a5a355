//! The half of a `Face` that listens and runs the networks.

use bunraku_formats::face::Face;
use bunraku_node::{Block, Severity, Worker, WorkerContext};
use rtrb::{Consumer, Producer};

use super::features::{Features, Song, Sung, set_expression};
use super::hearing::Hearing;
use super::lips::Mouth;
use super::network::Network;

/// A block of the voice, with what is known of it.
pub struct Passage {
    pub sound: Block,
    pub song: Song,
    pub sung: Sung,
}

#[derive(Clone, Copy)]
pub struct Estimate {
    /// Without its mouth.
    pub face: Face,
    pub mouth: Mouth,
    pub decibels: f32,
}

pub struct Listener {
    pub passages: Consumer<Passage>,
    pub estimates: Producer<Estimate>,
    pub hearing: Hearing,
    pub features: Features,
    pub expression: Network,
}

impl Worker for Listener {
    fn work(&mut self, context: &mut WorkerContext) {
        let Self { passages, estimates, hearing, features, expression } = self;
        // Only what was there at the start, so that a model too slow to keep up lets others work.
        for _ in 0..passages.slots() {
            let Ok(Passage { sound, song, sung }) = passages.pop() else { return };
            hearing.hear(&sound[..], |heard| {
                let (features, mouth) = features.frame(&heard, song, Some(sung));
                match expression.step(&features) {
                    Ok(output) => {
                        let mut face = Face::default();
                        set_expression(&mut face, &output);
                        let _ =
                            estimates.push(Estimate { face, mouth, decibels: heard.decibels() });
                    }
                    Err(cause) => context.rarely(
                        Severity::Error,
                        "face",
                        format!("a face's model {cause}; the last face is held"),
                    ),
                }
            });
        }
    }
}

//! A face that sings: the mouth from syllables or sound, and the rest from an LSTM.
//! After chapter 4 of Takuya Kato's thesis (2019).
//!
//! What is public is what the studio shares, so that a model is trained on what it will get.

mod cues;
mod direction;
mod features;
mod heard_mouth;
mod hearing;
mod lips;
mod network;
mod node;
mod onnx;
mod perceptron;
mod worker;

use bunraku_node::Kind;

pub use cues::{CUES, Cues, LEVEL_CUES};
pub use features::{
    FEATURES, Features, MOUTH_FEATURES, OUTPUTS, SONG_FEATURES, Song, Sung, expression_of,
};
pub use hearing::{CEPSTRA, Heard, Hearing, POWER_FEATURE};
pub use lips::{Lips, Mouth};
pub use network::{MAX_MODEL_BYTES, Network, VERSION, VERSION_KEY};
pub use node::BUILT_IN;
pub use onnx::back_end;
#[doc(hidden)]
pub use onnx::schema;
pub use perceptron::{HIDDEN_UNITS, MOUTH_OUTPUTS, Perceptron};

pub(crate) const FAMILY: &[&Kind] = &[&node::KIND];

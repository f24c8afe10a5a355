//! Changes of sample rate. A stream cannot look ahead and a response is a few taps long, so those two
//! use a short windowed sinc. A whole sound gets a far longer filter, by FFT.

mod response;
mod sinc;
mod sound;
mod stream;

pub use response::ResponseResampler;
pub use sinc::windowed_sinc;
pub(super) use sound::to_rate;
pub use stream::StreamResampler;

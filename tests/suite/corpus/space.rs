//! Measured HRTFs.

// Quick enough for `make corpus`. By this name, `make figures ONLY=binaural` shows what they print.
mod figures;

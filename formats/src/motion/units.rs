//! The types and units of motion.

pub type Vec3 = nalgebra::Vector3<f32>;
pub type Quat = nalgebra::UnitQuaternion<f32>;
/// Every clip is resampled to this rate.
pub const FPS: f64 = 60.0;
pub const MAX_SECONDS: f64 = 1200.0;

pub const MAX_BYTES: u64 = crate::limits::MOTION_BYTES;

pub(super) fn check_length(seconds: f64) -> Result<(), String> {
    match seconds > MAX_SECONDS {
        true => Err(format!("the clip is longer than the limit of {} minutes", MAX_SECONDS / 60.0)),
        false => Ok(()),
    }
}

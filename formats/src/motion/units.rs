//! The types and units of motion.

pub type Vec3 = nalgebra::Vector3<f32>;
pub type Quat = nalgebra::UnitQuaternion<f32>;
/// Every clip is resampled to this rate.
pub const FPS: f64 = 60.0;
pub const MAX_SECONDS: f64 = 1200.0;

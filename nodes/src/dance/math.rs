use bunraku_formats::motion::Pose;

/// From 0 to 1, starting and ending at rest.
pub(super) fn smoothstep(x: f32) -> f32 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

pub(super) fn is_finite(pose: &Pose) -> bool {
    pose.hips.sum().is_finite() && pose.rotations.iter().all(|it| it.w.is_finite())
}

//! Where a source is, as a turned head hears it.

use nalgebra::{Rotation3, Unit, Vector3};

/// In degrees. Yaw turns to the left, pitch lifts the nose, and roll lowers the right ear.
pub fn seen_from_head(direction: Vector3<f64>, [yaw, pitch, roll]: [f32; 3]) -> Vector3<f64> {
    if [yaw, pitch, roll] == [0.0; 3] {
        return direction;
    }
    let [yaw, pitch, roll] = [yaw, pitch, roll].map(|it| f64::from(it).to_radians());
    Rotation3::from_euler_angles(roll, -pitch, yaw).inverse_transform_vector(&direction)
}

/// A direction that follows its target by the shortest way. Gliding the angles would not do: from
/// 179 degrees to -179, the sound would sweep right round the head.
#[derive(Default)]
pub struct DirectionSmoother(Option<Vector3<f64>>);

impl DirectionSmoother {
    /// Goes `share` of the way.
    pub fn follow(&mut self, target: Vector3<f64>, share: f64) -> Vector3<f64> {
        /// Radians within which it has arrived, and the filters can rest.
        const ARRIVED: f64 = 1e-6;
        /// Up to this, the chord is as good as the arc.
        const NEAR: f64 = 0.1;
        let from = self.0.unwrap_or(target);
        *self.0.insert(match (target - from).norm() {
            ..ARRIVED => target,
            ..NEAR => from.lerp(&target, share).normalize(),
            _ => {
                // To the very opposite side, it goes round the ears' level if it can.
                let axes = [from.cross(&target), Vector3::z() - from * from.z, Vector3::y()];
                let axis = axes.into_iter().find_map(|axis| Unit::try_new(axis, 1e-6));
                let angle = share * from.angle(&target);
                axis.map_or(target, |axis| Rotation3::from_axis_angle(&axis, angle) * from)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use bunraku_formats::sofa::direction;

    use super::*;

    fn at(azimuth: f64, elevation: f64) -> Vector3<f64> {
        direction(azimuth, elevation).into()
    }

    #[test]
    fn a_head_that_turns_to_a_source_has_it_ahead() {
        for (source, head, heard) in [
            (at(70.0, 25.0), [70.0, 25.0, 40.0], at(0.0, 0.0)),
            (at(0.0, 0.0), [90.0, 0.0, 0.0], at(-90.0, 0.0)),
            (at(0.0, 0.0), [0.0, 30.0, 0.0], at(0.0, -30.0)),
            (at(0.0, 90.0), [0.0, 0.0, 90.0], at(90.0, 0.0)),
        ] {
            assert!((seen_from_head(source, head) - heard).norm() < 1e-9, "{head:?}");
        }
    }

    #[test]
    fn it_goes_the_short_way_even_to_the_opposite_side() {
        for (from, to, half_way) in [
            (at(170.0, 0.0), at(-170.0, 0.0), at(180.0, 0.0)),
            (at(0.0, 0.0), at(180.0, 0.0), at(90.0, 0.0)),
            (at(0.0, 90.0), at(0.0, -90.0), at(0.0, 0.0)),
        ] {
            assert!((DirectionSmoother(Some(from)).follow(to, 0.5) - half_way).norm() < 1e-6);
        }
    }
}

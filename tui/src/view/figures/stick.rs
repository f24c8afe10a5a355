//! A pose as a stick figure, from the audience's side.

use bunraku_formats::motion::Pose;
use bunraku_formats::motion::humanoid::*;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Color;
use ratatui::symbols::Marker;
use ratatui::widgets::canvas::{Canvas, Circle, Line};

/// Room for raised hands.
const HEIGHT_METRES: f64 = 2.05;
/// Seen a little from the side, so that a reach forwards shows.
const SLANT: f32 = 0.3;
const HEAD_RADIUS_METRES: f32 = 0.1;

pub fn draw(frame: &mut Frame, area: Rect, pose: &Pose, color: Color) {
    let (places, turns) = pose.world::<BODY_BONES>();
    let seen =
        |at: bunraku_formats::motion::Vec3| (f64::from(at.x + SLANT * at.z), f64::from(at.y));
    // A cell has two dots across and four down.
    let half_width = HEIGHT_METRES * f64::from(area.width) / f64::from(4 * area.height.max(1));
    // The picture follows a dancer who would leave it.
    let (hips, free) = (seen(places[HIPS]).0, (half_width - 0.8).max(0.0));
    let middle = hips - hips.clamp(-free, free);
    let picture = Canvas::default()
        .marker(Marker::Braille)
        .x_bounds([middle - half_width, middle + half_width])
        .y_bounds([0.0, HEIGHT_METRES])
        .paint(|context| {
            for (index, bone) in SKELETON.iter().enumerate().take(BODY_BONES) {
                let [from, to] = [bone.parent.unwrap_or(index), index].map(|it| seen(places[it]));
                context.draw(&Line::new(from.0, from.1.max(0.0), to.0, to.1.max(0.0), color));
            }
            let (x, y) = seen(
                places[HEAD] + turns[HEAD] * SKELETON[HEAD].offset.normalize() * HEAD_RADIUS_METRES,
            );
            context.draw(&Circle { x, y, radius: HEAD_RADIUS_METRES.into(), color });
        });
    frame.render_widget(picture, area);
}

//! How nodes show themselves. A node [`publish`](crate::Build::publish)es a view, and the screen draws it.

mod figure;
mod latest;
mod map;
mod points;
mod status;
mod surface;
mod text;

pub use figure::{Figure, FigureView, Guide};
pub use latest::{CanvasView, Latest};
pub use map::{Chart, MapView, Mark};
pub use points::PointsView;
pub use status::View;
pub use surface::{Pickup, SurfaceView};
pub use text::{Cell, Marks, TextView};

//! How the time grows with the target's size.

use nix::time::{ClockId, clock_gettime};

use super::super::style::Style;
use super::{Figure, Scene};

fn thread_seconds() -> f64 {
    std::time::Duration::from(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).unwrap())
        .as_secs_f64()
}

#[test]
#[ignore = "a benchmark"]
fn bench_transfer() {
    for side in [72, 102, 144, 228] {
        let (plain, figure) = (Figure::new(0, side + 13), Figure::new(1, side));
        let scene = Scene::new(&plain, &figure, &figure.examples());
        let start = thread_seconds();
        let rough = scene.rough();
        let style = Style::learn(&rough, &scene.examples);
        let (ready, shapes) = (thread_seconds(), &scene.source.shapes[..14]);
        shapes.iter().for_each(|it| drop(std::hint::black_box(style.transfer(&it.offsets))));
        let each = (thread_seconds() - ready) / shapes.len() as f64;
        let vertices = scene.target.rest.len();
        println!(
            "{vertices:6} vertices: set-up {:.2} s, then {each:.3} s a shape, of this thread's CPU time",
            ready - start
        );
    }
}

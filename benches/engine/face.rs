//! What a singing face costs.

use std::fs;

pub fn inference() {
    let folder = tempfile::tempdir().unwrap();
    let patch = include_str!("../../patches/nodes/face.ron");
    let without = Vec::from_iter(patch.lines().filter(|it| !it.contains("face"))).join("\n");
    let [with, without] = [patch, &without].map(|patch| {
        fs::write(folder.path().join("p.ron"), patch).unwrap();
        [0, 120].map(|it| {
            super::bunraku(
                folder.path(),
                &format!("render p.ron --watch engine.tempo --seconds {it}"),
            )
        })
    });
    let (start, whole) = (with[0] - without[0], with[1] - without[1]);
    let runtime = bunraku_nodes::face::back_end();
    println!(
        "face, on {runtime}: {:.2}% of a core, and {start:.2} s to build",
        (whole - start) / 1.2
    );
}

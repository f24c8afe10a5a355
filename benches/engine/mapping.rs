//! Training the drawing instrument's network, and playing it.

use std::time::Instant;

use bunraku_engine::offline::Offline;

/// A load that gives no warning has met the criterion of 10 cents.
pub fn training() {
    println!("mapping: ms to load the four pictures and train to 10 cents, median of five");
    let registry = super::registry();
    for (hidden, copies) in [(32, 0), (128, 0), (32, 48), (128, 48)] {
        let patch = format!(
            r#"Patch(version: 1, nodes: {{ m: Mapping(examples: "objects", hidden: {hidden}, copies: {copies}) }})"#
        );
        let mut times = [0.0; 5].map(|_| {
            let started = Instant::now();
            let engine = Offline::from_text(&registry, &patch, 48_000);
            assert_eq!(engine.notices().count(), 0);
            started.elapsed().as_secs_f64() * 1e3
        });
        times.sort_by(f64::total_cmp);
        println!("  {:<24}{:.0}", format!("{hidden} hidden, {copies} copies"), times[2]);
    }
}

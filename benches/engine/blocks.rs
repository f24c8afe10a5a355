//! The audio thread's time, block by block.

use std::cell::RefCell;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_engine::offline::Offline;
use bunraku_node::BLOCK;
use nix::time::{ClockId, clock_gettime};

use crate::RATE_HZ;

/// Prints the thread's CPU time in % of a block's length. It plays in real time, so that the caches
/// cool between blocks as they do on stage.
pub fn report(name: &str, engine: &mut Offline, seconds: f64) {
    let block = Duration::from_secs_f64(BLOCK as f64 / RATE_HZ);
    let cpu_time = || Duration::from(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).unwrap());
    let (percents, started) = (RefCell::new(Vec::new()), Instant::now());
    for count in 0..(seconds * RATE_HZ) as u32 / BLOCK as u32 {
        sleep((started + count * block).saturating_duration_since(Instant::now()));
        engine.fill_inside(&mut [0.0; 2 * BLOCK], 2, |render| {
            let before = cpu_time();
            render();
            let spent = cpu_time() - before;
            percents.borrow_mut().push(100.0 * spent.div_duration_f64(block));
        });
    }
    let mut percents = percents.into_inner();
    let mean = percents.iter().sum::<f64>() / percents.len() as f64;
    let slowest_at = (0..percents.len()).max_by(|&a, &b| percents[a].total_cmp(&percents[b]));
    let slowest_seconds = (slowest_at.unwrap() * BLOCK) as f64 / RATE_HZ;
    percents.sort_by(f64::total_cmp);
    let [median, high, slowest] =
        [0.5, 0.999, 1.0].map(|it| percents[((percents.len() - 1) as f64 * it) as usize]);
    println!(
        "  {name:<23} % of a block: mean {mean:.1}, median {median:.1}, 99.9th percentile {high:.1}, \
         slowest {slowest:.1} (at {slowest_seconds:.3} s)"
    );
}

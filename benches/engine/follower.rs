//! What an `FmFollower` costs: its table, its share of a core, and its slowest block.

use std::cell::RefCell;
use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use bunraku_engine::node::{BLOCK, Registry};
use bunraku_engine::offline::Offline;
use nix::time::{ClockId, clock_gettime};

use crate::RATE_HZ;

const SECONDS: f64 = 15.0;

fn patch(fields: &str) -> String {
    format!(
        r#"Patch(version: 1, wires: ["mic -> it -> out"],
            nodes: {{ mic: AudioIn(channels: [1]), it: FmFollower({fields}), out: Output() }})"#
    )
}

pub fn costs() {
    let registry =
        Registry::new(&[bunraku_nodes::FAMILIES, bunraku_controllers::FAMILIES].concat());
    // It never falls silent, so every hop is searched for.
    let song =
        Offline::from_text(&registry, include_str!("../../patches/sing.ron"), RATE_HZ as u32)
            .render((SECONDS * RATE_HZ) as usize);
    let input = Vec::from_iter(song.iter().map(|it| it[0]));
    println!("follower: the audio thread's CPU time, in % of a block's length");
    for fields in ["examples: 10000", "examples: 100000", "table: \"paper\", neighbours: 1"] {
        let mut engine = Offline::from_text(&registry, &patch(fields), RATE_HZ as u32);
        engine.set_input(vec![input.clone()]);
        let percents = blocks(&mut engine);
        let mean = percents.iter().sum::<f64>() / percents.len() as f64;
        let [high, slowest] =
            [0.999, 1.0].map(|it| percents[((percents.len() - 1) as f64 * it) as usize]);
        println!("  {fields:<32}mean {mean:.1}, 99.9th percentile {high:.1}, slowest {slowest:.1}");
    }
    tables();
}

/// In real time, so that the caches cool between blocks as they do on stage. Sorted.
fn blocks(engine: &mut Offline) -> Vec<f64> {
    let block = Duration::from_secs_f64(BLOCK as f64 / RATE_HZ);
    let cpu_time = || Duration::from(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).unwrap());
    let (percents, started) = (RefCell::new(Vec::new()), Instant::now());
    for count in 0..(SECONDS * RATE_HZ) as u32 / BLOCK as u32 {
        sleep((started + count * block).saturating_duration_since(Instant::now()));
        engine.fill_inside(&mut [0.0; 2 * BLOCK], 2, |render| {
            let before = cpu_time();
            render();
            let spent = cpu_time() - before;
            percents.borrow_mut().push(100.0 * spent.div_duration_f64(block));
        });
    }
    let mut percents = percents.into_inner();
    percents.sort_by(f64::total_cmp);
    percents
}

fn tables() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir(folder.join("me")).unwrap();
    fs::write(folder.join("sing.ron"), include_str!("../../patches/sing.ron")).unwrap();
    super::bunraku(folder, "render sing.ron --seconds 60 -o me/song.wav");
    println!("follower: CPU seconds to load a patch, and to load it again from the cache");
    for fields in ["examples: 10000", "examples: 100000", "table: \"./me\""] {
        fs::write(folder.join("p.ron"), patch(fields)).unwrap();
        let [cold, warm] = [(); 2].map(|()| {
            let before = super::children().0;
            let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_bunraku"));
            command
                .args(["check", "p.ron"])
                .current_dir(folder)
                .env("XDG_CACHE_HOME", folder.join("cache"));
            assert!(command.output().unwrap().status.success());
            super::children().0 - before
        });
        println!("  {fields:<32}{cold:.2}, {warm:.2}");
    }
}

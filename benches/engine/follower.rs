//! What an `FmFollower` costs: its table, its share of a core, and its slowest block.

use std::fs;

use bunraku_engine::offline::Offline;

use crate::RATE_HZ;

const SECONDS: f64 = 15.0;

fn patch(fields: &str) -> String {
    format!(
        r#"Patch(version: 1, wires: ["mic -> it -> out"],
            nodes: {{ mic: AudioIn(channels: [1]), it: FmFollower({fields}), out: Output() }})"#
    )
}

pub fn costs() {
    let registry = super::registry();
    // It never falls silent, so every hop is searched for.
    let song =
        Offline::from_text(&registry, include_str!("../../patches/sing.ron"), RATE_HZ as u32)
            .render((SECONDS * RATE_HZ) as usize);
    let input = Vec::from_iter(song.iter().map(|it| it[0]));
    println!("follower: the audio thread's CPU time");
    for fields in ["examples: 10000", "examples: 100000", "table: \"paper\", neighbours: 1"] {
        let mut engine = Offline::from_text(&registry, &patch(fields), RATE_HZ as u32);
        engine.set_input(vec![input.clone()]);
        super::blocks::report(fields, &mut engine, SECONDS);
    }
    tables();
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

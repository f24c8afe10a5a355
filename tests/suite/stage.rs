//! The stage page's server. The page itself is tested in a browser, in `stage/tests`.

use std::io::{Read, Write};

use serde_json::json;

use crate::support::process::{Running, eventually};
use crate::support::web::{UPGRADE, Viewer, address, ask};
use crate::support::{Folder, patch};

fn serve<'a>(folder: &'a Folder, patch: &str, options: &str) -> (Running<'a>, String) {
    let args = format!("run p.ron --host none --stage 0 {options}");
    let run = Running::start(folder.write("p.ron", patch), "bunraku", &args);
    let address = address(&run);
    (run, address)
}

fn get(address: &str, path: &str) -> (String, Vec<u8>) {
    let (head, mut stream) = ask(address, &[&format!("GET {path} HTTP/1.1\r\nHost: {address}")]);
    let mut body = Vec::new();
    stream.read_to_end(&mut body).unwrap();
    (head[9..12].into(), body)
}

/// A skeleton of hips and legs, with a picture beside it.
fn model(picture: &str) -> serde_json::Value {
    let mut nodes = vec![json!({ "name": "Hips", "translation": [0, 1, 0], "children": [1, 4] })];
    for (side, x) in [("Left", 0.1), ("Right", -0.1)] {
        let at = nodes.len();
        nodes.push(json!({ "name": format!("{side}UpLeg"), "translation": [x, 0, 0], "children": [at + 1] }));
        nodes.push(json!({ "name": format!("{side}Leg"), "translation": [0, -0.5, 0], "children": [at + 2] }));
        nodes.push(json!({ "name": format!("{side}Foot"), "translation": [0, -0.4, 0] }));
    }
    json!({ "nodes": nodes, "meshes": [{}], "images": [{ "uri": picture }] })
}

#[test]
fn only_the_page_and_the_avatar_are_served_and_only_to_the_page() {
    let folder = Folder::new();
    folder.write("me.gltf", model("my%20skin.png").to_string()).write("my skin.png", "skin");
    let (run, address) = serve(&folder, &patch("", ""), "--avatar me.gltf");
    assert!(address.starts_with("127.0.0.1:"));
    assert!(String::from_utf8(get(&address, "/?camera=face").1).unwrap().contains("<canvas"));
    assert_eq!(get(&address, "/stage.js").0, "200");
    assert_eq!(get(&address, "/avatar").1, folder.read("me.gltf").as_bytes());
    assert_eq!(get(&address, "/avatar/0").1, b"skin");
    for path in [
        "/p.ron",
        "/../p.ron",
        "/%2e%2e/p.ron",
        "/avatar/1",
        "/avatar/../p.ron",
        "/me.gltf",
        "/.gitignore",
    ] {
        assert_eq!(get(&address, path).0, "404", "{path}");
    }

    let (host, cookie) = (format!("Host: {address}"), format!("Cookie: {}", "x".repeat(32_000)));
    for (lines, status) in [
        (&["GET / HTTP/1.1", "Host: localhost:1", &cookie][..], "200"),
        (&["POST / HTTP/1.1", &host], "405"),
        (&["GET / HTTP/1.1", "Host: rebound.example"], "403"),
        (&["GET / HTTP/1.0"], "403"),
        (&["GET /avatar HTTP/1.1", &host, "Origin: http://other.example"], "403"),
        (&[UPGRADE, &host, "Origin: http://other.example"], "403"),
        (&[UPGRADE, &host, "Origin: null"], "403"),
        (&[UPGRADE, &host, "Origin: http://127.0.0.1:1"], "403"),
        (&[UPGRADE, "Host: rebound.example", "Origin: http://rebound.example"], "403"),
        (&["GET /feed HTTP/1.1", &host], "426"),
        (&["\u{1b}[2J"], "400"),
    ] {
        assert_eq!(&ask(&address, lines).0[9..12], status, "{lines:?}");
    }
    run.says("the stage page refused 127.0.0.1: ", 1);
}

#[test]
fn an_avatar_that_cannot_be_shown_is_refused_before_the_show() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("in")).unwrap();
    folder.write("p.ron", patch("", "")).write("secret.png", "").write("in/notes.txt", "");
    let changed = |field: &str, value| {
        let mut model = model("data:,");
        model[field] = value;
        model
    };
    for (model, cause) in [
        (model("../secret.png"), "is not a buffer or a picture in the model's folder"),
        (model("notes.txt"), "is not a buffer or a picture in the model's folder"),
        (model("lost.png"), "lost.png: there is no such file"),
        (changed("meshes", json!([])), "it has no mesh"),
        (changed("nodes", json!([{}])), "its hips and legs cannot be told"),
        (changed("extensionsRequired", json!(["KHR_draco_mesh_compression"])), "Draco"),
    ] {
        folder.write("in/me.gltf", model.to_string());
        folder
            .run("run p.ron --host none --seconds 0 --stage 0 --avatar in/me.gltf")
            .fails_with(cause);
    }
    let (_run, address) = serve(&folder, &patch("", ""), "");
    folder
        .run(&format!("run p.ron --host none --stage {address}"))
        .fails_with("cannot serve the stage page on");
}

#[test]
fn the_feed_has_the_pose_the_face_the_words_and_the_beat() {
    let folder = Folder::new();
    let nodes = r#"a: DanceDeck(playing: false), b: DanceDeck(clip: 2), mix: DanceMix(), face: Face(),
        tune: Sequencer(beats: 1, steps: "C4"), words: Lyrics(mode: Step), singer: Singer()"#;
    let wires = "a -> mix.a; b -> mix.b; tune -> words -> singer -> face; words -> face";
    let (_run, address) = serve(&folder, &patch(nodes, wires), "");
    let mut viewer = Viewer::join(&address);
    let cast = viewer.next();
    assert_eq!(
        (&cast["bones"][0]["name"], &cast["shapes"][17]),
        (&json!("hips"), &json!("jawOpen"))
    );
    let frame = eventually(|| {
        let frame = (0..4).map(|_| viewer.next()).last().unwrap();
        let is_singing = frame["face"]["weights"][17].as_f64() > Some(0.2);
        if is_singing && frame["lyrics"].is_object() { Ok(frame) } else { Err(frame.to_string()) }
    });
    let line = ["sung", "coming"].map(|it| frame["lyrics"][it].as_str().unwrap()).concat();
    assert!(
        include_str!("../../nodes/src/voice/lyrics/paper_boat.txt").lines().any(|it| it == line)
    );
    assert!((frame["beat"].as_f64().unwrap() - 2.0 * frame["time"].as_f64().unwrap()).abs() < 0.1);

    let trace = folder.run("render p.ron --seconds 3 --watch mix.pose").ok().out;
    let held = &crate::support::json_lines(&trace).pop().unwrap()["value"]["joints"]["hips"];
    assert!((frame["pose"]["hips"][1].as_f64().unwrap() - held[1].as_f64().unwrap()).abs() < 0.005);
}

#[test]
fn stalled_rude_and_mute_viewers_hold_up_nobody() {
    let folder = Folder::new();
    let (run, address) = serve(&folder, &patch("deck: DanceDeck()", ""), "");
    let (_stalled, mut rude, mut good) =
        (Viewer::join(&address), Viewer::join(&address), Viewer::join(&address));
    let mut mute = std::net::TcpStream::connect(&address).unwrap();
    // A frame that claims to be a gigabyte long.
    rude.0.write_all(&[0x81, 0xFF, 0, 0, 0, 0, 64, 0, 0, 0, 0, 0, 0, 0]).unwrap();
    good.next();
    let first = good.next()["time"].as_f64().unwrap();
    let mut last = first;
    while !run.output().contains("has stalled, and was dropped") {
        last = good.next()["time"].as_f64().unwrap();
        assert!(last < first + 120.0, "{}", run.output());
    }
    assert!(last > first + 2.0);
    mute.set_read_timeout(Some(std::time::Duration::from_secs(30))).unwrap();
    assert_eq!(mute.read(&mut [0]).unwrap(), 0);
    // It has been hung up on: the stream ends, by a close or a reset.
    assert!(std::io::copy(&mut rude.0.take(1 << 20), &mut std::io::sink()).unwrap_or(0) < 1 << 20);
    Viewer::join(&address).next();
}

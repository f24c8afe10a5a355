//! The manual says what the program does.

use std::fs;

use crate::dance::samples::glb;
use crate::support::manual::{Page, pages};
use crate::support::{Folder, patch, project};

#[test]
fn the_node_reference_is_up_to_date() {
    let written =
        fs::read_to_string(project().join("docs/nodes.md")).unwrap().replace("\r\n", "\n");
    assert!(written == Folder::new().run("nodes --markdown").ok().out, "run `make docs`");
}

#[test]
fn every_file_in_the_manual_is_sound() {
    let folder = Folder::of_version(1);
    let mut checked = 0;
    for page in pages(project()) {
        for block in page.blocks("ron") {
            let reader = |node: &str| patch(&format!("{node}, lead: Fm(), rub: Friction()"), "");
            let (name, read_by) = match block.split('(').next().unwrap() {
                // The example of a sub-patch is used by the one after it.
                "Patch" if block.contains("outputs:") => ("echo.ron", None),
                "Patch" | "SetList" => ("it.ron", None),
                "Profile" => ("it.ron", Some("a: Controller(profile: \"it.ron\")")),
                "Examples" => ("it.ron", Some("a: Mapping(to: \"lead\", examples: \"it.ron\")")),
                "Landmarks" => ("it.ron", Some("a: Landscape(to: \"rub\", landmarks: \"it.ron\")")),
                "" if block.contains("modes:") => ("it.ron", Some("a: Modal(model: \"it.ron\")")),
                "" if block.contains("first_beat:") => {
                    folder.write(
                        "it.bvh",
                        folder
                            .read("sway.bvh")
                            .replace("LeftForeArm", "Wing2_L")
                            .replace("Wing\n", "LeftArm\n"),
                    );
                    ("it.bvh.ron", Some("a: DanceDeck(clips: [\"it.bvh\"])"))
                }
                // The studio's tests read its own.
                "Design" => continue,
                "" if block.contains("markers:") => continue,
                _ => panic!("{}: nothing checks {block}", page.path.display()),
            };
            folder.write(name, block).write("p.ron", reader(read_by.unwrap_or("a: Gain()")));
            folder.run(&format!("check {}", read_by.map_or(name, |_| "p.ron"))).ok();
            checked += 1;
        }
    }
    assert!(checked > 20);
}

/// Stand-ins for the files that the reader of a page would have.
fn folder_for(page: &Page) -> Folder {
    let folder = Folder::of_version(1);
    let nodes = "keys: MidiIn(), tone: Sine(), deck: DanceDeck(), face: Face()";
    folder.write("show.ron", patch(nodes, "tone -> out; tone -> face"));
    for saved_as in ["first.ron", "shadow.ron"] {
        folder.write(saved_as, page.blocks("ron").next().unwrap_or_default());
    }
    for avatar in ["me.vrm", "singer.vrm"] {
        folder.write(avatar, glb(Some(1), "LINEAR", &[0.0], &[[0.0, 0.0, 0.0, 1.0]]));
    }
    fs::create_dir(folder.path("dances")).unwrap();
    for clip in ["salsa.bvh", "dances/a.bvh"] {
        folder.write(clip, folder.read("sway.bvh").replace("Wing", "LeftArm"));
    }
    folder.run("lyrics words.txt -o song.mid").ok();
    folder.run("render encore.ron -o voice.wav --seconds 0.1").ok();
    if !page.text.contains("--record friday.take") {
        folder.write("friday.take", "0 /tone/hz 880");
    }
    folder
}

#[test]
fn every_command_in_the_manual_runs() {
    let mut ran = 0;
    for page in pages(project()).iter().filter(|it| !it.commands("bunraku").is_empty()) {
        let folder = folder_for(page);
        // Link would reach the network, so it has tests of its own.
        for args in page.commands("bunraku").iter().filter(|it| !it.contains("--link")) {
            let briefly = match args.split(' ').next().unwrap() {
                "run" | "demo" => "--seconds 0.1 --host none",
                "render" => "--seconds 0.1",
                _ => "",
            };
            let on_any_port = args.replace("8470", "0").replace("9000", "0");
            folder.run(&format!("{on_any_port} {briefly}")).ok();
            ran += 1;
        }
    }
    assert!(ran > 15);
}

#[test]
fn every_option_and_target_that_the_manual_names_exists() {
    let (folder, mut named) = (Folder::new(), 0);
    let makefile = fs::read_to_string(project().join("Makefile")).unwrap();
    for page in pages(project()) {
        for args in page.mentions("bunraku") {
            // Whatever stands before `--help` is checked, and nothing is run.
            let ran = folder.run(&format!("{} --help", args.replace("SHELL", "bash")));
            assert!(ran.code == 0 || ran.err.contains("a value is required"), "{}", ran.err);
            named += 1;
        }
        for args in page.mentions("make") {
            let target = args.split_whitespace().next().unwrap();
            assert!(makefile.contains(&format!("\n{target}:")), "make {args}");
        }
    }
    assert!(named > 40);
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let anchor = |heading: &str| {
        let kept = heading
            .to_lowercase()
            .replace(|it: char| !it.is_alphanumeric() && !" -_".contains(it), "");
        kept.trim().replace(' ', "-")
    };
    let mut followed = 0;
    for page in pages(project()) {
        for link in page.prose().split("](").skip(1).map(|it| it.split(')').next().unwrap()) {
            if link.starts_with("http") {
                continue;
            }
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let path =
                if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            let is_there =
                |text: String| text.lines().any(|it| it.starts_with('#') && anchor(it) == place);
            let leads = path.exists()
                && (place.is_empty() || fs::read_to_string(&path).is_ok_and(is_there));
            assert!(leads, "{}: {link}", page.path.display());
            followed += 1;
        }
    }
    assert!(followed > 100);
}

#[test]
fn the_worked_example_is_the_real_source() {
    let read = |path| fs::read_to_string(project().join(path)).unwrap();
    assert!(read("docs/writing-nodes.md").contains(&read("nodes/src/basic/pan.rs")));
}

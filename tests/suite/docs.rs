//! The manual says what the program does.

use std::fs;

use crate::support::{Folder, files_under, project};

#[test]
fn the_node_reference_is_up_to_date() {
    let written =
        fs::read_to_string(project().join("docs/nodes.md")).unwrap().replace("\r\n", "\n");
    assert!(written == Folder::new().run("nodes --markdown").ok().out, "run `make docs`");
}

#[test]
fn every_whole_patch_in_the_manual_is_sound() {
    let folder = Folder::new();
    folder.run("new .").ok();
    let mut checked = 0;
    for page in
        files_under(&project().join("docs"), &["md"]).iter().chain([&project().join("README.md")])
    {
        let text = fs::read_to_string(page).unwrap().replace("\r\n", "\n");
        for block in text.split("```ron\n").skip(1) {
            let block = block.split("```").next().unwrap();
            // The example of a sub-patch is used by the one after it.
            let name = if block.contains("outputs:") { "echo.ron" } else { "p.ron" };
            if block.starts_with("Patch(") || block.starts_with("SetList(") {
                folder.write(name, block).run(&format!("check {name}")).ok();
                checked += 1;
            }
        }
    }
    assert!(checked >= 4);
}

#[test]
fn the_worked_example_is_the_real_source() {
    let read = |path| fs::read_to_string(project().join(path)).unwrap();
    assert!(read("docs/architecture.md").contains(&read("nodes/src/basic/pan.rs")));
}

//! The manual says what the studio does.

use std::path::Path;

use crate::manual::{Page, pages};
use crate::{Folder, STUDIO};

fn manual() -> Vec<Page> {
    pages(&Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))
}

fn block_with(words: &str) -> String {
    manual().iter().flat_map(|it| it.blocks("ron")).find(|it| it.contains(words)).unwrap().into()
}

#[test]
fn every_command_in_the_manual_is_understood() {
    let mut count = 0;
    for page in manual() {
        for args in page.mentions("bunraku-studio") {
            eprintln!("{}: {args}", page.path.display());
            // Whatever stands before `--help` is checked, and nothing is run.
            Folder::new().expect(0, STUDIO, &format!("{args} --help"));
            count += 1;
        }
    }
    assert!(count > 15);
}

#[test]
fn the_manuals_design_lacks_only_its_files() {
    let folder = Folder::new();
    folder.write("design.ron", block_with("Design("));
    let said = folder.expect(1, STUDIO, "object design design.ron -o pan.ron");
    assert!(said.lines().all(|it| it.contains("there is no file")), "{said}");
}

#[test]
fn the_manuals_markers_lack_only_their_shapes() {
    let sheet = |depth: i32| {
        let corner = |at: i32| format!("v {} {} {}\n", at % 40 - 20, at / 40 - 20, 8 + at % depth);
        let square = |at: usize| format!("f {at} {} {} {}\n", at + 1, at + 41, at + 40);
        let squares = (1..1560).filter(|at| at % 40 > 0).map(square);
        String::from_iter((0..1600).map(corner).chain(squares))
    };
    let folder = Folder::new();
    for (name, depth) in ["neutral", "mouthSmileLeft", "mouthSmileRight", "jawOpen"].iter().zip(4..)
    {
        folder.write(&format!("a/{name}.obj"), sheet(depth));
    }
    folder.write("b/neutral.obj", sheet(4)).write("markers.ron", block_with("markers:"));
    let args = "face transfer --source a --target b --markers markers.ron -o c";
    let said = folder.expect(1, STUDIO, args);
    let faults = Vec::from_iter(said.lines().filter(|it| it.starts_with("markers.ron:")));
    assert!(faults.len() == 3, "{said}");
    assert!(faults.iter().all(|it| it.contains("the target has no shape")), "{said}");
}

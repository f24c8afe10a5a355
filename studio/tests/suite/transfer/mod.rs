//! `face transfer` on folders of OBJs. The tests in `stage/` check what it does to a glTF.

mod cast;

use std::fs;

use bunraku_formats::mesh::{Mesh, Morph};

use super::{Folder, STUDIO};
use cast::Figure;

const PLAIN_SIDE: usize = 29;
const SIDE: usize = 25;
const FACES: &str = "face transfer --source plain --target hero";

fn obj(mesh: &Mesh, morph: Option<&Morph>) -> String {
    let vertices = mesh.vertices.iter().enumerate().map(|(at, rest)| {
        let [x, y, z] =
            [0, 1, 2].map(|it| rest[it] + morph.map_or(0.0, |morph| morph.offsets[at][it]));
        format!("v {x} {y} {z}\n")
    });
    let corners = |it: &Vec<u32>| String::from_iter(it.iter().map(|it| format!(" {}/1/1", it + 1)));
    let faces = mesh.polygons.iter().map(|it| format!("f{}\n", corners(it)));
    vertices.chain(["vt 0.5 0.5\nvn 0 0 1\nusemtl skin\n".into()]).chain(faces).collect()
}

fn named(morphs: Vec<Morph>, names: &[&str]) -> Vec<Morph> {
    morphs.into_iter().filter(|it| names.contains(&&*it.name)).collect()
}

/// The plain face with all its shapes, and a character with a few.
fn studio(own: impl Fn(&Figure) -> Vec<Morph>) -> (Folder, Figure) {
    let (folder, plain, hero) = (Folder::new(), Figure::new(0, PLAIN_SIDE), Figure::new(1, SIDE));
    folder.write_face("plain", &plain.mesh, &[plain.shapes(), plain.examples()].concat());
    folder.write_face("hero", &hero.mesh, &own(&hero));
    (folder, hero)
}

fn markers(hero: &Figure, more: &str) -> String {
    let pairs = Figure::new(0, PLAIN_SIDE).landmarks().into_iter().zip(hero.landmarks());
    let lines = pairs.map(|(source, at)| {
        let [x, y, z] = hero.mesh.vertices[at];
        format!("(source: {source}, target: ({x}, {y}, {z})),\n")
    });
    format!("(version: 1, markers: [\n{}], {more})", String::from_iter(lines))
}

impl Folder {
    fn write_face(&self, name: &str, mesh: &Mesh, morphs: &[Morph]) {
        self.write(&format!("{name}/My_Neutral.OBJ"), obj(mesh, None));
        for morph in morphs {
            self.write(&format!("{name}/{}.obj", morph.name), obj(mesh, Some(morph)));
        }
    }

    fn coordinates(&self, name: &str) -> Vec<f32> {
        let text = self.text(name);
        let numbers =
            text.lines().filter_map(|it| it.strip_prefix("v ")).flat_map(|it| it.split(' '));
        numbers.map(|it| it.parse().unwrap()).collect()
    }

    /// The RMS error of the shapes in a folder, as a share of their movement.
    fn error(&self, name: &str, mesh: &Mesh, truths: &[Morph]) -> f32 {
        let (mut missed, mut moved) = (0.0, 0.0);
        for truth in truths {
            let made = self.coordinates(&format!("{name}/{}.obj", truth.name));
            assert_eq!(made.len(), 3 * mesh.vertices.len());
            let wanted = mesh.vertices.as_flattened().iter().zip(truth.offsets.as_flattened());
            for (made, (rest, offset)) in made.iter().zip(wanted) {
                missed += (made - rest - offset).powi(2);
                moved += offset * offset;
            }
        }
        (missed / moved).sqrt()
    }

    #[track_caller]
    fn declines(&self, args: &str, cause: &str) {
        let text = self.expect(1, STUDIO, args);
        assert!(text.contains(cause) && !self.path("out").exists(), "{text}");
    }
}

#[test]
fn examples_paired_in_a_markers_file_teach_the_style() {
    let (folder, hero) = studio(|hero| {
        let mut examples = hero.examples();
        examples[0].name = "にっこり".into();
        examples[3].name = "Chu".into();
        examples
    });
    let pairs = r#"examples: { "にっこり": "Happy", "chu": { "mouthPucker": 1, "eyeBlink_L": 0.3, "eyeBlink_R": 0.3 } }"#;
    folder.write("m.ron", format!("\u{feff}{}", markers(&hero, pairs).replace('\n', "\r\n")));
    let text = folder.expect(0, STUDIO, &format!("{FACES} --markers m.ron -o out/"));
    assert!(text.contains("examples (4)") && text.contains("new shapes (14)"), "{text}");
    folder.expect(0, STUDIO, &format!("{FACES} --markers m.ron -o rough --rough"));
    let [styled, rough] = ["out", "rough"].map(|it| folder.error(it, &hero.mesh, &hero.shapes()));
    assert!(styled < 0.8 * rough && rough < 0.7, "{styled} {rough}");

    assert_eq!(folder.bytes("out/My_Neutral.OBJ"), folder.bytes("hero/My_Neutral.OBJ"));
    assert!(folder.path("out/にっこり.obj").exists() && !folder.path("out/kiss.obj").exists());
    let jaw = folder.text("out/jawOpen.obj");
    assert!(jaw.contains("vt 0.5 0.5\nusemtl skin\nf 1/1 2/1 3/1 4/1\n"));
    for picture in ["out.fit.png", "out.shapes.png"] {
        let ink =
            bunraku_formats::picture::read(picture.as_ref(), &folder.bytes(picture), 16).unwrap();
        assert!(ink.iter().filter(|it| **it > 0.2).count() > 40, "{picture}");
    }
    folder.expect(0, "assimp", "info out/jawOpen.obj");
}

#[test]
fn markers_of_version_1_open_whole() {
    let (folder, plain, hero) = (Folder::new(), Figure::new(0, 15), Figure::new(1, 13));
    folder.write_face("plain", &plain.mesh, &[plain.shapes(), plain.examples()].concat());
    folder.write_face("hero", &hero.mesh, &hero.examples());
    let text = folder.fixture("markers.ron").expect(
        0,
        STUDIO,
        &format!("{FACES} --markers markers.ron -o out"),
    );
    assert!(text.contains("5 markers\nexamples (3): happy, surprised, kiss\n"), "{text}");
}

#[test]
fn markers_are_suggested_from_shared_shapes_and_can_be_given_back() {
    let (folder, hero) = studio(|hero| {
        let mut own =
            named(hero.shapes(), &["eyeBlinkLeft", "eyeBlinkRight", "jawOpen", "mouthPucker"]);
        let right = own.remove(1).offsets;
        own[0]
            .offsets
            .as_flattened_mut()
            .iter_mut()
            .zip(right.as_flattened())
            .for_each(|(it, other)| *it += other);
        (own[0].name, own[2].name) = ("Blink".into(), "vrc.v_ou".into());
        own
    });
    let text = folder.expect(0, STUDIO, &format!("{FACES} -o out"));
    assert!(
        text.contains("10 markers, suggested") && text.contains("jawOpen, ou, eyeBlinkLeft"),
        "{text}"
    );
    assert!(
        folder.error("out", &hero.mesh, &named(hero.shapes(), &["eyeBlinkLeft", "eyeBlinkRight"]))
            < 0.05
    );
    let error =
        folder.error("out", &hero.mesh, &named(hero.shapes(), &["mouthSmileLeft", "eyeWideRight"]));
    assert!(error < 0.7, "{error}");
    folder.expect(0, STUDIO, &format!("{FACES} -o again --markers out.markers.ron"));
    assert_eq!(folder.bytes("again/mouthSmileLeft.obj"), folder.bytes("out/mouthSmileLeft.obj"));
}

#[test]
fn split_vertices_loose_parts_and_degenerate_triangles_survive() {
    let (folder, plain) = (Folder::new(), Figure::new(0, 15));
    let (mut mesh, mut shapes) =
        (Mesh::default(), named(plain.shapes(), &["jawOpen", "mouthSmileLeft"]));
    // Every quad has vertices of its own. Then come a tooth, a line, a point and a stray vertex.
    let mut origins = plain.mesh.polygons.concat();
    mesh.polygons.extend((0..origins.len() as u32).step_by(4).map(|it| Vec::from_iter(it..it + 4)));
    let first = origins.len() as u32;
    origins.extend([5; 5]);
    mesh.vertices.extend(origins.iter().map(|&it| plain.mesh.vertices[it as usize]));
    let extras =
        [[0.0, 0.0, 0.0], [0.01, 0.0, 0.0], [0.0, 0.01, 0.0], [0.02, 0.0, 0.0], [0.0, 0.0, 0.01]];
    mesh.vertices[first as usize..].copy_from_slice(&extras);
    mesh.polygons
        .extend([[0, 1, 2], [0, 1, 3], [2, 2, 2]].map(|it| it.map(|it| first + it).to_vec()));
    for shape in &mut shapes {
        shape.offsets = origins.iter().map(|&it| shape.offsets[it as usize]).collect();
    }
    // One shape crushes the tooth to a line.
    shapes[0].offsets[first as usize + 2][1] -= 0.01;
    folder.write_face("plain", &mesh, &shapes);
    folder.write_face("hero", &mesh, &shapes[..1]);
    let text = folder.expect(0, STUDIO, &format!("{FACES} -o out"));
    let counts = format!("target: {} vertices", plain.mesh.vertices.len() + 5);
    assert!(
        text.contains(&counts) && text.contains("2 degenerate") && text.contains("one topology"),
        "{text}"
    );
    assert!(folder.error("out", &mesh, &shapes) < 1e-3);
}

#[test]
fn a_part_that_is_told_to_stays_still() {
    let (folder, hero) = studio(|_| Vec::new());
    let mut mesh = hero.mesh.clone();
    let (first, [x, y, z]) =
        (mesh.vertices.len(), mesh.vertices[*hero.landmarks().last().unwrap()]);
    mesh.vertices.extend([
        [x, y + 0.01, z + 0.01],
        [x + 0.005, y + 0.01, z + 0.01],
        [x, y + 0.015, z + 0.01],
    ]);
    mesh.polygons.push(Vec::from_iter(first as u32..first as u32 + 3));
    folder.write_face("hero", &mesh, &[]);
    let beard_fall = |more: &str| {
        folder.write("m.ron", markers(&hero, more)).expect(
            0,
            STUDIO,
            &format!("{FACES} --markers m.ron -o out"),
        );
        mesh.vertices[first][1] - folder.coordinates("out/jawOpen.obj")[3 * first + 1]
    };
    assert!(beard_fall("") > 0.01);
    assert_eq!(beard_fall(&format!("still: [{first}]")), 0.0);
}

#[test]
fn bad_markers_are_refused_with_their_place() {
    let (folder, _) = studio(|_| Vec::new());
    folder.declines(&format!("{FACES} -o out"), "hero: too few markers can be suggested");
    assert!(folder.path("out.fit.png").exists());
    let three = |last: &str| {
        format!("version: 1, markers: [(source: 0, target: 0), (source: 90, target: 90),\n{last}]")
    };
    for (fields, cause) in [
        (three(""), "m.ron:1:23: too few markers"),
        (three("(source: 0, target: 200)"), "m.ron: the markers lie in a line"),
        (three("(source: 9, target: 90)"), "m.ron:2:1: an earlier marker"),
        (three("(source: 9999, target: 9)"), "m.ron:2:10: a vertex of the source must be"),
        (three("(source: 9, target: (7, 7))"), "m.ron:2:21: this point is not on the target"),
        (three("(source: 9)"), "needs both"),
        (r#"version: 1, examples: { "Joy": "jawOpen" }"#.into(), "the target has no shape \"Joy\""),
        ("version: 2".into(), "needs a newer Bunraku"),
    ] {
        folder
            .write("m.ron", format!("({fields})"))
            .declines(&format!("{FACES} --markers m.ron -o out"), cause);
    }
}

#[test]
fn bad_faces_are_refused_and_no_input_is_overwritten() {
    let (folder, hero) = studio(|hero| named(hero.shapes(), &["jawOpen"]));
    let args = format!("{FACES} -o out");
    for output in ["hero", "./plain/../plain"] {
        folder.declines(&format!("{FACES} -o {output}"), "would be overwritten");
    }
    folder.declines(&format!("{FACES} -o out.glb"), "is written to a folder");
    folder
        .declines("face transfer --source hero/jawOpen.obj --target hero -o out", "a face must be");
    folder.write("cut.glb", b"glTF\x02\0\0\0\xff\0\0\0\xff");
    folder.declines(
        "face transfer --source plain --target cut.glb -o out.glb",
        "cut.glb: at byte 13",
    );

    let mut shuffled = hero.mesh.clone();
    shuffled.polygons[7][0] = 300;
    for (content, cause) in [
        (obj(&Figure::new(1, SIDE + 1).mesh, None), "vertices, and the neutral mesh has"),
        (obj(&shuffled, None), "smile.obj: its face 8 is not in the neutral mesh"),
        ("v 0 nan 0".into(), "smile.obj:1:5: a coordinate must be a number"),
    ] {
        folder.write("hero/smile.obj", content).declines(&args, cause);
    }
    fs::remove_dir_all(folder.path("hero")).unwrap();
    folder.write("hero/head.obj", "").declines(&args, "needs one OBJ with \"neutral\"");
    fs::rename(folder.path("hero/head.obj"), folder.path("hero/neutral.obj")).unwrap();
    folder
        .write("hero/neutral.obj", "v 0 0 0\nv 1 1 1\nv 2 2 2\nf 1 2 3")
        .declines(&args, "no triangle with any area");
}

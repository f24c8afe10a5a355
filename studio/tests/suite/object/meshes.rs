//! The mesh readers, against Assimp's writers.

use bunraku_formats::mesh::{self, Mesh};
use nalgebra::Vector3;

use super::shapes::{askew, block, obj};
use crate::Folder;

/// The volume, and its centre.
fn measure(mesh: &Mesh) -> (f32, Vector3<f32>) {
    let cones = mesh.triangles().map(|it| it.map(|at| Vector3::from(mesh.vertices[at as usize])));
    let (volume, moment) = cones.fold((0.0, Vector3::zeros()), |(volume, moment), [a, b, c]| {
        let own = a.dot(&b.cross(&c)) / 6.0;
        (volume + own, moment + (a + b + c) * own / 4.0)
    });
    (volume, moment / volume)
}

fn read(folder: &Folder, name: &str) -> Result<Mesh, String> {
    mesh::read(&folder.path(name)).map_err(|it| it.to_string())
}

#[test]
fn every_format_gives_the_same_solid_and_a_cut_file_never_panics() {
    let folder = Folder::new();
    let wanted = measure(
        &read(folder.write("a.obj", obj(&askew(block([1.0; 3], [1.0, 2.0, 3.0])))), "a.obj")
            .unwrap(),
    );
    assert!((wanted.0 - 6.0).abs() < 1e-4);
    for (name, format) in [
        ("b.obj", "obj"),
        ("text.STL", "stl"),
        ("b.stl", "stlb"),
        ("b.gltf", "gltf2"),
        ("b.glb", "glb2"),
    ] {
        folder.expect(0, "assimp", &format!("export a.obj {name} -f{format} -tri"));
        let (found, bytes) = (measure(&read(&folder, name).unwrap()), folder.bytes(name));
        assert!((found.0 - wanted.0).abs() < 1e-3 && (found.1 - wanted.1).norm() < 1e-3, "{name}");
        for end in (0..bytes.len() * 9 / 10).step_by(7) {
            let cut = read(folder.write(name, &bytes[..end]), name);
            assert!(
                cut.map_or_else(|it| it.contains(name), |it| it.polygons.len() < 12),
                "{name} cut at {end}"
            );
        }
    }
}

#[test]
fn gltf_nodes_place_stretch_and_mirror_their_meshes() {
    let folder = Folder::new();
    folder.write("a.obj", obj(&block([0.0; 3], [1.0; 3]))).expect(
        0,
        "assimp",
        "export a.obj a.gltf -fgltf2 -tri",
    );
    let mut json: serde_json::Value = serde_json::from_slice(&folder.bytes("a.gltf")).unwrap();
    let quarter_turn = [0.0, 0.0, 0.5f64.sqrt(), 0.5f64.sqrt()];
    json["scenes"] = serde_json::json!([{ "nodes": [0] }]);
    json["nodes"] = serde_json::json!([
        { "translation": [10, 0, 0], "rotation": quarter_turn, "children": [1] },
        { "scale": [-2, 1, 3], "mesh": 0 },
        { "name": "in no scene", "mesh": 0 },
    ]);
    let (volume, centre) =
        measure(&read(folder.write("a.gltf", json.to_string()), "a.gltf").unwrap());
    assert!((volume - 6.0).abs() < 1e-3 && (centre - Vector3::new(9.5, -1.0, 1.5)).norm() < 1e-3);
    json["nodes"][1]["children"] = [0].into();
    assert!(
        read(folder.write("a.gltf", json.to_string()), "a.gltf")
            .unwrap_err()
            .contains("node 0 is missing, or has two parents")
    );
}

#[test]
fn an_obj_keeps_its_order_and_polygons_and_faults_have_their_places() {
    let folder = Folder::new();
    let text = "# 顔\r\nv 0 0 0\r\nV 1,5 0 0 0.2 0.2 0.2\r\nv 9 9 9\r\nvt 0 0\r\nf 1/1 2//1 \\\r\n 5/1/1 4 # quad\r\nv 0 1 0\r\nv 1 1 0";
    let wide = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let vertices = vec![[0.0; 3], [1.5, 0.0, 0.0], [9.0; 3], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
    assert_eq!(
        read(folder.write("a.OBJ", wide), "a.OBJ"),
        Ok(Mesh { vertices, polygons: vec![vec![0, 1, 4, 3]] })
    );

    let crowd = format!("v 0 0 0\nf {}", "1 ".repeat(2_000_003));
    for (name, content, cause) in [
        ("a.obj", "v 0 0 0\nf 1 1 7", "a.obj:2:7: there is no vertex \"7\""),
        ("a.obj", "v 0 0 0\nf 1 0 1", "a.obj:2:5: there is no vertex \"0\""),
        ("a.obj", "v 0 nan 0", "a.obj:1:5: a coordinate must be a number"),
        ("a.obj", "v 0 0", "a.obj:1:1: a vertex needs three numbers"),
        ("a.obj", &crowd, "more than the limit of 2000000 triangles; decimate it"),
        (
            "a.stl",
            "solid vertex\nfacet\nouter loop\nvertex 0 0 0",
            "a.stl:4:1: the file ends inside this facet",
        ),
        ("a.stl", "<html>", "this is not an STL file"),
        ("a.fbx", "", "must be an OBJ, STL, glTF or GLB file"),
    ] {
        let said = read(folder.write(name, content), name).unwrap_err();
        assert!(said.contains(cause), "{said}");
    }
}

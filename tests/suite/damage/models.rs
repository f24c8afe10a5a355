//! Meshes, avatars and their animations.

use std::fs;

use bunraku_formats::mesh::{self, Mesh, Morph, Morphable};
use bunraku_formats::motion::{self, Character, Pose};
use serde_json::{Value, json};

use super::edits::try_damaged;
use super::is_sound;
use crate::dance::samples::glb;
use crate::support::Folder;

const OBJ: &str = "o a\nv 0 0 0\nv 1.5 0 0\nv 0 1 \\\n0\nv 0 0 1\nf 1/1/1 2 3\nf -1 -2 -3 1\n";
const STL: &str = "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\n\
                   vertex 0 1 0\nendloop\nendfacet\nendsolid a\n";

fn assert_sound(mesh: &Mesh) {
    assert!(mesh.vertices.as_flattened().iter().all(|it| it.is_finite()));
    assert!(mesh.triangles().flatten().all(|it| (it as usize) < mesh.vertices.len()));
}

/// An animated VRM with one triangle and a sparse morph, as JSON beside its buffers.
fn avatar(folder: &Folder) -> String {
    let packed = glb(Some(1), "LINEAR", &[0.0, 1.0], &[[0.0, 0.0, 0.0, 1.0], [0.6, 0.0, 0.0, 0.8]]);
    let length = u32::from_le_bytes(packed[12..16].try_into().unwrap()) as usize;
    let mut json: Value = serde_json::from_slice(&packed[20..][..length]).unwrap();
    let corners = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0f32].map(f32::to_le_bytes).concat();
    folder.write("motion.bin", &packed[28 + length..]);
    folder.write("mesh.bin", [&corners[..], &[0, 1, 2, 0]].concat());
    json["buffers"][0]["uri"] = "motion.bin".into();
    let indices = json!({"bufferView": 2, "componentType": 5121});
    let sparse = json!({"count": 2, "indices": indices, "values": {"bufferView": 1}});
    for (list, item) in [
        ("buffers", json!({"uri": "mesh.bin", "byteLength": 40})),
        ("bufferViews", json!({"buffer": 1, "byteLength": 36, "byteStride": 12})),
        ("bufferViews", json!({"buffer": 1, "byteOffset": 36, "byteLength": 3})),
        ("accessors", json!({"bufferView": 1, "componentType": 5126, "type": "VEC3", "count": 3})),
        (
            "accessors",
            json!({"bufferView": 2, "componentType": 5121, "type": "SCALAR", "count": 3}),
        ),
        ("accessors", json!({"componentType": 5126, "type": "VEC3", "count": 3, "sparse": sparse})),
    ] {
        json[list].as_array_mut().unwrap().push(item);
    }
    let triangle = json!({
        "attributes": {"POSITION": 2, "NORMAL": 2}, "indices": 3, "mode": 4, "targets": [{"POSITION": 4}],
    });
    json["meshes"] =
        json!([{"primitives": [triangle], "weights": [0], "extras": {"targetNames": ["A"]}}]);
    json["nodes"][4]["mesh"] = 0.into();
    json["nodes"][4]["scale"] = json!([1, 1, 1]);
    json["scenes"] = json!([{"nodes": [0]}]);
    json["extensions"]["VRMC_vrm"]["expressions"] =
        json!({"preset": {"aa": {"morphTargetBinds": [{"node": 4, "index": 0, "weight": 1}]}}});
    format!("{json:#}")
}

#[test]
fn a_mesh_as_text() {
    let folder = Folder::new();
    for (name, text) in [("a.obj", OBJ), ("a.stl", STL)] {
        assert_sound(&mesh::read(&folder.write(name, text).path(name)).unwrap());
        try_damaged(text.as_bytes(), 2000, |bytes| {
            is_sound(mesh::read(&folder.write(name, bytes).path(name)), |it| assert_sound(&it))
        });
    }
}

#[test]
fn an_avatar_in_each_of_its_uses() {
    let folder = Folder::new();
    let (text, path) = (avatar(&folder), folder.path("a.gltf"));
    let uses = || {
        let clip = motion::read(&path, &fs::read(&path).unwrap(), &Default::default()).map(|it| {
            for pose in it.poses().take(8).flatten() {
                assert!(pose.rotations.iter().all(|it| (it.coords.norm() - 1.0).abs() < 1e-2));
            }
        });
        let shown = Character::read(&path).map(|it| assert!(it.pose(&Pose::default()).count() > 0));
        let extended = Morphable::read(&path).and_then(|face| {
            assert_sound(&face.mesh);
            let offsets = vec![[0.1; 3]; face.mesh.vertices.len()];
            face.write(&folder.path("b.glb"), &[Morph { name: "jawOpen".into(), offsets }])
        });
        [clip, shown, extended, mesh::read(&path).map(|it| assert_sound(&it))]
    };
    folder.write("a.gltf", &text);
    assert_eq!(uses(), [const { Ok(()) }; 4]);
    try_damaged(text.as_bytes(), 600, |bytes| {
        folder.write("a.gltf", bytes);
        uses().map(|read| is_sound(read, drop)) == [true; 4]
    });
}

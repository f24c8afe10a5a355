//! Models from elsewhere, written here from ONNX's description.

use bunraku_nodes::face::Network;
use proptest::prelude::*;

use super::*;
use crate::support::{Folder, json_lines, patch, seeded};

fn varint(value: usize) -> Vec<u8> {
    if value < 128 {
        vec![value as u8]
    } else {
        [vec![value as u8 | 128], varint(value >> 7)].concat()
    }
}

fn number(field: usize, value: usize) -> Vec<u8> {
    [varint(field << 3), varint(value)].concat()
}

fn part(field: usize, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [varint(field << 3 | 2), varint(bytes.as_ref().len()), bytes.as_ref().into()].concat()
}

/// A size of 0 is a free batch size, as PyTorch exports it.
fn value(field: usize, name: &str, shape: &[usize]) -> Vec<u8> {
    let sizes = shape
        .iter()
        .flat_map(|&it| part(1, if it == 0 { part(2, "batch") } else { number(1, it) }));
    part(
        field,
        [part(1, name), part(2, part(1, [number(1, 1), part(2, Vec::from_iter(sizes))].concat()))]
            .concat(),
    )
}

fn constant(name: &str, shape: &[usize], each: impl Fn(usize) -> f32) -> Vec<u8> {
    let data = Vec::from_iter((0..shape.iter().product()).flat_map(|it| each(it).to_le_bytes()));
    part(
        5,
        [
            shape.iter().flat_map(|&it| number(1, it)).collect(),
            number(2, 1),
            part(8, name),
            part(9, data),
        ]
        .concat(),
    )
}

fn node(operator: &str, inputs: &[&str], output: &str) -> Vec<u8> {
    part(
        1,
        [inputs.iter().flat_map(|it| part(1, it)).collect(), part(2, output), part(4, operator)]
            .concat(),
    )
}

/// Its state is multiplied by `growth` and raised by 1 in each frame. Its head's yaw is a tenth of
/// that, and its pitch is the voice's power.
fn model(features: usize, outputs: usize, growth: f32, version: &str) -> Vec<u8> {
    let graph = [
        node("Mul", &["state", "growth"], "grown"),
        node("Add", &["grown", "one"], "next_state"),
        node("MatMul", &["features", "heard"], "a"),
        node("MatMul", &["next_state", "counted"], "b"),
        node("Add", &["a", "b"], "face"),
        part(2, "counter"),
        constant("growth", &[1], |_| growth),
        constant("one", &[1], |_| 1.0),
        constant("heard", &[features, outputs], |it| f32::from(it == 13 * outputs + 25)),
        constant("counted", &[2, outputs], |it| 0.1 * f32::from(it == 24)),
        value(11, "state", &[0, 2]),
        value(11, "features", &[0, features]),
        value(12, "next_state", &[0, 2]),
        value(12, "face", &[0, outputs]),
    ];
    let noted = part(14, [part(1, "bunraku_face_version"), part(2, version)].concat());
    [number(1, 8), part(7, graph.concat()), part(8, number(2, 13)), noted].concat()
}

fn folder_with(model: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    let nodes = "tone: Sine(hz: 1000, gain: 0.1414), face: Face(model: \"m.onnx\", life: 0)";
    folder.write("m.onnx", model).write("p.ron", patch(nodes, "tone -> face"));
    folder
}

#[test]
fn any_model_with_the_documented_inputs_and_outputs_runs() {
    let trace = folder_with(model(54, 27, 1.0, "1"))
        .run("render p.ron --seconds 2.01 --watch face.face")
        .ok()
        .out;
    let looks = Look::all(json_lines(&trace));
    assert!(
        (looks[120].head(0) - looks[60].head(0) - 6.0).abs() < 0.01
            && (looks[120].head(1) + 2.0).abs() < 0.01
    );
}

#[test]
fn a_wrong_model_is_refused_with_the_shape_that_is_expected() {
    let sound = model(54, 27, 1.0, "1");
    for (model, cause) in [
        (model(67, 27, 1.0, "1"), "must take 32-bit floats features [1, 54]"),
        (model(67, 27, 1.0, "1"), "features [-1, 67]"),
        (model(54, 22, 1.0, "1"), "give face [1, 27]"),
        (model(54, 27, 1.0, "2"), "needs a newer Bunraku"),
        (model(54, 27, f32::NAN, "1"), "not finite"),
        (sound[..sound.len() / 2].into(), "m.onnx: is not an ONNX model, or is cut short"),
        (vec![], "m.onnx: is not an ONNX model"),
    ] {
        folder_with(model).run("check p.ron").fails_with(cause);
    }
}

#[test]
fn a_model_that_blows_up_is_named_and_the_face_stays_finite() {
    let ran = folder_with(model(54, 27, 100.0, "1"))
        .run("render p.ron --seconds 2 --watch face.face")
        .ok();
    assert!(ran.err.contains("the last face is held"), "{}", ran.err);
    assert!(Look::all(json_lines(&ran.out)).iter().all(|it| it.head(0) <= 90.0));
}

#[test]
fn a_runtime_that_is_not_there_is_named_and_rten_is_used() {
    let folder = folder_with(model(54, 27, 1.0, "1"));
    let mut command = folder.command("bunraku", "check p.ron");
    command.env("ORT_DYLIB_PATH", folder.path("nothing.so"));
    assert!(
        crate::support::ran(command).ok().err.contains("nothing.so cannot be opened; RTen is used")
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    /// A panic behind the runtime's C interface would end this whole process.
    #[test]
    fn a_damaged_model_is_refused_or_runs(at in 0..330usize, from_end: bool, byte: u8) {
        let mut bytes = model(54, 27, 1.0, "1");
        let at = if from_end { bytes.len() - 1 - at / 2 } else { at };
        bytes[at] = byte;
        if let Ok(mut network) = Network::read(&bytes) {
            prop_assert!(network.step(&[0.5; 54]).into_iter().all(|it| it.len() == 27));
        }
    }
}

//! The operators that are written out for RTen, beside a closed form and ONNX Runtime.

use prost::Message;

use super::schema::*;
use super::writer::Writer;
use super::{built_in, runtime};

const X: [usize; 3] = [3, 1, 4];
const UNITS: usize = 2;

fn numbers(count: usize, seed: usize) -> Vec<f32> {
    (0..count).map(|it| 1.5 * ((7 * it + 3 * seed) as f32).sin()).collect()
}

fn weights(out: &mut Writer, dims: &[usize], seed: usize) -> String {
    let (name, floats) = (format!("w{seed}"), numbers(dims.iter().product(), seed));
    let dims = dims.iter().map(|&it| it as i64).collect();
    let tensor =
        Tensor { name: name.clone(), dims, floats, element_type: FLOAT, ..Tensor::default() };
    out.graph.initializers.push(tensor);
    name
}

fn text(name: &str, text: &str) -> Attribute {
    Attribute { name: name.into(), text: Some(text.into()), of_type: 3, ..Attribute::default() }
}

/// It takes `x` and `h`, and gives the first and the last of what `body` does.
fn model(version: i64, body: impl FnOnce(&mut Writer) -> Vec<String>) -> Model {
    let mut out = Writer::default();
    out.graph.inputs = vec![Value::of_floats("x", &X), Value::of_floats("h", &[1, 1, UNITS])];
    let results = body(&mut out);
    for (name, result) in [("y", &results[0]), ("z", &results[results.len() - 1])] {
        out.op("Flatten", &[result]);
        out.graph.nodes.last_mut().unwrap().outputs = vec![name.into()];
        out.graph.outputs.push(Value { name: name.into(), of_type: None });
    }
    let operator_sets = vec![OperatorSet { domain: String::new(), version }];
    Model { ir_version: 10, graph: Some(out.graph), operator_sets, ..Model::default() }
}

fn recurrent(operator: &str, mut attributes: Vec<Attribute>) -> Model {
    let has = |text: &[u8]| attributes.iter().any(|it| it.text.as_deref() == Some(text));
    let ways = 1 + usize::from(has(b"bidirectional"));
    let is_batch_first = attributes.iter().any(|it| it.name == "layout");
    attributes.push(Attribute::of_integer("hidden_size", UNITS as i64));
    let gates =
        UNITS * [("RNN", 1), ("GRU", 3), ("LSTM", 4)].iter().find(|it| it.0 == operator).unwrap().1;
    model(14, |out| {
        let x = if is_batch_first { out.transpose("x", &[1, 0, 2]) } else { "x".into() };
        let (w, r) = (weights(out, &[ways, gates, 4], 1), weights(out, &[ways, gates, UNITS], 2));
        let (b, p) = (weights(out, &[ways, 2 * gates], 3), weights(out, &[ways, 3 * UNITS], 4));
        let inputs = [&*x, &w, &r, &b, "", if ways == 1 { "h" } else { "" }, "", &p];
        let (inputs, outputs) =
            if operator == "LSTM" { (&inputs[..], 3) } else { (&inputs[..6], 2) };
        out.node(operator, inputs, attributes, outputs)
    })
}

fn run(model: &Model, is_built_in: bool) -> Vec<f32> {
    let (x, h) = (numbers(12, 5), numbers(UNITS, 6));
    let inputs = [("x", (&X[..], &x[..])), ("h", (&[1, 1, UNITS][..], &h[..]))];
    let outputs = match is_built_in {
        true => built_in::Session::new(model.clone()).and_then(|it| it.run(inputs, ["y", "z"])),
        false => runtime::Session::new(&model.encode_to_vec())
            .and_then(|mut it| it.run(inputs, ["y", "z"])),
    };
    outputs.unwrap().concat()
}

#[track_caller]
fn assert_near(own: &[f32], expected: &[f32]) {
    let is_near = own.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4);
    assert!(is_near && own.len() == expected.len(), "{own:?} {expected:?}");
}

#[test]
fn an_rnn_follows_its_equation() {
    let (w, r, b) = (numbers(8, 1), numbers(4, 2), numbers(4, 3));
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let (mut h, mut expected) = (numbers(UNITS, 6), Vec::new());
    for x in numbers(12, 5).chunks(4) {
        let unit = |it: usize| dot(x, &w[4 * it..]) + dot(&h, &r[2 * it..]) + b[it] + b[2 + it];
        h = vec![unit(0).tanh(), unit(1).tanh()];
        expected.extend(&h);
    }
    assert_near(&run(&recurrent("RNN", vec![]), true), &[expected, h].concat());
}

/// ONNX Runtime has only the usual layout, and with one batch the two give the same numbers.
#[test]
fn a_batch_may_come_first() {
    let linear = || Attribute::of_integer("linear_before_reset", 1);
    let written_out = recurrent("GRU", vec![linear(), Attribute::of_integer("layout", 1)]);
    assert_near(&run(&written_out, true), &run(&recurrent("GRU", vec![linear()]), true));
}

#[test]
#[ignore = "needs ONNX Runtime's library in ORT_DYLIB_PATH"]
fn written_out_operators_give_what_they_do_on_onnx_runtime() {
    let plain = |operator, version, attributes| {
        model(version, |out| out.node(operator, &["x"], attributes, 1))
    };
    let alpha = || vec![Attribute::of_float("alpha", 0.7)];
    let relu = Attribute {
        name: "activations".into(),
        texts: vec!["Relu".into()],
        of_type: 8,
        ..Attribute::default()
    };
    let groups = |version, count| {
        model(version, |out| {
            let x = out.op_along("Reshape", "x", &[1, 4, 3]);
            let [scale, bias] = [1, 2].map(|seed| weights(out, &[count], seed));
            let groups = vec![Attribute::of_integer("num_groups", 2)];
            out.node("GroupNormalization", &[&x, &scale, &bias], groups, 1)
        })
    };
    let running_sum = model(16, |out| {
        let mut body = out.inner();
        let (sum, entry) = (body.input(), body.input());
        let next = body.op("Add", &[&sum, &entry]);
        [&next, &next].iter().for_each(|it| body.output(it));
        let attributes = vec![
            Attribute::of_graph("body", body.graph),
            Attribute::of_integer("num_scan_inputs", 1),
        ];
        let first = weights(out, &[1, 4], 1);
        out.node("Scan", &[&first, "x"], attributes, 2)
    });
    let mut models = vec![
        plain("Selu", 13, vec![]),
        plain("Celu", 13, alpha()),
        plain("Mish", 18, vec![]),
        plain("ThresholdedRelu", 13, alpha()),
        plain("Shrink", 13, vec![Attribute::of_float("bias", 0.2)]),
        plain("Softmax", 11, vec![]),
        groups(21, 4),
        running_sum,
        recurrent("RNN", vec![relu]),
        recurrent("GRU", vec![Attribute::of_float("clip", 0.5)]),
    ];
    for operator in ["RNN", "GRU", "LSTM"] {
        let ways = ["forward", "reverse", "bidirectional"];
        models.extend(ways.map(|way| recurrent(operator, vec![text("direction", way)])));
    }
    for (index, model) in models.iter().enumerate() {
        println!("{index}");
        assert_near(&run(model, true), &run(model, false));
    }
}

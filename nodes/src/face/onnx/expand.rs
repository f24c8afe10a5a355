//! Writes out the operators that RTen lacks in terms of those that it has, by ONNX's definitions.

use super::recurrent;
use super::schema::{Attribute, Graph, Model, Node};
use super::writer::Writer;

pub fn model(model: &mut Model) {
    let is_standard = |domain: &str| matches!(domain, "" | "ai.onnx");
    let standard = model.operator_sets.iter().find(|it| is_standard(&it.domain));
    let version = standard.map_or(i64::MAX, |it| it.version);
    model.graph = model.graph.take().map(|it| graph(it, "expanded/".into(), version));
}

fn graph(mut graph: Graph, prefix: String, version: i64) -> Graph {
    let nodes = std::mem::take(&mut graph.nodes);
    let mut out = Writer::new(graph, prefix.clone());
    for (index, mut node) in nodes.into_iter().enumerate() {
        for (number, attribute) in node.attributes.iter_mut().enumerate() {
            let prefix = format!("{prefix}{index}.{number}/");
            attribute.graph = attribute.graph.take().map(|it| self::graph(it, prefix, version));
        }
        let results = match node.operator.as_str() {
            "RNN" | "GRU" | "LSTM" => recurrent::expand(&node, &mut out),
            "Scan" => scan(&node, &mut out),
            _ => function(&node, version, &mut out).map(|it| vec![it]),
        };
        let Some(results) = results else {
            out.graph.nodes.push(node);
            continue;
        };
        for (result, name) in results.iter().zip(node.outputs).filter(|it| !it.1.is_empty()) {
            out.op("Identity", &[result]);
            out.graph.nodes.last_mut().into_iter().for_each(|it| it.outputs = vec![name.clone()]);
        }
    }
    out.graph
}

/// `None` leaves the node as it is.
fn function(node: &Node, version: i64, out: &mut Writer) -> Option<String> {
    let x = node.input(0)?;
    let (alpha, beta) = (node.float("alpha", 1.0), node.float("beta", 1.0));
    Some(match node.operator.as_str() {
        "Selu" => {
            let alpha = Attribute::of_float("alpha", node.float("alpha", 1.673_263_2));
            let bent = out.op_with("Elu", &[x], alpha);
            out.op_by("Mul", &bent, node.float("gamma", 1.050_701))
        }
        "Celu" => scaled(out, "Elu", x, alpha.recip(), alpha),
        "ScaledTanh" => scaled(out, "Tanh", x, beta, alpha),
        "ParametricSoftplus" => scaled(out, "Softplus", x, beta, alpha),
        "Mish" => {
            let soft = out.op("Softplus", &[x]);
            let gate = out.op("Tanh", &[&soft]);
            out.op("Mul", &[x, &gate])
        }
        "Rsqrt" => out.op_by("Pow", x, -0.5),
        "ThresholdedRelu" => {
            let (is_over, zero) = (out.op_by("Greater", x, alpha), out.float(0.0));
            out.op("Where", &[&is_over, x, &zero])
        }
        "Shrink" => {
            let (size, sign, zero) = (out.op("Abs", &[x]), out.op("Sign", &[x]), out.float(0.0));
            let is_over = out.op_by("Greater", &size, node.float("lambd", 0.5));
            let bias = out.op_by("Mul", &sign, node.float("bias", 0.0));
            let shrunk = out.op("Sub", &[x, &bias]);
            out.op("Where", &[&is_over, &shrunk, &zero])
        }
        "GroupNormalization" => group_normalization(node, version, out)?,
        // These took all the axes from `axis` on as one.
        operator @ ("Softmax" | "LogSoftmax") if version < 13 => {
            let axis = Attribute::of_integer("axis", node.integer("axis", 1));
            let (rows, shape) = (out.op_with("Flatten", &[x], axis), out.op("Shape", &[x]));
            let rows = out.op(operator, &[&rows]);
            out.op("Reshape", &[&rows, &shape])
        }
        _ => return None,
    })
}

fn scaled(out: &mut Writer, operator: &str, x: &str, before: f32, after: f32) -> String {
    let inner = out.op_by("Mul", x, before);
    let bent = out.op(operator, &[&inner]);
    out.op_by("Mul", &bent, after)
}

fn group_normalization(node: &Node, version: i64, out: &mut Writer) -> Option<String> {
    let (x, scale, bias) = (node.input(0)?, node.input(1)?, node.input(2)?);
    let shape = out.op("Shape", &[x]);
    let mut rows = out.op_along("Reshape", x, &[0, node.integer("num_groups", 1), -1]);
    let mean = out.op_along("ReduceMean", &rows, &[2]);
    rows = out.op("Sub", &[&rows, &mean]);
    let squares = out.op("Mul", &[&rows, &rows]);
    let variance = out.op_along("ReduceMean", &squares, &[2]);
    let variance = out.op_by("Add", &variance, node.float("epsilon", 1e-5));
    let spread = out.op("Sqrt", &[&variance]);
    rows = out.op("Div", &[&rows, &spread]);
    // Its weights were one for each group, and are now one for each channel.
    if version >= 21 {
        rows = out.op("Reshape", &[&rows, &shape]);
        rows = out.op_along("Reshape", &rows, &[0, 0, -1]);
    }
    for (operator, weights) in [("Mul", scale), ("Add", bias)] {
        let column = out.op_along("Reshape", weights, &[-1, 1]);
        rows = out.op(operator, &[&rows, &column]);
    }
    Some(out.op("Reshape", &[&rows, &shape]))
}

/// Only forwards along the first axes, which is the default.
fn scan(node: &Node, out: &mut Writer) -> Option<Vec<String>> {
    node.attributes.iter().all(|it| it.integers.iter().all(|it| *it == 0)).then_some(())?;
    let inner = node.attribute("body")?.graph.clone()?;
    let count = usize::try_from(node.integer("num_scan_inputs", 0)).ok()?;
    let (states, sequences) = node.inputs.split_at(node.inputs.len().checked_sub(count)?);
    let (state_names, entry_names) = inner.inputs.split_at_checked(states.len())?;
    let mut body = out.inner();
    let (turn, goes_on) = (body.input(), body.input());
    body.graph.inputs.extend_from_slice(state_names);
    for (sequence, entry) in sequences.iter().zip(entry_names) {
        body.op("Gather", &[sequence, &turn]);
        body.graph.nodes.last_mut()?.outputs = vec![entry.name.clone()];
    }
    body.graph.nodes.extend(inner.nodes);
    body.graph.initializers.extend(inner.initializers);
    body.output(&goes_on);
    inner.outputs.iter().for_each(|it| body.output(&it.name));
    Some(out.repeat(sequences.first()?, states, body.graph))
}

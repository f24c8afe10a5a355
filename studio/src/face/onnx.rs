//! A model as ONNX, for one frame at a time. Each layer is one `LSTM`, which runs faster than the
//! same sums and products written out.

use bunraku_nodes::face::schema::{self, Attribute, Entry, FLOAT, Node, OperatorSet, Value};
use bunraku_nodes::face::{FEATURES, OUTPUTS, VERSION, VERSION_KEY};
use candle_core::Tensor;
use prost::Message;

use super::lstm::{DEPTH, FEATURE_LIMIT, Model, UNITS};
use crate::tensor::values;

const IR_VERSION: i64 = 8;
const OPERATOR_SET: i64 = 13;
/// Each layer's output and cell.
const STATE: [usize; 3] = [2 * DEPTH, 1, UNITS];

#[derive(Default)]
struct Graph(schema::Graph);

impl Graph {
    fn constant(&mut self, dims: &[usize], floats: Vec<f32>) -> String {
        let (name, dims) = (
            format!("constant{}", self.0.initializers.len()),
            dims.iter().map(|&it| it as i64).collect(),
        );
        self.0.initializers.push(schema::Tensor {
            name: name.clone(),
            dims,
            element_type: FLOAT,
            floats,
            ..Default::default()
        });
        name
    }

    /// `attribute` is the operator's one integer, if it has one.
    fn node<const N: usize>(
        &mut self,
        operator: &str,
        inputs: &[&str],
        attribute: Option<(&str, usize)>,
    ) -> [String; N] {
        let name = format!("{operator}{}", self.0.nodes.len());
        let outputs = std::array::from_fn(|it| format!("{name}_{it}"));
        let attribute = attribute.map(|(name, value)| Attribute::of_integer(name, value as i64));
        self.0.nodes.push(Node {
            name,
            operator: operator.into(),
            inputs: inputs.iter().map(|it| it.to_string()).collect(),
            outputs: outputs.to_vec(),
            attributes: attribute.into_iter().collect(),
            ..Default::default()
        });
        outputs
    }

    fn op(&mut self, operator: &str, inputs: &[&str]) -> String {
        let [output] = self.node(operator, inputs, None);
        output
    }

    fn dense(&mut self, input: &str, layer: &[Tensor; 2]) -> String {
        let [weights, bias] = layer.each_ref().map(|it| self.constant(it.dims(), numbers(it)));
        self.op("Gemm", &[input, &weights, &bias])
    }

    /// From the input, and the last output and cell, to the next output and cell. All are [1, 1, n].
    fn lstm(&mut self, input: &str, state: &[String], layer: &[Tensor; 2]) -> [String; 2] {
        // ONNX has a row for each unit of each gate, and the output gate before the forget gate.
        let units = || [0, 2, 1, 3].into_iter().flat_map(|it| it * UNITS..(it + 1) * UNITS);
        let [weights, bias] = layer.each_ref().map(numbers);
        let rows = weights.len() / (4 * UNITS);
        let [forward, recurrent] = [0..rows - UNITS, rows - UNITS..rows].map(|rows| {
            let places = units().flat_map(|unit| rows.clone().map(move |it| it * 4 * UNITS + unit));
            self.constant(&[1, 4 * UNITS, rows.len()], places.map(|it| weights[it]).collect())
        });
        let biases = units().map(|it| bias[it]).chain([0.0; 4 * UNITS]).collect();
        let biases = self.constant(&[1, 8 * UNITS], biases);
        let inputs = [input, &forward, &recurrent, &biases, "", &state[0], &state[1]];
        let [_, output, cell] = self.node("LSTM", &inputs, Some(("hidden_size", UNITS)));
        [output, cell]
    }

    /// Renames what the last node gives.
    fn give(&mut self, name: &str, shape: &[usize]) {
        self.0.nodes.last_mut().into_iter().for_each(|it| it.outputs = vec![name.into()]);
        self.0.outputs.push(Value::of_floats(name, shape));
    }
}

fn numbers(tensor: &Tensor) -> Vec<f32> {
    values(tensor).expect("a model's tensors are of f32")
}

pub fn write(model: &Model) -> Vec<u8> {
    let (mut graph, (dense, lstms)) =
        (Graph::default(), model.layers.split_last().expect("a model has layers"));
    graph.0.name = "face".into();
    graph.0.inputs =
        vec![Value::of_floats("features", &[1, FEATURES]), Value::of_floats("state", &STATE)];
    // Broadcasting gives the features the axis of time that an LSTM asks for.
    let [means, scales] = model.normal.clone().map(|it| graph.constant(&[1, 1, FEATURES], it));
    let [low, high] = [-FEATURE_LIMIT, FEATURE_LIMIT].map(|it| graph.constant(&[], vec![it]));
    let mut value = graph.op("Sub", &["features", &means]);
    value = graph.op("Mul", &[&value, &scales]);
    value = graph.op("Clip", &[&value, &low, &high]);

    let mut state: [String; 2 * DEPTH] = graph.node("Split", &["state"], Some(("axis", 0)));
    for (layer, state) in lstms.iter().zip(state.as_chunks_mut::<2>().0) {
        *state = graph.lstm(&value, state, layer);
        value = state[0].clone();
    }
    value = graph.op("Flatten", &[&value]);
    value = graph.dense(&value, dense);
    value = graph.op("Tanh", &[&value]);
    graph.dense(&value, &model.expansion);
    graph.give("face", &[1, OUTPUTS]);
    graph.node::<1>("Concat", &state.each_ref().map(String::as_str), Some(("axis", 0)));
    graph.give("next_state", &STATE);

    let model = schema::Model {
        ir_version: IR_VERSION,
        operator_sets: vec![OperatorSet { domain: String::new(), version: OPERATOR_SET }],
        producer_name: "bunraku-studio".into(),
        metadata: vec![Entry { key: VERSION_KEY.into(), value: VERSION.to_string() }],
        graph: Some(graph.0),
    };
    model.encode_to_vec()
}

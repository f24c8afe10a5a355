//! `RNN`, and the forms of `GRU` and `LSTM` that RTen lacks, as loops of plain operators.

use super::schema::{Attribute, Node};
use super::writer::Writer;

/// The inputs, by their places.
const X: usize = 0;
const WEIGHTS: usize = 1;
const RECURRENCE: usize = 2;
const BIASES: usize = 3;
const FIRST_STATE: usize = 5;
const PEEPHOLES: usize = 7;

/// The node's outputs, or `None` to leave it as it is.
pub fn expand(node: &Node, out: &mut Writer) -> Option<Vec<String>> {
    let (usual, states): (&[&str], _) = match node.operator.as_str() {
        "LSTM" => (&["Sigmoid", "Tanh", "Tanh"], 2),
        "GRU" => (&["Sigmoid", "Tanh"], 1),
        _ => (&["Tanh"], 1),
    };
    let texts = node.attribute("activations").into_iter().flat_map(|it| &it.texts);
    let written = Vec::from_iter(texts.filter_map(|it| str::from_utf8(it).ok()));
    let is_batch_first = node.integer("layout", 0) == 1;
    let is_native = match node.operator.as_str() {
        "LSTM" => node.input(PEEPHOLES).is_none(),
        "GRU" => node.integer("linear_before_reset", 0) != 0,
        _ => false,
    };
    let is_plain = !is_batch_first
        && written.chunks(usual.len()).all(|it| it == usual)
        && node.attribute("clip").is_none()
        && node.attribute("hidden_size").is_some();
    if is_native && is_plain || node.integer("input_forget", 0) != 0 {
        return None;
    }
    let are_backward: &[bool] = match node.attribute("direction").and_then(|it| it.text.as_deref())
    {
        Some(b"reverse") => &[true],
        Some(b"bidirectional") => &[false, true],
        _ => &[false],
    };
    let time_first = |out: &mut Writer, value: &str| match is_batch_first {
        true => out.transpose(value, &[1, 0, 2]),
        false => value.into(),
    };
    let x = time_first(out, node.input(X)?);
    let mut outputs = vec![Vec::new(); 1 + states];
    for (direction, &is_backward) in are_backward.iter().enumerate() {
        let turned =
            |out: &mut Writer, it: &str| if is_backward { out.reverse(it) } else { it.into() };
        let functions = written.chunks_exact(usual.len()).nth(direction).unwrap_or(usual);
        let cell = Cell::new(node, direction as i64, functions, out)?;
        let first =
            Vec::from_iter((0..states).map(|state| match node.input(FIRST_STATE + state) {
                Some(given) => {
                    let given = time_first(out, given);
                    out.pick(&given, direction as i64)
                }
                None => cell.zeros(&x, out),
            }));
        let (sequence, mut body) = (turned(out, &x), out.inner());
        let (turn, goes_on) = (body.input(), body.input());
        let state = Vec::from_iter((0..states).map(|_| body.input()));
        let entry = body.op("Gather", &[&sequence, &turn]);
        let next = cell.step(&entry, &state, &mut body);
        [&goes_on].into_iter().chain(&next).chain([&next[0]]).for_each(|it| body.output(it));
        let last = out.repeat(&sequence, &first, body.graph);
        let all = turned(out, &last[states]);
        outputs[0].push(out.op_along("Unsqueeze", &all, &[1]));
        (0..states).for_each(|it| outputs[1 + it].push(out.op_along("Unsqueeze", &last[it], &[0])));
    }
    let joined = outputs.iter().enumerate().map(|(index, directions)| {
        let axis = Attribute::of_integer("axis", (index == 0).into());
        let all = out.op_with("Concat", &Vec::from_iter(directions.iter().map(|it| &**it)), axis);
        match index {
            0 if is_batch_first => out.transpose(&all, &[2, 0, 1, 3]),
            0 => all,
            _ => time_first(out, &all),
        }
    });
    Some(joined.collect())
}

/// One direction's weights, each list by gate.
struct Cell<'a> {
    node: &'a Node,
    functions: &'a [&'a str],
    weights: Vec<String>,
    recurrence: Vec<String>,
    /// Those of the input, and then those of the state.
    biases: Option<Vec<String>>,
    peepholes: Option<Vec<String>>,
}

impl<'a> Cell<'a> {
    fn new(
        node: &'a Node,
        direction: i64,
        functions: &'a [&'a str],
        out: &mut Writer,
    ) -> Option<Self> {
        let gates = [1, 3, 4][functions.len() - 1];
        let mut split = |input: usize, parts: usize| {
            let own = out.pick(node.input(input)?, direction);
            Some(out.node("Split", &[&own], Vec::new(), parts))
        };
        let (weights, recurrence) = (split(WEIGHTS, gates)?, split(RECURRENCE, gates)?);
        let (biases, peepholes) = (split(BIASES, 2 * gates), split(PEEPHOLES, 3));
        Some(Self { node, functions, weights, recurrence, biases, peepholes })
    }

    /// A state of the right shape for the sequence `x`.
    fn zeros(&self, x: &str, out: &mut Writer) -> String {
        let entry = out.pick(x, 0);
        let sums = self.project(&entry, 0, false, out);
        let shape = out.op("Shape", &[&sums]);
        let zero = out.float(0.0);
        out.op("Expand", &[&zero, &shape])
    }

    fn project(&self, value: &str, gate: usize, is_state: bool, out: &mut Writer) -> String {
        let matrix = if is_state { &self.recurrence[gate] } else { &self.weights[gate] };
        let bias = self.biases.as_ref().map(|it| &*it[gate + usize::from(is_state) * it.len() / 2]);
        let inputs = Vec::from_iter([value, matrix].into_iter().chain(bias));
        out.op_with("Gemm", &inputs, Attribute::of_integer("transB", 1))
    }

    fn activate(&self, function: usize, terms: &[&str], out: &mut Writer) -> String {
        let mut sum = out.op("Sum", terms);
        if let Some(most) = self.node.attribute("clip").and_then(|it| it.float) {
            let [low, high] = [-most, most].map(|it| out.float(it));
            sum = out.op("Clip", &[&sum, &low, &high]);
        }
        out.op(self.functions[function], &[&sum])
    }

    /// The next state: the output, and for an LSTM the cell.
    fn step(&self, x: &str, state: &[String], out: &mut Writer) -> Vec<String> {
        let h = &state[0];
        let gate = |index, function, peep: Option<(usize, &str)>, out: &mut Writer| {
            let [a, b] = [(x, false), (h, true)].map(|it| self.project(it.0, index, it.1, out));
            let peep = (self.peepholes.as_ref().zip(peep))
                .map(|(weights, (at, cell))| out.op("Mul", &[&weights[at], cell]));
            let terms = Vec::from_iter([&*a, &b].into_iter().chain(peep.as_deref()));
            self.activate(function, &terms, out)
        };
        match self.node.operator.as_str() {
            "LSTM" => {
                let input = gate(0, 0, Some((0, &state[1])), out);
                let forget = gate(2, 0, Some((2, &state[1])), out);
                let new = gate(3, 1, None, out);
                let (kept, added) =
                    (out.op("Mul", &[&forget, &state[1]]), out.op("Mul", &[&input, &new]));
                let cell = out.op("Add", &[&kept, &added]);
                let (output, shown) =
                    (gate(1, 0, Some((1, &cell)), out), out.op(self.functions[2], &[&cell]));
                vec![out.op("Mul", &[&output, &shown]), cell]
            }
            "GRU" => {
                let (update, reset) = (gate(0, 0, None, out), gate(1, 0, None, out));
                let remembered = if self.node.integer("linear_before_reset", 0) != 0 {
                    let projected = self.project(h, 2, true, out);
                    out.op("Mul", &[&reset, &projected])
                } else {
                    let masked = out.op("Mul", &[&reset, h]);
                    self.project(&masked, 2, true, out)
                };
                let heard = self.project(x, 2, false, out);
                let new = self.activate(1, &[&heard, &remembered], out);
                let gap = out.op("Sub", &[h, &new]);
                let kept = out.op("Mul", &[&update, &gap]);
                vec![out.op("Add", &[&new, &kept])]
            }
            _ => vec![gate(0, 0, None, out)],
        }
    }
}

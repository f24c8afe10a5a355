//! Adds operators to a graph, and names their results.

use super::schema::{Attribute, FLOAT, Graph, INT64, Node, Tensor, Value};

#[derive(Default)]
pub struct Writer {
    pub graph: Graph,
    /// Keeps its names apart from those of the graphs round it.
    prefix: String,
}

impl Writer {
    pub fn new(graph: Graph, prefix: String) -> Self {
        Self { graph, prefix }
    }

    /// For a graph inside the next node.
    pub fn inner(&self) -> Self {
        Self::new(Graph { name: self.name(), ..Graph::default() }, self.name() + "/")
    }

    fn name(&self) -> String {
        let Graph { nodes, initializers, inputs, .. } = &self.graph;
        format!("{}#{}", self.prefix, nodes.len() + initializers.len() + inputs.len())
    }

    pub fn input(&mut self) -> String {
        let name = self.name();
        self.graph.inputs.push(Value { name: name.clone(), of_type: None });
        name
    }

    pub fn output(&mut self, value: &str) {
        let name = self.op("Identity", &[value]);
        self.graph.outputs.push(Value { name, of_type: None });
    }

    fn constant(&mut self, tensor: Tensor) -> String {
        let name = self.name();
        self.graph.initializers.push(Tensor { name: name.clone(), ..tensor });
        name
    }

    pub fn float(&mut self, value: f32) -> String {
        self.constant(Tensor { element_type: FLOAT, floats: vec![value], ..Tensor::default() })
    }

    pub fn integer(&mut self, value: i64) -> String {
        self.constant(Tensor { element_type: INT64, integers: vec![value], ..Tensor::default() })
    }

    pub fn integers(&mut self, values: &[i64]) -> String {
        let (dims, integers) = (vec![values.len() as i64], values.into());
        self.constant(Tensor { element_type: INT64, dims, integers, ..Tensor::default() })
    }

    pub fn node(
        &mut self,
        operator: &str,
        inputs: &[&str],
        attributes: Vec<Attribute>,
        outputs: usize,
    ) -> Vec<String> {
        let name = self.name();
        let outputs = Vec::from_iter((0..outputs).map(|it| format!("{name}.{it}")));
        self.graph.nodes.push(Node {
            inputs: inputs.iter().map(|it| it.to_string()).collect(),
            outputs: outputs.clone(),
            name,
            operator: operator.into(),
            attributes,
            domain: None,
        });
        outputs
    }

    pub fn op(&mut self, operator: &str, inputs: &[&str]) -> String {
        self.node(operator, inputs, Vec::new(), 1).remove(0)
    }

    pub fn op_with(&mut self, operator: &str, inputs: &[&str], attribute: Attribute) -> String {
        self.node(operator, inputs, vec![attribute], 1).remove(0)
    }

    /// An operator whose second input is a number.
    pub fn op_by(&mut self, operator: &str, input: &str, number: f32) -> String {
        let number = self.float(number);
        self.op(operator, &[input, &number])
    }

    /// An operator whose second input is a list of axes or sizes.
    pub fn op_along(&mut self, operator: &str, input: &str, list: &[i64]) -> String {
        let list = self.integers(list);
        self.op(operator, &[input, &list])
    }

    /// One entry along the first axis.
    pub fn pick(&mut self, input: &str, index: i64) -> String {
        let index = self.integer(index);
        self.op("Gather", &[input, &index])
    }

    pub fn transpose(&mut self, input: &str, order: &[i64]) -> String {
        self.op_with("Transpose", &[input], Attribute::of_integers("perm", order))
    }

    /// Turns the first axis round.
    pub fn reverse(&mut self, input: &str) -> String {
        let [from, to, axis, step] = [-1, i32::MIN.into(), 0, -1].map(|it| self.integers(&[it]));
        self.op("Slice", &[input, &from, &to, &axis, &step])
    }

    /// Runs `body` once for each entry of `sequence`. Its inputs are a count, a condition and then
    /// `carried`; its outputs are the condition, `carried` again, and then those to be stacked.
    pub fn repeat(&mut self, sequence: &str, carried: &[String], body: Graph) -> Vec<String> {
        let shape = self.op("Shape", &[sequence]);
        let (turns, outputs) = (self.pick(&shape, 0), body.outputs.len() - 1);
        let inputs = Vec::from_iter([&turns, ""].into_iter().chain(carried.iter().map(|it| &**it)));
        self.node("Loop", &inputs, vec![Attribute::of_graph("body", body)], outputs)
    }
}

//! The expression's recurrent network in ONNX, stepped a frame at a time.

use std::collections::HashSet;

use prost::Message;

use super::features::{FEATURES, OUTPUTS};
use super::onnx::Session;
use super::onnx::schema::{FLOAT, Model, Value};

/// Of the features and outputs. A model that does not say is version 1.
pub const VERSION: u32 = 1;
pub const VERSION_KEY: &str = "bunraku_face_version";
pub const MAX_MODEL_BYTES: u64 = bunraku_formats::limits::FACE_MODEL_BYTES;
const MAX_NUMBERS: usize = 1 << 16;

/// A model takes `features` and `state`, and gives `face` and `next_state`.
pub struct Network {
    session: Session,
    /// Of the features and of the state.
    shapes: [Vec<usize>; 2],
    state: Vec<f32>,
}

/// A free dimension, such as a batch's, is given 1.
fn shape(values: &[&Value], name: &str) -> Option<Vec<usize>> {
    let value = values.iter().find(|it| it.name == name)?;
    value.tensor().is_none_or(|it| it.element_type == FLOAT).then_some(())?;
    Some(value.shape().iter().map(|&it| usize::try_from(it).unwrap_or(1)).collect())
}

fn size(shape: &[usize]) -> usize {
    shape.iter().fold(1, |size, &it| size.saturating_mul(it))
}

impl Network {
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() as u64 > MAX_MODEL_BYTES {
            return Err(format!("is larger than the limit of {} MiB", MAX_MODEL_BYTES >> 20));
        }
        let model = Model::decode(bytes).unwrap_or_default();
        let graph = model.graph.as_ref().ok_or("is not an ONNX model, or is cut short")?;
        if let Some(version) = model.metadata.iter().find(|it| it.key == VERSION_KEY)
            && !version.value.parse().is_ok_and(|it: u32| it <= VERSION)
        {
            return Err(format!(
                "needs a newer Bunraku; this one reads face models up to version {VERSION}"
            ));
        }
        // Older exporters list the weights among the inputs.
        let weights = HashSet::<_>::from_iter(graph.initializers.iter().map(|it| &it.name));
        let inputs = Vec::from_iter(graph.inputs.iter().filter(|it| !weights.contains(&it.name)));
        let outputs = Vec::from_iter(&graph.outputs);
        let list = |values: &[&Value]| {
            let named = |it: &&Value| format!("{} {:?}", it.name, it.shape());
            Vec::from_iter(values.iter().take(6).map(named)).join(", ")
        };
        let wrong = format!(
            "a model must take 32-bit floats features [1, {FEATURES}] and state [any shape], and give face \
             [1, {OUTPUTS}] and next_state [the same shape]; this one takes {} and gives {}",
            list(&inputs),
            list(&outputs)
        );
        let shapes = shape(&inputs, "features").zip(shape(&inputs, "state"));
        let shapes = shapes.filter(|(own, state)| {
            size(own) == FEATURES && (1..=MAX_NUMBERS).contains(&size(state))
        });
        let gives_both = ["face", "next_state"].iter().all(|it| shape(&outputs, it).is_some());
        let Some(shapes) = shapes.filter(|_| gives_both && inputs.len() == 2) else {
            return Err(wrong);
        };
        let session = Session::new(bytes, model).map_err(|it| format!("cannot be run: {it}"))?;
        let mut network =
            Self { state: vec![0.0; size(&shapes.1)], shapes: shapes.into(), session };
        match network.run(&[0.0; FEATURES])? {
            Some(output) if output.iter().all(|it| it.is_finite()) => {}
            Some(_) => return Err("gives numbers that are not finite".into()),
            None => return Err(wrong),
        }
        network.forget();
        Ok(network)
    }

    pub fn forget(&mut self) {
        self.state.fill(0.0);
    }

    /// `None` if it gives the wrong number of anything.
    fn run(&mut self, features: &[f32]) -> Result<Option<Vec<f32>>, String> {
        let inputs =
            [("features", (&*self.shapes[0], features)), ("state", (&self.shapes[1], &self.state))];
        let outcome = self.session.run(inputs, ["face", "next_state"]);
        let [output, state] = outcome.map_err(|error| format!("cannot be run: {error}"))?;
        let fits = (output.len(), state.len()) == (OUTPUTS, self.state.len());
        Ok(fits.then(|| {
            self.state = state;
            output
        }))
    }

    /// After a fault it starts afresh.
    pub fn step(&mut self, features: &[f32]) -> Result<Vec<f32>, String> {
        let output = self.run(features).and_then(|output| {
            let is_sound =
                |output: &Vec<f32>| output.iter().chain(&self.state).all(|it| it.is_finite());
            output.filter(is_sound).ok_or("gave numbers that are not finite".into())
        });
        output.inspect_err(|_| self.forget())
    }
}

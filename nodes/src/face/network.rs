//! The expression's recurrent network in ONNX, stepped a frame at a time.

use ort::session::Session;
use ort::value::{Outlet, TensorElementType, TensorRef};
use tract_onnx::prelude::Framework;

use super::features::{FEATURES, OUTPUTS};
use super::runtime;

/// Of the features and outputs. A model that does not say is version 1.
pub const VERSION: u32 = 1;
pub const VERSION_KEY: &str = "bunraku_face_version";
pub const MAX_MODEL_BYTES: u64 = 64 << 20;
pub(super) const MAX_NUMBERS: usize = 1 << 16;

/// A model takes `features` and `state`, and gives `face` and `next_state`.
pub struct Network {
    session: Session,
    /// Of the features and of the state.
    shapes: [Vec<i64>; 2],
    state: Vec<f32>,
}

/// A free dimension, such as a batch's, is given 1.
fn shape(outlets: &[Outlet], name: &str) -> Option<Vec<i64>> {
    let of = outlets.iter().find(|it| it.name() == name)?.dtype();
    let shape =
        of.tensor_shape().filter(|_| of.tensor_type() == Some(TensorElementType::Float32))?;
    Some(shape.iter().map(|&it| if it < 0 { 1 } else { it }).collect())
}

fn size(shape: &[i64]) -> usize {
    shape.iter().fold(1, |size, &it| size.saturating_mul(it as usize))
}

impl Network {
    pub fn read(model: &[u8]) -> Result<Self, String> {
        if model.len() as u64 > MAX_MODEL_BYTES {
            return Err(format!("is larger than the limit of {} MiB", MAX_MODEL_BYTES >> 20));
        }
        let proto = tract_onnx::onnx().proto_model_for_read(&mut &model[..]);
        let proto = proto
            .ok()
            .filter(|it| it.graph.is_some())
            .ok_or("is not an ONNX model, or is cut short")?;
        if let Some(version) = proto.metadata_props.iter().find(|it| it.key == VERSION_KEY)
            && !version.value.parse().is_ok_and(|it: u32| it <= VERSION)
        {
            return Err(format!(
                "needs a newer Bunraku; this one reads face models up to version {VERSION}"
            ));
        }
        Self::new(runtime::session(model, false).map_err(|it| format!("cannot be run: {it}"))?)
    }

    pub(super) fn built_in(model: &[u8]) -> Result<Self, String> {
        Self::new(runtime::session(model, true)?)
    }

    fn new(session: Session) -> Result<Self, String> {
        let list = |outlets: &[Outlet]| {
            let named = |it: &Outlet| {
                format!("{} {:?}", it.name(), it.dtype().tensor_shape().map_or(&[][..], |it| it))
            };
            Vec::from_iter(outlets.iter().take(6).map(named)).join(", ")
        };
        let wrong = format!(
            "a model must take 32-bit floats features [1, {FEATURES}] and state [any shape], and give face \
             [1, {OUTPUTS}] and next_state [the same shape]; this one takes {} and gives {}",
            list(session.inputs()),
            list(session.outputs())
        );
        let shapes = shape(session.inputs(), "features").zip(shape(session.inputs(), "state"));
        let shapes = shapes.filter(|(own, state)| {
            size(own) == FEATURES && (1..=MAX_NUMBERS).contains(&size(state))
        });
        let gives_both =
            ["face", "next_state"].iter().all(|it| shape(session.outputs(), it).is_some());
        let Some(shapes) = shapes.filter(|_| gives_both && session.inputs().len() == 2) else {
            return Err(wrong);
        };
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
        let mut run = || -> ort::Result<[Vec<f32>; 2]> {
            let [features, state] = [(0, features), (1, &self.state[..])]
                .map(|(at, it)| TensorRef::from_array_view((self.shapes[at].clone(), it)));
            let outputs =
                self.session.run(ort::inputs!["features" => features?, "state" => state?])?;
            let numbers =
                |name: &str| outputs[name].try_extract_tensor::<f32>().map(|it| it.1.to_vec());
            Ok([numbers("face")?, numbers("next_state")?])
        };
        let outcome = run();
        super::sweeper::sweep();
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

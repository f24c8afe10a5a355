//! RTen, which runs a model where ONNX Runtime is not installed.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use prost::Message;
use rten::{RunOptions, ThreadPool, Value, ValueView};

use super::schema::Input;
use super::{expand, schema};

pub struct Session {
    model: Box<rten::Model>,
    /// One thread. The model is too small to gain from more.
    pool: Arc<ThreadPool>,
}

impl Session {
    /// Encoding it afresh also unpacks lists of numbers, which RTen reads only one by one.
    pub fn new(mut model: schema::Model) -> Result<Self, String> {
        expand::model(&mut model);
        let model = guarded(|| rten::Model::load(model.encode_to_vec()).map_err(cause))?;
        Ok(Self { model: model.into(), pool: ThreadPool::with_num_threads(1).into() })
    }

    pub fn run(&self, inputs: [Input; 2], outputs: [&str; 2]) -> Result<[Vec<f32>; 2], String> {
        let id = |name| self.model.node_id(name).map_err(cause);
        let input = |(name, (shape, numbers))| {
            Ok((id(name)?, ValueView::from_shape(shape, numbers).map_err(cause)?.into()))
        };
        let inputs = inputs.into_iter().map(input).collect::<Result<_, String>>()?;
        let outputs = [id(outputs[0])?, id(outputs[1])?];
        let options = RunOptions::default().with_thread_pool(Some(self.pool.clone()));
        match guarded(|| self.model.run_n(inputs, outputs, Some(options)).map_err(cause))? {
            [Value::FloatTensor(a), Value::FloatTensor(b)] => Ok([a.into_data(), b.into_data()]),
            _ => Err("its outputs are not 32-bit floats".into()),
        }
    }
}

/// RTen can panic on a damaged model.
fn guarded<T>(call: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|_| "it is damaged")?
}

fn cause(error: impl Display) -> String {
    let text = String::from_iter(error.to_string().replace('\n', " ").chars().take(400));
    match text.contains("supported") {
        true => format!("{text}; install ONNX Runtime, which has every operator"),
        false => text,
    }
}

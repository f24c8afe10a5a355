//! Runs ONNX models: on ONNX Runtime if its library is found, or else on RTen, which is built in.

mod built_in;
mod expand;
mod recurrent;
mod runtime;
pub mod schema;
mod sweeper;
#[cfg(test)]
mod tests;
mod writer;

pub use runtime::complaint;

use schema::Input;

pub enum Session {
    Runtime(runtime::Session),
    BuiltIn(built_in::Session),
}

impl Session {
    /// `model` is what `bytes` hold.
    pub fn new(bytes: &[u8], model: schema::Model) -> Result<Self, String> {
        match runtime::version() {
            Some(_) => runtime::Session::new(bytes).map(Self::Runtime),
            None => built_in::Session::new(model).map(Self::BuiltIn),
        }
    }

    pub fn run(&mut self, inputs: [Input; 2], outputs: [&str; 2]) -> Result<[Vec<f32>; 2], String> {
        match self {
            Self::Runtime(session) => session.run(inputs, outputs),
            Self::BuiltIn(session) => session.run(inputs, outputs),
        }
    }
}

pub fn back_end() -> String {
    runtime::version().map_or("RTen, built in".into(), |it| format!("ONNX Runtime {it}"))
}

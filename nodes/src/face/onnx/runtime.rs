//! ONNX Runtime, where its library is installed.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, OsString};
use std::sync::LazyLock;

use ort::environment::Environment;
use ort::session::builder::GraphOptimizationLevel;
use ort::sys::{ORT_API_VERSION, OrtApi, OrtApiBase};
use ort::value::TensorRef;

use super::schema::Input;
use super::sweeper;

/// Names the library; set to nothing, it chooses RTen.
const VARIABLE: &str = "ORT_DYLIB_PATH";

struct Library {
    environment: Result<Environment, String>,
    version: String,
}

/// The error says why one that was asked for by name is not used.
static LIBRARY: LazyLock<Result<Library, Option<String>>> = LazyLock::new(|| {
    let (api, version) = match std::env::var_os(VARIABLE) {
        Some(name) if name.is_empty() => return Err(None),
        Some(name) => open(&name).map_err(|it| format!("{VARIABLE}: {it}; RTen is used"))?,
        // Windows has a copy of its own, which is too old and shows a dialogue box to say so.
        None if cfg!(windows) => return Err(None),
        None => (["", ".1"].iter())
            .find_map(|it| open(&format!("{DLL_PREFIX}onnxruntime{DLL_SUFFIX}{it}").into()).ok())
            .ok_or(None)?,
    };
    ort::set_api(sweeper::watch(api));
    let environment = ort::init().with_telemetry(false).build();
    Ok(Library { environment: environment.map_err(|error| error.to_string()), version })
});

#[allow(unsafe_code)]
fn open(name: &OsString) -> Result<(OrtApi, String), String> {
    // SAFETY: a library of this name exports ONNX Runtime's C interface, whose table of functions is
    // null or valid for as long as it is loaded; and it is never unloaded.
    unsafe {
        let library = libloading::Library::new(name)
            .map_err(|_| format!("{} cannot be opened", name.display()))?;
        let library = Box::leak(Box::new(library));
        let entry =
            library.get::<unsafe extern "system" fn() -> *const OrtApiBase>("OrtGetApiBase");
        let base =
            entry.ok().and_then(|entry| entry().as_ref()).ok_or("that is not ONNX Runtime")?;
        let version = CStr::from_ptr((base.GetVersionString)()).to_string_lossy().into_owned();
        // It prints a complaint of its own if it is asked for an interface that it lacks.
        let minor = version.split('.').nth(1).and_then(|it| it.parse().ok()).unwrap_or(0);
        let api =
            (ORT_API_VERSION <= minor).then(|| (base.GetApi)(ORT_API_VERSION).as_ref()).flatten();
        let api =
            api.ok_or_else(|| format!("ONNX Runtime {version} is older than 1.{ORT_API_VERSION}"))?;
        Ok((api.clone(), version))
    }
}

pub fn version() -> Option<&'static str> {
    LIBRARY.as_ref().ok().map(|it| it.version.as_str())
}

pub fn complaint() -> Option<&'static str> {
    LIBRARY.as_ref().err()?.as_deref()
}

pub struct Session(ort::session::Session);

impl Session {
    pub fn new(model: &[u8]) -> Result<Self, String> {
        let library = LIBRARY.as_ref().map_err(|_| "ONNX Runtime is not installed")?;
        let environment = library.environment.as_ref()?;
        let open = || -> ort::Result<_> {
            ort::session::Session::builder(environment)?
                .with_optimization_level(GraphOptimizationLevel::Level3)?
                // Its pool of threads would spin on every core.
                .with_intra_threads(1)?
                .commit_from_memory(model)
        };
        open().map(Self).map_err(|error| error.to_string())
    }

    pub fn run(&mut self, inputs: [Input; 2], outputs: [&str; 2]) -> Result<[Vec<f32>; 2], String> {
        let mut run = || -> ort::Result<_> {
            let [a, b] =
                inputs.map(|(_, (shape, it))| TensorRef::from_array_view((shape.to_vec(), it)));
            let given = self.0.run(ort::inputs![inputs[0].0 => a?, inputs[1].0 => b?])?;
            let [a, b] =
                outputs.map(|name| given[name].try_extract_tensor().map(|it| it.1.to_vec()));
            Ok([a?, b?])
        };
        let outcome = run();
        sweeper::sweep();
        outcome.map_err(|error| error.to_string())
    }
}

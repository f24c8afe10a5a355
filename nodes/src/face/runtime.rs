//! What runs ONNX: ONNX Runtime if its library is found, or else the tract that is built in.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, OsString};
use std::panic::catch_unwind;
use std::sync::LazyLock;

use ort::environment::Environment;
use ort::session::Session;
use ort::session::builder::GraphOptimizationLevel;
use ort::sys::{ORT_API_VERSION, OrtApi, OrtApiBase};
use tract_onnx::prelude::*;

/// Names the library; set to nothing, it chooses tract.
const VARIABLE: &str = "ORT_DYLIB_PATH";

pub(super) struct BackEnd {
    environment: Result<Environment, String>,
    /// ONNX Runtime's version, if it is in use.
    version: Option<String>,
    /// Why a library that was asked for is not.
    pub complaint: Option<String>,
}

pub(super) static BACK_END: LazyLock<BackEnd> = LazyLock::new(|| {
    let named = std::env::var_os(VARIABLE);
    // Windows has a copy of its own, which is too old and shows a dialogue box to say so.
    let usual = ["", ".1"].map(|it| format!("{DLL_PREFIX}onnxruntime{DLL_SUFFIX}{it}").into());
    let names: Vec<OsString> = named
        .clone()
        .map_or_else(|| usual.into_iter().filter(|_| cfg!(unix)).collect(), |it| vec![it]);
    let mut attempts = names.iter().filter(|it| !it.is_empty()).map(open);
    let mut complaint = None;
    let found = attempts.find_map(|it| it.map_err(|cause| complaint = Some(cause)).ok());
    let (api, version) =
        found.map_or_else(|| (ort_tract::api(), None), |(api, version)| (api, Some(version)));
    ort::set_api(super::sweeper::watch(api));
    let builder = if version.is_some() { ort::init().with_telemetry(false) } else { ort::init() };
    let environment = builder.build().map_err(|error| error.to_string());
    let complaint =
        complaint.filter(|_| named.is_some()).map(|it| format!("{VARIABLE}: {it}; tract is used"));
    BackEnd { environment, version, complaint }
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

pub fn back_end() -> String {
    BACK_END.version.as_ref().map_or("tract, built in".into(), |it| format!("ONNX Runtime {it}"))
}

/// `is_ours` spares a model that is known to be sound a second load.
pub(super) fn session(model: &[u8], is_ours: bool) -> Result<Session, String> {
    let is_tract = BACK_END.version.is_none();
    if is_tract && !is_ours {
        rehearse(model)?;
    }
    let environment = BACK_END.environment.as_ref()?;
    let open = || -> ort::Result<Session> {
        let mut builder = Session::builder(environment)?
            .with_optimization_level(GraphOptimizationLevel::Level3)?;
        if !is_tract {
            // Its pool of threads would spin on every core.
            builder = builder.with_intra_threads(1)?;
        }
        builder.commit_from_memory(model)
    };
    open().map_err(|error| error.to_string())
}

/// tract can panic on a damaged model, and behind ort's C interface that would end the process. So
/// it is first loaded and run here, where a panic can be caught.
fn rehearse(model: &[u8]) -> Result<(), String> {
    let attempt = || -> TractResult<()> {
        let typed = tract_onnx::onnx().model_for_read(&mut &model[..])?.into_typed()?;
        let zeros = |at: usize| {
            let fact = typed.input_fact(at)?;
            let shape =
                Vec::from_iter(fact.shape.iter().map(|it| it.as_i64().unwrap_or(1) as usize));
            let size = shape.iter().try_fold(1usize, |size, it| size.checked_mul(*it));
            if size.is_none_or(|it| it > super::network::MAX_NUMBERS) {
                return Err(TractError::msg(format!("an input of shape {shape:?} is too large")));
            }
            Ok(Tensor::zero_dt(fact.datum_type, &shape)?.into())
        };
        let inputs = (0..typed.inputs.len()).map(zeros).collect::<TractResult<_>>()?;
        typed.into_optimized()?.into_runnable()?.run(inputs).map(drop)
    };
    let outcome = catch_unwind(attempt).map_err(|_| "it is damaged".to_string())?;
    outcome.map_err(|error| format!("{error:#}").replace('\n', " ").chars().take(400).collect())
}

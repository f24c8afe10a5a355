//! A patch as a function from settings to a sound.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bunraku_engine::Registry;
use bunraku_engine::offline::Offline;
use bunraku_engine::patch::{Inlet, Patch, Takes};
use bunraku_engine::session::{Loaded, Origin, Show};
use bunraku_engine::take::Take;
use bunraku_formats::file::Stamp;
use bunraku_formats::problem::quoted;
use bunraku_formats::{Problem, Source};
use bunraku_node::{Descriptor, Param, Scale, SettingType, Signal};
use bunraku_nodes::landscape::Plan;
use clap::{Args, value_parser};

use super::{RATE_HZ, excerpt};
use crate::console::{Failure, Outcome};
use crate::signal::energy;

const MAX_SEARCHED: usize = 16;
/// A sound may take so long to start.
const LEAD_FRAMES: usize = RATE_HZ as usize / 4;

#[derive(Args)]
pub struct Playing {
    /// The patch whose output is heard
    pub patch: PathBuf,
    /// Hold this key down, from 0 to 127 [default: trigger the node, if nothing is wired to play it]
    #[arg(long, value_name = "KEY", value_parser = value_parser!(u8).range(..128))]
    pub note: Option<u8>,
    /// The Landscape node [default: the patch's first]
    #[arg(long, value_name = "NODE")]
    pub landscape: Option<String>,
}

#[derive(Args)]
pub struct Searching {
    /// The parameters to vary, as in rub.hz=200..900,rub.force; one with no range has its knob's
    #[arg(long, required = true, value_name = "NODE.PARAMETER[=LOW..HIGH]", value_delimiter = ',')]
    pub search: Vec<String>,
    /// Seeds the random numbers; another gives other settings
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

/// Parameters as `node.parameter`, with their values.
pub type Settings = Vec<(String, f32)>;

/// A parameter to search, whose knob sweeps the range.
pub struct Axis {
    pub name: String,
    pub param: Param,
}

pub struct Instrument {
    registry: Registry,
    playing: Playing,
    /// Of the patch as it was opened.
    stamp: Stamp,
    show: Arc<Show>,
    pub plan: Option<Arc<Plan>>,
}

impl Instrument {
    /// Refuses `outputs` that would replace the patch, one of its files, or one of `inputs`.
    pub fn open(playing: Playing, outputs: &[&Path], inputs: &[&Path]) -> Outcome<Self> {
        let registry = Registry::of(&[bunraku_nodes::KINDS, bunraku_controllers::KINDS].concat());
        let stamp = Stamp::of(&playing.patch);
        let loaded = load(&registry, &playing.patch)?;
        loaded.check_outputs(None, outputs, inputs)?;
        let show =
            Offline::new(&registry, loaded, &[]).map_err(Failure::new)?.session().remote().show();
        let is_wanted = |node: usize| match &playing.landscape {
            Some(name) => show.patch.find(name) == Some(node),
            None => true,
        };
        let mut plans = show.published().filter(|it| !show.patch.nodes[it.0].is_nested());
        let plan = plans.find(|it| is_wanted(it.0)).map(|it| it.1);
        drop(plans);
        if let (Some(name), None) = (&playing.landscape, &plan) {
            let cause = format!("has no Landscape called {}", quoted(name));
            return Err(Problem::in_file(&playing.patch, cause).into());
        }
        Ok(Self { registry, playing, stamp, show, plan })
    }

    fn patch(&self) -> &Patch {
        &self.show.patch
    }

    fn find(&self, written: &str) -> Result<(usize, usize), String> {
        match self.patch().target(written).map(|it| (it.node, it.takes))? {
            (Some(node), Takes::Value(param, _)) => Ok((node, param)),
            _ => Err(format!("{} is not a node's parameter, such as rub.hz", quoted(written))),
        }
    }

    /// As the patch has it.
    pub fn value_of(&self, name: &str) -> f32 {
        self.find(name).map_or(0.0, |(node, param)| self.patch().nodes[node].values[param])
    }

    /// From `node.parameter` or `node.parameter=LOW..HIGH`.
    pub fn axis(&self, written: &str) -> Outcome<Axis> {
        let fault = |cause| self.fault(cause);
        let (name, range) =
            written.split_once('=').map_or((written, None), |it| (it.0, Some(it.1)));
        let (node, index) = self.find(name.trim()).map_err(fault)?;
        let def = &self.patch().nodes[node];
        let (mut param, name) = (
            *def.descriptor.params[index],
            format!("{}.{}", def.name, def.descriptor.params[index].name),
        );
        if self.patch().wires.iter().any(|it| it.to == node && it.inlet == Inlet::Param(index)) {
            return Err(fault(format!("{name} is driven by a wire, so setting it does nothing")));
        }
        if let Some(range) = range {
            let end = |text: &str| {
                text.trim().parse().ok().filter(|it| (param.min..=param.max).contains(it))
            };
            let ends = range.split_once("..").and_then(|(low, high)| end(low).zip(end(high)));
            param.knob = ends.filter(|it| it.0 < it.1).ok_or_else(|| {
                fault(format!(
                    "{} is not a rising range within {}..{} for {name}",
                    quoted(range),
                    param.min,
                    param.max
                ))
            })?;
            if param.scale == Scale::Log && param.knob.0 <= 0.0 {
                param.scale = Scale::Linear;
            }
        }
        Ok(Axis { name, param })
    }

    pub fn axes(&self, written: &[String]) -> Outcome<Vec<Axis>> {
        if written.len() > MAX_SEARCHED {
            return Err(Failure::new(format!("search at most {MAX_SEARCHED} parameters at once")));
        }
        let mut axes: Vec<Axis> = Vec::new();
        for axis in written.iter().map(|it| self.axis(it)) {
            let axis = axis?;
            if axes.iter().any(|it| it.name == axis.name) {
                return Err(Failure::new(format!("{} is listed twice", axis.name)));
            }
            axes.push(axis);
        }
        Ok(axes)
    }

    /// A take that makes the settings, keeps the patch from changing them, and plays.
    pub fn take(&self, settings: &Settings) -> String {
        let (patch, mut take) = (self.patch(), String::from("0 /engine/auto 0\n"));
        let has = |kind: &Descriptor, is_of: fn(SettingType) -> bool| {
            kind.settings.iter().any(|it| is_of(it.of))
        };
        let steers = |kind| has(kind, |it| matches!(it, SettingType::Targets));
        // A node that reads its own bindings is a controller, and not a keyboard.
        let is_keyboard = |kind: &Descriptor| {
            kind.outputs.iter().any(|it| it.signal == Signal::Events)
                && !has(kind, |it| matches!(it, SettingType::Tree { .. }))
        };
        for def in patch
            .nodes
            .iter()
            .filter(|it| steers(&it.descriptor) && it.descriptor.param("active").is_some())
        {
            let _ = writeln!(take, "0 /{}/active 0", def.name);
        }
        for (name, value) in settings {
            let _ = writeln!(take, "0 {} {value}", address(name));
        }
        let is_set = |node| settings.iter().any(|it| self.find(&it.0).is_ok_and(|it| it.0 == node));
        for (node, def) in patch.nodes.iter().enumerate() {
            let input = |signal| def.descriptor.inputs.iter().position(|it| it.signal == signal);
            let is_wired =
                |port| patch.wires.iter().any(|it| it.to == node && it.inlet == Inlet::Port(port));
            let idle = input(Signal::Events).filter(|&port| is_set(node) && !is_wired(port));
            let (port, message) = match (idle, input(Signal::Midi), self.playing.note) {
                (Some(port), _, None) => (port, "1".into()),
                (Some(port), _, Some(key)) => (port, format!("{key} 1")),
                (_, Some(port), Some(key)) if is_keyboard(&def.descriptor) => {
                    (port, format!("144 {key} 127"))
                }
                _ => continue,
            };
            let _ =
                writeln!(take, "0 /{}/{} {message}", def.name, def.descriptor.inputs[port].name);
        }
        take
    }

    /// In mono, from where it starts.
    pub fn sound(&self, take: &str, frames: usize) -> Outcome<Vec<f32>> {
        // Each sound needs new nodes, and the engine builds those only from the patch's file.
        if self.stamp.again() != self.stamp {
            let cause = "was saved meanwhile, and its sounds can no longer be compared";
            return Err(self.fault(cause));
        }
        let loaded = load(&self.registry, &self.playing.patch)?;
        let mut engine = Offline::new(&self.registry, loaded, &[]).map_err(Failure::new)?;
        engine.play_take(Take::parse(Source::new("take", take), Path::new(""))?, false);
        let mut stereo = vec![[0.0; 2]; frames + LEAD_FRAMES];
        engine.fill(stereo.as_flattened_mut(), 2);
        let channels = [0, 1].map(|side| Vec::from_iter(stereo.iter().map(|it| it[side])));
        let loudest = &channels[usize::from(energy(&channels[1]) > energy(&channels[0]))];
        Ok(loudest[excerpt::onset(loudest).min(LEAD_FRAMES)..][..frames].into())
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> Failure {
        Problem::in_file(&self.playing.patch, cause).into()
    }

    pub fn silence(&self) -> Failure {
        self.fault("it makes no sound at any of these settings; does it need a --note?")
    }
}

fn load(registry: &Registry, patch: &Path) -> Outcome<Loaded> {
    Ok(Loaded::new(registry, &Origin::File(patch.into()), RATE_HZ, None)
        .map_err(|it| it.problems)?)
}

pub fn address(name: &str) -> String {
    format!("/{}", name.replacen('.', "/", 1))
}

/// For a point of the unit cube. Five digits are plenty, and can be read.
pub fn settings_at(axes: &[Axis], point: &[f64]) -> Settings {
    let setting = |(axis, share): (&Axis, &f64)| {
        let value = axis.param.knob_value(*share as f32);
        (axis.name.clone(), axis.param.fit(format!("{value:.4e}").parse().unwrap_or(value)))
    };
    axes.iter().zip(point).map(setting).collect()
}

pub fn spell(settings: &Settings) -> String {
    Vec::from_iter(settings.iter().map(|(name, value)| format!("{name} {value}"))).join(", ")
}

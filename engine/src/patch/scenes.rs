//! Reads a patch's `scenes`: named sets of parameter values.

use bunraku_formats::Problems;
use bunraku_formats::problem::{quoted, suggestion};
use bunraku_formats::ron::{Data, Value};
use bunraku_node::Param;

use super::model::Scene;
use super::values::{param_value, word};
use super::{MAX_BARS, Patch, Scope, Takes};
use crate::controls;

pub const MAX_SCENES: usize = 256;

/// When a scene takes effect after it is asked for.
pub(crate) const ON: Param = Param::choice("on", &["Bar", "Beat", "Now"], "");
pub(crate) const MORPH: Param = Param::new("morph", 0.0, 0.0, 256.0, "");

pub(super) fn read(
    patch: &mut Patch,
    part: usize,
    scenes: &Value,
    problems: &mut Problems,
) -> Option<()> {
    let entries = scenes.map("scenes", "{ \"chorus\": { \"tone.hz\": 880 } }", problems)?;
    if let Some((key, _)) = entries.get(MAX_SCENES - patch.scenes.len()) {
        problems.add(key.at(), format!("a patch can have at most {MAX_SCENES} scenes"));
        return None;
    }
    for (key, value) in entries {
        let Some(name) = word(key, "a scene's name", "text in double quotes", problems) else {
            continue;
        };
        if patch.scope(part).find_scene(name).is_ok() {
            problems.add(key.at(), format!("there is a scene {} already", quoted(name)));
        }
        let mut scene = Scene {
            name: [&patch.parts[part].prefix, name].concat(),
            is_long_form: matches!(value.data, Data::Struct(..)),
            on: 0,
            morph_beats: 0.0,
            bars: Vec::new(),
            tempo_bpm: None,
            values: vec![],
        };
        fill(&mut scene, patch.scope(part), value, problems);
        patch.scenes.push(scene);
    }
    Some(())
}

fn fill(scene: &mut Scene, scope: Scope, value: &Value, problems: &mut Problems) -> Option<()> {
    let mut set = value;
    if scene.is_long_form {
        let [on, morph, bars, values] =
            value.fields("a scene", ["on", "morph", "bars", "set"], problems)?;
        let bars = bars.and_then(|it| match it.data {
            Data::Number(_) => Some(std::slice::from_ref(it)),
            _ => it.list("bars", problems),
        });
        let last = scope.patch.bars.map_or(MAX_BARS, i64::from);
        let bar = |it: &Value| Some(it.integer("a bar", 1, last, problems)? as u32 - 1);
        scene.bars = bars.into_iter().flatten().filter_map(bar).collect();
        scene.on = on.and_then(|it| param_value(&ON.into(), it, problems)).unwrap_or(0.0) as u8;
        scene.morph_beats =
            morph.and_then(|it| param_value(&MORPH.into(), it, problems)).unwrap_or(0.0);
        set = values?;
    }
    for (key, value) in set.map("a scene's values", "{ \"tone.hz\": 880 }", problems)? {
        let Some(written) = key.text("a parameter's name", problems) else { continue };
        match scope.target(written).map(|target| (target.node, target.takes)) {
            Ok((Some(node), Takes::Value(index, _))) => {
                let param = &scope.patch.nodes[node].descriptor.params[index];
                scene
                    .values
                    .extend(param_value(param, value, problems).map(|it| (node, index, it)));
            }
            Ok((None, Takes::Value(controls::TEMPO, param))) => {
                scene.tempo_bpm = param_value(&param.into(), value, problems);
            }
            Ok(_) => problems.add(key.at(), "a scene sets only nodes' parameters and engine.tempo"),
            Err(_) if scope.names_unreadable_node(written) => {}
            Err(cause) => problems.add(key.at(), cause),
        }
    }
    Some(())
}

impl Patch {
    /// The index of the scene of this name, in any letter case.
    pub fn find_scene(&self, name: &str) -> Result<usize, String> {
        let lower = name.to_lowercase();
        self.scenes.iter().position(|scene| scene.name.to_lowercase() == lower).ok_or_else(|| {
            let hint = suggestion(name, self.scenes.iter().map(|scene| scene.name.as_str()));
            format!("the patch has no scene {}{hint}", quoted(name))
        })
    }
}

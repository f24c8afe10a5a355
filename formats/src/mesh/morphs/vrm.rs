//! A VRM's expressions, which are what other programs move it by.

use serde_json::{Value, json};

use crate::gltf::{index, list};

/// No real expression has more, and each costs a pass over the mesh.
const MAX_BINDS: usize = 256;

/// VRM 1.0 bars these names to a custom expression.
const PRESETS: &str = "happy angry sad relaxed surprised aa ih ou ee oh blink blinkLeft blinkRight \
                       lookUp lookDown lookLeft lookRight neutral";

pub struct Bind {
    pub mesh: usize,
    pub target: usize,
    /// From 0 to 1.
    pub weight: f32,
}

/// Those that move any morph target, under their presets' names if they have them.
pub fn expressions(json: &Value) -> Vec<(&str, Vec<Bind>)> {
    let bind = |it: &Value, mesh: &Value, full: f64| {
        let weight = (it["weight"].as_f64()? / full).clamp(0.0, 1.0) as f32;
        Some(Bind { mesh: index(mesh)?, target: index(&it["index"])?, weight })
    };
    let mut all = Vec::<(_, Vec<_>)>::new();
    for group in list(&json["extensions"]["VRM"]["blendShapeMaster"]["blendShapeGroups"]) {
        let preset = group["presetName"].as_str().filter(|it| !["", "unknown"].contains(it));
        let binds = list(&group["binds"]).iter().filter_map(|it| bind(it, &it["mesh"], 100.0));
        all.push((
            preset.or(group["name"].as_str()).unwrap_or(""),
            binds.take(MAX_BINDS).collect(),
        ));
    }
    let kinds = ["preset", "custom"].map(|it| &json["extensions"]["VRMC_vrm"]["expressions"][it]);
    for (name, expression) in kinds.into_iter().filter_map(Value::as_object).flatten() {
        let binds = list(&expression["morphTargetBinds"]).iter();
        let binds =
            binds.filter_map(|it| bind(it, &json["nodes"][index(&it["node"])?]["mesh"], 1.0));
        all.push((name, binds.take(MAX_BINDS).collect()));
    }
    all.retain(|it| !it.1.is_empty());
    all
}

/// The object under `key`, which is made if need be.
pub fn object<'a>(parent: &'a mut Value, key: &str) -> &'a mut Value {
    if !parent[key].is_object() {
        parent[key] = json!({});
    }
    &mut parent[key]
}

/// The same for a list.
pub fn array<'a>(parent: &'a mut Value, key: &str) -> &'a mut Vec<Value> {
    if !parent[key].is_array() {
        parent[key] = json!([]);
    }
    parent[key].as_array_mut().expect("it was just made a list")
}

/// Adds an expression, or fills in an empty one of that name. Each bind is a mesh, its node and a target.
pub fn add_expression(json: &mut Value, name: &str, binds: &[(usize, Option<usize>, usize)]) {
    if let Some(vrm) = json.pointer_mut("/extensions/VRM").filter(|it| it.is_object()) {
        let groups = array(object(vrm, "blendShapeMaster"), "blendShapeGroups");
        let is_named =
            |it: &Value| it["name"].as_str().is_some_and(|it| it.eq_ignore_ascii_case(name));
        let at = groups.iter().position(is_named).unwrap_or_else(|| {
            groups.push(json!({
                "name": name, "presetName": "unknown", "binds": [], "materialValues": [], "isBinary": false,
            }));
            groups.len() - 1
        });
        let binds = binds.iter().map(|it| json!({ "mesh": it.0, "index": it.2, "weight": 100 }));
        array(&mut groups[at], "binds").extend(binds);
    }
    if let Some(vrm) = json.pointer_mut("/extensions/VRMC_vrm").filter(|it| it.is_object()) {
        let kind = if PRESETS.split(' ').any(|it| it == name) { "preset" } else { "custom" };
        let expression = object(object(object(vrm, "expressions"), kind), name);
        for (node, target) in binds.iter().filter_map(|it| Some((it.1?, it.2))) {
            let bind = json!({ "node": node, "index": target, "weight": 1 });
            array(expression, "morphTargetBinds").push(bind);
        }
    }
}

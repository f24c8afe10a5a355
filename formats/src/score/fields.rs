//! The numbers of a JSON or YAML tree.

use serde_json::Value;

/// `None` if it is missing, or is no finite number.
pub(super) fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| parse(value.as_str()?))
}

/// Editors in some countries write a decimal comma.
pub(super) fn parse(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok().filter(|it: &f64| it.is_finite())
}

pub(super) fn required(object: &Value, name: &str) -> Result<f64, String> {
    number(&object[name]).ok_or_else(|| format!("`{name}` is missing, or is not a number"))
}

pub(super) fn or_zero(value: &Value) -> f64 {
    number(value).unwrap_or(0.0)
}

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// Each change's beat and BPM, from a list of objects with a `position` and a `bpm`.
pub(super) fn tempos(list: &Value, ticks_per_beat: f64) -> Result<Vec<(f64, f64)>, String> {
    let tempo = |(at, it): (usize, &Value)| {
        let bpm = required(it, "bpm").map_err(|cause| format!("tempo {}: {cause}", at + 1))?;
        Ok((or_zero(&it["position"]) / ticks_per_beat, bpm))
    };
    crate::yaml::items(list).iter().enumerate().map(tempo).collect()
}

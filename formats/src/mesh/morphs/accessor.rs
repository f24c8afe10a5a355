//! Accessors as morphs have them: sparse, or with no data at all.

use serde_json::{Value, json};

use crate::motion::gltf::document::{Document, index};

/// The numbers of an accessor, which must have `count` elements of `width` each.
pub fn numbers(
    document: &Document,
    named: &Value,
    width: usize,
    count: usize,
) -> Result<Vec<f32>, String> {
    let accessor = index(named).and_then(|it| document.json["accessors"].get(it));
    let accessor = accessor.ok_or_else(|| format!("there is no accessor {named}"))?;
    read(document, accessor, width, count).map_err(|cause| format!("accessor {named}: {cause}"))
}

fn read(
    document: &Document,
    accessor: &Value,
    width: usize,
    count: usize,
) -> Result<Vec<f32>, String> {
    if index(&accessor["count"]) != Some(count) {
        return Err(format!("it has {} elements, and needs {count}", accessor["count"]));
    }
    let dense = |place: &Value, like: &Value, count: &Value, width| {
        let plain = json!({
            "bufferView": place["bufferView"], "byteOffset": place["byteOffset"], "count": count,
            "componentType": like["componentType"], "type": like.get("type").unwrap_or(&json!("SCALAR")),
        });
        document.read(&plain, width, like["normalized"] == true)
    };
    let mut numbers = match accessor["bufferView"] {
        Value::Null => vec![0.0; count * width],
        _ => dense(accessor, accessor, &accessor["count"], width)?,
    };
    if let sparse @ Value::Object(_) = &accessor["sparse"] {
        let places = dense(&sparse["indices"], &sparse["indices"], &sparse["count"], 1)?;
        let values = dense(&sparse["values"], accessor, &sparse["count"], width)?;
        for (place, value) in places.into_iter().zip(values.chunks(width)) {
            let element = numbers.chunks_mut(width).nth(place as usize);
            element.ok_or_else(|| format!("there is no element {place}"))?.copy_from_slice(value);
        }
    }
    Ok(numbers)
}

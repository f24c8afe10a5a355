//! The numbers that a glTF file's accessors point to.

use serde_json::Value;

use super::document::{Document, index};

/// Many accessors can point to the same bytes, so the file's size is no bound.
const MAX_NUMBERS: usize = 64 << 20;

/// Each reader takes an accessor's index, and how many numbers an element must have.
impl Document<'_> {
    /// For an animation, whose whole numbers are always fractions.
    pub fn key_numbers(&self, named: &Value, width: usize) -> Result<Vec<f32>, String> {
        self.with_accessor(named, |accessor| self.stored(accessor, width, true))
    }

    pub fn mesh_numbers(&self, named: &Value, width: usize) -> Result<Vec<f32>, String> {
        self.with_accessor(named, |it| self.stored(it, width, it["normalized"] == true))
    }

    /// For a morph, which must have `count` elements, and needs no data if they are all zero.
    pub fn morph_numbers(
        &self,
        named: &Value,
        width: usize,
        count: usize,
    ) -> Result<Vec<f32>, String> {
        self.with_accessor(named, |accessor| {
            if index(&accessor["count"]) != Some(count) {
                return Err(format!("it has {} elements, and needs {count}", accessor["count"]));
            }
            self.elements(accessor, [count, width], accessor["normalized"] == true)
        })
    }

    fn with_accessor(
        &self,
        named: &Value,
        read: impl FnOnce(&Value) -> Result<Vec<f32>, String>,
    ) -> Result<Vec<f32>, String> {
        let accessor = index(named).and_then(|it| self.json["accessors"].get(it));
        let accessor = accessor.ok_or_else(|| format!("there is no accessor {named}"))?;
        read(accessor).map_err(|cause| format!("accessor {named}: {cause}"))
    }

    fn stored(
        &self,
        accessor: &Value,
        width: usize,
        is_normalized: bool,
    ) -> Result<Vec<f32>, String> {
        let count = index(&accessor["count"]).filter(|it| *it > 0).ok_or("it has no elements")?;
        if accessor["bufferView"].is_null() {
            if accessor["sparse"].is_null() {
                return Err("it has no data".into());
            }
            self.count_numbers([count, width])?;
        }
        self.elements(accessor, [count, width], is_normalized)
    }

    fn count_numbers(&self, [count, width]: [usize; 2]) -> Result<(), String> {
        self.numbers_read.update(|it| it.saturating_add(count.saturating_mul(width)));
        if self.numbers_read.get() > MAX_NUMBERS {
            return Err(format!("a file can have at most {MAX_NUMBERS} numbers"));
        }
        Ok(())
    }

    /// Its buffer's numbers or zeros, with any sparse ones in their places.
    fn elements(
        &self,
        accessor: &Value,
        [count, width]: [usize; 2],
        is_normalized: bool,
    ) -> Result<Vec<f32>, String> {
        let wanted = *["SCALAR", "VEC2", "VEC3", "VEC4"].get(width - 1).unwrap_or(&"MAT4");
        if accessor["type"] != wanted {
            return Err(format!("it must be a list of {wanted}"));
        }
        let mut numbers = match accessor["bufferView"] {
            Value::Null => vec![0.0; count * width],
            _ => self.dense(accessor, accessor, [count, width], is_normalized)?,
        };
        if let sparse @ Value::Object(_) = &accessor["sparse"] {
            let count = index(&sparse["count"]).ok_or("its sparse part has no count")?;
            let places = self.dense(&sparse["indices"], &sparse["indices"], [count, 1], false)?;
            let values = self.dense(&sparse["values"], accessor, [count, width], is_normalized)?;
            for (place, value) in places.into_iter().zip(values.chunks(width)) {
                let element = numbers.chunks_mut(width).nth(place as usize);
                element
                    .ok_or_else(|| format!("there is no element {place}"))?
                    .copy_from_slice(value);
            }
        }
        Ok(numbers)
    }

    /// `place` names the buffer view, and `like` the type of the numbers.
    fn dense(
        &self,
        place: &Value,
        like: &Value,
        [count, width]: [usize; 2],
        is_normalized: bool,
    ) -> Result<Vec<f32>, String> {
        self.count_numbers([count, width])?;
        let view = &self.json["bufferViews"][index(&place["bufferView"]).unwrap_or(usize::MAX)];
        type Decode = fn(&[u8]) -> f32;
        let (size, full_scale, decode): (usize, f32, Decode) = match like["componentType"].as_u64()
        {
            Some(5120) => (1, 127.0, |it| f32::from(it[0] as i8)),
            Some(5121) => (1, 255.0, |it| f32::from(it[0])),
            Some(5122) => (2, 32767.0, |it| f32::from(i16::from_le_bytes([it[0], it[1]]))),
            Some(5123) => (2, 65535.0, |it| f32::from(u16::from_le_bytes([it[0], it[1]]))),
            Some(5125) if !is_normalized => {
                (4, 1.0, |it| u32::from_le_bytes([it[0], it[1], it[2], it[3]]) as f32)
            }
            Some(5126) => (4, 1.0, |it| f32::from_le_bytes([it[0], it[1], it[2], it[3]])),
            _ => return Err("its component type is not one for this use".into()),
        };
        let buffer = self.buffer(index(&view["buffer"]).ok_or("its buffer view is missing")?)?;
        let [start, length, skipped] =
            [&view["byteOffset"], &view["byteLength"], &place["byteOffset"]]
                .map(|it| index(it).unwrap_or(0));
        let stride = index(&view["byteStride"]).unwrap_or(0).clamp(size * width, 252);
        let bytes =
            buffer.get(start..start.saturating_add(length).min(buffer.len())).unwrap_or_default();
        let mut numbers = Vec::new();
        for element in 0..count {
            let at = skipped.saturating_add(element * stride);
            let place = || format!("at byte {} of its buffer", start.saturating_add(at));
            let element = bytes.get(at..).and_then(|it| it.get(..size * width));
            for number in element
                .ok_or_else(|| format!("its data ends {}", place()))?
                .chunks(size)
                .map(decode)
            {
                if !number.is_finite() {
                    return Err(format!("the number {} is not finite", place()));
                }
                numbers.push(if is_normalized { number / full_scale } else { number });
            }
        }
        Ok(numbers)
    }
}

//! YAML as a JSON tree in which every scalar is a string, so that a lyric such as `no` stays a word.

use serde_json::{Map, Value};
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::Marker;

use crate::problem::Place;
use crate::{Problem, Source};

const MAX_DEPTH: usize = 64;

/// The first document. An alias reads as nothing, since a few can stand for gigabytes.
pub(crate) fn read(source: &Source) -> Result<Value, Problem> {
    let problem = |at: &Marker, cause: &str| Problem {
        place: Some(Place { line: at.line(), column: at.col() + 1 }),
        ..source.problem(0, cause)
    };
    let mut parser = Parser::new_from_str(source.text());
    // The items of each list or map that is open.
    let mut open: Vec<Vec<Value>> = Vec::new();
    loop {
        let (event, at) = parser.next_token().map_err(|it| problem(it.marker(), it.info()))?;
        let value = match event {
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == MAX_DEPTH => {
                return Err(problem(&at, &format!("this is nested past the limit of {MAX_DEPTH}")));
            }
            Event::SequenceStart(..) | Event::MappingStart(..) => {
                open.push(Vec::new());
                continue;
            }
            Event::Scalar(text, ..) => Value::String(text),
            Event::SequenceEnd => Value::Array(open.pop().unwrap_or_default()),
            Event::MappingEnd => {
                let (mut items, mut map) = (open.pop().unwrap_or_default().into_iter(), Map::new());
                while let (Some(key), Some(value)) = (items.next(), items.next()) {
                    map.insert(key.as_str().unwrap_or_default().into(), value);
                }
                Value::Object(map)
            }
            Event::Alias(_) | Event::StreamEnd => Value::Null,
            _ => continue,
        };
        match open.last_mut() {
            Some(items) => items.push(value),
            None => return Ok(value),
        }
    }
}

/// The items of a list; none of anything else.
pub(crate) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

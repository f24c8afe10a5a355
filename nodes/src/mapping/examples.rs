//! Files of examples. They are added to and taken from as text, so comments and edits stay.

use bunraku_formats::problem::Span;
use bunraku_formats::ron::{self, Data, Value};
use bunraku_formats::{Problem, Problems, Source};
use bunraku_node::{Param, Vector};

use super::drawings;
use crate::kept::settings;
use crate::modal::{Model, built_in, reader};

const VERSION: i64 = 1;
pub const MAX_EXAMPLES: usize = 128;
pub const CONTROLS: usize = 16;

#[derive(Clone, Default)]
pub struct Example {
    pub controls: [f32; CONTROLS],
    /// What came by wire: a picture, or nothing.
    pub cells: Vector,
    /// Each parameter under its name in the patch. Choices and switches count from 0.
    pub values: Vec<(String, f32)>,
    pub model: Option<Model>,
    pub span: Span,
}

pub struct Examples {
    pub source: Source,
    pub list: Vec<Example>,
    /// The byte of the bracket that closes the list.
    closer: usize,
}

impl Examples {
    pub fn none(name: &str) -> Self {
        let text = format!("Examples(\n    version: {VERSION},\n    examples: [\n    ],\n)\n");
        Self::read(Source::new(name, text)).expect("an empty list is sound")
    }

    pub fn built_in(name: &str) -> Self {
        let objects = drawings::NAMES.iter().zip(drawings::MODELS).filter(|_| name == "objects");
        objects.fold(Self::none(name), |examples, (picture, model)| {
            let mut model = built_in::model(model);
            model.modes.iter_mut().for_each(|mode| mode.gains.truncate(1));
            let example = Example {
                cells: drawings::built_in(picture),
                model: Some(model),
                ..Example::default()
            };
            examples.with(&example).expect("the built-in examples are sound")
        })
    }

    pub fn read(source: Source) -> Result<Self, Vec<Problem>> {
        let mut problems = Problems::new(&source);
        let (list, closer) = list(&mut problems).unwrap_or_default();
        problems.or(())?;
        Ok(Self { source, list, closer })
    }

    pub fn with(&self, example: &Example) -> Result<Self, Vec<Problem>> {
        let last = self.list.last().map(|it| &it.span);
        let text = ron::with_item(self.source.text(), last, self.closer, &example.to_ron());
        Self::read(Source::new(self.source.name(), text))
    }

    pub fn without_last(&self) -> Result<Self, Vec<Problem>> {
        let text = self.source.text();
        let text = self.list.last().map_or(text.into(), |it| ron::without_item(text, &it.span));
        Self::read(Source::new(self.source.name(), text))
    }
}

impl Example {
    fn to_ron(&self) -> String {
        let mut fields = Vec::new();
        if let Some(last) = self.controls.iter().rposition(|it| *it != 0.0) {
            fields.push(format!("controls: {:?}", &self.controls[..=last]));
        }
        if self.cells.len() == drawings::CELLS {
            let rows =
                String::from_iter(drawings::rows(&self.cells).map(|row| format!("\n    {row}")));
            fields.push(format!("picture: \"{rows}\n\""));
        }
        if !self.values.is_empty() {
            fields.push(format!("set: {}", settings::spell(&self.values)));
        }
        fields.extend(self.model.iter().map(|model| format!("model: {}", model.to_ron())));
        ron::spell_fields(&fields)
    }

    pub fn value_of(&self, name: &str, param: &Param) -> Option<f32> {
        settings::find(&self.values, name).map(|it| param.fit(it))
    }
}

fn list(problems: &mut Problems) -> Option<(Vec<Example>, usize)> {
    let root = ron::parse(problems)?;
    ron::check_version(&root, VERSION, problems).then_some(())?;
    let [_, list] = root.fields("a file of examples", ["version", "examples"], problems)?;
    let list = list.or_else(|| {
        root.mismatch("a file of examples", "like (version: 1, examples: [])", problems)
    })?;
    let Data::List(items) = &list.data else {
        return list.mismatch("examples", "a list in square brackets", problems);
    };
    if let Some(item) = items.get(MAX_EXAMPLES) {
        problems.add(item.at(), format!("a mapping can have at most {MAX_EXAMPLES} examples"));
        return None;
    }
    Some((items.iter().filter_map(|it| example(it, problems)).collect(), list.span.end - 1))
}

fn example(value: &Value, problems: &mut Problems) -> Option<Example> {
    let [controls, picture, set, model] =
        value.fields("an example", ["controls", "picture", "set", "model"], problems)?;
    let mut example = Example { span: value.span.clone(), ..Example::default() };
    let number = |it: &Value, what: &str, problems: &mut Problems| {
        Some(it.number(what, -1e9, 1e9, problems)? as f32)
    };
    for (index, control) in
        controls.and_then(|it| it.list("controls", problems)).unwrap_or_default().iter().enumerate()
    {
        match example.controls.get_mut(index) {
            Some(place) => *place = number(control, "a control", problems)?,
            None => {
                return control.mismatch(
                    "controls",
                    &format!("a list of at most {CONTROLS}"),
                    problems,
                );
            }
        }
    }
    if let Some(picture) = picture {
        let cells = drawings::read(picture.text("picture", problems)?);
        example.cells = cells.or_else(|| {
            picture.mismatch("picture", "16 rows of 16 marks from . 1 to 9 and #", problems)
        })?;
    }
    example.values = settings::read(set, problems)?;
    example.model = model.and_then(|it| reader::model(it, problems));
    Some(example)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adding_and_taking_away_leave_the_comments() {
        let text = |middle: &str| {
            format!(
                "(version: 1, examples: [\n    // first\n{middle}    // (controls: [2]),\n    ])"
            )
        };
        let read = |middle| Examples::read(Source::new("e", text(middle))).unwrap();
        for (before, after) in [
            ("    (controls: [1]),\n", ""),
            ("    () /* a, b */ , // c\n", "     /* a, b */  // c\n"),
        ] {
            assert_eq!(read(before).without_last().unwrap().source.text(), text(after));
            let there_and_back =
                read(before).with(&Example::default()).unwrap().without_last().unwrap();
            assert_eq!(there_and_back.source.text(), text(before));
        }
    }
}

//! RON as a tree in which every value knows its place.
//!
//! The `ron` crate stops at the first error and forgets positions once it has parsed, while
//! `bunraku check` promises every error with its line. The tests hold this reader to that crate.

mod lexer;
mod list;
mod parser;

pub use list::{spell_fields, with_item, without_item};
pub use parser::{MAX_DEPTH, MAX_VALUES, parse};

use crate::problem::{Problems, Span, quoted, suggestion};

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub span: Span,
    pub data: Data,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Data {
    Number(f64),
    Text(String),
    /// A bare name: `true`, `Saw`, `None`.
    Word(String),
    List(Vec<Value>),
    Map(Vec<(Value, Value)>),
    /// `(1, 2)` or `Name(1, 2)`. `Some(x)` is read as `x`.
    Tuple(Option<String>, Vec<Value>),
    /// `(a: 1)`, `Name(a: 1)`, `()` or `Name()`.
    Struct(Option<String>, Vec<Field>),
    /// Stands where an error has been reported already, so that no second one follows.
    Invalid,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub name_at: usize,
    pub value: Value,
}

/// Each reader reports a value of the wrong shape to `problems` and gives `None`.
impl Value {
    pub fn at(&self) -> usize {
        self.span.start
    }

    /// Reports that `what` should have been `expected`.
    pub fn mismatch<T>(&self, what: &str, expected: &str, problems: &mut Problems) -> Option<T> {
        let found = match &self.data {
            Data::Invalid => return None,
            Data::Number(number) => format!("the number {number}"),
            Data::Text(text) => format!("the text {}", quoted(text)),
            Data::Word(word) => format!("the word {}", quoted(word)),
            Data::List(_) => "a list".into(),
            Data::Map(_) => "a map".into(),
            Data::Tuple(..) => "values without names".into(),
            Data::Struct(..) => "a group in parentheses".into(),
        };
        problems.add(self.at(), format!("{what} must be {expected}, not {found}"));
        None
    }

    /// A number from `min` to `max`.
    pub fn number(&self, what: &str, min: f64, max: f64, problems: &mut Problems) -> Option<f64> {
        match self.data {
            Data::Number(number) if (min..=max).contains(&number) => Some(number),
            _ => self.mismatch(what, &format!("a number from {min} to {max}"), problems),
        }
    }

    /// A whole number from `min` to `max`.
    pub fn integer(&self, what: &str, min: i64, max: i64, problems: &mut Problems) -> Option<i64> {
        match self.data {
            Data::Number(n) if n.fract() == 0.0 && (min as f64..=max as f64).contains(&n) => {
                Some(n as i64)
            }
            _ => self.mismatch(what, &format!("a whole number from {min} to {max}"), problems),
        }
    }

    pub fn text(&self, what: &str, problems: &mut Problems) -> Option<&str> {
        match &self.data {
            Data::Text(text) => Some(text),
            _ => self.mismatch(what, "text in double quotes", problems),
        }
    }

    /// The items of `[a, b]` or `(a, b)`.
    pub fn list(&self, what: &str, problems: &mut Problems) -> Option<&[Value]> {
        match &self.data {
            Data::List(items) | Data::Tuple(None, items) => Some(items),
            _ => self.mismatch(what, "a list in square brackets", problems),
        }
    }

    /// The entries of `{ key: value }`.
    pub fn map(
        &self,
        what: &str,
        example: &str,
        problems: &mut Problems,
    ) -> Option<&[(Value, Value)]> {
        match &self.data {
            Data::Map(entries) => Some(entries),
            _ => self.mismatch(what, &format!("like {example}"), problems),
        }
    }

    /// One of the values that [`fields`](Self::fields) gave, which this struct must have.
    pub fn required<'a>(
        &self,
        field: Option<&'a Value>,
        name: &str,
        problems: &mut Problems,
    ) -> Option<&'a Value> {
        if field.is_none() {
            problems.add(self.at(), format!("the field \"{name}\" is missing"));
        }
        field
    }

    /// The values of a struct's fields in the order of `names`. See [`match_fields`].
    pub fn fields<const N: usize>(
        &self,
        what: &str,
        names: [&str; N],
        problems: &mut Problems,
    ) -> Option<[Option<&Value>; N]> {
        let Data::Struct(_, fields) = &self.data else {
            return self.mismatch(what, &format!("like ({}: …)", names.join(": …, ")), problems);
        };
        match_fields(fields, &names, what, "field", problems).try_into().ok()
    }
}

/// Finds each of `names` among `fields` in any letter case, and reports the fields that are
/// unknown or repeated. A field set to `None` counts as left out.
pub fn match_fields<'a>(
    fields: &'a [Field],
    names: &[&str],
    owner: &str,
    noun: &str,
    problems: &mut Problems,
) -> Vec<Option<&'a Value>> {
    let mut values = vec![None; names.len()];
    for field in fields {
        match names.iter().position(|name| name.eq_ignore_ascii_case(&field.name)) {
            Some(index) if values[index].is_some() => {
                problems.add(field.name_at, format!("{} is given twice", quoted(&field.name)));
            }
            Some(_) if matches!(&field.value.data, Data::Word(word) if word == "None") => {}
            Some(index) => values[index] = Some(&field.value),
            None => problems.add_with(field.name_at, || {
                let hint = suggestion(&field.name, names.iter().copied());
                format!("{owner} has no {noun} {}{hint}", quoted(&field.name))
            }),
        }
    }
    values
}

/// Checks a format's `version` field. `false` means that the file comes from a later release,
/// and that any other error in it would only mislead.
pub fn check_version(root: &Value, newest: i64, problems: &mut Problems) -> bool {
    let Data::Struct(_, fields) = &root.data else { return true };
    let Some(field) = fields.iter().find(|field| field.name.eq_ignore_ascii_case("version")) else {
        problems.add(root.at(), format!("the field \"version\" is missing; add version: {newest}"));
        return true;
    };
    match field.value.integer("version", 1, i32::MAX.into(), problems) {
        Some(version) if version > newest => {
            let cause = format!(
                "version {version} needs a newer Bunraku; this one reads up to version {newest}"
            );
            problems.add(field.value.at(), cause);
            false
        }
        _ => true,
    }
}

/// `text` as a RON string.
pub fn string_literal(text: &str) -> String {
    format!("{text:?}")
}

/// Reads the RON string at the start of `text`: its value, and the bytes that it took.
pub fn leading_string(text: &str) -> Result<(String, usize), String> {
    lexer::string(text).map_err(|(_, cause)| cause)
}

/// Whether a comma is the first thing in `text` after any space and comments.
pub fn starts_with_comma(text: &str) -> bool {
    lexer::Lexer::new(text).next().0 == lexer::Token::Mark(',')
}

/// Whether `word`, in any letter case, is the first thing in `text` after any space and comments.
pub fn starts_with_word(text: &str, word: &str) -> bool {
    matches!(lexer::Lexer::new(text).next().0, lexer::Token::Word(it) if it.eq_ignore_ascii_case(word))
}

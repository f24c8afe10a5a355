//! XML elements that can name their place in an error.

use roxmltree::{Document, Node, ParsingOptions};

use super::fields;
use crate::problem::{Place, quoted};
use crate::{Problem, Source};

/// The parser recurses.
const MAX_DEPTH: usize = 64;

pub(super) fn parse(source: &Source) -> Result<Document<'_>, Problem> {
    check_shape(source)?;
    // MusicXML names its DTD, which is never fetched.
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(source.text(), options).map_err(|error| {
        let is_cut = matches!(
            error,
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode
        );
        let place = Place { line: error.pos().row as usize, column: error.pos().col as usize };
        let cause = error.to_string().replace(&format!(" at {}", error.pos()), "");
        match is_cut {
            true => source.problem(source.text().len(), "the file is cut short here"),
            false => Problem { place: Some(place), ..source.problem(0, cause) },
        }
    })
}

/// Refuses deep nesting, and entities, which could hide it.
fn check_shape(source: &Source) -> Result<(), Problem> {
    let (text, mut at, mut depth) = (source.text(), 0, 0_usize);
    while let Some(start) = text[at..].find('<').map(|it| at + it) {
        let tag = &text[start..];
        let after = |end: &str| tag.find(end).map_or(tag.len(), |it| it + end.len());
        at = start
            + match tag.as_bytes().get(1) {
                _ if tag.starts_with("<!--") => after("-->"),
                _ if tag.starts_with("<![CDATA[") => after("]]>"),
                _ if tag.starts_with("<!ENTITY") => {
                    return Err(source.problem(start, "a score cannot declare entities"));
                }
                Some(b'?') => after("?>"),
                Some(b'!') => 1,
                Some(b'/') => {
                    depth = depth.saturating_sub(1);
                    1
                }
                _ => {
                    let mut quote = None;
                    let end = tag.bytes().position(|byte| {
                        quote = match (quote, byte) {
                            (None, b'"' | b'\'') => Some(byte),
                            _ => quote.filter(|it| *it != byte),
                        };
                        byte == b'>' && quote.is_none()
                    });
                    depth += usize::from(end.is_some_and(|it| !tag[..it].ends_with('/')));
                    end.unwrap_or(tag.len())
                }
            };
        if depth > MAX_DEPTH {
            return Err(
                source.problem(start, format!("this is nested past the limit of {MAX_DEPTH}"))
            );
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    source: &'a Source,
    node: Node<'a, 'a>,
}

/// A name such as `t|posTick` stands for either.
impl<'a> Element<'a> {
    pub fn root(source: &'a Source, document: &'a Document<'a>) -> Self {
        Self { source, node: document.root_element() }
    }

    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn problem(self, cause: impl Into<String>) -> Problem {
        self.source.problem(self.node.range().start, cause)
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn all(self, names: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| names.split('|').any(|it| it == child.name()))
    }

    pub fn child(self, names: &'static str) -> Option<Self> {
        self.all(names).next()
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name)
    }

    pub fn text(self) -> &'a str {
        self.node.text().unwrap_or_default().trim()
    }

    pub fn text_of(self, names: &'static str) -> &'a str {
        self.child(names).map_or("", Self::text)
    }

    pub fn value(self) -> Result<f64, Problem> {
        let refuse = || self.problem(format!("{} is not a number", quoted(self.text())));
        fields::parse(self.text()).ok_or_else(refuse)
    }

    pub fn number(self, names: &'static str) -> Result<Option<f64>, Problem> {
        self.child(names).map(Self::value).transpose()
    }

    pub fn required(self, names: &'static str) -> Result<f64, Problem> {
        let name = names.split('|').next().unwrap_or_default();
        self.number(names)?
            .ok_or_else(|| self.problem(format!("this <{}> has no <{name}>", self.name())))
    }
}

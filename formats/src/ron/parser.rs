//! Tokens to a tree, going on after each error that leaves the structure clear.

use super::lexer::{Lexer, Token};
use super::{Data, Field, Value};
use crate::problem::{Problems, Span};

pub const MAX_DEPTH: usize = 32;
pub const MAX_VALUES: usize = 2_000_000;

/// Parses the source of `problems`. A tree can come back with errors reported, so that its
/// reader goes on to find more.
pub fn parse(problems: &mut Problems) -> Option<Value> {
    let mut lexer = Lexer::new(problems.source().text());
    let (token, span) = lexer.next();
    if token == Token::End {
        problems.add(0, "the file is empty");
        return None;
    }
    let mut parser = Parser { lexer, token, span, last_end: 0, values: 0, problems };
    let value = parser.value(0)?;
    if parser.token != Token::End {
        parser.problems.add(parser.span.start, "nothing may follow the closing bracket");
    }
    Some(value)
}

struct Parser<'a, 'p> {
    lexer: Lexer<'a>,
    token: Token,
    span: Span,
    last_end: usize,
    values: usize,
    problems: &'p mut Problems<'a>,
}

/// What stands between commas: `value` or `key: value`.
struct Item {
    /// Boxed, since long lists have none, and would take twice the memory.
    key: Option<Box<Value>>,
    value: Value,
}

impl Parser<'_, '_> {
    fn advance(&mut self) -> Token {
        self.last_end = self.span.end;
        let (token, span) = self.lexer.next();
        self.span = span;
        std::mem::replace(&mut self.token, token)
    }

    fn take(&mut self, mark: char) -> bool {
        let found = self.token == Token::Mark(mark);
        if found {
            self.advance();
        }
        found
    }

    fn give_up<T>(&mut self, at: usize, cause: impl Into<String>) -> Option<T> {
        self.problems.add(at, cause);
        None
    }

    fn value(&mut self, depth: usize) -> Option<Value> {
        let start = self.span.start;
        self.values += 1;
        if depth > MAX_DEPTH {
            return self.give_up(start, format!("brackets nest deeper than {MAX_DEPTH}"));
        }
        if self.values > MAX_VALUES {
            return self.give_up(start, format!("the file has more than {MAX_VALUES} values"));
        }
        if let Token::Mark(',' | ')' | ']' | '}') = self.token {
            self.problems.add(start, "a value is missing here");
            return Some(Value { span: start..start, data: Data::Invalid });
        }
        let data = match self.advance() {
            Token::Number(number) => Data::Number(number),
            Token::Text(text) => Data::Text(text),
            Token::Word(name) if self.token == Token::Mark('(') => {
                let opened_at = self.span.start;
                self.advance();
                let mut items = self.items(opened_at, ['(', ')'], depth)?;
                if name == "Some" && matches!(items[..], [Item { key: None, .. }]) {
                    let mut value = items.pop()?.value;
                    value.span.end = self.last_end;
                    value.span.start = start;
                    return Some(value);
                }
                self.group(Some(name), items)
            }
            Token::Word(word) => Data::Word(word),
            Token::Mark('(') => {
                let items = self.items(start, ['(', ')'], depth)?;
                self.group(None, items)
            }
            Token::Mark('[') => {
                let items = self.items(start, ['[', ']'], depth)?;
                for key in items.iter().filter_map(|item| item.key.as_ref()) {
                    self.problems.add(key.at(), "the items of a list have no names");
                }
                Data::List(items.into_iter().map(|item| item.value).collect())
            }
            Token::Mark('{') => {
                let items = self.items(start, ['{', '}'], depth)?;
                Data::Map(items.into_iter().filter_map(|item| self.named(item)).collect())
            }
            Token::Mark(_) => return self.give_up(start, "a name is missing before this colon"),
            Token::Bad(cause) => {
                self.problems.add(start, cause);
                Data::Invalid
            }
            Token::Fatal(cause) => return self.give_up(start, cause),
            Token::End => return self.give_up(start, "the file ends where a value should be"),
        };
        Some(Value { span: start..self.last_end, data })
    }

    fn items(&mut self, opened_at: usize, brackets: [char; 2], depth: usize) -> Option<Vec<Item>> {
        let [opener, closer] = brackets;
        let mut items = Vec::new();
        while !self.take(closer) {
            match self.token {
                Token::End => {
                    let cause = format!("this {opener} is never closed with {closer}");
                    return self.give_up(opened_at, cause);
                }
                Token::Mark(other @ (')' | ']' | '}')) => {
                    let line = self.problems.source().place(opened_at).line;
                    let cause = format!(
                        "expected {closer} to close the {opener} on line {line}, not {other}"
                    );
                    return self.give_up(self.span.start, cause);
                }
                _ => {}
            }
            let first = self.value(depth + 1)?;
            let item = match self.take(':') {
                true => Item { key: Some(first.into()), value: self.value(depth + 1)? },
                false => Item { key: None, value: first },
            };
            let more = matches!(
                self.token,
                Token::Number(_) | Token::Text(_) | Token::Word(_) | Token::Mark('(' | '[' | '{')
            );
            if !self.take(',') && more && item.value.data != Data::Invalid {
                // Text that swallowed a line end and runs straight into a word has lost its
                // closing quote, and every later quote would be read inside out.
                let touches = self.span.start == self.last_end;
                if touches && matches!(&item.value.data, Data::Text(text) if text.contains('\n')) {
                    return self.give_up(item.value.at(), "this text has no closing quote");
                }
                let wants_key = opener != '[' && item.key.is_none();
                if wants_key && matches!(item.value.data, Data::Text(_) | Data::Word(_)) {
                    self.problems.add(self.last_end, "a colon is missing here");
                    items
                        .push(Item { key: Some(item.value.into()), value: self.value(depth + 1)? });
                    self.take(',');
                    continue;
                }
                self.problems.add(self.last_end, "a comma is missing here");
            }
            items.push(item);
        }
        Some(items)
    }

    fn named(&mut self, item: Item) -> Option<(Value, Value)> {
        if item.key.is_none() && item.value.data != Data::Invalid {
            let hint = match item.value.data {
                Data::Number(_) => " (a fraction is written with a point, as in 0.5)",
                _ => "",
            };
            let cause = format!("this value needs a name and a colon before it{hint}");
            self.problems.add(item.value.at(), cause);
        }
        Some((*item.key?, item.value))
    }

    fn group(&mut self, name: Option<String>, items: Vec<Item>) -> Data {
        if !items.is_empty() && items.iter().all(|item| item.key.is_none()) {
            return Data::Tuple(name, items.into_iter().map(|item| item.value).collect());
        }
        let fields = items.into_iter().filter_map(|item| {
            let (key, value) = self.named(item)?;
            let name_at = key.at();
            match key.data {
                Data::Word(name) | Data::Text(name) => Some(Field { name, name_at, value }),
                _ => key.mismatch("a field's name", "a word", self.problems),
            }
        });
        Data::Struct(name, fields.collect())
    }
}

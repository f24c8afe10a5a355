//! RON text to tokens.

use crate::problem::{Span, quoted};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Text(String),
    Word(String),
    /// One of `( ) [ ] { } : ,`
    Mark(char),
    /// Something unreadable that the parser can step over.
    Bad(String),
    /// Something after which the rest of the file has no certain meaning.
    Fatal(String),
    End,
}

pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub fn next(&mut self) -> (Token, Span) {
        if !self.skip_blanks() {
            return (Token::Fatal("this comment is never closed".into()), self.at..self.at);
        }
        let start = self.at;
        let (token, length) = token(&self.text[start..]);
        if let Token::Fatal(_) = token {
            return (token, start + length..start + length);
        }
        self.at += length;
        (token, start..self.at)
    }

    /// Skips space, comments and `#![enable(…)]`. `false` if a comment has no end.
    fn skip_blanks(&mut self) -> bool {
        loop {
            let rest = self.text[self.at..].trim_start();
            self.at = self.text.len() - rest.len();
            self.at += if rest.starts_with("//") {
                rest.find('\n').unwrap_or(rest.len())
            } else if rest.starts_with("/*") {
                let Some(length) = block_comment(rest.as_bytes()) else { return false };
                length
            } else if rest.starts_with("#![") {
                rest.find(']').map_or(rest.len(), |end| end + 1)
            } else {
                return true;
            };
        }
    }
}

fn block_comment(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        match bytes.get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    Some(at)
}

/// The first token and its length; for a fatal one, the offset of the fault.
fn token(rest: &str) -> (Token, usize) {
    let Some(first) = rest.chars().next() else { return (Token::End, 0) };
    let run = |inside: fn(char) -> bool| &rest[..rest.find(|c| !inside(c)).unwrap_or(rest.len())];
    let is_raw = first == 'r' && rest[1..].trim_start_matches('#').starts_with('"');
    match first {
        '(' | ')' | '[' | ']' | '{' | '}' | ':' | ',' => (Token::Mark(first), 1),
        _ if first == '"' || is_raw => match if is_raw { raw_string(rest) } else { string(rest) } {
            Ok((text, length)) => (Token::Text(text), length),
            Err((offset, cause)) => (Token::Fatal(cause), offset),
        },
        '0'..='9' | '+' | '-' | '.' => {
            let written = run(|c| c.is_ascii_alphanumeric() || "+-._".contains(c));
            let bad = || Token::Bad(format!("{} is not a number", quoted(written)));
            (number(written).map_or_else(bad, Token::Number), written.len())
        }
        _ if first.is_alphabetic() || first == '_' => {
            let word = run(|c| c.is_alphanumeric() || c == '_');
            (Token::Word(word.into()), word.len())
        }
        '“' | '”' | '\'' | '‘' | '’' => {
            (Token::Fatal(format!("text needs straight double quotes (\"), not {first}")), 0)
        }
        '#' => (Token::Fatal("a comment starts with //, not #".into()), 0),
        '=' => (Token::Fatal("a colon (:) goes between a name and its value, not =".into()), 0),
        _ => (Token::Bad(format!("\"{first}\" does not belong here")), first.len_utf8()),
    }
}

fn number(written: &str) -> Option<f64> {
    let digits = written.replace('_', "");
    let (sign, unsigned) = match digits.strip_prefix('-') {
        Some(unsigned) => (-1.0, unsigned),
        None => (1.0, digits.strip_prefix('+').unwrap_or(&digits)),
    };
    let radix = match unsigned.get(..2) {
        Some("0x" | "0X") => 16,
        Some("0o" | "0O") => 8,
        Some("0b" | "0B") => 2,
        _ => return digits.parse().ok().filter(|number: &f64| number.is_finite()),
    };
    u64::from_str_radix(&unsigned[2..], radix).ok().map(|whole| sign * whole as f64)
}

type Lexed = Result<(String, usize), (usize, String)>;

const UNCLOSED: &str = "this text has no closing quote";

fn raw_string(rest: &str) -> Lexed {
    let hashes = rest[1..].bytes().take_while(|&byte| byte == b'#').count();
    let (start, closer) = (hashes + 2, format!("\"{}", "#".repeat(hashes)));
    let length = rest[start..].find(&closer).ok_or((0, UNCLOSED.into()))?;
    Ok((rest[start..start + length].into(), start + length + closer.len()))
}

pub fn string(rest: &str) -> Lexed {
    let mut text = String::new();
    let mut at = 1;
    loop {
        let plain = rest[at..].find(['"', '\\']).ok_or((0, UNCLOSED.into()))?;
        text.push_str(&rest[at..at + plain]);
        at += plain;
        if rest.as_bytes()[at] == b'"' {
            return Ok((text, at + 1));
        }
        let (c, length) = escape(&rest[at + 1..]).ok_or_else(|| {
            (at, "unknown escape; in a path, write / or \\\\ for a backslash".to_string())
        })?;
        text.push(c);
        at += 1 + length;
    }
}

/// The character that follows a backslash, and the bytes that spell it.
fn escape(rest: &str) -> Option<(char, usize)> {
    let hex = |digits| u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
    Some(match rest.chars().next()? {
        c @ ('"' | '\'' | '\\') => (c, 1),
        'n' => ('\n', 1),
        'r' => ('\r', 1),
        't' => ('\t', 1),
        '0' => ('\0', 1),
        'x' => (hex(rest.get(1..3)?).filter(char::is_ascii)?, 3),
        'u' => {
            let (digits, _) = rest.strip_prefix("u{")?.split_once('}')?;
            (hex(digits)?, digits.len() + 3)
        }
        _ => return None,
    })
}

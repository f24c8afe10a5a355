//! Text as people save it, and text that is safe to show.

use std::borrow::Cow;
use std::env;
use std::ffi::OsString;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16 (with or without a byte-order mark), Shift-JIS or Windows-1252,
/// and turns every kind of line end into `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) {
        return Err("this is UTF-32 text; save it as UTF-8".into());
    }
    let (encoding, mark) = encoding_of(bytes);
    if let (true, Err(error)) = (encoding == UTF_8, str::from_utf8(bytes)) {
        let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&it| it == b'\n').count();
        return Err(format!("line {line} has a byte that is not UTF-8, as the rest is"));
    }
    let text = (encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]))
        .ok_or_else(|| format!("this is damaged {} text", encoding.name()))?;
    if text.contains('\0') {
        return Err("this is not a text file".into());
    }
    // DOS editors end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

/// The inverse of [`decode`]: `text` in the encoding and line ends of the `original` file.
pub fn encode_like(original: &[u8], text: &str) -> Result<Vec<u8>, String> {
    let (encoding, mark) = encoding_of(original);
    let was = encoding.decode_without_bom_handling(original).0;
    let text = text
        .replace('\n', ["\r\n", "\r"].into_iter().find(|end| was.contains(end)).unwrap_or("\n"));
    let units = text.encode_utf16();
    let body = match encoding.encode(&text) {
        _ if encoding == UTF_16LE => units.flat_map(u16::to_le_bytes).collect(),
        _ if encoding == UTF_16BE => units.flat_map(u16::to_be_bytes).collect(),
        (bytes, _, false) => bytes.into_owned(),
        _ => {
            return Err(format!("the file's encoding, {}, cannot hold this text", encoding.name()));
        }
    };
    Ok([&original[..mark], &body].concat())
}

/// The encoding, and the length of its byte-order mark.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    let is_shift_jis =
        || SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes).is_some();
    let unmarked = || match unmarked_utf16(bytes) {
        Some(utf16) => utf16,
        None if is_meant_as_utf8(bytes) => UTF_8,
        None if is_shift_jis() => SHIFT_JIS,
        None => WINDOWS_1252,
    };
    Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(), 0))
}

/// One stray byte must not have all of a file's Japanese read as something else.
fn is_meant_as_utf8(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok() || {
        // Other encodings often spell a character of two bytes by chance, but seldom a longer one.
        let balance = |chunk: std::str::Utf8Chunk| {
            let long = chunk.valid().chars().filter(|it| it.len_utf8() > 2).count();
            long as i64 - 2 * i64::from(!chunk.invalid().is_empty())
        };
        bytes.utf8_chunks().map(balance).sum::<i64>() > 0
    }
}

/// ASCII in UTF-16 has a zero in every other byte, which no 8-bit text has.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| bytes.iter().take(4096).skip(first).step_by(2).filter(|&&b| b == 0).count();
    let stray = bytes.len().min(4096) / 100;
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > 4 * even + stray => Some(UTF_16LE),
        (even, odd) if even > 4 * odd + stray => Some(UTF_16BE),
        _ => None,
    }
}

/// Spells out the characters that a terminal would obey or that would reorder a line.
pub fn printable(text: &str) -> Cow<'_, str> {
    let acts =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if acts(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    Cow::Owned(shown)
}

/// Parses the program's arguments. A parser repeats a wrong one as it is, and that can hold what a
/// terminal would obey, so the error is that of their [`printable`] forms.
#[doc(hidden)]
pub fn parse_arguments<T, E>(parse: impl Fn(Vec<OsString>) -> Result<T, E>) -> Result<T, E> {
    parse(env::args_os().collect()).map_err(|error| {
        let shown = env::args_os().map(|it| (*printable(&it.to_string_lossy())).into());
        parse(shown.collect()).err().unwrap_or(error)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_reads_the_same() {
        let saved = "// 鐘の音\r\nhz: 440\r\n";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            saved.as_bytes().to_vec(),
            [b"\xEF\xBB\xBF", saved.as_bytes()].concat(),
            [b"\xFF\xFE", &little[..]].concat(),
            [b"\xFE\xFF", &big[..]].concat(),
            little,
            big,
            b"// \x8f\xe0\x82\xcc\x89\xb9\rhz: 440\r".to_vec(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "// 鐘の音\nhz: 440\n");
            assert_eq!(encode_like(&bytes, &decode(&bytes).unwrap()).unwrap(), bytes);
        }
        assert_eq!(decode(b"caf\xe9 au lait").unwrap(), "café au lait");
    }

    #[test]
    fn a_stray_byte_among_japanese_is_placed() {
        let bytes = ["かねの\nおと".as_bytes(), b"\xe9\n"].concat();
        assert_eq!(
            decode(&bytes).unwrap_err(),
            "line 2 has a byte that is not UTF-8, as the rest is"
        );
    }

    #[test]
    fn binary_data_is_refused() {
        assert_eq!(decode(b"RIFF\0\0\0\0WAVE").unwrap_err(), "this is not a text file");
    }
}

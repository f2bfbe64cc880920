//! From bytes to text. A byte-order mark is obeyed, and a legacy encoding is never guessed.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The text, or the line and cause of the first invalid bytes.
pub fn decode<'a>(
    bytes: &'a [u8],
    legacy: Option<&'static Encoding>,
) -> Result<Cow<'a, str>, (Option<usize>, String)> {
    if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        let cause =
            "this is an old or a locked workbook; save it as xlsx with no password, or as CSV";
        return Err((None, cause.into()));
    }
    let encoding = match bytes {
        // UTF-16 with no byte-order mark: a header is ASCII, so every other byte is zero.
        [1..=0x7F, 0, ..] => UTF_16LE,
        [0, 1..=0x7F, ..] => UTF_16BE,
        _ => legacy.filter(|_| str::from_utf8(bytes).is_err()).unwrap_or(UTF_8),
    };
    let (text, encoding, is_malformed) = encoding.decode(bytes);
    if is_malformed {
        let line = text.lines().position(|line| line.contains('\u{FFFD}')).map(|index| index + 1);
        let cause = format!(
            "the text is not {}; save the file as UTF-8, or name its encoding, in the console or as in \
             --encoding windows-1252",
            encoding.name()
        );
        return Err((line, cause));
    }
    Ok(if text.contains('\r') { unix_newlines(&text).into() } else { text })
}

pub fn unix_newlines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

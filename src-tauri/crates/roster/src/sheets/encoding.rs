//! From bytes to text. An encoding is detected, and where that is doubtful, asked for.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::problem::Fault;

/// With fewer bytes outside ASCII, one legacy encoding cannot be told from another.
const ENOUGH_EVIDENCE: usize = 16;
const SAMPLE_BYTES: usize = 64 << 10;
const ADVICE: &str = "save the file as UTF-8, or name its encoding, in the console or as in";

/// The text, and which encoding was taken unless it is UTF-8.
pub fn decode<'a>(
    bytes: &'a [u8],
    legacy: Option<&'static Encoding>,
) -> Result<(Cow<'a, str>, Option<String>), Fault> {
    let unicode = unicode_encoding(bytes);
    let encoding = match unicode.or(legacy) {
        Some(encoding) => encoding,
        None => detect(bytes)?,
    };
    let (text, encoding, _) = match encoding.decode(bytes) {
        (text, encoding, true) => {
            let row =
                text.lines().position(|line| line.contains('\u{FFFD}')).map(|index| index + 1);
            let cause =
                format!("the text is not {}; {ADVICE} --encoding windows-1252", encoding.name());
            return Err(Fault { row, cause });
        }
        decoded => decoded,
    };
    if let Some(at) = text.trim_end_matches('\0').find('\0') {
        let cause = "it holds a zero byte, so it is damaged, or neither text nor a workbook".into();
        return Err(Fault { row: Some(text[..at].matches('\n').count() + 1), cause });
    }
    let note = (encoding != UTF_8).then(|| match foreign_words(&text).next() {
        Some(word) => format!("read as {}, as in {word:?}", encoding.name()),
        None => format!("read as {}", encoding.name()),
    });
    // DOS programs end a file with Ctrl-Z.
    let is_tidy = !text.contains('\r') && !text.ends_with(['\0', '\x1A']);
    Ok((
        if is_tidy { text } else { unix_newlines(text.trim_end_matches(['\0', '\x1A'])).into() },
        note,
    ))
}

fn unicode_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    // With no byte-order mark: separators, digits and line ends have a zero byte in UTF-16.
    let zeros =
        |offset| bytes.iter().take(400).skip(offset).step_by(2).filter(|&&b| b == 0).count();
    match (Encoding::for_bom(bytes), zeros(0), zeros(1)) {
        (Some((encoding, _)), ..) => Some(encoding),
        (None, even, odd) if odd > 4 * even + 1 => Some(UTF_16LE),
        (None, even, odd) if even > 4 * odd + 1 => Some(UTF_16BE),
        _ => str::from_utf8(bytes).is_ok().then_some(UTF_8),
    }
}

fn detect(bytes: &[u8]) -> Result<&'static Encoding, Fault> {
    let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let mut sample = Vec::new();
    for line in bytes.split_inclusive(is_break).filter(|line| !line.is_ascii()) {
        sample.extend(line.iter().take(SAMPLE_BYTES - sample.len()));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let [text, western] = [guess, WINDOWS_1252].map(|it| it.decode_without_bom_handling(&sample).0);
    let guess = if text == western { WINDOWS_1252 } else { guess };

    let evidence = sample.iter().filter(|byte| !byte.is_ascii()).count();
    // A file that was put together from UTF-8 and something else has no one encoding.
    let has_utf8_line =
        sample.split(is_break).any(|line| !line.is_ascii() && str::from_utf8(line).is_ok());
    let odd_word = foreign_words(&text).find(|word| !is_plausible(word));
    let is_sure = guess == WINDOWS_1252 || evidence >= ENOUGH_EVIDENCE;
    if is_sure && odd_word.is_none() && !(has_utf8_line && guess.is_single_byte()) {
        return Ok(guess);
    }
    let before = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let (word, name) = (odd_word.or(foreign_words(&text).next()).unwrap_or_default(), guess.name());
    Err(Fault {
        row: Some(before.matches('\n').count() + 1),
        cause: format!(
            "the text is not UTF-8, and its encoding is doubtful: {name} would give {word:?}; \
             {ADVICE} --encoding {name}"
        ),
    })
}

fn foreign_words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic());
    words.filter(|word| !word.is_ascii()).map(|word| &word[..word.floor_char_boundary(60)])
}

/// A wrong encoding puts symbols, or capitals, among the letters of a word.
fn is_plausible(word: &str) -> bool {
    let letters: Vec<_> = word.chars().collect();
    let is_symbol = |c: char| {
        matches!(c, '\u{80}'..='\u{BF}' | '×' | '÷' | 'ƒ' | 'ˆ' | '˜' | '‚' | '†' | '‡' | '‰' | '‹' | '›' | '\u{2500}'..='\u{25FF}')
            && !"\u{A0}\u{AD}°ºª«»·®©´¡¿".contains(c)
    };
    let has_symbol = letters.iter().any(|&c| is_symbol(c)) && letters.iter().any(char::is_ascii);
    let has_stray_capital = letters.windows(2).enumerate().any(|(index, pair)| {
        let is_in_lower_case = |c: &char| c.is_lowercase();
        !pair[1].is_ascii()
            && pair[1].is_uppercase()
            && pair[0].is_alphabetic()
            && (pair[0].is_lowercase() || letters.get(index + 2).is_some_and(is_in_lower_case))
    });
    !has_symbol && !has_stray_capital
}

pub fn unix_newlines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

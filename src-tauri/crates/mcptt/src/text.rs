//! Text that looks the same is the same, whatever its invisible marks, spaces and Unicode form.

use std::borrow::Cow;

use icu_normalizer::ComposingNormalizerBorrowed;
use icu_properties::{CodePointSetData, props::DefaultIgnorableCodePoint};

/// Such as a direction mark, a zero-width space or a soft hyphen.
pub fn is_invisible(character: char) -> bool {
    !character.is_ascii()
        && CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(character)
}

/// Without invisible marks, and in Unicode's form NFKC.
pub fn normalise(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let visible = text.chars().filter(|&character| !is_invisible(character));
    ComposingNormalizerBorrowed::new_nfkc().normalize_iter(visible).collect()
}

/// The form to compare and search in: normalised, in lower case, with one space between words.
pub fn fold(text: &str) -> String {
    // Letter by letter, because the lower case of a whole word depends on where a sigma stands.
    let lower = |word: &str| word.chars().flat_map(char::to_lowercase).collect::<String>();
    let words: Vec<_> = normalise(text).split_whitespace().map(lower).collect();
    words.join(" ").replace('ς', "σ")
}

/// Whether two texts [`fold`] to the same.
pub fn same(one: &str, other: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        let words = text.split_whitespace();
        words.flat_map(|word| word.bytes().chain(*b" ")).map(|byte| byte.to_ascii_lowercase())
    }
    if one.is_ascii() && other.is_ascii() {
        letters(one).eq(letters(other))
    } else {
        one == other || fold(one) == fold(other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_spaces_forms_and_case_make_no_difference() {
        for (one, other) in [
            ("County Fire", " county \t FIRE"),
            ("County Fire", "\u{202A}County\u{A0}\u{2009}Fi\u{AD}re\u{202C}"),
            ("Région", "RE\u{301}GION"),
            ("EMS 4", "ＥＭＳ\u{3000}４"),
            ("ΟΔΟΣ", "οδος"),
        ] {
            assert!(same(one, other) && fold(one) == fold(other), "{other:?}");
        }
        assert!(!same("County Fire", "CountyFire") && !same("Région", "Region"));
    }
}

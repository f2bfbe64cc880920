//! The number formats that change what a cell says: those that pad a value or add text to it.
//!
//! Formats that only round or group digits are passed over, since the stored value is the exact one.

enum Piece {
    Literal(char),
    /// `0` shows a zero where there is no digit, and `#` nothing.
    Digit {
        is_padded: bool,
    },
    Text,
}

pub fn number(value: f64, format: &str) -> String {
    let pieces = pieces(format.split(';').next().unwrap_or_default());
    let Some(pieces) = pieces.filter(|_| value.fract() == 0.0 && value >= 0.0) else {
        return value.to_string();
    };
    let first_digit = pieces.iter().position(|piece| !matches!(piece, Piece::Literal(_)));
    let (mut digits, mut shown) = (value.to_string(), Vec::new());
    for (index, piece) in pieces.iter().enumerate().rev() {
        match *piece {
            Piece::Literal(character) => shown.push(character),
            Piece::Digit { is_padded } => shown.extend(digits.pop().or(is_padded.then_some('0'))),
            Piece::Text => {}
        }
        if Some(index) == first_digit {
            shown.extend(digits.drain(..).rev());
        }
    }
    if first_digit.is_some() { shown.iter().rev().collect() } else { value.to_string() }
}

pub fn text(value: &str, format: &str) -> String {
    let pieces = format.split(';').find(|section| section.contains('@')).and_then(pieces);
    let is_for_text =
        |pieces: &Vec<_>| pieces.iter().filter(|it| matches!(it, Piece::Text)).count() == 1;
    let Some(pieces) = pieces.filter(is_for_text) else { return value.into() };
    let show = |piece: &Piece| match piece {
        Piece::Literal(character) => character.to_string(),
        Piece::Digit { .. } => String::new(),
        Piece::Text => value.into(),
    };
    pieces.iter().map(show).collect()
}

/// `None` for a format of another kind.
fn pieces(section: &str) -> Option<Vec<Piece>> {
    let (mut characters, mut pieces) = (section.chars().take(255), Vec::new());
    while let Some(character) = characters.next() {
        match character {
            '0' => pieces.push(Piece::Digit { is_padded: true }),
            '#' | '?' => pieces.push(Piece::Digit { is_padded: false }),
            '@' => pieces.push(Piece::Text),
            'G' if characters.by_ref().take(6).eq("eneral".chars()) => {
                pieces.push(Piece::Digit { is_padded: true })
            }
            '"' => pieces.extend(characters.by_ref().take_while(|&c| c != '"').map(Piece::Literal)),
            '\\' => pieces.extend(characters.next().map(Piece::Literal)),
            '_' | '*' => drop(characters.next()),
            // A colour or a locale changes nothing, but a condition chooses between sections.
            '[' if !characters.by_ref().take_while(|&c| c != ']').any(|c| "<=>".contains(c)) => {}
            '+' | '-' | '(' | ')' | ' ' | ':' | '$' => pieces.push(Piece::Literal(character)),
            _ => return None,
        }
    }
    Some(pieces)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_and_text_are_shown_and_rounding_is_not() {
        for (value, format, shown) in [
            (42.0, "00000", "00042"),
            (1234567.0, "000", "1234567"),
            (7.0, "\"sip:u\"000\"@x\"", "sip:u007@x"),
            (447700900123.0, "\\+0", "+447700900123"),
            (5551234.0, "[Blue]000\\-0000", "555-1234"),
            (9.0, "\"dmr:\"General", "dmr:9"),
            (2345678.0, "#,##0", "2345678"),
            (2345678.0, "0.00E+00", "2345678"),
            (1.5, "0", "1.5"),
            (12.0, "@", "12"),
        ] {
            assert_eq!(number(value, format), shown);
        }
        assert_eq!(text("a", "\"sip:\"@\"@x\""), "sip:a@x");
        assert_eq!(text("a", "0\"@x\""), "a");
    }
}

//! Removes the optional white space of RFC 3261 7.3.1 and 25.1, which rsipstack does not allow.

/// The headers whose separators may have white space around them, by full and compact name.
const STRUCTURED: [&str; 14] = [
    "Via",
    "v",
    "From",
    "f",
    "To",
    "t",
    "Contact",
    "m",
    "CSeq",
    "Content-Type",
    "c",
    "Route",
    "Record-Route",
    "Event",
];

/// A message's head, with each header on one line, and the empty line that ends it.
pub fn normalise(head: &str) -> String {
    let mut text = String::with_capacity(head.len() + 16);
    let mut lines = head.trim_end().lines().peekable();
    text.extend([lines.next().unwrap_or_default().trim_end(), "\r\n"]);
    let mut field = String::new();
    while let Some(line) = lines.next() {
        field.clear();
        field.push_str(line.trim_end());
        while let Some(folded) = lines.next_if(|line| line.starts_with([' ', '\t'])) {
            field.extend([" ", folded.trim()]);
        }
        match field.split_once(':').map(|(name, value)| (name.trim(), value.trim())) {
            Some((name, value)) => {
                text.extend([name, ": "]);
                if STRUCTURED.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                    push_tight(&mut text, value);
                } else {
                    text.push_str(value);
                }
            }
            None => text.push_str(&field),
        }
        text.push_str("\r\n");
    }
    text + "\r\n"
}

/// Outside quotes, white space beside a separator goes, and any other becomes one space.
fn push_tight(text: &mut String, value: &str) {
    let is_separator = |c: char| matches!(c, '/' | ';' | '=' | ':');
    let (mut is_quoted, mut is_escaped, mut has_space, mut last) = (false, false, false, ':');
    for c in value.chars() {
        if !is_quoted && matches!(c, ' ' | '\t') {
            has_space = true;
            continue;
        }
        if has_space && !is_separator(last) && !is_separator(c) && c != ',' {
            text.push(' ');
        }
        text.push(c);
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = is_quoted && c == '\\' && !is_escaped;
        (has_space, last) = (false, c);
    }
}

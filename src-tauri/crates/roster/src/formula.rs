//! Keeps a spreadsheet from running a cell as a formula, in a way that an import can undo.

/// Where a spreadsheet that expects another separator would start a new cell.
const BREAKS: [char; 3] = [';', '\t', '\n'];

/// Puts an apostrophe before whatever could be taken for a formula.
pub fn escape_formula(cell: &str) -> String {
    cell.split_inclusive(BREAKS)
        .flat_map(|part| [if is_formula(part) { "'" } else { "" }, part])
        .collect()
}

pub fn unescape(cell: &str) -> String {
    let parts = cell.split_inclusive(BREAKS);
    parts
        .map(|part| part.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(part))
        .collect()
}

/// Apostrophes before the sign count too, so that text which had one keeps it.
fn is_formula(cell: &str) -> bool {
    let rest = cell.trim_start_matches('\'');
    rest.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

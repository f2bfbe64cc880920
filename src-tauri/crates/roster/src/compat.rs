//! Released names that have been replaced.

use crate::formula::escape_formula;

#[deprecated(note = "use `escape_formula`")]
pub fn defuse(cell: &str) -> String {
    escape_formula(cell)
}

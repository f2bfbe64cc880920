//! A merged cell stands in each of its rows.

use std::collections::BTreeMap;

use super::sheet::{Budget, Cell, Mark, Sheet};

/// A banner may be merged across the whole sheet, but no table is this wide.
const MAX_COVERED_COLUMNS: u32 = 64;

/// The first and the last row, counted from 1, and column, counted from 0.
pub struct Merge {
    pub rows: (u32, u32),
    pub columns: (u32, u32),
}

fn fill(sheet: Sheet, mut merges: Vec<Merge>, budget: &mut Budget) -> Result<Sheet, String> {
    merges.sort_by_key(|merge| merge.rows);
    let mut filled = Sheet::named(sheet.name.as_deref().unwrap_or_default());
    let (mut waiting, mut open) = (merges.iter().peekable(), Vec::<(&Merge, Cell<'_>)>::new());
    for row in sheet.rows_from(0) {
        let number = row.number as u32;
        let mut cells: BTreeMap<_, _> = row.cells().map(|cell| (cell.column, cell)).collect();
        while let Some(merge) = waiting.next_if(|merge| merge.rows.0 <= number) {
            // Only once, since no two merged cells begin in one place.
            let first = (merge.rows.0 == number).then(|| cells.remove(&merge.columns.0));
            open.extend(first.flatten().map(|first| (merge, first)));
        }
        open.retain(|(merge, _)| merge.rows.1 >= number);
        for &(Merge { columns: (left, right), .. }, first) in &open {
            for column in (*left..=*right).skip(1).take(MAX_COVERED_COLUMNS as usize) {
                cells.insert(column, Cell { column, text: "", mark: Mark::Covered });
            }
            budget.spend(0, 0)?;
            cells.insert(*left, first);
        }
        cells.into_values().try_for_each(|cell| filled.push(number, cell, budget))?;
    }
    Ok(filled)
}

/// Reads a sheet, and counts it against the budget once.
pub fn with_merges(
    budget: &mut Budget,
    read: impl FnOnce(&mut Budget) -> Result<(Sheet, Vec<Merge>), String>,
) -> Result<Sheet, String> {
    let before = budget.clone();
    let (sheet, merges) = read(budget)?;
    if merges.is_empty() {
        return Ok(sheet);
    }
    *budget = before;
    fill(sheet, merges, budget)
}

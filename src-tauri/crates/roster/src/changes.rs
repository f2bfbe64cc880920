//! What differs between two directories, in words.

use std::{cmp::Ordering, fmt};

use iwf::Directory;

use crate::kind::{Cells, Kind};

const LINES_KEPT: usize = 200;

#[derive(Debug, Default)]
pub struct Changes {
    pub counts: Vec<Count>,
    /// The first 200 of each kind.
    pub lines: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub kind: Kind,
    pub added: usize,
    pub changed: usize,
    pub removed: usize,
}

impl Changes {
    pub fn between(old: &Directory, new: &Directory) -> Self {
        let mut changes = Self::default();
        for kind in Kind::ALL {
            let (mut old, mut new) = (kind.rows(old).peekable(), kind.rows(new).peekable());
            let mut count = Count { kind, added: 0, changed: 0, removed: 0 };
            let key = ..kind.key_length();
            loop {
                let order = match (old.peek(), new.peek()) {
                    (Some(old), Some(new)) => old[key].cmp(&new[key]),
                    (Some(_), None) => Ordering::Less,
                    (None, Some(_)) => Ordering::Greater,
                    (None, None) => break,
                };
                let (old, new) = (old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge()));
                match order {
                    _ if old == new => continue,
                    Ordering::Less => count.removed += 1,
                    Ordering::Equal => count.changed += 1,
                    Ordering::Greater => count.added += 1,
                }
                if count.total() <= LINES_KEPT {
                    changes.lines.extend(describe(kind, old, new));
                }
            }
            changes.counts.extend((count.total() > 0).then_some(count));
        }
        changes
    }
}

impl Count {
    fn total(self) -> usize {
        self.added + self.changed + self.removed
    }
}

fn describe(kind: Kind, old: Option<Cells>, new: Option<Cells>) -> Option<String> {
    let verb = match (&old, &new) {
        (None, _) => "Add",
        (_, None) => "Remove",
        _ => "Change",
    };
    let row = new.as_ref().or(old.as_ref())?;
    let entry = match kind {
        Kind::Users => format!("user {}", row[0]),
        Kind::Groups => format!("group {}", row[0]),
        Kind::Members => format!("member {} of {}", row[1], row[0]),
    };
    let difference =
        |(i, heading): (usize, _)| match (old.as_ref().map(|old| &old[i]), &new.as_ref()?[i]) {
            (None, new) if !new.is_empty() => Some(format!("{heading} “{new}”")),
            (Some(old), new) if old != new => Some(format!("{heading} from “{old}” to “{new}”")),
            _ => None,
        };
    let headings = kind.headings().into_iter().enumerate().skip(kind.key_length());
    let differences: Vec<_> = headings.filter_map(difference).collect();
    let colon = if differences.is_empty() { "" } else { ": " };
    Some(format!("{verb} {entry}{colon}{}", differences.join(", ")))
}

/// Such as `users: 2 added, 1 changed, 0 removed`.
impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = |Count { kind, added, changed, removed }: &Count| {
            format!("{kind}: {added} added, {changed} changed, {removed} removed")
        };
        let all: Vec<_> = self.counts.iter().map(words).collect();
        f.write_str(&if all.is_empty() { "nothing changes".into() } else { all.join("; ") })
    }
}

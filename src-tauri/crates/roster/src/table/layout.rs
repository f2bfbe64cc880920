//! What a table holds, by the names of its columns, its sheet and its file.

use std::path::Path;

use mcptt::text::fold;

use super::{
    header::{Header, is_digits},
    headings::{self, Heading, Source, has},
};
use crate::{
    kind::{Column, Kind},
    options::{Options, Unlisted},
    sheets::{SEPARATORS, Sheet},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    Known(Kind),
    /// Nothing says what its entries are.
    PresumablyUsers,
    /// Radios and talkgroups, told apart by a call type. Its name may promise only one of them.
    Contacts(Option<Kind>),
}

impl Holds {
    pub fn kind(self) -> Option<Kind> {
        match self {
            Self::Known(kind) => Some(kind),
            Self::PresumablyUsers => Some(Kind::Users),
            Self::Contacts(_) => None,
        }
    }
}

/// What the names of a table's sheet and file say that it holds.
pub struct Names {
    sheet: Option<Kind>,
    file: Option<Kind>,
}

impl Names {
    /// The name of a workbook with several tables says nothing of a sheet that names its own kind.
    pub fn new(file: &str, sheet: Option<&str>, tables: usize) -> Self {
        let stem = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
        let sheet = sheet.and_then(kind_named);
        Self { sheet, file: kind_named(&stem).filter(|_| tables == 1 || sheet.is_none()) }
    }

    fn against(&self, kind: Kind) -> Option<String> {
        let names = [("sheet", self.sheet), ("file", self.file)].into_iter();
        let (whose, other) =
            names.filter_map(|(whose, it)| Some((whose, it?))).find(|it| it.1 != kind)?;
        Some(format!("the {whose}'s name says {other}"))
    }
}

fn kind_named(name: &str) -> Option<Kind> {
    let name = fold(name);
    let words: Vec<_> =
        name.split(|c: char| !c.is_alphabetic()).filter(|it| !it.is_empty()).collect();
    let says = |any: &[&str]| words.iter().any(|word| any.contains(word));
    let users =
        says(&["users", "user", "staff", "people", "personnel", "units", "radios", "subscribers"]);
    // `Fire group.csv` may as well list the people in it.
    let groups = says(&["groups", "talkgroups", "talkgroup", "grouplist", "tgs", "tg"])
        || matches!(words[..], ["group"] | ["group", "list"]);
    match (users, groups) {
        _ if says(&["members", "memberships", "affiliations"]) => Some(Kind::Members),
        (true, false) => Some(Kind::Users),
        (false, true) => Some(Kind::Groups),
        _ => None,
    }
}

/// Settles the meaning of each heading, and adds to `notes` what its author may not have meant.
pub fn settle(
    header: &mut Header,
    sheet: &Sheet,
    names: &Names,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Holds, String> {
    let headings = header.headings.as_mut_slice();
    refuse_other_separator(headings)?;
    let is_ours = headings::settle(headings)?;
    let by_key = settle_key(headings);
    let holds = match kind_by_columns(headings, names, is_ours, by_key)? {
        _ if has(headings, Column::CallType) && !has(headings, Column::Id) => {
            return Ok(Holds::Contacts(names.sheet.or(names.file)));
        }
        Some(kind) => Holds::Known(kind),
        None => {
            match [names.sheet, names.file].map(|it| it.filter(|&kind| kind != Kind::Members)) {
                [Some(sheet), Some(file)] if sheet != file => {
                    return Err(format!(
                        "the sheet's name says {sheet}, but the file's says {file}; rename one"
                    ));
                }
                [sheet, file] => sheet.or(file).map_or(Holds::PresumablyUsers, Holds::Known),
            }
        }
    };
    let kind = holds.kind().unwrap_or(Kind::Users);
    check_columns(headings, kind, is_ours)?;

    if let Some(name) = names.against(kind) {
        if options.unlisted == Unlisted::Remove
            || kind != Kind::Members && !has(headings, Column::Id)
        {
            return Err(format!(
                "its columns are those of {kind}, but {name}; rename it, or correct its headings"
            ));
        }
        notes.push(format!("{name}, but its columns are those of {kind}"));
    }

    let has_number = has(headings, Column::Radio) || has(headings, Column::Talkgroup);
    let is_unexplained =
        |it: &&mut Heading| it.meaning == Some(Column::Id) && it.source != Source::Admin;
    if let Some(id) = headings.iter_mut().find(is_unexplained).filter(|_| !has_number) {
        let mut ids =
            sheet.rows_from(header.body).take(100).map(|row| row.text(id.column)).peekable();
        let number = if kind == Kind::Groups { Column::Talkgroup } else { Column::Radio };
        if ids.peek().is_some() && ids.all(is_digits) {
            id.meaning = options.system.as_ref().map(|_| number).or(id.meaning);
            notes.push(match options.system {
                Some(_) => format!("the column {:?} was taken for {number} numbers", id.text),
                None => format!("the column {:?} was taken for identities; for {number} numbers, name their system", id.text),
            });
        }
    }
    Ok(holds)
}

fn refuse_other_separator(headings: &[Heading]) -> Result<(), String> {
    let hides_one = |heading: &&Heading| {
        let mut parts = heading.text.split(SEPARATORS);
        // `Name, first` is one heading.
        let is_prose =
            parts.clone().any(|part| part.starts_with(' ') && Column::named(part).is_none());
        heading.meaning.is_none()
            && heading.source != Source::Admin
            && heading.text.contains(SEPARATORS)
            && !is_prose
            && parts.any(|part| Column::named(part).is_some())
    };
    headings.iter().find(hides_one).map_or(Ok(()), |Heading { text, .. }| {
        Err(format!(
            "the separator is ambiguous: the heading {text:?} holds another; use one throughout"
        ))
    })
}

/// A `User ID` or a `Group ID` without the other is the table's `id`, and tells its kind.
fn settle_key(headings: &mut [Heading]) -> Option<Kind> {
    if has(headings, Column::Id) {
        return None;
    }
    let is_plain_members = has(headings, Column::Group) && has(headings, Column::User);
    let describes_users =
        headings.iter().any(|it| it.meaning.and_then(Column::kind) == Some(Kind::Users));
    if is_plain_members && !describes_users {
        return Some(Kind::Members);
    }
    let is_key = |it: &&mut Heading| {
        matches!(it.source, Source::Alias(_))
            && (it.meaning == Some(Column::User)
                || it.meaning == Some(Column::Group) && !describes_users)
    };
    let Some(key) = headings.iter_mut().find(is_key) else {
        return is_plain_members.then_some(Kind::Members);
    };
    let kind = if key.meaning == Some(Column::User) { Kind::Users } else { Kind::Groups };
    key.meaning = Some(Column::Id);
    Some(kind)
}

fn kind_by_columns(
    headings: &[Heading],
    names: &Names,
    is_ours: bool,
    by_key: Option<Kind>,
) -> Result<Option<Kind>, String> {
    let has_id = has(headings, Column::Id);
    let only_of = |kind, is_firm: bool| {
        let is_telling = |it: &&Heading| !is_firm || !matches!(it.source, Source::Alias(_));
        headings
            .iter()
            .filter(is_telling)
            .find(|it| it.meaning.and_then(Column::kind) == Some(kind))
    };
    if by_key.is_some() {
        return Ok(by_key);
    }
    if !has_id && !has(headings, Column::Radio) && !has(headings, Column::Talkgroup) {
        return Ok(Some(Kind::Members));
    }
    if has(headings, Column::CallType) && !has_id {
        return Ok(None);
    }
    // In a table of ours, a column that only resembles one of ours counts for less than a name.
    let is_firm = is_ours
        && (names
            .sheet
            .or(names.file)
            .is_some_and(|kind| kind == Kind::Users && only_of(kind, false).is_none())
            || only_of(Kind::Users, true).or(only_of(Kind::Groups, true)).is_some());
    match (only_of(Kind::Users, is_firm), only_of(Kind::Groups, is_firm)) {
        (Some(users), Some(groups)) => Err(format!(
            "{:?} is a column of users, and {:?} one of groups; leave one out, as in --column \"{}=ignore\"",
            users.text, groups.text, groups.text
        )),
        (users, groups) => Ok(users.map(|_| Kind::Users).or(groups.map(|_| Kind::Groups))),
    }
}

fn check_columns(headings: &mut [Heading], kind: Kind, is_ours: bool) -> Result<(), String> {
    let known = kind.headings();
    for heading in headings.iter_mut() {
        // A misspelt `rights` or `emergency` must not quietly give the default.
        let text = fold(&heading.text);
        let resembles = |name: &String| strsim::osa_distance(name, &text) <= name.len() / 3;
        let is_wrong = match (heading.meaning, heading.source) {
            (Some(column), _) if kind.columns().contains(&column) => continue,
            (None, Source::Admin) | (_, Source::Alias(_)) => false,
            (Some(_), Source::Admin) => true,
            (Some(_), Source::Ours) => is_ours,
            (None, Source::Ours) => is_ours && known.iter().any(resembles),
        };
        if is_wrong {
            let (text, all) = (&heading.text, known.join(", "));
            return Err(format!("unknown column {text:?}; a file of {kind} has {all}"));
        }
        heading.meaning = None;
    }
    match kind.keys().iter().find(|&&key| !has(headings, key)) {
        Some(key) if kind == Kind::Members => {
            Err(format!("a file of {kind} needs the column {key}"))
        }
        _ => Ok(()),
    }
}

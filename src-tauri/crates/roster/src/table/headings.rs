//! What a heading means: by the admin's word, as one of ours, or as another program writes it.

use mcptt::text::{fold, same};

use crate::{
    kind::Column::{self, *},
    options::ColumnMeaning,
};

/// Other programs' headings, in letters and digits only. Of two lines with one meaning, a file's
/// columns from the first are used.
const ALIASES: &[(Column, &[&str])] = &[
    (Id, &["sipuri", "uri", "identity"]),
    (User, &["userid", "mcpttid", "mcpttuserid", "member", "memberid"]),
    (Group, &["groupid", "mcpttgroupid"]),
    // Anytone and RadioID.
    (Radio, &["radioid", "radionumber", "dmrid", "issi"]),
    // Hytera, and Motorola's CPS 2.0 with its two ways to call.
    (
        Radio,
        &["callid", "unitid", "digitalcallsducalllstid", "capacitypluscallscapplusuclcalllstid"],
    ),
    (Radio, &["digitalcallscallid", "capacitypluscallscallid"]),
    (Talkgroup, &["talkgroups", "talkgroupid", "talkgroupnumber", "tgid", "tg", "gssi"]),
    // RadioReference and trunk-recorder.
    (Talkgroup, &["decimal", "dec", "tgnumber"]),
    (CallType, &["idtype", "digitalcallsducalltype", "capacitypluscallscapplusuclcalltype"]),
    (CallType, &["digitalcallscalltype", "capacitypluscallscalltype"]),
    (
        Name,
        &[
            "callsign",
            "fullname",
            "firstname",
            "fname",
            "lastname",
            "surname",
            "contactname",
            "callalias",
            "alphatag",
        ],
    ),
    (Name, &["alias", "radioalias", "displayname", "groupname", "talkgroupname", "description"]),
    (Organisation, &["agency"]),
];

/// The lines that are read in a table of ours too. Any other column there is the user's own.
const ALSO_BESIDE_AN_ID: [usize; 2] = [3, 6];

/// The lower, the surer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Admin,
    Ours,
    Alias(usize),
}

#[derive(Clone, Debug)]
pub struct Heading {
    pub column: u32,
    pub text: String,
    pub meaning: Option<Column>,
    pub source: Source,
}

impl Heading {
    pub fn new(column: u32, text: &str, given: &[ColumnMeaning]) -> Self {
        let letters = letters(text);
        let alias = || ALIASES.iter().position(|(_, names)| names.contains(&letters.as_str()));
        let (meaning, source) = match given.iter().rfind(|given| same(&given.heading, text)) {
            Some(given) => (given.column, Source::Admin),
            None => match (Column::named(text), alias()) {
                (None, Some(line)) => (Some(ALIASES[line].0), Source::Alias(line)),
                (column, _) => (column, Source::Ours),
            },
        };
        Self { column, text: text.chars().take(200).collect(), meaning, source }
    }

    /// Whether an entry can be known by it.
    pub fn is_key(&self) -> bool {
        self.meaning.is_some_and(|column| column.is_identity() || column.is_number())
    }

    pub fn is_our(&self, column: Column) -> bool {
        self.source == Source::Ours && self.meaning == Some(column)
    }
}

fn letters(text: &str) -> String {
    fold(text).chars().filter(|c| c.is_alphanumeric()).collect()
}

pub fn has(headings: &[Heading], column: Column) -> bool {
    headings.iter().any(|heading| heading.meaning == Some(column))
}

/// Settles what the headings of one row mean together. Says whether the table is one of ours.
pub fn settle(headings: &mut [Heading]) -> Result<bool, String> {
    // OpenGD77's `ID` is a DMR number.
    if ["idtype", "contactname"]
        .iter()
        .all(|name| headings.iter().any(|it| letters(&it.text) == *name))
    {
        headings.iter_mut().filter(|it| it.is_our(Id)).for_each(|it| it.meaning = Some(Radio));
    }
    let has_our = |column| headings.iter().any(|heading| heading.is_our(column));
    let has_number = has(headings, Radio) || has(headings, Talkgroup);
    let is_ours = has_our(Id)
        || has_our(Group) && has_our(User)
        || !has_number
            && has_our(Group) != has_our(User)
            && has(headings, Group) != has(headings, User)
            && !has(headings, Id);

    for heading in headings.iter_mut() {
        match heading.source {
            Source::Alias(line) if is_ours && !ALSO_BESIDE_AN_ID.contains(&line) => {
                heading.meaning = None
            }
            Source::Ours if is_ours && heading.meaning == Some(CallType) => heading.meaning = None,
            _ => {}
        }
    }
    // A call sign and a name together make the name that a dispatcher knows.
    let first_names = ALIASES.iter().position(|(column, _)| *column == Name);
    let rank = |heading: &Heading| match heading.source {
        Source::Alias(line) if Some(line) == first_names => Source::Ours,
        source => source,
    };
    for index in 0..headings.len() {
        let (heading, Some(meaning)) = (&headings[index], headings[index].meaning) else {
            continue;
        };
        let mut rivals =
            headings.iter().filter(|it| it.meaning == Some(meaning) && it.column != heading.column);
        let may_repeat = match heading.source {
            Source::Admin => matches!(meaning, Name | Tags | Radio | CallType),
            Source::Ours => false,
            Source::Alias(_) => !meaning.is_identity(),
        };
        if rivals.clone().any(|rival| rank(rival) < rank(heading)) {
            headings[index].meaning = None;
        } else if let Some(rival) =
            rivals.find(|rival| !may_repeat && rival.source == heading.source)
        {
            return Err(match same(&rival.text, &heading.text) {
                true => format!("the column {:?} is there twice", rival.text),
                false => format!(
                    "the columns {:?} and {:?} both mean {meaning}",
                    heading.text, rival.text
                ),
            });
        }
    }
    Ok(is_ours)
}

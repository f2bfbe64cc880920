//! Reason an operator's command was not carried out.

pub(crate) const MAX_NOTE_CHARS: usize = 2000;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Declined {
    #[error("a note needs between 1 and {MAX_NOTE_CHARS} characters")]
    BadNote,
    #[error("it changed just now; look at it again")]
    Changed,
    #[error("the directory has no such group")]
    UnknownGroup,
    #[error("there is no such emergency in progress")]
    NotInEmergency,
    #[error("too many alerts are open")]
    Congested,
    #[error("only what another system has failed to cancel can be closed here only")]
    NoFailedCancel,
    #[error(
        "a name has up to 64 letters, digits, spaces, dots and dashes, and starts with a letter or digit"
    )]
    BadName,
    #[error("there is no such criterion")]
    UnknownCriterion,
    #[error("{author} saved version {version} meanwhile")]
    Overtaken { author: String, version: u32 },
    #[error("the default criterion can be edited, but not removed")]
    DefaultStays,
    #[error("there are 1,000 criteria already")]
    TooManyCriteria,
    #[error("it is closed already")]
    Closed,
    #[error("only its owner or a supervisor can hand it over")]
    NotOwner,
    #[error("no test alert was raised: {0}")]
    NoTest(String),
}

//! What operators do. Their roles were checked before they got here.

pub(crate) mod cancel_alert;
pub(crate) mod criteria;
pub(crate) mod end_emergency;
pub(crate) mod ownership;
pub(crate) mod test_alert;

use std::str::FromStr;

use crate::state::{CancelReason, Canceller, Declined, MAX_NOTE_CHARS};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note(String);

impl FromStr for Note {
    type Err = Declined;

    fn from_str(text: &str) -> Result<Self, Declined> {
        let text = text.trim();
        let fits = (1..=MAX_NOTE_CHARS).contains(&text.chars().count());
        fits.then(|| Self(text.to_owned())).ok_or(Declined::BadNote)
    }
}

/// An operator's decision to cancel an alert or end an emergency.
#[derive(Clone, Debug)]
pub struct Decision {
    pub operator: String,
    pub reason: CancelReason,
    pub note: Option<Note>,
}

impl Decision {
    fn canceller(&self) -> Canceller {
        Canceller::Operator(self.operator.clone(), self.reason)
    }
}

//! What a user's profile allows (6.3.3.1.13).

use std::{fmt, str::FromStr};

use strum::{Display, EnumIter, EnumString, IntoEnumIterator};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumIter, EnumString)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
pub enum Right {
    Alert,
    EmergencyCall,
    PrivateEmergency,
    CancelAlert,
    CancelGroupEmergency,
    CancelPrivateEmergency,
    ImminentPeril,
    AdhocAlert,
    CancelAdhocAlert,
    AdhocParticipants,
}

/// A set of rights, written as a list of words. `default` stands for the usual ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rights(u16);

#[derive(Debug, thiserror::Error)]
pub enum BadRights {
    #[error("{0:?} is not a right; use default, none, {known}", known = known_rights())]
    Unknown(String),
    #[error("none cannot stand beside other rights")]
    NoneAndMore,
}

fn known_rights() -> String {
    Right::iter().map(|right| right.to_string()).collect::<Vec<_>>().join(", ")
}

impl Rights {
    pub const NONE: Self = Self(0);

    pub fn has(self, right: Right) -> bool {
        self.0 & (1 << right as u16) != 0
    }

    fn with(self, right: Right) -> Self {
        Self(self.0 | 1 << right as u16)
    }
}

impl Default for Rights {
    fn default() -> Self {
        Right::iter()
            .filter(|right| {
                !matches!(right, Right::CancelGroupEmergency | Right::AdhocParticipants)
            })
            .fold(Self::NONE, Self::with)
    }
}

impl FromStr for Rights {
    type Err = BadRights;

    fn from_str(list: &str) -> Result<Self, BadRights> {
        let is_separator = |c: char| c.is_whitespace() || c == ',' || c == ';';
        let words: Vec<_> = list.split(is_separator).filter(|word| !word.is_empty()).collect();
        match words[..] {
            [] => Ok(Self::default()),
            [only] if only.eq_ignore_ascii_case("none") => Ok(Self::NONE),
            _ => words.into_iter().try_fold(Self::NONE, |rights, word| match word.parse() {
                Ok(right) => Ok(rights.with(right)),
                _ if word.eq_ignore_ascii_case("default") => Ok(Self(rights.0 | Self::default().0)),
                _ if word.eq_ignore_ascii_case("none") => Err(BadRights::NoneAndMore),
                _ => Err(BadRights::Unknown(word.to_owned())),
            }),
        }
    }
}

impl fmt::Display for Rights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::NONE {
            return f.write_str("none");
        }
        let usual = Some(Self::default()).filter(|usual| self.0 & usual.0 == usual.0);
        let others = Right::iter().filter(|&r| self.has(r) && !usual.is_some_and(|u| u.has(r)));
        let words =
            usual.map(|_| "default".to_owned()).into_iter().chain(others.map(|r| r.to_string()));
        f.write_str(&words.collect::<Vec<_>>().join(" "))
    }
}

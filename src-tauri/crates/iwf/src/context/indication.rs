//! 6.3.3.1.17: what an INVITE's indications may ask for.

use mcptt::{Info, Refusal};

use super::rejection::Rejection;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Indication {
    Nothing,
    Emergency { with_alert: bool },
    EndEmergency { with_alert: bool },
    ImminentPeril,
    EndImminentPeril,
}

impl Indication {
    pub fn read(info: &Info) -> Result<Self, Rejection> {
        // Real clients send a stray `alert-ind` false, which we ignore (ours).
        match (info.emergency, info.alert, info.imminent_peril) {
            (Some(true), Some(with_alert), None) => Ok(Self::Emergency { with_alert }),
            (Some(false), alert, None) => {
                Ok(Self::EndEmergency { with_alert: alert == Some(false) })
            }
            (None, None | Some(false), Some(true)) => Ok(Self::ImminentPeril),
            (None, None | Some(false), Some(false)) => Ok(Self::EndImminentPeril),
            (None, None | Some(false), None) => Ok(Self::Nothing),
            _ => Err(Rejection::new(
                Refusal::InvalidCombination,
                "its indications do not go together",
            )),
        }
    }

    /// In the INVITE that begins a call, false only says that it is a normal one (ours).
    pub fn at_setup(self) -> Self {
        match self {
            Self::EndEmergency { .. } | Self::EndImminentPeril => Self::Nothing,
            other => other,
        }
    }

    pub fn is_emergency(self) -> bool {
        matches!(self, Self::Emergency { .. })
    }
}

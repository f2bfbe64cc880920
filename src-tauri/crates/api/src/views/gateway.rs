//! The events that a gateway sends, and those that it is sent.

use std::net::SocketAddr;

use iwf::{
    AddressKind, Alarm, CallCommand, CallInfo, CallOrder, RadioAddress, RadioEvent, RadioSystems,
    Transmission,
};
use jiff::Timestamp;
use mcptt::{SessionType, UserId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::position::{Fix, Position};
use crate::problem::{Error, Result};

#[derive(Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub(crate) enum FromRadio {
    /// `criteria` makes it an adhoc alert.
    Alarm {
        radio: u32,
        talkgroup: Option<u32>,
        position: Option<Fix>,
        criteria: Option<String>,
    },
    Cancel {
        radio: u32,
        talkgroup: Option<u32>,
    },
    Position {
        radio: u32,
        position: Fix,
    },
    Affiliate {
        radio: u32,
        talkgroup: u32,
    },
    Deaffiliate {
        radio: u32,
        talkgroup: u32,
    },
    /// Begins a call to a talkgroup or to one user, or joins one.
    Call {
        #[serde(flatten)]
        about: CallFields,
        /// An MCPTT ID, for a private call.
        #[schema(value_type = Option<String>)]
        to: Option<UserId>,
        #[serde(default)]
        emergency: bool,
        /// A group call that invites nobody.
        #[serde(default)]
        chat: bool,
    },
    Emergency(CallFields),
    EndEmergency(CallFields),
    Talk(CallFields),
    StopTalking(CallFields),
    HangUp(CallFields),
}

#[derive(Deserialize, ToSchema)]
#[schema(as = AboutCall)]
pub(crate) struct CallFields {
    radio: u32,
    /// Says which call is meant, if the radio is in several.
    talkgroup: Option<u32>,
    /// The gateway's AMR-WB RTP address, such as `192.0.2.7:40000`.
    media: Option<String>,
    position: Option<Fix>,
    /// Raises the alert too, or with `end-emergency` cancels it too.
    #[serde(default)]
    alert: bool,
    /// Asks for the floor too.
    #[serde(default)]
    talk: bool,
}

/// What a talkgroup, or one radio, is to be told.
#[derive(Serialize, ToSchema)]
pub(crate) struct ToRadio {
    /// `alarm`, `position` (of an alarm that went without), `cancel`, `outcome`, `emergency`,
    /// `end-emergency`, `imminent-peril`, `end-imminent-peril`, `call`, `floor` or `hang-up`.
    r#type: &'static str,
    talkgroup: Option<u32>,
    radio: Option<u32>,
    alert: Option<i64>,
    user: String,
    name: String,
    group: Option<String>,
    position: Option<Position>,
    at: Timestamp,
    #[serde(flatten)]
    outcome: Option<Outcome>,
    #[serde(flatten)]
    call: Option<InCall>,
}

#[derive(Serialize, ToSchema)]
struct InCall {
    /// The same in every event about one call.
    call: i64,
    /// Where to send voice.
    media: Option<String>,
    /// The call's AMR-WB parameters, such as `octet-align=1`.
    format: Option<String>,
    emergency: bool,
    /// `granted`, `denied`, `queued` or `revoked` for the radio itself, else `taken` or `idle`.
    floor: Option<&'static str>,
    cause: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Outcome {
    /// The `type` of the radio's own event.
    request: &'static str,
    accepted: bool,
    cause: Option<String>,
}

impl FromRadio {
    /// What is wrong with it, though it can be read.
    pub fn doubt(&self, system: &str, systems: &RadioSystems) -> Option<String> {
        let (radio, talkgroup, position) = match self {
            Self::Alarm { radio, talkgroup, position, .. } => {
                (radio, *talkgroup, position.as_ref())
            }
            Self::Cancel { radio, talkgroup } => (radio, *talkgroup, None),
            Self::Position { radio, position } => (radio, None, Some(position)),
            Self::Affiliate { radio, talkgroup } | Self::Deaffiliate { radio, talkgroup } => {
                (radio, Some(*talkgroup), None)
            }
            Self::Call { about, .. }
            | Self::Emergency(about)
            | Self::EndEmergency(about)
            | Self::Talk(about)
            | Self::StopTalking(about)
            | Self::HangUp(about) => (&about.radio, about.talkgroup, about.position.as_ref()),
        };
        let check = |kind, number| {
            systems.check(kind, &RadioAddress { system: system.into(), number }).err()
        };
        check(AddressKind::Radio, *radio)
            .or_else(|| check(AddressKind::Talkgroup, talkgroup?))
            .or_else(|| Some(position?.check_time_key().err()?.to_string()))
    }

    /// Anything else may carry an emergency or end one, which no doubt may hold up.
    pub fn is_routine(&self) -> bool {
        matches!(self, Self::Position { .. } | Self::Affiliate { .. } | Self::Deaffiliate { .. })
    }

    pub fn unknown_position_key(&self) -> Option<String> {
        match self {
            Self::Position { position, .. } | Self::Alarm { position: Some(position), .. } => {
                position.unknown_keys().next()
            }
            _ => None,
        }
    }

    pub fn read(self) -> Result<(u32, RadioEvent)> {
        Ok(match self {
            // An invalid position must not hold up an alarm.
            Self::Alarm { radio, talkgroup, position, criteria } => {
                let criteria =
                    criteria.map(|list| list.chars().take(mcptt::Info::MAX_TEXT_CHARS).collect());
                let fix = position.and_then(|position| fix(position).ok());
                (radio, RadioEvent::Alarm(Alarm { talkgroup, addressee: None, fix, criteria }))
            }
            Self::Cancel { radio, talkgroup } => (radio, RadioEvent::Cancel { talkgroup }),
            Self::Position { radio, position } => (radio, RadioEvent::Position(fix(position)?)),
            Self::Affiliate { radio, talkgroup } => (radio, RadioEvent::Affiliate { talkgroup }),
            Self::Deaffiliate { radio, talkgroup } => {
                (radio, RadioEvent::Deaffiliate { talkgroup })
            }
            Self::Call { about, to, emergency, chat } => {
                let kind = match (&to, about.talkgroup) {
                    (Some(_), Some(_)) if !emergency => {
                        return Err(Error::Invalid("a call has talkgroup or to, not both".into()));
                    }
                    (Some(_), _) => SessionType::Private,
                    (None, _) if chat => SessionType::Chat,
                    (None, _) => SessionType::Prearranged,
                };
                about.order(CallCommand::Call { kind, to, is_emergency: emergency })?
            }
            Self::Emergency(about) => about.order(CallCommand::Emergency)?,
            Self::EndEmergency(about) => about.order(CallCommand::EndEmergency)?,
            Self::Talk(about) => CallFields { talk: true, ..about }.order(CallCommand::Talk)?,
            Self::StopTalking(about) => about.order(CallCommand::StopTalking)?,
            Self::HangUp(about) => about.order(CallCommand::HangUp)?,
        })
    }
}

impl CallFields {
    fn order(self, verb: CallCommand) -> Result<(u32, RadioEvent)> {
        let Self { radio, talkgroup, media, position, alert, talk } = self;
        let is_one_host = |address: &SocketAddr| {
            address.port() != 0 && !address.ip().is_unspecified() && !address.ip().is_multicast()
        };
        let address = media.as_ref().and_then(|text| text.trim().parse().ok()).filter(is_one_host);
        // A bad address or position must not hold up an emergency.
        let is_emergency = alert
            || matches!(
                verb,
                CallCommand::Emergency | CallCommand::Call { is_emergency: true, .. }
            );
        if media.is_some() && address.is_none() && !is_emergency {
            return Err(Error::Invalid(
                "media must be an IP address and a port, such as 192.0.2.7:40000".into(),
            ));
        }
        let fix = position.and_then(|position| fix(position).ok());
        let (media, with_alert, wants_floor) = (address, alert, talk);
        let order = CallOrder { verb, talkgroup, media, fix, with_alert, wants_floor };
        Ok((radio, RadioEvent::Call(order)))
    }
}

fn fix(position: Fix) -> Result<mcptt::Fix> {
    position.located(Timestamp::now()).map(iwf::Located::to_fix)
}

impl From<Transmission> for ToRadio {
    fn from(
        Transmission { to, signal, alert, user, name, group, position, at, .. }: Transmission,
    ) -> Self {
        let (talkgroup, radio) = to.as_talkgroup_or_radio();
        Self {
            r#type: (&signal).into(),
            talkgroup,
            radio,
            alert: alert.map(|alert| alert.0),
            user: user.to_string(),
            name,
            group: group.map(|group| group.to_string()),
            position: position.map(Position::from),
            at,
            outcome: signal.outcome().map(|outcome| Outcome {
                request: outcome.request.into(),
                accepted: outcome.refusal.is_none(),
                cause: outcome.refusal.clone(),
            }),
            call: signal.call_info().cloned().map(
                |CallInfo { call, media, format, is_emergency, floor, cause }| InCall {
                    call: call.0,
                    media: media.map(|address| address.to_string()),
                    format,
                    emergency: is_emergency,
                    floor: floor.map(Into::into),
                    cause,
                },
            ),
        }
    }
}

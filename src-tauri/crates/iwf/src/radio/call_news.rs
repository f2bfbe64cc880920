//! Telling radios of calls, of their floor, and of emergencies.

use std::{collections::BTreeMap, net::SocketAddr};

use mcptt::{
    GroupId, UserId,
    floor::{Message, cause},
};
use serde::{Deserialize, Serialize};

use super::{RadioRequest, Signal, Target, Targets, Transmission};
use crate::{CallId, Condition, Iwf, MediaOrder, Scope, calls::Parting};

/// What a gateway is told about one call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CallNews {
    pub call: CallId,
    /// Where to send voice.
    pub media: Option<SocketAddr>,
    /// The AMR-WB parameters, such as `octet-align=1`.
    pub format: Option<String>,
    pub is_emergency: bool,
    pub floor: Option<FloorState>,
    pub cause: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum FloorState {
    Granted,
    Denied,
    Queued,
    Revoked,
    Taken,
    Idle,
}

impl Iwf {
    /// Whether the user's radio is on a link that carries calls.
    pub(crate) fn has_voice(&self, user: &UserId) -> bool {
        !self.voice_targets(None, [user]).is_empty()
    }

    pub(crate) fn voice_targets<'a>(
        &self,
        group: Option<&GroupId>,
        users: impl IntoIterator<Item = &'a UserId>,
    ) -> Targets {
        let mut targets = self.targets(group, users);
        targets.retain(|(system, _)| self.settings.voice_systems.contains(system));
        targets
    }

    /// To every link, since even one with no voice can show a text.
    pub(crate) fn transmit_condition(&mut self, scope: &Scope, user: &UserId, signal: &Signal) {
        let targets = match scope {
            Scope::Group(group) => self.targets(Some(group), self.affiliated(group)),
            Scope::Private(users) => self.targets(None, users),
        };
        self.air(targets, signal, user, scope);
    }

    fn air(&mut self, targets: Targets, signal: &Signal, user: &UserId, scope: &Scope) {
        let is_call_for_help = matches!(signal, Signal::Emergency | Signal::ImminentPeril);
        let position =
            self.census.last(user).filter(|_| is_call_for_help).map(|located| located.position);
        for (system, to) in targets {
            let transmission = Transmission {
                group: scope.group().cloned(),
                position,
                ..self.draft(system, to, signal.clone(), user)
            };
            self.airwaves.queue(transmission, &mut self.records);
        }
    }

    /// About `user`, else about the caller.
    fn air_news(
        &mut self,
        id: CallId,
        targets: Targets,
        user: Option<&UserId>,
        signal: impl FnOnce(CallNews) -> Signal,
    ) {
        let Some(call) = self.calls.get(id) else { return };
        let news = CallNews {
            call: id,
            media: Some(call.ports.speech),
            format: call.offer.speech.format.clone(),
            is_emergency: self.condition_of(&call.scope) == Condition::Emergency,
            ..CallNews::default()
        };
        let (user, scope) = (user.unwrap_or(&call.caller).clone(), call.scope.clone());
        self.air(targets, &signal(news), &user, &scope);
    }

    /// Announces the call to those who have not heard of it.
    pub(crate) fn air_call(&mut self, id: CallId, mut targets: Targets) {
        let Some(call) = self.calls.edit(id) else { return };
        targets.retain(|target| call.aired.insert(target.clone()));
        self.air_news(id, targets, None, Signal::Call);
    }

    /// The radio's own call is up, or it has joined one.
    pub(crate) fn connect_radio(&mut self, id: CallId, user: &UserId) {
        self.air_call(id, self.voice_targets(None, [user]));
        self.tell_outcome(user, RadioRequest::Call, None);
        let Some(call) = self.calls.get(id) else { return };
        let (group, wants_floor) =
            (call.scope.group().cloned(), call.radio(user).is_some_and(|radio| radio.wants_floor));
        if let Some(group) = group
            .filter(|group| self.may_affiliate(user, group) && !self.is_affiliated(user, group))
        {
            self.affiliate(user, &group);
        }
        if wants_floor {
            self.order_media(id, MediaOrder::Talk(user.clone()));
        }
    }

    pub(crate) fn air_leaving(&mut self, id: CallId, user: &UserId, parting: Parting) {
        let mut own = self.voice_targets(None, [user]);
        let Some(call) = self.calls.edit(id) else { return };
        own.retain(|target| call.aired.remove(target));
        if call.is_ringing && call.caller == *user {
            let why = match parting {
                Parting::Refused(status) => format!("{} ({status})", parting.words()),
                _ => parting.words().into(),
            };
            self.tell_outcome(user, RadioRequest::Call, Some(why));
        }
        self.air_hang_up(id, own, parting);
    }

    pub(crate) fn air_end(&mut self, id: CallId, parting: Parting) {
        let aired = self.calls.edit(id).map(|call| std::mem::take(&mut call.aired));
        self.air_hang_up(id, aired.unwrap_or_default(), parting);
    }

    fn air_hang_up(&mut self, id: CallId, targets: Targets, parting: Parting) {
        let cause = Some(parting.words().into());
        self.air_news(id, targets, None, |news| {
            Signal::HangUp(CallNews { cause, media: None, ..news })
        });
    }

    /// Hangs up each call that was announced, and never hung up, before a restart.
    pub(crate) fn air_restart(&mut self) {
        let mut open = BTreeMap::new();
        for transmission in self.airwaves.log() {
            let key = |news: &CallNews| (news.call, transmission.system.clone(), transmission.to);
            match &transmission.signal {
                Signal::Call(news) => open.insert(key(news), transmission.clone()),
                Signal::HangUp(news) => open.remove(&key(news)),
                _ => None,
            };
        }
        for ((call, ..), announced) in open {
            let signal = Signal::HangUp(CallNews {
                call,
                cause: Some("Tocsin restarted".into()),
                ..CallNews::default()
            });
            let transmission =
                Transmission { signal, at: self.now.wall, is_sent: false, ..announced };
            self.airwaves.queue(transmission, &mut self.records);
        }
    }

    /// Once for each talkgroup, and to each radio that none of them reaches.
    pub(crate) fn air_talker(&mut self, id: CallId) {
        let Some(call) = self.calls.get(id) else { return };
        let talker = call.talker.clone();
        let mut targets = &call.aired - &self.voice_targets(None, &talker);
        let is_covered =
            |system| call.aired.iter().any(|(other, to)| *other == system && to.is_talkgroup());
        targets.retain(|(system, to)| {
            matches!(to, Target::Talkgroup(_)) || !is_covered(system.clone())
        });
        let floor = Some(if talker.is_some() { FloorState::Taken } else { FloorState::Idle });
        self.air_news(id, targets, talker.as_ref(), |news| {
            Signal::Floor(CallNews { floor, ..news })
        });
    }

    pub(crate) fn air_floor(&mut self, id: CallId, user: &UserId, message: &Message) {
        let (state, cause) = match *message {
            Message::Granted { .. } => (FloorState::Granted, None),
            Message::QueuePosition { .. } => (FloorState::Queued, None),
            Message::Deny { cause: cause::ANOTHER_TALKS } => {
                (FloorState::Denied, Some("someone else is talking"))
            }
            Message::Deny { cause: cause::ALONE } => {
                (FloorState::Denied, Some("nobody else is in the call"))
            }
            Message::Deny { .. } => (FloorState::Denied, Some("the floor was not given")),
            Message::Revoke { cause: cause::TOO_LONG } => {
                (FloorState::Revoked, Some("the talk time is up"))
            }
            Message::Revoke { cause: cause::PRE_EMPTED } => {
                (FloorState::Revoked, Some("pre-empted"))
            }
            Message::Revoke { .. } => (FloorState::Revoked, Some("the floor was taken back")),
            _ => return,
        };
        // The request has had its answer, so no later step of the call makes it again.
        self.change_radio(id, user, |radio| radio.wants_floor = false);
        let (floor, cause) = (Some(state), cause.map(Into::into));
        self.air_news(id, self.voice_targets(None, [user]), Some(user), |news| {
            Signal::Floor(CallNews { floor, cause, ..news })
        });
    }
}

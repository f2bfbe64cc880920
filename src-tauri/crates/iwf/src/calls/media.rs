//! A call's side of the media plane: its ports, its plan, and what the floor reports.

use std::{mem, sync::Arc, time::Duration};

use mcptt::{Ports, Refusal, Sdp, SessionType, UserId};

use super::{Asked, Call, CallId, Caller, Parting, Party, Role};
use crate::{
    Condition, Control, Effect, FloorEvent, FloorLink, Iwf, MediaOrder, Plan, Scope, Seat, Voice,
    controlling::Rejection,
};

/// A radio has the floor priority that we offer to handsets.
const RADIO_PRIORITY: u8 = 5;

/// Past this many legs, only an emergency call is taken.
const MAX_LEGS: usize = 200_000;

#[derive(Clone, Debug)]
pub struct CallSettings {
    /// The session interval that we ask for (RFC 4028).
    pub session_s: u32,
    pub talk_limit: Duration,
    /// The Resource-Priority of a normal, an imminent peril and an emergency call (RFC 8101).
    pub priorities: [String; 3],
}

impl CallSettings {
    pub(super) fn resource_priority(&self, condition: Condition) -> &str {
        &self.priorities[condition as usize]
    }
}

impl Iwf {
    /// A call cannot wait for its ports to be bound, so offer some before each input while this holds.
    pub fn wants_ports(&self) -> bool {
        self.calls.spare_ports.is_none()
    }

    pub fn offer_ports(&mut self, ports: Ports) {
        self.calls.spare_ports = Some(ports);
    }

    pub(super) fn give_back(&mut self, ports: Ports) {
        self.calls.orders.retain(|(of, _)| *of != ports);
        let order = match self.calls.spare_ports.get_or_insert(ports) {
            kept if *kept == ports => MediaOrder::Plan(Arc::default()),
            _ => MediaOrder::Close,
        };
        self.calls.orders.push((ports, order));
    }

    /// A call with nobody in it yet. With no ports left, an emergency takes those of a lesser call.
    pub(crate) fn open_call(
        &mut self,
        (kind, scope, role): (SessionType, &Scope, Role),
        user: &UserId,
        caller: Caller<'_>,
        asked: Asked,
    ) -> Result<CallId, Rejection> {
        let is_emergency = asked.is_emergency() || self.condition_of(scope) == Condition::Emergency;
        if self.calls.legs.len() >= MAX_LEGS && !is_emergency {
            return Err(Rejection::new(Refusal::Congested, "too many users are in calls"));
        }
        if self.wants_ports() && is_emergency {
            let others = self.calls.iter().filter(|call| {
                self.emergencies.of(&call.scope).is_none_or(|e| e.condition < Condition::Emergency)
            });
            let least = others
                .min_by_key(|call| (self.condition_of(&call.scope), call.parties.len(), call.id));
            least
                .map(|call| call.id)
                .into_iter()
                .for_each(|call| self.end_call(call, Parting::PreEmpted));
        }
        let ports = self
            .calls
            .spare_ports
            .take()
            .ok_or_else(|| Rejection::new(Refusal::NoPorts, "no media port is free"))?;
        // Nothing is transcoded, so the others are offered the caller's own packing.
        let offer = match caller {
            Caller::Sip(_, theirs) if theirs.floor.is_none() && kind == SessionType::Private => {
                Sdp::offer(ports, theirs.speech.format.clone()).without_floor()
            }
            Caller::Sip(_, theirs) => Sdp::offer(ports, theirs.speech.format.clone()),
            Caller::Radio(_) => Sdp::offer(ports, None),
        };
        self.calls.last_call.0 += 1;
        let id = self.calls.last_call;
        let (parties, talker, aired, alerted) = Default::default();
        let (caller, quiet_since) = (user.clone(), self.now.uptime);
        let call = Call {
            id,
            kind,
            scope: scope.clone(),
            role,
            caller,
            is_ringing: true,
            ports,
            offer,
            parties,
            talker,
            aired,
            alerted,
            quiet_since,
        };
        self.calls.all.insert(id, call);
        self.note_call_state(scope);
        Ok(id)
    }

    pub(crate) fn order_media(&mut self, call: CallId, order: MediaOrder) {
        self.calls.orders.extend(self.calls.all.get(&call).map(|call| (call.ports, order)));
    }

    /// Takes what the floor of a call reports.
    pub fn floor_event(&mut self, id: CallId, event: FloorEvent) {
        let Some(call) = self.calls.all.get_mut(&id) else { return };
        match event {
            FloorEvent::Talker(talker) => {
                (call.talker, call.quiet_since) = (talker, self.now.uptime);
                let scope = call.scope.clone();
                if call.role != Role::Controlling {
                    self.calls.touch(&scope);
                }
                self.emergencies.touch(&scope);
                self.air_talker(id);
            }
            FloorEvent::ForRadio(user, message) => self.air_floor(id, &user, &message),
        }
    }

    /// A plan goes before the SIP that lets a party use it, and a request for the floor after.
    pub(crate) fn output_calls(&mut self) -> Vec<Effect> {
        self.dispatch_errands();
        let orders = mem::take(&mut self.calls.orders).into_iter();
        let (requests, mut plans): (Vec<_>, Vec<_>) = orders.partition(|(_, order)| {
            matches!(order, MediaOrder::Talk(_) | MediaOrder::StopTalking(_))
        });
        for id in mem::take(&mut self.calls.changed) {
            let Some(call) = self.calls.all.get(&id) else { continue };
            plans.push((call.ports, MediaOrder::Plan(Arc::new(self.plan(call)))));
            self.emergencies.touch(&call.scope);
        }
        let sip = Some(mem::take(&mut self.calls.actions)).filter(|actions| !actions.is_empty());
        let media = |(ports, order)| Effect::Media(ports, order);
        plans
            .into_iter()
            .map(media)
            .chain(sip.map(Effect::Call))
            .chain(requests.into_iter().map(media))
            .collect()
    }

    fn plan(&self, call: &Call) -> Plan {
        let seat = |(user, party): (&UserId, &Party)| {
            let seat = match *party {
                Party::Leg(leg) => self.seat_of_leg(leg).unwrap_or_default(),
                Party::Radio(radio) => Seat {
                    voice: radio.media.map(|address| Voice {
                        address,
                        listens: !self.is_heard_elsewhere(call, user),
                        payload_types: [Sdp::PAYLOAD_TYPE; 2],
                    }),
                    link: Some(FloorLink::Radio),
                    max_priority: RADIO_PRIORITY,
                    ..Seat::default()
                },
            };
            (user.clone(), Seat { standing: self.standing_of(user, &call.scope), ..seat })
        };
        Plan {
            call: call.id,
            control: match (&call.role, call.offer.floor) {
                (Role::Participating { .. }, _) => Control::Theirs,
                (_, Some(_)) => Control::Ours,
                (_, None) => Control::Absent,
            },
            condition: self.condition_of(&call.scope),
            talk_limit: self.settings.calls.talk_limit,
            seats: call.parties.iter().map(seat).collect(),
        }
    }

    fn seat_of_leg(&self, id: mcptt::LegId) -> Option<Seat> {
        let leg = self.calls.leg(id).filter(|leg| leg.is_up())?;
        let Sdp { speech, floor, .. } = leg.remote.as_ref()?;
        Some(Seat {
            voice: Some(Voice {
                address: speech.address,
                listens: speech.receiver().is_some(),
                payload_types: [speech.payload_type, leg.local.speech.payload_type],
            }),
            link: floor
                .filter(|floor| !floor.address.ip().is_unspecified())
                .map(|floor| FloorLink::Socket(floor.address)),
            has_queueing: floor.is_some_and(|floor| floor.has_queueing),
            max_priority: floor.and_then(|floor| floor.priority).unwrap_or_default(),
            standing: Condition::Normal,
        })
    }

    /// Another system sends the same voice to each of our radios, and their own back to the others.
    /// A gateway address that they share gets it once, and never its own.
    fn is_heard_elsewhere(&self, call: &Call, user: &UserId) -> bool {
        let address = |call: &Call| match &call.role {
            Role::Participating { user, .. } => call.radio(user)?.media,
            Role::Controlling => None,
        };
        let Some(own) = address(call) else { return false };
        let mut sharing =
            self.calls.within(&call.scope).filter(|other| address(other) == Some(own));
        sharing.any(|other| {
            other.id < call.id
                || call
                    .talker
                    .as_ref()
                    .is_some_and(|talker| talker != user && other.radio(talker).is_some())
        })
    }
}

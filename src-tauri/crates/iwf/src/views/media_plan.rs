//! All that the media plane is told of a call.

use mcptt::{LegId, Sdp, UserId};

use crate::{
    config::Config,
    floor::{FloorControl, FloorLink, FloorParticipant, MediaPlan, VoiceStream, user_of},
    state::{Call, Calls, Emergencies, Party, Role},
};

/// A radio has the floor priority that we offer to handsets.
const RADIO_PRIORITY: u8 = 5;

pub(crate) fn of(
    config: &Config,
    calls: &Calls,
    emergencies: &Emergencies,
    call: &Call,
) -> MediaPlan {
    let participant = |(user, party): (&UserId, &Party)| {
        let participant = match *party {
            Party::Leg(leg) => on_leg(calls, leg).unwrap_or_default(),
            Party::Radio(radio) => FloorParticipant {
                voice: radio.media.map(|address| VoiceStream {
                    address,
                    listens: !is_heard_elsewhere(calls, call, user),
                    payload_types: [Sdp::PAYLOAD_TYPE; 2],
                }),
                link: Some(FloorLink::Radio),
                max_priority: RADIO_PRIORITY,
                ..FloorParticipant::default()
            },
        };
        let standing = emergencies.declared_by(&user_of(user), &call.scope);
        (user.clone(), FloorParticipant { standing, ..participant })
    };
    MediaPlan {
        call: call.id,
        control: match (&call.role, call.offer.floor) {
            (Role::Participating { .. }, _) => FloorControl::Theirs,
            (_, Some(_)) => FloorControl::Ours,
            (_, None) => FloorControl::Absent,
        },
        condition: emergencies.condition_of(&call.scope),
        talk_limit: config.calls.talk_limit,
        seats: call.parties.iter().map(participant).collect(),
    }
}

fn on_leg(calls: &Calls, leg: LegId) -> Option<FloorParticipant> {
    let (Sdp { speech, floor, .. }, ours) = calls.media_of(leg)?;
    let address = floor.map(|floor| floor.address).filter(|address| !address.ip().is_unspecified());
    Some(FloorParticipant {
        voice: Some(VoiceStream {
            address: speech.address,
            listens: speech.receiver().is_some(),
            payload_types: [speech.payload_type, ours.speech.payload_type],
        }),
        link: address.map(FloorLink::Socket),
        has_queueing: floor.is_some_and(|floor| floor.has_queueing),
        max_priority: floor.and_then(|floor| floor.priority).unwrap_or_default(),
        ..FloorParticipant::default()
    })
}

/// Another system sends the same voice to each of our radios, and their own back to the others. A
/// gateway address that they share gets it once, and never its own.
fn is_heard_elsewhere(calls: &Calls, call: &Call, user: &UserId) -> bool {
    let address = |call: &Call| match &call.role {
        Role::Participating { user, .. } => call.radio(user)?.media,
        Role::Controlling => None,
    };
    let Some(own) = address(call) else { return false };
    let talker = call.talker.as_ref().filter(|&talker| talker != user);
    let mut sharing = calls.within(&call.scope).filter(|other| address(other) == Some(own));
    sharing.any(|other| other.id < call.id || talker.is_some_and(|t| other.radio(t).is_some()))
}

//! 12.1A.3.1: raising an adhoc group emergency alert. Steps 1 and 2 are those of 112.1.3.1.

use mcptt::{GroupId, Incoming, Info, Position, Response};

use crate::{
    context::{Context, Message, Rejection},
    procedures::common::{
        adhoc_identity, alert,
        authorisation::authorise,
        request::{bodies, group, send_receipt, sender},
    },
    state::{
        AdhocGroups, AdhocRequest, Alert, AlertId, Alerts, Attention, Catalogue, Declined, Located,
        Right, Topic,
    },
};

/// Step 3.
pub(crate) fn raise(
    cx: &mut Context,
    alerts: &mut Alerts,
    adhoc: &AdhocGroups,
    catalogue: &Catalogue,
    message: &Incoming,
) -> Result<Response, Rejection> {
    let (bodies, sender) = (bodies(message)?, &sender(message)?);
    let mut request = AdhocRequest::from(&bodies.info);

    // a) i), ii). The text has only `alert-ind`, which an adhoc client may not look at (ours).
    let says = Info { alert: Some(false), adhoc_alert: Some(false), ..Info::default() };
    authorise(cx, sender, Right::AdhocAlert).map_err(|why| Rejection::unauthorised(says, why))?;

    // b) i)
    let repeated = adhoc_identity::repeated_alert(cx, alerts, adhoc, message);
    let (alert, group) = match repeated.and_then(|alert| Some((alert, adhoc.get(alert.id)?))) {
        Some((alert, group)) if alert.was_pressed_by(message) => return Ok(accepted(&group.id)),
        Some((alert, group)) => {
            // What a repeat leaves out stays as it was.
            let earlier = alert.adhoc.clone().unwrap_or_default();
            request.information = request.information.or(earlier.information);
            if request.criteria.is_empty() {
                request.criteria = earlier.criteria;
            }
            (Alert { adhoc: Some(request.clone()), ..alert.clone() }, group.id.clone())
        }
        None => {
            let proposed = group(message).filter(|id| !adhoc_identity::is_in_use(cx, adhoc, id));
            let group = proposed.unwrap_or_else(|| adhoc_identity::generate(cx, alerts, adhoc));
            let alert = alert::new(cx, alerts.next_id(), sender, Some(&group), Some(&bodies.info));
            (with_request(alert, catalogue, request.clone()), group)
        }
    };
    // b) v)
    let id = alert::raise(cx, alerts, alert, message);

    // b) ii), and 4)
    let earlier = adhoc.get(id).map(|open| open.participants.clone()).unwrap_or_default();
    cx.send(Message::SelectParticipants(id, earlier));

    // b) vi) A) to E), vii)
    let says = Info {
        adhoc_alert: Some(true),
        adhoc_alert_received: Some(true),
        criteria: Some(catalogue.resolve(&request.criteria).applied),
        ..Info::default()
    };
    send_receipt(cx, message, Topic::adhoc(&group), Some(id), says);

    // b) iii), iv)
    Ok(accepted(&group))
}

/// Raises an alert at a point, under the `dispatcher` identity. Its operator has it already.
pub(crate) fn raise_for_operator(
    cx: &mut Context,
    alerts: &mut Alerts,
    adhoc: &AdhocGroups,
    catalogue: &Catalogue,
    position: Position,
    request: AdhocRequest,
    operator: &str,
) -> Result<AlertId, Declined> {
    if alert::is_congested(cx, alerts) || adhoc.is_full() {
        return Err(Declined::Congested);
    }
    let (group, id, at) =
        (adhoc_identity::generate(cx, alerts, adhoc), alerts.next_id(), cx.now.wall);
    let alert = Alert {
        user_name: operator.to_owned(),
        position: Some(Located { position, accuracy_m: None, at }),
        attention: Attention::Given { by: operator.to_owned(), at },
        ..alert::new(cx, id, &cx.config.dispatcher, Some(&group), None)
    };
    let alert = with_request(alert, catalogue, request);
    alert::log_press(cx, &alert, operator);
    alerts.put(Alert { presses: 1, ..alert });
    cx.send(Message::SelectParticipants(id, Default::default()));
    Ok(id)
}

fn with_request(alert: Alert, catalogue: &Catalogue, request: AdhocRequest) -> Alert {
    let name = catalogue.resolve(&request.criteria).group_name();
    Alert { group_name: Some(name), adhoc: Some(request), ..alert }
}

/// The group's identity goes in the 200 too, because a known client looks for it there (ours).
fn accepted(group: &GroupId) -> Response {
    Response::ok().with(Info { calling_group: Some(group.clone()), ..Info::default() })
}

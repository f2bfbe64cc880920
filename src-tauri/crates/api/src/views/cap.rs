//! An alert in OASIS Common Alerting Protocol 1.2.

use iwf::Alert;
use jiff::Timestamp;
use mcptt::xml_text;
use serde_json::json;
use sha2::{Digest, Sha256};

/// A position with no stated accuracy is drawn as a point.
const UNKNOWN_ACCURACY_M: f64 = 0.0;

/// Of all that a message can say about the alert.
pub(crate) fn digest(alert: &Alert, status: &str) -> String {
    let closed = alert.cancellation.as_ref().map(|it| (it.at, &it.by));
    let fix = alert.position.map(|it| (it.position.lat(), it.position.lon(), it.accuracy_m));
    let times =
        (alert.pressed_at.as_millisecond(), alert.position.map(|it| it.at.as_millisecond()));
    let names =
        (&alert.user, &alert.user_name, &alert.organisation, &alert.group, &alert.group_name);
    let information = alert.adhoc.as_ref().map(|adhoc| &adhoc.information);
    let closed = closed.map(|(at, by)| (at.as_millisecond(), by));
    let content =
        json!([status, alert.presses, times, fix, names, information, alert.refusal, closed]);
    hex::encode(&Sha256::digest(content.to_string())[..8])
}

/// Whether nothing in the alert itself shows that an earlier message would have said something else.
pub(crate) fn may_be_first(alert: &Alert) -> bool {
    alert.cancellation.is_none()
        && alert.presses <= 1
        && alert.position.is_none_or(|located| located.at <= alert.pressed_at)
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sequence {
    First,
    Later,
}

/// The first message is an Alert. Later news is an Update or a Cancel that refers to it.
pub(crate) fn document(alert: &Alert, sender: &str, status: &str, sequence: Sequence) -> String {
    let Alert { id, raised_at, user_name, adhoc, cancellation, .. } = alert;
    let first = format!("tocsin-{}-{}", id.0, raised_at.as_millisecond());
    let latest =
        alert.position.map_or(alert.pressed_at, |located| located.at.max(alert.pressed_at));
    let (kind, sent) = match &alert.cancellation {
        Some(cancellation) => ("Cancel", cancellation.at),
        None if sequence == Sequence::Later => ("Update", latest),
        None => ("Alert", *raised_at),
    };
    let refers = kind != "Alert";
    let identifier =
        if refers { format!("{first}-{kind}-{}", digest(alert, status)) } else { first.clone() };
    let place = alert.group_name.as_ref().map(|group| format!(" in {group}")).unwrap_or_default();
    let parameter = |name, value: Option<String>| {
        value.map(|value| wrap("parameter", &[tag("valueName", name), tag("value", &value)]))
    };
    let area = alert.position.map(|located| {
        let (position, km) =
            (located.position, located.accuracy_m.unwrap_or(UNKNOWN_ACCURACY_M) / 1000.0);
        let circle = format!("{:.6},{:.6} {km:.3}", position.lat(), position.lon());
        let description = format!("Position of {user_name}");
        wrap("area", &[tag("areaDesc", &description), tag("circle", &circle)])
    });

    // The schema fixes the order of these.
    let info = [
        Some(tag("category", "Safety")),
        Some(tag("event", "Emergency alert")),
        Some(tag("urgency", if kind == "Cancel" { "Past" } else { "Immediate" })),
        Some(tag("severity", "Severe")),
        Some(tag("certainty", "Likely")),
        Some(tag("onset", &time(*raised_at))),
        alert.organisation.as_ref().map(|name| tag("senderName", name)),
        Some(tag("headline", &format!("Emergency alert from {user_name}{place}"))),
        adhoc.as_ref().and_then(|adhoc| Some(tag("description", adhoc.information.as_ref()?))),
        parameter("user", Some(alert.user.to_string())),
        parameter("user-name", Some(user_name.clone())),
        parameter("group", alert.group.as_ref().map(ToString::to_string)),
        parameter("radio", alert.radio.as_ref().map(ToString::to_string)),
        parameter("refusal", alert.refusal.clone()),
        area,
    ];
    let message = [
        Some(tag("identifier", &identifier)),
        Some(tag("sender", sender)),
        Some(tag("sent", &time(sent))),
        Some(tag("status", status)),
        Some(tag("msgType", kind)),
        Some(tag("scope", "Restricted")),
        Some(tag("restriction", "For dispatch systems")),
        cancellation.as_ref().map(|cancel| tag("note", &format!("Cancelled by {}", cancel.by))),
        refers.then(|| tag("references", &format!("{sender},{first},{}", time(*raised_at)))),
        Some(tag("incidents", &first)),
        Some(wrap("info", &info.into_iter().flatten().collect::<Vec<_>>())),
    ];
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<alert xmlns=\"urn:oasis:names:tc:emergency:cap:1.2\">\n{}</alert>\n",
        message.into_iter().flatten().collect::<String>()
    )
}

fn tag(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>\n", xml_text(text))
}

fn wrap(name: &str, elements: &[String]) -> String {
    format!("<{name}>\n{}</{name}>\n", elements.concat())
}

/// CAP allows no fraction and no `Z`.
fn time(at: Timestamp) -> String {
    at.strftime("%Y-%m-%dT%H:%M:%S-00:00").to_string()
}

//! An alert in OASIS Common Alerting Protocol 1.2.

use iwf::Alert;
use jiff::Timestamp;
use mcptt::xml_text;

/// A position with no stated accuracy is drawn as a point.
const UNKNOWN_ACCURACY_M: f64 = 0.0;

/// The first message is an Alert. A later one is an Update or a Cancel that refers to it.
pub(crate) fn document(alert: &Alert, sender: &str, status: &str) -> String {
    let Alert { id, raised_at, user_name, adhoc, cancellation, .. } = alert;
    let first = format!("tocsin-{}-{}", id.0, raised_at.as_millisecond());
    let latest =
        alert.position.map_or(alert.pressed_at, |located| located.at.max(alert.pressed_at));
    let (kind, sent) = match cancellation {
        Some(cancellation) => ("Cancel", cancellation.at),
        None if alert.presses > 1 || latest > alert.pressed_at => ("Update", latest),
        None => ("Alert", *raised_at),
    };
    let refers = kind != "Alert";
    let identifier =
        if refers { format!("{first}-{kind}-{}", sent.as_millisecond()) } else { first.clone() };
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

//! Prometheus metrics. Each is read off the engine's state when it is asked for.

use axum::{extract::State, http::header::CONTENT_TYPE, response::IntoResponse};
use engine::{Command, Link};
use jiff::Timestamp;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TEXT_FORMAT, TextEncoder};

use crate::{
    problem::{Error, Result},
    state::{ApiState, Shared},
};

#[utoipa::path(get, path = "/metrics", responses((status = OK, body = String, content_type = "text/plain")))]
pub(super) async fn get(State(api): Shared) -> Result<impl IntoResponse> {
    let owed = api.engine.execute(Command::CountOwed).await?;
    let text = measure(&api, owed).map_err(Error::unavailable)?;
    Ok(([(CONTENT_TYPE, TEXT_FORMAT)], text))
}

fn measure(api: &ApiState, owed: usize) -> prometheus::Result<String> {
    let board = api.engine.board();
    let (health, queue, traffic) = (board.monitor.health(), board.queue(), board.trace.traffic());
    let people = api.desks.connected().iter().filter(|desk| desk.is_person).count();
    let alerts = || queue.iter().map(|summary| &summary.alert);
    let oldest = alerts().filter(|alert| alert.is_sounding()).map(|alert| alert.raised_at).min();
    let waited = oldest.map_or(0, |at| Timestamp::now().duration_since(at).as_secs().max(0));
    let emergencies =
        board.emergencies().iter().filter(|summary| summary.emergency.ended.is_none()).count();
    let escalated =
        alerts().filter(|alert| alert.vigil.prompt == Some(iwf::Prompt::Escalated)).count();
    let is_core_up = matches!(health.core, Link::Up { .. });
    let unacknowledged = board.alarm(None).unacknowledged;

    let registry = Registry::new_custom(Some("tocsin".into()), None)?;
    let gauge = |name: &str, help: &str, labels: &[&str]| {
        let gauge = GaugeVec::new(Opts::new(name, help), labels)?;
        registry.register(Box::new(gauge.clone())).map(|()| gauge)
    };
    let counter = |name: &str, help: &str, labels: &[&str]| {
        let counter = CounterVec::new(Opts::new(name, help), labels)?;
        registry.register(Box::new(counter.clone())).map(|()| counter)
    };
    for (name, help, value) in [
        ("core_up", "Whether the SIP core answers", usize::from(is_core_up)),
        ("storage_up", "Whether the database can be written", health.storage.is_none().into()),
        ("desks_signed_in", "People with a console open", people),
        ("unattended", "1 when nobody has a console open", (people == 0).into()),
        ("alerts_open", "Alerts in the queue", queue.len()),
        ("alerts_escalated", "Alerts that have gone to the supervisors", escalated),
        ("unacknowledged", "Alerts and emergencies that nobody has taken", unacknowledged),
        ("oldest_unacknowledged_seconds", "The age of the oldest such alert", waited as usize),
        ("emergencies_in_progress", "Emergencies and imminent perils", emergencies),
        ("messages_owed", "Notifications that members have yet to take", owed),
        ("directory_users", "Users in the directory", health.directory_users),
    ] {
        gauge(name, help, &[])?.with_label_values(&[""; 0]).set(value as f64);
    }

    let links = gauge("radio_link_up", "Whether a radio link is up", &["system"])?;
    let faults = counter("radio_faults_total", "Bad input on a radio link", &["system"])?;
    for (system, radio) in &health.radios {
        links.with_label_values(&[system]).set(matches!(radio.link, Some(Ok(_))).into());
        faults.with_label_values(&[system]).inc_by(radio.fault_count as f64);
    }
    let warnings = gauge("warning", "The warnings of the health strip", &["kind"])?;
    board.warnings.list().iter().for_each(|(kind, _)| warnings.with_label_values(&[kind]).set(1.0));

    let messages = counter("sip_messages_total", "SIP messages but OPTIONS", &["direction"])?;
    messages.with_label_values(&["in"]).inc_by(traffic.received as f64);
    messages.with_label_values(&["out"]).inc_by(traffic.sent as f64);
    let rejected = counter("sip_rejected_total", "SIP messages that were turned away", &[])?;
    rejected.with_label_values(&[""; 0]).inc_by(health.rejected_count as f64);

    TextEncoder.encode_to_string(&registry.gather())
}

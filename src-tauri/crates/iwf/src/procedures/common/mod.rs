//! The steps that more than one role takes.

pub(crate) mod adhoc_identity;
pub(crate) mod affiliation;
pub(crate) mod alert;
pub(crate) mod alert_cancel;
pub(crate) mod authorisation;
pub(crate) mod call_release;
pub(crate) mod call_setup;
pub(crate) mod dialog;
pub(crate) mod emergency;
pub(crate) mod emergency_end;
pub(crate) mod position;
pub(crate) mod radio_call;
pub(crate) mod refused_alert;
pub(crate) mod request;

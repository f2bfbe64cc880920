//! The IWF in the participating role (112.1.2), for groups that another system controls.

pub(crate) mod affiliation;
pub(crate) mod alert_cancellation;
pub(crate) mod alert_origination;
pub(crate) mod emergency_cancellation;
pub(crate) mod group_call;
pub(crate) mod group_call_upgrade;
pub(crate) mod notification;
pub(crate) mod private_notification;

//! Adhoc group emergency alerts (12.1A).

pub(crate) mod call;
pub(crate) mod cancellation;
pub(crate) mod ongoing;
pub(crate) mod origination;
pub(crate) mod participant_information;
pub(crate) mod user_lists;

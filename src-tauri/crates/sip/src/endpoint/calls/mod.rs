//! The requests of calls. The owner keeps the dialogs, since they must outlive a crash.

pub mod uac;
pub mod uas;

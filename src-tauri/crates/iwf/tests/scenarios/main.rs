//! The IWF on a virtual clock, with a network and a disk that the test controls.

mod adhoc_model;
mod emergency_model;
mod late_answers;
mod model;
mod phones;
mod retries;
mod session_timers;
mod world;

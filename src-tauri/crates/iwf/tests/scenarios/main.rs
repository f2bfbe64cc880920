//! The IWF on a virtual clock, with a network and a disk that the test controls.

mod adhoc_model;
mod model;
mod retries;
mod world;

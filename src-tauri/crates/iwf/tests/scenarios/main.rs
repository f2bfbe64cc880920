//! The IWF on a virtual clock, with a network and a disk that the test controls.

mod model;
mod retries;
mod world;

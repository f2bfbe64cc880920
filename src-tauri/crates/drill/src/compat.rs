//! Released names that have been replaced.

use crate::{leg::Leg, message::Reply, request::Request};

impl Request {
    #[deprecated(note = "use `Leg::ack`")]
    pub fn ack(&self, reply: &Reply) -> Self {
        Leg::ack(self, reply)
    }
}

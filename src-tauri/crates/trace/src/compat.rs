//! Released names that have been replaced.

use std::sync::Arc;

use iwf::{RadioAddress, RadioEvent};
use mcptt::{GroupId, UserId};

#[deprecated(note = "use `ToBytes`")]
pub use crate::ring::ToBytes as Rewritable;
use crate::{packet::Packet, radio::RadioMessage, subject::Subject};

#[deprecated(note = "use `RadioMessage`")]
pub type Radio = RadioMessage;

impl RadioMessage {
    #[deprecated(note = "use `RadioMessage::received`")]
    pub fn heard(
        radio: &RadioAddress,
        event: &RadioEvent,
        identities: (Option<UserId>, Option<GroupId>),
    ) -> Option<Self> {
        Self::received(radio, event, identities)
    }
}

impl Subject {
    #[deprecated(note = "use `Subject::select`")]
    pub fn among(&self, packets: &[Arc<Packet>]) -> Vec<Arc<Packet>> {
        self.select(packets)
    }
}

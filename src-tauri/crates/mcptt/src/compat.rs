//! Released names that have been replaced.

#[deprecated(note = "use `OutgoingMethod`")]
pub use crate::message::OutgoingMethod as Form;
use crate::{
    message::PresenceRequest, presence::MAX_EXPIRES, refusal::Refusal, template::MessageTemplate,
};

#[deprecated(note = "use `MessageTemplate`")]
pub type Circular = MessageTemplate;

#[deprecated(note = "use `PresenceRequest`")]
pub type Interest = PresenceRequest;

#[deprecated(note = "use `MAX_EXPIRES`")]
pub const FOREVER: u32 = MAX_EXPIRES;

impl Refusal {
    #[deprecated(note = "use `Refusal::status_and_warning`")]
    pub fn on_the_wire(&self) -> (u16, Option<String>) {
        self.status_and_warning()
    }
}

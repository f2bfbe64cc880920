//! The bodies and headers of MCPTT signalling (3GPP TS 24.379).
//!
//! Everything here is written strictly and read loosely: real senders break the schemas, and an
//! emergency must not fail on a formality.

mod bodies;
mod call;
mod circular;
pub mod floor;
pub mod headers;
mod identity;
mod info;
mod location;
mod message;
mod multipart;
mod presence;
mod refusal;
pub mod resource_list;
mod sdp;
mod xml;

pub use bodies::{Bodies, Payload, Unreadable};
pub use call::{
    Addressee, CallAction, CallAnswer, CallEvent, CallMethod, CallRequest, CallResponse, Contact,
    LegId, LegRequest, Offer, Refresher, RequestId, SessionExpires, SessionType,
};
pub use circular::Circular;
pub use identity::{BadIdentity, GroupId, Identity, Psi, UserId};
pub use info::Info;
pub use location::{Fix, Location, Position};
pub use message::{Dialog, Form, Incoming, Interest, Method, Outcome, Outgoing, Response};
pub use presence::{FOREVER, Presence};
pub use refusal::Refusal;
pub use sdp::{Direction, FloorStream, Ports, Sdp, Speech};
pub use xml::text as xml_text;

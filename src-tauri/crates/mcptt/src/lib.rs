//! The bodies and headers of MCPTT signalling (3GPP TS 24.379).
//!
//! Everything here is written strictly and read loosely: real senders break the schemas, and an
//! emergency must not fail for that.

mod bodies;
mod call;
mod call_io;
mod compat;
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
mod template;
pub mod text;
mod uri;
mod user_list;
mod xml;

pub use bodies::Bodies;
pub use call::{
    Addressee, CallAction, CallAnswer, CallEvent, CallMethod, CallRequest, CallResponse, Contact,
    LegId, LegRequest, Offer, Refresher, RequestId, SessionExpires,
};
pub use call_io::{AnswerMode, CallInput, CallOutput, RequestHeaders};
pub use compat::*;
pub use identity::{BadIdentity, GroupId, Identity, Psi, UserId};
pub use info::{Info, SessionType};
pub use location::{Fix, Location, Position};
pub use message::{
    Dialog, Incoming, Method, Outcome, Outgoing, OutgoingMethod, PresenceRequest, Response,
};
pub use multipart::Payload;
pub use presence::{MAX_EXPIRES, Presence};
pub use refusal::{Refusal, Unreadable};
pub use sdp::{Direction, FloorStream, Ports, Sdp, SdpRole, Speech};
pub use template::MessageTemplate;
pub use user_list::UserList;
pub use xml::text as xml_text;

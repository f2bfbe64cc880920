use std::net::SocketAddr;

use jiff::Timestamp;
use strum::{Display, EnumString, IntoStaticStr};

use crate::{radio::RadioMessage, sip::SipView};

#[derive(Debug)]
pub struct Packet {
    pub at: Timestamp,
    pub direction: Direction,
    pub(crate) content: Content,
    /// Why it could not be read.
    pub(crate) fault: Option<String>,
}

#[derive(Debug)]
pub enum Content {
    Sip(Path, Box<[u8]>),
    Radio(Box<RadioMessage>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Direction {
    In,
    Out,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Display, EnumString)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Transport {
    Udp,
    Tcp,
    Tls,
}

/// The two ends of a SIP message.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub transport: Transport,
    pub local: SocketAddr,
    pub remote: SocketAddr,
}

impl Packet {
    /// Roughly the memory that it takes.
    pub(crate) fn size(&self) -> usize {
        let Content::Sip(_, bytes) = &self.content else { return size_of::<Self>() + 1024 };
        size_of::<Self>() + bytes.len()
    }

    pub(crate) fn sip(&self) -> Option<SipView<'_>> {
        if let Content::Sip(_, bytes) = &self.content { Some(SipView::of(bytes)) } else { None }
    }
}

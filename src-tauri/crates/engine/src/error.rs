use std::{io, net::IpAddr};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the engine has stopped")]
    Stopped,
    #[error("the database failed: {0}")]
    Store(#[from] store::Error),
    #[error(transparent)]
    Sip(#[from] sip::StartError),
    #[error("cannot use {0} for voice; set media.address: {1}")]
    Media(IpAddr, io::Error),
}

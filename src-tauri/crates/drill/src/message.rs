//! What the simulated system receives.

use std::net::SocketAddr;

use mcptt::{Bodies, Unreadable};
use rsip::{Header, Headers};

/// A request from Tocsin.
#[derive(Clone, Debug)]
pub struct Message {
    pub method: String,
    pub uri: String,
    pub(crate) source: SocketAddr,
    pub(crate) headers: Headers,
    pub body: Vec<u8>,
}

/// Tocsin's response to a request.
#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    pub(crate) headers: Headers,
    pub body: Vec<u8>,
}

impl Message {
    pub fn is_in_dialog(&self) -> bool {
        self.header("To").concat().contains(";tag=")
    }

    pub(crate) fn tagged_to(&self) -> String {
        self.header("To").concat() + if self.is_in_dialog() { "" } else { ";tag=drill" }
    }

    pub(crate) fn transaction(&self) -> String {
        [self.header("Via"), self.header("CSeq")].concat().concat()
    }

    pub fn header(&self, name: &str) -> Vec<String> {
        values(&self.headers, name)
    }

    pub fn bodies(&self) -> Result<Bodies, Unreadable> {
        Bodies::parse(&self.header("Content-Type").concat(), &self.body)
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Vec<String> {
        values(&self.headers, name)
    }

    pub fn bodies(&self) -> Result<Bodies, Unreadable> {
        Bodies::parse(&self.header("Content-Type").concat(), &self.body)
    }
}

pub(crate) fn values(headers: &Headers, name: &str) -> Vec<String> {
    let value_of = |header: &Header| {
        let line = header.to_string();
        let (found, value) = line.split_once(':')?;
        found.eq_ignore_ascii_case(name).then(|| value.trim().to_owned())
    };
    headers.iter().filter_map(value_of).collect()
}

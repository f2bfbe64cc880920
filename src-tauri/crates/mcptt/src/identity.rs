//! MCPTT IDs, group IDs and public service identities.

use std::{fmt, net::IpAddr, ops::Deref, str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};

const MAX_BYTES: usize = 512;

/// An opaque identity: `sip:`, `tel:` or no scheme.
///
/// Scheme and host are kept in lower case, so identities that are equivalent are equal. It holds
/// nothing that could break out of a SIP header.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Identity(Arc<str>);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadIdentity {
    #[error("the identity is empty")]
    Empty,
    #[error("the identity is longer than {MAX_BYTES} bytes")]
    TooLong,
    #[error("an identity cannot contain {0:?}")]
    Character(char),
    #[error("a service identity must be a SIP URI such as sip:name@example.org")]
    NotSip,
}

impl Identity {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The user and host of a SIP URI, without port and parameters.
    fn sip_address(&self) -> Option<(&str, &str)> {
        let rest = ["sip:", "sips:"].iter().find_map(|scheme| self.0.strip_prefix(scheme))?;
        let (user, rest) = rest.split_once('@').unwrap_or(("", rest));
        let host = match rest.strip_prefix('[') {
            Some(ipv6) => ipv6.split_once(']')?.0,
            None => rest.split([':', ';', '?']).next()?,
        };
        (!host.is_empty()).then_some((user, host))
    }
}

impl FromStr for Identity {
    type Err = BadIdentity;

    fn from_str(text: &str) -> Result<Self, BadIdentity> {
        let text = text.trim();
        let text = text.strip_prefix('<').and_then(|t| t.strip_suffix('>')).unwrap_or(text);
        if text.is_empty() {
            return Err(BadIdentity::Empty);
        }
        if text.len() > MAX_BYTES {
            return Err(BadIdentity::TooLong);
        }
        let forbidden = |c: &char| {
            c.is_whitespace()
                || c.is_control()
                || matches!(c, '<' | '>' | '"' | '`' | '\u{FFFD}'..='\u{FFFF}')
        };
        if let Some(character) = text.chars().find(forbidden) {
            return Err(BadIdentity::Character(character));
        }

        let is_scheme = |name: &str| name.chars().all(|c| c.is_ascii_alphabetic());
        let scheme_end = text.find(':').filter(|&colon| is_scheme(&text[..colon])).unwrap_or(0);
        let host_start = match text.find('@') {
            Some(at) => at,
            None if text[..scheme_end].eq_ignore_ascii_case("sip") => scheme_end,
            None => text.len(),
        };
        let host_end = text[host_start..].find([';', '?']).map_or(text.len(), |n| host_start + n);

        let mut canonical = text.to_owned();
        canonical[..scheme_end].make_ascii_lowercase();
        canonical[host_start..host_end].make_ascii_lowercase();
        Ok(Self(canonical.into()))
    }
}

macro_rules! text_conversions {
    ($($name:ident),*) => {$(
        impl TryFrom<String> for $name {
            type Error = BadIdentity;

            fn try_from(text: String) -> Result<Self, BadIdentity> {
                text.parse()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.as_str())
            }
        }
    )*};
}

text_conversions!(Identity, UserId, GroupId, Psi);

macro_rules! identity_newtype {
    ($(#[$doc:meta])* $name:ident, valid if $is_valid:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(Identity);

        impl FromStr for $name {
            type Err = BadIdentity;

            fn from_str(text: &str) -> Result<Self, BadIdentity> {
                let is_valid: fn(&Identity) -> bool = $is_valid;
                Some(text.parse()?).filter(is_valid).map(Self).ok_or(BadIdentity::NotSip)
            }
        }

        impl From<$name> for Identity {
            fn from(id: $name) -> Self {
                id.0
            }
        }

        impl Deref for $name {
            type Target = Identity;

            fn deref(&self) -> &Identity {
                &self.0
            }
        }
    };
}

identity_newtype! {
    /// An MCPTT ID.
    UserId, valid if |_| true
}

identity_newtype! {
    /// An MCPTT group ID.
    GroupId, valid if |_| true
}

identity_newtype! {
    /// The public service identity of a controlling or participating function.
    Psi, valid if |identity| identity.sip_address().is_some()
}

impl From<Identity> for UserId {
    fn from(identity: Identity) -> Self {
        Self(identity)
    }
}

impl From<Identity> for GroupId {
    fn from(identity: Identity) -> Self {
        Self(identity)
    }
}

impl Psi {
    /// As it stands in a URI, so an IPv6 address has its brackets.
    pub fn host(&self) -> String {
        let (_, host) = self.sip_address().unwrap_or_default();
        if host.contains(':') { format!("[{host}]") } else { host.to_owned() }
    }

    /// Whether a Request-URI names this service. A core may add a port or parameters, or put our
    /// IP address in place of the host.
    pub fn is_named_by(&self, request_uri: &Identity) -> bool {
        let (Some((user, host)), Some((asked_user, asked_host))) =
            (self.sip_address(), request_uri.sip_address())
        else {
            return false;
        };
        user == asked_user && (host == asked_host || asked_host.parse::<IpAddr>().is_ok())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn canonical(text: &str) -> String {
        text.parse::<Identity>().unwrap().to_string()
    }

    #[test]
    fn only_scheme_and_host_lose_their_case() {
        assert_eq!(canonical("SIP:Medic4@Users.Example.ORG"), "sip:Medic4@users.example.org");
        assert_eq!(canonical(" <sip:a@B.org;gr=URN> "), "sip:a@b.org;gr=URN");
        assert_eq!(canonical("sip:Example.org"), "sip:example.org");
        assert_eq!(canonical("TEL:+4412A"), "tel:+4412A");
        assert_eq!(canonical("Medic4@EMS"), "Medic4@ems");
        assert_eq!(canonical("Médic4"), "Médic4");
    }

    #[test]
    fn nothing_can_break_out_of_a_header() {
        for text in ["sip:a@b\r\nVia: x", "a b", "a>b", "a\"b", "", "<>", &"x".repeat(513)] {
            assert!(text.parse::<Identity>().is_err(), "{text:?}");
        }
    }

    #[test]
    fn a_service_is_named_with_port_parameters_or_address() {
        let psi: Psi = "sip:controlling@iwf.example.org".parse().unwrap();
        let named_by = |uri: &str| psi.is_named_by(&uri.parse().unwrap());
        assert!(named_by("sip:controlling@IWF.example.org:5060;transport=tcp"));
        assert!(named_by("sip:controlling@[::1]:5060"));
        assert!(!named_by("sip:controlling@mcptt.example.org"));
        assert!(!named_by("sip:participating@iwf.example.org"));
        assert_eq!("tel:+44".parse::<Psi>(), Err(BadIdentity::NotSip));
    }
}

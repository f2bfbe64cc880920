//! MCPTT IDs, group IDs and public service identities.

use std::{fmt, net::IpAddr, ops::Deref, str::FromStr, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::{
    text::is_invisible,
    uri::{self, Purpose, is_forbidden},
};

const MAX_BYTES: usize = 512;

/// An opaque identity: `sip:`, `tel:` or no scheme.
///
/// It is kept in one spelling, so identities that are equivalent are equal. It holds nothing that
/// could break out of a SIP header.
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

    /// As it stands in From and P-Asserted-Identity. One with no scheme is `sip:ID@DOMAIN` there.
    pub fn to_uri(&self, domain: &str) -> String {
        uri::for_header(&self.0, domain)
    }

    pub(crate) fn parse(text: &str, purpose: Purpose) -> Result<Self, BadIdentity> {
        let visible = text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
        let text = if visible.is_empty() { text.trim() } else { visible };
        let text = text.strip_prefix('<').and_then(|t| t.strip_suffix('>')).unwrap_or(text);
        check(text)?;
        if uri::is_plainly_canonical(text) {
            return Ok(Self(text.into()));
        }
        // Whatever was once accepted and stored must stay readable, even with no valid other form.
        let canonical = uri::canonical(text, purpose);
        Ok(Self(check(&canonical).map_or(text, |()| &canonical).into()))
    }

    /// An address as the name of a user or a group.
    fn into_name(self) -> Self {
        if uri::is_plainly_canonical(&self.0) { self } else { self.0.parse().unwrap_or(self) }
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

fn check(text: &str) -> Result<(), BadIdentity> {
    match text.chars().find(|&character| is_forbidden(character)) {
        _ if text.is_empty() => Err(BadIdentity::Empty),
        _ if text.len() > MAX_BYTES => Err(BadIdentity::TooLong),
        Some(character) => Err(BadIdentity::Character(character)),
        None => Ok(()),
    }
}

impl FromStr for Identity {
    type Err = BadIdentity;

    fn from_str(text: &str) -> Result<Self, BadIdentity> {
        Self::parse(text, Purpose::Name)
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
    ($(#[$doc:meta])* $name:ident, with $purpose:expr, valid if $is_valid:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(Identity);

        impl FromStr for $name {
            type Err = BadIdentity;

            fn from_str(text: &str) -> Result<Self, BadIdentity> {
                let is_valid: fn(&Identity) -> bool = $is_valid;
                let identity = Identity::parse(text, $purpose)?;
                Some(identity).filter(is_valid).map(Self).ok_or(BadIdentity::NotSip)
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
    UserId, with Purpose::Name, valid if |_| true
}

identity_newtype! {
    /// An MCPTT group ID.
    GroupId, with Purpose::Name, valid if |_| true
}

identity_newtype! {
    /// The public service identity of a controlling or participating function.
    Psi, with Purpose::Address, valid if |identity| identity.sip_address().is_some()
}

impl From<Identity> for UserId {
    fn from(identity: Identity) -> Self {
        Self(identity.into_name())
    }
}

impl From<Identity> for GroupId {
    fn from(identity: Identity) -> Self {
        Self(identity.into_name())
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
        let [own, asked] = [&self.0, request_uri].map(|uri| uri.clone().into_name());
        let (Some((user, host)), Some((asked_user, asked_host))) =
            (own.sip_address(), asked.sip_address())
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
        assert_eq!(canonical(" <sip:a@B.org;gr=URN> "), "sip:a@b.org");
        assert_eq!(canonical("sip:Example.org"), "sip:example.org");
        assert_eq!(canonical("Medic4@EMS"), "Medic4@ems");
        assert_eq!(canonical("Médic4"), "Médic4");
    }

    #[test]
    fn equal_uris_have_one_spelling() {
        for (spelling, one) in [
            ("sip:%61lice@atlanta.com;transport=TCP", "sip:alice@atlanta.com;transport=tcp"),
            ("sip:a@x;user=phone;cpc=police;Method=INVITE", "sip:a@x;method=invite;user=phone"),
            ("sip:a@x?subject=b&priority=urgent", "sip:a@x?priority=urgent&subject=b"),
            ("sip:a%3bb%40c%0d%ff%@%58", "sip:a%3Bb%40c%0D%FF%25@x"),
            ("sips:EXAMPLE.org", "sips:example.org"),
            ("sip:a@[2001:DB8:0::0:1]:5060", "sip:a@[2001:db8::1]:5060"),
            ("sip:me%CC%81dic%E2%80%8B@x", "sip:médic@x"),
            ("\u{202A}<sip:me\u{301}\u{AD}dic@x>\u{202C} ", "sip:médic@x"),
            ("ｓｉｐ：ａ＠ｘ", "sip:a@x"),
            ("TEL:+44-(20).7946\u{2011}0001", "tel:+442079460001"),
            ("tel:70-A;B=1;phone-context=+1-212;EXT=1-2", "tel:70a;ext=12;phone-context=+1212;b=1"),
            ("tel:7;phone-context=A-B.example.org", "tel:7;phone-context=a-b.example.org"),
        ] {
            assert_eq!(canonical(spelling), one);
        }
    }

    #[test]
    fn other_uris_stay_apart() {
        let all = "sip:a@x sips:a@x sip:A@x sip:a@x:5060 sip:a@x;transport=udp sip:a@x?b=c a@x \
                   sip:a;b@x sip:a%3Bb@x sip:%2561@x tel:+1 tel:1 tel:+1;ext=2 %61 a";
        let all: Vec<_> = all.split(' ').map(canonical).collect();
        assert_eq!(std::collections::BTreeSet::from_iter(&all).len(), all.len(), "{all:?}");
    }

    #[test]
    fn a_header_gets_a_uri() {
        for (identity, uri) in [
            ("engine12", "sip:engine12@iwf.example.org"),
            ("Médic;4%", "sip:M%C3%A9dic%3B4%25@iwf.example.org"),
            ("dmr:9", "sip:dmr%3A9@iwf.example.org"),
            ("a@ems.example.org", "sip:a@ems.example.org"),
            ("sip:médic#4@x", "sip:m%C3%A9dic%234@x"),
            ("tel:+44-20", "tel:+4420"),
        ] {
            assert_eq!(identity.parse::<Identity>().unwrap().to_uri("iwf.example.org"), uri);
        }
    }

    #[test]
    fn a_service_keeps_the_parameters_that_route_to_it() {
        let psi: Psi = "SIP:%70f%c3%a9@X;lr;Orig=%41".parse().unwrap();
        assert_eq!(psi.as_str(), "sip:pf%C3%A9@x;lr;Orig=%41");
        assert!(psi.is_named_by(&"sip:pfé@x".parse().unwrap()));
        assert_eq!(UserId::from(Identity::from(psi)).as_str(), "sip:pfé@x");
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config {
            cases: 5000,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn a_spelling_is_read_back_as_itself(
            text in "(sip:|TEL:|)([aA1%;?@=&:.¨＜％\u{200B}\u{301}-]|%61|%25|%CC%81|%C2%A8|user=|gr){1,9}"
        ) {
            let once = canonical(&text);
            proptest::prop_assert_eq!(canonical(&once), once);
        }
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

//! Digest authentication as a client (RFC 3261 22, RFC 8760).

use std::{collections::HashMap, fmt, net::SocketAddr};

use mcptt::headers;
use md5::Md5;
use parking_lot::Mutex;
use rsipstack::{rsip::Response, transaction::random_text};
use sha2::{Digest, Sha256, Sha512_256};

use crate::transport::values;

/// A challenge's header, and that of its answer.
const HEADERS: [(&str, &str); 2] =
    [("WWW-Authenticate", "Authorization"), ("Proxy-Authenticate", "Proxy-Authorization")];
/// The most that are remembered, for each next hop and in all.
const MAX_REALMS: usize = 4;
const MAX_HOPS: usize = 512;

/// A user name and its password, which is never printed.
#[derive(Clone, PartialEq, Eq)]
pub struct Credentials {
    username: String,
    password: String,
}

impl Credentials {
    pub fn new(username: String, password: String) -> Self {
        Self { username, password }
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").field("username", &self.username).finish_non_exhaustive()
    }
}

/// Header names and values.
pub type Authorization = Vec<(&'static str, String)>;

/// Remembers each hop's challenges, so that a fan-out is challenged once and not for each member.
pub struct Authenticator {
    credentials: Credentials,
    challenges: Mutex<HashMap<SocketAddr, Vec<Challenge>>>,
}

struct Challenge {
    answer_header: &'static str,
    realm: String,
    nonce: String,
    opaque: Option<String>,
    /// As the server wrote it.
    algorithm: Option<String>,
    hash: fn(&[u8]) -> String,
    qop: Option<&'static str>,
    uses: u32,
}

impl Authenticator {
    pub fn new(credentials: Credentials) -> Self {
        Self { credentials, challenges: Mutex::default() }
    }

    /// Takes a 401 or a 407, and says whether it has a challenge that we can answer.
    pub fn learn(&self, hop: SocketAddr, response: &Response) -> bool {
        let mut offered: Vec<Challenge> = Vec::new();
        for (name, answer_header) in HEADERS {
            for new in values(&response.headers, &[name]) {
                // RFC 8760 2.4: the first that we support, for each realm.
                let new = Challenge::parse(answer_header, new);
                offered.extend(new.filter(|new| !offered.iter().any(|old| old.is_like(new))));
            }
        }
        let is_answerable = !offered.is_empty();
        let mut all = self.challenges.lock();
        if all.len() >= MAX_HOPS {
            all.clear();
        }
        let known = all.entry(hop).or_default();
        for new in offered {
            match known.iter_mut().find(|old| old.is_like(&new)) {
                Some(old) if old.nonce == new.nonce => *old = Challenge { uses: old.uses, ..new },
                Some(old) => *old = new,
                None => known.insert(0, new),
            }
        }
        known.truncate(MAX_REALMS);
        is_answerable
    }

    pub fn authorize(
        &self,
        hop: SocketAddr,
        method: &str,
        uri: &str,
        body: impl Fn() -> Vec<u8>,
    ) -> Authorization {
        let mut all = self.challenges.lock();
        let answer = |challenge: &mut Challenge| {
            challenge.uses = challenge.uses.wrapping_add(1);
            let value = challenge.answer(&self.credentials, method, uri, &body, &random_text(16));
            (challenge.answer_header, value)
        };
        all.get_mut(&hop).into_iter().flatten().map(answer).collect()
    }
}

impl Challenge {
    fn parse(answer_header: &'static str, value: &str) -> Option<Self> {
        let (scheme, parameters) = value.trim().split_once([' ', '\t'])?;
        scheme.eq_ignore_ascii_case("Digest").then_some(())?;
        let parameter = |name: &str| {
            let mut pairs = headers::items(parameters).filter_map(|item| item.split_once('='));
            Some(unquote(pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?.1.trim()))
        };
        let algorithm = parameter("algorithm");
        let hash = match algorithm.as_deref().unwrap_or("MD5").to_ascii_uppercase().as_str() {
            "MD5" | "MD5-SESS" => hash::<Md5>,
            "SHA-256" | "SHA-256-SESS" => hash::<Sha256>,
            "SHA-512-256" | "SHA-512-256-SESS" => hash::<Sha512_256>,
            _ => return None,
        };
        let qop = match parameter("qop") {
            Some(list) => Some(["auth", "auth-int"].into_iter().find(|ours| {
                list.split(',').any(|theirs| theirs.trim().eq_ignore_ascii_case(ours))
            })?),
            None => None,
        };
        let (realm, nonce, opaque) =
            (parameter("realm")?, parameter("nonce")?, parameter("opaque"));
        Some(Self { answer_header, realm, nonce, opaque, algorithm, hash, qop, uses: 0 })
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.answer_header, &self.realm) == (other.answer_header, &other.realm)
    }

    /// RFC 7616 3.4.
    fn answer(
        &self,
        Credentials { username, password }: &Credentials,
        method: &str,
        uri: &str,
        body: impl Fn() -> Vec<u8>,
        cnonce: &str,
    ) -> String {
        let Self { realm, nonce, opaque, algorithm, qop, uses, .. } = self;
        let hash = |parts: &[&str]| (self.hash)(parts.join(":").as_bytes());
        let mut secret = hash(&[username, realm, password]);
        if algorithm.as_ref().is_some_and(|name| name.to_ascii_lowercase().ends_with("-sess")) {
            secret = hash(&[&secret, nonce, cnonce]);
        }
        let request = match qop {
            Some("auth-int") => hash(&[method, uri, &(self.hash)(&body())]),
            _ => hash(&[method, uri]),
        };
        let count = format!("{uses:08x}");
        let response = match qop {
            Some(qop) => hash(&[&secret, nonce, &count, cnonce, qop, &request]),
            None => hash(&[&secret, nonce, &request]),
        };
        let [username, realm, nonce, uri] = [username, realm, nonce, uri].map(quote);
        let mut fields = vec![format!(
            "Digest username={username}, realm={realm}, nonce={nonce}, uri={uri}, response=\"{response}\""
        )];
        fields.extend(algorithm.iter().map(|name| format!("algorithm={name}")));
        fields.extend(qop.map(|qop| format!("qop={qop}, nc={count}, cnonce=\"{cnonce}\"")));
        fields.extend(opaque.iter().map(|text| format!("opaque={}", quote(text))));
        fields.join(", ")
    }
}

fn hash<D: Digest>(bytes: &[u8]) -> String {
    hex::encode(D::digest(bytes))
}

fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(['\r', '\n'], ""))
}

fn unquote(text: &str) -> String {
    let inner = text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(text);
    let mut chars = inner.chars();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) }))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// RFC 7616 3.9.1.
    #[test]
    fn the_standards_examples_give_its_responses() {
        for (algorithm, response) in [
            ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
            ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
        ] {
            let header = format!(
                "Digest realm=\"http-auth@example.org\", qop=\"auth, auth-int\", algorithm={algorithm}, \
                 nonce=\"7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v\", opaque=\"a\\\"b\""
            );
            let challenge = Challenge { uses: 1, ..Challenge::parse("", &header).unwrap() };
            let user = Credentials::new("Mufasa".into(), "Circle of Life".into());
            let cnonce = "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ";
            let answer = challenge.answer(&user, "GET", "/dir/index.html", Vec::new, cnonce);
            assert!(answer.contains(response) && answer.ends_with(r#"opaque="a\"b""#), "{answer}");
            assert!(!format!("{user:?}").contains("Circle"));
        }
    }
}

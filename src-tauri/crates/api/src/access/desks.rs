//! A desk is one credential in use: a signed-in console, or a program with a token.

use std::{collections::HashMap, sync::Arc, time::Duration};

use axum::http::{HeaderMap, header};
use engine::Listener;
use jiff::{SignedDuration, Timestamp};
use parking_lot::Mutex;
use store::{Operator, Role, SignIn, Store};
use tokio::{
    sync::watch,
    time::{Instant, timeout},
};

use super::{
    accounts::{AccountError, Verified},
    secret,
};

/// A sign-in expires after this long without use. An open console uses it all the time.
const IDLE_EXPIRY: SignedDuration = SignedDuration::from_hours(24);
const TOUCH_INTERVAL: SignedDuration = SignedDuration::from_hours(1);

/// A failing disk must not keep a dispatcher from signing in.
const SAVE_TIMEOUT: Duration = Duration::from_secs(2);

/// Beyond this, desks with no console open are dropped from memory.
const MAX_DESKS: usize = 10_000;

pub(crate) struct Desk {
    pub operator: Operator,
    pub silence: watch::Sender<Option<Silence>>,
    credential: Credential,
    /// False for a token, which does not count as an attended desk.
    pub is_person: bool,
}

/// What a desk is checked against, at each request and each second of a stream.
#[derive(Clone, PartialEq)]
enum Credential {
    /// A sign-in or a token that the database knows.
    Stored,
    /// A sign-in that could not be stored. It ends with this process, or when the operator no longer has
    /// this password hash.
    Unstored(String),
    /// In a drill.
    Guest,
}

#[derive(Clone, Copy)]
pub(crate) struct Silence {
    pub until: Instant,
    /// [`engine::Alarm::calls`] when it began.
    pub calls: u64,
}

pub(crate) struct Desks {
    store: Store,
    cookie_name: String,
    is_https: bool,
    by_digest: Mutex<HashMap<String, Arc<Desk>>>,
}

pub(crate) fn has_role(held: Role, needed: Role) -> bool {
    match needed {
        Role::Dispatcher => matches!(held, Role::Dispatcher | Role::Supervisor | Role::Admin),
        Role::Supervisor => matches!(held, Role::Supervisor | Role::Admin),
        Role::Admin => held == Role::Admin,
        Role::Gateway => held == Role::Gateway,
    }
}

impl Desk {
    fn new(operator: Operator, credential: Credential, is_person: bool) -> Self {
        Self { operator, silence: watch::Sender::default(), credential, is_person }
    }

    pub fn name(&self) -> String {
        self.operator.name.clone()
    }

    pub fn listener(&self) -> Listener<'_> {
        let Operator { name, role } = &self.operator;
        Listener { name, supervises: has_role(*role, Role::Supervisor) }
    }

    fn is_connected(&self) -> bool {
        self.silence.receiver_count() > 0
    }
}

impl Desks {
    pub fn new(store: Store, http_port: u16, is_https: bool) -> Self {
        let cookie_name = format!("tocsin-{http_port}");
        Self { store, is_https, cookie_name, by_digest: Mutex::default() }
    }

    /// Returns the Set-Cookie value for a new sign-in that survives a restart.
    pub async fn sign_in(
        &self,
        Verified { operator, password_hash }: Verified,
    ) -> Result<String, AccountError> {
        let (secret, now) = (secret::generate().map_err(AccountError::system)?, Timestamp::now());
        let digest = secret::digest(&secret);
        let save = async {
            self.store.remove_sign_ins_unused_since(now - IDLE_EXPIRY).await?;
            self.store.add_sign_in_with_hash(&digest, &operator.name, &password_hash, now).await
        };
        let is_stored = matches!(timeout(SAVE_TIMEOUT, save).await, Ok(Ok(())));
        let credential =
            if is_stored { Credential::Stored } else { Credential::Unstored(password_hash) };
        self.remember(digest, Desk::new(operator, credential, true));
        Ok(self.cookie(&secret))
    }

    /// Returns the Set-Cookie value for someone who has no account, in a drill.
    pub fn admit_guest(
        &self,
        operator: impl FnOnce(usize) -> Operator,
    ) -> Result<(Operator, String), AccountError> {
        let is_person = |desk: &&Arc<Desk>| desk.operator.role != Role::Gateway;
        let people = self.by_digest.lock().values().filter(is_person).count();
        let (secret, operator) =
            (secret::generate().map_err(AccountError::system)?, operator(people + 1));
        self.remember(
            secret::digest(&secret),
            Desk::new(operator.clone(), Credential::Guest, true),
        );
        Ok((operator, self.cookie(&secret)))
    }

    /// Returns the Set-Cookie value that clears the cookie.
    pub async fn sign_out(&self, credentials: &HeaderMap) -> Result<String, store::Error> {
        if let Some(digest) = self.digest_in(credentials) {
            self.by_digest.lock().remove(&digest);
            self.store.remove_sign_in(&digest).await?;
        }
        Ok(format!("{}; Max-Age=0", self.cookie("")))
    }

    /// The desk with these credentials, if it has been seen, without asking the database.
    pub fn known(&self, credentials: &HeaderMap) -> Option<Arc<Desk>> {
        self.by_digest.lock().get(&self.digest_in(credentials)?).cloned()
    }

    pub async fn authenticate(
        &self,
        credentials: &HeaderMap,
    ) -> Result<Option<Arc<Desk>>, store::Error> {
        let Some(digest) = self.digest_in(credentials) else { return Ok(None) };
        let known = self.by_digest.lock().get(&digest).cloned();
        let credential = known.as_ref().map_or(Credential::Stored, |desk| desk.credential.clone());
        let holder = match (&credential, &known) {
            (Credential::Guest, _) => return Ok(known),
            (Credential::Unstored(hash), Some(desk)) => {
                let now = self.store.operator(&desk.operator.name).await;
                now.map(|now| {
                    now.filter(|(_, current)| current == hash).map(|(operator, _)| (operator, true))
                })
            }
            _ => self.holder(&digest).await,
        };
        match (holder, known) {
            (Ok(Some((operator, _))), Some(desk)) if desk.operator == operator => Ok(Some(desk)),
            (Ok(Some((operator, is_person))), _) => {
                Ok(Some(self.remember(digest, Desk::new(operator, credential, is_person))))
            }
            (Ok(None), _) => {
                self.by_digest.lock().remove(&digest);
                Ok(None)
            }
            // A storage fault signs nobody out.
            (Err(error), known) => known.map(Some).ok_or(error),
        }
    }

    /// The desks that follow the live feed.
    pub fn connected(&self) -> Vec<Arc<Desk>> {
        self.by_digest.lock().values().filter(|desk| desk.is_connected()).cloned().collect()
    }

    /// Whether these credentials still belong to this desk.
    pub async fn is_still_valid(&self, desk: &Arc<Desk>, credentials: &HeaderMap) -> bool {
        matches!(self.authenticate(credentials).await, Ok(Some(now)) if Arc::ptr_eq(&now, desk))
    }

    /// With whether it is a sign-in, and not a token.
    async fn holder(&self, digest: &str) -> Result<Option<(Operator, bool)>, store::Error> {
        let Some(SignIn { operator, used_at }) = self.store.sign_in(digest).await? else {
            return Ok(self.store.token_holder(digest).await?.map(|holder| (holder, false)));
        };
        let now = Timestamp::now();
        let is_open = self.by_digest.lock().get(digest).is_some_and(|desk| desk.is_connected());
        if used_at < now - IDLE_EXPIRY && !is_open {
            return Ok(None);
        }
        if used_at < now - TOUCH_INTERVAL {
            let (store, digest) = (self.store.clone(), digest.to_owned());
            tokio::spawn(async move { store.touch_sign_in(&digest, now).await });
        }
        Ok(Some((operator, true)))
    }

    fn remember(&self, digest: String, desk: Desk) -> Arc<Desk> {
        let mut desks = self.by_digest.lock();
        if desks.len() >= MAX_DESKS {
            desks.retain(|_, desk| desk.is_connected());
        }
        // Two first requests of one desk may race here, and must end with the same desk.
        if desks.get(&digest).is_some_and(|known| known.operator != desk.operator) {
            desks.remove(&digest);
        }
        Arc::clone(desks.entry(digest).or_insert_with(|| desk.into()))
    }

    fn cookie(&self, secret: &str) -> String {
        let secure = if self.is_https { "; Secure" } else { "" };
        format!("{}={secret}; Path=/; HttpOnly; SameSite=Strict{secure}", self.cookie_name)
    }

    fn digest_in(&self, headers: &HeaderMap) -> Option<String> {
        let texts = |name| headers.get_all(name).iter().filter_map(|value| value.to_str().ok());
        let bearer = texts(header::AUTHORIZATION)
            .filter_map(|value| value.split_once(' '))
            .find(|(scheme, _)| scheme.eq_ignore_ascii_case("Bearer"));
        let cookie = || {
            let pairs = texts(header::COOKIE).flat_map(|cookies| cookies.split(';'));
            pairs
                .filter_map(|pair| pair.trim().split_once('='))
                .find(|(name, _)| *name == self.cookie_name)
        };
        bearer.or_else(cookie).map(|(_, secret)| secret::digest(secret.trim()))
    }
}

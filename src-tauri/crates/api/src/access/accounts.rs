//! Operators with passwords, and programs with tokens.

use std::ops::RangeInclusive;

use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use futures_util::future::OptionFuture;
use iwf::Entry;
use jiff::Timestamp;
use store::{Operator, Role, Store, Token};
use tokio::{sync::Semaphore, task::spawn_blocking};

use super::secret;

pub(super) type Result<T> = std::result::Result<T, AccountError>;

const NAME_CHARS: RangeInclusive<usize> = 1..=64;
const PASSWORD_CHARS: RangeInclusive<usize> = 8..=256;

pub struct Accounts {
    store: Store,
    /// One hash at a time, so that guessing passwords cannot take the cores from alerts.
    hashing: Semaphore,
}

/// An operator who has given their password, with the hash that it matched.
pub(crate) struct Verified {
    pub operator: Operator,
    pub password_hash: String,
}

#[derive(Debug, thiserror::Error)]
pub enum AccountError {
    #[error("a name needs 1 to 64 characters, on one line")]
    BadName,
    #[error("a password needs 8 to 256 characters")]
    BadPassword,
    #[error("the gateway role is for tokens, not for people")]
    GatewayOperator,
    #[error("there is an operator of this name already")]
    NameTaken,
    #[error("there is an admin already")]
    AlreadySetUp,
    #[error("there is no such {0}")]
    Unknown(&'static str),
    #[error("the database failed: {0}")]
    Store(#[from] store::Error),
    #[error("{0}")]
    System(String),
}

impl AccountError {
    pub(super) fn system(cause: impl ToString) -> Self {
        Self::System(cause.to_string())
    }
}

impl Accounts {
    pub fn new(store: Store) -> Self {
        Self { store, hashing: Semaphore::new(1) }
    }

    /// Returns the token, which is stored only as a hash.
    pub async fn issue_token(&self, name: &str, role: Role, by: Option<&str>) -> Result<String> {
        let holder = named(name, role)?;
        let token = secret::generate().map_err(AccountError::system)?;
        let entry = entry(by, "token-issued", format!("Token issued to {} as {role}", holder.name));
        self.store.add_token(&secret::digest(&token), &holder, &entry).await?;
        Ok(token)
    }

    /// Revokes the token with this ID, or every token with this name. Returns how many.
    pub async fn revoke_tokens(&self, which: &str, by: Option<&str>) -> Result<usize> {
        let mut tokens = self.store.tokens().await?;
        tokens.retain(|token| token.id == which || token.holder.name == which);
        for Token { id, holder, .. } in &tokens {
            let entry = entry(by, "token-revoked", format!("Token of {} revoked", holder.name));
            self.store.remove_token(id, &entry).await?;
        }
        if tokens.is_empty() { Err(AccountError::Unknown("token")) } else { Ok(tokens.len()) }
    }

    pub(crate) async fn change_operator(
        &self,
        name: &str,
        role: Role,
        password: Option<String>,
        by: &str,
    ) -> Result<Operator> {
        let operator = person(name, role)?;
        let hash =
            OptionFuture::from(password.map(|password| self.hash(password))).await.transpose()?;
        let more = if hash.is_some() { ", with a new password" } else { "" };
        let text = format!("Operator {} set as {role}{more}", operator.name);
        let entry = entry(Some(by), "operator-set", text);
        let is_changed = self.store.change_operator(&operator, hash.as_deref(), &entry).await?;
        is_changed.then_some(operator).ok_or(AccountError::Unknown("operator"))
    }

    pub(crate) async fn remove_operator(&self, name: &str, by: &str) -> Result<()> {
        let entry = entry(Some(by), "operator-removed", format!("Operator {name} removed"));
        let is_removed = self.store.remove_operator(name, &entry).await?;
        is_removed.then_some(()).ok_or(AccountError::Unknown("operator"))
    }

    /// Adds an operator, or gives one a new role and password.
    pub async fn set_operator(&self, name: &str, role: Role, password: String) -> Result<()> {
        let (operator, hash, entry) = self.prepare(name, role, password, None).await?;
        Ok(self.store.set_operator(&operator, &hash, &entry).await?)
    }

    pub(crate) async fn add_operator(
        &self,
        name: &str,
        role: Role,
        password: String,
        by: &str,
    ) -> Result<Operator> {
        let (operator, hash, entry) = self.prepare(name, role, password, Some(by)).await?;
        let is_added = self.store.add_operator(&operator, &hash, &entry).await?;
        is_added.then_some(operator).ok_or(AccountError::NameTaken)
    }

    pub(crate) async fn add_first_admin(&self, name: &str, password: String) -> Result<Verified> {
        let (admin, hash, entry) = self.prepare(name, Role::Admin, password, None).await?;
        if self.store.add_first_admin(&admin, &hash, &entry).await? {
            return Ok(Verified { operator: admin, password_hash: hash });
        }
        Err(if self.has_admin().await? {
            AccountError::AlreadySetUp
        } else {
            AccountError::NameTaken
        })
    }

    pub async fn has_admin(&self) -> Result<bool> {
        Ok(self.store.operators().await?.iter().any(|operator| operator.role == Role::Admin))
    }

    /// The operator with this name and password. An unknown name takes as long as a wrong password.
    pub(crate) async fn verify(&self, name: &str, password: String) -> Result<Option<Verified>> {
        let known = self.store.operator(name.trim()).await?;
        self.with_argon2(move |argon2| match known {
            Some((operator, password_hash)) => {
                let hash = PasswordHash::new(&password_hash).ok()?;
                argon2.verify_password(password.as_bytes(), &hash).ok()?;
                Some(Verified { operator, password_hash })
            }
            None => argon2.hash_password(password.as_bytes()).ok().and(None),
        })
        .await
    }

    async fn prepare(
        &self,
        name: &str,
        role: Role,
        password: String,
        by: Option<&str>,
    ) -> Result<(Operator, String, Entry)> {
        let operator = person(name, role)?;
        let entry = entry(by, "operator-set", format!("Operator {} set as {role}", operator.name));
        Ok((operator, self.hash(password).await?, entry))
    }

    async fn hash(&self, password: String) -> Result<String> {
        if !PASSWORD_CHARS.contains(&password.chars().count()) {
            return Err(AccountError::BadPassword);
        }
        let hash =
            self.with_argon2(move |argon2| argon2.hash_password(password.as_bytes())).await?;
        Ok(hash.map_err(AccountError::system)?.to_string())
    }

    async fn with_argon2<T: Send + 'static>(
        &self,
        work: impl FnOnce(Argon2<'_>) -> T + Send + 'static,
    ) -> Result<T> {
        let _permit = self.hashing.acquire().await;
        spawn_blocking(|| work(Argon2::default())).await.map_err(AccountError::system)
    }
}

fn named(name: &str, role: Role) -> Result<Operator> {
    let name = name.trim();
    let is_valid = NAME_CHARS.contains(&name.chars().count()) && !name.contains(char::is_control);
    is_valid.then(|| Operator { name: name.to_owned(), role }).ok_or(AccountError::BadName)
}

fn person(name: &str, role: Role) -> Result<Operator> {
    if role == Role::Gateway { Err(AccountError::GatewayOperator) } else { named(name, role) }
}

fn entry(actor: Option<&str>, kind: &str, text: String) -> Entry {
    Entry::general(Timestamp::now(), actor, kind, text)
}

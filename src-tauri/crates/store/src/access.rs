//! Operators, their sign-ins, and bearer tokens. Secrets arrive here already hashed.

use iwf::Entry;
use jiff::Timestamp;
use strum::{Display, EnumString, VariantNames};

use crate::{
    chain,
    database::{Statement, Store},
    error::{Error, Result},
    table::{parse, time},
};

const SIGN_OUT: &str = "DELETE FROM sign_ins WHERE operator = ?";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Role {
    Dispatcher,
    Supervisor,
    Admin,
    Gateway,
}

/// The name that actions are recorded under, and what it may do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operator {
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Debug)]
pub struct SignIn {
    pub operator: Operator,
    pub used_at: Timestamp,
}

#[derive(Clone, Debug)]
pub struct Token {
    /// The start of its digest, which names it without giving it away.
    pub id: String,
    pub holder: Operator,
    pub created_at: Timestamp,
}

fn operator(name: String, role: &str) -> Result<Operator> {
    Ok(Operator { name, role: parse(role)? })
}

impl Store {
    pub async fn operators(&self) -> Result<Vec<Operator>> {
        let query = sqlx::query_as("SELECT name, role FROM operators ORDER BY name");
        let rows: Vec<(String, String)> = query.fetch_all(&self.readers).await?;
        rows.into_iter().map(|(name, role)| operator(name, &role)).collect()
    }

    /// The operator of this name, in any letter case, and their password hash.
    pub async fn operator(&self, name: &str) -> Result<Option<(Operator, String)>> {
        let query =
            sqlx::query_as("SELECT name, role, password_hash FROM operators WHERE name = ?");
        let row: Option<(String, String, String)> =
            query.bind(name).fetch_optional(&self.readers).await?;
        row.map(|(name, role, hash)| Ok((operator(name, &role)?, hash))).transpose()
    }

    /// Adds an operator unless there is an admin already or the name is taken, and says whether it did.
    pub async fn add_first_admin(
        &self,
        admin: &Operator,
        hash: &str,
        entry: &Entry,
    ) -> Result<bool> {
        let sql = "INSERT INTO operators SELECT $1, $2, $3
                   WHERE NOT EXISTS (SELECT 1 FROM operators WHERE role = 'admin' OR name = $1)";
        self.write_operator(sql, admin, hash, entry).await
    }

    /// Adds an operator unless the name is taken, and says whether it did.
    pub async fn add_operator(&self, new: &Operator, hash: &str, entry: &Entry) -> Result<bool> {
        self.write_operator("INSERT OR IGNORE INTO operators VALUES (?, ?, ?)", new, hash, entry)
            .await
    }

    /// Adds an operator, or replaces their role and password and signs them out.
    pub async fn set_operator(&self, operator: &Operator, hash: &str, entry: &Entry) -> Result<()> {
        self.write_operator("REPLACE INTO operators VALUES (?, ?, ?)", operator, hash, entry)
            .await
            .map(drop)
    }

    /// Changes an operator's role, and with a new password signs them out. Says whether there is one.
    pub async fn change_operator(
        &self,
        Operator { name, role }: &Operator,
        hash: Option<&str>,
        entry: &Entry,
    ) -> Result<bool> {
        let sql = "UPDATE operators SET role = ?2, password_hash = coalesce(?3, password_hash) WHERE name = ?1";
        let change = sqlx::query(sql).bind(name).bind(role.to_string()).bind(hash);
        self.change_unless_last_admin(change, hash.map(|_| name.as_str()), entry).await
    }

    /// Says whether there was one.
    pub async fn remove_operator(&self, name: &str, entry: &Entry) -> Result<bool> {
        let change = sqlx::query("DELETE FROM operators WHERE name = ?").bind(name);
        self.change_unless_last_admin(change, Some(name), entry).await
    }

    async fn change_unless_last_admin(
        &self,
        change: Statement<'_>,
        signed_out: Option<&str>,
        entry: &Entry,
    ) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM operators WHERE role = 'admin')";
        let has_admin = || sqlx::query_scalar::<_, bool>(sql);
        let mut db = self.begin_write().await?;
        let had_admin = has_admin().fetch_one(&mut *db).await?;
        if change.execute(&mut *db).await?.rows_affected() == 0 {
            return Ok(false);
        }
        if had_admin && !has_admin().fetch_one(&mut *db).await? {
            return Err(Error::LastAdmin);
        }
        sqlx::query(SIGN_OUT).bind(signed_out).execute(&mut *db).await?;
        chain::commit(db, &[entry]).await.map(|()| true)
    }

    async fn write_operator(
        &self,
        sql: &'static str,
        Operator { name, role }: &Operator,
        hash: &str,
        entry: &Entry,
    ) -> Result<bool> {
        let mut db = self.begin_write().await?;
        let query = sqlx::query(sql).bind(name).bind(role.to_string()).bind(hash);
        if query.execute(&mut *db).await?.rows_affected() == 0 {
            return Ok(false);
        }
        sqlx::query(SIGN_OUT).bind(name).execute(&mut *db).await?;
        chain::commit(db, &[entry]).await.map(|()| true)
    }

    pub async fn add_token(&self, digest: &str, holder: &Operator, entry: &Entry) -> Result<()> {
        let mut db = self.begin_write().await?;
        let query = sqlx::query("INSERT INTO tokens VALUES (?, ?, ?, ?)").bind(digest);
        let query = query.bind(&holder.name).bind(holder.role.to_string());
        query.bind(entry.at.as_millisecond()).execute(&mut *db).await?;
        chain::commit(db, &[entry]).await
    }

    /// Oldest first.
    pub async fn tokens(&self) -> Result<Vec<Token>> {
        let sql =
            "SELECT substr(digest, 1, 12), name, role, created_at FROM tokens ORDER BY created_at";
        let rows: Vec<(String, String, String, i64)> =
            sqlx::query_as(sql).fetch_all(&self.readers).await?;
        let token = |(id, name, role, at): (_, _, String, _)| {
            Ok(Token { id, holder: operator(name, &role)?, created_at: time(at)? })
        };
        rows.into_iter().map(token).collect()
    }

    pub async fn remove_token(&self, id: &str, entry: &Entry) -> Result<()> {
        let mut db = self.begin_write().await?;
        let query = sqlx::query("DELETE FROM tokens WHERE substr(digest, 1, 12) = ?");
        query.bind(id).execute(&mut *db).await?;
        chain::commit(db, &[entry]).await
    }

    pub async fn token_holder(&self, digest: &str) -> Result<Option<Operator>> {
        let query = sqlx::query_as("SELECT name, role FROM tokens WHERE digest = ?").bind(digest);
        let row: Option<(String, String)> = query.fetch_optional(&self.readers).await?;
        row.map(|(name, role)| operator(name, &role)).transpose()
    }

    /// Adds nothing if the operator's password has changed since `hash` was read.
    pub async fn add_sign_in_with_hash(
        &self,
        digest: &str,
        operator: &str,
        hash: &str,
        at: Timestamp,
    ) -> Result<()> {
        let sql = "INSERT INTO sign_ins SELECT $1, name, $2 FROM operators WHERE name = $3 AND password_hash = $4";
        self.write(
            sqlx::query(sql).bind(digest).bind(at.as_millisecond()).bind(operator).bind(hash),
        )
        .await
    }

    pub async fn sign_in(&self, digest: &str) -> Result<Option<SignIn>> {
        let sql = "SELECT name, role, used_at FROM sign_ins JOIN operators ON name = operator
                   WHERE digest = ?";
        let row: Option<(String, String, i64)> =
            sqlx::query_as(sql).bind(digest).fetch_optional(&self.readers).await?;
        row.map(|(name, role, at)| {
            Ok(SignIn { operator: operator(name, &role)?, used_at: time(at)? })
        })
        .transpose()
    }

    pub async fn touch_sign_in(&self, digest: &str, at: Timestamp) -> Result<()> {
        let query = sqlx::query("UPDATE sign_ins SET used_at = ? WHERE digest = ?");
        self.write(query.bind(at.as_millisecond()).bind(digest)).await
    }

    pub async fn remove_sign_in(&self, digest: &str) -> Result<()> {
        self.write(sqlx::query("DELETE FROM sign_ins WHERE digest = ?").bind(digest)).await
    }

    pub async fn remove_sign_ins_unused_since(&self, since: Timestamp) -> Result<()> {
        let query = sqlx::query("DELETE FROM sign_ins WHERE used_at < ?");
        self.write(query.bind(since.as_millisecond())).await
    }
}

//! Operators, their sign-ins, and bearer tokens. Secrets arrive here already hashed.

use iwf::Entry;
use jiff::Timestamp;
use strum::{Display, EnumString, VariantNames};

use crate::{
    Error, Store,
    table::{parse, time},
    timeline,
};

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

fn operator(name: String, role: &str) -> Result<Operator, Error> {
    Ok(Operator { name, role: parse(role)? })
}

impl Store {
    pub async fn operators(&self) -> Result<Vec<Operator>, Error> {
        let query = sqlx::query_as("SELECT name, role FROM operators ORDER BY name");
        let rows: Vec<(String, String)> = query.fetch_all(&self.readers).await?;
        rows.into_iter().map(|(name, role)| operator(name, &role)).collect()
    }

    /// The operator of this name, in any letter case, and their password hash.
    pub async fn operator(&self, name: &str) -> Result<Option<(Operator, String)>, Error> {
        let query =
            sqlx::query_as("SELECT name, role, password_hash FROM operators WHERE name = ?");
        let row: Option<(String, String, String)> =
            query.bind(name).fetch_optional(&self.readers).await?;
        row.map(|(name, role, hash)| Ok((operator(name, &role)?, hash))).transpose()
    }

    /// Adds an operator unless there is an admin already, and says whether it did.
    pub async fn add_first_admin(
        &self,
        admin: &Operator,
        hash: &str,
        entry: &Entry,
    ) -> Result<bool, Error> {
        let sql = "REPLACE INTO operators SELECT ?, ?, ?
                   WHERE NOT EXISTS (SELECT 1 FROM operators WHERE role = 'admin')";
        self.write_operator(sql, admin, hash, entry).await
    }

    /// Adds an operator unless the name is taken, and says whether it did.
    pub async fn add_operator(
        &self,
        new: &Operator,
        hash: &str,
        entry: &Entry,
    ) -> Result<bool, Error> {
        self.write_operator("INSERT OR IGNORE INTO operators VALUES (?, ?, ?)", new, hash, entry)
            .await
    }

    /// Adds an operator, or replaces their role and password and signs them out.
    pub async fn set_operator(
        &self,
        operator: &Operator,
        hash: &str,
        entry: &Entry,
    ) -> Result<(), Error> {
        self.write_operator("REPLACE INTO operators VALUES (?, ?, ?)", operator, hash, entry)
            .await
            .map(drop)
    }

    async fn write_operator(
        &self,
        sql: &'static str,
        Operator { name, role }: &Operator,
        hash: &str,
        entry: &Entry,
    ) -> Result<bool, Error> {
        let mut db = self.begin_write().await?;
        let query = sqlx::query(sql).bind(name).bind(role.to_string()).bind(hash);
        if query.execute(&mut *db).await?.rows_affected() == 0 {
            return Ok(false);
        }
        sqlx::query("DELETE FROM sign_ins WHERE operator = ?").bind(name).execute(&mut *db).await?;
        timeline::append(&mut db, entry).await?;
        db.commit().await?;
        Ok(true)
    }

    pub async fn add_token(
        &self,
        digest: &str,
        holder: &Operator,
        entry: &Entry,
    ) -> Result<(), Error> {
        let mut db = self.begin_write().await?;
        sqlx::query("INSERT INTO tokens VALUES (?, ?, ?, ?)")
            .bind(digest)
            .bind(&holder.name)
            .bind(holder.role.to_string())
            .bind(entry.at.as_millisecond())
            .execute(&mut *db)
            .await?;
        timeline::append(&mut db, entry).await?;
        Ok(db.commit().await?)
    }

    pub async fn token_holder(&self, digest: &str) -> Result<Option<Operator>, Error> {
        let query = sqlx::query_as("SELECT name, role FROM tokens WHERE digest = ?").bind(digest);
        let row: Option<(String, String)> = query.fetch_optional(&self.readers).await?;
        row.map(|(name, role)| operator(name, &role)).transpose()
    }

    pub async fn add_sign_in(
        &self,
        digest: &str,
        operator: &str,
        at: Timestamp,
    ) -> Result<(), Error> {
        let query =
            sqlx::query("INSERT INTO sign_ins VALUES (?, ?, ?)").bind(digest).bind(operator);
        Ok(query.bind(at.as_millisecond()).execute(&self.writer).await.map(drop)?)
    }

    pub async fn sign_in(&self, digest: &str) -> Result<Option<SignIn>, Error> {
        let sql = "SELECT name, role, used_at FROM sign_ins JOIN operators ON name = operator
                   WHERE digest = ?";
        let row: Option<(String, String, i64)> =
            sqlx::query_as(sql).bind(digest).fetch_optional(&self.readers).await?;
        row.map(|(name, role, at)| {
            Ok(SignIn { operator: operator(name, &role)?, used_at: time(at)? })
        })
        .transpose()
    }

    pub async fn touch_sign_in(&self, digest: &str, at: Timestamp) -> Result<(), Error> {
        let query = sqlx::query("UPDATE sign_ins SET used_at = ? WHERE digest = ?");
        Ok(query.bind(at.as_millisecond()).bind(digest).execute(&self.writer).await.map(drop)?)
    }

    pub async fn remove_sign_in(&self, digest: &str) -> Result<(), Error> {
        let query = sqlx::query("DELETE FROM sign_ins WHERE digest = ?").bind(digest);
        Ok(query.execute(&self.writer).await.map(drop)?)
    }

    pub async fn remove_sign_ins_unused_since(&self, since: Timestamp) -> Result<(), Error> {
        let query = sqlx::query("DELETE FROM sign_ins WHERE used_at < ?");
        Ok(query.bind(since.as_millisecond()).execute(&self.writer).await.map(drop)?)
    }
}

//! Which content of each alert was given out as its first CAP message.

use iwf::AlertId;

use crate::{database::Store, error::Result};

impl Store {
    /// Says whether this digest is the first that was offered for the alert.
    pub async fn is_first_cap_message(&self, alert: AlertId, digest: &str) -> Result<bool> {
        let stored = async || {
            let query = sqlx::query_scalar::<_, String>(
                "SELECT digest FROM first_cap_messages WHERE alert = $1",
            );
            query.bind(alert.0).fetch_optional(&self.readers).await
        };
        if stored().await?.is_none() {
            let keep = sqlx::query(
                "INSERT INTO first_cap_messages VALUES ($1, $2) ON CONFLICT DO NOTHING",
            );
            self.write(keep.bind(alert.0).bind(digest)).await?;
        }
        Ok(stored().await?.is_some_and(|first| first == digest))
    }
}

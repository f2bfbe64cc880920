//! The `[http]` table of the configuration.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Result, ensure};
use serde::Deserialize;
use store::Store;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Http {
    pub listen: SocketAddr,
    pub tls: bool,
    allow_plain: bool,
}

impl Default for Http {
    fn default() -> Self {
        Self { listen: (Ipv4Addr::LOCALHOST, 8080).into(), tls: false, allow_plain: false }
    }
}

impl Http {
    /// Refuses plain HTTP to other machines that nobody has asked for. A site that had it before
    /// there was a setting keeps it, with this warning.
    pub async fn plain_http_warning(&self, store: Option<&Store>) -> Result<Option<String>> {
        if self.tls || self.allow_plain || self.listen.ip().to_canonical().is_loopback() {
            return Ok(None);
        }
        let advice = "set http.tls, or http.allow_plain if the network is trusted";
        let is_allowed =
            if let Some(store) = store { store.predates_https().await? } else { false };
        ensure!(
            is_allowed,
            "on {}, passwords and positions would cross the network unencrypted; {advice}",
            self.listen
        );
        Ok(Some(format!("Desks connect without encryption; {advice}")))
    }
}

//! Posts every timeline entry of an alert or emergency to another system: in order, at least once,
//! and signed as the Standard Webhooks specification says.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use iwf::Entry;
use jiff::Timestamp;
use reqwest::{Client, Url, header::CONTENT_TYPE};
use serde_json::json;
use sha2::Sha256;
use store::Store;
use tokio::time::sleep;

use crate::{
    access::secret::digest,
    problem::{Error, Result},
    routes::{alerts, emergencies},
    service::Api,
    state::ApiState,
    views::alert::TimelineEntry,
};

const POLL: Duration = Duration::from_millis(100);
const TIMEOUT: Duration = Duration::from_secs(10);
const FIRST_WAIT: Duration = Duration::from_secs(1);
const MAX_WAIT: Duration = Duration::from_secs(30);
const MIN_KEY_BYTES: usize = 16;

/// After a crash, up to this many may be posted again.
const ENTRIES_AT_A_TIME: u32 = 100;

pub struct Webhook {
    url: Url,
    signer: Hmac<Sha256>,
    cursor: i64,
}

impl Webhook {
    /// The secret is `whsec_` and the key in base64, or else the key itself.
    pub fn new(url: &str, secret: &str) -> Result<Self, &'static str> {
        let url = Url::parse(url).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let key = secret
            .strip_prefix("whsec_")
            .map_or_else(|| Ok(secret.into()), |key| STANDARD.decode(key));
        let key = key.map_err(|_| "what follows whsec_ is not base64")?;
        let signer = Hmac::new_from_slice(&key).ok().filter(|_| key.len() >= MIN_KEY_BYTES);
        Ok(Self {
            url: url.ok_or("url must start with https:// or http://")?,
            signer: signer.ok_or("the secret must have at least 16 bytes")?,
            cursor: 0,
        })
    }

    /// Loads its cursor. Call it before the engine starts, so that nothing is missed.
    pub async fn resume(self, store: &Store) -> Result<Self, store::Error> {
        Ok(Self { cursor: store.webhook_cursor(&digest(self.url.as_str())).await?, ..self })
    }

    /// `number` tells it from the others in the health strip.
    pub async fn run(mut self, api: Api, client: Client, number: usize) {
        let (kind, mut wait) = (format!("webhook-{number}"), FIRST_WAIT);
        loop {
            let before = self.cursor;
            let failure = self.post_some(&api.0, &client).await.err();
            if self.cursor > before {
                let url_digest = digest(self.url.as_str());
                let _ = api.engine().store().move_webhook_cursor(&url_digest, self.cursor).await;
                wait = FIRST_WAIT;
            }
            let host = self.url.host_str().unwrap_or_default();
            let text =
                failure.as_ref().map(|cause| format!("The webhook to {host} fails: {cause}"));
            api.engine().board().warnings.set(&kind, text);
            if failure.is_some() {
                sleep(wait).await;
                wait = (wait * 2).min(MAX_WAIT);
            } else if self.cursor == before {
                sleep(POLL).await;
            }
        }
    }

    async fn post_some(&mut self, api: &ApiState, client: &Client) -> Result<(), String> {
        let entries = api.engine.store().timeline_after(self.cursor, ENTRIES_AT_A_TIME).await;
        for (number, entry) in entries.map_err(|error| error.to_string())? {
            let id = format!("tocsin-{number}-{}", entry.at.as_millisecond());
            match payload(api, entry).await {
                Ok(body) => self.post(client, &id, body).await?,
                // It is about neither, or retention has removed what it was about.
                Err(Error::NotFound(_)) => {}
                Err(error) => return Err(error.to_string()),
            }
            self.cursor = number;
        }
        Ok(())
    }

    async fn post(&self, client: &Client, id: &str, body: String) -> Result<(), String> {
        let now = Timestamp::now().as_second();
        let signature = self.signer.clone().chain_update(format!("{id}.{now}.{body}")).finalize();
        let request = client
            .post(self.url.clone())
            .timeout(TIMEOUT)
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", now)
            .header("webhook-signature", format!("v1,{}", STANDARD.encode(signature.into_bytes())));
        match request.body(body).send().await {
            Ok(response) if response.status().is_success() => Ok(()),
            Ok(response) => Err(format!("it answers {}", response.status())),
            Err(error) => Err(root_cause(&error.without_url())),
        }
    }
}

/// The alert or emergency is as it stands now, which may be later than the entry.
async fn payload(api: &ApiState, entry: Entry) -> Result<String> {
    let (subject, state) = match (entry.alert, entry.emergency) {
        (Some(id), _) => ("alert", json!(alerts::find(api, id.0).await?)),
        (None, Some(id)) => ("emergency", json!(emergencies::find(api, id.0).await?)),
        (None, None) => return Err(Error::NotFound("subject")),
    };
    let (kind, at) =
        (format!("{subject}.{}", entry.kind.trim_start_matches("emergency-")), entry.at);
    Ok(json!({"type": kind, "timestamp": at, "data": {"entry": TimelineEntry::from(entry), subject: state}}).to_string())
}

fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

//! The MCPTT client that the IWF is for each of its users.

use mcptt::{Info, UserId};
use sha1::{Digest, Sha1};
use uuid::{Builder, Uuid};

/// Version 0.1 sent this, followed by the user's identity.
const RELEASED_PREFIX: &str = "urn:tocsin:client:";

/// A name-based UUID (RFC 9562 5.5), so it is the same after every restart.
pub(crate) fn client_id(user: &UserId) -> String {
    let hash = Sha1::new().chain_update(Uuid::NAMESPACE_URL).chain_update(user.as_str()).finalize();
    Builder::from_sha1_bytes(std::array::from_fn(|index| hash[index])).into_uuid().urn().to_string()
}

/// A receipt may answer a request from before an upgrade, or write a UUID in upper case.
pub(crate) fn with_current_client_id(receipt: &Info) -> Info {
    let current = |id: &str| match id.strip_prefix(RELEASED_PREFIX).map(str::parse) {
        Some(Ok(user)) => client_id(&user),
        _ => id.to_ascii_lowercase(),
    };
    Info { client_id: receipt.client_id.as_deref().map(current), ..receipt.clone() }
}

use sha2::{Digest, Sha256};

/// A bearer token or a sign-in cookie: 256 random bits.
pub(super) fn generate() -> Result<String, getrandom::Error> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes)?;
    Ok(hex::encode(bytes))
}

/// What is stored in a secret's place. With so many random bits, a fast hash is enough.
pub(crate) fn digest(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}

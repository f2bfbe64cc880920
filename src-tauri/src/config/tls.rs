//! The `[tls]` table of the configuration, and the certificates that it names.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use tokio_rustls::rustls::{
    ClientConfig, RootCertStore, ServerConfig,
    crypto::aws_lc_rs,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{NoClientAuth, WebPkiClientVerifier, danger::ClientCertVerifier},
};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tls {
    certificate: Option<PathBuf>,
    key: Option<PathBuf>,
    ca: Option<PathBuf>,
}

type Identity = (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>);

const MISMATCH: &str = "tls.key does not go with tls.certificate";

impl Tls {
    pub(crate) fn check(&self) -> Result<()> {
        ensure!(
            self.certificate.is_some() == self.key.is_some(),
            "set both tls.certificate and tls.key"
        );
        Ok(())
    }

    pub(crate) fn has_certificate(&self) -> bool {
        self.certificate.is_some()
    }

    /// Browsers sign in with a password, so they are asked for no certificate.
    pub(crate) fn for_https(&self, folder: &Path) -> Result<Option<Arc<ServerConfig>>> {
        self.server(folder, Arc::new(NoClientAuth))
    }

    /// With `ca`, only it is trusted, and in both directions. Without, the system's authorities
    /// verify the servers that we connect to.
    pub fn for_sip(&self, folder: &Path) -> Result<sip::Tls> {
        let (roots, callers): (_, Arc<dyn ClientCertVerifier>) = match self.ca(folder) {
            Some(ca) => {
                let roots = Arc::new(with_authorities(RootCertStore::empty(), &ca)?);
                let verifier = WebPkiClientVerifier::builder_with_provider(
                    Arc::clone(&roots),
                    aws_lc_rs::default_provider().into(),
                );
                (roots, verifier.build()?)
            }
            None => (system_authorities().into(), Arc::new(NoClientAuth)),
        };
        Ok(sip::Tls {
            server: self.server(folder, callers)?,
            client: Some(client(roots, self.identity(folder)?)?.into()),
        })
    }

    pub(crate) fn ca(&self, folder: &Path) -> Option<PathBuf> {
        self.ca.as_ref().map(|ca| folder.join(ca))
    }

    fn server(
        &self,
        folder: &Path,
        callers: Arc<dyn ClientCertVerifier>,
    ) -> Result<Option<Arc<ServerConfig>>> {
        let Some((chain, key)) = self.identity(folder)? else { return Ok(None) };
        let builder = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(callers);
        Ok(Some(builder.with_single_cert(chain, key).context(MISMATCH)?.into()))
    }

    fn identity(&self, folder: &Path) -> Result<Option<Identity>> {
        let Some((certificate, key)) = self.certificate.as_ref().zip(self.key.as_ref()) else {
            return Ok(None);
        };
        let path = folder.join(key);
        let key = PrivateKeyDer::from_pem_file(&path)
            .with_context(|| format!("cannot read a PEM key from {}", path.display()))?;
        Ok(Some((certificates(&folder.join(certificate))?, key)))
    }
}

/// A client that trusts the system's authorities and `ca`, follows no redirect and uses no proxy.
pub fn http_client(ca: Option<&Path>) -> Result<reqwest::ClientBuilder> {
    let roots = ca.into_iter().try_fold(system_authorities(), with_authorities)?;
    let builder = reqwest::Client::builder().tls_backend_preconfigured(client(roots.into(), None)?);
    Ok(builder.redirect(reqwest::redirect::Policy::none()).no_proxy())
}

fn client(roots: Arc<RootCertStore>, identity: Option<Identity>) -> Result<ClientConfig> {
    let builder = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()?;
    let builder = builder.with_root_certificates(roots);
    match identity {
        Some((chain, key)) => builder.with_client_auth_cert(chain, key).context(MISMATCH),
        None => Ok(builder.with_no_client_auth()),
    }
}

fn system_authorities() -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots
}

fn with_authorities(mut roots: RootCertStore, file: &Path) -> Result<RootCertStore> {
    for certificate in certificates(file)? {
        roots
            .add(certificate)
            .with_context(|| format!("{} holds a bad certificate", file.display()))?;
    }
    Ok(roots)
}

fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let all = CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let all = all.with_context(|| format!("cannot read {}", file.display()))?;
    ensure!(!all.is_empty(), "{} holds no PEM certificate", file.display());
    Ok(all)
}

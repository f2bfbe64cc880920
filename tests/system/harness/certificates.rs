use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

use super::Site;

pub const CERTIFICATES: &str = "[tls]\ncertificate = 'own.crt'\nkey = 'own.key'\nca = 'ca.crt'\n";

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(rcgen::DnType::OrganizationName, "Test authority");
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    /// Gives a site a certificate for `host`, and has it trust this authority.
    pub fn certify(&self, site: &Site, host: &str) {
        let key = KeyPair::generate().unwrap();
        site.write(
            "own.crt",
            CertificateParams::new([host.into()]).unwrap().signed_by(&key, &self.0).unwrap().pem(),
        );
        site.write("own.key", key.serialize_pem());
        site.write("ca.crt", self.0.pem());
    }
}

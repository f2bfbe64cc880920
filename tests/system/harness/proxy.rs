//! Kamailio, with `tests/kamailio.cfg`.

use std::{
    fs,
    net::SocketAddr,
    process::{Command, Stdio},
};

use super::*;

/// Kamailio's workers end only if their parent is asked nicely.
pub struct Kamailio(Process);

impl Kamailio {
    /// Each name in the configuration is replaced by its address.
    pub fn start(site: &Site, configuration: &str, addresses: &[(&str, SocketAddr)]) -> Self {
        let text = fs::read_to_string(fixture(configuration)).unwrap();
        let text =
            addresses.iter().fold(text, |text, (name, at)| text.replace(name, &at.to_string()));
        let mut command = Command::new("/usr/sbin/kamailio");
        // In a storm it holds a gigabyte of finished transactions. Only what it uses is touched.
        command.args(["-DD", "-E", "-m", "3072", "-f"]).arg(site.write("kamailio.cfg", text));
        command.arg("-Y").arg(site.path()).stdout(Stdio::null()).stderr(Stdio::null());
        Self(Process::spawn(&mut command))
    }
}

impl Drop for Kamailio {
    fn drop(&mut self) {
        self.0.terminate();
    }
}

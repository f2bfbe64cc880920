//! Kamailio, with `tests/kamailio.cfg`.

use std::{
    fs,
    net::SocketAddr,
    process::{Command, Stdio},
};

use super::*;

/// Stopped with SIGTERM, since SIGKILL would leave its workers running.
pub struct Kamailio(Process);

impl Kamailio {
    /// Each name in the configuration is replaced by its address.
    pub fn start(site: &Site, configuration: &str, addresses: &[(&str, SocketAddr)]) -> Self {
        let text = fs::read_to_string(fixture(configuration)).unwrap();
        let text =
            addresses.iter().fold(text, |text, (name, at)| text.replace(name, &at.to_string()));
        let mut command = Command::new("/usr/sbin/kamailio");
        // Under load it holds a gigabyte of finished transactions. Unused memory costs nothing.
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

//! Debian's Kamailio.

use std::{
    fs,
    net::SocketAddr,
    process::{Command, Stdio},
    time::Instant,
};

use drill::Request;

use super::*;

/// Its workers end with it.
pub struct Kamailio(Process);

impl Kamailio {
    /// Each name in the configuration is replaced by its address.
    pub fn start(site: &Site, configuration: &str, addresses: &[(&str, SocketAddr)]) -> Self {
        let text = fs::read_to_string(fixture(configuration)).unwrap();
        let text =
            addresses.iter().fold(text, |text, (name, at)| text.replace(name, &at.to_string()));
        Self::spawn(
            site,
            Command::new("/usr/sbin/kamailio").arg("-f").arg(site.write("kamailio.cfg", text)),
        )
    }

    /// With `docs/kamailio.cfg` and these of its settings. Returns once it answers.
    pub fn documented(site: &Site, at: SocketAddr, settings: &[(&str, String)]) -> Self {
        let mut command = Command::new("/usr/sbin/kamailio");
        command.args([
            "-f",
            &fixture("../docs/kamailio.cfg"),
            "-A",
            &format!("PORT={}", at.port()),
        ]);
        for (name, value) in settings {
            let quote = if value.parse::<u16>().is_ok() { "" } else { "\"" };
            command.args(["-A", &format!("{name}={quote}{value}{quote}")]);
        }
        let kamailio = Self::spawn(site, &mut command);
        Self::wait_until_up(at);
        kamailio
    }

    pub fn wait_until_up(at: SocketAddr) {
        let deadline = Instant::now() + TIMEOUT;
        let options = Request::new("OPTIONS", CONTROLLING);
        retransmit(&options, at, || Instant::now() > deadline).expect("Kamailio to answer");
    }

    /// What it prints goes to `kamailio.log`.
    fn spawn(site: &Site, command: &mut Command) -> Self {
        // Under load it holds a gigabyte of finished transactions. Unused memory costs nothing.
        command.args(["-DD", "-E", "-m", "3072", "-Y"]).arg(site.path());
        let log = fs::File::create(site.path().join("kamailio.log")).unwrap();
        Self(Process::spawn(command.stdout(Stdio::null()).stderr(log)))
    }
}

impl Drop for Kamailio {
    /// Sends SIGKILL to it and to its workers, which would otherwise go on running.
    fn drop(&mut self) {
        let id = self.0.0.id();
        let workers = format!("$(ps -o pid= --ppid {id})");
        let _ = Command::new("sh").args(["-c", &format!("kill -s KILL {id} {workers}")]).output();
    }
}

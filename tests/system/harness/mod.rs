mod certificates;
mod core;
mod directory;
mod http;
mod kamailio;
mod mcptt_side;
mod members;
mod name_server;
mod phone;
mod radio_side;
mod relay;
mod sender;
mod site;
mod tocsin;

use std::{
    net::SocketAddr,
    thread,
    time::{Duration, Instant},
};

pub use self::core::*;
pub use certificates::*;
pub use directory::*;
pub use http::Client;
pub use kamailio::Kamailio;
pub use mcptt_side::*;
pub use members::*;
pub use name_server::*;
pub use phone::*;
pub use radio_side::*;
pub use relay::lossy_relay;
pub use sender::*;
pub use site::*;
pub use tocsin::*;

pub const TIMEOUT: Duration = Duration::from_secs(60);

/// Polls until `probe` returns `Some`.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + TIMEOUT;
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    eventually(what, || holds().then_some(()));
}

/// Asserts that a JSON object has these fields, whatever else it has.
#[macro_export]
macro_rules! assert_has {
    ($actual:expr, $expected:tt) => {{
        let (actual, expected) = (&$actual, serde_json::json!($expected));
        for (field, value) in expected.as_object().unwrap() {
            assert_eq!(actual.get(field), Some(value), "{field} of {actual:#}");
        }
    }};
}

/// For a program that cannot be asked which port it chose.
pub fn free_udp_address() -> SocketAddr {
    udp_socket_with_tcp_port().0.local_addr().unwrap()
}

/// `short` in `make test`, and `soak` in `make soak`.
pub fn short_or_soak<T>(short: T, soak: T) -> T {
    if std::env::var_os("TOCSIN_SOAK").is_some() { soak } else { short }
}

/// The output of a program that must succeed.
#[track_caller]
pub fn output_of(command: &mut std::process::Command) -> String {
    stdout_of(command.output().unwrap())
}

#[track_caller]
fn stdout_of(output: std::process::Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

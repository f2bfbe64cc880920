mod http;
mod mcptt_side;
mod site;
mod tocsin;

use std::{
    thread,
    time::{Duration, Instant},
};

pub use http::Client;
pub use mcptt_side::*;
pub use site::*;
pub use tocsin::*;

pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `probe` gives something.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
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

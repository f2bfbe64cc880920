use std::{
    env,
    io::{self, IsTerminal},
};

use tracing::Metadata;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{EnvFilter, filter::filter_fn, fmt, prelude::*};

/// If nobody reads the log, further lines are dropped. No alert waits for them.
const LINES_QUEUED: usize = 16_384;

/// Logs to standard error, as `TOCSIN_LOG` and `TOCSIN_LOG_FORMAT` say, until the guard is dropped.
pub fn start_logging() -> WorkerGuard {
    let (writer, guard) =
        NonBlockingBuilder::default().buffered_lines_limit(LINES_QUEUED).finish(io::stderr());
    let lines = fmt::layer().with_writer(writer).with_target(false);
    let lines = match env::var("TOCSIN_LOG_FORMAT").as_deref() {
        Ok("json") => lines.json().flatten_event(true).boxed(),
        _ => lines.with_ansi(io::stderr().is_terminal()).boxed(),
    };
    // Libraries log whole messages, with their positions and credentials.
    let is_ours = |event: &Metadata<'_>| {
        ["tocsin", "app"].iter().any(|name| event.target().starts_with(name))
    };
    let level = EnvFilter::try_from_env("TOCSIN_LOG").unwrap_or_else(|_| EnvFilter::new("info"));
    tracing_subscriber::registry().with(lines).with(level).with(filter_fn(is_ours)).init();
    guard
}

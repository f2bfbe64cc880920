//! `tocsin-console`: the desktop console, with the engine inside.
#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

mod bridge;
mod sentry;
mod tone;

use std::{process::ExitCode, sync::Arc};

use anyhow::Result;
use app::{Launch, Station, data::DataOption};
use clap::Parser;
use tauri::{Manager, WindowEvent, async_runtime, utils::config::Csp};

use crate::{bridge::Bridge, sentry::Sentry};

/// Tocsin's desktop console, with the engine inside.
#[derive(Parser)]
#[command(name = "tocsin-console", version)]
struct Arguments {
    #[command(flatten)]
    data: DataOption,
    #[command(flatten)]
    launch: Launch,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    app::start_logging();
    match run(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("tocsin-console: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(Arguments { data, launch }: &Arguments) -> Result<()> {
    let has_display =
        ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some());
    anyhow::ensure!(
        has_display || !cfg!(target_os = "linux"),
        "there is no display; use `tocsin serve`"
    );

    let station = async_runtime::block_on(Station::start(data, launch))?;
    tracing::info!("other desks: http://{}", station.http_address);
    let bridge = Arc::new(Bridge::new(station.api.clone()));
    let title = if launch.drill { "Tocsin (drill)" } else { "Tocsin" };

    let mut context = tauri::generate_context!();
    let policy = &mut context.config_mut().app.security.csp;
    *policy = policy.take().map(|usual| Csp::Policy(format!("{usual}; {}", station.image_policy)));

    let app = tauri::Builder::default()
        .manage(Arc::clone(&bridge))
        .invoke_handler(tauri::generate_handler![
            bridge::request,
            bridge::picture,
            bridge::listen,
            sentry::watch_window,
            sentry::test_tone,
            sentry::stay_open,
            sentry::quit,
        ])
        .setup(move |app| {
            let window = app.get_webview_window("main").ok_or("the window did not open")?;
            window.set_title(title)?;
            app.manage(Sentry::start(bridge, window));
            let handle = app.handle().clone();
            async_runtime::spawn(async move {
                app::stop_signal().await;
                handle.exit(0);
            });
            Ok(())
        })
        .on_window_event(|window, event| {
            // Closing the window stops the engine, so the page asks first.
            if let WindowEvent::CloseRequested { api, .. } = event {
                api.prevent_close();
                window.state::<Arc<Sentry>>().ask_before_closing();
            }
        })
        .build(context)?;
    app.run_return(|_, _| {});

    async_runtime::block_on(station.stop());
    Ok(())
}

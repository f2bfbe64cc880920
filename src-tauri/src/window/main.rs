//! `tocsin-console`: the desktop console, with the engine inside.
#![cfg_attr(not(debug_assertions), windows_subsystem = "windows")]

mod alarm_monitor;
mod bridge;
mod link;
mod tone;

use std::{path::PathBuf, process::ExitCode, sync::Arc};

use anyhow::{Context, Result};
use app::{Launch, Server, data::DataOption};
use clap::Parser;
use tauri::{
    Manager, Url, WindowEvent, Wry, async_runtime,
    plugin::{self, TauriPlugin},
    utils::config::Csp,
};
use tokio::sync::oneshot;

use crate::{alarm_monitor::AlarmMonitor, bridge::Bridge, link::Link};

/// Tocsin's desktop console, with the engine inside.
#[derive(Parser)]
#[command(name = "tocsin-console", version)]
struct Arguments {
    #[command(flatten)]
    data: DataOption,
    #[command(flatten)]
    launch: Launch,
    /// Be a second desk of the engine at this address, and start none here
    #[arg(long, value_name = "URL", conflicts_with_all = ["data", "drill"])]
    connect: Option<Url>,
    /// A PEM file with the authority that signed that engine's certificate
    #[arg(long, value_name = "FILE", requires = "connect")]
    ca: Option<PathBuf>,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let _log = app::start_logging();
    let Err(error) = run(&arguments) else { return ExitCode::SUCCESS };
    eprintln!("tocsin-console: {error:#}");
    ExitCode::FAILURE
}

fn run(Arguments { data, launch, connect, ca }: &Arguments) -> Result<()> {
    let has_display =
        ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some());
    anyhow::ensure!(
        has_display || !cfg!(target_os = "linux"),
        "there is no display; use `tocsin serve`"
    );

    if let Some(url) = connect {
        let link = Arc::new(Link::remote(url.clone(), ca.as_deref())?);
        let image_policy = async_runtime::block_on(link.image_policy())
            .with_context(|| format!("cannot connect to {url}"))?;
        let follower = Arc::clone(&link);
        async_runtime::spawn(async move { follower.follow_alarm().await });
        return show(link, format!("Tocsin at {}", url.authority()), &image_policy);
    }

    let mut server = async_runtime::block_on(Server::start(data, launch))?;
    tracing::info!("other desks: {}", server.url);
    let (link, image_policy) = (Link::local(server.handler()), server.image_policy.clone());
    let (stop, stopped) = oneshot::channel::<()>();
    let running = async_runtime::spawn(async move {
        tokio::select! {
            _ = stopped => {}
            // The window stays, to show and sound that it has lost the engine.
            failure = server.run() => tracing::error!("{failure:#}"),
        }
        server.stop().await;
    });
    let title = if launch.drill { "Tocsin (drill)" } else { "Tocsin" };
    let shown = show(link.into(), title.into(), &image_policy);
    drop(stop);
    async_runtime::block_on(running)?;
    shown
}

/// The window shows our own pages and no others, since any page in it could use its commands.
fn restrict_navigation() -> TauriPlugin<Wry> {
    let is_ours = |url: &Url| {
        url.scheme() == "tauri" || (cfg!(windows) && url.host_str() == Some("tauri.localhost"))
    };
    plugin::Builder::new("restrict-navigation").on_navigation(move |_, url| is_ours(url)).build()
}

/// Returns once the window has closed.
fn show(link: Arc<Link>, title: String, image_policy: &str) -> Result<()> {
    let mut context = tauri::generate_context!();
    let policy = &mut context.config_mut().app.security.csp;
    *policy = policy.take().map(|usual| Csp::Policy(format!("{usual}; {image_policy}")));

    let app = tauri::Builder::default()
        .plugin(restrict_navigation())
        .manage(Bridge::new(Arc::clone(&link)))
        .invoke_handler(tauri::generate_handler![
            bridge::request,
            bridge::picture,
            bridge::save,
            bridge::listen,
            alarm_monitor::watch_window,
            alarm_monitor::test_tone,
            alarm_monitor::stay_open,
            alarm_monitor::quit,
        ])
        .setup(move |app| {
            let window = app.get_webview_window("main").ok_or("the window did not open")?;
            window.set_title(&title)?;
            app.manage(AlarmMonitor::start(link, window));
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
                window.state::<Arc<AlarmMonitor>>().ask_before_closing();
            }
        })
        .build(context)?;
    app.run_return(|_, _| {});

    Ok(())
}

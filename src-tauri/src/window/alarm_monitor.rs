//! Watches the alarm from Rust, because a hidden page has its timers slowed and may not play sound.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use serde::Serialize;
use tauri::{AppHandle, Manager, State, UserAttentionType, WebviewWindow, ipc::Channel};

use crate::{
    link::Link,
    tone::{Speaker, Tone},
};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// What the page cannot learn from the API. It reaches the sign-in screen too.
#[derive(Clone, Default, PartialEq, Serialize)]
pub struct WindowState {
    unacknowledged: usize,
    sound_fault: Option<String>,
    closing: bool,
    /// The engine runs elsewhere.
    remote: bool,
}

pub struct AlarmMonitor {
    window: WebviewWindow,
    page: Mutex<Page>,
    test_until: Mutex<Instant>,
}

#[derive(Default)]
struct Page {
    state: WindowState,
    channel: Option<Channel<WindowState>>,
}

impl AlarmMonitor {
    pub fn start(link: Arc<Link>, window: WebviewWindow) -> Arc<Self> {
        let test_until = Mutex::new(Instant::now());
        let monitor = Arc::new(Self { window, page: Mutex::default(), test_until });
        let watcher = Arc::clone(&monitor);
        thread::spawn(move || watcher.watch(&link));
        monitor
    }

    fn watch(&self, link: &Link) {
        let mut speaker = Speaker::default();
        let mut earlier = 0;
        loop {
            let current = link.alarm();
            let alarm = current.unwrap_or_default();
            let tone = if current.is_none() {
                Some(Tone::Fault)
            } else {
                (alarm.sounding || Instant::now() < *self.test_until.lock()).then_some(Tone::Alert)
            };
            let sound_fault = speaker.play(tone).err();
            if alarm.unacknowledged + alarm.prompted > earlier {
                let _ = self.window.request_user_attention(Some(UserAttentionType::Critical));
            }
            earlier = alarm.unacknowledged + alarm.prompted;
            self.update(|state| {
                state.unacknowledged = alarm.unacknowledged;
                (state.sound_fault, state.remote) = (sound_fault, link.is_remote());
            });
            thread::sleep(POLL_INTERVAL);
        }
    }

    /// A second request closes without the page's help, in case that is what has failed.
    pub fn ask_before_closing(&self) {
        if self.page.lock().state.closing {
            self.window.app_handle().exit(0);
        }
        self.update(|state| state.closing = true);
    }

    fn update(&self, change: impl FnOnce(&mut WindowState)) {
        let mut page = self.page.lock();
        let before = page.state.clone();
        change(&mut page.state);
        if let Some(channel) = page.channel.as_ref().filter(|_| page.state != before) {
            let _ = channel.send(page.state.clone());
        }
    }
}

#[tauri::command]
pub fn watch_window(monitor: State<'_, Arc<AlarmMonitor>>, states: Channel<WindowState>) {
    let mut page = monitor.page.lock();
    let _ = states.send(page.state.clone());
    page.channel = Some(states);
}

#[tauri::command]
pub fn test_tone(monitor: State<'_, Arc<AlarmMonitor>>) {
    *monitor.test_until.lock() = Instant::now() + Duration::from_secs(1);
}

#[tauri::command]
pub fn stay_open(monitor: State<'_, Arc<AlarmMonitor>>) {
    monitor.update(|state| state.closing = false);
}

#[tauri::command]
pub fn quit(app: AppHandle) {
    app.exit(0);
}

//! A desk's live feed: a snapshot, then numbered updates, and one each second in any case.

use std::{sync::Arc, time::Duration};

use axum::http::HeaderMap;
use engine::{Board, Change};
use futures_util::{Stream, stream};
use jiff::Timestamp;
use serde::Serialize;
use tokio::{
    sync::{broadcast, watch},
    time::{Instant, Interval, MissedTickBehavior, interval_at},
};
use utoipa::ToSchema;

use crate::{
    Api,
    access::{Desk, Silence},
    views::{alert::Alert, emergency::Emergency, health::Health},
};

const HEARTBEAT: Duration = Duration::from_secs(1);

#[derive(Serialize, ToSchema)]
pub(crate) struct Update {
    /// Counts from 1 on each connection. After a gap, connect again.
    pub seq: u64,
    /// True when `alerts` and `emergencies` replace all that came before.
    snapshot: bool,
    /// The engine's clock, by which ages are reckoned.
    now: Timestamp,
    /// Alerts that are new or changed: those in the queue, and some that have just closed.
    alerts: Vec<Alert>,
    /// Alerts to forget, after `alerts` has been applied.
    gone: Vec<i64>,
    /// The same two, for the board of emergencies.
    emergencies: Vec<Emergency>,
    emergencies_gone: Vec<i64>,
    alarm: Alarm,
    health: Health,
}

/// The tone, for one desk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
pub struct Alarm {
    /// Alerts and emergencies.
    pub unacknowledged: usize,
    pub sounding: bool,
    /// How much longer this desk is silenced.
    pub silenced_s: u64,
}

impl Alarm {
    pub(crate) fn at(desk: Option<&Desk>, board: &Board) -> Self {
        let engine::Alarm { unacknowledged, calls } = board.alarm();
        let silence = desk.and_then(|desk| *desk.silence.borrow()).filter(|s| s.calls == calls);
        let left = silence.map_or(Duration::ZERO, |silence| silence.until - Instant::now());
        Self {
            unacknowledged,
            sounding: unacknowledged > 0 && left.is_zero(),
            silenced_s: left.as_secs_f64().ceil() as u64,
        }
    }
}

struct Feed {
    api: Api,
    desk: Arc<Desk>,
    credentials: HeaderMap,
    silence: watch::Receiver<Option<Silence>>,
    changes: Option<broadcast::Receiver<Arc<Change>>>,
    heartbeat: Interval,
    seq: u64,
}

/// Ends when the desk is signed out or the engine stalls, so that the console notices at once.
pub(crate) fn updates(
    api: Api,
    desk: Arc<Desk>,
    credentials: HeaderMap,
) -> impl Stream<Item = Update> {
    let mut heartbeat = interval_at(Instant::now() + HEARTBEAT, HEARTBEAT);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let feed = Feed {
        silence: desk.silence.subscribe(),
        api,
        desk,
        credentials,
        changes: None,
        heartbeat,
        seq: 0,
    };
    stream::unfold(feed, |mut feed| async { Some((feed.next().await?, feed)) })
}

impl Feed {
    async fn next(&mut self) -> Option<Update> {
        let change = match &mut self.changes {
            None => None,
            Some(changes) => tokio::select! {
                // An error means that this desk fell behind.
                change = changes.recv() => change.ok(),
                _ = self.silence.changed() => Some(Arc::default()),
                _ = self.heartbeat.tick() => {
                    self.api.0.desks.authenticate(&self.credentials).await.ok()??;
                    Some(Arc::default())
                }
            },
        };
        if !self.api.is_engine_alive() {
            return None;
        }
        let board = self.api.engine().board();
        let snapshot = change.is_none();
        let change = change.unwrap_or_else(|| {
            let (everything, changes) = board.subscribe();
            self.changes = Some(changes);
            everything.into()
        });
        self.seq += 1;
        Some(Update {
            seq: self.seq,
            snapshot,
            now: Timestamp::now(),
            alerts: change.alerts.iter().map(|summary| summary.as_ref().into()).collect(),
            gone: change.gone.iter().map(|id| id.0).collect(),
            emergencies: change.emergencies.iter().map(|summary| summary.as_ref().into()).collect(),
            emergencies_gone: change.emergencies_gone.iter().map(|id| id.0).collect(),
            alarm: Alarm::at(Some(&self.desk), board),
            health: Health::of(&self.api),
        })
    }
}

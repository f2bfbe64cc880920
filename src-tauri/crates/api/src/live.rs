//! A desk's live feed: a snapshot, then numbered updates, and one each second in any case.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use axum::http::HeaderMap;
use engine::{Board, Change};
use futures_util::{Stream, stream};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::{
    sync::{broadcast, watch},
    time::{Instant, Interval, MissedTickBehavior, interval_at, sleep_until},
};
use utoipa::ToSchema;

use crate::{
    access::desks::{Desk, Silence},
    state::ApiState,
    views::{alert::Alert, emergency::Emergency, health::Health},
};

const HEARTBEAT: Duration = Duration::from_secs(1);

/// In a flood, what changes within this time goes in one update.
const MIN_INTERVAL: Duration = Duration::from_millis(25);

#[derive(Serialize, ToSchema)]
pub(crate) struct Update {
    /// Counts from 1 on each connection. After a gap, connect again.
    pub seq: u64,
    /// True when `alerts` and `emergencies` replace all that came before.
    snapshot: bool,
    /// The engine's clock, by which ages are computed.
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Alarm {
    /// Alerts and emergencies.
    pub unacknowledged: usize,
    /// Those that have an owner, and prompt this desk with a reminder, hand-over or escalation.
    #[serde(default)]
    #[schema(required)]
    pub prompted: usize,
    pub sounding: bool,
    /// How much longer this desk is silenced.
    pub silenced_s: u64,
}

impl Alarm {
    pub(crate) fn at(desk: Option<&Desk>, board: &Board) -> Self {
        let engine::Alarm { unacknowledged, prompted, calls } =
            board.alarm(desk.map(Desk::listener));
        let silence = desk.and_then(|desk| *desk.silence.borrow()).filter(|s| s.calls >= calls);
        let left = silence.map_or(Duration::ZERO, |silence| silence.until - Instant::now());
        Self {
            unacknowledged,
            prompted,
            sounding: unacknowledged + prompted > 0 && left.is_zero(),
            silenced_s: left.as_secs_f64().ceil() as u64,
        }
    }
}

struct Feed {
    api: Arc<ApiState>,
    desk: Arc<Desk>,
    credentials: HeaderMap,
    silence: watch::Receiver<Option<Silence>>,
    changes: Option<broadcast::Receiver<Arc<Change>>>,
    heartbeat: Interval,
    seq: u64,
    not_before: Instant,
}

/// Ends when the desk is signed out or the engine stalls, so that the console notices at once.
pub(crate) fn updates(
    api: Arc<ApiState>,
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
        not_before: Instant::now(),
    };
    stream::unfold(feed, |mut feed| async { Some((feed.next().await?, feed)) })
}

impl Feed {
    async fn next(&mut self) -> Option<Update> {
        sleep_until(self.not_before).await;
        let change = match &mut self.changes {
            None => None,
            Some(changes) => tokio::select! {
                // An error means that this desk fell behind.
                change = changes.recv() => change.ok().and_then(|first| merge_queued(&first, changes)),
                _ = self.silence.changed() => Some(Arc::default()),
                _ = self.heartbeat.tick() => {
                    self.api.desks.is_still_valid(&self.desk, &self.credentials).await.then_some(())?;
                    Some(Arc::default())
                }
            },
        };
        if !self.api.engine.is_alive() {
            return None;
        }
        let board = self.api.engine.board();
        let snapshot = change.is_none();
        let change = change.unwrap_or_else(|| {
            let (everything, changes) = board.subscribe();
            self.changes = Some(changes);
            everything.into()
        });
        (self.seq, self.not_before) = (self.seq + 1, Instant::now() + MIN_INTERVAL);
        Some(Update {
            seq: self.seq,
            snapshot,
            now: Timestamp::now(),
            alerts: latest(&change.alerts, |summary| summary.alert.id).map(Alert::from).collect(),
            gone: change.gone.iter().map(|id| id.0).collect(),
            emergencies: latest(&change.emergencies, |summary| summary.emergency.id)
                .map(Emergency::from)
                .collect(),
            emergencies_gone: change.emergencies_gone.iter().map(|id| id.0).collect(),
            alarm: Alarm::at(Some(&self.desk), board),
            health: Health::of(&self.api),
        })
    }
}

/// None if this desk has fallen behind.
fn merge_queued(
    first: &Change,
    changes: &mut broadcast::Receiver<Arc<Change>>,
) -> Option<Arc<Change>> {
    let mut all = first.clone();
    for _ in 0..changes.len() {
        all.absorb(&*changes.try_recv().ok()?);
    }
    Some(all.into())
}

/// The last version of each row.
fn latest<R, Id: Ord>(rows: &[Arc<R>], id: fn(&R) -> Id) -> impl Iterator<Item = &R> {
    rows.iter().map(|row| (id(row), row.as_ref())).collect::<BTreeMap<_, _>>().into_values()
}

//! The one task that owns the IWF.

use std::{iter, mem, sync::Arc, time::Duration};

use iwf::{Batch, CallId, FloorEvent, Iwf, Now, Ticket};
use jiff::Timestamp;
use mcptt::{Outcome, Response};
use media::MediaPlane;
use sip::{EndpointEvent, Responder};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep_until},
};

use crate::{
    board::Board,
    effects::PendingEffects,
    queue::{DeferredReply, Request},
    writer::WriteRequest,
};

/// The driver shows that it is alive at least this often.
const HEARTBEAT: Duration = Duration::from_millis(250);

/// Taken from each queue in one turn, so that no queue starves another.
const MAX_PER_QUEUE: usize = 256;

/// A fan-out has thousands of outcomes. After the first, they are batched for this long.
const OUTCOME_DELAY: Duration = Duration::from_millis(20);

const CLOCK_STEP_S: f64 = 2.0;

#[derive(Clone, Copy)]
pub(crate) struct Clock(Instant);

impl Clock {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn now(self) -> Now {
        // As fine as the database keeps it, so that a time reads the same after a restart.
        let wall = Timestamp::from_millisecond(Timestamp::now().as_millisecond());
        Now { wall: wall.unwrap_or_default(), uptime: self.0.elapsed() }
    }
}

pub(crate) struct Driver {
    iwf: Iwf,
    clock: Clock,
    now: Now,
    board: Arc<Board>,
    plane: Arc<MediaPlane>,
    batches: mpsc::Sender<WriteRequest>,
    replies: Vec<DeferredReply>,
}

impl Driver {
    pub fn new(
        iwf: Iwf,
        clock: Clock,
        board: Arc<Board>,
        plane: Arc<MediaPlane>,
        batches: mpsc::Sender<WriteRequest>,
    ) -> Self {
        Self { iwf, clock, now: clock.now(), board, plane, batches, replies: Vec::new() }
    }

    pub async fn run(
        mut self,
        mut event_queue: mpsc::Receiver<EndpointEvent>,
        mut outcome_queue: mpsc::UnboundedReceiver<(Ticket, Outcome)>,
        mut floor_queue: mpsc::Receiver<(CallId, FloorEvent)>,
        mut command_queue: mpsc::Receiver<Request>,
    ) {
        let (mut events, mut outcomes, mut floors, mut commands) = (vec![], vec![], vec![], vec![]);
        let mut is_batching = false;
        while self.pass_to_writer().await {
            self.board.monitor.heartbeat(self.iwf.user_count());
            let heartbeat = Instant::now() + if is_batching { OUTCOME_DELAY } else { HEARTBEAT };
            let wake =
                self.iwf.next_timer().map_or(heartbeat, |due| heartbeat.min(self.clock.0 + due));
            tokio::select! {
                1.. = event_queue.recv_many(&mut events, MAX_PER_QUEUE) => {}
                1.. = outcome_queue.recv_many(&mut outcomes, MAX_PER_QUEUE), if !is_batching => {}
                1.. = floor_queue.recv_many(&mut floors, MAX_PER_QUEUE) => {}
                1.. = command_queue.recv_many(&mut commands, MAX_PER_QUEUE) => {}
                () = sleep_until(wake) => {}
            }
            // A response that arrived before a request is applied before it.
            while let Ok(outcome) = outcome_queue.try_recv() {
                outcomes.push(outcome);
            }
            is_batching = !outcomes.is_empty();
            floors.extend(iter::from_fn(|| floor_queue.try_recv().ok()).take(MAX_PER_QUEUE));

            self.advance();
            outcomes.drain(..).for_each(|(ticket, outcome)| self.iwf.settle(ticket, &outcome));
            floors.drain(..).for_each(|(call, event)| self.iwf.floor_event(call, event));
            events.drain(..).for_each(|event| self.take_event(event));
            for command in commands.drain(..) {
                let Request::Execute(command) = command else {
                    self.iwf.flush();
                    self.pass_to_writer().await;
                    return;
                };
                self.provide_ports();
                self.replies.push(command.execute(&mut self.iwf));
            }
        }
    }

    fn advance(&mut self) {
        let now = self.clock.now();
        let earlier = mem::replace(&mut self.now, now);
        let step = now.wall.duration_since(earlier.wall).as_secs_f64()
            - (now.uptime - earlier.uptime).as_secs_f64();
        if step.abs() > CLOCK_STEP_S {
            let text = format!("The clock stepped by {step:+.0} s, and recorded times with it");
            self.board.warnings.add_transient("clock", text);
        }
        if let Some(cause) = self.plane.take_send_error() {
            let text = format!("Voice or floor control could not be sent to {cause}");
            self.board.warnings.add_transient("media-send", text);
        }
        self.iwf.advance(now);
    }

    fn provide_ports(&mut self) {
        if let Some(ports) = self.iwf.wants_ports().then(|| self.plane.open()).flatten() {
            self.iwf.offer_ports(ports);
        }
    }

    fn take_event(&mut self, event: EndpointEvent) {
        match event {
            EndpointEvent::Message(message, responder) => {
                let response = self.iwf.receive_message(&message);
                self.respond(responder, response);
            }
            EndpointEvent::UserList(message, list, responder) => {
                let response = self.iwf.receive_user_list(&message, &list);
                self.respond(responder, response);
            }
            EndpointEvent::Call(input) => {
                self.provide_ports();
                self.iwf.call_input(input);
            }
            EndpointEvent::RefusedAlert(request, why) => self.iwf.show_refused(&request, why),
            EndpointEvent::Registered(user) => self.iwf.sign_of_life(&user),
            EndpointEvent::CoreDegraded(text) => self.board.warnings.set("core-address", text),
            EndpointEvent::SendFailed(cause) => {
                let text = format!("A SIP message could not be sent: {cause}");
                self.board.warnings.add_transient("sip-send", text);
            }
            EndpointEvent::Rejected(rejected) => self.board.monitor.add_rejection(rejected),
            EndpointEvent::Fault(fault) => self.board.warnings.add_sip_fault(fault),
            EndpointEvent::Core(status) => {
                let has_recovered = self.board.monitor.set_core(status);
                if has_recovered {
                    self.iwf.retry_now();
                }
            }
            _ => {}
        }
    }

    fn respond(&mut self, responder: Responder, response: Response) {
        if let Some(refusal) = &response.refusal {
            self.board.monitor.add_rejection(responder.rejected(refusal));
        }
        self.replies.push(Box::new(move || responder.respond(&response)));
    }

    /// Says whether the writer is still there.
    async fn pass_to_writer(&mut self) -> bool {
        let Batch { changes, actions, .. } = self.iwf.take_batch();
        if changes.is_empty() && actions.is_empty() && self.replies.is_empty() {
            return !self.batches.is_closed();
        }
        let effects = PendingEffects { actions, replies: mem::take(&mut self.replies) };
        self.batches.send(WriteRequest { changes, effects }).await.is_ok()
    }
}

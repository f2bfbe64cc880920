//! The TETRA link's task: one command at a time, and indications at any time.

use std::{collections::VecDeque, io, time::Duration};

use iwf::{Alarm, RadioEvent, Signal, Transmission, TransmissionId};
use jiff::{SignedDuration, Timestamp};
use mcptt::Fix;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
    time::{Instant, interval_at, sleep, sleep_until, timeout},
};
use tokio_serial::SerialPortBuilderExt;

use super::{
    pei::{Line, Outgoing, Reader, ShortData},
    report::ShortReport,
};
use crate::handle::{LinkHandle, Next, Readiness, display_text};

/// Turns echo off, and routes statuses, positions and calls to the PEI.
const SET_UP: [&str; 4] = ["ATE0\r", "AT+CTSP=2,2,20\r", "AT+CTSP=1,3,10\r", "AT+CTSP=2,0,0\r"];
const POLL: &str = "AT+CREG?\r";
const POLL_INTERVAL: Duration = Duration::from_secs(3);
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(5);
const RECONNECT_PAUSE: Duration = Duration::from_secs(1);
const MAX_ACKNOWLEDGEMENTS_WAITING: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// A serial port, or `tcp://host:port`.
    pub device: String,
    pub baud: u32,
    /// The attached radio's own ID, to tell its echoes.
    pub id: Option<u32>,
    pub emergency_status: u16,
    pub acknowledge_status: Option<u16>,
    pub cancel_status: Option<u16>,
}

trait Transport: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Transport for T {}

/// Commands that succeed or fail together, and the transmission that they complete.
struct Job {
    commands: VecDeque<String>,
    completes: Option<TransmissionId>,
}

struct Link<'a> {
    settings: &'a Settings,
    /// With the radio to acknowledge.
    handle: &'a mut LinkHandle<u32>,
    jobs: VecDeque<Job>,
    acknowledgements: VecDeque<u32>,
    /// When the command under way must have been answered.
    deadline: Option<Instant>,
    is_set_up: bool,
    is_registered: bool,
}

/// Runs for ever, and opens the device again whenever it is lost.
pub async fn start(settings: Settings, mut handle: LinkHandle<u32>) {
    loop {
        match timeout(RESPONSE_TIMEOUT, open(&settings))
            .await
            .unwrap_or_else(|elapsed| Err(elapsed.into()))
        {
            Ok(transport) => {
                let (jobs, acknowledgements) = Default::default();
                let link = Link {
                    settings: &settings,
                    handle: &mut handle,
                    jobs,
                    acknowledgements,
                    deadline: None,
                    is_set_up: false,
                    is_registered: true,
                };
                let Err(error) = link.run(transport).await;
                handle.fault(&error);
                handle.down(error);
            }
            Err(error) => handle.down(format!("{} cannot be opened: {error}", settings.device)),
        }
        handle.rewind();
        // Events that came just before the loss are still stored.
        let _ = timeout(RECONNECT_PAUSE, handle.next(Readiness::Busy)).await;
        sleep(RECONNECT_PAUSE / 10).await;
    }
}

async fn open(settings: &Settings) -> io::Result<Box<dyn Transport>> {
    Ok(match settings.device.strip_prefix("tcp://") {
        Some(address) => Box::new(TcpStream::connect(address).await?),
        None => Box::new(tokio_serial::new(&settings.device, settings.baud).open_native_async()?),
    })
}

impl Link<'_> {
    async fn run(
        mut self,
        mut transport: Box<dyn Transport>,
    ) -> io::Result<std::convert::Infallible> {
        let (mut reader, mut buffer) = (Reader::default(), [0; 1024]);
        let mut polls = interval_at(Instant::now() + POLL_INTERVAL, POLL_INTERVAL);
        self.set_up();
        loop {
            if let Some(command) = self.next_command() {
                timeout(RESPONSE_TIMEOUT, transport.write_all(command.as_bytes())).await??;
            }
            let is_ready = self.jobs.is_empty() && self.is_registered;
            tokio::select! {
                count = transport.read(&mut buffer) => match count? {
                    0 => return Err(io::Error::other("the radio was disconnected")),
                    count => reader.read(&buffer[..count]).into_iter().for_each(|line| self.receive(line)),
                },
                next = self.handle.next(if is_ready { Readiness::Ready } else { Readiness::Busy }) => match next {
                    Next::Stored(radio) => self.acknowledge(radio),
                    Next::Transmit(transmission) => self.transmit(&transmission),
                },
                _ = polls.tick(), if self.jobs.is_empty() => {
                    self.queue([POLL.into()], None);
                    // What the radio refused is tried again.
                    self.handle.rewind();
                }
                () = sleep_until(self.deadline.unwrap_or_else(Instant::now)), if self.deadline.is_some() => {
                    return Err(io::Error::other("the radio does not answer"));
                }
            }
        }
    }

    fn set_up(&mut self) {
        self.is_set_up = false;
        SET_UP.into_iter().chain([POLL]).for_each(|command| self.queue([command.into()], None));
    }

    fn queue<const N: usize>(&mut self, commands: [String; N], completes: Option<TransmissionId>) {
        self.jobs.push_back(Job { commands: commands.into(), completes });
    }

    fn next_command(&mut self) -> Option<String> {
        if self.deadline.is_some() {
            return None;
        }
        if self.jobs.is_empty()
            && let Some((to, value)) =
                self.acknowledgements.pop_front().zip(self.settings.acknowledge_status)
        {
            self.queue(Outgoing::Status { to, value }.commands(), None);
        }
        let command = self.jobs.front()?.commands.front()?.clone();
        self.deadline = Some(Instant::now() + RESPONSE_TIMEOUT);
        Some(command)
    }

    fn acknowledge(&mut self, radio: u32) {
        if self.acknowledgements.len() < MAX_ACKNOWLEDGEMENTS_WAITING {
            self.acknowledgements.push_back(radio);
        }
    }

    /// A network may not let our radio send the emergency status, so the text is what counts.
    fn transmit(&mut self, transmission: &Transmission) {
        let (id, to) = (transmission.id, transmission.to.number());
        let Some(text) = display_text(transmission) else { return self.handle.mark_sent(id) };
        if transmission.signal == Signal::Alarm {
            let status = Outgoing::Status { to, value: self.settings.emergency_status };
            self.queue(status.commands(), None);
        }
        self.queue(Outgoing::Text { to, reference: id.0 as u8, text }.commands(), Some(id));
    }

    fn receive(&mut self, line: Line) {
        let Settings { id, emergency_status, cancel_status, .. } = *self.settings;
        let alarm = |to, fix| RadioEvent::Alarm(Alarm { addressee: to, fix, ..Alarm::default() });
        match line {
            Line::Ok => self.finish_command(None),
            Line::Error(error) => self.finish_command(Some(error)),
            Line::Echo if self.is_set_up => {
                self.handle.fault("the radio restarted");
                self.set_up();
            }
            Line::Registration { is_registered } => self.is_registered = is_registered,
            Line::Garbled(cause) => self.handle.fault(cause),
            Line::Status { from, .. }
            | Line::Call { from, .. }
            | Line::Data(ShortData { from, .. })
                if Some(from) == id => {}
            Line::Status { from, to, value } if value == emergency_status => {
                self.handle.submit(from, alarm(Some(to), None), Some(from));
            }
            Line::Status { from, value, .. } if Some(value) == cancel_status => {
                self.handle.submit(from, RadioEvent::Cancel { talkgroup: None }, None);
            }
            // No voice crosses, so an emergency call counts as an alarm.
            Line::Call { from, to, is_emergency: true } => {
                self.handle.submit(from, alarm(to, None), None)
            }
            Line::Call { from, to: Some(talkgroup), .. } => {
                self.handle.submit(from, RadioEvent::Heard { talkgroup }, None)
            }
            Line::Data(ShortData { from, hex, .. }) => {
                match ShortReport::decode(&hex).map(|r| (r.is_emergency(), fix_of(r))) {
                    Some((true, fix)) => self.handle.submit(from, alarm(None, fix), Some(from)),
                    Some((false, Some(fix))) => {
                        self.handle.submit(from, RadioEvent::Position(fix), None)
                    }
                    _ => {}
                }
            }
            Line::Echo | Line::Status { .. } | Line::Call { .. } => {}
        }
    }

    fn finish_command(&mut self, error: Option<String>) {
        let Some((_, job)) = self.deadline.take().zip(self.jobs.front_mut()) else { return };
        let command = job.commands.pop_front().unwrap_or_default();
        if command == POLL {
            self.is_set_up = true;
            match self.is_registered {
                true => self.handle.up("registered".into()),
                false => self.handle.down("the radio is not registered on its network"),
            }
        }
        let first_line = command.lines().next().unwrap_or_default().trim();
        match (error, job.completes) {
            (Some(error), _) => self.handle.fault(format!("{error} after {first_line}")),
            (None, _) if !job.commands.is_empty() => return,
            (None, Some(id)) => self.handle.mark_sent(id),
            (None, None) => {}
        }
        self.jobs.pop_front();
    }
}

/// A report is dated at the latest time that its age class allows.
fn fix_of(report: ShortReport) -> Option<Fix> {
    let age = SignedDuration::from_secs([0, 5, 300, 0][usize::from(report.age & 3)]);
    Some(Fix { taken_at: Some(Timestamp::now() - age), ..report.coordinates.fix()? })
}

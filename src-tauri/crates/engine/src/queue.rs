//! The queue by which other tasks have the driver act on the IWF.

use iwf::Iwf;
use tokio::sync::{mpsc, oneshot};

use crate::error::{Error, Result};

pub(crate) type Reply<T> = oneshot::Sender<T>;

/// A SIP response or a command's result, which waits for the commit.
pub(crate) type DeferredReply = Box<dyn FnOnce() + Send>;

pub(crate) trait Execute: Send + 'static {
    fn execute(self: Box<Self>, iwf: &mut Iwf) -> DeferredReply;
}

pub(crate) enum Request {
    Execute(Box<dyn Execute>),
    Stop,
}

#[derive(Clone)]
pub(crate) struct Queue(pub mpsc::Sender<Request>);

impl Queue {
    pub async fn send(&self, command: impl Execute) -> Result<()> {
        self.0.send(Request::Execute(Box::new(command))).await.map_err(|_| Error::Stopped)
    }

    pub async fn request<T, C: Execute>(&self, command: impl FnOnce(Reply<T>) -> C) -> Result<T> {
        let (reply, result) = oneshot::channel();
        self.send(command(reply)).await?;
        result.await.map_err(|_| Error::Stopped)
    }
}

pub(crate) fn defer<T: Send + 'static>(reply: Reply<T>, result: T) -> DeferredReply {
    Box::new(move || drop(reply.send(result)))
}

use tokio_util::sync::CancellationToken;

/// Spawns tasks that end when the endpoint stops.
#[derive(Clone, Default)]
pub struct Tasks(pub CancellationToken);

impl Tasks {
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.0.clone().run_until_cancelled_owned(task));
    }
}

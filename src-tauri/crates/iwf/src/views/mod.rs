//! Read-only summaries of the state, for people and for the media plane.

pub(crate) mod adhoc;
pub(crate) mod alert;
pub(crate) mod emergency;
pub(crate) mod media_plan;

use std::sync::Arc;

use imbl::OrdMap;

use crate::{
    config::Config,
    delivery::{Notices, TransmissionLog},
    state::{
        AdhocGroups, Affiliations, Alert, AlertId, Catalogue, Emergency, EmergencyId,
        IndexedDirectory, Population, PositionIndex, State,
    },
};

/// The state at one moment. It shares its memory with the IWF, so it costs nothing to take, and it
/// can be read on any thread while the IWF goes on.
#[derive(Debug)]
pub struct Snapshot {
    config: Arc<Config>,
    directory: Arc<IndexedDirectory>,
    alerts: OrdMap<AlertId, Arc<Alert>>,
    emergencies: OrdMap<EmergencyId, Arc<Emergency>>,
    affiliations: Affiliations,
    adhoc: AdhocGroups,
    catalogue: Catalogue,
    positions: PositionIndex,
    notices: Notices,
    transmissions: TransmissionLog,
}

impl Snapshot {
    pub(crate) fn new(
        config: &Arc<Config>,
        directory: &Arc<IndexedDirectory>,
        state: &State,
        notices: &Notices,
        transmissions: &TransmissionLog,
    ) -> Self {
        Self {
            config: Arc::clone(config),
            directory: Arc::clone(directory),
            alerts: state.alerts.snapshot(),
            emergencies: state.emergencies.snapshot(),
            affiliations: state.affiliations.clone(),
            adhoc: state.adhoc.snapshot(),
            catalogue: state.catalogue.clone(),
            positions: state.positions.snapshot(),
            notices: notices.clone(),
            transmissions: transmissions.snapshot(),
        }
    }

    fn population(&self) -> Population<'_> {
        Population::new(&self.config, &self.directory, &self.affiliations, &self.positions)
    }
}

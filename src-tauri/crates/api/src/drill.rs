//! What the trainer's panel needs of a simulated fleet.

use mcptt::UserId;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub trait DrillControl: Send + Sync {
    fn units(&self) -> Vec<Unit>;
    /// False if the fleet has no such unit, or does not know the order.
    fn order(&self, unit: &UserId, order: Order) -> bool;
    fn is_core_up(&self) -> bool;
    fn start_core(&self);
    fn stop_core(&self);
}

#[derive(Default, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Unit {
    pub id: String,
    pub name: &'static str,
    pub group: &'static str,
    #[schema(required)]
    pub remark: Option<&'static str>,
    pub reachable: bool,
    pub alerting: bool,
    pub in_call: bool,
    /// Whether its handset shows the group as in an emergency.
    pub emergency: bool,
    /// The other units whose alerts its handset shows.
    pub shows: Vec<String>,
    /// Such as `dmr`, for a unit that has a radio and no MCPTT handset.
    #[schema(required)]
    pub radio: Option<&'static str>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Order {
    Press,
    PressAdhoc,
    EmergencyCall,
    Cancel,
    Garble,
    LoseCoverage,
    RegainCoverage,
}

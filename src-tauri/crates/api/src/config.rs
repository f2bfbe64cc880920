//! What the API is started with.

use std::sync::Arc;

use serde_json::{Map, Value};
use tokio::sync::{mpsc, oneshot};

use crate::{access::set_up::SetUpCode, drill::DrillControl};

#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Config {
    /// Tells this engine's sign-in cookie from that of another on the same host.
    pub http_port: u16,
    pub is_https: bool,
    /// Who CAP messages are from.
    pub domain: String,
    /// Where to ask for the configuration, and for changes to it. A drill has none.
    pub settings: Option<mpsc::Sender<SettingsRequest>>,
    /// The radio systems whose link is the JSON gateway.
    pub gateways: Vec<String>,
    pub map: Arc<MapConfig>,
    pub drill: Option<Arc<dyn DrillControl>>,
    /// With none, only the window and this machine's own user can create the first admin.
    pub set_up_code: Option<SetUpCode>,
}

#[derive(Default)]
#[non_exhaustive]
pub struct MapConfig {
    pub tiles: TileSource,
    pub attribution: Option<String>,
    pub centre: Option<mcptt::Position>,
}

/// What is drawn over the built-in outline.
#[derive(Default)]
#[non_exhaustive]
pub enum TileSource {
    #[default]
    None,
    /// A URL template, which desks fetch from themselves.
    Server(String),
    File(store::Tiles),
    Faulty(String),
}

/// For whoever owns the configuration, and so can restart the engine.
pub struct SettingsRequest {
    /// The change, and who makes it. With none, the settings are only read.
    pub change: Option<(Map<String, Value>, String)>,
    pub reply: oneshot::Sender<Result<Value, String>>,
}

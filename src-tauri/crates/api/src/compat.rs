//! Released names that have been replaced. Only this file uses the `drill` crate.
#![allow(deprecated)]

use std::sync::Arc;

use engine::Engine;
use mcptt::UserId;
use tokio::sync::mpsc;

use crate::{
    config::{Config, MapConfig, SettingsRequest, TileSource},
    drill::{DrillControl, Order, Unit},
    service::Api,
};

#[deprecated(note = "use `Config`")]
pub struct Options {
    pub http_port: u16,
    pub is_https: bool,
    pub domain: String,
    pub settings: Option<mpsc::Sender<SettingsRequest>>,
    pub gateways: Vec<String>,
    pub map: Map,
    pub drill: Option<drill::Drill>,
}

#[deprecated(note = "use `MapConfig`")]
pub struct Map {
    pub streets: Streets,
    pub attribution: Option<String>,
    pub centre: Option<mcptt::Position>,
}

#[deprecated(note = "use `TileSource`")]
pub enum Streets {
    None,
    Server(String),
    File(store::Tiles),
    Faulty(String),
}

impl Api {
    #[deprecated(note = "use `with_config`")]
    pub fn new(engine: Engine, options: Options) -> Self {
        let Options { http_port, is_https, domain, settings, gateways, map, drill } = options;
        let map = Arc::new(map.into());
        let drill = drill.map(|drill| Arc::new(Released(drill)) as _);
        Self::with_config(
            engine,
            Config {
                http_port,
                is_https,
                domain,
                settings,
                gateways,
                map,
                drill,
                set_up_code: None,
            },
        )
    }
}

impl From<Map> for MapConfig {
    fn from(Map { streets, attribution, centre }: Map) -> Self {
        let tiles = match streets {
            Streets::None => TileSource::None,
            Streets::Server(template) => TileSource::Server(template),
            Streets::File(tiles) => TileSource::File(tiles),
            Streets::Faulty(cause) => TileSource::Faulty(cause),
        };
        Self { tiles, attribution, centre }
    }
}

impl From<MapConfig> for Map {
    fn from(MapConfig { tiles, attribution, centre }: MapConfig) -> Self {
        let streets = match tiles {
            TileSource::None => Streets::None,
            TileSource::Server(template) => Streets::Server(template),
            TileSource::File(tiles) => Streets::File(tiles),
            TileSource::Faulty(cause) => Streets::Faulty(cause),
        };
        Self { streets, attribution, centre }
    }
}

struct Released(drill::Drill);

impl DrillControl for Released {
    fn units(&self) -> Vec<Unit> {
        let view = |unit: drill::Unit| Unit {
            id: unit.id.to_string(),
            name: unit.name,
            group: unit.group,
            remark: unit.remark,
            reachable: unit.is_reachable,
            alerting: unit.is_alerting,
            in_call: unit.is_in_call,
            emergency: unit.shows_emergency,
            shows: unit.shows,
            radio: unit.radio,
        };
        self.0.units().into_iter().map(view).collect()
    }

    fn order(&self, unit: &UserId, order: Order) -> bool {
        let order = match order {
            Order::Press => drill::Order::Press,
            Order::PressAdhoc => drill::Order::PressAdhoc,
            Order::EmergencyCall => drill::Order::EmergencyCall,
            Order::Cancel => drill::Order::Cancel,
            Order::Garble => drill::Order::Garble,
            Order::LoseCoverage => drill::Order::LoseCoverage,
            Order::RegainCoverage => drill::Order::RegainCoverage,
        };
        self.0.order(unit, order).is_ok()
    }

    fn is_core_up(&self) -> bool {
        self.0.is_core_up()
    }

    fn start_core(&self) {
        self.0.start_core();
    }

    fn stop_core(&self) {
        self.0.stop_core();
    }
}

//! Connects the simulated fleet to the trainer's panel.

use api::{DrillControl, Order, Unit};
use mcptt::UserId;

pub(super) struct Panel(pub drill::Drill);

impl DrillControl for Panel {
    fn units(&self) -> Vec<Unit> {
        let view = |unit: drill::Unit| {
            let mut view = Unit::default();
            (view.id, view.name, view.group) = (unit.id.to_string(), unit.name, unit.group);
            (view.remark, view.radio, view.shows) = (unit.remark, unit.radio, unit.shows);
            (view.reachable, view.alerting) = (unit.is_reachable, unit.is_alerting);
            (view.in_call, view.emergency) = (unit.is_in_call, unit.shows_emergency);
            view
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
            _ => return false,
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

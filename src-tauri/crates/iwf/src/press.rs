//! What every procedure does when someone presses the button.

use mcptt::{GroupId, Info, Location, UserId};

use crate::{Alert, AlertId, Attention, Iwf, Vigil, timeline::Event};

impl Iwf {
    /// An alert that is not held yet. It starts from the user's last known position.
    pub(crate) fn new_alert(
        &mut self,
        user: &UserId,
        group: Option<&GroupId>,
        info: Option<&Info>,
    ) -> Alert {
        let profile = self.directory.users.get(user);
        Alert {
            id: self.alerts.next_id(),
            user: user.clone(),
            user_name: self.directory.user_name(user),
            organisation: profile
                .and_then(|profile| profile.organisation.clone())
                .or_else(|| info?.organisation.clone()),
            group: group.cloned(),
            group_name: group.map(|group| self.directory.group_name(group)),
            to: None,
            adhoc: None,
            radio: profile.and_then(|profile| profile.radio.clone()),
            remote: None,
            raised_at: self.now.wall,
            pressed_at: self.now.wall,
            presses: 0,
            transaction: String::new(),
            position: self.census.last(user),
            position_fault: None,
            refusal: None,
            cancellation: None,
            attention: Attention::Wanted,
            vigil: Vigil::default(),
            revision: 1,
        }
    }

    /// Opens a new alert's timeline.
    pub(crate) fn announce(&mut self, alert: Alert, actor: &str) -> Alert {
        let group = alert.group_name.as_deref().unwrap_or("no known group");
        self.log(Some(alert.id), Some(actor), Event::Raised { unit: &alert.user_name, group });
        alert
    }

    pub(crate) fn record_press(
        &mut self,
        mut alert: Alert,
        transaction: &str,
        location: Option<&Location>,
    ) -> AlertId {
        let (id, user) = (alert.id, alert.user.clone());
        alert.press(transaction, location, self.now.wall);
        if let Some(why) = &alert.position_fault {
            self.log(Some(id), None, Event::PositionUnreadable { why });
        }
        self.alerts.put(alert);
        self.report_location(&user, location);
        id
    }

    pub(crate) fn note_radios_untold(&mut self, id: AlertId, count: usize) {
        if count > 0 {
            self.log(Some(id), None, Event::RadiosUntold { count });
        }
    }
}

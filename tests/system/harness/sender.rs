//! Sending on a plain socket, and a model of the alerts on the members' phones.

use std::{collections::BTreeSet, net::SocketAddr, time::Duration};

use drill::Request;

use super::*;

/// Sends a request until it is answered, or until `gives_up` holds.
pub fn retransmit(request: &Request, to: SocketAddr, gives_up: impl Fn() -> bool) -> Option<u16> {
    let (socket, mut buffer) = (udp_socket(), [0; 4096]);
    socket.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
    let bytes = request.to_bytes("UDP", socket.local_addr().unwrap());
    let text = String::from_utf8(bytes).unwrap().replacen(";branch", ";rport;branch", 1);
    while !gives_up() {
        socket.send_to(text.as_bytes(), to).unwrap();
        if let Ok(length) = socket.recv(&mut buffer)
            && let response = String::from_utf8_lossy(&buffer[..length])
            && response.starts_with("SIP/")
            && response.contains(&format!("Call-ID: {}\r", request.call_id))
        {
            return response[8..11].parse().ok();
        }
    }
    None
}

/// Each member, with each other user whose alert their phone shows.
#[derive(Debug, Default, PartialEq)]
pub struct PhoneAlerts(BTreeSet<(String, String)>);

impl PhoneAlerts {
    pub fn update(&mut self, core: &Core) {
        for message in core.take_accepted() {
            let info = message.bodies().unwrap().info;
            let (member, Some(whose)) =
                (addressee(&message), info.originated_by.or(info.calling_user))
            else {
                continue;
            };
            match (info.alert, (member, short(&whose))) {
                (Some(true), pair) => self.0.insert(pair),
                (_, pair) => self.0.remove(&pair),
            };
        }
    }

    /// Waits for all deliveries, and asserts that all `size` members show the active alerts.
    #[track_caller]
    pub fn assert_in_sync(&mut self, tocsin: &Tocsin, size: usize) {
        let active = tocsin.queue().into_iter().filter(|alert| alert["active"] == true);
        let users: Vec<_> =
            active.map(|alert| short(&alert["user"].as_str().unwrap().parse().unwrap())).collect();
        let pairs =
            (0..size).flat_map(|n| users.iter().map(move |user| (format!("m{n}"), user.clone())));
        until("everything to be delivered", || tocsin.metric("messages_owed") == 0.0);
        self.update(&tocsin.core);
        assert_eq!(*self, Self(pairs.filter(|(member, user)| member != user).collect()));
    }
}

//! A DNS server on loopback that knows a few SRV and A records.

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    thread,
    time::Duration,
};

use parking_lot::Mutex;

use super::*;

#[derive(Clone)]
pub enum Record {
    A(Ipv4Addr),
    /// The priority, the port and the host.
    Srv(u16, u16, &'static str),
}

/// Stops when dropped.
pub struct NameServer {
    pub address: SocketAddr,
    pub records: Arc<Mutex<Vec<(&'static str, Record)>>>,
}

impl NameServer {
    pub fn start(records: Vec<(&'static str, Record)>) -> Self {
        let (socket, records) = (udp_socket(), Arc::new(Mutex::new(records)));
        socket.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
        let (address, weak) = (socket.local_addr().unwrap(), Arc::downgrade(&records));
        thread::spawn(move || {
            let mut query = [0; 1500];
            while let Some(records) = weak.upgrade() {
                if let Ok((length, source)) = socket.recv_from(&mut query) {
                    socket.send_to(&answer(&query[..length], &records.lock()), source).unwrap();
                }
            }
        });
        Self { address, records }
    }
}

fn labels(name: &str) -> Vec<u8> {
    let label = |label: &str| [&[label.len() as u8], label.as_bytes()].concat();
    name.split('.').chain([""]).flat_map(label).collect()
}

/// RFC 1035 4.1, with a TTL of one second.
fn answer(query: &[u8], records: &[(&str, Record)]) -> Vec<u8> {
    let name_end = 13 + query[12..].iter().position(|&byte| byte == 0).unwrap();
    let (name, wanted) = (&query[12..name_end], query[name_end + 1]);
    let mut response =
        [&query[..2], &[0x85, 0x80, 0, 1, 0, 0, 0, 0, 0, 0], &query[12..name_end + 4]].concat();
    for (_, record) in records.iter().filter(|(of, _)| labels(of).eq_ignore_ascii_case(name)) {
        let (kind, data) = match record {
            Record::A(ip) => (1, ip.octets().to_vec()),
            Record::Srv(priority, port, host) => {
                (33, [[*priority, 1, *port].map(u16::to_be_bytes).concat(), labels(host)].concat())
            }
        };
        if kind == wanted {
            response[7] += 1;
            response.extend([0xC0, 12, 0, kind, 0, 1, 0, 0, 0, 1, 0, data.len() as u8]);
            response.extend(data);
        }
    }
    response
}

//! Which account owns the other end of a loopback connection. Only Linux says, in `/proc/net`.

use std::{
    fs,
    net::{IpAddr, SocketAddr},
};

/// Whether the socket at `peer` that is connected to our `port` is our own user's or root's. A `port` of
/// 0 stands for any.
pub(crate) fn is_us_or_root(peer: SocketAddr, port: u16) -> bool {
    let read = |file| fs::read_to_string(file).unwrap_or_default();
    let status = read("/proc/self/status");
    let our_uid =
        status.lines().find_map(|line| line.strip_prefix("Uid:")?.split_whitespace().nth(1));
    let table = read("/proc/net/tcp") + &read("/proc/net/tcp6");
    let owners: Vec<_> = table.lines().filter_map(|line| owner_in(line, peer, port)).collect();
    !owners.is_empty() && owners.into_iter().all(|uid| uid == "0" || Some(uid) == our_uid)
}

fn owner_in(line: &str, peer: SocketAddr, port: u16) -> Option<&str> {
    let fields: Vec<_> = line.split_whitespace().collect();
    let &[_, local, remote, _, _, _, _, uid, _, inode, ..] = &fields[..] else { return None };
    let (local, remote) = (parse_address(local)?, parse_address(remote)?);
    let is_peer = (local.ip(), local.port()) == (peer.ip().to_canonical(), peer.port());
    // A socket that has been closed is listed as root's, with no inode.
    (is_peer && (port == 0 || remote.port() == port) && inode != "0").then_some(uid)
}

/// The address is in hexadecimal, as 32-bit words in the machine's byte order.
fn parse_address(field: &str) -> Option<SocketAddr> {
    let (address, port) = field.split_once(':')?;
    let digits = hex::decode(address).ok()?;
    let words = digits.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word));
    let octets: Vec<_> = words.flat_map(u32::to_ne_bytes).collect();
    let ip = match <[u8; 4]>::try_from(octets) {
        Ok(v4) => IpAddr::from(v4),
        Err(octets) => IpAddr::from(<[u8; 16]>::try_from(octets).ok()?).to_canonical(),
    };
    Some(SocketAddr::new(ip, u16::from_str_radix(port, 16).ok()?))
}

#[cfg(all(test, target_endian = "little"))]
mod tests {
    use super::*;

    fn owner(local: &str, uid: u32, inode: u32) -> Option<String> {
        let line = format!("3: {local}:C350 0100007F:1F90 01 0:0 00:0 0 {uid} 0 {inode} 1");
        owner_in(&line, "127.0.0.1:50000".parse().unwrap(), 8080).map(Into::into)
    }

    #[test]
    fn only_an_open_socket_at_the_peers_address_has_an_owner() {
        assert_eq!(owner("0100007F", 33, 7).as_deref(), Some("33"));
        assert_eq!(owner("0000000000000000FFFF00000100007F", 33, 7).as_deref(), Some("33"));
        assert_eq!(owner("0200007F", 33, 7), None);
        assert_eq!(owner("0100007F", 0, 0), None);
    }
}

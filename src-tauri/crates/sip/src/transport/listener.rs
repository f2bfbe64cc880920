//! Binding sockets.

use std::{io, net::SocketAddr};

use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, UdpSocket};

use super::address::{Address, Transport};

/// The responses to a large fan-out overflow the default. The kernel may grant less.
const RECEIVE_BUFFER_BYTES: usize = 8 << 20;

#[derive(Debug, thiserror::Error)]
#[error("cannot listen for SIP on {address}: {cause}")]
pub struct StartError {
    address: Address,
    cause: io::Error,
}

pub enum Listener {
    Udp(UdpSocket, SocketAddr),
    Stream(TcpListener, Transport),
}

/// Also returns the address, with the real port in place of a 0.
pub async fn bind(address: &Address) -> Result<(Listener, Address), StartError> {
    let transport = address.transport;
    let bound = async {
        let wanted = *address.resolve().await?.first().ok_or(io::ErrorKind::AddrNotAvailable)?;
        if transport == Transport::Udp {
            let (socket, local) = bind_udp(wanted)?;
            return Ok((Listener::Udp(socket, local), Address::new(transport, local)));
        }
        let socket = socket(wanted, Type::STREAM)?;
        socket.set_reuse_address(true)?;
        socket.bind(&wanted.into())?;
        socket.listen(128)?;
        let listener = TcpListener::from_std(socket.into())?;
        let local = listener.local_addr()?;
        Ok((Listener::Stream(listener, transport), Address::new(transport, local)))
    };
    bound.await.map_err(|cause| StartError { address: address.clone(), cause })
}

pub fn bind_udp(address: SocketAddr) -> io::Result<(UdpSocket, SocketAddr)> {
    let socket = socket(address, Type::DGRAM)?;
    let _ = socket.set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
    socket.bind(&address.into())?;
    let socket = UdpSocket::from_std(socket.into())?;
    socket.local_addr().map(|local| (socket, local))
}

fn socket(address: SocketAddr, kind: Type) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), kind, None)?;
    if address.is_ipv6() {
        // So that 0.0.0.0 and [::] can share a port.
        socket.set_only_v6(true)?;
    }
    socket.set_nonblocking(true)?;
    Ok(socket)
}

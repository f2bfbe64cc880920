//! SIP on plain sockets: transports, trust, retransmissions and broken input.

use std::{
    io::{BufReader, Write},
    net::{SocketAddr, TcpListener, TcpStream, UdpSocket},
};

use drill::Request;

use crate::{assert_has, harness::*};

fn receive(socket: &UdpSocket) -> (String, SocketAddr) {
    let mut buffer = vec![0; 65_535];
    let (length, source) = socket.recv_from(&mut buffer).unwrap();
    (String::from_utf8_lossy(&buffer[..length]).into_owned(), source)
}

fn text(request: &Request, socket: &UdpSocket) -> String {
    String::from_utf8(request.to_bytes("UDP", socket.local_addr().unwrap())).unwrap()
}

fn exchange(socket: &UdpSocket, to: SocketAddr, bytes: impl AsRef<[u8]>) -> String {
    socket.send_to(bytes.as_ref(), to).unwrap();
    receive(socket).0
}

struct Stream(BufReader<TcpStream>);

impl Stream {
    fn new(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    fn bytes(&self, request: &Request) -> Vec<u8> {
        request.to_bytes("TCP", self.0.get_ref().local_addr().unwrap())
    }

    fn write(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    fn read(&mut self) -> String {
        read_message(&mut self.0).expect("a message")
    }

    /// Answers everything until `count` MESSAGEs have come.
    fn answer_messages(&mut self, count: usize) {
        let mut seen = 0;
        while seen < count {
            let request = self.read();
            assert!(request.contains("Via: SIP/2.0/TCP "), "{request}");
            self.write(ok_for(&request));
            seen += usize::from(request.starts_with("MESSAGE"));
        }
    }
}

#[test]
fn options_is_answered_and_other_methods_are_refused() {
    let tocsin = Tocsin::start();
    let socket = udp_socket();
    for (method, status) in
        [("OPTIONS", "200"), ("REGISTER", "405"), ("CANCEL", "481"), ("FROB", "501")]
    {
        let response = exchange(
            &socket,
            tocsin.server.sip[0],
            text(&Request::new(method, "sip:iwf.example.org"), &socket),
        );
        assert!(response.starts_with(&format!("SIP/2.0 {status} ")), "{response}");
        assert!(response.contains(&format!("CSeq: 1 {method}")), "{response}");
        assert!(
            !["200", "405"].contains(&status)
                || response.contains("Allow: INVITE, ACK, CANCEL, BYE, INFO, UPDATE, MESSAGE, OPTIONS, PUBLISH, SUBSCRIBE")
        );
    }
}

#[test]
fn a_retransmission_gets_the_same_response_and_no_second_fan_out() {
    let tocsin = Tocsin::start();
    let socket = udp_socket();
    let request = text(&alert("medic4").request(), &socket);
    for _ in 0..3 {
        socket.send_to(request.as_bytes(), tocsin.server.sip[0]).unwrap();
    }
    let (first, _) = receive(&socket);
    assert!(
        first.starts_with("SIP/2.0 200 ") && first.contains("iwf.example.org>;tag="),
        "{first}"
    );
    tocsin.expect(&[each(&OTHERS, RAISE), raise_receipt("medic4")]);

    tocsin.given(cancel("medic4"), 4);
    assert_eq!(exchange(&socket, tocsin.server.sip[0], &request), first);
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"presses": 1, "active": false});
}

#[test]
fn an_untrusted_address_gets_403_and_raises_nothing() {
    let tocsin = Tocsin::start_on(Site::new(), r#"trusted = ["127.0.0.2"]"#);
    let socket = udp_socket();
    let over_udp =
        exchange(&socket, tocsin.server.sip[0], text(&alert("medic4").request(), &socket));
    let mut stream = Stream::new(TcpStream::connect(tocsin.server.sip[1]).unwrap());
    stream.write(stream.bytes(&alert("medic4").request()));
    for response in [over_udp, stream.read()] {
        assert!(response.starts_with("SIP/2.0 403 "), "{response}");
    }
    until("both to be shown", || tocsin.desk.get("/api/rejected")[0]["count"] == 2);
    assert!(tocsin.queue().is_empty());

    let trusted = udp_socket_on("127.0.0.2");
    assert!(
        exchange(&trusted, tocsin.server.sip[0], text(&alert("medic4").request(), &trusted))
            .contains(" 200 ")
    );
    tocsin.wait_alert(1, "/delivery/reached", 3);
}

#[test]
fn tcp_carries_split_and_joined_messages_and_a_tcp_core_is_reconnected() {
    for host in ["127.0.0.1", "[::1]"] {
        let core = TcpListener::bind(format!("{host}:0")).unwrap();
        let settings = format!(
            "listen = [\"tcp://{host}:0\"]\ncore = \"tcp://{}\"",
            core.local_addr().unwrap()
        );
        let tocsin = Tocsin::start_on(Site::new(), &settings);
        let mut stream = Stream::new(TcpStream::connect(tocsin.server.sip[0]).unwrap());

        let unknown = stream.bytes(&Request::new("FROB", CONTROLLING));
        let joined =
            [b"\r\n".to_vec(), unknown, stream.bytes(&alert("medic4").at(1.0, 2.0).request())]
                .concat();
        joined.chunks(97).for_each(|chunk| stream.write(chunk));
        assert!(stream.read().starts_with("SIP/2.0 501 "));
        assert!(stream.read().starts_with("SIP/2.0 200 "));
        Stream::new(core.accept().unwrap().0).answer_messages(4);
        tocsin.wait_alert(1, "/delivery/reached", 3);

        stream.write(stream.bytes(&cancel("medic4").request()));
        assert!(stream.read().starts_with("SIP/2.0 200 "));
        Stream::new(core.accept().unwrap().0).answer_messages(4);
        tocsin.wait_alert(1, "/cancel/delivery/reached", 3);
    }
}

#[test]
fn udp_works_over_ipv6() {
    let core = udp_socket_on("::1");
    let settings =
        format!("listen = [\"udp://[::1]:0\"]\ncore = \"udp://{}\"", core.local_addr().unwrap());
    let tocsin = Tocsin::start_on(Site::new(), &settings);

    // The Via names a host, so the way back is by `received`, for the retransmission too.
    let sender = udp_socket_on("::1");
    let request = text(&alert("medic4").request(), &sender).replace("[::1]", "core.example.org");
    let response = exchange(&sender, tocsin.server.sip[0], &request);
    assert!(
        response.starts_with("SIP/2.0 200 ") && response.contains(";received=::1;"),
        "{response}"
    );
    let mut messages = 0;
    while messages < 4 {
        let (request, source) = receive(&core);
        assert!(
            request.contains(&format!("Via: SIP/2.0/UDP {};", tocsin.server.sip[0])),
            "{request}"
        );
        core.send_to(ok_for(&request).as_bytes(), source).unwrap();
        messages += usize::from(request.starts_with("MESSAGE"));
    }
    tocsin.wait_alert(1, "/delivery/reached", 3);
    assert_eq!(exchange(&sender, tocsin.server.sip[0], &request), response);
}

#[test]
fn the_response_goes_to_the_via_port_unless_rport_is_asked() {
    let tocsin = Tocsin::start();
    let (sender, listener) = (udp_socket(), udp_socket());
    let options = || text(&Request::new("OPTIONS", CONTROLLING), &listener);
    sender.send_to(options().as_bytes(), tocsin.server.sip[0]).unwrap();
    assert!(receive(&listener).0.starts_with("SIP/2.0 200 "));
    assert!(
        exchange(&sender, tocsin.server.sip[0], options().replace(";branch", ";rport;branch"))
            .contains(" 200 ")
    );
}

#[test]
fn legal_but_unusual_messages_are_understood() {
    let tocsin = Tocsin::start();
    let socket = udp_socket();
    let padding = format!("<!--{}--><mcptt-Params>", "x".repeat(20_000));
    let forms: [&dyn Fn(String) -> Vec<u8>; 7] = [
        &|sip| {
            sip.replace("Content-Type:", "c:")
                .replace("Call-ID:", "i:")
                .replace("Via:", "v:")
                .into()
        },
        &|sip| sip.replace(", *;", ",\r\n\t*;").into(),
        &|sip| {
            sip.replacen("example.org SIP", "example.org:5060;gr=urn:uuid:f81d4fae SIP", 1).into()
        },
        &|sip| sip.replace("From: ", "From: \"A <b>; c\" ").replace("To: ", "To: \"<x>\" ").into(),
        &|sip| sip.replace("\r\n", "\n").into(),
        &|sip| sip.replace("Content-Length", "X-Length").replace("<mcptt-Params>", &padding).into(),
        &|sip| {
            sip.replace("From: ", "From: \"Ren\u{1}\" ")
                .bytes()
                .map(|b| if b == 1 { 0xE9 } else { b })
                .collect()
        },
    ];
    for (index, form) in forms.iter().enumerate() {
        let response = exchange(
            &socket,
            tocsin.server.sip[0],
            form(text(&alert("medic4").request(), &socket)),
        );
        assert!(response.starts_with("SIP/2.0 200 "), "form {index}: {response}");
    }
    assert_has!(tocsin.only_alert(), {"presses": 7});
}

#[test]
fn broken_messages_are_refused_and_shown_and_harm_nothing() {
    let tocsin = Tocsin::start();
    let (socket, to) = (udp_socket(), tocsin.server.sip[0]);
    let good = || text(&alert("medic4").request(), &socket);
    for (broken, cause) in [
        (good().replace("</mcpttinfo>", ""), "the body is shorter than Content-Length"),
        (good().replace("Content-Length: ", "Content-Length: -"), "Content-Length is not a number"),
        (good().replace("Call-ID", "X"), "a mandatory header cannot be read"),
    ] {
        let response = exchange(&socket, to, broken);
        assert!(response.starts_with("SIP/2.0 400 ") && response.contains(cause), "{response}");
    }

    let mut stream = Stream::new(TcpStream::connect(tocsin.server.sip[1]).unwrap());
    stream.write(good().replace("Content-Length: ", "Content-Length: 18446744073709551615\r\nX: "));
    assert!(stream.read().contains("the message is longer than 65535 bytes"));

    socket.send_to(b"\x16\x03\x01 not SIP \xFF", to).unwrap();
    until("the noise to be shown", || {
        tocsin.desk.get("/api/rejected")[0]["cause"] == "it is not a SIP message"
    });
    let whole = good();
    for length in 0..whole.len() {
        socket.send_to(&whole.as_bytes()[..length], to).unwrap();
    }
    assert_eq!(tocsin.send(alert("medic9")), "200");
}

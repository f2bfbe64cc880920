//! The whole inbound SIP path: sockets, transactions, procedures and the database.
//!
//! The engine has a loopback address of its own and trusts no other, so whatever address an input
//! names, nothing leaves the machine.

use std::{
    net::{Ipv4Addr, SocketAddr, UdpSocket},
    process,
    sync::LazyLock,
    time::Duration,
};

use app::{config::Config, data::DataDir};
use drill::Request;
use engine::Running;
use iwf::Entry;
use mcptt::{Bodies, Info, Location, Position, SessionType};
use tempfile::TempDir;
use tokio::{io::AsyncWriteExt, net::TcpSocket, runtime::Runtime};

use super::targets::{DIRECTORY, import};

const SDP: &str = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9 RTP/AVP 96\r\n\
    a=rtpmap:96 AMR-WB/16000/1\r\nm=application 9 udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_implicit_request\r\n";
const PRESENCE: &str = r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="sip:north@groups.example.org"><tuple id="sip:reserve@users.example.org"><status><affiliation client="c"/></status></tuple><p-id>1</p-id></presence>"#;

struct Server {
    runtime: Runtime,
    running: Running,
    socket: UdpSocket,
    _folder: TempDir,
}

static SERVER: LazyLock<Server> = LazyLock::new(|| {
    let [.., high, low] = process::id().to_be_bytes();
    let own = Ipv4Addr::new(127, 77, high, low);
    let (runtime, folder, socket) =
        (Runtime::new().unwrap(), TempDir::new().unwrap(), UdpSocket::bind((own, 0)).unwrap());
    let settings = format!(
        "sip = {{ listen = ['udp://{own}:0', 'tcp://{own}:0'], core = 'udp://{}', trusted = ['{own}'], t1_ms = 10 }}
         alerts = {{ max_open = 200, retry_for_s = 1 }}
         media = {{ address = '{own}', ports = [20000, 20199] }}",
        socket.local_addr().unwrap()
    );
    let running = runtime.block_on(async {
        let store = DataDir::at(folder.path()).store().await.unwrap();
        let running = Running::with_config(
            Config::parse(settings.as_bytes()).unwrap().engine_config().unwrap(),
            store,
        )
        .await
        .unwrap();
        let (directory, entry) = (
            import(&DIRECTORY.map(str::as_bytes)).unwrap(),
            Entry::general(Default::default(), None, "test", String::new()),
        );
        running
            .engine
            .directory
            .change(store::ChangeKind::Edit, |_| Ok::<_, engine::Error>((directory, entry, ())))
            .await
            .unwrap();
        running
    });
    socket.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
    Server { runtime, running, socket, _folder: folder }
});

/// Sends the input as a datagram, and some as a stream too. The engine must answer afterwards.
pub fn run(input: &[u8]) {
    let Server { runtime, running, socket, .. } = &*SERVER;
    let [udp, tcp] = [0, 1]
        .map(|n| SocketAddr::new(socket.local_addr().unwrap().ip(), running.sip_addresses[n].port));
    // A new branch, so that no input is taken for a retransmission.
    let probe = Request::new("OPTIONS", "sip:iwf.example.org");
    let mut input = input.to_vec();
    if let Some(at) = input.windows(7).position(|bytes| bytes == b"z9hG4bK") {
        input.splice(at + 7..at + 7, probe.call_id.bytes());
    }
    let _ = socket.send_to(&input, udp);
    if input.len().is_multiple_of(16) {
        runtime.block_on(async {
            let stream = TcpSocket::new_v4().unwrap();
            stream.bind(SocketAddr::new(tcp.ip(), 0)).unwrap();
            let _ = stream.connect(tcp).await.unwrap().write_all(&input).await;
        });
    }

    let mut buffer = vec![0; 65_535];
    let is_answered = (0..100).any(|_| {
        socket.send_to(&probe.to_bytes("UDP", socket.local_addr().unwrap()), udp).unwrap();
        let mut datagrams = std::iter::from_fn(|| {
            socket
                .recv(&mut buffer)
                .ok()
                .map(|length| String::from_utf8_lossy(&buffer[..length]).into_owned())
        });
        datagrams.by_ref().take(10_000).any(|text| {
            text.starts_with("SIP/2.0 200")
                && text.contains(&format!("Call-ID: {}\r", probe.call_id))
        })
    });
    assert!(is_answered, "the SIP endpoint has stopped");
    runtime.block_on(running.engine.snapshot()).unwrap();
}

pub fn requests() -> Vec<Request> {
    let (controlling, participating) =
        ("sip:controlling@iwf.example.org", "sip:participating@iwf.example.org");
    let bodies = |change: &dyn Fn(&mut Info)| {
        let mut info = Info {
            calling_user: "sip:medic4@users.example.org".parse().ok(),
            request_uri: "sip:north@groups.example.org".parse().ok(),
            ..Info::default()
        };
        change(&mut info);
        Bodies { info, location: Position::new(51.5, -0.1).map(Location::emergency_report) }
    };
    let call = |kind, listed: &str| {
        let bodies = bodies(&|info| {
            (info.session_type, info.emergency, info.alert) = (Some(kind), Some(true), Some(false))
        });
        Request::new("INVITE", controlling)
            .with("Supported", "timer")
            .with("Session-Expires", "90")
            .offering("sip:a@b", SDP, &bodies, listed.parse().ok())
    };
    let presence_request = |method| {
        let info = bodies(&|_| ()).info.to_xml();
        let body = format!(
            "--part\r\nContent-Type: {}\r\n\r\n{info}\r\n--part\r\nContent-Type: application/pidf+xml\r\n\r\n{PRESENCE}\r\n--part--",
            Info::MEDIA_TYPE
        );
        Request::new(method, controlling)
            .with("Event", "presence")
            .with("Expires", "4294967295")
            .with_body("multipart/mixed;boundary=part", body)
    };
    vec![
        Request::message(controlling, &bodies(&|info| info.alert = Some(true))),
        Request::message(
            controlling,
            &bodies(&|info| (info.alert, info.emergency) = (Some(false), Some(false))),
        ),
        Request::message(
            controlling,
            &bodies(&|info| {
                (info.adhoc_alert, info.criteria) = (Some(true), Some("default, tag=medic".into()))
            }),
        ),
        Request::message(
            participating,
            &bodies(&|info| {
                (info.alert, info.calling_group) =
                    (Some(true), "sip:central@groups.example.org".parse().ok());
                info.request_uri = "sip:engine12@users.example.org".parse().ok();
            }),
        ),
        call(SessionType::Prearranged, ""),
        call(SessionType::Private, "sip:chief@users.example.org"),
        presence_request("PUBLISH"),
        presence_request("SUBSCRIBE"),
        Request::new("BYE", controlling).with("To", "<sip:a@b>;tag=1"),
    ]
}

/// With no Content-Length, so that a change to a body leaves the message valid.
pub fn seeds() -> Vec<Vec<u8>> {
    let text = |request: &Request| {
        String::from_utf8(request.to_bytes("UDP", ([127, 0, 0, 1], 9).into())).unwrap()
    };
    let texts: Vec<_> = requests()
        .iter()
        .map(text)
        .map(|text| text.replacen(";branch", ";rport;branch", 1))
        .collect();
    let response =
        texts[4].replacen("INVITE sip:controlling@iwf.example.org SIP/2.0", "SIP/2.0 200 OK", 1);
    texts
        .iter()
        .map(|text| text.replacen("Content-Length", "X", 1))
        .chain([texts[0].clone(), response])
        .map(Into::into)
        .collect()
}

//! Signing in, tokens and roles.

use std::{
    fs,
    io::Write,
    net::{SocketAddr, TcpListener, TcpStream},
    os::unix::fs::PermissionsExt,
    process::Command,
};

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

#[test]
fn every_route_holds_every_role_to_its_limits() {
    let tocsin = Tocsin::start();
    let roles = ["gateway", "dispatcher", "supervisor", "admin"];
    let clients = roles.map(|role| tocsin.client(role, role));
    let strangers = [tocsin.server.anonymous.clone(), tocsin.server.anonymous.with_token("guess")];

    let mut open_routes = Vec::new();
    for (path, operations) in tocsin.desk.get("/api/openapi.json")["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let (method, needed) = (method.to_uppercase(), operation["tags"][0].as_str().unwrap());
            let Some(rank) = roles.iter().position(|role| *role == needed) else {
                open_routes.push(format!("{method} {path}"));
                continue;
            };
            let call =
                |client: &Client| client.raw(&method, &path.replace(['{', '}'], ""), "").unwrap();
            for response in strangers.iter().map(call) {
                assert_eq!(response.status(), 401, "{method} {path}");
                assert_eq!(response.headers()["content-type"], "application/problem+json");
            }
            for (held, client) in clients.iter().enumerate() {
                let is_allowed = if rank == 0 { held == 0 } else { held >= rank };
                assert_eq!(
                    call(client).status() != 403,
                    is_allowed,
                    "{} at {method} {path}",
                    roles[held]
                );
            }
        }
    }
    open_routes.sort();
    assert_eq!(
        open_routes,
        [
            "DELETE /api/desk",
            "GET /api/desk",
            "GET /healthz",
            "POST /api/desk",
            "POST /api/drill/join",
            "POST /api/set-up"
        ]
    );
    assert_eq!(clients[1].call("POST", "/api/groups/x/end-emergency", Value::Null).0, 403);
    assert_eq!(clients[2].call("GET", "/api/operators", Value::Null).0, 403);
    assert_eq!(strangers[0].call("POST", "/api/drill/join", Value::Null).0, 404);
    assert_eq!(strangers[0].call("GET", "/healthz", Value::Null).0, 200);
}

#[test]
fn the_first_admin_is_created_once_and_from_this_machine() {
    let tocsin = Tocsin::start();
    let anyone = &tocsin.server.anonymous;
    let set_up = |client: &Client, password| {
        client.call("POST", "/api/set-up", json!({"name": "A", "password": password})).0
    };
    assert_has!(anyone.get("/api/desk"), {"needs_set_up": true, "operator": null});
    assert_eq!(set_up(anyone, "short"), 400);
    assert_eq!(set_up(&anyone.with("X-Forwarded-For", "192.0.2.1"), PASSWORD), 403);
    assert_eq!(set_up(&anyone.with("Host", "elsewhere.example.org"), PASSWORD), 403);

    let admin = with_cookie_from(anyone, "/api/set-up", "Admin");
    assert_has!(admin.get("/api/desk"), {"operator": {"name": "Admin", "role": "admin"}});
    assert_eq!(set_up(anyone, PASSWORD), 409);

    let desk = json!({"name": "Desk 2", "role": "dispatcher", "password": PASSWORD});
    admin.post("/api/operators", desk.clone());
    assert_eq!(admin.call("POST", "/api/operators", desk).0, 409);
    let stored = tocsin.site.database().run("SELECT password_hash FROM operators").unwrap();
    assert!(stored.len() == 2 && stored.iter().all(|hash| hash.starts_with("$argon2id$")));
}

#[test]
fn behind_nginx_the_first_admin_needs_the_code() {
    let tocsin = Tocsin::start();
    let front = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let configuration = fs::read_to_string(fixture("nginx.conf")).unwrap();
    let configuration =
        configuration.replace("FRONT", &front.to_string()).replace("BACK", &tocsin.server.url);
    let folder = Site::empty();
    let mut nginx = Command::new("/usr/sbin/nginx");
    nginx
        .args(["-e", "stderr", "-p"])
        .arg(folder.path())
        .arg("-c")
        .arg(folder.write("nginx.conf", configuration));
    let _nginx = Process::spawn(&mut nginx);
    until("nginx", || TcpStream::connect(front).is_ok());

    let visitor = Client::new(&format!("http://{front}"));
    let set_up = |code: Value| {
        visitor
            .call("POST", "/api/set-up", json!({"name": "A", "password": PASSWORD, "code": code}))
            .0
    };
    assert_has!(visitor.get("/api/desk"), {"needs_set_up": true, "needs_code": true});
    assert_has!(tocsin.server.anonymous.get("/api/desk"), {"needs_code": false});
    assert_eq!([Value::Null, json!(""), json!("0000-0000-0000-0000-0000")].map(set_up), [403; 3]);

    let file = tocsin.site.path().join("set-up-code");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let code = fs::read_to_string(&file).unwrap();
    assert_eq!(set_up(json!(code.to_uppercase())), 200);
    assert_eq!(set_up(json!(code)), 409);
    assert!(!file.exists());
}

#[test]
fn set_up_never_replaces_an_operator() {
    let tocsin = Tocsin::start();
    tocsin.site.run_with_input(&["operator", "--role", "dispatcher", "Desk 2"], PASSWORD);
    let anyone = &tocsin.server.anonymous;
    let body = json!({"name": "desk 2", "password": "another password"});
    assert_eq!(anyone.call("POST", "/api/set-up", body).0, 409);
    let desk = with_cookie_from(anyone, "/api/desk", "Desk 2");
    assert_has!(desk.get("/api/desk"), {"operator": {"name": "Desk 2", "role": "dispatcher"}});
}

#[test]
fn a_sign_in_that_could_not_be_stored_follows_its_operator() {
    let tocsin = Tocsin::start();
    let admin = tocsin.person("admin", "Stays");
    let names = ["Removed", "Demoted", "Reset"];
    for name in names {
        admin.post("/api/operators", json!({"name": name, "role": "admin", "password": PASSWORD}));
    }
    let mut database = tocsin.site.database();
    let fault =
        "CREATE TRIGGER fault BEFORE INSERT ON sign_ins BEGIN SELECT RAISE(ABORT, 'full'); END";
    database.run(fault).unwrap();
    let desks = names.map(|name| with_cookie_from(&tocsin.server.anonymous, "/api/desk", name));
    let statuses =
        || desks.each_ref().map(|desk| desk.call("GET", "/api/operators", Value::Null).0);
    assert_eq!(statuses(), [200; 3]);
    let feed = desks[0].events("/api/events");

    admin.succeed("DELETE", "/api/operators/Removed", Value::Null);
    admin.succeed("PUT", "/api/operators/Demoted", json!({"role": "dispatcher"}));
    admin.succeed(
        "PUT",
        "/api/operators/Reset",
        json!({"role": "admin", "password": "another password"}),
    );
    assert_eq!(statuses(), [401, 403, 401]);
    assert!(feed.count() < 30, "the live feed must end too");
}

#[test]
fn a_sign_in_ends_with_signing_out_or_a_new_password() {
    let tocsin = Tocsin::start();
    let anyone = &tocsin.server.anonymous;
    let set_password =
        || tocsin.site.run_with_input(&["operator", "--role", "dispatcher", "Desk 2"], PASSWORD);
    let status = |desk: &Client| desk.call("GET", "/api/alerts", Value::Null).0;
    set_password();
    for (name, password) in [("Desk 2", "wrong horse"), ("Nobody", PASSWORD)] {
        assert_eq!(
            anyone.call("POST", "/api/desk", json!({"name": name, "password": password})).0,
            401
        );
    }

    let [first, second] =
        ["desk 2", "Desk 2"].map(|name| with_cookie_from(anyone, "/api/desk", name));
    first.succeed("DELETE", "/api/desk", Value::Null);
    assert_eq!((status(&first), status(&second)), (401, 200));

    let feed = second.events("/api/events");
    set_password();
    assert_eq!(status(&second), 401);
    assert!(feed.count() < 30, "the live feed must end too");
}

#[test]
fn another_site_cannot_act_for_a_desk() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    for (name, value) in
        [("Origin", "http://elsewhere.example.org"), ("Sec-Fetch-Site", "same-site")]
    {
        assert_eq!(
            tocsin.desk.with(name, value).call("POST", "/api/alerts/1/acknowledge", Value::Null).0,
            403
        );
    }
    assert_has!(tocsin.only_alert(), {"acknowledged_by": null});
}

#[test]
fn guessing_is_slowed_and_locks_out_no_desk_and_no_other_address() {
    let tocsin = Tocsin::start();
    let (at_work, _other) =
        (tocsin.person("dispatcher", "Day"), tocsin.person("dispatcher", "Night"));
    let guess = || {
        tocsin
            .server
            .anonymous
            .raw("POST", "/api/desk", r#"{"name": "day", "password": "wrong horse"}"#)
            .unwrap()
    };
    assert_eq!([(); 5].map(|()| guess().status().as_u16()), [401; 5]);
    let refused =
        eventually("the throttle", || Some(guess()).filter(|response| response.status() == 429));
    assert!(refused.headers().contains_key("retry-after"));

    at_work.get("/api/alerts");
    with_cookie_from(&tocsin.server.anonymous, "/api/desk", "Night");
    let mut elsewhere =
        socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    elsewhere.bind(&SocketAddr::from(([127, 0, 0, 2], 0)).into()).unwrap();
    elsewhere.connect(&tocsin.server.http_address().parse::<SocketAddr>().unwrap().into()).unwrap();
    let body = json!({"name": "Day", "password": PASSWORD}).to_string();
    write!(elsewhere, "POST /api/desk HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len())
        .unwrap();
    assert!(std::io::read_to_string(elsewhere).unwrap().contains(" 200 OK"));
}

#[test]
fn pages_and_answers_carry_a_strict_policy() {
    let tocsin = Tocsin::start();
    for path in ["/", "/api/alerts", "/api/nothing"] {
        let response = tocsin.desk.raw("GET", path, "").unwrap();
        let policy = response.headers()["content-security-policy"].to_str().unwrap();
        assert!(
            policy.starts_with("default-src 'none'")
                && policy.contains("frame-ancestors 'none'")
                && !policy.contains("unsafe")
        );
        assert_eq!(response.headers()["x-content-type-options"], "nosniff");
    }
}

#[test]
#[cfg(unix)]
fn only_the_owner_can_read_the_data() {
    use std::os::unix::fs::PermissionsExt;
    let parent = Site::empty();
    let data = parent.path().join("data");
    let run = |words: &[&str]| {
        output_of(
            std::process::Command::new(TOCSIN)
                .args(words)
                .arg("--data")
                .arg(&data)
                .current_dir(parent.path()),
        )
    };
    run(&["import", &fixture("directory/users.csv")]);
    run(&["backup", "data/copy.db"]);
    run(&["export", "data"]);
    let files: Vec<_> =
        std::fs::read_dir(&data).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(files.len() >= 7, "{files:?}");
    for path in files.iter().chain([&data]) {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
}

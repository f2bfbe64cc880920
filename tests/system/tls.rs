//! SIP over TLS, and HTTPS.

use serde_json::json;

use crate::harness::*;

/// A Tocsin that controls `central`, and listens on TLS only.
fn controlling(authority: &Authority, host: &str) -> Tocsin {
    let site = Site::empty();
    authority.certify(&site, host);
    let members =
        format!("group,user\n{0},{1}\n{0},{2}", group("central"), user("car1"), user("sergeant"));
    site.import(&[
        &format!("id\n{}\n{}", user("car1"), user("sergeant")),
        &format!("id,emergency\n{},yes", group("central")),
        &members,
    ]);
    Tocsin::start_on(
        site,
        &format!("domain = 'mcptt.example.org'\nlisten = ['tls://127.0.0.1:0']\n{CERTIFICATES}"),
    )
}

fn calling(controlling: &Tocsin, site: Site, tls: &str) -> Tocsin {
    Tocsin::start_on(
        site,
        &format!("core = 'tls://localhost:{}'\n{tls}{GATEWAY}", controlling.server.sip[0].port()),
    )
}

#[test]
fn an_alert_crosses_tls_with_both_certificates_verified() {
    let (authority, site) = (Authority::new(), site_with_radios());
    authority.certify(&site, "iwf.example.org");
    let theirs = controlling(&authority, "localhost");
    let ours = calling(&theirs, site, CERTIFICATES);
    Gateway::of(&ours).alarm(1001, 102);
    theirs
        .core
        .take_when(|messages| messages.iter().any(|message| addressee(message) == "sergeant"));
    ours.wait_alert(1, "/remote/state", "initiated");
    let ladder = theirs.desk.text("/api/alerts/1/signalling");
    assert!(
        ladder.contains("Via: SIP/2.0/TLS ") && ladder.contains("tls://127.0.0.1:"),
        "{ladder}"
    );
}

#[test]
fn a_wrong_name_a_strange_authority_or_no_certificate_gets_no_connection() {
    let (authority, stranger) = (Authority::new(), Authority::new());
    for (signer, host, cause) in [
        (&authority, "elsewhere.example.org", "not valid for name"),
        (&stranger, "localhost", "invalid peer certificate"),
    ] {
        let (theirs, site) = (controlling(signer, host), site_with_radios());
        authority.certify(&site, "iwf.example.org");
        let ours = calling(&theirs, site, CERTIFICATES);
        until(cause, || {
            ours.desk.get("/api/health")["core"]["cause"]
                .as_str()
                .is_some_and(|text| text.contains(cause))
        });
    }

    let (theirs, site) = (controlling(&authority, "localhost"), site_with_radios());
    authority.certify(&site, "unused");
    let ours = calling(&theirs, site, "[tls]\nca = 'ca.crt'\n");
    Gateway::of(&ours).alarm(1001, 102);
    ours.wait_health("core", "down");
    until("the refusal", || {
        theirs.desk.text("/api/rejected").contains("peer sent no certificates")
    });
    assert!(theirs.queue().is_empty());
}

#[test]
fn https_serves_the_api_with_a_secure_cookie_and_no_plain_http() {
    let site = Site::new();
    Authority::new().certify(&site, "127.0.0.1");
    site.run_with_input(&["operator", "--role", "dispatcher", "Day"], PASSWORD);
    site.write(
        "tocsin.toml",
        configuration(free_udp_address(), CERTIFICATES).replace("[http]", "[http]\ntls = true"),
    );
    let server = Server::start(site.command(&["serve"]));
    let sign_in = |ca: Option<&std::path::Path>| {
        let client = app::tls::http_client(ca).unwrap().timeout(TIMEOUT).build().unwrap();
        let request = client
            .post(format!("{}/api/desk", server.url))
            .body(json!({"name": "Day", "password": PASSWORD}).to_string());
        tokio::runtime::Runtime::new().unwrap().block_on(async { request.send().await })
    };
    let response = sign_in(Some(&site.path().join("ca.crt"))).unwrap();
    assert!(response.headers()["set-cookie"].to_str().unwrap().ends_with("; Secure"));
    assert!(sign_in(None).is_err());
    assert!(
        Client::new(&format!("http://{}", server.http_address()))
            .raw("GET", "/healthz", "")
            .is_err()
    );

    site.write("own.key", rcgen::KeyPair::generate().unwrap().serialize_pem());
    assert!(site.fail(&["check"]).contains("tls.key does not go with tls.certificate"));
}

//! Equal URIs are one user, wherever an identity is read.

use drill::Request;
use mcptt::Info;
use serde_json::json;

use crate::{assert_has, harness::*};

const MEDIC_4: [&str; 6] = [
    "sip:%6Dedic%34@users.example.org",
    "SIP:medic4@USERS.example.org;gr=urn:uuid:f81d4fae",
    "sip:medic4@users.example.org;cpc=ordinary",
    "\u{202A}sip:medic4@users.example.org\u{202C}",
    "sip:me\u{AD}dic４@users.example.org",
    "sip:medic4%E2%80%8B@users.example.org",
];

/// The request with one identity spelt otherwise, which no `Identity` can hold.
fn respelt(body: RequestBody, identity: &str, spelling: &str) -> Request {
    let xml = body.0.info.to_xml().replace(identity, spelling);
    Request::new("MESSAGE", CONTROLLING)
        .with("Accept-Contact", mcptt::headers::ACCEPT_CONTACT[1])
        .with_body(Info::MEDIA_TYPE, xml)
}

#[test]
fn every_spelling_in_a_body_or_a_header_presses_the_same_alert() {
    let tocsin = Tocsin::start();
    for spelling in MEDIC_4 {
        let named = respelt(alert("medic4"), user("medic4").as_str(), spelling);
        assert_eq!(tocsin.send(named), "200", "{spelling}");
        let unnamed = alert("medic4").with(|info| info.calling_user = None);
        let asserted = respelt(unnamed, "sip:north@", "sip:n%6Frth@")
            .with("P-Asserted-Identity", &format!("<{spelling}>"));
        assert_eq!(tocsin.send(asserted), "200", "{spelling}");
    }
    assert_has!(tocsin.only_alert(), {"user": user("medic4"), "user_name": "Medic 4", "presses": 12});

    for other in ["sip:Medic4@users.example.org", "sip:medic4@users.example.org:5060"] {
        let request = respelt(alert("medic4"), user("medic4").as_str(), other);
        assert!(tocsin.send(request).starts_with("403"), "{other}");
    }
}

#[test]
fn a_tel_identity_is_the_same_with_or_without_separators() {
    let site = Site::new();
    let member = format!("group,user\n{},tel:+44.20.7946.0001", group("north"));
    site.import(&["id,name\ntel:+44(20)79460001,Duty phone", &member]);
    let tocsin = Tocsin::start_on(site, "");
    for spelling in ["tel:+442079460001", "TEL:+44-20-7946-0001"] {
        assert_eq!(tocsin.send(respelt(alert("x"), user("x").as_str(), spelling)), "200");
    }
    assert_has!(tocsin.only_alert(), {"user_name": "Duty phone", "presses": 2});
}

#[test]
fn files_the_api_and_criteria_read_every_spelling() {
    let tocsin = Tocsin::start();
    let (admin, gateway) = (tocsin.client("admin", "Admin"), tocsin.client("gateway", "AVL"));
    for (spelling, index) in MEDIC_4.into_iter().zip(0..) {
        tocsin.site.import(&[&format!("id,name\n{spelling},Unit {index}")]);
        admin.succeed("PUT", "/api/directory/users", json!({"id": spelling, "tags": "a"}));
        let taken = gateway.post("/api/positions", json!([{"user": spelling, "lat": 1, "lon": 1}]));
        assert_has!(taken, {"accepted": 1});
    }
    let users = admin.get("/api/directory/users");
    assert_eq!(users["total"], 9);
    assert_has!(admin.get("/api/directory/users?q=medic4")["rows"][0], {"name": "Unit 5", "tags": "a"});

    tocsin.save_criterion("stores", json!({"member_of": "sip:%73tores@Groups.example.org"}));
    for criteria in ["stores", "member:sip:st%6fres@groups.example.org"] {
        let request = json!({"position": {"lat": 1, "lon": 1}, "criteria": criteria});
        assert_has!(admin.post("/api/adhoc/preview", request)["matches"][0], {"id": user("medic4")});
    }
}

#[test]
fn what_is_asserted_for_a_radio_is_a_uri() {
    for (identity, uri) in [
        ("engine7", "<sip:engine7@iwf.example.org>"),
        ("Échelle#7", "<sip:%C3%89chelle%237@iwf.example.org>"),
    ] {
        let site = Site::new();
        let member = format!("group,user\n{},{identity}", group("central"));
        site.import(&[&format!("id,radio\n{identity},p25:7"), &member]);
        let tocsin = Tocsin::start_on(site, GATEWAY);
        let gateway = Gateway::of(&tocsin);
        for (kind, method) in [("alarm", "MESSAGE"), ("call", "INVITE")] {
            gateway.send(json!({"type": kind, "radio": 7, "talkgroup": 102}));
            for message in tocsin.core.take_when(|all| all.iter().any(|it| it.method == method)) {
                assert!(message.header("From")[0].starts_with(uri), "{:?}", message.header("From"));
                assert_eq!(message.header("P-Asserted-Identity"), [uri]);
            }
        }
    }
}

#[test]
fn a_radios_client_id_is_a_lasting_uuid_and_its_released_form_is_understood() {
    let (mut tocsin, _) = Tocsin::with_gateway("");
    let released = "urn:tocsin:client:sip:%63ar1@users.example.org";
    for (answered_as, id) in [released, &CAR_1_CLIENT.to_uppercase()].into_iter().zip(1..) {
        tocsin.restart();
        let gateway = Gateway::of(&tocsin);
        for (kind, alert) in [("alarm", true), ("cancel", false)] {
            gateway.send(json!({"type": kind, "radio": 1001, "talkgroup": 102}));
            let said = format!("alert={alert} user=car1 client={CAR_1_CLIENT}");
            tocsin.core.take_when(|all| all.iter().any(|it| describe_message(it).contains(&said)));
        }
        let receipt = Info {
            request_uri: Some(user("car1").into()),
            alert: Some(false),
            alert_received: Some(true),
            client_id: Some(answered_as.into()),
            ..Info::default()
        };
        assert_eq!(tocsin.send(Request::message(OUR_PARTICIPATING, &receipt.into())), "200");
        tocsin.wait_alert(id, "/active", false);
    }
}

/// In the released schema. `A` and `%61` are one user, `G` and `%67` one group, and `B` has a mark.
const COLLIDING: &str = "
    INSERT INTO users VALUES
        ('sip:a@x', 'Unit A', NULL, NULL, NULL, 'none', 'fire'),
        ('sip:%61@x', 'Other A', 'EMS', NULL, NULL, 'default', 'medic fire'),
        ('sip:b@x\u{200E}', 'Unit B', NULL, NULL, NULL, 'default', ''),
        ('sip:c@x', 'Unit C', NULL, NULL, NULL, 'default', '');
    INSERT INTO groups VALUES ('sip:g@x', 'G', NULL, 'dmr:1', 0, NULL, 0), ('sip:%67@x', NULL, NULL, 'dmr:2', 1, NULL, 0);
    INSERT INTO members VALUES
        ('sip:g@x', 'sip:a@x', 'by-signalling'), ('sip:%67@x', 'sip:%61@x', 'always-affiliated'),
        ('sip:%67@x', 'sip:b@x\u{200E}', 'by-signalling'), ('sip:g@x', 'sip:c@x', 'always-affiliated');
    INSERT INTO affiliations VALUES ('sip:g@x', 'sip:a@x'), ('sip:g@x', 'sip:%61@x'), ('sip:%67@x', 'sip:b@x\u{200E}');
    INSERT INTO positions VALUES ('sip:a@x', 1, 1, NULL, 1000), ('sip:%61@x', 2, 2, NULL, 2000);
    INSERT INTO alerts (id, user_id, user_name, group_id, group_name, raised_at, pressed_at, presses,
                        last_request, missed, revision) VALUES
        (1, 'sip:a@x', 'Unit A', 'sip:g@x', 'G', 1000, 1000, 1, 'x', 0, 1),
        (2, 'sip:%61@x', 'Other A', 'sip:%67@x', 'G', 2000, 2000, 2, 'y', 0, 1);
    INSERT INTO notices (id, topic_group, topic_user, purpose, alert, info_xml) VALUES
        (1, 'sip:g@x', 'sip:a@x', 'raise', 1, '{RAISE}'), (2, 'sip:%67@x', 'sip:%61@x', 'raise', 2, '{RAISE}');
    INSERT INTO deliveries VALUES
        (1, 'sip:c@x', 'delivered', 1000, NULL, 0, NULL), (2, 'sip:b@x\u{200E}', 'owed', NULL, NULL, 1, NULL);
    INSERT INTO emergencies (group_id, name, condition, initiator, initiator_name, since, state, declared) VALUES
        ('sip:g@x', 'G', 'emergency', 'sip:a@x', 'Unit A', 1000, 'in-progress', '{\"sip:a@x\": \"granted\"}'),
        ('sip:%67@x', 'G', 'emergency', 'sip:%61@x', 'Other A', 2000, 'in-progress', '{\"sip:%61@x\": \"granted\"}');
    INSERT INTO timeline (id, at, alert, actor, kind, text) VALUES (1, 2000, 2, 'sip:%61@x', 'raised', 'Raised');";

#[test]
fn stored_identities_that_are_equal_are_merged_and_reported() {
    let site = Site::empty();
    let (calling_user, calling_group) = ("sip:a@x".parse().ok(), "sip:g@x".parse().ok());
    let raise = Info { alert: Some(true), calling_user, calling_group, ..Info::default() };
    let mut database = site.database();
    database.migrate_to(5);
    database.run(&COLLIDING.replace("{RAISE}", &raise.to_xml().replace(":a@", ":%61@"))).unwrap();

    let check = site.run(&["check"]);
    let merged =
        "The users sip:a@x and sip:%61@x were merged into sip:a@x; the name “Other A” was dropped";
    for line in
        [merged, "groups sip:g@x and sip:%67@x", "Timeline: ok", "3 users, 1 groups, 3 members"]
    {
        assert!(check.contains(line), "{check}");
    }
    let mut rows = |sql| database.run(sql).unwrap();
    assert_eq!(
        rows("SELECT json_array(id, name, organisation, rights, tags) FROM users ORDER BY id")[..2],
        [
            r#"["sip:a@x","Unit A","EMS","default","fire medic"]"#,
            r#"["sip:b@x","Unit B",null,"default",""]"#
        ]
    );
    assert_eq!(rows("SELECT talkgroups || ' ' || allows_emergency FROM groups"), ["dmr:1 dmr:2 1"]);
    assert_eq!(
        rows("SELECT membership FROM members WHERE user_id = 'sip:a@x'"),
        ["always-affiliated"]
    );
    assert_eq!(
        rows("SELECT group_id || user_id FROM affiliations"),
        ["sip:g@xsip:a@x", "sip:g@xsip:b@x"]
    );
    assert_eq!(rows("SELECT user_id || ' ' || lat FROM positions"), ["sip:a@x 2.0"]);

    let tocsin = Tocsin::start_on(site, "");
    assert_has!(tocsin.only_alert(), {"id": 1, "user": "sip:a@x", "presses": 3, "active": true});
    tocsin.wait_timeline(2, "Alert 2 was merged into alert 1");
    assert_eq!(tocsin.board().iter().filter(|emergency| emergency["active"] == true).count(), 1);
    let is_raise_to_b =
        |it: &drill::Message| addressee(it) == "b" && it.bodies().unwrap().info.alert == Some(true);
    tocsin.core.take_when(|all| all.iter().any(is_raise_to_b));

    let admin = tocsin.client("admin", "Admin");
    assert!(tocsin.wait_warning("identities-merged").contains("(2)"));
    assert!(admin.get("/api/changes").to_string().contains(merged));
    admin.succeed("PUT", "/api/directory/users", json!({"id": "sip:c@x", "name": "C"}));
    until("the warning to go", || tocsin.warning("identities-merged").is_none());
    assert!(!tocsin.site.run(&["check"]).contains("merged"));
}

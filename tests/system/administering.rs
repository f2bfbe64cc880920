//! What an admin does from a console: the directory, accounts and settings.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};

use crate::{assert_has, harness::*};

fn with_admin(site: Site) -> (Tocsin, Client) {
    let tocsin = Tocsin::start_on(site, "");
    let admin = tocsin.client("admin", "Admin");
    (tocsin, admin)
}

fn recorded(admin: &Client) -> Vec<String> {
    let changes =
        admin.list("/api/changes").into_iter().filter(|change| change["actor"] == "Admin");
    changes
        .rev()
        .map(|change| change["text"].as_str().unwrap().replace(".example.org", ""))
        .collect()
}

#[test]
fn directory_edits_apply_at_once_and_are_recorded() {
    let (tocsin, admin) = with_admin(Site::new());
    tocsin.given(alert("medic4"), 4);
    admin.post("/api/directory/users", json!({"id": user("new"), "name": " Rescue 5 "}));
    admin.post("/api/directory/members", json!({"group": group("north"), "user": user("new")}));
    tocsin.expect(&[each(&["new"], RAISE)]);
    admin.succeed("PUT", "/api/directory/users", json!({"id": user("new"), "rights": "none"}));
    assert!(tocsin.send(alert("new")).starts_with("403"));

    for (table, row, status, cause) in [
        ("users", json!({"id": user("new"), "name": "Twin"}), 409, "in the directory already"),
        ("users", json!({"id": "a", "radio": "dmr:2345678"}), 400, "belongs to sip:engine12"),
        ("users", json!({"id": "a", "talkgroup": "dmr:1"}), 400, "users have no \"talkgroup\""),
        ("groups", json!({"name": "Nameless"}), 400, "id: the identity is empty"),
        ("members", json!({"group": group("north"), "user": "ghost"}), 400, "not in the directory"),
    ] {
        let (actual, problem) = admin.call("POST", &format!("/api/directory/{table}"), row);
        assert!(
            actual == status && problem["detail"].as_str().unwrap().contains(cause),
            "{problem}"
        );
    }
    let remove =
        || admin.call("DELETE", &format!("/api/directory/users?id={}", user("new")), Value::Null).0;
    assert_eq!([remove(), remove()], [204, 404]);
    assert_eq!(
        recorded(&admin),
        [
            "Add user sip:new@users: name “Rescue 5”, rights “default”",
            "Add member sip:new@users of sip:north@groups: affiliated “yes”",
            "Change user sip:new@users: rights from “default” to “none”",
            "Remove user sip:new@users (users: 0 added, 0 changed, 1 removed; members: 0 added, 0 changed, 1 removed)",
        ]
    );
}

#[test]
fn each_table_is_searched_and_paged() {
    let (_tocsin, admin) = with_admin(Site::new().with_group_of("large", 250));
    for (query, total, rows) in [
        ("users", 259, 100),
        ("users?skip=200", 259, 59),
        ("users?q=R%C3%89GION+patrol", 1, 1),
        ("groups?q=p25:102", 1, 1),
        ("members?q=fireground+battalion", 1, 1),
        ("radios", 1, 1),
    ] {
        let page = admin.get(&format!("/api/directory/{query}"));
        assert_eq!(
            (&page["total"], page["rows"].as_array().unwrap().len()),
            (&total.into(), rows),
            "{query}"
        );
    }
    admin.succeed("DELETE", &format!("/api/directory/radios?id={}", user("engine12")), Value::Null);
    assert_has!(admin.get("/api/directory/users?q=engine12")["rows"][0], {"name": "Engine 12", "radio": ""});
}

#[test]
fn an_import_is_previewed_and_then_applied_whole_or_not_at_all() {
    let (_tocsin, admin) = with_admin(Site::new());
    let import = |content: &[u8], preview| {
        let files = json!([{"name": "users.csv", "base64": STANDARD.encode(content)}]);
        admin.call(
            "POST",
            "/api/import",
            json!({"files": files, "preview": preview, "encoding": "windows-1252"}),
        )
    };
    let bad = b"id,rights\ngood,\nbad,fly";
    assert_has!(import(bad, true).1["problems"][0], {"file": "users.csv", "row": 3});
    assert_eq!(import(bad, false).0, 400);

    // Above the limit of other routes.
    let good = [&b"id,name,remarks\nnew,R\xE9gion,"[..], &[b'x'; 3 << 20]].concat();
    for (preview, users) in [(true, 9), (false, 10)] {
        assert_has!(import(&good, preview).1, {"changes": ["Add user new: name “Région”, rights “default”"], "problem_count": 0});
        assert_has!(admin.get("/api/directory/users"), {"total": users});
    }
    assert_eq!(admin.get("/api/import"), json!({"done": 1, "rows": 1}));
    assert!(recorded(&admin)[0].ends_with("(users: 1 added, 0 changed, 0 removed)"));
}

#[test]
fn a_test_alert_takes_the_real_path_and_says_that_it_is_a_test() {
    let (tocsin, admin) = with_admin(Site::new());
    let test = |name| {
        admin.call("POST", "/api/test-alert", json!({"user": user(name), "group": group("north")}))
    };
    assert_has!(test("medic4").1, {"id": 1, "active": true});
    tocsin.expect(&[each(&OTHERS, RAISE)]);
    tocsin.wait_timeline(1, "This is a test, raised by Admin from the console");
    assert_eq!([test("medic4").0, test("outsider").0], [409, 409]);
    assert_has!(tocsin.only_alert(), {"presses": 1});
}

#[test]
fn operators_are_changed_and_removed_but_never_the_only_admin() {
    let (tocsin, admin) = with_admin(Site::new());
    let (day, _root) = (tocsin.person("dispatcher", "Day"), tocsin.person("admin", "Root"));
    let export = || day.call("GET", "/api/history.csv", Value::Null).0;
    assert_eq!(export(), 403);
    admin.succeed("PUT", "/api/operators/day", json!({"role": "supervisor"}));
    assert_eq!(export(), 200);
    admin.succeed(
        "PUT",
        "/api/operators/Day",
        json!({"role": "supervisor", "password": "another horse"}),
    );
    assert_eq!(export(), 401);

    assert_eq!(admin.call("PUT", "/api/operators/Root", json!({"role": "dispatcher"})).0, 409);
    assert_eq!(
        ["Root", "Day", "Day"]
            .map(|name| admin.call("DELETE", &format!("/api/operators/{name}"), Value::Null).0),
        [409, 204, 404]
    );
    assert_eq!(admin.get("/api/operators"), json!([{"name": "Root", "role": "admin"}]));
    assert_eq!(recorded(&admin).len(), 3);
}

#[test]
fn a_revoked_token_loses_its_open_stream_too() {
    let (tocsin, gateway) = Tocsin::with_gateway("");
    let admin = tocsin.client("admin", "Admin");
    let token =
        admin.post("/api/tokens", json!({"name": "CAD", "role": "dispatcher"}))["token"].clone();
    let (cad, token) =
        (tocsin.server.anonymous.with_token(token.as_str().unwrap()), token.as_str().unwrap());
    let (_feed, _stream) = (cad.events("/api/events"), gateway.client.events(GATEWAY_PATH));
    tocsin.wait_link("/link/state", "up");
    assert!(!admin.text("/api/tokens").contains(&token[..12]));

    let id = admin.list("/api/tokens").pop().unwrap()["id"].clone();
    admin.succeed("DELETE", &format!("/api/tokens/{}", id.as_str().unwrap()), Value::Null);
    assert_eq!(tocsin.site.run(&["revoke", "P25"]), "Tokens revoked: 1\n");
    assert!(tocsin.site.fail(&["revoke", "P25"]).contains("no such token"));
    assert_eq!(cad.call("GET", "/api/alerts", Value::Null).0, 401);
    tocsin.wait_field("/api/health", "/desks", &0.into());
    tocsin.wait_link("/link/state", "down");
}

#[test]
fn settings_restart_the_engine_and_keep_the_queue_the_comments_and_the_secrets() {
    let sip = free_udp_address();
    let radio = "# the repeater\n[[radio]]\nsystem = 'dmr'\nlink = 'homebrew-master'\nlisten = '127.0.0.1:0'\npassphrase = 'open sesame'";
    let tocsin =
        Tocsin::start_on(Site::new(), &format!("# our side\nlisten = ['udp://{sip}']\n{radio}"));
    let (admin, other_core) = (tocsin.client("admin", "Admin"), Core::start());
    let file = || std::fs::read_to_string(tocsin.site.path().join("tocsin.toml")).unwrap();
    tocsin.given(alert("medic4"), 4);
    tocsin.wait_alert(1, "/delivery/reached", 3);

    let settings = admin.get("/api/settings");
    assert!(
        !settings.to_string().contains("sesame")
            && settings["defaults"]["alerts"]["escalate_s"] == 60
    );
    let radios = json!([settings["set"]["radio"][0], {"system": "p25", "link": "gateway"}]);
    let core = format!("udp://{}", other_core.system.address());
    admin.succeed(
        "PUT",
        "/api/settings",
        json!({"sip": {"core": core, "t1_ms": null}, "radio": radios}),
    );
    assert!(file().contains("# our side") && file().contains("open sesame"), "{}", file());
    assert_eq!(recorded(&admin), ["Settings changed: radio, sip.core"]);
    assert_has!(admin.get("/api/health")["radios"][1], {"system": "p25"});

    let (before, taken) = (file(), udp_socket());
    for (change, cause) in [
        (
            json!({"sip": {"listen": [format!("udp://{}", taken.local_addr().unwrap())]}}),
            "the earlier settings are back in use: cannot listen",
        ),
        (json!({"sip": {"core": "nowhere"}}), "is not an address"),
        (json!({"sip": {"cor": "x"}}), "unknown field"),
        (json!({"http": {"allow_plain": true}}), "edit tocsin.toml"),
        (json!({"radio": [1]}), "radio"),
        (
            json!({"webhook": [{"url": "http://127.0.0.1:1", "secret": "********"}]}),
            "give the secret again",
        ),
    ] {
        let (status, problem) = admin.call("PUT", "/api/settings", change);
        assert!(status == 400 && problem["detail"].as_str().unwrap().contains(cause), "{problem}");
    }
    assert_eq!(file(), before);
    assert_eq!(tocsin.send(cancel("medic4")), "200");
    other_core.lines_until("chief: alert=false");
}

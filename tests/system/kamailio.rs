//! Two Tocsins, one participating and one controlling, on either side of a real proxy.

use serde_json::json;

use crate::{assert_has, harness::*};

#[test]
fn a_radios_alert_and_its_cancel_cross_kamailio() {
    let (proxy, members) = (free_udp_address(), Core::start());
    let core = format!("core = 'udp://{proxy}'");
    let (participating, gateway) = Tocsin::with_gateway(&core);

    // The other system knows the radios as users of our participating function.
    let theirs = Site::empty();
    let users = ["car1", "car2", "dispatch", "sergeant"];
    let id = |name| {
        if name == "dispatch" {
            "sip:dispatch@iwf.example.org".into()
        } else {
            user(name).to_string()
        }
    };
    let server = |name| if name == "sergeant" { "" } else { "sip:participating@iwf.example.org" };
    theirs.import(&[
        &format!(
            "id,server\n{}",
            users.map(|name| format!("{},{}\n", id(name), server(name))).concat()
        ),
        &format!("id,emergency\n{},yes", group("central")),
        &format!(
            "group,user,affiliated\n{}",
            users.map(|n| format!("{},{},{}\n", group("central"), id(n), n == "sergeant")).concat()
        ),
    ]);
    let settings = format!(
        "{core}\ndomain = 'mcptt.example.org'\npeer = 'sip:participating@members.example.org'"
    );
    let controlling = Tocsin::start_on(theirs, &settings);

    let site = &controlling.site;
    let addresses = [
        ("PROXY", proxy),
        ("PARTICIPATING", participating.server.sip[0]),
        ("CONTROLLING", controlling.server.sip[0]),
        ("MEMBERS", members.system.address()),
    ];
    let _proxy = Kamailio::start(site, "kamailio.cfg", &addresses);
    until("the proxy", || participating.desk.get("/api/health")["core"]["state"] == "up");
    let sergeant_is_told = || {
        let [message] = members.take_when(|messages| !messages.is_empty()).try_into().unwrap();
        assert_eq!(message.header("Via").len(), 2, "it came through the proxy");
        message.bodies().unwrap()
    };

    gateway.send(json!({"type": "affiliate", "radio": 1002, "talkgroup": 102}));
    gateway.expect(&["radio 1002: affiliate accepted"]);
    gateway.send(json!({"type": "alarm", "radio": 1001, "talkgroup": 102, "position": {"lat": 51.5074, "lon": -0.1278}}));
    let told = sergeant_is_told();
    assert_eq!((told.info.alert, told.info.calling_user), (Some(true), Some(user("car1"))));
    assert_eq!(format!("{:.4}", told.location.unwrap().fix.unwrap().position.lat()), "51.5074");
    gateway.expect(&["radio 1001: alarm accepted"]);
    assert_has!(controlling.wait_alert(1, "/delivery", json!({"reached": 2, "total": 2})), {"user": user("car1")});
    until("the receipt", || {
        site.database().run("SELECT purpose FROM notices").unwrap() == ["raise"]
    });
    assert_has!(participating.only_alert()["remote"], {"state": "initiated"});

    gateway.send(json!({"type": "cancel", "radio": 1001}));
    assert_eq!(sergeant_is_told().info.alert, Some(false));
    gateway.expect(&["talkgroup 102: cancel car1", "radio 1001: cancel accepted"]);
    assert_has!(participating.only_alert(), {"active": false});
    controlling.wait_alert(1, "/cancel/delivery/reached", 2);

    gateway.alarm(1001, 102);
    sergeant_is_told();
    participating.desk.post("/api/alerts/2/cancel", json!({"reason": "resolved"}));
    assert_eq!(sergeant_is_told().info.originated_by, Some(user("car1")));
    participating.wait_alert(2, "/cancel/by", "Desk 1");
}

//! Asking other participating functions who meets an adhoc alert's criteria, and answering them.

use drill::{Message, Reaction::Answer, Request};
use mcptt::{Bodies, Info, UserList};
use serde_json::json;

use crate::{assert_has, harness::*};

const PEER: &str = "sip:participating@mcptt.example.org";
const POLICE: &str = "sip:participating@police.example.org";
const ABOUT: &str = "group=adhoc-1 user=medic4 org=County EMS criteria=tag:medic";

fn with_list(to: &str, from: &str, bodies: &Bodies, list: UserList) -> Request {
    let payload = list.to_payload(bodies);
    Request::message(to, bodies)
        .with_body(&payload.content_type, payload.content)
        .with("P-Asserted-Identity", &format!("<{from}>"))
}

fn answer(from: &str, group: &str, users: &[&str]) -> Request {
    let calling_group = format!("sip:{group}@iwf.example.org").parse().ok();
    let list = UserList::Response(users.iter().map(|name| user(name)).collect());
    with_list(CONTROLLING, from, &Info { calling_group, ..Info::default() }.into(), list)
}

fn question(body: RequestBody) -> Request {
    let body = body.to("theirs").with(|info| info.adhoc_alert = None);
    with_list(OUR_PARTICIPATING, THEIR_CONTROLLING, &body.0, UserList::Request)
}

fn with_alert() -> Tocsin {
    let tocsin = Tocsin::start();
    tocsin.given(adhoc("medic4", "tag:medic"), 2);
    tocsin
}

fn servers(messages: &[(Message, UserList)]) -> Vec<&str> {
    let mut servers: Vec<_> = messages.iter().map(|(message, _)| message.uri.as_str()).collect();
    servers.sort_unstable();
    servers
}

#[test]
fn each_participating_function_is_asked_and_nothing_waits_for_it() {
    let tocsin = Tocsin::start();
    tocsin.core.set("user lists", Answer(100));
    tocsin.given(adhoc("medic4", "tag:medic").at(51.0, 0.0), 2);
    let asked = tocsin.core.take_user_lists(2);
    assert_eq!(servers(&asked), [PEER, POLICE]);
    for (message, list) in &asked {
        assert_eq!(*list, UserList::Request);
        assert_eq!(
            describe_request(message),
            "adhoc-1: group=adhoc-1 user=medic4 criteria=tag:medic at=51.000,0.000"
        );
    }
    tocsin.wait_alert(1, "/delivery", json!({"reached": 1, "total": 1}));
}

#[test]
fn a_question_that_fails_is_asked_again_until_the_alert_is_cancelled() {
    let tocsin = Tocsin::start();
    tocsin.core.set("user lists", Answer(503));
    tocsin.given(adhoc("medic4", "tag:medic"), 2);
    assert_eq!(servers(&tocsin.core.take_user_lists(4)), [PEER, PEER, POLICE, POLICE]);
    tocsin.given(cancel_adhoc("medic4", "adhoc-1"), 2);
    until("nothing to be owed", || tocsin.metric("messages_owed") == 0.0);
}

#[test]
fn those_who_are_named_take_part_once_and_there_is_no_second_receipt() {
    let tocsin = with_alert();
    let named = ["medic4", "medic9", "visitor", "visitor", "chief"];
    for _ in 0..2 {
        assert_eq!(tocsin.send(answer(PEER, "adhoc-1", &named)), "200");
    }
    tocsin.expect(&[each(&["visitor", "chief"], &format!("adhoc=true {ABOUT}"))]);
    assert_has!(tocsin.wait_alert(1, "/delivery/reached", 3)["adhoc"], {"taking_part": 3});
    let visitor = tocsin.desk.list("/api/alerts/1/members").pop().unwrap();
    assert_has!(visitor["participation"], {"why": "named by mcptt.example.org"});
}

#[test]
fn one_who_was_named_is_told_through_that_function_also_after_a_restart() {
    let mut tocsin = Tocsin::start();
    tocsin.given(adhoc("medic4", "tag:medic").at(51.0, 0.0), 2);
    let told = |tocsin: &Tocsin| {
        let is_visitors = |message: &Message| addressee(message) == "visitor";
        let message = eventually("the visitor", || tocsin.core.take_first(is_visitors));
        (message.bodies().unwrap().info.adhoc_alert, message.uri)
    };
    assert_eq!(tocsin.send(answer(POLICE, "adhoc-1", &["visitor"])), "200");
    assert_eq!(told(&tocsin), (Some(true), POLICE.into()));
    until("nothing to be owed", || tocsin.metric("messages_owed") == 0.0);
    assert!(tocsin.server.process.terminate());
    tocsin.restart();

    // Everyone is judged again, which releases nobody whom another function has named.
    tocsin.place(&[("medic4", 50.0)]);
    assert_eq!(tocsin.send(answer(PEER, "adhoc-1", &["latecomer"])), "200");
    assert_has!(tocsin.only_alert()["adhoc"], {"taking_part": 3});
    tocsin.send(cancel_adhoc("medic4", "adhoc-1"));
    assert_eq!(told(&tocsin), (Some(false), POLICE.into()));
}

#[test]
fn an_answer_for_no_open_group_tells_nobody() {
    let tocsin = with_alert();
    tocsin.given(cancel_adhoc("medic4", "adhoc-1"), 2);
    assert_eq!(tocsin.send(answer(PEER, "adhoc-1", &["visitor"])), "200");
    assert!(tocsin.send(answer(PEER, "adhoc-7", &["visitor"])).starts_with("404"));
    tocsin.expect(&[]);
    assert_eq!(tocsin.queue().len(), 1);
}

#[test]
fn we_answer_with_the_radios_that_meet_the_criteria() {
    let (tocsin, _gateway) = Tocsin::with_gateway("");
    tocsin.place(&[("car1", 100.0), ("car2", 900.0), ("medic9", 0.0)]);
    for (asker, criteria, radios) in [
        ("sergeant", "within:500", vec!["car1"]),
        ("car2", "tag:patrol,tag:medic", vec!["car1", "car3"]),
        ("sergeant", "tag:diver", vec![]),
    ] {
        assert_eq!(tocsin.send(question(adhoc(asker, criteria).at(51.0, 0.0))), "200");
        let [(message, list)] = tocsin.core.take_user_lists(1).try_into().unwrap();
        assert_eq!(list, UserList::Response(radios.into_iter().map(user).collect()));
        assert_eq!(message.uri, THEIR_CONTROLLING);
        assert_eq!(message.header("P-Asserted-Identity"), [format!("<{OUR_PARTICIPATING}>")]);
        assert_eq!(describe_request(&message), "theirs: group=theirs");
    }
    assert!(tocsin.queue().is_empty());
}

#[test]
fn a_question_that_names_no_group_is_refused() {
    let tocsin = Tocsin::start();
    let bodies = Info { criteria: Some("tag:fire".into()), ..Info::default() }.into();
    let request = with_list(OUR_PARTICIPATING, THEIR_CONTROLLING, &bodies, UserList::Request);
    assert!(tocsin.send(request).starts_with("400"));
}

#[test]
fn a_radio_has_acknowledged_once_its_link_has_sent_the_alarm() {
    let site = site_with_radios();
    site.import(&[&format!("id,rights\n{},default adhoc-participants\n", user("medic4"))]);
    let tocsin = Tocsin::start_on(site, GATEWAY);
    let lists = "medic4: group=adhoc-1 user=medic4 list=car1+car2+car3 silent=";
    tocsin.send(adhoc("medic4", "tag:patrol"));
    tocsin.core.lines_until(&format!("{lists}car1+car2+car3"));

    Gateway::of(&tocsin).expect(&[
        "radio 1001: alarm medic4",
        "radio 1002: alarm medic4",
        "radio 1003: alarm medic4",
    ]);
    tocsin.core.take_when(|messages| messages.iter().any(|m| describe_message(m) == lists));
}

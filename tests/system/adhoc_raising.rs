//! 12.1A.3.1 step by step, and the cancel of 12.1A.3.2.

use serde_json::{Value, json};

use crate::{assert_has, harness::*};

const CRITERIA: &str = "tag:medic,tag:police";
const TOLD: [&str; 2] = ["medic9", "patrol31"];

fn receipt(group: &str, criteria: &str) -> Vec<String> {
    each(
        &["medic4"],
        &format!(
            "adhoc=true adhoc-rcvd=true group={group} client=medic4-phone criteria={criteria}"
        ),
    )
}

fn cancel_receipt(sender: &str) -> Vec<String> {
    each(&[sender], &format!("adhoc=false adhoc-rcvd=true group=adhoc-1 client={sender}-phone"))
}

fn with_alert() -> Tocsin {
    let tocsin = Tocsin::start();
    tocsin.given(adhoc("medic4", CRITERIA), 3);
    tocsin
}

#[test]
fn step_1_congestion_refuses_a_new_adhoc_alert() {
    let tocsin = Tocsin::start_on(Site::new(), "[alerts]\nmax_open = 1");
    tocsin.given(adhoc("medic4", CRITERIA), 3);
    assert_eq!(tocsin.send(adhoc("medic9", CRITERIA)), warning(500, "the server is overloaded"));
    tocsin.expect(&[]);
    tocsin.given(adhoc("medic4", CRITERIA), 3);
}

#[test]
fn step_2_an_adhoc_alert_needs_the_icsi() {
    let tocsin = Tocsin::start();
    let request = adhoc("medic4", CRITERIA).request().without("Accept-Contact");
    assert_eq!(tocsin.send(request), warning(403, "Accept-Contact lacks the MCPTT icsi-ref"));
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"user_name": "Medic 4", "active": false});
}

#[test]
fn step_3a_an_unauthorised_adhoc_alert_is_refused_and_shown() {
    let tocsin = Tocsin::start();
    let body = adhoc("marshal", CRITERIA).with(|info| info.information = Some("Roof".into()));
    assert_eq!(tocsin.send(body), "403 alert=false adhoc=false");
    tocsin.expect(&[]);
    assert_has!(tocsin.only_alert(), {"refusal": "the user has no right to raise an adhoc alert"});
    assert_has!(tocsin.only_alert()["adhoc"], {"information": "Roof"});
    assert_eq!(tocsin.send(adhoc("stranger", CRITERIA)), "403 alert=false adhoc=false");
}

#[test]
fn step_3b_i_a_proposed_identity_is_taken_unless_it_is_in_use() {
    let tocsin = Tocsin::start();
    assert_eq!(tocsin.send(adhoc("medic4", "tag:police").to("mine")), "200 group=mine");
    assert_eq!(tocsin.send(adhoc("medic9", "tag:police").to("mine")), "200 group=adhoc-2");
    assert_eq!(tocsin.send(adhoc("chief", "tag:police").to("north")), "200 group=adhoc-3");
    assert_eq!(tocsin.send(adhoc("reserve", "tag:police")), "200 group=adhoc-4");
    let groups = tocsin.desk.list("/api/groups");
    assert_eq!(groups.iter().filter(|group| group["adhoc"] == true).count(), 4);
    assert_has!(groups[6], {"id": "sip:adhoc-4@iwf.example.org", "name": "Adhoc: tag:police", "emergency": false});
}

#[test]
fn step_3b_ii_to_vii_participants_are_told_and_there_is_one_200_and_one_receipt() {
    let tocsin = Tocsin::start();
    let body = adhoc("medic4", CRITERIA)
        .at(51.5, 0.1)
        .with(|info| info.information = Some("Bring <oxygen>".into()));
    assert_eq!(tocsin.send(body), "200 group=adhoc-1");
    let notification = format!(
        "adhoc=true group=adhoc-1 user=medic4 org=County EMS criteria={CRITERIA} info=Bring <oxygen> at=51.500,0.100"
    );
    tocsin.expect(&[each(&TOLD, &notification), receipt("adhoc-1", CRITERIA)]);

    let alert = tocsin.wait_alert(1, "/delivery", json!({"reached": 2, "total": 2}));
    assert_has!(alert, {"group": "sip:adhoc-1@iwf.example.org", "active": true});
    assert_has!(alert["adhoc"], {"taking_part": 2, "warnings": []});
    assert_has!(tocsin.desk.get("/api/alerts/1/members")[1]["participation"], {"why": "tagged police", "left_at": null});
}

#[test]
fn every_kind_of_item_chooses_its_users() {
    let tocsin = Tocsin::start();
    tocsin.place(&[("medic4", 0.0), ("cadet", 400.0), ("outsider", 600.0)]);
    tocsin.save_criterion("Ambulance", json!({"organisation": "county ems"}));
    let (stores, north) =
        (format!("member:{}", group("stores")), format!("AFFILIATED:{}", group("north")));
    for (number, (sender, criteria, chosen)) in (1..).zip([
        ("medic4", "within:500", vec!["Cadet 1"]),
        ("medic4", " AMBULANCE , Tag:Police", vec!["Medic 9", "Patrol 31"]),
        ("chief", &stores, vec!["Medic 4"]),
        ("chief", &north, vec!["Engine 12", "Medic 4", "Medic 9", "Patrol 31"]),
    ]) {
        tocsin.send(adhoc(sender, criteria));
        let members = tocsin.desk.list(&format!("/api/alerts/{number}/members"));
        assert_eq!(
            members.iter().map(|member| member["name"].as_str().unwrap()).collect::<Vec<_>>(),
            chosen
        );
    }
}

#[test]
fn unknown_items_are_shown_and_the_default_applies_if_none_is_known() {
    let tocsin = Tocsin::start();
    tocsin.send(adhoc("medic4", "divers,within:far").at(51.0, 0.0));
    let notification =
        "adhoc=true group=adhoc-1 user=medic4 org=County EMS criteria=default at=51.000,0.000";
    tocsin.expect(&[each(&["chief"], notification), receipt("adhoc-1", "default")]);
    assert_has!(tocsin.only_alert()["adhoc"], {"warnings": ["Unknown criteria: divers, within:far"]});
}

#[test]
fn an_alert_that_matches_nobody_is_accepted_and_flagged() {
    let tocsin = Tocsin::start();
    assert_eq!(tocsin.send(adhoc("medic4", "tag:diver")), "200 group=adhoc-1");
    tocsin.expect(&[receipt("adhoc-1", "tag:diver")]);
    assert_has!(tocsin.only_alert()["adhoc"], {
        "warnings": ["Nobody matches, so nobody has been told", "Nobody has the tag diver"]
    });
}

#[test]
fn pressing_again_makes_no_second_group() {
    let tocsin = with_alert();
    assert_eq!(tocsin.send(adhoc("medic4", CRITERIA)), "200 group=adhoc-1");
    let notification =
        format!("adhoc=true group=adhoc-1 user=medic4 org=County EMS criteria={CRITERIA}");
    tocsin.expect(&[each(&TOLD, &notification), receipt("adhoc-1", CRITERIA)]);
    assert_has!(tocsin.only_alert(), {"presses": 2});
}

#[test]
fn the_initiator_cancels() {
    let mut tocsin = with_alert();
    assert_eq!(tocsin.send(cancel_adhoc("medic4", "adhoc-1")), "200");
    let cancel =
        format!("adhoc=false group=adhoc-1 user=medic4 org=County EMS criteria={CRITERIA}");
    tocsin.expect(&[each(&TOLD, &cancel), cancel_receipt("medic4")]);
    assert_has!(tocsin.only_alert(), {"active": false, "acknowledged_by": null});
    assert!(tocsin.desk.list("/api/groups").iter().all(|group| group["adhoc"] == false));

    // An ended group is remembered, but nobody joins it any more.
    tocsin.desk.post("/api/alerts/1/acknowledge", Value::Null);
    assert!(tocsin.server.process.terminate());
    tocsin.restart();
    tocsin.site.import(&[&format!("id,tags\n{},medic", user("cadet"))]);
    assert_eq!(tocsin.send(cancel_adhoc("medic4", "adhoc-1")), "200");
    tocsin.expect(&[cancel_receipt("medic4")]);
    let unknown = warning(404, "163 the group identity indicated in the request does not exist");
    assert_eq!(tocsin.send(cancel_adhoc("medic4", "adhoc-2")), unknown);
    assert_has!(tocsin.desk.get("/api/alerts/1/members")[0]["participation"], {"why": "tagged medic"});
}

#[test]
fn another_user_cancels_only_as_a_participant_with_the_right() {
    let tocsin = with_alert();
    tocsin.site.import(&[&format!("id,rights\n{},alert", user("patrol31"))]);
    for sender in ["chief", "patrol31", "stranger"] {
        assert_eq!(tocsin.send(cancel_adhoc(sender, "adhoc-1")), "403 adhoc=true");
    }
    tocsin.expect(&[]);

    assert_eq!(tocsin.send(cancel_adhoc("medic9", "adhoc-1")), "200");
    let cancel = format!(
        "adhoc=false group=adhoc-1 user=medic9 of=medic4 org=County EMS criteria={CRITERIA}"
    );
    tocsin.expect(&[each(&["medic4", "patrol31"], &cancel), cancel_receipt("medic9")]);
}

#[test]
fn a_dispatcher_cancels() {
    let tocsin = with_alert();
    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    let cancel = format!(
        "adhoc=false group=adhoc-1 user=dispatch of=medic4 org=County EMS criteria={CRITERIA}"
    );
    tocsin.expect(&[each(&["medic4", "medic9", "patrol31"], &cancel)]);
}

#[test]
fn a_dispatcher_raises_an_alert_at_a_point() {
    let tocsin = Tocsin::start();
    tocsin.place(&[("medic4", 100.0), ("medic9", 900.0)]);
    let new = json!({"position": {"lat": 51.0, "lon": 0.0}, "criteria": "within:500", "information": "Gas leak"});
    assert_has!(tocsin.desk.post("/api/adhoc/preview", new.clone()), {"total": 1});
    assert_has!(tocsin.desk.post("/api/adhoc", new), {"user_name": "Desk 1", "acknowledged_by": "Desk 1", "active": true});
    let about = "group=adhoc-1 user=dispatch criteria=within:500";
    tocsin
        .expect(&[each(&["medic4"], &format!("adhoc=true {about} info=Gas leak at=51.000,0.000"))]);

    tocsin.desk.post("/api/alerts/1/cancel", json!({"reason": "resolved"}));
    tocsin.expect(&[each(&["medic4"], &format!("adhoc=false {about}"))]);
}

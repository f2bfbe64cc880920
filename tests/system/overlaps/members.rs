//! Every member is told, however late they come.

use drill::Reaction::Answer;

use super::*;

#[test]
fn a_member_whose_phone_rings_is_told_of_the_alert() {
    let tocsin = Tocsin::start();
    tocsin.core.set("chief INVITE", Answer(180));
    assert_eq!(tocsin.call(from("medic4")), "200");
    next(&tocsin, "chief: INVITE");
    assert_eq!(tocsin.reinvite(with_alert(from("medic4"))), "200");
    assert_eq!(next(&tocsin, "chief: alert=true").method, "MESSAGE");
}

#[test]
fn a_member_whose_phone_rings_for_an_emergency_call_is_told_of_its_alert_and_the_cancel() {
    let tocsin = Tocsin::start();
    tocsin.core.set("chief INVITE", Answer(180));
    assert_eq!(tocsin.call(with_alert(from("medic4"))), "200");
    tocsin.wait_alert(1, "/delivery", json!({"reached": 3, "total": 3}));
    assert_none_says(&sent(&tocsin), "CANCEL");
    assert_eq!(tocsin.send(cancel("medic4")), "200");
    assert_eq!(next(&tocsin, "chief: alert=false").method, "MESSAGE");
}

#[test]
fn a_member_who_was_switched_off_gets_the_open_alert_on_affiliating() {
    let tocsin = Tocsin::start();
    publish(&tocsin, from("reserve"), true);
    tocsin.core.set("reserve", Answer(404));
    tocsin.given(alert("medic4"), 5);
    tocsin.core.reset("reserve");
    publish(&tocsin, from("reserve"), false);
    publish(&tocsin, from("reserve"), true);
    next(&tocsin, "reserve: alert=true");
    tocsin.wait_alert(1, "/delivery", json!({"reached": 4, "total": 4}));
}

#[test]
fn a_member_who_affiliates_again_may_have_forgotten_and_is_told_again() {
    let tocsin = Tocsin::start();
    publish(&tocsin, from("reserve"), true);
    tocsin.given(alert("medic4"), 5);
    wait_until_quiet(&tocsin);
    publish(&tocsin, from("reserve"), false);
    publish(&tocsin, from("reserve"), true);
    tocsin.expect(&[each(&["reserve"], RAISE)]);
}

#[test]
fn an_adhoc_participant_who_was_switched_off_is_tried_again() {
    let tocsin = Tocsin::start();
    tocsin.core.set("medic9", Answer(404));
    tocsin.given(adhoc("medic4", "tag:medic"), 2);
    tocsin.core.reset("medic9");
    publish(&tocsin, from("medic9"), true);
    next(&tocsin, "medic9: adhoc=true");
}

#[test]
fn a_member_who_was_added_while_the_server_was_stopped_is_told_of_the_emergency_and_the_alert() {
    let mut tocsin = Tocsin::start().in_emergency_begun_by("medic4");
    tocsin.given(alert("medic9"), 4);
    wait_until_quiet(&tocsin);
    assert!(tocsin.server.process.terminate());
    let member = format!("group,user,affiliated\n{},{},yes\n", group("north"), user("reserve"));
    tocsin.site.import(&[&member]);
    tocsin.restart();

    wait_until_quiet(&tocsin);
    let lines = sent(&tocsin);
    for words in ["reserve: emergency=true", "reserve: alert=true user=medic9"] {
        assert!(lines.iter().any(|line| says(line, words)), "no {words:?} among {lines:#?}");
    }
    assert!(lines.iter().all(|line| line.starts_with("reserve:")), "{lines:#?}");
}

#[test]
fn a_late_member_gets_the_newest_position() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4").at(51.0, 0.0), 4);
    tocsin.place(&[("medic4", 2224.0)]);
    tocsin.expect(&[]);
    publish(&tocsin, from("reserve"), true);
    tocsin.expect(&[each(&["reserve"], &format!("{RAISE} at=51.020,0.000"))]);
}

#[test]
fn a_retry_has_the_newest_position() {
    let tocsin = Tocsin::start();
    tocsin.core.set("chief", Answer(480));
    tocsin.given(alert("medic4").at(51.0, 0.0), 4);
    tocsin.place(&[("medic4", 2224.0)]);
    next(&tocsin, "chief: alert=true at=51.020,0.000");
}

#[test]
fn each_client_of_a_user_gets_its_own_receipt() {
    for (body, words) in
        [(alert("medic4"), "rcvd=true"), (adhoc("medic4", "tag:medic"), "adhoc-rcvd=true")]
    {
        let tocsin = Tocsin::start();
        tocsin.core.set("medic4", Answer(480));
        for client in ["handset", "vehicle"] {
            assert!(tocsin.send(on_client(body.clone(), client)).starts_with("200"));
        }
        tocsin.core.reset("medic4");
        wait_until_quiet(&tocsin);
        let accepted: Vec<_> = tocsin.core.take_accepted().iter().map(describe_message).collect();
        for client in ["handset", "vehicle"] {
            let words = format!("medic4: {words} client={client}");
            assert!(accepted.iter().any(|line| says(line, &words)), "{words}: {accepted:#?}");
        }
    }
}

#[test]
fn the_cancellers_other_client_is_known_from_its_request_and_hears_of_the_cancel() {
    let tocsin = Tocsin::start();
    tocsin.given(on_client(alert("medic4"), "handset"), 4);
    assert_eq!(tocsin.send(on_client(cancel("medic4"), "vehicle")), "200");
    next(&tocsin, "medic4: alert=false rcvd=true client=vehicle");
    next(&tocsin, "medic4: alert=false user=medic4");
}

#[test]
fn the_cancellers_other_client_is_known_from_its_publish_and_hears_of_the_cancel() {
    let tocsin = Tocsin::start();
    publish(&tocsin, on_client(from("chief"), "vehicle"), true);
    tocsin.given(alert("medic4"), 4);
    assert_eq!(tocsin.send(on_client(cancel("chief").of("medic4"), "handset")), "200");
    next(&tocsin, "chief: alert=false rcvd=true client=handset");
    next(&tocsin, "chief: alert=false user=chief of=medic4");
}

#[test]
fn the_cancellers_other_client_hears_of_an_adhoc_cancel() {
    let tocsin = Tocsin::start();
    tocsin.given(on_client(adhoc("medic4", "tag:medic"), "handset"), 2);
    assert_eq!(tocsin.send(on_client(cancel_adhoc("medic4", "adhoc-1"), "vehicle")), "200");
    next(&tocsin, "medic4: adhoc=false adhoc-rcvd=true client=vehicle");
    next(&tocsin, "medic4: adhoc=false user=medic4");
}

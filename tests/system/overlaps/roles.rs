//! Private calls that another system controls, and users with several clients.

use drill::Reply;

use super::*;
use crate::assert_has;

/// Another system's controlling function calls car 1 for a user who is not in our directory.
fn private_call(tocsin: &Tocsin, body: RequestBody) -> Reply {
    let phone = tocsin.core.phone("stranger");
    let invite = Request::new("INVITE", OUR_PARTICIPATING)
        .offering(&phone.contact, &phone.sdp(), &body.with_user("car1").0, None)
        .with("Contact", &format!("<{}>;+g.3gpp.mcptt;isfocus", phone.contact))
        .with("P-Asserted-Identity", &format!("<{THEIR_CONTROLLING}>"));
    tocsin.invite("stranger", &invite)
}

#[test]
fn a_private_emergency_that_another_system_granted_reaches_the_radio_and_the_desk() {
    let Car { tocsin, gateway } = Car::start("");
    assert_eq!(private_call(&tocsin, with_alert(from("stranger"))).status, 200);
    assert_has!(tocsin.board()[0], {"active": true, "initiator": user("stranger")});
    assert_has!(tocsin.only_alert(), {"active": true, "user": user("stranger")});
    let call = gateway.client.events(GATEWAY_PATH).find(|event| event["type"] == "call").unwrap();
    assert_has!(call, {"radio": 1001, "emergency": true});
}

#[test]
fn a_private_call_that_another_system_controls_has_one_focus() {
    let Car { tocsin, .. } = Car::start("");
    let accepted = private_call(&tocsin, from("stranger"));
    assert_eq!(accepted.status, 200);
    assert!(!accepted.header("Contact").concat().contains("isfocus"));
}

#[test]
fn an_upgrade_and_its_end_that_another_system_granted_are_passed_on() {
    let Car { tocsin, .. } = Car::start("");
    assert_eq!(private_call(&tocsin, from("stranger")).status, 200);
    let body = || from("stranger").with_user("car1");
    assert_eq!(tocsin.reinvite(with_alert(body())), "200");
    assert_eq!((active(tocsin.board()).len(), active(tocsin.queue()).len()), (1, 1));
    let over = body().with(|info| info.alert = Some(false)).ending_emergency();
    assert_eq!(tocsin.reinvite(over), "200");
    assert_eq!((active(tocsin.board()).len(), active(tocsin.queue()).len()), (0, 0));
}

#[test]
fn a_second_client_does_not_hang_up_the_first() {
    for first in [with_alert(from("medic4")), from("medic4")] {
        let tocsin = Tocsin::start();
        assert_eq!(tocsin.call(on_client(first, "handset")), "200");
        let invite =
            tocsin.core.phone("vehicle").invite(CONTROLLING, on_client(from("medic4"), "vehicle"));
        tocsin.invite("vehicle", &invite);
        assert_none_says(&sent(&tocsin), "medic4: BYE");
        tocsin.hang_up("medic4");
    }
}

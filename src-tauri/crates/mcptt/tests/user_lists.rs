//! The question for a participating function's users, and its answer.

use mcptt::{Bodies, Info, Location, Position, UserId, UserList};
use tocsin_mcptt as mcptt;

fn users(ids: &[&str]) -> Vec<UserId> {
    ids.iter().map(|id| id.parse().unwrap()).collect()
}

#[test]
fn what_is_written_is_read_back_with_the_other_bodies() {
    let info = Info { criteria: Some("tag:medic".into()), ..Info::default() };
    let location = Position::new(1.0, 2.0).map(Location::emergency_report);
    let bodies = Bodies { info, location };
    let some = users(&["sip:o'neil&co@x", "sip:b@x"]);
    for list in [UserList::Request, UserList::Response(some), UserList::Response(Vec::new())] {
        let payload = list.to_payload(&bodies);
        let (content_type, body) = (&payload.content_type, payload.content.as_bytes());
        assert_eq!(UserList::find(content_type, body), Some(list));
        let read = Bodies::parse(content_type, body).unwrap();
        assert_eq!((&read.info, read.location.is_some()), (&bodies.info, true));
    }
}

#[test]
fn a_bare_type_and_nested_lists_are_read_and_a_bad_entry_is_skipped() {
    let body = format!(
        "--b\nContent-Type: application/resource-lists\n\n\
         <resource-lists><list><entry uri='sip:a@x'/><entry/><list><entry uri='sip:b@x'/></list></list>\
         <list><entry uri='sip:c@x'/></list></resource-lists>\n\
         --b\nContent-Type: {}\n\n\
         <mcpttinfo><anyExt><resp-type> get-userlist-adhoc-group-call-response </resp-type></anyExt></mcpttinfo>\n--b--",
        Info::MEDIA_TYPE
    );
    assert_eq!(
        UserList::find("multipart/mixed;boundary=b", body.as_bytes()),
        Some(UserList::Response(users(&["sip:a@x", "sip:b@x", "sip:c@x"])))
    );
}

#[test]
fn an_alert_that_quotes_the_type_is_no_question() {
    let information = Some("<req-type>get-userlist-adhoc-group-call-request</req-type>".into());
    let info = Info { adhoc_alert: Some(true), information, ..Info::default() };
    assert_eq!(UserList::find(Info::MEDIA_TYPE, info.to_xml().as_bytes()), None);
}

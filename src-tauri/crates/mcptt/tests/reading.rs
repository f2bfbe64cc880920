//! Real senders break the schemas. These are the forms that must still be understood.

use mcptt::{Bodies, Info, Location, Position, Unreadable, headers};
use proptest::{prelude::*, test_runner::RngSeed};
use tocsin_mcptt as mcptt;

fn params(content: &str) -> Result<Info, Unreadable> {
    let xml = format!(
        r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>{content}</mcptt-Params></mcpttinfo>"#
    );
    Info::parse(xml.as_bytes())
}

fn alert() -> Info {
    Info { alert: Some(true), ..Info::default() }
}

fn coordinate(content: &str) -> Location {
    let xml = format!(
        "<location-info><Report><CurrentLocation><CurrentCoordinate>{content}\
         </CurrentCoordinate></CurrentLocation></Report></location-info>"
    );
    Location::parse(xml.as_bytes())
}

fn rounded(location: Location) -> String {
    let position = location.fix.unwrap().position;
    format!("{:.4} {:.4}", position.lat(), position.lon())
}

#[test]
fn a_value_may_be_bare_wrapped_padded_numeric_or_repeated() {
    for form in [
        r#"<alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>"#,
        "<alert-ind>true</alert-ind>",
        "<alert-ind>\n <mcpttBoolean> 1 </mcpttBoolean>\n</alert-ind>",
        "<alert-ind><![CDATA[True]]></alert-ind>",
        "<alert-ind>&#49;</alert-ind>",
        "<alert-ind>1</alert-ind><novel><alert-ind>0</alert-ind></novel><alert-ind>true</alert-ind>",
        r#"<v:alert-ind xmlns:v="urn:vendor">false</v:alert-ind><alert-ind>1</alert-ind>"#,
    ] {
        assert_eq!(params(form), Ok(alert()), "{form}");
    }
}

#[test]
fn prefixes_namespaces_and_the_place_of_any_ext_do_not_matter() {
    for form in [
        r#"<m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><m:mcptt-Params><m:alert-ind>1</m:alert-ind></m:mcptt-Params></m:mcpttinfo>"#,
        "\u{FEFF}<mcpttinfo><mcptt-Params><alert-ind>1</alert-ind></mcptt-Params></mcpttinfo>",
        "\r\n<?xml version='1.0'?><mcpttinfo><mcptt-Params/><anyExt><alert-ind>1</alert-ind></anyExt></mcpttinfo>",
    ] {
        assert_eq!(Info::parse(form.as_bytes()), Ok(alert()), "{form}");
    }
}

#[test]
fn a_declared_encoding_is_obeyed() {
    let latin1 = b"<?xml version='1.0' encoding='ISO-8859-1'?><mcpttinfo><mc-org>Sant\xE9</mc-org></mcpttinfo>";
    assert_eq!(Info::parse(latin1).unwrap().organisation.unwrap(), "Santé");
    let text = "\u{FEFF}<mcpttinfo><alert-ind>1</alert-ind></mcpttinfo>";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(Info::parse(&utf16), Ok(alert()));
}

#[test]
fn what_cannot_be_read_names_its_cause() {
    let cause = |content: &str| params(content).unwrap_err().to_string();
    assert_eq!(cause(r#"<alert-ind type="Encrypted">0</alert-ind>"#), "alert-ind is encrypted");
    assert_eq!(
        cause(r#"<x:EncryptedData xmlns:x="http://www.w3.org/2001/04/xmlenc#"/>"#),
        "mcptt-info is encrypted"
    );
    assert_eq!(
        cause("<alert-ind>1</alert-ind><alert-ind>0</alert-ind>"),
        "the copies of alert-ind disagree"
    );
    assert_eq!(cause("<alert-ind/>"), "alert-ind cannot be read: it is neither true nor false");
    assert!(cause("<originated-by>a b</originated-by>").contains("cannot contain ' '"));
    assert!(cause(&"<a>".repeat(40)).contains("nested more than 32 deep"));
    let with_dtd = br#"<!DOCTYPE a [<!ENTITY e SYSTEM "file:///secret">]><mcpttinfo/>"#;
    assert_eq!(Info::parse(with_dtd), Err(Unreadable::Xml("a DTD is not allowed".into())));
}

#[test]
fn an_unreadable_client_id_or_organisation_holds_nothing_up() {
    let form = r#"<alert-ind>1</alert-ind><mcptt-client-id type="Encrypted">x</mcptt-client-id>
                  <mc-org>A</mc-org><mc-org>B</mc-org>"#;
    assert_eq!(params(form), Ok(alert()));
}

#[test]
fn multipart_may_have_a_preamble_quoted_boundary_bare_line_feeds_and_any_order() {
    let location = Location::emergency_report(Position::new(51.5074, -0.1278).unwrap());
    let body = format!(
        "preamble\n--a;b\ncontent-type:\n {}\n\n{}\n--a;b \nContent-Type: {}; charset=utf-8\n\n{}\n--a;b--\nepilogue",
        Location::MEDIA_TYPE,
        location.xml.as_deref().unwrap(),
        Info::MEDIA_TYPE.to_uppercase(),
        alert().to_xml(),
    );
    let bodies = Bodies::parse(r#"Multipart/Mixed; Boundary="a;b""#, body.as_bytes()).unwrap();
    assert_eq!(bodies.info, alert());
    assert_eq!(bodies.location.unwrap().xml, location.xml);
}

#[test]
fn a_copied_body_cannot_forge_our_boundary() {
    let forged = "<location-info><!--\r\n--tocsin-part--\r\n--></location-info>";
    let bodies = Bodies { info: alert(), location: Some(Location::parse(forged.as_bytes())) };
    let payload = bodies.to_payload();
    assert_eq!(Bodies::parse(&payload.content_type, payload.content.as_bytes()), Ok(bodies));
}

#[test]
fn coordinates_are_coded_as_in_ts_23_032() {
    for (lat, lon, lat_code, lon_code) in [
        (51.5074, -0.1278, 4800837, 16771260),
        (-33.8688, 151.2093, 11545408, 7046864),
        (90.0, -180.0, 8388607, 8388608),
    ] {
        let xml = Location::emergency_report(Position::new(lat, lon).unwrap()).xml.unwrap();
        assert!(xml.contains(&format!(">{lat_code}</threebytes></latitude>")), "{xml}");
        assert!(xml.contains(&format!(">{lon_code}</threebytes></longitude>")), "{xml}");
        assert_eq!(rounded(Location::parse(xml.as_bytes())), format!("{lat:.4} {lon:.4}"));
    }
}

#[test]
fn older_senders_use_bare_codes_or_degrees() {
    let bare = coordinate("<longitude>16771260</longitude><latitude>4800837</latitude>");
    assert_eq!(rounded(bare), "51.5074 -0.1278");
    let degrees = coordinate("<latitude>51</latitude><longitude>-0.1278</longitude>");
    assert_eq!(rounded(degrees), "51.0000 -0.1278");
}

#[test]
fn accuracy_and_time_are_read_when_present() {
    let fix = coordinate(
        "<longitude>1</longitude><latitude>1</latitude><anyExt><horizontalaccuracy>\
         <onebyteunsignedhalfrange>20</onebyteunsignedhalfrange></horizontalaccuracy>\
         <locTimestamp>2026-01-02T03:04:05+01:00</locTimestamp></anyExt>",
    )
    .fix
    .unwrap();
    assert_eq!(fix.accuracy_m.unwrap().round(), 57.0);
    assert_eq!(fix.taken_at.unwrap().to_string(), "2026-01-02T02:04:05Z");
}

#[test]
fn a_location_without_a_fix_says_why() {
    let cause = |content| coordinate(content).fix.unwrap_err();
    assert_eq!(cause(""), "it has no coordinate");
    assert_eq!(cause(r#"<longitude type="Encrypted"/><latitude/>"#), "it is encrypted");
    for bad in ["16777216", "91.0", "NaN", ""] {
        let content = format!("<longitude>1</longitude><latitude>{bad}</latitude>");
        assert_eq!(coordinate(&content).fix.unwrap_err(), "its coordinate is not a place on Earth");
    }
    assert_eq!(Location::parse(b"<location-info><Rep").xml, None);
}

#[test]
fn the_icsi_is_found_however_it_is_spelled() {
    for value in [
        headers::ACCEPT_CONTACT[1],
        "*;g.3gpp.icsi-ref=urn:urn-7:3gpp-service.ims.icsi.mcptt",
        r#"*;+g.3gpp.mcptt, *; +G.3gpp.icsi-ref = "urn%3aother,urn%3aurn-7%3a3gpp-service.ims.icsi.mcptt""#,
    ] {
        assert!(headers::accepts_mcptt(value), "{value}");
    }
    for value in [
        headers::ACCEPT_CONTACT[0],
        r#"*;+g.3gpp.icsi-ref="urn:urn-7:3gpp-service.ims.icsi.mcptt.other""#,
        r#"*;+g.other="urn:urn-7:3gpp-service.ims.icsi.mcptt""#,
    ] {
        assert!(!headers::accepts_mcptt(value), "{value}");
    }
}

#[test]
fn a_display_name_is_never_taken_for_the_address() {
    let value = r#""Chief \" <sip:chief@x>, really" <sip:medic@x>;tag=1, tel:+4412;x=y"#;
    let found: Vec<_> = headers::addresses(value).map(|id| id.to_string()).collect();
    assert_eq!(found, ["sip:medic@x", "tel:+4412"]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_stays_text(text in "[^\\s\\p{C}][^\\p{C}]{0,40}[<>&\"']", flags: [Option<bool>; 4]) {
        let info = Info {
            organisation: Some(text.clone()),
            client_id: Some(text),
            alert: flags[0],
            emergency: flags[1],
            alert_received: flags[2],
            emergency_received: flags[3],
            ..Info::default()
        };
        prop_assert_eq!(Info::parse(info.to_xml().as_bytes()), Ok(info));
    }

    #[test]
    fn a_position_read_and_written_again_does_not_drift(lat in -90.0..=90.0, lon in -180.0..180.0) {
        let first = Location::emergency_report(Position::new(lat, lon).unwrap()).xml.unwrap();
        let read = Location::parse(first.as_bytes()).fix.unwrap().position;
        prop_assert!((read.lat() - lat).abs() < 1.1e-5 && (read.lon() - lon).abs() < 1.1e-5);
        prop_assert_eq!(Location::emergency_report(read).xml.unwrap(), first);
    }

    #[test]
    fn a_body_cut_anywhere_is_read_whole_or_refused(cut in 0usize..700) {
        let location = Position::new(1.0, 2.0).map(Location::emergency_report);
        let payload = Bodies { info: alert(), location }.to_payload();
        let body = &payload.content.as_bytes()[..cut.min(payload.content.len())];
        if let Ok(bodies) = Bodies::parse(&payload.content_type, body) {
            prop_assert_eq!(bodies.info, alert());
        }
    }
}

//! No file does damage in silence, and an import can be undone.

use rust_xlsxwriter::Format;
use serde_json::json;

use crate::{assert_has, harness::*};

const REPLACE: &[&str] = &["--replace"];
const CHIEF: &str = "id,name\nsip:chief@users.example.org,Chief";
const TEAM: &str = "id,name\nsip:team@x,Team";

#[test]
fn the_name_of_a_file_or_a_sheet_tells_groups_from_users() {
    for (name, content) in [
        ("groups.csv", TEAM.into()),
        ("TalkGroups (2).CSV", TEAM.into()),
        ("all.xlsx", xlsx(&[("Groups", TEAM)])),
        ("list.csv", TEAM.replace("id,", "Group ID,").into()),
    ] {
        let said = Site::new().load(name, content, REPLACE);
        assert_says(&said, &["1 groups", "groups: 1 added, 0 changed, 3 removed"]);
        assert!(!said.contains("users:"), "{said}");
    }
}

#[test]
fn a_replacement_is_refused_unless_the_table_is_surely_the_whole_list() {
    let site = Site::new();
    let contacts = "Radio ID,Name,Call Type\n9,Local,Group Call\n9990,Echo,Private Call";
    for (name, content, words) in [
        ("list.csv", TEAM.into(), "nothing says that these are users"),
        ("users.csv", "id,name\n".into(), "the table is empty"),
        ("users.csv", "id,name\nid,name\nTotal,0".into(), "the table is empty"),
        ("members.csv", "group,user".into(), "the table is empty"),
        ("groups.csv", "id,rights\na,".into(), "those of users, but the file's name says groups"),
        ("users.csv", "id,emergency\ng,".into(), "those of groups, but the file's name says users"),
        ("users.xlsx", xlsx(&[("Groups", TEAM)]), "the sheet's name says groups, but the file's"),
        (
            "a.xlsx",
            xlsx(&[("Fire", CHIEF), ("Medics", "Who,name\nb@x,B")]),
            "sheet Medics: the sheet cannot be used, so what it lists would be removed",
        ),
        (
            "a.xlsx",
            xlsx(&[("Fire", CHIEF), ("Medics", "id,name")]),
            "sheet Medics: the table is empty",
        ),
        ("a.xlsx", xlsx(&[("Fire", CHIEF), ("Notes", TEAM)]), "its name says that it holds notes"),
        ("talkgroups.csv", contacts.into(), "its name says groups, but it lists users too"),
    ] {
        site.refuses(name, content, &["--replace", "--system", "dmr"], words);
    }
}

#[test]
fn an_import_counts_its_changes_and_names_what_it_did_not_use() {
    let site = Site::new();
    let help = "Column,Meaning\nid,Who\nname,Shown";
    let mut workbook = named_workbook(&[
        ("Fire", "id,name,Shift,Phone\nsip:chief@users.example.org,Chief,A,1"),
        ("Medics", "User ID,Full name\nsip:b@x,Unit B"),
        ("Help", help),
        ("Old", "id\ngone"),
        ("Sheet5", help),
    ]);
    workbook.worksheet_from_name("Old").unwrap().set_hidden(true);
    assert_eq!(
        site.load("staff.xlsx", workbook.save_to_buffer().unwrap(), &[])
            .lines()
            .map(|line| line.split("; its").next().unwrap())
            .collect::<Vec<_>>(),
        [
            "staff.xlsx, sheet Fire: 1 users; ignored the columns \"Shift\", \"Phone\"",
            "staff.xlsx, sheet Medics: 1 users",
            "staff.xlsx, sheet Help: not used, because it holds notes",
            "staff.xlsx, sheet Old: not used, because it is hidden",
            "staff.xlsx, sheet Sheet5: not used; no header found with an id, a radio, a talkgroup, or a group and a user",
            "users: 1 added, 1 changed, 0 removed",
        ]
    );
    assert_says(
        &site.load("users.csv", CHIEF, REPLACE),
        &["users: 0 added, 0 changed, 9 removed; members: 0 added, 0 changed, 9 removed"],
    );
}

#[test]
fn a_workbook_is_read_as_it_is_shown() {
    let site = Site::empty();
    let rows =
        "id,organisation,rights\n,,\na,,\nb\nid,organisation,rights\n,EMS\nTotal,=COUNTA(A3:A6)";
    let mut workbook = named_workbook(&[("Staff", rows)]);
    let (sheet, plain) = (workbook.worksheet_from_index(0).unwrap(), Format::new());
    sheet.merge_range(1, 0, 1, 2, "Youth", &plain).unwrap();
    sheet.merge_range(2, 1, 3, 1, "Cadets", &plain).unwrap();
    sheet.merge_range(2, 2, 3, 2, "none", &plain).unwrap();
    sheet.write_with_format(5, 0, 42, &Format::new().set_num_format("\"u\"00000")).unwrap();
    let said = site.load("staff.xlsx", workbook.save_to_buffer().unwrap(), &[]);
    assert_says(
        &said,
        &["row 2, which is a title", "row 5, which is headings", "row 7, which is a total"],
    );
    assert_eq!(site.entries(), ["a|Cadets", "b|Cadets", "u00042|EMS"]);
    assert!(site.directory()[1].contains("\"none\""));
}

#[test]
fn a_value_that_cannot_be_known_is_refused() {
    let site = Site::new();
    let sheet = |text| xlsx(&[("Staff", text)]);
    let mut across = named_workbook(&[("Staff", "id,organisation,rights\na")]);
    across
        .worksheet_from_index(0)
        .unwrap()
        .merge_range(1, 1, 1, 2, "none", &Format::new())
        .unwrap();
    for (content, words) in [
        (
            sheet("id,rights\na,=\"no\"&\"ne\""),
            "row 2: a cell holds a formula with no stored result",
        ),
        (sheet("id\n234150999999999912"), "the spreadsheet has rounded"),
        (across.save_to_buffer().unwrap(), "rights: the cell is merged with the one on its left"),
        (
            "id,name\n4.47701E+11,New".into(),
            "4.47701E+11 is a number that a spreadsheet has rounded",
        ),
        (
            "id;radio\na;2,34568E+06".into(),
            "2,34568E+06 is a number that a spreadsheet has rounded",
        ),
        ("id,name\na,#N/A".into(), "name: the cell holds the error #N/A"),
        ("id,name,rights\na,\"New,none".into(), "row 2: a quote is left open"),
        ("id,name,rights\na,\"New,none\nb,\"B\",".into(), "row 2: a quote is left open"),
        ("id,\"name\na,A".into(), "row 1: a quote is left open"),
        ("id,name;rights\na,A;none".into(), "the separator is ambiguous"),
        ("id,rights\nsip:a@x;none".into(), "row 2: id: the separator is ambiguous"),
        ("id;name\na,A".into(), "row 2: id: the separator is ambiguous"),
        ("id;talkgroup\ng;1,001".into(), "\"1,001\" is ambiguous"),
        ("id;emergency_timeout_s\ng;1.200".into(), "\"1.200\" is ambiguous"),
        ("id,name\na,A\n\nid,emergency\ng,no".into(), "row 4: another table begins here"),
        ("id,name\na,A\n\nname,id\nB,b".into(), "row 4: another table begins here"),
    ] {
        site.refuses("bad", content, &["--system", "dmr"], words);
    }
}

#[test]
fn what_only_resembles_a_fault_is_read() {
    let site = Site::empty();
    let file = "id,name,tags,\"Name, first\",Medic,Fire,radio\n\
                e1,Server,radio,x,Medic,Fire,9.01E+02\ntotal-1,\"5\"\" hose\",,,,,902.0\nsip:a@x;user=phone";
    site.load("crew.csv", file, &["--system", "dmr"]);
    assert_eq!(
        site.entries(),
        ["e1|Server|dmr:901", "sip:a@x;user=phone", "total-1|5\" hose|dmr:902"]
    );
}

#[test]
fn a_number_is_checked_against_its_systems_range_wherever_it_comes_in() {
    let master = "[[radio]]\nsystem = 'trbo'\nlink = 'homebrew-master'\nlisten = '127.0.0.1:0'\npassphrase = 'x'";
    let tocsin = Tocsin::start_on(site_with_radios(), &format!("{GATEWAY}{master}"));
    let (admin, gateway) = (tocsin.client("admin", "Admin"), Gateway::of(&tocsin));
    for (table, column, number) in [
        ("groups", "talkgroup", "dmr:23456789"),
        ("groups", "talkgroup", "trbo:16777216"),
        ("groups", "talkgroup", "county-p25:65536"),
        ("users", "radio", "dmr:234567801"),
        ("users", "radio", "tetra:0"),
    ] {
        let words = format!("{number} is out of range");
        tocsin.site.refuses("new.csv", format!("id,{column}\nnew,{number}"), &[], &words);
        let (status, said) = admin.call(
            "PUT",
            &format!("/api/directory/{table}"),
            json!({"id": "new", column: number}),
        );
        assert!(status == 400 && said.to_string().contains(&words), "{said}");
    }
    let said = tocsin.site.load("new.csv", "id,radio\nnew,p52:7", &[]);
    assert_says(
        &said,
        &["Warning: the radio system p52 is not configured; the configuration has p25, trbo"],
    );

    let join = json!({"type": "affiliate", "radio": 1001, "talkgroup": 70000});
    assert_eq!(gateway.client.call("POST", GATEWAY_PATH, join).0, 400);
    gateway.alarm(1 << 24, 101);
    assert_eq!(tocsin.queue().len(), 1);
    assert_says(&admin.get("/api/health").to_string(), &["the radio p25:16777216 is out of range"]);
}

#[test]
fn a_stored_number_out_of_range_loads_and_shows_as_a_fault() {
    let site = Site::new();
    site.database()
        .run("UPDATE groups SET talkgroups = 'dmr:23456789' WHERE name = 'Stores'")
        .unwrap();
    let fault = "sip:stores@groups.example.org: the talkgroup dmr:23456789 is out of range";
    assert_says(&site.run(&["check"]), &[fault]);
    let tocsin = Tocsin::start_on(site, "");
    assert_says(&tocsin.wait_warning("radio-numbers"), &[fault]);
    let mended = json!({"id": group("stores"), "talkgroup": "dmr:8"});
    tocsin.client("admin", "Admin").succeed("PUT", "/api/directory/groups", mended);
    assert_eq!(tocsin.warning("radio-numbers"), None);
}

#[test]
fn text_that_looks_the_same_is_the_same_in_rules_and_searches() {
    let tocsin = Tocsin::start();
    let pasted = "\u{202A}sip:new@users.example.org\u{202C}";
    tocsin.site.import(&[
        &format!(
            "id,name,organisation,tags\n{pasted},E\u{301}chelle\u{A0} 7,Sea\u{A0}Rescue,di\u{AD}ver\n\
             b,B,Sea  Rescue,ＤＩＶＥＲ\nc,C,sea rescue\u{200E},diver"
        ),
        &format!("group,user\n{},{pasted}", group("north")),
    ]);
    let admin = tocsin.client("admin", "Admin");
    for rule in [json!({"organisation": "Sea\u{2009}Rescue"}), json!({"tag": "\u{200B}Diver"})] {
        tocsin.save_criterion("divers", rule);
        let request = json!({"position": {"lat": 1, "lon": 1}, "criteria": "Ｄivers\u{200E}"});
        assert_eq!(
            admin.post("/api/adhoc/preview", request)["matches"].as_array().unwrap().len(),
            3
        );
    }
    assert_eq!(tocsin.send(alert("new")), "200");
    assert_has!(admin.get("/api/directory/users?q=%C3%A9chelle%C2%A07"), {"total": 1});
    for query in ["unit=%C3%A9chelle%207", "unit=helle%207", "group=fireground%C2%A0%20north"] {
        assert_has!(admin.get(&format!("/api/history?{query}"))["rows"][0], {"user": user("new")});
    }
}

#[test]
fn the_last_import_is_undone_once() {
    let tocsin = Tocsin::start();
    let (site, before) = (&tocsin.site, tocsin.site.directory());
    site.write("groups.csv", format!("id,talkgroup\nnew,dmr:9\n{},", group("stores")));
    site.write("members.csv", "group,user\nnew,x");
    site.load("users.csv", format!("{CHIEF}\nx,X"), &["--replace", "groups.csv", "members.csv"]);
    assert_says(&site.load("users.csv", CHIEF, &[]), &["nothing changes"]);
    assert!(tocsin.send(alert("medic4")).starts_with('4'));

    let counts = "users: 8 added, 1 changed, 1 removed; groups: 2 added, 0 changed, 1 removed";
    assert_says(&site.run(&["import", "--undo", "--dry-run"]), &[counts, "Remove user x"]);
    assert_says(&site.run(&["import", "--undo"]), &[counts]);
    assert_eq!(site.directory(), before);
    assert_eq!(tocsin.send(alert("medic9")), "200");
    assert_says(&site.fail(&["import", "--undo"]), &["there is no import to undo"]);
}

#[test]
fn an_undo_keeps_later_edits_and_never_gives_a_radio_two_users() {
    let tocsin = Tocsin::start();
    let admin = tocsin.client("admin", "Admin");
    let edit = |row| admin.succeed("PUT", "/api/directory/users", row);
    let file = format!("id,name,radio\n{},Wrong,\n{},Wrong,", user("chief"), user("engine12"));
    admin.post("/api/import", json!({"files": [upload("users.csv", file)]}));
    edit(json!({"id": user("chief"), "name": "Mended"}));
    edit(json!({"id": user("medic4"), "radio": "dmr:2345678"}));
    let (status, said) = admin.call("POST", "/api/import/undo", json!(null));
    assert_eq!(status, 409);
    assert_says(&said.to_string(), &["engine12@users.example.org cannot be put back"]);

    edit(json!({"id": user("medic4"), "radio": ""}));
    let kept = "sip:chief@users.example.org was changed since, and stays as it is";
    assert_has!(admin.post("/api/import/undo", json!(null)), {"files": [kept]});
    assert_says(
        &tocsin.site.entries().join("\n"),
        &["|Mended|", "|Engine 12|County Fire|dmr:2345678"],
    );
    assert_says(
        &admin.get("/api/changes").to_string(),
        &["Last import undone (users: 0 added, 1 changed"],
    );
}

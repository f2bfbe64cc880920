//! Importing directory files.

use std::fs;

use crate::harness::*;

fn has(site: &Site, row: &str) -> bool {
    site.directory().iter().any(|stored| stored.replace(".example.org", "") == row)
}

fn workbook(sheets: &[&str]) -> Vec<u8> {
    xlsx(&Vec::from_iter(["Sheet1", "Sheet2", "Sheet3"].into_iter().zip(sheets.iter().copied())))
}

#[test]
fn every_column_is_stored() {
    let site = Site::new();
    for row in [
        r#"["sip:engine12@users","Engine 12","County Fire","dmr:2345678",null,"default","fire"]"#,
        r#"["sip:patrol31@users","Patrol 31","Police Région",null,"sip:participating@police","default","police"]"#,
        r#"["sip:chief@users","Battalion 1","County Fire",null,null,"default cancel-group-emergency","fire command"]"#,
        r#"["sip:north@groups","Fireground North",null,"dmr:9 p25:101",1,null,0]"#,
        r#"["sip:stores@groups","Stores",null,"",0,600,0]"#,
        r#"["sip:central@groups","Police Central","sip:controlling@mcptt","p25:102",1,null,1]"#,
        r#"["sip:north@groups","sip:reserve@users","by-signalling"]"#,
    ] {
        assert!(has(&site, row), "{row} in {:#?}", site.directory());
    }
}

#[test]
fn files_as_people_save_them_give_the_same_directory() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [&dyn Fn(String) -> Vec<u8>; 14] = [
        &|text| text.replace(",600,", ",6.00E+02,").replace(',', "|").into(),
        &|text| utf16(&text),
        &|text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        &|text| {
            text.replace(",yes", ", Y")
                .replace(",no\n", ",False\n")
                .replace("default cancel", "Default  CANCEL")
                .into()
        },
        &|text| workbook(&[&text]),
        &|text| {
            workbook(&[
                "Notes\nKept by the radio shop",
                &format!("Directory\n\n{}", text.replace('\n', "\n\n")),
            ])
        },
        &|text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| format!("sep=;\n{}", text.replace(',', ";")).into(),
        &|text| utf16(&format!("\u{FEFF}{}", text.replace(',', "\t"))),
        &|text| format!("Directory, March\n\n{}", text.replace('\n', "\n,,\n\n")).into(),
        &|text| text.replace(',', " , ").replace('\n', ",\n").into(),
        &|text| {
            text.replace("id,name", "ID,Name")
                .replace("sip:", "SIP:")
                .replace(".org", ".ORG")
                .into()
        },
        &|text| {
            text.replace(",yes", ",TRUE").replace(",no,", ",0,").replace(",no\n", ",N\n").into()
        },
    ];
    let clean = Site::new().directory();
    for (index, form) in forms.iter().enumerate() {
        let site = Site::empty();
        for name in ["users.csv", "groups.csv", "members.csv"] {
            site.write(
                name,
                form(fs::read_to_string(fixture(&format!("directory/{name}"))).unwrap()),
            );
        }
        site.run(&["import", "users.csv", "groups.csv", "members.csv"]);
        assert_eq!(site.directory(), clean, "form {index}");
    }
}

#[test]
fn a_bad_file_is_refused_whole_naming_file_row_and_cause() {
    let site = Site::new();
    let before = site.directory();
    site.write("good.csv", "id,name\nsip:new@x,New");
    for (content, message) in [
        ("id,rights\na,\n\nb,fly", "bad.csv, row 4: rights: \"fly\" is not a right"),
        ("id,name\na,\"two\nlines\"\n,B", "bad.csv, row 3: id: the identity is empty"),
        (
            "id,name\nsip:a@X,A\nsip:a@x,B",
            "bad.csv, row 3: this is listed already, in bad.csv, row 2",
        ),
        ("id,radio\na,dmr", "bad.csv, row 2: radio: \"dmr\" is not a system and a number"),
        (
            "id,radio\na,DMR:2345678",
            "row 2: the radio dmr:2345678 belongs to sip:engine12@users.example.org",
        ),
        (
            "id,talkgroup\ng,dmr:9",
            "row 2: the talkgroup dmr:9 belongs to sip:north@groups.example.org",
        ),
        ("id,emergency\ng,maybe", "bad.csv, row 2: emergency: \"maybe\" is neither yes nor no"),
        (
            "id,emergency_timeout_s\ng,-5",
            "row 2: emergency_timeout_s: \"-5\" is not a whole number",
        ),
        ("id,server\na,nowhere", "row 2: server: a service identity must be a SIP URI"),
        ("id,name\na,Smith, J", "bad.csv, row 2: \"J\" is under no heading"),
        ("id,name\na,\"Open\nb,B\nc,C", "bad.csv, row 2: a quote is left open"),
        (
            "id,name\nsip:north@groups.example.org,North",
            "row 2: sip:north@groups.example.org is a group",
        ),
        ("id,rihgts\na,none", "bad.csv, row 1: unknown column \"rihgts\""),
        ("group,affiliated\ng,yes", "bad.csv, row 1: a file of members needs the column user"),
        (
            "group,user\nsip:north@groups.example.org,ghost",
            "row 2: the user ghost is not in the directory",
        ),
        ("group,user\nghost,sip:new@x", "row 2: the group ghost is not in the directory"),
        ("", "bad.csv: no header found"),
    ] {
        site.write("bad.csv", content);
        let actual = site.fail(&["import", "good.csv", "bad.csv"]);
        assert!(actual.contains(message), "{actual}");
    }
    assert!(site.fail(&["import", "missing.csv"]).contains("cannot read missing.csv"));
    assert_eq!(site.directory(), before);
}

#[test]
fn an_import_changes_only_what_it_names_unless_it_replaces() {
    let site = Site::new();
    site.write("few.csv", "name,id\nChief,sip:chief@users.example.org");
    site.run(&["import", "few.csv"]);
    assert!(has(
        &site,
        r#"["sip:chief@users","Chief","County Fire",null,null,"default cancel-group-emergency","fire command"]"#
    ));
    assert!(site.run(&["check"]).contains("9 users, 3 groups, 10 members"));
    site.run(&["import", "--replace", "few.csv"]);
    assert!(site.run(&["check"]).contains("1 users, 3 groups, 1 members"));
    assert_eq!(site.directory().len(), 5);
}

#[test]
fn a_running_engine_has_the_import_when_the_command_returns() {
    let tocsin = Tocsin::start();
    tocsin.given(alert("medic4"), 4);
    tocsin.site.import(&[
        &format!("id\n{}", user("new")),
        &format!("group,user\n{},{}", group("north"), user("new")),
    ]);
    assert_eq!(tocsin.send(cancel("new")), "200");
    tocsin.expect(&[
        each(&["new"], RAISE),
        each(&["new"], "alert=false rcvd=true group=north client=new-phone"),
    ]);
}

#[test]
fn what_was_ignored_or_looks_odd_is_said() {
    let site = Site::empty();
    site.write("users.csv", "id,Remarks\nsip:a@x,new\nsip:b@x,\nFire,2");
    assert_eq!(
        site.run(&["import", "users.csv"]),
        "users.csv: 3 users; ignored the column \"Remarks\"; check row 4: \"Fire\" was taken for an identity\n\
         users: 3 added, 0 changed, 0 removed\n"
    );
}

#[test]
fn one_workbook_may_hold_all_three_tables_and_a_bad_one_names_sheet_and_row() {
    let site = Site::empty();
    let [members, users, groups] = ["members", "users", "groups"]
        .map(|name| fs::read_to_string(fixture(&format!("directory/{name}.csv"))).unwrap());
    site.write("all.xlsx", workbook(&[&members, &users, &groups]));
    site.run(&["import", "all.xlsx"]);
    assert_eq!(site.directory(), Site::new().directory());

    for (content, message) in [
        (
            workbook(&["notes", "Title\n\nid,rights\na,fly"]),
            "bad.xlsx, sheet Sheet2, row 4: rights: \"fly\" is not a right",
        ),
        (workbook(&["id,name\na,12:00"]), "row 2: a cell has become a date or a time"),
        (workbook(&["notes"]), "bad.xlsx: no header found"),
        (workbook(&[&users])[..900].into(), "cannot be read as an xlsx workbook"),
        (b"\xD0\xCF\x11\xE0".into(), "cannot be read as an xls workbook"),
    ] {
        site.write("bad.xlsx", content);
        let actual = site.fail(&["import", "bad.xlsx"]);
        assert!(actual.contains(message), "{actual}");
    }
}

#[test]
fn a_dry_run_says_what_would_change_and_changes_nothing() {
    let site = Site::new();
    site.write("few.csv", "id,name\nsip:chief@users.example.org,Chief\nnew,");
    assert_eq!(
        site.run(&["import", "--dry-run", "few.csv"]).lines().skip(1).collect::<Vec<_>>(),
        [
            "Add user new: rights “default”",
            "Change user sip:chief@users.example.org: name from “Battalion 1” to “Chief”",
            "users: 1 added, 1 changed, 0 removed"
        ]
    );
    assert_eq!(site.directory(), Site::new().directory());
}

#[test]
fn an_export_imports_back_unchanged() {
    let (site, other) = (Site::new(), Site::empty());
    site.import(&["id,name,organisation,tags\n+4412,\"=1+1, \"\"x\"\"\nsecond;-line\",''@home,-a\nid,'plain,Ñandú;\t=b,"]);
    site.run(&["export", other.path().to_str().unwrap()]);
    other.run(&["import", "users.csv", "groups.csv", "members.csv"]);
    assert_eq!(other.directory(), site.directory());
    assert!(site.fail(&["export", other.path().to_str().unwrap()]).contains("exists already"));
}

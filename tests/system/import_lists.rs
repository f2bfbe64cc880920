//! The lists, encodings and workbooks that other programs write.

use std::fs;

use serde_json::json;

use crate::{assert_has, harness::*};

const DMR: &[&str] = &["--system", "dmr"];
const ENGINE: &str = "sip:dmr-2345601@iwf.example.org|Engine 12|dmr:2345601";
const FIREGROUND: &str = "sip:dmr-tg-901@iwf.example.org|Fireground|dmr:901";
const WITH_CALL_SIGNS: [&str; 2] = [
    "sip:dmr-2345601@iwf.example.org|E12 Engine 12|dmr:2345601",
    "sip:dmr-2345602@iwf.example.org|M4 Medic 4|dmr:2345602",
];

fn sample(name: &str) -> Vec<u8> {
    fs::read(fixture(&format!("lists/{name}"))).unwrap()
}

#[test]
fn each_programs_list_gives_its_radios_and_talkgroups() {
    for (name, entries, remark) in [
        ("anytone-contacts.csv", &WITH_CALL_SIGNS[..], "ignored the columns \"No.\", \"City\""),
        ("anytone-talkgroups.csv", &[ENGINE, FIREGROUND], "row 4, which is an all call"),
        ("opengd77.csv", &[ENGINE, FIREGROUND], "row 3, which is a number that is listed already"),
        ("hytera.csv", &[ENGINE, FIREGROUND], "1 users and 1 groups"),
        ("motorola.csv", &[ENGINE, FIREGROUND], "row 5, which is a contact with no number"),
        ("radioid.csv", &WITH_CALL_SIGNS, "2 users"),
        ("radioreference.csv", &[FIREGROUND], "\"Description\""),
        ("trunk-recorder.csv", &[FIREGROUND], "\"Priority\""),
        ("trunk-recorder-no-headings.csv", &[FIREGROUND], "\"#2\""),
    ] {
        let site = Site::empty();
        site.run(&["token", "--role", "admin", "Admin"]);
        site.refuses(name, sample(name), &[], "name it as in --system dmr (its ");
        assert_says(&site.load(name, sample(name), DMR), &[remark]);
        assert_eq!(site.entries(), entries, "{name}");
    }
}

#[test]
fn a_list_of_numbers_keeps_identities_and_replaces_only_its_own_system() {
    let site = site_with_radios();
    site.write("tocsin.toml", "[sip]\ndomain = 'fire.example.org'");
    site.import(&["id,radio\nretired,dmr:5"]);
    let list = "Call Alias,Call Type,Call ID\nPump 12,Private Call,2345678\nNew,Private Call,6\nNorth,Group Call,9";
    let said = site.load("contacts.csv", list, &["--replace", "--system", "DMR"]);
    assert!(
        said.ends_with(
            "users: 1 added, 1 changed, 1 removed; groups: 0 added, 1 changed, 0 removed\n"
        ),
        "{said}"
    );
    assert_says(
        &site.entries().join("\n"),
        &[
            "sip:engine12@users.example.org|Pump 12|",
            "sip:dmr-6@fire.example.org|New",
            "|North|dmr:9 p25:101",
        ],
    );
}

#[test]
fn the_admin_says_what_headings_mean_and_a_refusal_lists_them() {
    let site = Site::new();
    let list = "Funkrufname;Kennung;Wache\nFlorian 1;1001;Nord";
    site.refuses("a.csv", list, DMR, "its headings are \"Funkrufname\", \"Kennung\", \"Wache\"");
    let columns =
        ["--column=funkrufname=name", "--column=Kennung=radio", "--column=Wache=organisation"];
    site.refuses(
        "a.csv",
        list,
        &[DMR, &columns, &["--column=Ort=tags"]].concat(),
        "no table has the heading \"Ort\"",
    );
    site.load("a.csv", list, &[DMR, &columns].concat());

    site.refuses("a.csv", "1002,Pump 2", DMR, "are called \"#1\", \"#2\"");
    site.load("a.csv", "1002,Pump 2", &[DMR, &["--column=#1=radio", "--column=#2=name"]].concat());
    site.load(
        "a.csv",
        "Call sign,Full name,Radio ID\nP3,Pump 3,1003",
        &[DMR, &["--column=Call sign=name"]].concat(),
    );
    site.load("a.csv", "id,name,Radio ID\nd,D,p25:5\n,E,p25:6", &[]);
    site.load("a.csv", "ID,Name\n1004,Pump 4", DMR);
    assert_says(
        &site.entries().join("\n"),
        &[
            "|Florian 1|Nord|dmr:1001",
            "|Pump 2|dmr:1002",
            "|P3|dmr:1003",
            "d|D|p25:5",
            "sip:p25-6@iwf.example.org|E|",
            "|Pump 4|dmr:1004",
        ],
    );
}

#[test]
fn a_preview_shows_the_columns_even_of_a_file_that_is_refused() {
    let tocsin = Tocsin::start_on(Site::new(), GATEWAY);
    let admin = tocsin.client("admin", "Admin");
    let mut request = json!({"files": [upload("a.csv", "Unit,Number\nPump 1,7")], "preview": true});
    let columns = json!([
        {"heading": "Unit", "meaning": "ignore", "example": "Pump 1"},
        {"heading": "Number", "meaning": "ignore", "example": "7"},
    ]);
    let report = admin.post("/api/import", request.clone());
    assert_has!(report, {"problem_count": 1, "systems": ["p25"], "tables": [{"name": "a.csv", "columns": columns}]});
    (request["columns"], request["system"]) =
        (json!({"Unit": "name", "Number": "radio"}), json!("p25"));
    assert_has!(admin.post("/api/import", request)["counts"][0], {"kind": "users", "added": 1});

    let template = admin.text("/api/directory/members/template");
    assert_eq!(template, "\u{FEFF}\"group\",\"user\",\"affiliated\"\n");
}

#[test]
fn an_encoding_is_detected_and_named_or_asked_for() {
    let file = |label: &str, name: &str| {
        let encoding = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap();
        encoding.encode(&format!("id,name\na,A\nb,{name}")).0.into_owned()
    };
    for (label, name) in [
        ("windows-1252", "Région Sud – Échelle"),
        ("windows-1252", "Löschzug Süd"),
        ("windows-1251", "Пожарная часть номер один"),
        ("Shift_JIS", "東京消防庁の第一方面本部"),
    ] {
        let site = Site::empty();
        assert_says(
            &site.load("users.csv", file(label, name), &[]),
            &[&format!("read as {label}")],
        );
        assert_eq!(site.entries()[1], format!("b|{name}"));
    }
    let site = Site::new();
    for (label, name) in
        [("macintosh", "Région"), ("windows-1250", "Łódź"), ("windows-1251", "Цех")]
    {
        site.refuses(
            "users.csv",
            file(label, name),
            &[],
            "row 3: the text is not UTF-8, and its encoding is doubtful",
        );
        site.load("users.csv", file(label, name), &["--encoding", label]);
        assert_eq!(site.entries()[1], format!("b|{name}"));
    }
    site.refuses(
        "users.csv",
        [&b"id,name\nc,R\xC3\xA9gion\n"[..], b"d,R\xE9gion"].concat(),
        &[],
        "doubtful",
    );
    let utf16: Vec<_> = "Часть\nid,name\nb,Б".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_says(&site.load("users.csv", utf16, &[]), &["read as UTF-16LE"]);
}

fn ods(rows: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content><style:style style:name='h'><style:table-properties table:display='false'/></style:style>\
         <table:table table:name='Staff'>{rows}</table:table><table:table table:name='Old' table:style-name='h'>\
         <R><C><P>id</P></C></R><R><C><P>gone</P></C></R></table:table></office:document-content>"
    );
    let tags = [("R", "table:table-row"), ("C", "table:table-cell"), ("P", "text:p")];
    let content = tags.iter().fold(content, |xml, (short, long)| {
        xml.replace(&format!("<{short}"), &format!("<{long}"))
            .replace(&format!("</{short}"), &format!("</{long}"))
    });
    zipped(&[("content.xml", content.as_bytes())])
}

/// The records of MS-XLSB that a sheet of text with one merged cell needs.
fn xlsb(rows: &[&[&str]], merged: [u32; 4]) -> Vec<u8> {
    let record = |kind: u16, body: &[u8]| {
        let id =
            if kind < 128 { vec![kind as u8] } else { vec![kind as u8 | 128, (kind >> 7) as u8] };
        [&id, &[body.len() as u8][..], body].concat()
    };
    let numbers = |all: &[u32]| Vec::from_iter(all.iter().flat_map(|number| number.to_le_bytes()));
    let text = |text: &str| {
        [numbers(&[text.len() as u32]), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
            .concat()
    };
    let mut sheet =
        [record(129, &[]), record(148, &numbers(&[0, 2, 0, 2])), record(145, &[])].concat();
    for (cells, row) in rows.iter().zip(0..) {
        sheet.extend(record(0, &numbers(&[row, 0, 0, 0, 0])));
        for (cell, column) in cells.iter().zip(0..) {
            sheet.extend(record(6, &[numbers(&[column, 0]), text(cell)].concat()));
        }
    }
    sheet.extend(
        [
            record(146, &[]),
            record(177, &numbers(&[1])),
            record(176, &numbers(&merged)),
            record(178, &[]),
            record(130, &[]),
        ]
        .concat(),
    );
    let listed = record(156, &[numbers(&[0, 1]), text("r1"), text("Staff")].concat());
    let relation = |kind, target| {
        format!(
            "<Relationships><Relationship Id='r1' Target='{target}' \
         Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}'/></Relationships>"
        )
    };
    zipped(&[
        ("_rels/.rels", relation("officeDocument", "xl/workbook.bin").as_bytes()),
        (
            "xl/workbook.bin",
            &[record(131, &[]), record(143, &[]), listed, record(144, &[]), record(132, &[])]
                .concat(),
        ),
        ("xl/_rels/workbook.bin.rels", relation("worksheet", "worksheets/sheet1.bin").as_bytes()),
        ("xl/worksheets/sheet1.bin", &sheet),
    ])
}

const ODS_HEADER: &str = "<R><C><P>id</P></C><C><P>organisation</P></C><C><P>radio</P></C><C table:number-columns-repeated='16000'/></R>";

#[test]
fn xls_xlsb_and_ods_are_read_with_their_merged_cells() {
    let rows = format!(
        "{ODS_HEADER}<R><C><office:annotation><P>Ask</P></office:annotation><P>a</P></C>\
         <C table:number-rows-spanned='2'><P>Ca<text:span>dets</text:span></P></C>\
         <C office:value-type='float' office:value='42'><P>42.00</P></C></R>\
         <R><C><P>b</P></C><table:covered-table-cell/></R><R table:number-rows-repeated='1048000'><C/></R>"
    );
    let binary =
        xlsb(&[&["id", "organisation", "radio"], &["a", "Cadets", "42"], &["b"]], [1, 2, 1, 1]);
    for (name, content) in
        [("a.xls", sample("staff.xls")), ("a.xlsb", binary), ("a.ods", ods(&rows))]
    {
        let site = Site::empty();
        site.load(name, content, DMR);
        assert_eq!(site.entries(), ["a|Cadets|dmr:42", "b|Cadets"], "{name}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn no_upload_takes_much_of_the_servers_memory_or_holds_up_an_alert() {
    let tocsin = Tocsin::start();
    let admin = tocsin.client("admin", "Admin");
    let padding = ",".repeat(16_382);
    let padded: String =
        (0..short_or_soak(500, 3900)).map(|n| format!("sip:u{n}@x,U{padding}\r\n")).collect();
    let repeated = "<R table:number-rows-repeated='1000000'><C table:number-columns-repeated='16000'><P>x</P></C></R>";
    for (name, content, words) in [
        ("padded.csv", format!("id,name{padding}\r\n{padded}").into_bytes(), "\"added\""),
        ("wide.csv", format!("id\na{}", ",".repeat(8 << 20)).into(), "\"added\""),
        ("long.csv", format!("id\n{}", "a\n".repeat(400_001)).into(), "more than 400000 rows"),
        ("bad.csv", format!("id\n{}", "a b\n".repeat(100_000)).into(), "\"problem_count\":1000"),
        ("repeated.ods", ods(&format!("{ODS_HEADER}{repeated}")), "more than 5000000 cells"),
    ] {
        let request = json!({"files": [upload(name, content)], "preview": true});
        let said = std::thread::scope(|scope| {
            let import = scope.spawn(|| admin.post("/api/import", request));
            assert_eq!(tocsin.send(alert("medic4")), "200");
            import.join().unwrap()
        });
        assert_says(&said.to_string(), &[words]);
    }
    let status =
        fs::read_to_string(format!("/proc/{}/status", tocsin.server.process.0.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let peak_kb: u32 = peak.trim_end_matches("kB").trim().parse().unwrap();
    assert!(peak_kb < short_or_soak(300_000, 500_000), "{peak_kb} kB");
}

#[test]
#[cfg(target_os = "linux")]
fn editing_one_user_costs_no_more_in_a_large_directory() {
    // Processor time, which other tests do not disturb.
    let ticks_for_edits = |size| {
        let tocsin = Tocsin::start_on(Site::new().with_group_of("all", size), "");
        let admin = tocsin.client("admin", "Admin");
        let ticks = || {
            let stat =
                fs::read_to_string(format!("/proc/{}/stat", tocsin.server.process.0.id())).unwrap();
            stat.split(' ').skip(13).take(2).map(|field| field.parse::<u32>().unwrap()).sum::<u32>()
        };
        let before = ticks();
        for n in 0..50 {
            let row = json!({"id": user("m1"), "name": format!("Unit {n}"), "tags": format!("t{n}"), "radio": format!("dmr:{}", n / 2 + 1)});
            admin.succeed("PUT", "/api/directory/users", row);
        }
        ticks() - before
    };
    let (small, large) = (ticks_for_edits(10), ticks_for_edits(20_000));
    assert!(large < 2 * small + 20, "{small} and {large} ticks");
}

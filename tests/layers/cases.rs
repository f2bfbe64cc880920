//! Small crates that break each rule, and some that break none.

use std::fs;

use crate::{modules::Modules, rules::Rules};

const NO_TABLE: Rules = Rules { layers: &[], forbidden: &[] };
const LAYERED: Rules = Rules {
    layers: &[("a", &[&["low", "leaf"], &["left", "right"], &["high"]])],
    forbidden: &[("a::high", "a::leaf"), ("a", "b")],
};
const UPWARD: &str = "a/low.rs:1: layers: a::low uses a::high, which is not in a lower layer";

/// Each `lib.rs` is a crate with its folder's name. A later file replaces an earlier one.
fn check(rules: &Rules, files: &[(&str, &str)]) -> Vec<String> {
    let (folder, mut modules) = (tempfile::tempdir().unwrap(), Modules::default());
    for (name, text) in files {
        let file = folder.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).and_then(|()| fs::write(file, text)).unwrap();
    }
    for (file, _) in files {
        if let Some(name) = file.strip_suffix("/lib.rs") {
            modules.load_crate(name, &folder.path().join(file));
        }
    }
    let prefix = format!("{}/", folder.path().display());
    rules.check(&modules).iter().map(|line| line.replace(&prefix, "")).collect()
}

/// Checks a crate that keeps to `LAYERED`, after replacing some of its files.
fn check_layered(changed: &[(&str, &str)]) -> Vec<String> {
    let root = "mod low; mod leaf; mod left; mod right; mod high; mod compat;
        pub use {compat::*, high::{Top as Renamed, *}};";
    let files = [
        ("a/lib.rs", root),
        ("a/low.rs", "pub struct Bottom;"),
        ("a/leaf.rs", "use crate::low::Bottom;"),
        ("a/left.rs", "pub struct Left(crate::low::Bottom);"),
        ("a/right.rs", ""),
        ("a/high/mod.rs", "mod inner; pub use self::inner::Top; fn private() {}"),
        ("a/high/inner.rs", "pub struct Top;"),
        ("a/compat.rs", "pub use crate::low::Bottom as Old; impl Old { fn f(_: b::Other) {} }"),
        ("b/lib.rs", "pub struct Other;"),
    ];
    check(&LAYERED, &[&files, changed].concat())
}

#[test]
fn an_upward_use_is_found_however_it_is_written() {
    for text in [
        "use crate::high::Top;",
        "use super::high::Top as _;",
        "use self::super::{low as _, high::{self}};",
        "use crate::high::*;",
        "use crate::Renamed;",
        "use crate::Top;",
        "use super::*; fn f(_: Top) {}",
        "use crate as root; fn f(_: root::Top) {}",
        "fn f() { use crate::high; }",
        "fn f() { crate::high::Top::new(); }",
        "struct S(Vec<Option<crate::Top>>);",
        "fn f() { assert!(matches!(x, S { field: crate::Top })); }",
        "mod nested { fn f(_: super::super::Top) {} }",
    ] {
        assert_eq!(check_layered(&[("a/low.rs", text)]), [UPWARD], "{text}");
    }
}

#[test]
fn what_only_looks_like_an_upward_use_passes() {
    for text in [
        "// crate::high::Top\nconst TEXT: &str = \"crate::high::Top\";",
        "use super::*; fn f(high: u8, private: u8) -> u8 { high + private }",
        "use super::*; struct Top; fn f(_: Top) {}",
        "mod b { pub struct Own; } use b::Own;",
        "#[cfg(test)] mod tests { use crate::Top; }",
    ] {
        assert_eq!(check_layered(&[("a/low.rs", text)]), [""; 0], "{text}");
    }
}

#[test]
fn modules_in_one_row_may_not_use_each_other() {
    assert_eq!(
        check_layered(&[("a/right.rs", "\n\nuse crate::left::Left;")]),
        ["a/right.rs:3: layers: a::right uses a::left, which is not in a lower layer"]
    );
}

#[test]
fn an_inherent_impl_may_not_be_above_its_type() {
    let text = "use crate::low::Bottom; impl Default for Bottom {}\nimpl Bottom {}";
    assert_eq!(
        check_layered(&[("a/right.rs", text)]),
        ["a/right.rs:2: layers: a::right has an inherent impl of a type in a::low"]
    );
}

#[test]
fn forbidden_modules_and_crates_are_found() {
    assert_eq!(
        check_layered(&[("a/high/inner.rs", "use crate::leaf;\npub struct Top(b::Other);")]),
        [
            "a/high/inner.rs:1: forbidden: a::high uses a::leaf",
            "a/high/inner.rs:2: forbidden: a uses b"
        ]
    );
}

#[test]
fn only_the_reexport_may_use_compat() {
    for (file, text) in [
        ("a/right.rs", "use crate::compat;"),
        ("a/right.rs", "use crate::Old;"),
        ("b/lib.rs", "pub use a::Old;"),
    ] {
        let expected = format!("{file}:1: compat: only lib.rs may use compat.rs, to re-export it");
        assert_eq!(check_layered(&[(file, text)]), [expected], "{text}");
    }
}

#[test]
fn the_table_must_list_exactly_the_modules() {
    let root = "mod low; mod leaf; mod left; mod high; mod new;";
    assert_eq!(
        check_layered(&[("a/lib.rs", root), ("a/new.rs", "")]),
        ["a/new.rs:1: table: a::new has no layer", "table: a::right is listed but missing"]
    );
}

#[test]
fn a_circle_is_found_at_any_depth_and_a_folder_is_one_module() {
    let files = [
        ("a/lib.rs", "mod outer;"),
        ("a/outer.rs", "mod x; mod y; mod z; pub use z::second::Z;"),
        ("a/outer/x.rs", "pub struct X(super::y::Y);"),
        ("a/outer/y.rs", "pub struct Y(crate::outer::Z);"),
        ("a/outer/z/mod.rs", "mod first; pub mod second;"),
        ("a/outer/z/first.rs", "use super::super::x::X;"),
        ("a/outer/z/second.rs", "pub struct Z;"),
    ];
    assert_eq!(
        check(&NO_TABLE, &files),
        [
            "a/outer/x.rs:1: circle: a::outer::x -> y -> z -> x",
            "a/outer/y.rs:1: circle: a::outer::y -> z -> x -> y",
            "a/outer/z/first.rs:1: circle: a::outer::z -> x -> y -> z",
        ]
    );
}

#[test]
fn a_child_may_use_its_parents_items() {
    let root = "mod x { use super::*; pub struct X(Shared, Unknown); }
        mod y { use super::*; pub struct Y(X); }
        pub use {x::*, y::*};
        struct Shared(Y);";
    assert_eq!(check(&NO_TABLE, &[("a/lib.rs", root)]), [""; 0]);
}

//! Checks the layers of the Rust source. `make lint` runs it.

mod cases;
mod modules;
mod resolve;
mod rules;

use std::{fs, path::Path};

use modules::Modules;
use rules::Rules;

const RULES: Rules = Rules {
    layers: &[
        (
            "iwf",
            &[
                &["condition", "config", "geo", "floor", "criteria"],
                &["state"],
                &["context"],
                &["delivery", "triage"],
                &["views"],
                &["procedures"],
                &["output"],
                &["machine"],
            ],
        ),
        (
            "iwf::procedures",
            &[&["common"], &["controlling", "participating", "adhoc", "radio", "operator"]],
        ),
        ("sip", &[&["report", "tasks"], &["transport"], &["transaction"], &["endpoint"]]),
    ],
    forbidden: &[
        ("iwf::procedures", "iwf::triage"),
        ("iwf::procedures", "iwf::views"),
        ("radio", "engine"),
        ("api", "drill"),
    ],
};

#[test]
#[ignore = "`make lint` runs it"]
fn the_workspace_keeps_to_its_layers() {
    // Cargo runs a test in its package's folder.
    let mut modules = Modules::default();
    modules.load_crate("app", Path::new("src-tauri/src/lib.rs"));
    for (parent, root) in [("src-tauri/crates", "src/lib.rs"), ("src-tauri/src", "main.rs")] {
        for folder in fs::read_dir(parent).unwrap().map(|entry| entry.unwrap().path()) {
            if folder.join(root).exists() {
                let name = folder.file_name().unwrap().to_string_lossy();
                modules.load_crate(&name, &folder.join(root));
            }
        }
    }
    let violations = RULES.check(&modules);
    assert!(violations.is_empty(), "the layers are broken:\n{}\n", violations.join("\n"));
}

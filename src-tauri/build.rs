//! Builds the console's pages, which both programs embed.

use std::{fs, path::Path, process::Command};

fn main() {
    for input in ["src", "index.html", "package-lock.json", "vite.config.ts"] {
        println!("cargo::rerun-if-changed=ui/{input}");
    }
    let modified = |path| fs::metadata(path).and_then(|file| file.modified()).ok();
    if modified("ui/node_modules/.package-lock.json") < modified("ui/package-lock.json") {
        npm(&["ci", "--include=dev"]);
    }
    npm(&["run", "build"]);

    #[cfg(feature = "window")]
    tauri_build::build();
}

fn npm(arguments: &[&str]) {
    let program = if cfg!(windows) { "npm.cmd" } else { "npm" };
    let status = Command::new(program).args(arguments).current_dir(Path::new("ui")).status();
    let status = status.expect("building the console needs Node.js and npm");
    assert!(status.success(), "npm {} failed", arguments.join(" "));
}

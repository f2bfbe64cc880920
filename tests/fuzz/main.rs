//! `make fuzz`: libFuzzer drives the target that `TOCSIN_FUZZ` names.

#![no_main]

mod sip_path;
mod targets;

use std::{env, fs, path::Path, sync::LazyLock};

use targets::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("TOCSIN_FUZZ").unwrap();
    TARGETS.iter().find(|target| target.name == name).expect("a target of this name")
});

libfuzzer_sys::fuzz_target!(
    init: for (seed, number) in (TARGET.seeds)().iter().zip(0..) {
        fs::write(Path::new("corpus").join(TARGET.name).join(format!("seed-{number}")), seed).unwrap();
    },
    |input: &[u8]| (TARGET.run)(input)
);

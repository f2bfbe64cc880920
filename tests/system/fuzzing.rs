//! The targets of `make fuzz`, with a few seeded changes to each of their inputs.

#[path = "../fuzz/sip_path.rs"]
mod sip_path;
#[path = "../fuzz/targets.rs"]
mod targets;

use fastrand::Rng;

fn mutate(seeds: &[Vec<u8>], random: &mut Rng) -> Vec<u8> {
    let mut input = random.choice(seeds).unwrap().clone();
    for _ in 0..random.usize(..4) {
        let (donor, start) = (random.choice(seeds).unwrap(), random.usize(..=input.len()));
        let (end, from) =
            (input.len().min(start + random.usize(..12)), random.usize(..=donor.len()));
        let patch = match random.u8(..3) {
            0 => vec![random.u8(..)],
            1 => Vec::new(),
            _ => donor[from..].iter().copied().take(random.usize(..40)).collect(),
        };
        input.splice(start..end, patch);
    }
    input
}

#[test]
fn no_parser_panics_and_the_engine_outlives_any_message() {
    for target in targets::TARGETS {
        let (seeds, mut random) = ((target.seeds)(), Rng::with_seed(8));
        for input in (0..500).map(|_| mutate(&seeds, &mut random)) {
            let survived = std::panic::catch_unwind(|| (target.run)(&input));
            assert!(survived.is_ok(), "{} fails on \"{}\"", target.name, input.escape_ascii());
        }
    }
}

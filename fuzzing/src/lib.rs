//! Gives a parser damaged copies of good inputs. A test runs a few hundred, always the same ones.
//!
//! `GUTENTAG_FUZZ_SECONDS` asks for that much CPU time instead, and `GUTENTAG_FUZZ_SEED` for other inputs.
//! `ci/fuzz` sets both, and a limit on memory.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cpu_time::ProcessTime;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const QUICK_CASES: u64 = 400;
const MAX_BYTES: usize = 1 << 20;
/// The inputs that were accepted, and are damaged further.
const MAX_KEPT: usize = 512;
const MAX_KEPT_BYTES: usize = 16 << 10;
/// In a long run, a case that takes this much CPU time hangs. So does one that waits for so many polls.
const HANG: Duration = Duration::from_secs(20);
const HANG_POLLS: u32 = 900;
/// Bytes that mean something to one parser or another.
const MARKS: [&[u8]; 24] = [
    b"\"",
    b"'",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b" ",
    b"\\",
    b"[",
    b"]",
    b"{",
    b"}",
    b"(",
    b")",
    b"<",
    b">",
    b":",
    b"=",
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    "é日".as_bytes(),
    b"18446744073709551616",
];

fn number(variable: &str) -> Option<u64> {
    std::env::var(variable)
        .ok()
        .map(|text| text.parse().expect("the variable holds a whole number"))
}

/// Calls `parse` on mutations of `seeds`. It says whether it accepted its input, and must not panic or hang.
///
/// # Panics
/// If a seed is not accepted. If `parse` panics, after the input has been saved.
pub fn fuzz(name: &str, seeds: &[impl AsRef<[u8]>], parse: impl Fn(&[u8]) -> bool) {
    let mut kept: Vec<Vec<u8>> = seeds.iter().map(|seed| seed.as_ref().into()).collect();
    for (position, seed) in kept.iter().enumerate() {
        assert!(
            parse(seed),
            "{name}: seed {position} is refused, so its mutations would reach little"
        );
    }
    let mut dice = Xoshiro256PlusPlus::seed_from_u64(number("GUTENTAG_FUZZ_SEED").unwrap_or(1));
    let (budget, began) = (
        number("GUTENTAG_FUZZ_SECONDS").map(Duration::from_secs),
        ProcessTime::now(),
    );
    let last = std::env::temp_dir().join(format!("gutentag-fuzz-{name}"));
    let (alive, watched) = mpsc::channel();
    if budget.is_some() {
        std::thread::spawn(move || watch(&watched));
    }
    let (mut cases, mut accepted) = (0, 0);
    while budget.map_or(cases < QUICK_CASES, |budget| began.elapsed() < budget) {
        let among = if dice.random_bool(0.5) {
            &kept[..seeds.len()]
        } else {
            &kept
        };
        let mut input = among.choose(&mut dice).expect("there is a seed").clone();
        for _ in 0..1 << dice.random_range(0..4) {
            mutate(&mut input, &kept, &mut dice);
        }
        // Running out of memory leaves no chance to save it afterwards.
        let save = || std::fs::write(&last, &input).expect("the input can be saved");
        if budget.is_some() {
            save();
            alive.send(()).expect("the watcher lives");
        }
        let Ok(is_accepted) = catch_unwind(AssertUnwindSafe(|| parse(&input))) else {
            save();
            panic!(
                "{name}: case {cases} panicked, and is in {}",
                last.display()
            );
        };
        (cases, accepted) = (cases + 1, accepted + u64::from(is_accepted));
        if is_accepted && input.len() <= MAX_KEPT_BYTES {
            if kept.len() == MAX_KEPT {
                kept.swap_remove(dice.random_range(seeds.len()..MAX_KEPT));
            }
            kept.push(input);
        }
    }
    std::fs::remove_file(&last).ok();
    eprintln!(
        "{name}: {cases} cases in {} s of CPU time, {accepted} accepted",
        began.elapsed().as_secs()
    );
}

fn watch(alive: &mpsc::Receiver<()>) {
    let (mut since, mut polls) = (ProcessTime::now(), 0);
    while since.elapsed() < HANG && polls < HANG_POLLS {
        std::thread::sleep(Duration::from_secs(1));
        polls += 1;
        match alive.recv_timeout(Duration::ZERO) {
            Ok(()) => (_, since, polls) = (alive.try_iter().count(), ProcessTime::now(), 0),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
    eprintln!("a case hangs");
    std::process::abort();
}

fn mutate(input: &mut Vec<u8>, others: &[Vec<u8>], dice: &mut impl RngExt) {
    let at = dice.random_range(0..=input.len());
    let end = input.len().min(at + (1 << dice.random_range(0..7)));
    match dice.random_range(0..16) {
        0..3 => input[at..end]
            .iter_mut()
            .take(1)
            .for_each(|byte| *byte ^= 1 << dice.random_range(0..8)),
        3 => input[at..end]
            .iter_mut()
            .take(4)
            .for_each(|byte| *byte = *[0, 0x7f, 0xff, b'9'].choose(dice).unwrap_or(&0)),
        4..8 => drop(
            input.splice(
                at..at,
                MARKS
                    .choose(dice)
                    .copied()
                    .unwrap_or_default()
                    .iter()
                    .copied(),
            ),
        ),
        8..11 => drop(input.drain(at..end)),
        11 => input.truncate(at),
        12..14 => {
            let other = others.choose(dice).expect("there is a seed");
            let from = dice.random_range(0..=other.len());
            input.splice(
                at..at,
                other[from..].iter().take(dice.random_range(1..40)).copied(),
            );
        }
        // Time and memory that grow faster than the input show only when a piece comes very often.
        _ => {
            let times = if dice.random_bool(0.01) {
                1 << dice.random_range(8..18)
            } else {
                dice.random_range(1..40)
            };
            let run = input[at..end].repeat(times.min(MAX_BYTES / (end - at).max(1)));
            input.splice(at..at, run);
        }
    }
    input.truncate(MAX_BYTES);
}

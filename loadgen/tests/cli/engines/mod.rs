//! Other engines as targets. The tests that need one installed are ignored, and `ci/test` runs them.

mod adapters;
mod opensearch;
mod postgres;
mod redis_sets;
mod side_by_side;

use std::process::Command;

use serde_json::Value;

use crate::support::{Running, Said, Sandbox, case, read_json, wait_until};

const PASSWORD: &str = "hunter2secret";
const RUN: [&str; 5] = ["run", "engine.yaml", "--out", "out", "--force"];
/// A load that goes on until it is stopped.
const LONG_LOAD: &str = "load: {rate: 200, duration: 10m, connections: 4, max_lag: 1m}";
/// Names that change if they are read as SQL, as an array's text, as JSON or as a pattern.
const AWKWARD: [&str; 12] = [
    "it's",
    "\"quoted\"",
    "back\\slash",
    "{a,b}",
    "NULL",
    "null",
    "日本語",
    "É",
    "a b",
    "*",
    "'); DROP TABLE gutentag_tags; --",
    "007",
];

/// The mixed case, with a folder for temporary files.
fn mixed() -> Sandbox {
    let sandbox = Sandbox::with_case("mixed");
    std::fs::create_dir(sandbox.path("tmp")).unwrap();
    sandbox
}

/// Resource i has the awkward tags from i on. Each tag is asked for alone and in a pair, around a delete and an add.
fn awkward() -> Sandbox {
    let sandbox = mixed();
    let resource = |i: usize| format!("{}\t{}\n", AWKWARD[i], AWKWARD[i..].join("\t"));
    sandbox.write(
        "corpus.tsv",
        (0..AWKWARD.len()).map(resource).collect::<String>(),
    );
    let events = |(tag, other): (&&str, &&str)| {
        let ask = format!("0\tquery\t{tag}\n0\tquery\t{tag}\t{other}\n");
        format!(
            "{ask}0\tdelete\t{tag}\t{tag}\n{ask}0\tadd\tnew {other}\t{tag}\n0\tadd\tnew {other}\t{tag}\n0\tdelete\tnone\t{tag}\n{ask}"
        )
    };
    sandbox.write(
        "trace.tsv",
        AWKWARD
            .iter()
            .zip(AWKWARD.iter().cycle().skip(1))
            .map(events)
            .collect::<String>(),
    );
    sandbox
}

/// `gutentag run` on one configuration with this target, and `more` of the scenario.
fn command(sandbox: &Sandbox, target: &str, more: &str) -> Command {
    sandbox.write("engine.yaml", format!("corpus: corpus.tsv\ntrace: trace.tsv\nconfigs: [{{name: it, target: {target}}}]\n{more}"));
    let mut command = sandbox.command(&RUN);
    command.env("TMPDIR", sandbox.path("tmp"));
    command
}

#[track_caller]
fn run(sandbox: &Sandbox, status: i32, target: &str, more: &str) -> Said {
    finish(
        sandbox,
        Running::start(&mut command(sandbox, target, more)),
        status,
    )
}

/// Waits for a run, which must leave nothing behind and tell no password.
#[track_caller]
fn finish(sandbox: &Sandbox, running: Running, status: i32) -> Said {
    let said = running.expect(status);
    wait_until_clean(sandbox);
    let files = ["out/result.json", "out/report.html", "out/logs/1-it.log"]
        .map(|name| std::fs::read_to_string(sandbox.path(name)).unwrap_or_default());
    for text in files.iter().chain([&said.out, &said.err]) {
        assert!(!text.contains(PASSWORD), "{text}");
    }
    said
}

#[track_caller]
fn wait_until_clean(sandbox: &Sandbox) {
    wait_until("no process or temporary file is left", || {
        processes_in(sandbox, "").is_empty()
            && sandbox.path("tmp").read_dir().unwrap().next().is_none()
    });
}

/// The processes that work in this folder of the sandbox, in order of id.
fn processes_in(sandbox: &Sandbox, folder: &str) -> Vec<u32> {
    let ids = std::fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    ids.filter(|id| {
        std::fs::read_link(format!("/proc/{id}/cwd"))
            .is_ok_and(|cwd| cwd.starts_with(sandbox.path(folder)))
    })
    .collect()
}

/// Starts a long load, and returns once it is sending.
fn start_loading(sandbox: &Sandbox, target: &str) -> Running {
    std::fs::remove_dir_all(sandbox.path("out")).ok();
    let running = Running::start(&mut command(sandbox, target, LONG_LOAD));
    wait_until("the load has begun", || {
        std::fs::read_to_string(sandbox.path("out/intervals/1-it.hlog"))
            .is_ok_and(|log| log.contains("\nTag="))
    });
    running
}

fn saved(sandbox: &Sandbox) -> Value {
    sandbox.json("out/result.json")["configs"][0].take()
}

/// Replays the mixed case with whole answers, pages and counts, and the awkward names.
#[track_caller]
fn assert_exact(target: &str) -> Value {
    let expected = read_json(&case("mixed").join("expected.json"));
    let sandbox = awkward();
    run(&sandbox, 0, target, "");
    assert_eq!(saved(&sandbox)["checks"]["checked"], 6 * AWKWARD.len());
    let sandbox = mixed();
    for limit in ["0", "3", "none"] {
        run(&sandbox, 0, target, &format!("answer_limit: {limit}"));
        let (result, answers) = (saved(&sandbox), &expected["configs"][0]["answers"]);
        assert_eq!(result["answers"], *answers, "{limit}");
        assert_eq!(result["checks"]["checked"], answers["queries"]);
        assert_eq!(result["load"]["succeeded"], 3_000);
    }
    saved(&sandbox)
}

#[track_caller]
fn assert_says(said: &Said, parts: &[&str]) {
    for part in parts {
        assert!(said.err.contains(part), "no `{part}` in: {}", said.err);
    }
}

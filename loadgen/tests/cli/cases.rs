//! Scenarios whose every counter is known.

use std::path::Path;

use gutentag_engine::Kernels;
use serde_json::Value;

use crate::support::{Sandbox, assert_contains, case, read_json, real_data};

pub fn assert_exact(folder: &Path, options: &[&str]) -> Value {
    assert_scenario_exact(folder, "scenario", options)
}

/// The cases with other layouts or a limit on answers, as folder and scenario.
pub const LAYOUT_CASES: [(&str, &str); 3] = [
    ("tiny", "layouts"),
    ("mixed", "layouts"),
    ("mixed", "limited"),
];

pub fn expected(folder: &Path, scenario: &str) -> Value {
    read_json(&folder.join(format!("{scenario}.expected.json").trim_start_matches("scenario.")))
}

pub fn assert_scenario_exact(folder: &Path, name: &str, options: &[&str]) -> Value {
    let scenario = folder.join(format!("{name}.yaml"));
    let result = Sandbox::new().run(&[&[scenario.to_str().unwrap()], options].concat());
    assert_contains(&result, &expected(folder, name), name);
    for config in result["configs"].as_array().unwrap() {
        assert_eq!(config["checks"]["share"], 1.0);
    }
    result
}

#[test]
fn every_case_is_exact_with_every_kernel_set() {
    for kernels in Kernels::supported() {
        for name in ["tiny", "mixed"] {
            let result = assert_exact(
                &case(name),
                &["--set", &format!("kernels={}", kernels.set())],
            );
            assert_eq!(result["build"]["kernels"], kernels.set().to_string());
        }
        for (folder, name) in LAYOUT_CASES {
            assert_scenario_exact(
                &case(folder),
                name,
                &["--set", &format!("kernels={}", kernels.set())],
            );
        }
    }
}

#[test]
fn counters_alone_are_the_same_and_carry_no_times() {
    let result = assert_exact(&case("mixed"), &["--set", "measure=counters"]);
    assert_eq!(result["configs"][0]["latency"], Value::Null);
}

#[test]
#[ignore = "needs the real data; run ci/test"]
fn real_data_ask_ubuntu_is_exact_on_the_best_kernels() {
    let folder = real_data("ask-ubuntu");
    for name in ["layouts", "limited"] {
        assert_scenario_exact(&folder, name, &["--set", "measure=counters"]);
    }
    let result = assert_exact(&folder, &["--set", "measure=counters"]);
    assert_eq!(
        result["build"]["kernels"],
        Kernels::best().set().to_string()
    );
}

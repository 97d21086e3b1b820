//! What was written against a release, or stored with one, still works. `ci/compat` runs these.

use gutentag_reports::capacity::Plan;

use crate::support::{assert_contains, read_json, repository};

/// Uses every public item of the library crates, so compiling it is the test.
#[allow(warnings, clippy::all)]
mod client {
    include!("../../../fixtures/releases/0eb3c73/client.rs");
}

#[test]
fn a_plan_of_the_first_format_opens_whole() {
    let stored = read_json(&repository().join("fixtures/formats/plan-1.json"));
    let plan: Plan = serde_json::from_value(stored.clone()).unwrap();
    assert_contains(&serde_json::to_value(plan).unwrap(), &stored, "");
}

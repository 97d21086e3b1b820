//! The harness behind the `gutentag` command: scenarios, replay, load and recording.
//!
//! The command line is the stable interface. These modules are public for the project's own tests
//! and benchmarks; to embed the search engine, use `gutentag-engine`.
#![doc(hidden)]

pub mod check;
pub mod cli;
pub mod failure;
pub mod interrupt;
pub mod job;
pub mod load;
pub mod machine;
pub mod output;
pub mod paper;
mod pauses;
pub mod plan;
pub mod prepared;
pub mod progress;
pub mod replay;
pub mod run;
pub mod scenario;
pub mod serve;
pub mod store;
mod subsets;
pub mod targets;
pub mod threads;

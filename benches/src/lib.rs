//! What the benchmarks share: data, the contenders, and a fair race between them.
#![allow(missing_docs)]

pub mod contenders;
pub mod data;
pub mod race;

//! The results of gutentag: schema, statistics, gate and rendering.

pub mod capacity;
pub mod chart;
mod columns;
mod finding;
pub mod gate;
pub mod merge;
pub mod metric;
pub mod page;
pub mod paper;
pub mod report;
pub mod result;
pub mod runs;
pub mod summary;
mod template;
pub mod text;
pub mod units;
// Public only for the `gutentag` package. Programs read warnings as text, in results.
#[doc(hidden)]
pub mod warning;

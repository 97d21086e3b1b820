//! Seeded corpora and traces, the same on every machine.
//!
//! Three things keep them the same. The random generator is named. Powers and logarithms come from
//! the `libm` crate: rand_distr's `Zipf` and `Exp` call the platform's as soon as any crate in the
//! build turns on `num-traits/std`, so only its table-driven distributions are used. And no hash
//! table is ever iterated.

mod corpus;
mod limits;
mod presets;
mod sampling;
mod trace;

pub use corpus::SyntheticCorpus;
pub use presets::Preset;
pub use trace::{FlashCrowd, SyntheticTrace, TraceGenerator};

//! Tests of the crate through its public interface.

mod analysis;
mod import;
mod native;
mod prepared;
mod support;
mod synthetic;

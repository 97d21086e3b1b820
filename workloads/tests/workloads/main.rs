//! Tests of the crate through its public interface.

mod import;
mod native;
mod prepared;
mod support;

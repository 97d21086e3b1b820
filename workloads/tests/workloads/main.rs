//! Tests of the crate through its public interface.

mod native;
mod prepared;
mod support;

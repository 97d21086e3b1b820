//! The things that requests can be sent to.

pub mod endpoint;
pub mod gateway;
pub mod in_process;
pub mod local;

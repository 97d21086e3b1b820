//! The gutentag engine behind HTTP.

pub mod api;

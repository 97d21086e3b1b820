//! The gutentag engine behind HTTP.

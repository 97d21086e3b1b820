//! What is measured under load, and what is concluded from it.

pub mod interval_log;
mod pace;
pub mod summary;
pub mod timeline;
pub mod totals;
pub mod verdict;
pub mod watch;

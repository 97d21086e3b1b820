//! The gateway, as a client on loopback sees it.

mod client;
mod limits;
mod queries;
mod time;

//! The results of gutentag: schema, statistics, gate and rendering.

pub mod result;

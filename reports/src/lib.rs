//! The results of gutentag: schema, statistics, gate and rendering.

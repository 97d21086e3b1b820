//! Benchmarks of gutentag against its peers.

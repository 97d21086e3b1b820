//! A benchmark harness for tag search on key-value stores.

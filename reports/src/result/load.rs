//! What the load generator did for one configuration.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The requests of the measured window. `scheduled` is always `succeeded + failed`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct LoadResult {
    /// Requests that were due.
    pub scheduled: u64,
    /// Those that were answered in time.
    pub succeeded: u64,
    /// Those that failed, timed out or were never sent.
    pub failed: u64,
    /// Requests that succeeded, each second.
    pub achieved_rate: f64,
}

//! What a plan records beyond [`Plan`], which programs write out in full and so cannot grow.

use gutentag_engine::Layout;
use serde::{Deserialize, Serialize, Serializer, ser};
use serde_json::{json, to_value};

use super::{BackendLoad, BackendSizing, Plan};
use crate::result::join;

/// All of `plan.json`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FullPlan {
    /// What every version has had.
    pub base: Plan,
    /// More of each of its configurations, in their order. In JSON both parts are one object.
    pub added: Vec<AddedPlan>,
}

/// More of one configuration's plan.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AddedPlan {
    /// How the index is spread over nodes.
    #[serde(flatten)]
    pub layout: Layout,
    /// Whether it is another engine, which was loaded afresh for each step.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_reloaded: bool,
    /// Extrapolated: what the back end must do at the planned rate.
    pub backend_load: Option<BackendLoad>,
    /// Extrapolated: the back end for that. Null if no machine type can carry its busiest bucket.
    pub backend: Option<BackendSizing>,
}

impl From<Plan> for FullPlan {
    fn from(base: Plan) -> Self {
        Self {
            added: vec![AddedPlan::default(); base.configs.len()],
            base,
        }
    }
}

impl Serialize for FullPlan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut whole = to_value(&self.base).map_err(ser::Error::custom)?;
        join(&mut whole, json!({"configs": self.added}));
        whole.serialize(serializer)
    }
}

//! Choosing a tier, and replaying the trace on it until the choice stands.

use gutentag_reports::capacity::{ConfigPlan, Sizer, Sizing};
use gutentag_reports::units::{bytes, number};

use super::Planner;
use crate::failure::Outcome;
use crate::scenario::NamedConfig;

/// The most replays for one configuration. Two are usually enough.
const MAX_REHEARSALS: usize = 8;
/// The demands that the report's charts show, beside the planned one.
const DEMANDS: [f64; 10] = [1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6];

impl Planner<'_> {
    /// Fills in the tiers of a `plan` whose search is done.
    pub(super) fn size(&self, config: &NamedConfig, plan: &mut ConfigPlan) -> Outcome<()> {
        let (Some(max_rate), Some(measured)) = (plan.search.max_rate, plan.measured) else {
            return Ok(());
        };
        let rate = self.goal.rate;
        let mut demands = [&DEMANDS[..], &[rate]].concat();
        demands.sort_by(f64::total_cmp);
        demands.dedup();
        let Some(process) = measured.process else {
            let tier = |rate| Sizing::of_endpoint(rate, &self.goal, max_rate, &measured);
            (plan.sizing, plan.by_demand) =
                (Some(tier(rate)), demands.into_iter().map(tier).collect());
            if self
                .options
                .machine_types
                .iter()
                .any(|machine| machine.price.is_some())
            {
                plan.warnings.push(
                    "the target did not report its CPU, so no machine type was chosen".into(),
                );
            }
            return Ok(());
        };
        let mut rehearsals = vec![self.rehearse(config, config.engine.gateways)?];
        loop {
            let sizer = Sizer {
                goal: &self.goal,
                config: &config.engine,
                machine_types: &self.options.machine_types,
                measured: &measured,
                process: &process,
                rehearsals: &rehearsals,
            };
            plan.sizing = sizer.cheapest(rate);
            let gateways =
                (plan.sizing.as_ref()).map_or(config.engine.gateways, |tier| tier.gateways);
            let rehearsal = sizer.nearest(gateways).0;
            if rehearsal.gateways != gateways && rehearsals.len() < MAX_REHEARSALS {
                rehearsals.push(self.rehearse(config, gateways)?);
                continue;
            }
            plan.rehearsal = Some(rehearsal);
            plan.by_demand = demands
                .into_iter()
                .filter_map(|rate| sizer.cheapest(rate))
                .collect();
            if rehearsal.gateways != gateways {
                let replayed = rehearsal.gateways;
                plan.warnings.push(format!("the figures for {gateways} gateways are estimated from a replay with {replayed}"));
            }
            if plan.sizing.is_none() {
                let needs = sizer.least_needs(rate);
                plan.warnings.push(format!(
                    "no machine type can carry the busiest gateway, which needs {} cores, {} and {} Gbit/s however many \
                     there are; list larger ones with --machines",
                    number(needs.cores),
                    bytes(needs.memory_bytes),
                    number(needs.network_bytes_per_s * 8e-9)
                ));
            }
            return Ok(());
        }
    }
}

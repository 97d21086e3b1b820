//! A configuration's repeats, taken together.

use crate::metric::Metric;
use crate::result::{ConfigResult, RunResult};

/// Every run of one configuration, from one result or several. There is at least one.
#[derive(Clone, Debug)]
pub struct Runs<'a> {
    /// The configuration's name.
    pub name: &'a str,
    /// Its runs.
    pub all: Vec<&'a ConfigResult>,
    /// The result that its first run is in.
    pub result: &'a RunResult,
}

impl<'a> Runs<'a> {
    /// Groups runs by name, in order of first appearance.
    pub fn by_name(results: impl IntoIterator<Item = &'a RunResult>) -> Vec<Self> {
        let mut groups: Vec<Self> = Vec::new();
        let runs = |result: &'a RunResult| result.configs.iter().map(move |run| (result, run));
        for (result, run) in results.into_iter().flat_map(runs) {
            match groups.iter_mut().find(|group| group.name == run.name) {
                Some(group) => group.all.push(run),
                None => groups.push(Self {
                    name: &run.name,
                    all: vec![run],
                    result,
                }),
            }
        }
        // A run that was cut short would drag down the counts of the whole ones beside it.
        for group in &mut groups {
            if group.all.iter().any(|run| !run.partial) {
                group.all.retain(|run| !run.partial);
            }
        }
        groups
    }

    /// The first run.
    pub fn first(&self) -> &'a ConfigResult {
        self.all[0]
    }

    /// Whether it ran to its end, with numbers that can be trusted and no wrong answer.
    pub fn is_sound(&self) -> bool {
        (self.all.iter()).all(|run| !run.partial && run.invalid.is_empty() && run.checks.wrong == 0)
    }

    /// The metric in each run, unless some run lacks it.
    pub fn values(&self, metric: &Metric) -> Option<Vec<f64>> {
        self.all.iter().map(|run| metric.of(run)).collect()
    }

    /// The median of the metric over the runs.
    pub fn median(&self, metric: &Metric) -> Option<f64> {
        self.median_of(|run| metric.of(run))
    }

    /// The median of any number over the runs, unless some run lacks it.
    pub fn median_of(&self, read: impl Fn(&ConfigResult) -> Option<f64>) -> Option<f64> {
        median(
            self.all
                .iter()
                .map(|run| read(run))
                .collect::<Option<_>>()?,
        )
    }

    /// Its median over `other`'s, where that means something: both ran the same workload to its end.
    pub fn relative_to(&self, other: &Self, metric: &Metric) -> Option<f64> {
        let ratio = self.median(metric)? / other.median(metric)?;
        let whole = !self.first().partial && !other.first().partial;
        let alike = self.result.workload.fingerprint == other.result.workload.fingerprint;
        (ratio.is_finite() && whole && alike).then_some(ratio)
    }
}

pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some(values[(values.len() - 1) / 2].midpoint(*upper))
}

//! Comparing what varies from run to run. One run is one sample.

use serde::Serialize;

use super::rank_test::weigh;
use super::{Rules, Verdict};
use crate::metric::{self, Metric};
use crate::runs::Repeats;
use crate::units::{self, ABSENT, Unit};

const SHOWN_IN_REPLAY: &[&Metric] = &[metric::P50, metric::P99, metric::QUERIES_PER_S];
/// Under load, counters vary with the order of requests, like timings.
const SHOWN_UNDER_LOAD: &[&Metric] = &[
    metric::P50,
    metric::P99,
    metric::RATE,
    metric::ERROR_RATE,
    metric::TRANSFERRED,
];

/// One timing of one configuration, on both sides.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TimingChange {
    /// The configuration.
    pub config: String,
    /// The metric.
    pub metric: &'static str,
    /// The baseline's median.
    pub baseline: f64,
    /// The candidate's median.
    pub candidate: f64,
    /// The number of runs of the baseline and of the candidate.
    pub runs: (usize, usize),
    /// The median ratio of a candidate's run to a baseline's.
    pub ratio: f64,
    /// The ratios that the runs cannot rule out, if there are enough to rule out any.
    pub interval: Option<(f64, f64)>,
    /// Absent if it was not gated.
    pub verdict: Option<Verdict>,
    /// When it is inconclusive, about how many runs a side would settle it.
    pub runs_needed: Option<usize>,
    #[serde(skip)]
    pub(super) unit: Unit,
}

impl TimingChange {
    pub(super) fn ratio_text(&self) -> String {
        format!("{}×", multiple(self.ratio))
    }

    pub(super) fn interval_text(&self) -> String {
        (self.interval).map_or(ABSENT.to_owned(), |(low, high)| {
            format!("{}–{}", multiple(low), multiple(high))
        })
    }

    pub(super) fn describe(&self) -> String {
        let mut text = format!(
            "{}: {} is {} the baseline's",
            self.config,
            self.metric,
            self.ratio_text()
        );
        if self.interval.is_some() {
            text += &format!(" ({})", self.interval_text());
        }
        if let Some(runs) = self.runs_needed {
            text += &format!(
                "; about {} a side would settle it",
                units::plural(runs as u64, "run")
            );
        }
        text
    }
}

fn multiple(ratio: f64) -> String {
    if ratio.is_finite() {
        format!("{ratio:.2}")
    } else {
        "∞".to_owned()
    }
}

/// The gated timings of a configuration, then the usual others. Fails if a gated one has no data.
pub fn compare(
    baseline: &Repeats,
    candidate: &Repeats,
    rules: &Rules,
    comparisons: usize,
) -> Result<Vec<TimingChange>, String> {
    let usual = if baseline.first().load.is_some() {
        SHOWN_UNDER_LOAD
    } else {
        SHOWN_IN_REPLAY
    };
    let is_gated = |metric: &Metric| rules.timings.iter().any(|gated| gated.name == metric.name);
    let mut changes = Vec::new();
    for metric in rules
        .timings
        .iter()
        .chain(usual.iter().filter(|metric| !is_gated(metric)))
    {
        let gated = is_gated(metric);
        let medians = baseline.median(metric).zip(candidate.median(metric));
        let Some(((old, new), medians)) = baseline
            .values(metric)
            .zip(candidate.values(metric))
            .zip(medians)
        else {
            if gated {
                return Err(format!(
                    "{} has no data, or too little, for {}; gate a metric that both sides measured",
                    baseline.name, metric.name
                ));
            }
            continue;
        };
        let (less, more) = if metric.higher_is_better {
            (&new, &old)
        } else {
            (&old, &new)
        };
        let mut evidence = weigh(less, more, rules.min_effect, comparisons);
        if metric.higher_is_better {
            evidence.ratio = evidence.ratio.recip();
            evidence.interval = evidence
                .interval
                .map(|(low, high)| (high.recip(), low.recip()));
        }
        changes.push(TimingChange {
            config: baseline.name.to_owned(),
            metric: metric.name,
            baseline: medians.0,
            candidate: medians.1,
            runs: (old.len(), new.len()),
            ratio: evidence.ratio,
            interval: evidence.interval,
            verdict: gated.then_some(evidence.verdict),
            runs_needed: evidence.runs_needed.filter(|_| gated),
            unit: metric.unit,
        });
    }
    Ok(changes)
}

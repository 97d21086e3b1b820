//! The report of one or more results: a [`Page`], or CSV.

mod csv;
mod engines;
mod latency;
mod opening;
mod provenance;
mod requests;
mod resources;
mod store;
mod timeline;
mod trade_offs;
mod traffic;
mod wire;

use crate::chart::{Axis, Chart, Series};
use crate::finding::{self, Ranking};
use crate::gate::other_work;
use crate::gate::thresholds::{self, Check};
use crate::metric::Metric;
use crate::page::Page;
use crate::result::{FullResult, RunResult};
use crate::runs::Repeats;
use crate::{columns, units};

/// The page's name in a run's folder.
pub const FILE_NAME: &str = "report.html";

/// More lines than this in one plot cannot be told apart.
const MOST_FEATURED: usize = 8;

/// Results made ready to draw.
pub struct Report {
    results: Vec<FullResult>,
    checks: Vec<Check>,
}

impl Report {
    /// The report of one result.
    pub fn of_full(result: &FullResult) -> Self {
        Self::of_labelled(vec![(String::new(), result.clone())])
    }

    /// As [`of_full`](Self::of_full), for a result without what later versions record.
    pub fn of(result: &RunResult) -> Self {
        Self::of_full(&result.widened())
    }

    /// As [`of_labelled`](Self::of_labelled), for results without what later versions record.
    pub fn new(labelled: Vec<(String, RunResult)>) -> Self {
        Self::of_labelled(
            labelled
                .into_iter()
                .map(|(label, result)| (label, result.widened()))
                .collect(),
        )
    }

    /// The report of labelled results. Those of one scenario, build and machine are taken as
    /// repeats. Otherwise each configuration's name begins with its result's label.
    ///
    /// # Panics
    /// If there is none.
    pub fn of_labelled(labelled: Vec<(String, FullResult)>) -> Self {
        let (labels, mut results): (Vec<String>, Vec<FullResult>) = labelled.into_iter().unzip();
        if results[1..].iter().all(|other| repeats(&results[0], other)) {
            let checks = thresholds::judge_full(&results);
            return Self { results, checks };
        }
        let mut checks = Vec::new();
        for (label, result) in labels.iter().zip(&mut results) {
            let mut own = thresholds::judge_full(std::slice::from_ref(result));
            let names = result.configs.iter_mut().map(|run| &mut run.name);
            for name in names.chain(own.iter_mut().map(|check| &mut check.config)) {
                *name = format!("{label}: {name}");
            }
            checks.append(&mut own);
        }
        Self { results, checks }
    }

    /// Each threshold against each configuration that it binds.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// The configurations in one table of 80 columns, with the best of each column marked.
    pub fn table(&self) -> String {
        let view = View::new(self);
        columns::brief(&view.configs, view.mismatch.is_none())
    }

    /// What was found, and the best configuration that meets the thresholds, if that is a question.
    pub fn findings(&self) -> Vec<String> {
        opening::findings(&View::new(self))
    }

    /// The whole report.
    pub fn page(&self) -> Page {
        let view = View::new(self);
        let (featured, others): (Vec<&Repeats>, Vec<&Repeats>) = view
            .configs
            .iter()
            .partition(|config| view.features(config));
        let (traffic, trade_offs) = (traffic::section(&view), trade_offs::section(&view));
        // In a large sweep the question is which to choose, and the front answers it.
        let (first, second) = if others.is_empty() {
            (traffic, trade_offs)
        } else {
            (trade_offs, traffic)
        };
        let sections = [
            opening::section(&view),
            opening::thresholds(&view),
            engines::section(&view),
            requests::section(&view),
            first,
            second,
            wire::section(&view),
            store::section(&view),
            latency::section(&view),
            resources::node_load(&view),
            resources::memory(&view),
            resources::answers(&view),
            timeline::section(&view),
            provenance::section(&view),
        ];
        let page = Page::new("GutenTag report")
            .subtitle(provenance::subtitle(&view))
            .colours(featured.iter().chain(&others).map(|config| config.name));
        sections.into_iter().fold(page, Page::section)
    }
}

fn repeats(one: &FullResult, other: &FullResult) -> bool {
    let same_setting = one.build == other.build && one.machine.cpu == other.machine.cpu;
    same_setting && one.scenario == other.scenario && other_work(one, other).is_none()
}

/// What every section draws from.
struct View<'a> {
    results: &'a [FullResult],
    checks: &'a [Check],
    configs: Vec<Repeats<'a>>,
    /// The configurations that plots draw in colour.
    featured: Vec<&'a str>,
    /// Why the results cannot be ranked together, if so.
    mismatch: Option<String>,
}

impl<'a> View<'a> {
    fn new(Report { results, checks }: &'a Report) -> Self {
        let mut view = Self {
            results,
            checks,
            configs: Repeats::by_name(results),
            featured: Vec::new(),
            mismatch: results
                .iter()
                .find_map(|other| other_work(&results[0], other)),
        };
        let front = trade_offs::front(&view.configs);
        let stride = front.len().div_ceil(MOST_FEATURED - 2).max(1);
        let notable = view
            .configs
            .first()
            .into_iter()
            .chain(view.choice())
            .chain(front.into_iter().step_by(stride));
        let fill = view.configs.iter().filter(|config| {
            view.configs.len() <= MOST_FEATURED || config.first().counters.is_none()
        });
        let mut featured = Vec::new();
        for config in notable.chain(fill) {
            if featured.len() < MOST_FEATURED && !featured.contains(&config.name) {
                featured.push(config.name);
            }
        }
        view.featured = featured;
        view
    }

    fn features(&self, config: &Repeats) -> bool {
        self.featured.contains(&config.name)
    }

    fn meets_thresholds(&self, config: &Repeats) -> bool {
        finding::meets(config, self.checks)
    }

    fn choice(&self) -> Option<&Repeats<'a>> {
        Ranking::of(&self.configs)?.best_within(self.checks)
    }

    /// An empty bar chart with a row for each configuration.
    fn bars(&self, title: &str, values: Axis) -> Chart {
        Chart::bars(title, self.configs.iter().map(|config| config.name), values)
    }

    fn metric_bars(&self, name: &str, metric: &Metric) -> Series {
        Series::bars(
            name,
            self.configs.iter().map(|config| config.median(metric)),
        )
    }

    /// A line for each configuration.
    fn lines(&self, points: impl Fn(&Repeats) -> Vec<(f64, f64)>) -> Vec<Series> {
        let line =
            |config: &Repeats| self.emphasised(config, Series::line(config.name, points(config)));
        self.configs.iter().map(line).collect()
    }

    fn emphasised(&self, config: &Repeats, series: Series) -> Series {
        if self.features(config) {
            series
        } else {
            series.muted()
        }
    }

    /// How repeats were taken together, if there were any.
    fn repeats_note(&self) -> Option<String> {
        let most = self
            .configs
            .iter()
            .map(|config| config.all.len())
            .max()
            .filter(|most| *most > 1)?;
        Some(format!(
            "Tables give the median of up to {}, latency curves pool them, and charts over time show the first.",
            units::plural(most as u64, "run")
        ))
    }
}

//! The GutenTag paper's evaluation (its section VII): what it ran, what it found, and what we find.

mod claims;
mod design;
mod figures;

pub use claims::{Claim, Verdict};
pub use design::{CHANGED_SHARES, Experiment, Variant};

use crate::page::{Page, Section, Table};
use crate::result::{ConfigResult, Counts, RunResult};
use crate::text::short_forms;
use crate::units::{count, seconds};

/// The runs of all the experiments. A figure or claim whose runs are missing cannot be tested.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    /// Each experiment that was run, with its result.
    pub runs: Vec<(Experiment, RunResult)>,
}

impl Evaluation {
    /// One line for each claim, for a terminal.
    pub fn table(&self) -> Table {
        let mut table = Table::new(["claim", "paper", "ours", "verdict"]).text_columns([0, 3]);
        for claim in self.claims() {
            table.row([
                &claim.claim,
                &claim.paper,
                &claim.ours,
                claim.verdict.label(),
            ]);
        }
        table
    }

    /// How many claims have each verdict, in a sentence.
    pub fn finding(&self) -> String {
        let claims = self.claims();
        let with = |verdict| {
            claims
                .iter()
                .filter(|claim| claim.verdict == verdict)
                .count()
        };
        format!(
            "Of {} claims, {} hold on this workload, {} differ and {} cannot be tested.",
            claims.len(),
            with(Verdict::Holds),
            with(Verdict::Differs),
            with(Verdict::CannotBeTested)
        )
    }

    /// The report: the claims, and then each figure.
    pub fn page(&self) -> Page {
        let claims = Section::new("The paper's claims")
            .lead(self.finding())
            .paragraph(short_forms(&self.table().markdown()).unwrap_or_default())
            .table(self.table())
            .paragraph(claims::RULE);
        let mut page = Page::new("The GutenTag evaluation, run again").section(claims);
        for section in self.figures() {
            page = page.section(section);
        }
        let mut runs = Table::new([
            "folder",
            "resources",
            "queries",
            "updates",
            "trace",
            "configurations",
        ]);
        for (experiment, result) in &self.runs {
            let facts = &result.workload;
            runs.row([
                experiment.folder(),
                count(facts.resources),
                count(facts.queries),
                count(facts.adds + facts.deletes),
                seconds(facts.duration_s),
                count(result.configs.len() as u64),
            ]);
        }
        page.section(
            Section::new("The runs")
                .paragraph("Each folder holds a result and a report of its own, with the scenario and the command. All counters are exact.")
                .table(runs),
        )
    }

    fn config(&self, experiment: Experiment, variant: Variant) -> Option<&ConfigResult> {
        let (_, result) = self.runs.iter().find(|(own, _)| *own == experiment)?;
        let name = variant.name();
        result
            .configs
            .iter()
            .find(|config| config.name == name && !config.partial)
    }

    /// A measure of one variant over the same measure of another.
    fn relative(
        &self,
        experiment: Experiment,
        measure: Measure,
        of: Variant,
        to: Variant,
    ) -> Option<f64> {
        let value = |variant| measure(self.config(experiment, variant)?);
        Some(value(of)? as f64 / value(to).filter(|&base| base > 0)? as f64)
    }

    fn to_stk(&self, experiment: Experiment, measure: Measure, of: Variant) -> Option<f64> {
        self.relative(experiment, measure, of, Variant::Stk)
    }

    /// The mean number of available multi-term keys over the run, as a share of the perfect index's.
    fn index_share(&self, variant: Variant) -> Option<f64> {
        let timeline = &self.config(Experiment::NoUpdates, variant)?.timeline;
        let keys: u64 = timeline
            .iter()
            .filter_map(|sample| Some(sample.sizes?.multi_term.keys))
            .sum();
        let perfect = self
            .config(Experiment::NoUpdates, Variant::BestCase(3))?
            .index?
            .multi_term_keys;
        (perfect > 0).then(|| keys as f64 / timeline.len() as f64 / perfect as f64)
    }

    fn overlap(&self, step: usize) -> Option<f64> {
        self.config(Experiment::Overlap(step), Variant::BestCase(3))?
            .answers
            .overlap
    }
}

type Measure = fn(&ConfigResult) -> Option<u64>;

fn total(config: &ConfigResult) -> Option<Counts> {
    Some(config.counters?.total)
}

const TR: Measure = ConfigResult::transferred_resources;
const CK: Measure = |config| Some(total(config)?.contacted_keys);
const IK: Measure = |config| Some(total(config)?.invoked_keys);
const BACKEND_HR: Measure = |config| Some(total(config)?.handled_backend);
const GATEWAY_HR: Measure = |config| Some(total(config)?.handled_gateway);
/// What it costs to bring updates to the index, at once or by refreshes.
const UPDATE_TR: Measure = |config| {
    let counters = config.counters?;
    Some(counters.update.transferred_resources + counters.refresh.transferred_resources)
};
const UPDATE_CK: Measure = |config| {
    let counters = config.counters?;
    Some(counters.update.contacted_keys + counters.refresh.contacted_keys)
};

//! A comparison for people and for CI systems.

use super::junit::{self, Case};
use super::thresholds::{self, Check};
use super::{Comparison, CounterChange, TimingChange, Verdict};
use crate::page::{Page, Section, TERMINAL_COLUMNS, Table};
use crate::text::wrapped;
use crate::units;

/// The verdict names this many of its reasons. The tables have the rest.
const REASONS_NAMED: usize = 3;

impl Comparison {
    /// The tables, the warnings and the verdict, within 100 columns.
    pub fn terminal(&self) -> String {
        let tables = [
            self.counter_table(),
            self.timing_table(),
            thresholds::table(&self.thresholds),
        ];
        let tables = tables
            .iter()
            .filter(|table| !table.is_empty())
            .map(Table::terminal);
        let warnings = self
            .warnings
            .iter()
            .map(|warning| format!("warning: {warning}"));
        let sentences = warnings
            .chain([self.conclusion()])
            .chain(self.refusals.iter().map(|reason| format!("- {reason}")));
        let sentences: Vec<String> = sentences
            .map(|text| wrapped(&text, TERMINAL_COLUMNS))
            .collect();
        tables
            .chain([sentences.join("\n")])
            .collect::<Vec<_>>()
            .join("\n\n")
    }

    /// The same for a pull request.
    pub fn markdown(&self) -> String {
        let opening = Section::new("")
            .lead(self.conclusion())
            .list(&self.refusals);
        Page::new("GutenTag comparison")
            .section(self.warnings.iter().fold(opening, Section::warning))
            .section(Section::new("Counters that changed").table(self.counter_table()))
            .section(Section::new("Timings").table(self.timing_table()))
            .section(Section::new("Thresholds").table(thresholds::table(&self.thresholds)))
            .markdown()
    }

    /// A test case for each check. One without a verdict is an error, and one not gated is skipped.
    pub fn junit(&self) -> String {
        let refusal = |reason: &String| {
            Case::new(
                "results",
                "comparable",
                Some(Verdict::Inconclusive),
                reason.clone(),
            )
        };
        let wrong = |config: &String| {
            Case::new(
                config,
                "answers",
                Some(Verdict::Fail),
                wrong_answers(config),
            )
        };
        let counter = |one: &CounterChange| {
            Case::new(&one.config, &one.name(), Some(one.verdict), one.describe())
        };
        let timing =
            |one: &TimingChange| Case::new(&one.config, one.metric, one.verdict, one.describe());
        let cases = (self.refusals.iter().map(refusal))
            .chain(self.wrong_answers.iter().map(wrong))
            .chain(self.counters.iter().map(counter))
            .chain(self.timings.iter().map(timing))
            .chain(self.thresholds.iter().map(Check::case));
        junit::render(&cases.collect::<Vec<_>>())
    }

    /// The verdict and its first reasons.
    pub fn conclusion(&self) -> String {
        let opening = match self.verdict {
            Verdict::Inconclusive if !self.refusals.is_empty() => {
                let what = if self.counters.is_empty() && self.timings.is_empty() {
                    "the results"
                } else {
                    "some configurations"
                };
                return format!("No verdict: {what} cannot be compared.");
            }
            Verdict::Pass => return format!("Pass: {}.", self.what_passed()),
            Verdict::Inconclusive => "Inconclusive",
            Verdict::Fail => "Fail",
        };
        let mut counters: Vec<_> = self
            .counters
            .iter()
            .filter(|one| one.verdict == self.verdict)
            .collect();
        counters.sort_by_key(|one| one.cause.is_some());
        let mut timings: Vec<_> = self
            .timings
            .iter()
            .filter(|one| one.verdict == Some(self.verdict))
            .collect();
        timings.sort_by_key(|one| std::cmp::Reverse(one.runs_needed));
        let thresholds = self
            .thresholds
            .iter()
            .filter(|one| one.gated && one.verdict == self.verdict);
        let mut reasons: Vec<String> = (self
            .wrong_answers
            .iter()
            .map(|config| wrong_answers(config)))
        .chain(counters.into_iter().map(CounterChange::describe))
        .chain(timings.into_iter().map(TimingChange::describe))
        .chain(thresholds.map(Check::describe))
        .collect();
        if reasons.len() > REASONS_NAMED {
            let more = reasons.split_off(REASONS_NAMED).len();
            reasons.push(format!("And {more} more"));
        }
        format!("{opening}. {}.", reasons.join(". "))
    }

    fn what_passed(&self) -> String {
        let totals = || self.counters.iter().filter(|one| one.cause.is_none());
        let counted = |count: usize, noun, outcome: &str| {
            (count > 0).then(|| format!("{} {outcome}", units::plural(count as u64, noun)))
        };
        let parts = [
            counted(
                totals().filter(|one| !one.changed()).count(),
                "counter",
                "unchanged",
            ),
            counted(
                totals().filter(|one| one.candidate < one.baseline).count(),
                "counter",
                "lower",
            ),
            counted(
                totals().filter(|one| one.candidate > one.baseline).count(),
                "counter",
                "higher within the tolerance",
            ),
            counted(
                self.timings
                    .iter()
                    .filter(|one| one.verdict.is_some())
                    .count(),
                "timing",
                "with no regression",
            ),
            counted(
                self.thresholds.iter().filter(|one| one.gated).count(),
                "threshold",
                "met",
            ),
        ];
        match parts.into_iter().flatten().collect::<Vec<_>>() {
            parts if parts.is_empty() => "nothing was gated".to_owned(),
            parts => parts.join(", "),
        }
    }

    fn counter_table(&self) -> Table {
        let headers = [
            "configuration",
            "counter",
            "baseline",
            "candidate",
            "change",
            "verdict",
        ];
        let mut table = Table::new(headers).text_columns([1]);
        for one in self.counters.iter().filter(|one| one.changed()) {
            let (old, new) = (units::count(one.baseline), units::count(one.candidate));
            table.row([
                &one.config,
                &one.name(),
                &old,
                &new,
                &one.difference(),
                one.verdict.word(),
            ]);
        }
        table
    }

    fn timing_table(&self) -> Table {
        let headers = [
            "configuration",
            "timing",
            "baseline",
            "candidate",
            "ratio",
            "interval",
            "runs",
            "verdict",
        ];
        let mut table = Table::new(headers).text_columns([1]);
        for one in &self.timings {
            let (old, new) = (
                one.unit.format(one.baseline),
                if one.candidate.is_finite() {
                    one.unit.format(one.candidate)
                } else {
                    "failed".to_owned()
                },
            );
            let runs = format!("{}+{}", one.runs.0, one.runs.1);
            let word = one.verdict.map_or("not gated", Verdict::word);
            table.row([
                &one.config,
                one.metric,
                &old,
                &new,
                &one.ratio_text(),
                &one.interval_text(),
                &runs,
                word,
            ]);
        }
        table.without_absent_columns()
    }
}

fn wrong_answers(config: &str) -> String {
    format!("{config}: the candidate gave wrong answers")
}

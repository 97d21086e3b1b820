//! A run in one table and one sentence. Where a configuration was repeated, they give medians.

use crate::metric::{self, Metric};
use crate::page::{TERMINAL_COLUMNS, Table};
use crate::result::{ConfigResult, RunResult};
use crate::runs::Runs;
use crate::text::wrapped;
use crate::units::{self, Unit};

/// One row for each configuration, within 100 columns, with no last newline.
pub fn table(result: &RunResult) -> String {
    overview(&Runs::by_name([result])).terminal()
}

/// Which configuration moved the least data and what that cost, wrapped to 100 columns.
pub fn finding(result: &RunResult) -> String {
    wrapped(&sentence(&Runs::by_name([result])), TERMINAL_COLUMNS)
}

/// A column of a table with one row for each configuration.
pub(crate) enum Column {
    /// The metric, to three digits.
    Value(String, &'static Metric),
    /// The metric, with every digit of a count.
    InFull(&'static str, &'static Metric),
    /// A number that has no name, with every digit of a count.
    Derived(&'static str, Unit, fn(&ConfigResult) -> Option<f64>),
    /// The metric over the first configuration's.
    Relative(&'static Metric, Unit),
}

impl Column {
    pub fn of(header: impl Into<String>, metric: &'static Metric) -> Self {
        Self::Value(header.into(), metric)
    }
}

/// Leaves out the columns that no configuration has, and is empty if that is all of them.
pub(crate) fn metric_table(configs: &[Runs], columns: &[Column]) -> Table {
    let headers = columns.iter().map(|column| match column {
        Column::Value(header, _) => header,
        Column::InFull(header, _) | Column::Derived(header, ..) => *header,
        Column::Relative(..) => "vs first",
    });
    let mut table = Table::new(["configuration"].into_iter().chain(headers));
    let has_ratios = |metric| {
        (configs.iter().skip(1)).any(|config| config.relative_to(&configs[0], metric).is_some())
    };
    for config in configs {
        let cell = |column: &Column| match column {
            Column::Value(_, metric) => Some(metric.unit.format(config.median(metric)?)),
            Column::InFull(_, metric) => Some(metric.unit.format_in_full(config.median(metric)?)),
            Column::Derived(_, unit, read) => Some(unit.format_in_full(config.median_of(read)?)),
            Column::Relative(metric, _) if !has_ratios(metric) => None,
            Column::Relative(metric, unit) => {
                Some(unit.format(config.relative_to(&configs[0], metric)?))
            }
        };
        let cells = columns
            .iter()
            .map(|column| cell(column).unwrap_or_else(|| units::ABSENT.to_owned()));
        table.row([marked_name(config)].into_iter().chain(cells));
    }
    table.without_absent_columns()
}

fn marked_name(config: &Runs) -> String {
    let mark = match config.first().partial {
        true => " (partial)",
        false if config.all.iter().any(|run| run.checks.wrong > 0) => " (wrong answers)",
        false if !config.is_sound() => " (invalid)",
        false => "",
    };
    format!("{}{mark}", config.name)
}

/// What [`metric::headline`] latency is, in these runs.
pub(crate) fn latency_kind(configs: &[Runs]) -> &'static str {
    let mut latencies = configs
        .iter()
        .filter_map(|config| config.first().latency.as_ref());
    match under_load(configs) {
        true => "response",
        false if latencies.all(|latency| latency.compute_only) => "compute",
        false => "service",
    }
}

pub(crate) fn under_load(configs: &[Runs]) -> bool {
    configs.iter().any(|config| config.first().load.is_some())
}

pub(crate) fn overview(configs: &[Runs]) -> Table {
    let kind = latency_kind(configs);
    let traffic = [
        Column::of("resources moved", metric::TRANSFERRED),
        Column::Relative(metric::TRANSFERRED, Unit::Share),
    ];
    let latency = [
        Column::of(format!("{kind} p50"), metric::P50),
        Column::of(format!("{kind} p99"), metric::P99),
    ];
    let mut columns = Vec::new();
    if under_load(configs) {
        columns.push(Column::of("rate", metric::RATE));
        columns.push(Column::of("errors", metric::ERROR_RATE));
        columns.extend(latency);
        columns.push(Column::Relative(metric::P99, Unit::Ratio));
        columns.push(Column::of("service p50", metric::SERVICE_P50));
        columns.push(Column::of("service p99", metric::SERVICE_P99));
        columns.extend(traffic);
    } else {
        columns.extend(traffic);
        columns.push(Column::of("modelled bytes", metric::MODELLED_BYTES));
        columns.extend(latency);
        columns.push(Column::of("modelled mean", metric::MODELLED_MEAN));
        columns.push(Column::Relative(metric::MODELLED_MEAN, Unit::Ratio));
        columns.push(Column::of("extra memory", metric::EXTRA_MEMORY));
        columns.push(Column::of("stale", metric::STALE_SHARE));
    }
    metric_table(configs, &columns)
}

/// The sound configuration with the least of a metric; on a tie, the earlier.
pub(crate) fn least<'a, 'r>(
    configs: impl IntoIterator<Item = &'a Runs<'r>>,
    metric: &Metric,
) -> Option<&'a Runs<'r>> {
    let sound = configs.into_iter().filter(|config| config.is_sound());
    let measured = sound.filter_map(|config| Some((config, config.median(metric)?)));
    Some(measured.min_by(|a, b| a.1.total_cmp(&b.1))?.0)
}

pub(crate) fn sentence(configs: &[Runs]) -> String {
    let counted = configs
        .iter()
        .filter(|config| config.is_sound() && config.median(metric::TRANSFERRED).is_some());
    let rivals = counted.count() > 1;
    let Some(best) = least(configs, metric::TRANSFERRED) else {
        return match least(configs, metric::P99).or(configs.iter().find(|config| config.is_sound()))
        {
            Some(best) => latency_sentence(best, configs),
            None => "No configuration ran to its end with sound numbers, so there is no finding."
                .to_owned(),
        };
    };
    let verb = if rivals {
        "moved the least data:"
    } else {
        "moved"
    };
    format!("{} {verb} {}.", best.name, traffic_and_costs(best, configs))
}

/// What a configuration moved, and its latency, memory and staleness.
pub(crate) fn traffic_and_costs(config: &Runs, configs: &[Runs]) -> String {
    let baseline = &configs[0];
    let relative = |metric| {
        let comparable = config.name != baseline.name && baseline.is_sound();
        config.relative_to(baseline, metric).filter(|_| comparable)
    };
    let moved = match relative(metric::TRANSFERRED) {
        Some(share) => format!("{} of {}'s resources", units::percent(share), baseline.name),
        None => format!(
            "{} resources",
            Unit::Count.format_or_absent(config.median(metric::TRANSFERRED))
        ),
    };
    let latencies = [
        (metric::MODELLED_MEAN, "modelled mean latency".to_owned()),
        (metric::P99, format!("{} p99", latency_kind(configs))),
    ];
    let mut latencies = latencies.iter().skip(usize::from(under_load(configs)));
    let latency = latencies.find_map(|(metric, label)| {
        let own = units::nanos(config.median(metric)?);
        Some(match relative(metric) {
            Some(ratio) => format!(
                "a {label} of {own} ({} {}'s)",
                units::ratio(ratio),
                baseline.name
            ),
            None => format!("a {label} of {own}"),
        })
    });
    let amount = |metric: &Metric, some: &str, none: &str| {
        config.median(metric).map(|value| match value > 0.0 {
            true => format!("{} {some}", metric.unit.format(value)),
            false => none.to_owned(),
        })
    };
    let costs = [
        latency,
        amount(
            metric::ERROR_RATE,
            "of requests failing",
            "no failed request",
        ),
        amount(metric::EXTRA_MEMORY, "of extra memory", "no extra memory"),
        amount(metric::STALE_SHARE, "of answers stale", "no stale answer"),
    ];
    match costs.into_iter().flatten().collect::<Vec<_>>() {
        costs if costs.is_empty() => moved,
        costs => format!("{moved}, with {}", crate::text::listed(&costs)),
    }
}

/// For targets that count nothing.
fn latency_sentence(best: &Runs, configs: &[Runs]) -> String {
    let value = |metric: &Metric| Some(metric.unit.format(best.median(metric)?));
    let kind = latency_kind(configs);
    let lowest = if configs.len() > 1 { "the lowest" } else { "a" };
    let facts = [
        value(metric::P99).map(|p99| format!("{lowest} {kind} p99 of {p99}")),
        value(metric::RATE).map(|rate| format!("a rate of {rate}")),
        value(metric::ERROR_RATE).map(|share| format!("{share} of requests failing")),
    ];
    match facts.into_iter().flatten().collect::<Vec<_>>() {
        facts if facts.is_empty() => {
            format!("{} ran, but its target reported no traffic.", best.name)
        }
        facts => format!("{} had {}.", best.name, crate::text::listed(&facts)),
    }
}

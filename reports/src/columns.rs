//! Tables with one row for each configuration. Where one was repeated, they give medians.

use crate::metric::{self, Metric};
use crate::page::Table;
use crate::result::ConfigRun;
use crate::runs::Repeats;
use crate::units::{self, Unit};

/// A column of a table with one row for each configuration.
pub(crate) enum Column {
    /// The metric, to three digits.
    Value(String, &'static Metric),
    /// The metric, with every digit of a count.
    InFull(&'static str, &'static Metric),
    /// A number that has no name, with every digit of a count.
    Derived(&'static str, Unit, fn(&ConfigRun) -> Option<f64>),
    /// The metric over the first configuration's.
    Relative(&'static Metric, Unit),
}

impl Column {
    pub fn of(header: impl Into<String>, metric: &'static Metric) -> Self {
        Self::Value(header.into(), metric)
    }
}

/// Leaves out the columns that no configuration has, and is empty if that is all of them.
pub(crate) fn metric_table(configs: &[Repeats], columns: &[Column]) -> Table {
    let headers = columns.iter().map(|column| match column {
        Column::Value(header, _) => header,
        Column::InFull(header, _) | Column::Derived(header, ..) => *header,
        Column::Relative(..) => "vs first",
    });
    let mut table = Table::new(["configuration"].into_iter().chain(headers));
    let has_ratios = |metric| {
        (configs.iter().skip(1)).any(|config| {
            config
                .relative_to(config.baseline(configs), metric)
                .is_some()
        })
    };
    for config in configs {
        let cell = |column: &Column| match column {
            Column::Value(_, metric) => match config.median(metric) {
                None if config
                    .all
                    .iter()
                    .any(|run| metric.judged(run) == Some(f64::INFINITY)) =>
                {
                    Some("failed".to_owned())
                }
                median => Some(metric.unit.format(median?)),
            },
            Column::InFull(_, metric) => Some(metric.unit.format_in_full(config.median(metric)?)),
            Column::Derived(_, unit, read) => Some(unit.format_in_full(config.median_of(read)?)),
            Column::Relative(metric, _) if !has_ratios(metric) => None,
            Column::Relative(metric, unit) => {
                Some(unit.format(config.relative_to(config.baseline(configs), metric)?))
            }
        };
        let cells = columns
            .iter()
            .map(|column| cell(column).unwrap_or_else(|| units::ABSENT.to_owned()));
        table.row([marked_name(config)].into_iter().chain(cells));
    }
    table.without_absent_columns()
}

fn marked_name(config: &Repeats) -> String {
    let mark = match config.first().partial {
        true => " (partial)",
        false if config.all.iter().any(|run| run.checks.wrong > 0) => " (wrong answers)",
        false if !config.is_sound() => " (invalid)",
        false => "",
    };
    format!("{}{mark}", config.name)
}

/// What [`metric::headline`] latency is, in these runs.
pub(crate) fn latency_kind(configs: &[Repeats]) -> &'static str {
    let mut latencies = configs
        .iter()
        .filter_map(|config| config.first().latency.as_ref());
    match under_load(configs) {
        true => "response",
        false if latencies.all(|latency| latency.compute_only) => "compute",
        false => "service",
    }
}

pub(crate) fn under_load(configs: &[Repeats]) -> bool {
    configs.iter().any(|config| config.first().load.is_some())
}

/// Whether another engine than ours ran. It counts no traffic, so all are then compared by time.
pub(crate) fn has_engines(configs: &[Repeats]) -> bool {
    configs
        .iter()
        .any(|config| config.first().added.engine.is_some())
}

fn beside_engines(configs: &[Repeats]) -> Table {
    let mut columns = vec![
        Column::of("p50", metric::P50),
        Column::of("p99", metric::P99),
        Column::of("rate", metric::RATE),
    ];
    if configs.iter().any(|config| config.failing_share() > 0.0) {
        columns.push(Column::of("errors", metric::ERROR_RATE));
    }
    columns.extend([
        Column::of("load time", metric::LOAD_TIME),
        Column::of("index size", metric::INDEX_SIZE),
        Column::of("CPU", metric::SERVER_CPU),
        Column::of("memory", metric::SERVER_MEMORY),
        Column::of("stale", metric::STALE_OF_CHECKED),
        Column::of("lag p99", metric::VISIBILITY_LAG_P99),
    ]);
    metric_table(configs, &columns)
}

pub(crate) fn overview(configs: &[Repeats]) -> Table {
    if has_engines(configs) {
        return beside_engines(configs);
    }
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
        columns.push(Column::of("modelled bytes", metric::MODELLED_BYTES));
        columns.push(Column::Relative(metric::MODELLED_BYTES, Unit::Share));
        columns.push(Column::of(
            "predicted on Redis",
            metric::PREDICTED_REDIS_BYTES,
        ));
        columns.push(Column::of("resources moved", metric::TRANSFERRED));
        columns.extend(latency);
        columns.push(Column::of("modelled mean", metric::MODELLED_MEAN));

        columns.push(Column::of("extra memory", metric::EXTRA_MEMORY));
        columns.push(Column::of("stale", metric::STALE_SHARE));
    }
    metric_table(configs, &columns)
}

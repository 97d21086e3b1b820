//! What moved between nodes, and why.

use super::View;
use crate::chart::{Axis, Chart, Series};
use crate::metric;
use crate::page::Section;
use crate::result::{ByCause, ConfigResult};
use crate::summary::{Column, metric_table};
use crate::units::{self, Unit};

pub fn section(view: &View) -> Section {
    let section = Section::new("Traffic").folded();
    if view
        .configs
        .iter()
        .all(|config| config.first().counters.is_none())
    {
        return section;
    }
    let network = view.results[0].network;
    let keys = view
        .bars("Keys contacted and invoked", Axis::linear("Back-end keys", Unit::Count))
        .note("An operation contacts each key that it asks about, and invokes those whose list it reads.")
        .series(view.metric_bars("contacted (CK)", metric::CONTACTED))
        .series(view.metric_bars("invoked (IK)", metric::INVOKED));
    let columns = [
        Column::InFull("transferred resources (TR)", metric::TRANSFERRED),
        Column::InFull("contacted keys (CK)", metric::CONTACTED),
        Column::InFull("invoked keys (IK)", metric::INVOKED),
        Column::InFull("messages", metric::MESSAGES),
        Column::of("modelled bytes", metric::MODELLED_BYTES),
        Column::Relative(metric::MODELLED_BYTES, Unit::Share),
    ];
    section
        .chart(by_cause(view))
        .chart(keys)
        .table(metric_table(&view.configs, &columns))
        .paragraph(format!(
            "These bytes are modelled, not measured: {} for each resource, {} for each message and {} for each carried tag.",
            units::bytes(network.resource_bytes.into()),
            units::bytes(network.message_bytes.into()),
            units::bytes(network.tag_bytes.into()),
        ))
}

fn by_cause(view: &View) -> Chart {
    const TITLE: &str = "Transferred resources by cause";
    let baseline = &view.configs[0];
    let comparable =
        view.mismatch.is_none() && view.configs.iter().all(|config| !config.first().partial);
    let whole = baseline
        .median(metric::TRANSFERRED)
        .filter(|whole| *whole > 0.0 && comparable);
    let chart = match whole {
        Some(whole) => view
            .bars(
                TITLE,
                Axis::linear(
                    "Resources moved between nodes, against the baseline",
                    Unit::Share,
                ),
            )
            .note(format!(
                "100% is the {} resources that {} moved.",
                units::count(whole as u64),
                baseline.name
            )),
        None => view.bars(
            TITLE,
            Axis::linear("Resources moved between nodes", Unit::Count),
        ),
    };
    let causes = ByCause::<u64>::default().causes().into_iter().enumerate();
    let series = causes.map(|(position, (cause, _))| {
        let part = |run: &ConfigResult| {
            Some(run.counters?.causes()[position].1.transferred_resources as f64)
        };
        let parts = view
            .configs
            .iter()
            .map(|config| Some(config.median_of(part)? / whole.unwrap_or(1.0)));
        Series::bars(cause, parts)
    });
    chart.stacked().all_series(series)
}

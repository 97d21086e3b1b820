//! What was measured on the wire to a remote store, beside what the model counts.

use super::View;
use crate::columns::{Column, metric_table};
use crate::metric::{STORE_BYTES, STORE_ROUND_TRIPS, TRANSFERRED};
use crate::page::{Section, Table};
use crate::runs::Repeats;
use crate::units::Unit;

/// A row for each configuration, if any ran on a remote store.
pub(super) fn totals(configs: &[Repeats]) -> Option<Table> {
    let columns = [
        Column::of("resources moved", TRANSFERRED),
        Column::Relative(TRANSFERRED, Unit::Share),
        Column::of("Redis bytes", STORE_BYTES),
        Column::Relative(STORE_BYTES, Unit::Share),
        Column::of("round trips", STORE_ROUND_TRIPS),
        Column::Relative(STORE_ROUND_TRIPS, Unit::Share),
    ];
    let measured = configs.iter().any(|config| config.first().store.is_some());
    measured.then(|| metric_table(configs, &columns))
}

pub(super) fn section(view: &View) -> Section {
    let section = Section::new("Traffic with Redis");
    let Some(totals) = totals(&view.configs) else {
        return section;
    };
    let headers = [
        "configuration",
        "node",
        "round trips",
        "commands",
        "sent",
        "received",
    ];
    let mut nodes = Table::new(headers).text_columns([0, 1]);
    for config in &view.configs {
        for node in config.first().store.iter().flat_map(|store| &store.nodes) {
            let counts = node.counts;
            let amounts = [
                (Unit::Count, counts.round_trips),
                (Unit::Count, counts.commands),
                (Unit::Bytes, counts.sent_bytes),
                (Unit::Bytes, counts.received_bytes),
            ];
            let cells = amounts.map(|(unit, amount)| unit.format_or_absent(Some(amount as f64)));
            nodes.row(
                [config.name.to_owned(), node.node.clone()]
                    .into_iter()
                    .chain(cells),
            );
        }
    }
    section
        .paragraph(
            "Resources moved are the model's count, in which nodes pass lists to each other. Bytes \
             are measured at the gateways, through which every list passes, with the protocol's \
             overhead and without TLS, TCP, replication or the first load.",
        )
        .table(totals)
        .table(nodes)
}

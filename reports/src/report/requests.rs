//! What the load generator sent, and what was measured on the wire.

use super::View;
use crate::metric;
use crate::page::Section;
use crate::summary::{Column, metric_table};
use crate::units::Unit;

pub fn section(view: &View) -> Section {
    let columns = [
        Column::Derived("scheduled", Unit::Count, |run| {
            Some(run.load.as_ref()?.scheduled as f64)
        }),
        Column::Derived("succeeded", Unit::Count, |run| {
            Some(run.load.as_ref()?.succeeded as f64)
        }),
        Column::Derived("failed", Unit::Count, |run| {
            Some(run.load.as_ref()?.failed as f64)
        }),
        Column::of("achieved rate", metric::RATE),
    ];
    Section::new("Requests")
        .folded()
        .table(metric_table(&view.configs, &columns))
}

//! One target, and whether it was met.

use gutentag_reports::page::Table;
use gutentag_reports::units::number;
use serde::Serialize;

#[derive(Serialize)]
pub struct Row {
    name: String,
    ratio: f64,
    must: f64,
    aim: f64,
    met: bool,
    lower_is_better: bool,
    /// What a reader needs beside the ratio, such as its price.
    #[serde(skip_serializing_if = "Option::is_none")]
    beside: Option<String>,
}

impl Row {
    /// The aim lies beyond the must, which tells which way is better.
    pub fn new(name: impl Into<String>, ratio: f64, must: f64, aim: f64) -> Self {
        let lower_is_better = aim < must;
        Self {
            name: name.into(),
            ratio,
            must,
            aim,
            met: if lower_is_better {
                ratio <= must
            } else {
                ratio >= must
            },
            lower_is_better,
            beside: None,
        }
    }

    pub fn beside(self, text: String) -> Self {
        Self {
            beside: Some(text),
            ..self
        }
    }
}

pub fn table(rows: &[Row]) -> Table {
    let mut table = Table::new(["what", "measured", "must", "aim", "met"]);
    for row in rows {
        let must = format!(
            "{} {}",
            if row.lower_is_better { "≤" } else { "≥" },
            number(row.must)
        );
        let met = if row.met { "yes" } else { "NO" };
        table.row([&row.name, &number(row.ratio), &must, &number(row.aim), met]);
        row.beside
            .iter()
            .for_each(|text| table.row([format!("  ({text})")]));
    }
    table
}

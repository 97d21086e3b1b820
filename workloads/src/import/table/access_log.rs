//! nginx and Apache access logs. Only a line's time and one parameter of its request are read.

use std::collections::BTreeSet;

use encoding_rs::Encoding;
use percent_encoding::percent_decode_str;

use super::{Row, Rows};
use crate::WorkloadError;
use crate::error::quoted;
use crate::import::input::{Input, Line};
use crate::import::meaning::{Meaning, meaning};

pub(super) struct AccessLog {
    pub parameter: String,
}

impl AccessLog {
    /// Reads the parameter named, or else the only one in the sample that is named like a query.
    pub fn new(sample: &[Line], named: Option<&str>) -> Result<Self, WorkloadError> {
        let requests = sample.iter().filter_map(|line| parse(&line.text));
        let seen: BTreeSet<_> = requests
            .flat_map(|(_, target)| parameters(target))
            .map(|(name, _)| name)
            .collect();
        let likely: Vec<_> = seen
            .iter()
            .copied()
            .filter(|name| is_named_like_a_query(name))
            .collect();
        match (named, &likely[..]) {
            (Some(name), _) | (None, &[name]) => Ok(Self {
                parameter: bare(name).into(),
            }),
            _ => {
                let names: Vec<_> = seen.into_iter().take(20).map(quoted).collect();
                let names = if names.is_empty() {
                    "none".into()
                } else {
                    names.join(", ")
                };
                Err(WorkloadError::new(
                    "cannot tell which parameter of the requests holds the query",
                    format!("name it with --parameter; the first requests have {names}"),
                ))
            }
        }
    }
}

impl Rows for AccessLog {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        let Some(line) = input.next_filled()? else {
            return Ok(None);
        };
        let cells = parse(&line.text).map(|(time, target)| {
            let values = parameters(target).filter(|(name, _)| *name == self.parameter);
            let values: Vec<_> = values
                .map(|(_, value)| decode(value, input.code_page))
                .collect();
            let query = match &values[..] {
                [] | [_] => values.concat(),
                // As in `tag=a&tag=b`: each value is one term.
                _ => serde_json::Value::from(values).to_string(),
            };
            vec![time.to_owned(), query]
        });
        let cells = cells.ok_or_else(|| "it has no [time] followed by a \"request\"".into());
        Ok(Some(Row {
            line: line.number,
            cells,
        }))
    }
}

pub(super) fn is_named_like_a_query(name: &str) -> bool {
    matches!(
        meaning(name),
        Some(Meaning::Query | Meaning::Tag | Meaning::Tags)
    )
}

/// A line's time and its request's target. A request that is not HTTP has an empty target.
pub(super) fn parse(line: &str) -> Option<(&str, &str)> {
    let (before, request) = line.split_once("] \"")?;
    let (_, time) = before.rsplit_once('[')?;
    // Apache writes a quote within the request as `\"`.
    let mut quotes = request.match_indices('"').map(|(position, _)| position);
    let request = &request[..quotes.find(|&position| !request[..position].ends_with('\\'))?];
    let target = request.split_once(' ').map_or("", |(_, target)| target);
    Some((
        time,
        target
            .rsplit_once(" HTTP/")
            .map_or(target, |(target, _)| target),
    ))
}

fn parameters(target: &str) -> impl Iterator<Item = (&str, &str)> {
    let target = target.split('#').next().unwrap_or(target);
    let query = target.split_once('?').map_or("", |(_, query)| query);
    query
        .split('&')
        .filter_map(|pair| pair.split_once('='))
        .map(|(name, value)| (bare(name), value))
}

/// Without the brackets that PHP and Rails put after a repeated parameter's name.
fn bare(name: &str) -> &str {
    name.trim_end_matches("[]").trim_end_matches("%5B%5D")
}

/// Undoes the escapes of the form, and those that both servers add to the log, like `\xC3`.
pub(super) fn decode(value: &str, code_page: &'static Encoding) -> String {
    let value = value
        .replace('+', " ")
        .replace("\\\"", "\"")
        .replace("\\x", "%");
    String::from_utf8(percent_decode_str(&value).collect()).unwrap_or_else(|error| {
        code_page
            .decode_without_bom_handling(error.as_bytes())
            .0
            .into()
    })
}

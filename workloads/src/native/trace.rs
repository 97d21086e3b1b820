//! The trace format: `seconds⇥query⇥term…`, or `seconds⇥add|delete⇥resource⇥tag`.

use std::path::Path;

use gutentag_engine::{Corpus, MAX_QUERY_TERMS};

use super::{checked_term, is_filled, seconds};
use crate::error::{nearest, quoted};
use crate::text::{Lines, Output};
use crate::{Action, Event, WorkloadError};

/// Calls `visit` with each line's time and the rest of the line, checking that times are in order.
pub(crate) fn read_lines(
    path: &Path,
    mut visit: impl FnMut(u64, &str) -> Result<(), WorkloadError>,
) -> Result<(), WorkloadError> {
    let mut last_ms = None;
    Lines::open(path)?.for_each(|line| {
        let (time, rest) = line.split_once('\t').unwrap_or((line, ""));
        let time_ms = seconds::parse(time.trim())?;
        if let Some(before_ms) = last_ms.replace(time_ms).filter(|&before| before > time_ms) {
            let (from, to) = (seconds::format(before_ms), seconds::format(time_ms));
            return Err(WorkloadError::new(
                format!("the time goes back from {from} to {to}"),
                "sort the trace by its first field, for example with `sort -s -n -k1,1`",
            ));
        }
        visit(time_ms, rest)
    })?;
    match last_ms {
        Some(_) => Ok(()),
        None => Err(WorkloadError::new(
            "the trace is empty",
            "give it at least one line, like `0<tab>query<tab>term`",
        )
        .in_file(path)),
    }
}

/// Reads what follows a line's time, adding new names to the corpus's dictionaries. A query's
/// distinct terms go into `terms`.
pub(crate) fn parse_action<'a>(
    text: &str,
    corpus: &mut Corpus,
    terms: &'a mut Vec<u32>,
) -> Result<Action<'a>, WorkloadError> {
    let mut fields = text.split('\t');
    let operation = fields.next().unwrap_or_default().trim();
    let mut fields = fields.filter(is_filled);
    match operation {
        "query" => {
            terms.clear();
            for term in fields {
                add_term(terms, corpus.terms.intern(checked_term(term)?))?;
            }
            if terms.is_empty() {
                return Err(WorkloadError::new(
                    "the query has no terms",
                    "put a tab before each term, or remove the line",
                ));
            }
            Ok(Action::Query(terms))
        }
        "add" | "delete" => {
            let (Some(resource), Some(tag), None) = (fields.next(), fields.next(), fields.next())
            else {
                return Err(WorkloadError::new(
                    format!("`{operation}` takes one resource and one tag"),
                    format!("write `seconds<tab>{operation}<tab>resource<tab>tag` for each tag"),
                ));
            };
            let resource = corpus.resources.intern(resource);
            let tag = corpus.terms.intern(checked_term(tag)?);
            Ok(match operation {
                "add" => Action::Add { resource, tag },
                _ => Action::Delete { resource, tag },
            })
        }
        _ => Err(unknown_operation(operation)),
    }
}

/// Adds a term to a query unless it is there, and refuses one too many.
pub(crate) fn add_term<T: PartialEq>(terms: &mut Vec<T>, term: T) -> Result<(), WorkloadError> {
    if terms.contains(&term) {
        return Ok(());
    }
    if terms.len() == MAX_QUERY_TERMS {
        return Err(WorkloadError::new(
            format!("the query has more than the limit of {MAX_QUERY_TERMS} distinct terms"),
            "shorten or remove it",
        ));
    }
    terms.push(term);
    Ok(())
}

fn unknown_operation(operation: &str) -> WorkloadError {
    let near = match operation.to_lowercase().as_str() {
        "search" | "get" | "find" => Some("query"),
        "insert" | "put" => Some("add"),
        "remove" => Some("delete"),
        other if other.contains(' ') => None,
        other => nearest(other, ["query", "add", "delete"]),
    };
    let problem = match operation {
        "" => "the operation is missing".to_owned(),
        _ => format!("unknown operation {}", quoted(operation)),
    };
    let remedy = match near {
        Some(near) => format!("did you mean `{near}`?"),
        None => "write `query`, `add` or `delete` after the time, between tabs".to_owned(),
    };
    WorkloadError::new(problem, remedy)
}

pub(crate) fn write_event(
    event: Event<'_>,
    corpus: &Corpus,
    output: &mut Output,
) -> Result<(), WorkloadError> {
    let time = seconds::format(event.time_ms);
    let (operation, resource, tag) = match event.action {
        Action::Query(terms) => {
            let terms = terms.iter().map(|&term| corpus.terms.name(term));
            return output.write_line([&time, "query"].into_iter().chain(terms));
        }
        Action::Add { resource, tag } => ("add", resource, tag),
        Action::Delete { resource, tag } => ("delete", resource, tag),
    };
    output.write_line([
        &time,
        operation,
        corpus.resources.name(resource),
        corpus.terms.name(tag),
    ])
}

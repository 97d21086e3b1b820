//! The corpus and trace formats that `gutentag run` reads.

pub(crate) mod corpus;
pub(crate) mod seconds;
pub(crate) mod trace;

use gutentag_engine::MAX_TERM_BYTES;

use crate::WorkloadError;
use crate::error::quoted;

/// Spreadsheets pad short rows with empty fields, which mean nothing.
fn is_filled(field: &&str) -> bool {
    !field.trim_start().is_empty()
}

/// Refuses a term that is past the limit.
pub(crate) fn checked_term(term: &str) -> Result<&str, WorkloadError> {
    if term.len() <= MAX_TERM_BYTES {
        return Ok(term);
    }
    Err(WorkloadError::new(
        format!(
            "the term {} has {} bytes, and the limit is 1 KiB",
            quoted(term),
            term.len()
        ),
        "shorten it, or check that tabs separate the terms",
    ))
}

//! Signs, once a file has been read, that it was not read as its owner meant.

use gutentag_engine::Corpus;

use super::Moment;

/// With fewer rows, any shape may be chance.
const ENOUGH: u64 = 10;
const MOMENT_MS: u64 = 1_000;
const LIFETIME_MS: u64 = 40 * 365 * 86_400_000;
/// The share of a log's terms that a corpus of the same site has at the very least.
const KNOWN_SHARE: f64 = 0.05;

pub(super) fn about_corpus(corpus: &Corpus) -> Option<String> {
    let postings = corpus.posting_count();
    if (postings as u64) < ENOUGH || corpus.tag_count() < postings {
        return None;
    }
    Some(match corpus.resource_count() == postings {
        true => "each resource has one tag and no tag is shared, so a cell may be a whole list or the wrong column; check --tags and --tag-separator",
        false => "no tag is on two resources, so the columns may be the wrong way round; check --resource and --tags",
    }.into())
}

/// `span` has the earliest and latest times of so many `rows`.
pub(super) fn about_times(rows: u64, (first_ms, last_ms): (u64, u64)) -> Option<String> {
    let problem = match last_ms - first_ms {
        ..MOMENT_MS if rows >= ENOUGH => "all lie within a second",
        LIFETIME_MS.. => "span over forty years",
        _ => return None,
    };
    Some(format!(
        "the times {problem} ({} to {}); check --time and --time-format",
        Moment(first_ms),
        Moment(last_ms)
    ))
}

pub(super) fn about_terms(known: u64, all: u64) -> Option<String> {
    (all >= ENOUGH && (known as f64) < KNOWN_SHARE * all as f64).then(|| {
        format!("only {known} of the queries' {all} terms are tags of the corpus; check --query and --term-separator, and that the two files belong together")
    })
}

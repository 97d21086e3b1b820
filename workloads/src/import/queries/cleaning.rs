//! The paper's six steps for cleaning a query log.

use std::path::Path;

use gutentag_engine::MAX_QUERY_TERMS;
use hashbrown::HashSet;
use serde::Serialize;

use crate::WorkloadError;
use crate::import::input::Input;
use crate::text::folded;

const MAX_TERM_CHARACTERS: usize = 30;
const MAX_QUERY_CHARACTERS: usize = 100;
/// Endings that make `name.ending` a site. Those that are also common file types are left out.
const DOMAINS: [&str; 36] = [
    "com", "net", "org", "edu", "gov", "mil", "int", "info", "biz", "us", "uk", "ca", "au", "nz",
    "ie", "de", "fr", "it", "es", "nl", "be", "ch", "at", "se", "no", "dk", "fi", "ru", "jp", "cn",
    "kr", "br", "mx", "eu", "tv", "co",
];

/// What each step removed, in the paper's order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct CleaningCounts {
    /// Step 1: terms that are stop words.
    pub stop_words: u64,
    /// Step 2: queries whose only term is a URL.
    pub url_queries: u64,
    /// Step 3: terms with no letter or digit.
    pub symbol_terms: u64,
    /// Step 4: terms of more than 30 characters.
    pub long_terms: u64,
    /// Step 5: queries of more than 100 characters.
    pub long_queries: u64,
    /// Step 6: queries with no term left.
    pub emptied_queries: u64,
}

pub(super) struct Cleaner {
    stop_words: HashSet<String>,
    /// The terms come case-folded already.
    normalized: bool,
    pub counts: CleaningCounts,
}

impl Cleaner {
    /// Uses the stop words in `file`, or NLTK's English ones.
    pub fn new(file: Option<&Path>, normalized: bool) -> Result<Self, WorkloadError> {
        let stop_words = match file {
            Some(path) => read_stop_words(path)?,
            None => stop_words::get("en")
                .iter()
                .map(|word| folded(word))
                .collect(),
        };
        Ok(Self {
            stop_words,
            normalized,
            counts: CleaningCounts::default(),
        })
    }

    pub fn stop_word_count(&self) -> usize {
        self.stop_words.len()
    }

    /// Removes terms from the query, and says whether the query stays.
    pub fn clean(&mut self, terms: &mut Vec<String>) -> bool {
        let counts = &mut self.counts;
        counts.stop_words += remove(terms, |term| match self.normalized && term.is_ascii() {
            true => self.stop_words.contains(term),
            false => self.stop_words.contains(&stop_form(term)),
        });
        if matches!(&terms[..], [only] if is_url(only)) {
            counts.url_queries += 1;
            return false;
        }
        counts.symbol_terms += remove(terms, |term| !term.chars().any(char::is_alphanumeric));
        counts.long_terms += remove(terms, |term| term.chars().count() > MAX_TERM_CHARACTERS);
        let with_spaces: usize = terms.iter().map(|term| term.chars().count() + 1).sum();
        if with_spaces > MAX_QUERY_CHARACTERS + 1 {
            counts.long_queries += 1;
            return false;
        }
        counts.emptied_queries += u64::from(terms.is_empty());
        !terms.is_empty()
    }
}

/// Removes the terms that pass `test`, and counts them.
pub(super) fn remove(terms: &mut Vec<String>, test: impl Fn(&str) -> bool) -> u64 {
    let before = terms.len();
    terms.retain(|term| !test(term));
    (before - terms.len()) as u64
}

/// Drops repeated terms, and says whether the rest are within the limit on a query.
pub(super) fn keep_distinct(terms: &mut Vec<String>) -> bool {
    let mut kept = 0;
    for position in 0..terms.len() {
        if !terms[..kept].contains(&terms[position]) {
            if kept == MAX_QUERY_TERMS {
                return false;
            }
            terms.swap(kept, position);
            kept += 1;
        }
    }
    terms.truncate(kept);
    true
}

/// Phones and word processors curl the apostrophe in `don't`.
fn stop_form(word: &str) -> String {
    folded(word).replace('’', "'")
}

/// Words between white space or commas. `|` and `#` start a comment, as in Snowball's lists.
fn read_stop_words(path: &Path) -> Result<HashSet<String>, WorkloadError> {
    let (mut input, mut words) = (Input::open(path, None, Default::default())?, HashSet::new());
    while let Some(line) = input.next_filled()? {
        let text = line.text.split(['|', '#']).next().unwrap_or_default();
        let listed = text.split(|c: char| c.is_whitespace() || ",;\"".contains(c));
        words.extend(listed.filter(|word| !word.is_empty()).map(stop_form));
    }
    Ok(words)
}

fn is_url(term: &str) -> bool {
    if !term.contains(['.', ':']) {
        return false;
    }
    let term = term.to_ascii_lowercase();
    let host = term
        .split(['/', '?', ':'])
        .next()
        .unwrap_or_default()
        .trim_end_matches('.');
    let has_domain = host
        .rsplit_once('.')
        .is_some_and(|(name, end)| !name.is_empty() && DOMAINS.contains(&end));
    term.contains("://")
        || host.starts_with("www.")
        || has_domain
        || host.parse::<std::net::Ipv4Addr>().is_ok()
}

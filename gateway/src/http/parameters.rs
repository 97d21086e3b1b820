//! What a query or an update has in its URL.

use std::borrow::Cow;
use std::str::FromStr;

use gutentag_engine::MAX_QUERY_TERMS;
use percent_encoding::percent_decode_str;
use smallvec::SmallVec;

use super::reply::Refusal;
use crate::api::{LIMIT_PARAMETER, TERM_PARAMETER, TIME_PARAMETER, WORDS_PARAMETER};

#[derive(Debug, Default)]
pub struct Parameters<'a> {
    /// Distinct, and no more than the engine takes, so a refused query gives no name an id.
    pub terms: SmallVec<[Cow<'a, str>; 4]>,
    pub limit: Option<usize>,
    pub time_ms: Option<u64>,
}

impl<'a> Parameters<'a> {
    /// Reads the part of a URL after its `?`.
    #[inline]
    pub fn parse(query: &'a str) -> Result<Self, Refusal> {
        let mut parameters = Self::default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            match name {
                TERM_PARAMETER => parameters.add_term(decode(name, value)?)?,
                WORDS_PARAMETER => (decode(name, value)?.split_ascii_whitespace())
                    .try_for_each(|word| parameters.add_term(word.to_owned().into()))?,
                LIMIT_PARAMETER => parameters.limit = Some(number(name, value)?),
                TIME_PARAMETER => parameters.time_ms = Some(number(name, value)?),
                _ => {
                    return Err(Refusal::bad(format!(
                        "there is no parameter `{name:.40}`; use {TERM_PARAMETER}, \
                         {WORDS_PARAMETER}, {LIMIT_PARAMETER} or {TIME_PARAMETER}, \
                         and write a term's & as %26"
                    )));
                }
            }
        }
        Ok(parameters)
    }

    #[inline]
    pub fn add_term(&mut self, term: Cow<'a, str>) -> Result<(), Refusal> {
        if self.terms.contains(&term) {
            return Ok(());
        }
        if self.terms.len() == MAX_QUERY_TERMS {
            return Err(Refusal::bad(format!(
                "the query has more than {MAX_QUERY_TERMS} distinct terms; give it fewer"
            )));
        }
        self.terms.push(term);
        Ok(())
    }
}

/// Form decoders replace bytes that are not UTF-8, which would answer for another term.
#[inline]
fn decode<'a>(name: &str, value: &'a str) -> Result<Cow<'a, str>, Refusal> {
    if !value.bytes().any(|byte| byte == b'%' || byte == b'+') {
        return Ok(value.into());
    }
    match percent_decode_str(&value.replace('+', " ")).decode_utf8() {
        Ok(text) => Ok(text.into_owned().into()),
        Err(_) => Err(Refusal::bad(format!(
            "`{name}` is not UTF-8; percent-encode the term's UTF-8 bytes"
        ))),
    }
}

fn number<T: FromStr>(name: &str, value: &str) -> Result<T, Refusal> {
    value.parse().map_err(|_| {
        Refusal::bad(format!(
            "`{name}` is `{value:.40}`; give a whole number, 0 or more"
        ))
    })
}

//! From a cell's text to tags and terms. Both imports go through here, so both sides match.

use std::borrow::Cow;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use super::{Separator, lists};

/// A tag or term as it is written out, which is empty if nothing is left of it.
pub(super) fn term(text: &str, normalize: bool) -> String {
    match normalize {
        true => folded(text),
        false if text.chars().all(is_blank) => String::new(),
        false => text.replace(breaks_a_line, " "),
    }
}

/// A resource's name as it is written out. It keeps its case, which matters in a URL.
pub(super) fn resource(text: &str, normalize: bool) -> String {
    let name = trimmed(text).replace(breaks_a_line, " ");
    match name.strip_suffix(".0") {
        _ if !normalize => name,
        // pandas writes a column of ids this way once it has a gap.
        Some(id) if id.parse::<u64>().is_ok() => id.into(),
        _ if name.is_ascii() => name,
        _ => name.nfc().collect(),
    }
}

/// Trimmed, case-folded and in NFC, with a plain space for any other kind.
pub(super) fn folded(text: &str) -> String {
    let text = trimmed(text);
    if text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        return text.to_ascii_lowercase();
    }
    let plain = |c: char| {
        if is_blank(c) { ' ' } else { c }
    };
    text.chars()
        .map(plain)
        .nfd()
        .default_case_fold()
        .nfc()
        .collect()
}

/// Without the white space and the invisible marks that copying leaves around text.
pub(super) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| is_blank(c) || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// JSON, URLs and Parquet can spell a NUL, which no corpus or trace may hold.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\0'
}

fn breaks_a_line(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | '\0')
}

/// The parts of a cell. A list of quoted items gives its items, whatever the separator.
pub(super) fn split<'a>(cell: &'a str, separator: &Separator) -> Vec<Cow<'a, str>> {
    let holds_lists = matches!(separator, Separator::Text(text) if text == lists::SEPARATOR);
    if let Some(items) = if holds_lists {
        lists::any(cell)
    } else {
        lists::quoted(cell)
    } {
        return items.into_iter().map(Cow::Owned).collect();
    }
    match separator {
        _ if holds_lists => Vec::from_iter((!lists::is_missing(cell)).then(|| cell.into())),
        Separator::None => vec![cell.into()],
        Separator::Space => cell.split_whitespace().map(Cow::from).collect(),
        Separator::Angles => cell.split(['<', '>', '|']).map(Cow::from).collect(),
        Separator::Text(text) => cell.split(text.as_str()).map(Cow::from).collect(),
    }
}

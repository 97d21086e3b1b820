//! From a cell's text to tags and terms. Both imports go through here, so both sides match.

use std::borrow::Cow;

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use super::Separator;

/// A tag or term as it is written out, which is empty if nothing is left of it.
pub(super) fn term(text: &str, normalize: bool) -> String {
    match normalize {
        true => folded(text),
        false if text.trim().is_empty() => String::new(),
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
        if c.is_whitespace() { ' ' } else { c }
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
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

fn breaks_a_line(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r')
}

/// The parts of a cell. A list in brackets gives its items, whatever the separator.
pub(super) fn split<'a>(cell: &'a str, separator: &Separator) -> Vec<Cow<'a, str>> {
    if let Some(items) = list(cell) {
        return items.into_iter().map(Cow::Owned).collect();
    }
    match separator {
        Separator::None => vec![cell.into()],
        Separator::Space => cell.split_whitespace().map(Cow::from).collect(),
        Separator::Angles => cell.split(['<', '>', '|']).map(Cow::from).collect(),
        Separator::Text(text) => cell.split(text.as_str()).map(Cow::from).collect(),
    }
}

/// The items of `["a", "b"]` as JSON writes it, or of `['a', 'b']` as Python does.
pub(super) fn list(cell: &str) -> Option<Vec<String>> {
    let mut rest = cell.trim().strip_prefix('[')?.strip_suffix(']')?.trim();
    if let Ok(items) = serde_json::from_str(cell) {
        return Some(items);
    }
    let mut items = Vec::new();
    while !rest.is_empty() {
        let mut characters = rest.chars();
        let quote = characters.next().filter(|c| matches!(c, '\'' | '"'))?;
        let mut item = String::new();
        loop {
            match characters.next()? {
                '\\' => item.push(characters.next()?),
                c if c == quote => break,
                c => item.push(c),
            }
        }
        items.push(item);
        rest = characters.as_str().trim_start_matches([',', ' ']);
    }
    Some(items)
}

//! The one form of a tag that can be typed in several ways.

use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

/// Trimmed, case-folded and in NFC, with a plain space for any other kind.
pub(crate) fn folded(text: &str) -> String {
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
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| is_blank(c) || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// JSON, URLs and Parquet can spell a NUL, which no corpus or trace may hold.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\0'
}

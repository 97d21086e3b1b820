//! Decimal seconds to milliseconds and back, with no floating point.

use crate::WorkloadError;
use crate::error::quoted;

/// Times are below this: 10^12 seconds. A Unix time in milliseconds is above it, and so is caught.
pub(crate) const TIME_LIMIT_MS: u64 = 1_000_000_000_000_000;

/// Reads a trace's time.
pub(crate) fn parse(text: &str) -> Result<u64, WorkloadError> {
    match scale_decimal(text, 3) {
        Some(time_ms) if time_ms < TIME_LIMIT_MS => Ok(time_ms),
        Some(_) => Err(WorkloadError::new(
            format!(
                "the time {} is not below the limit of 10^12 seconds",
                quoted(text)
            ),
            "give times in seconds, not in a smaller unit",
        )),
        None => Err(WorkloadError::new(
            format!("{} is not a time", quoted(text)),
            "start each line with seconds from 0 up, like 12 or 12.5, and a tab, with no header; \
             `gutentag import queries` converts other formats",
        )),
    }
}

/// A decimal that is not negative, times 10^`shift`, rounded half up. It saturates.
pub(crate) fn scale_decimal(text: &str, shift: i32) -> Option<u64> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let (number, exponent) = match text.bytes().position(|b| b == b'e' || b == b'E') {
        Some(at) => (&text[..at], text[at + 1..].parse::<i8>().ok()?),
        None => (text, 0),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = whole.bytes().chain(fraction.bytes());
    if whole.len() + fraction.len() == 0 || !digits.clone().all(|b| b.is_ascii_digit()) {
        return None;
    }
    let kept = whole.len() as i64 + i64::from(exponent) + i64::from(shift);
    let mut digits = digits.map(|digit| u64::from(digit - b'0'));
    let value = (0..kept).fold(0_u64, |value, _| {
        value
            .saturating_mul(10)
            .saturating_add(digits.next().unwrap_or(0))
    });
    let rounds_up = kept >= 0 && digits.next().is_some_and(|digit| digit >= 5);
    Some(value.saturating_add(u64::from(rounds_up)))
}

/// Writes milliseconds as seconds.
pub(crate) fn format(time_ms: u64) -> String {
    match (time_ms / 1000, time_ms % 1000) {
        (seconds, 0) => seconds.to_string(),
        (seconds, millis) => format!("{seconds}.{millis:03}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_exactly_and_reads_back_what_it_writes() {
        for (text, time_ms) in [
            ("0", 0),
            ("12.", 12_000),
            (".5", 500),
            ("1.0005", 1_001),
            ("1.00049999999999999999", 1_000),
            ("0.9995", 1_000),
            ("999999999999.001", 999_999_999_999_001),
            ("5e-04", 1),
            ("9e-05", 0),
            ("1.5E+3", 1_500_000),
        ] {
            assert_eq!(parse(text), Ok(time_ms), "{text}");
            assert_eq!(parse(&format(time_ms)), Ok(time_ms));
        }
    }

    #[test]
    fn refuses_what_is_not_seconds() {
        for text in [
            "", ".", "-1", "1,5", "NaN", "inf", "1e", "1.2.3", "1e12", "1e99", "1e999",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}

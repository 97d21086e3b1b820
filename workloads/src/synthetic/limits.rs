//! Refusing options that make no sense.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::WorkloadError;

/// The scales that a corpus or a trace may have.
pub(super) const SCALES: RangeInclusive<f64> = 0.00001..=1000.0;
/// The Zipf exponents that may be asked for.
pub(super) const SKEWS: RangeInclusive<f64> = 0.0..=4.0;

/// `option` is a path in the scenario, and `problem` goes on from it as from a subject.
pub(super) fn refuse<T>(
    option: &str,
    problem: impl Display,
    remedy: impl Into<String>,
) -> Result<T, WorkloadError> {
    Err(WorkloadError::new(format!("`{option}` {problem}"), remedy))
}

/// `value`, if `range` holds it. No range holds NaN.
pub(super) fn within<T: PartialOrd + Display + std::fmt::Debug>(
    option: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T, WorkloadError> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (low, high) = range.into_inner();
    refuse(
        option,
        format!("is {value:?}"),
        format!("give a number from {low} to {high}"),
    )
}

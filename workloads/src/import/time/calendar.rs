//! Dates and times of day as people and programs spell them.

use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

const MONTHS: &str = "january february march april may june july august september october \
                      november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// Milliseconds since 1970. A time with no zone is UTC. `day_first` settles a date like 01/02/2024.
pub(super) fn parse(text: &str, day_first: bool) -> Option<i64> {
    if text.len() > 64 {
        return None;
    }
    let (date, time, offset) = match Pieces::parse(text) {
        Ok(iso) => (iso.date(), iso.time(), iso.to_numeric_offset()),
        Err(_) => parse_spelt(text, day_first)?,
    };
    to_millis(date, time, offset)
}

pub(super) fn to_millis(date: Date, time: Option<Time>, offset: Option<Offset>) -> Option<i64> {
    let civil = date.to_datetime(time.unwrap_or(Time::midnight()));
    let nanos = offset
        .unwrap_or(Offset::UTC)
        .to_timestamp(civil)
        .ok()?
        .as_nanosecond();
    i64::try_from((nanos + 500_000).div_euclid(1_000_000)).ok()
}

/// Whether the date is all numbers with the year last, so that its order is open to doubt.
pub(super) fn has_open_order(text: &str) -> bool {
    let date: Vec<_> = words(cut_at_clock(text).0).collect();
    let is_short_number = |word: &&str| word.len() <= 2 && word.parse::<u8>().is_ok();
    date.len() == 3 && date[..2].iter().all(is_short_number)
}

fn parse_spelt(text: &str, day_first: bool) -> Option<(Date, Option<Time>, Option<Offset>)> {
    let (before, clock, after) = cut_at_clock(text);
    let mut date: Vec<_> = words(before).take(4).collect();
    let (mut afternoon, mut offset) = (None, None);
    for word in after.split_whitespace() {
        match word.to_ascii_lowercase().replace('.', "").as_str() {
            "am" => afternoon = Some(false),
            "pm" => afternoon = Some(true),
            "z" | "utc" | "gmt" => {}
            // As in `Wed Mar 01 07:17:12 2006`.
            year if date.len() == 2 && year.parse::<u16>().is_ok() && !year.starts_with('+') => {
                date.push(word)
            }
            zone => {
                offset = Some(parse_offset(
                    zone.trim_start_matches("utc").trim_start_matches("gmt"),
                )?)
            }
        }
    }
    let time = match clock {
        "" => None,
        _ => Some(parse_clock(clock, afternoon)?),
    };
    Some((parse_date(date.try_into().ok()?, day_first)?, time, offset))
}

/// The text before the time of day, the time of day, and the text after it.
fn cut_at_clock(text: &str) -> (&str, &str, &str) {
    // An access log puts a colon between the year and the hour too.
    let start = text.match_indices(':').find_map(|(colon, _)| {
        let start = text[..colon]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len();
        matches!(colon - start, 1 | 2).then_some(start)
    });
    let (before, rest) = text.split_at(start.unwrap_or(text.len()));
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
    (before, &rest[..rest.len() - after.len()], after)
}

/// The words of a date that say which day it is.
fn words(date: &str) -> impl Iterator<Item = &str> {
    let words = date
        .trim_end_matches('T')
        .split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !matches!(*word, "" | "at" | "of") && position_in(WEEKDAYS, word).is_none())
}

/// The position, from 1, of the name that `word` is or abbreviates.
fn position_in(names: &str, word: &str) -> Option<i8> {
    if word.len() < 3 || word.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let word = word.to_ascii_lowercase();
    names
        .split(' ')
        .zip(1..)
        .find(|(name, _)| name.starts_with(&word))
        .map(|(_, n)| n)
}

fn parse_date([a, b, c]: [&str; 3], day_first: bool) -> Option<Date> {
    let is_month = |word| position_in(MONTHS, word).is_some();
    let (year, month, day) = match () {
        () if is_month(a) => (c, a, b),
        () if a.len() == 4 && a.parse::<u16>().is_ok() => (a, b, c),
        () if is_month(b) || day_first => (c, b, a),
        () => (c, a, b),
    };
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        (2, year @ ..70) => 2000 + year,
        (2, year) => 1900 + year,
        _ => return None,
    };
    let month = position_in(MONTHS, month).or(month.parse().ok())?;
    let plain_day = ["st", "nd", "rd", "th"]
        .iter()
        .find_map(|end| day.strip_suffix(end));
    Date::new(year, month, plain_day.unwrap_or(day).parse().ok()?).ok()
}

pub(super) fn parse_clock(clock: &str, afternoon: Option<bool>) -> Option<Time> {
    let (hour, rest) = clock.split_once(':')?;
    let hour = match (hour.parse::<u8>().ok()?, afternoon) {
        (hour, None) => hour,
        (hour @ 1..=12, Some(afternoon)) => hour % 12 + 12 * u8::from(afternoon),
        _ => return None,
    };
    format!("{hour:02}:{rest}").parse().ok()
}

/// `+2`, `+02`, `+0200` or `+02:00`.
fn parse_offset(zone: &str) -> Option<Offset> {
    let (sign, digits) = match zone.split_at_checked(1)? {
        ("+", digits) => (1, digits.replace(':', "")),
        ("-", digits) => (-1, digits.replace(':', "")),
        _ => return None,
    };
    let number = i32::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 {
        60 * number
    } else {
        number / 100 * 60 + number % 100
    };
    Offset::from_seconds(sign * 60 * minutes).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_instant_in_many_spellings() {
        for text in [
            "2006-03-01 19:17:12",
            "2006-03-01T19:17:11.9996Z",
            "2006-03-01T21:17:12+02:00",
            "2006-03-01 19:17:12 UTC",
            "2006-03-01 14:17:12 -0500",
            "2006/3/1 19:17:12",
            "01/Mar/2006:20:17:12 +0100",
            "Wed, 01 Mar 2006 19:17:12 GMT",
            "Wed Mar 01 19:17:12 +0000 2006",
            "March 1st, 2006 at 7:17:12 p.m.",
            "1-Mar-06 7:17:12PM",
            "01.03.2006 19:17:12,000",
        ] {
            assert_eq!(parse(text, true), Some(1_141_240_632_000), "{text}");
        }
        assert_eq!(parse("3/1/2006 12:00 AM", false), Some(1_141_171_200_000));
    }

    #[test]
    fn refuses_what_is_not_a_date_or_has_an_unknown_zone() {
        for text in [
            "",
            "7:17",
            "2006-02-30",
            "1/2/2006 25:00",
            "1/2/2006 7:17 CST",
            "é:é",
            "1.2.3",
        ] {
            assert_eq!(parse(text, true), None, "{text}");
        }
    }
}

//! TREC's topic files: a topic on each line, or marked up over several.

use super::{Row, Rows};
use crate::import::input::{Input, Line};
use crate::import::time;
use crate::{MAX_LINE_BYTES, WorkloadError};

/// The reader that suits the sample.
pub(super) fn reader(sample: &[Line]) -> Box<dyn Rows> {
    if is_marked_up(sample) {
        let has_queries = sample.iter().any(|line| line.text.contains("<query>"));
        return Box::new(MarkedUp {
            opening: if has_queries { "<query>" } else { "<title>" },
            rest: None,
        });
    }
    let texts = sample.iter().filter_map(|line| after_number(&line.text));
    let with_priority = texts
        .filter(|text| text.find(':') == Some(1) && after_number(text).is_some())
        .count();
    Box::new(OneALine {
        has_priorities: 10 * with_priority >= 9 * sample.len(),
    })
}

/// Whether the line is a topic, and not a row that starts with a time of day.
pub(super) fn is_topic(line: &str) -> bool {
    let first_cell = line.split(['\t', ',', ';']).next().unwrap_or(line);
    let first_word = first_cell.split(' ').next().unwrap_or(line);
    after_number(line).is_some()
        && !time::is_time_of_day(first_cell)
        && !(first_word.len() > 6 && time::is_time_of_day(first_word))
}

pub(super) fn is_marked_up(sample: &[Line]) -> bool {
    let opens = |line: &Line| {
        ["<top>", "<top ", "<topic>", "<topic "]
            .iter()
            .any(|tag| line.text.contains(tag))
    };
    sample[0].text.trim_start().starts_with('<') && sample.iter().take(30).any(opens)
}

fn after_number(line: &str) -> Option<&str> {
    let (id, text) = line.split_once(':')?;
    id.trim().parse::<u64>().ok().map(|_| text)
}

/// `id:text`, or `id:priority:text`.
struct OneALine {
    has_priorities: bool,
}

impl Rows for OneALine {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        Ok(input.next_filled()?.map(|line| {
            let text = after_number(&line.text).map(|text| {
                after_number(text)
                    .filter(|_| self.has_priorities)
                    .unwrap_or(text)
            });
            let cells = text.map(|text| vec![text.to_owned()]);
            Row {
                line: line.number,
                cells: cells.ok_or_else(|| "it does not start with a number and a colon".into()),
            }
        }))
    }
}

/// A topic's query runs from its `opening` tag to the next tag of any kind. The older files close none, and are no XML.
struct MarkedUp {
    opening: &'static str,
    /// The last line, and how much of it has been used.
    rest: Option<(Line, usize)>,
}

impl Rows for MarkedUp {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        let mut query: Option<Line> = None;
        loop {
            let (line, mut used) = match self.rest.take() {
                Some(rest) => rest,
                None => match input.next_filled()? {
                    Some(line) => (line, 0),
                    None => break,
                },
            };
            if query.is_none() {
                let Some(at) = line.text[used..].find(self.opening) else {
                    continue;
                };
                used += at + self.opening.len();
            }
            let text = &mut query
                .get_or_insert(Line {
                    number: line.number,
                    text: String::new(),
                })
                .text;
            let end = line.text[used..].find('<').map(|at| used + at);
            text.extend([" ", &line.text[used..end.unwrap_or(line.text.len())]]);
            if end.is_some() || text.len() > MAX_LINE_BYTES {
                self.rest = end.map(|end| (line, end));
                break;
            }
        }
        Ok(query.map(|Line { number, text }| {
            let text = text.trim().trim_start_matches("Topic:");
            let text = quick_xml::escape::unescape(text).unwrap_or(text.into());
            Row {
                line: number,
                cells: Ok(vec![text.into_owned()]),
            }
        }))
    }
}

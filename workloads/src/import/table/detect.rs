//! Tells a file's format from its first lines, and starts its reader.

use super::access_log::{self, AccessLog};
use super::delimited::{Delimited, Layout};
use super::json_lines::JsonLines;
use super::layout;
use super::plain::{self, PlainLines, TrecTopics};
use super::posts_xml::{self, PostsXml};
use super::{Rows, Wanted};
use crate::WorkloadError;
use crate::import::input::{Input, Line};
use crate::import::meaning::plain;
use crate::import::{Format, InputOptions, InputReport, Separator, time};
use crate::text::not_text;

const AOL_COLUMNS: [&str; 5] = ["AnonID", "Query", "QueryTime", "ItemRank", "ClickURL"];

pub(super) struct Opened {
    pub format: Format,
    pub names: Vec<String>,
    pub width: usize,
    pub rows: Box<dyn Rows>,
}

pub(super) fn open(
    input: &mut Input,
    options: &InputOptions,
    wanted: &Wanted,
    report: &mut InputReport,
) -> Result<Opened, WorkloadError> {
    let sample = input.sample()?;
    if sample.is_empty() {
        return Err(WorkloadError::new("the file is empty", "check the path"));
    }
    // A crash can leave NUL bytes in a log, but not in many of its lines.
    let binary: Vec<_> = sample
        .iter()
        .filter(|line| line.text.contains('\0'))
        .collect();
    if 4 * binary.len() > sample.len() {
        return Err(not_text().at(&options.path, binary[0].number));
    }
    let mut format = match options.format {
        Some(format) => format,
        None if options.separator.is_some() => Format::Delimited,
        None if wanted.parameter.is_some() && wanted.queries => Format::AccessLog,
        None => by_shape(&sample, wanted)?,
    };
    if matches!(format, Format::Delimited | Format::Aol) {
        match layout::detect(&sample, options, wanted) {
            Some(layout) => return delimited(input, layout, &sample, options, wanted, report),
            None if wanted.queries => format = Format::Lines,
            None => {
                return Err(WorkloadError::new(
                    "cannot find a column of resources and a column of tags",
                    "say what separates the columns with --separator, or give --format",
                ));
            }
        }
    }
    let named = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
    let (names, rows): (Vec<String>, Box<dyn Rows>) = match format {
        Format::JsonLines => {
            let rows = JsonLines::new(&sample, &wanted.columns)?;
            (rows.keys.clone(), Box::new(rows))
        }
        Format::StackExchange => {
            let rows = PostsXml::new(&wanted.columns);
            (rows.attributes.clone(), Box::new(rows))
        }
        Format::AccessLog => {
            let rows = AccessLog::new(&sample, wanted.parameter.as_deref())?;
            report.columns.insert("parameter", rows.parameter.clone());
            (named(&["time", "query"]), Box::new(rows))
        }
        Format::Trec => (named(&["query"]), Box::new(TrecTopics)),
        _ => (named(&["query"]), Box::new(PlainLines)),
    };
    report.format = format.to_string();
    Ok(Opened {
        format,
        width: names.len(),
        names,
        rows,
    })
}

fn by_shape(sample: &[Line], wanted: &Wanted) -> Result<Format, WorkloadError> {
    let mostly = |test: &dyn Fn(&str) -> bool| {
        2 * sample.iter().filter(|line| test(line.text.trim())).count() >= sample.len()
    };
    let opening = || {
        sample
            .iter()
            .take(2)
            .flat_map(|line| line.text.chars())
            .filter(|c| !c.is_whitespace())
    };
    let first = sample[0].text.trim();
    if opening().take(2).eq("[{".chars()) || first == "{" {
        return Err(WorkloadError::new(
            "this is a JSON document, not JSON Lines",
            "write one object a line, for example with `jq -c '.[]'`",
        ));
    }
    Ok(if posts_xml::starts(first) {
        Format::StackExchange
    } else if mostly(&|line| line.starts_with('{') && line.contains("\":")) {
        Format::JsonLines
    } else if wanted.queries && mostly(&|line| access_log::parse(line).is_some()) {
        Format::AccessLog
    } else if wanted.queries && mostly(&plain::is_trec_topic) {
        Format::Trec
    } else {
        Format::Delimited
    })
}

fn delimited(
    input: &mut Input,
    mut layout: Layout,
    sample: &[Line],
    options: &InputOptions,
    wanted: &Wanted,
    report: &mut InputReport,
) -> Result<Opened, WorkloadError> {
    let first_line = sample[layout.start].number;
    if layout.start > 0 {
        report.notes.push(format!(
            "the text above line {first_line} was taken for a title; \
             if it is data, give --header no"
        ));
    }
    input.skip_through(first_line - u64::from(layout.header.is_none()))?;
    report.header_line = layout.header.is_some().then_some(first_line);
    report.separator = Some(Separator::Text(layout.separator.into()).to_string());
    let is_aol = match (&layout.header, options.format) {
        (_, Some(format)) => format == Format::Aol,
        (Some(names), None) => {
            let has = |column: &&str| names.iter().any(|name| plain(name) == plain(column));
            AOL_COLUMNS[..3].iter().all(has)
        }
        (None, None) => {
            let rows = sample.iter().filter(|line| is_aol_row(&line.text)).count();
            wanted.queries && 2 * rows > sample.len()
        }
    };
    let mut names = layout.header.clone().unwrap_or_default();
    if is_aol && layout.header.is_none() {
        names = AOL_COLUMNS.map(String::from).into();
        layout.width = names.len();
    }
    let format = if is_aol {
        Format::Aol
    } else {
        Format::Delimited
    };
    report.format = match (format, layout.separator) {
        (Format::Delimited, '\t') => "tsv".into(),
        _ => format.to_string(),
    };
    let width = layout.width;
    let rows = Box::new(Delimited {
        layout,
        one_line_rows: is_aol,
    });
    Ok(Opened {
        format,
        names,
        width,
        rows,
    })
}

/// A user's number, a query and a time, then perhaps a rank and a link.
fn is_aol_row(line: &str) -> bool {
    let cells: Vec<_> = line.split('\t').take(6).collect();
    matches!(cells.len(), 3 | 5)
        && cells[0].parse::<u32>().is_ok()
        && cells[2].len() == "2006-03-01 07:17:12".len()
        && time::looks_like_a_date(cells[2])
}

//! `gutentag report`

use std::path::{Path, PathBuf};

use gutentag_reports::gate::thresholds;
use gutentag_reports::page::{BEST_MARK, TERMINAL_COLUMNS};
use gutentag_reports::report::{self, Report};
use gutentag_reports::result::{self, FullResult, write_atomically};
use gutentag_reports::text::{short_forms, wrapped};
use serde_json::json;

use crate::failure::{Exit, Failure, Outcome};
use crate::output;

const EXAMPLES: &str = "\
Examples:
  gutentag report results/today
  gutentag report results/before results/after --out both.html
  gutentag report results/today --format markdown
  gutentag report results/today --format svg --out charts";

/// Draw the report of one or more results again, or export it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A result.json, its folder, or a folder of such folders
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,

    /// What to write [default: by the extension of --out, or html]
    #[arg(long)]
    format: Option<Format>,

    /// The file or folder to write to [default: beside a single result for html and svg, and
    /// standard output for the others]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,

    /// Print the findings and the thresholds' verdicts instead of the table
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// One self-contained page
    Html,
    /// The text and tables, for a pull request
    #[value(alias = "md")]
    Markdown,
    /// Every metric of every run
    Csv,
    /// Each chart as a file, in a folder
    Svg,
    /// The thresholds as test cases
    Junit,
}

pub fn main(args: &Args) -> Outcome {
    let mut files = Vec::new();
    for path in &args.results {
        files.extend(result::files_under(path)?);
    }
    let beside = match &files[..] {
        [only] => only.parent().unwrap_or(Path::new("")),
        _ => Path::new(""),
    };
    let read = FullResult::read_distinct(&files)?;
    let report = Report::of_labelled(
        read.into_iter()
            .map(|(file, result)| (label(file, &files), result))
            .collect(),
    );

    let format = args
        .format
        .unwrap_or_else(|| format_of(args.out.as_deref()));
    let (name, text) = match format {
        Format::Html => (report::FILE_NAME, report.page().html()),
        Format::Markdown => ("report.md", report.page().markdown()),
        Format::Csv => ("report.csv", report.csv()),
        Format::Junit => ("thresholds.xml", thresholds::junit(report.checks())),
        Format::Svg => {
            let folder = args.out.clone().unwrap_or_else(|| beside.join("charts"));
            for (name, svg) in report.page().svgs() {
                save(&folder.join(name), &svg)?;
            }
            return finish(&report, &folder, args.json);
        }
    };
    let file = match &args.out {
        Some(out) if out.is_dir() || out.extension().is_none() => out.join(name),
        Some(out) => out.clone(),
        None if format == Format::Html => beside.join(name),
        None if args.json => {
            return Err(Failure::bad_input(
                "--json and --format both need standard output; add --out",
            ));
        }
        None => return output::print(&text).map(|()| Exit::Done),
    };
    save(&file, &text)?;
    finish(&report, &file, args.json)
}

/// Prints what was found, the configurations, the thresholds, and the short forms in them.
pub fn show(report: &Report) -> Outcome<()> {
    let checks = thresholds::overview(report.checks());
    let findings = report.findings();
    let findings = findings.iter().map(|one| wrapped(one, TERMINAL_COLUMNS));
    let mut parts = vec![Vec::from_iter(findings).join("\n"), report.table()];
    parts.extend((!checks.is_empty()).then(|| checks.terminal()));
    parts.extend(short_forms(&parts.join(" ")).map(|key| wrapped(&key, TERMINAL_COLUMNS)));
    parts[1] = with_best_in_colour(&parts[1]);
    output::print(&parts.join("\n\n"))
}

/// `console` colours nothing unless standard output is a terminal and `NO_COLOR` is unset.
fn with_best_in_colour(table: &str) -> String {
    let cell = |cell: &str| match cell.trim_start().strip_prefix(BEST_MARK) {
        Some(value) if value.starts_with(|first: char| first.is_ascii_digit()) => {
            console::style(cell).green().bold().to_string()
        }
        _ => cell.to_owned(),
    };
    let line = |line: &str| Vec::from_iter(line.split("  ").map(cell)).join("  ");
    Vec::from_iter(table.lines().map(line)).join("\n")
}

fn finish(report: &Report, written: &Path, json: bool) -> Outcome {
    match json {
        true => output::print_json(
            &json!({"findings": report.findings(), "thresholds": report.checks()}),
        )?,
        false => show(report)?,
    }
    output::note(&format!("wrote {}", written.display()));
    Ok(Exit::Done)
}

fn format_of(out: Option<&Path>) -> Format {
    match out
        .and_then(Path::extension)
        .and_then(|extension| extension.to_str())
    {
        Some("md") => Format::Markdown,
        Some("csv") => Format::Csv,
        Some("xml") => Format::Junit,
        _ => Format::Html,
    }
}

/// The shortest end of a result's path that tells it from the others.
fn label(file: &Path, files: &[PathBuf]) -> String {
    let place = |file: &Path| match file.parent() {
        Some(folder) if file.ends_with(result::FILE_NAME) && folder != Path::new("") => {
            folder.to_owned()
        }
        _ => file.with_extension(""),
    };
    let own = place(file);
    let endings = (0..own.iter().count())
        .rev()
        .map(|skipped| own.iter().skip(skipped).collect::<PathBuf>());
    let mut distinct = endings.filter(|ending| {
        files
            .iter()
            .all(|other| other == file || !place(other).ends_with(ending))
    });
    distinct
        .next()
        .unwrap_or_else(|| file.to_owned())
        .display()
        .to_string()
}

fn save(file: &Path, text: &str) -> Outcome<()> {
    let refuse = |problem: String| {
        Failure::bad_input(format!(
            "{}: {problem}; choose another --out",
            file.display()
        ))
    };
    if file
        .extension()
        .is_some_and(|extension| extension == "json")
        || FullResult::read(file).is_ok()
    {
        return Err(refuse("a report there could replace a result".to_owned()));
    }
    let folder = file.parent().unwrap_or(Path::new(""));
    std::fs::create_dir_all(folder)
        .map_err(|error| refuse(format!("cannot make its folder ({error})")))?;
    Ok(write_atomically(file, text.as_bytes())?)
}

//! The one error of this crate.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Why a workload could not be read or written: the place, the problem and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct WorkloadError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    file: Option<PathBuf>,
    line: Option<u64>,
    problem: String,
    remedy: String,
}

impl WorkloadError {
    /// An error with no place yet. Both parts are lower-case clauses with no full stop.
    pub fn new(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self(Box::new(Details {
            file: None,
            line: None,
            problem: problem.into(),
            remedy: remedy.into(),
        }))
    }

    /// Names the file, unless one is named already.
    pub fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// Names the file and line, unless a file is named already.
    pub fn at(mut self, file: &Path, line: u64) -> Self {
        if self.0.file.is_none() {
            self.0.line = Some(line);
        }
        self.in_file(file)
    }

    /// The file at fault, if there is one.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The line at fault, from 1, if there is one.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// What is wrong.
    pub fn problem(&self) -> &str {
        &self.0.problem
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.0.remedy
    }

    pub(crate) fn cannot_write(file: &Path, cause: io::Error) -> Self {
        Self::new(
            format!("cannot write it: {cause}"),
            "choose a folder that you can write to and that has room",
        )
        .in_file(file)
    }

    pub(crate) fn temporary_file(cause: io::Error) -> Self {
        Self::new(
            format!("cannot use a temporary file here: {cause}"),
            "set TMPDIR to a folder that you can write to and that has room",
        )
        .in_file(&std::env::temp_dir())
    }
}

impl fmt::Display for WorkloadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file(), self.line()) {
            (Some(file), Some(line)) => write!(f, "{}, line {line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, _) => {}
        }
        write!(f, "{}; {}", self.problem(), self.remedy())
    }
}

/// Users' text for a message: in backticks, cut short, and unable to steer a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut shown = String::from("`");
    for (position, character) in text.chars().enumerate() {
        match character {
            _ if position == SHOWN => {
                shown.push('…');
                break;
            }
            _ if character.is_control() => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown + "`"
}

/// The choice that `word` most looks like a misspelling of.
pub fn nearest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(64).collect::<String>().to_lowercase();
    choices
        .into_iter()
        .map(|choice| (strsim::jaro_winkler(&word, &choice.to_lowercase()), choice))
        .filter(|(likeness, _)| *likeness > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, choice)| choice)
}

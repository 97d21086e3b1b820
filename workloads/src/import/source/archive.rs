//! One file of a zip archive.

use std::fs::File;

use zip::ZipArchive;

use super::Choice;
use super::feed::{self, damaged};
use crate::WorkloadError;
use crate::text::Bytes;

const FORMAT: &str = "a zip archive";

pub(super) fn open(file: File) -> Result<ZipArchive<File>, WorkloadError> {
    ZipArchive::new(file).map_err(|error| damaged(FORMAT, error))
}

/// The chosen file's name and bytes.
pub(super) fn read(
    mut archive: ZipArchive<File>,
    choice: Choice<'_>,
) -> Result<(String, Bytes), WorkloadError> {
    let names = archive
        .file_names()
        .flatten()
        .filter(|name| choice.named.is_some() || may_hold_data(name));
    let name = choice.among(
        "file of the archive",
        &names.map(String::from).collect::<Vec<_>>(),
    )?;
    let index = archive
        .file_names()
        .position(|own| own.is_ok_and(|own| own == name))
        .unwrap_or_default();
    let bytes = feed::from_thread(FORMAT, move |out| {
        std::io::copy(&mut archive.by_index(index)?, out)?;
        Ok(())
    });
    Ok((name, bytes))
}

/// Folders, notes to the reader, and what macOS adds do not.
pub(super) fn may_hold_data(name: &str) -> bool {
    let base = name
        .rsplit(['/', '\\'])
        .next()
        .unwrap_or(name)
        .to_ascii_lowercase()
        .replace([' ', '_', '-'], "");
    !base.is_empty()
        && ![".", "readme", "license", "licence", "instructions"]
            .iter()
            .any(|start| base.starts_with(start))
}

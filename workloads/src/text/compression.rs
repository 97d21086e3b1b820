//! Recognises and undoes compression.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::{Bytes, peek};
use crate::WorkloadError;

/// How a file is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    None,
    Gzip,
    Zstd,
}

impl Compression {
    /// What a file of this name should be written with.
    pub fn of_name(path: &Path) -> Self {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("gz") => Self::Gzip,
            Some("zst" | "zstd") => Self::Zstd,
            _ => Self::None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }

    /// Explains a failure to read through this compression.
    pub(super) fn read_error(self, cause: &io::Error) -> WorkloadError {
        let name = self.name();
        let problem = match cause.kind() {
            _ if self == Self::None || cause.raw_os_error().is_some() => {
                return WorkloadError::new(
                    format!("cannot read it: {cause}"),
                    "check that the path names a file that you may read",
                );
            }
            ErrorKind::UnexpectedEof => format!("the {name} data is truncated"),
            _ => format!("the {name} data is damaged ({cause})"),
        };
        WorkloadError::new(problem, "copy, download or compress the file again")
    }
}

/// The file's bytes after decompression. Its first bytes decide, since names often mislead.
pub(super) fn open(path: &Path) -> Result<(Compression, Bytes), WorkloadError> {
    let unreadable = |cause| Compression::None.read_error(&cause);
    let file = File::open(path).map_err(unreadable)?;
    let (head, bytes) = peek(Box::new(file), 10).map_err(unreadable)?;
    let archive = match head[..] {
        [0x1f, 0x8b, ..] => {
            let decoder = flate2::read::MultiGzDecoder::new(bytes);
            return Ok((Compression::Gzip, Box::new(decoder)));
        }
        // The second is a skippable frame, with which `pzstd` starts its files.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(bytes).map_err(unreadable)?;
            // Large dumps are often packed with `zstd --long=31`.
            let window_log = if usize::BITS > 32 { 31 } else { 30 };
            decoder.window_log_max(window_log).map_err(unreadable)?;
            return Ok((Compression::Zstd, Box::new(decoder)));
        }
        [b'P', b'K', 3, 4, ..] => "a zip archive or a spreadsheet",
        [b'7', b'z', 0xbc, 0xaf, ..] => "a 7z archive",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "compressed with xz",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => "compressed with bzip2",
        _ => return Ok((Compression::None, bytes)),
    };
    Err(WorkloadError::new(
        format!("the file is {archive}"),
        "unpack or export it first: text is read plain, or compressed with gzip or zstd",
    ))
}

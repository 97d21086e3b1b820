//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use tempfile::TempPath;

use super::Compression;
use crate::WorkloadError;

/// A file being written, compressed as its extension says. It takes its name only in
/// [`Output::commit`]. Until then it has none, so even a killed process leaves nothing behind.
pub(crate) struct Output {
    path: PathBuf,
    writer: BufWriter<Encoder>,
}

enum Encoder {
    Plain(File),
    Gzip(GzEncoder<File>),
    Zstd(zstd::Encoder<'static, File>),
}

impl Output {
    /// Starts a file, making its folder if need be.
    pub fn create(path: &Path) -> Result<Self, WorkloadError> {
        // Renaming would put a plain file in the place of a device or a pipe.
        if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            let error = WorkloadError::new("it is not a regular file", "name a file to write");
            return Err(error.in_file(path));
        }
        Self::start(path).map_err(|cause| WorkloadError::cannot_write(path, cause))
    }

    fn start(name: &Path) -> io::Result<Self> {
        let path = fs::canonicalize(name).or_else(|_| std::path::absolute(name))?;
        let folder = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
        fs::create_dir_all(folder)?;
        let file = tempfile::tempfile_in(folder)?;
        let encoder = match Compression::of_name(name) {
            Compression::None => Encoder::Plain(file),
            Compression::Gzip => Encoder::Gzip(GzEncoder::new(file, Default::default())),
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Encoder::Zstd(encoder)
            }
        };
        Ok(Self {
            path,
            writer: BufWriter::with_capacity(128 << 10, encoder),
        })
    }

    /// Writes one line of tab-separated fields.
    pub fn write_line<'a>(
        &mut self,
        fields: impl IntoIterator<Item = &'a str>,
    ) -> Result<(), WorkloadError> {
        let write = || {
            for (position, field) in fields.into_iter().enumerate() {
                if position > 0 {
                    self.writer.write_all(b"\t")?;
                }
                self.writer.write_all(field.as_bytes())?;
            }
            self.writer.write_all(b"\n")
        };
        write().map_err(|cause| WorkloadError::cannot_write(&self.path, cause))
    }

    /// Gives the files their names, once every one of them is complete on disk.
    pub fn commit(outputs: impl IntoIterator<Item = Self>) -> Result<(), WorkloadError> {
        let mut complete = Vec::new();
        for Self { path, writer } in outputs {
            let encoder = writer.into_inner().map_err(|error| error.into_error());
            let temporary = encoder
                .and_then(Encoder::finish)
                .and_then(|file| copy_beside(file, &path))
                .map_err(|cause| WorkloadError::cannot_write(&path, cause))?;
            complete.push((temporary, path));
        }
        complete.into_iter().try_for_each(|(temporary, path)| {
            let renamed = temporary.persist(&path);
            renamed.map_err(|failure| WorkloadError::cannot_write(&path, failure.error))
        })
    }
}

/// A copy under a passing name in the folder of `path`, since a nameless file cannot be renamed.
fn copy_beside(mut file: File, path: &Path) -> io::Result<TempPath> {
    // `make_in`, because tempfile's own files are readable by their owner alone.
    let (mut copy, name) = tempfile::Builder::new()
        .prefix(".gutentag-")
        .make_in(path.parent().unwrap_or(path), |name| File::create_new(name))?
        .into_parts();
    file.rewind()?;
    io::copy(&mut file, &mut copy)?;
    copy.sync_all()?;
    Ok(name)
}

impl Encoder {
    fn finish(self) -> io::Result<File> {
        match self {
            Self::Plain(file) => Ok(file),
            Self::Gzip(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Plain(file) => file,
            Self::Gzip(encoder) => encoder,
            Self::Zstd(encoder) => encoder,
        }
    }
}

impl Write for Encoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

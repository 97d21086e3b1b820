//! The one place that opens users' text files, and the one that writes them.

mod compression;
mod encoding;
mod lines;
mod output;

pub(crate) use compression::{Compression, Packing, unpack};
pub use encoding::decode_text;
pub use lines::MAX_LINE_BYTES;
pub(crate) use lines::{Lines, not_text};
pub(crate) use output::Output;

use std::io::{self, Cursor, Read};

pub(crate) type Bytes = Box<dyn Read + Send>;

/// The first `count` bytes, and a reader that still has them. Pipes cannot seek back.
fn peek(mut reader: Bytes, count: u64) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    reader.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(reader))))
}

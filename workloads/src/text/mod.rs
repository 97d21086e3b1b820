//! The one place that opens users' text files, and the one that writes them.

mod compression;
mod encoding;
mod folding;
mod lines;
mod output;

pub(crate) use compression::{Compression, Packing, unpack};
pub use encoding::decode_text;
pub(crate) use folding::{folded, is_blank, trimmed};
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

/// Whether `line` opens or closes a block of code in Markdown, as text copied from a chat or a page does.
pub fn is_fence(line: &str) -> bool {
    line.strip_prefix("```").is_some_and(|language| {
        language
            .trim()
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric())
    })
}

//! A JSON array as JSON Lines. It is cut as it streams by, and each item is parsed as a line would be.

use std::io::{BufRead, BufReader, Write};

use super::feed::Stop;
use crate::WorkloadError;
use crate::text::Bytes;

/// Outside a string, these begin a comment or a Markdown fence, which runs to the end of its line.
const REMARKS: &[u8] = b"/#`";

/// Whether text that starts with `head` is one array, and not lines that each hold a list.
pub(super) fn starts(head: &[u8]) -> bool {
    let mut head = head
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(head)
        .trim_ascii();
    while head.first().is_some_and(|byte| REMARKS.contains(byte)) {
        let end = head.iter().position(|byte| b"\r\n".contains(byte));
        head = head[end.unwrap_or(head.len())..].trim_ascii_start();
    }
    let head = head.strip_suffix(b"```").unwrap_or(head).trim_ascii_end();
    let Some(inside) = head.strip_prefix(b"[") else {
        return false;
    };
    let first_line = head
        .split(|byte| b"\r\n".contains(byte))
        .next()
        .unwrap_or(head);
    let is_whole_list =
        first_line.len() < head.len() && first_line.trim_ascii_end().ends_with(b"]");
    match inside.trim_ascii_start() {
        [b'{', rest @ ..] => matches!(rest.trim_ascii_start(), [b'"' | b'}', ..]) && !is_whole_list,
        [b'"' | b'[', ..] => !is_whole_list,
        _ => false,
    }
}

/// Writes each item on a line. One that is no object becomes an object's `query`.
pub(super) fn write_items(text: Bytes, out: &mut dyn Write) -> Result<(), Stop> {
    let (mut text, mut cutter, mut lines) = (BufReader::new(text), Cutter::default(), Vec::new());
    loop {
        let bytes = text
            .fill_buf()
            .map_err(|error| error.downcast().map_or_else(Stop::from, Stop::Refused))?;
        if bytes.is_empty() {
            break;
        }
        bytes
            .iter()
            .try_for_each(|&byte| cutter.take(byte, &mut lines))?;
        let count = bytes.len();
        text.consume(count);
        out.write_all(&lines)?;
        lines.clear();
    }
    match cutter.depth {
        0 => Ok(()),
        _ => Err(Stop::Refused(WorkloadError::new(
            "the JSON array is never closed, so the file may be truncated",
            "copy or export it again",
        ))),
    }
}

#[derive(Default)]
struct Cutter {
    depth: usize,
    in_string: bool,
    escaped: bool,
    in_remark: bool,
    /// What ends the line of the item that has begun.
    ending: Option<&'static [u8]>,
}

impl Cutter {
    #[inline]
    fn take(&mut self, byte: u8, lines: &mut Vec<u8>) -> Result<(), Stop> {
        let is_space = byte.is_ascii_whitespace();
        if self.in_string {
            self.in_string = self.escaped || byte != b'"';
            self.escaped = byte == b'\\' && !self.escaped;
            lines.push(if is_space { b' ' } else { byte });
            return Ok(());
        }
        if self.in_remark || REMARKS.contains(&byte) {
            self.in_remark = !b"\r\n".contains(&byte);
            return Ok(());
        }
        match (self.depth, byte) {
            // Files joined with `cat` are several arrays, each perhaps with its byte-order mark.
            (_, _) if is_space => {}
            (0, 0xef | 0xbb | 0xbf | 0x1a) => {}
            (0, b'[') => self.depth = 1,
            (0, _) => {
                return Err(Stop::Refused(WorkloadError::new(
                    "other text follows the JSON array",
                    "remove that, or give --format lines",
                )));
            }
            (1, b',' | b']') => {
                lines.extend(self.ending.take().unwrap_or_default());
                self.depth -= usize::from(byte == b']');
            }
            _ => {
                if self.ending.is_none() {
                    let (start, ending): (&[u8], &[u8]) = if byte == b'{' {
                        (b"", b"\n")
                    } else {
                        (b"{\"query\":", b"}\n")
                    };
                    lines.extend(start);
                    self.ending = Some(ending);
                }
                lines.push(byte);
                match byte {
                    b'"' => self.in_string = true,
                    b'[' | b'{' => self.depth += 1,
                    b']' | b'}' if self.depth > 1 => self.depth -= 1,
                    _ => {}
                }
            }
        }
        Ok(())
    }
}

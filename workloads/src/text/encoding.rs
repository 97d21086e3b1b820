//! Recognises UTF-16 and turns it into UTF-8.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::WorkloadError;

/// How many of a file's first bytes [`detect`] needs.
pub(super) const HEAD_BYTES: usize = 512;

/// The encoding that a byte-order mark declares, or UTF-16 where every other byte is mostly zero,
/// or else UTF-8.
pub(super) fn detect(head: &[u8]) -> Result<&'static Encoding, WorkloadError> {
    if matches!(head, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) {
        return Err(WorkloadError::new("the text is UTF-32", "save it as UTF-8"));
    }
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return Ok(encoding);
    }
    let zeros = |offset| {
        head.iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
    };
    let (even, odd) = (zeros(0), zeros(1));
    Ok(match even.max(odd) > head.len() / 16 {
        true if odd > 8 * even => UTF_16LE,
        true if even > 8 * odd => UTF_16BE,
        _ => UTF_8,
    })
}

/// The text of a small file, however it was saved: UTF-8 or UTF-16, with or without a byte-order
/// mark. Every line ending becomes `\n`. Name the file with [`WorkloadError::in_file`].
///
/// ```
/// let text = gutentag_workloads::decode_text(b"\xff\xfea\0\r\0\n\0").unwrap();
/// assert_eq!(text, "a\n");
/// ```
pub fn decode_text(bytes: &[u8]) -> Result<String, WorkloadError> {
    let encoding = detect(&bytes[..bytes.len().min(HEAD_BYTES)])?;
    let (text, damaged) = encoding.decode_with_bom_removal(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text.find(|c| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER)) {
        None => Ok(text.trim_start_matches('\u{feff}').to_owned()),
        Some(position) => {
            let line = text[..position].matches('\n').count() + 1;
            Err(WorkloadError::new(
                format!("line {line} is not {} text", encoding.name()),
                "save the file as UTF-8",
            ))
        }
    }
}

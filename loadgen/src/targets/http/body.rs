//! A reply's body, and the headers that say how to read it.

use std::io::Read;
use std::time::{Duration, SystemTime};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

/// The most of a body that is kept for reading, before and after it is unpacked.
pub const MAX_BODY_BYTES: usize = 256 << 20;

/// The start of a reply's body, up to a limit.
#[derive(Debug, Default)]
pub struct Body {
    pub bytes: Vec<u8>,
    limit: usize,
    /// In the order in which they were applied, in lower case.
    codings: Vec<String>,
    content_type: Vec<u8>,
    /// How long the server asked to be left alone.
    pub retry_after: Option<Duration>,
}

impl Body {
    pub fn restart(&mut self, limit: usize) {
        self.bytes.clear();
        self.codings.clear();
        self.content_type.clear();
        (self.limit, self.retry_after) = (limit, None);
    }

    #[inline]
    pub fn note_header(&mut self, name: &str, value: &[u8]) {
        let text = || String::from_utf8_lossy(value);
        if name.eq_ignore_ascii_case("content-type") {
            value.clone_into(&mut self.content_type);
        } else if name.eq_ignore_ascii_case("content-encoding")
            || name.eq_ignore_ascii_case("transfer-encoding")
        {
            let is_framing = |coding: &[u8]| {
                [&b"chunked"[..], b"identity", b""]
                    .iter()
                    .any(|plain| coding.eq_ignore_ascii_case(plain))
            };
            let codings = value
                .split(|&byte| byte == b',')
                .map(<[u8]>::trim_ascii)
                .filter(|coding| !is_framing(coding));
            let codings =
                codings.map(|coding| String::from_utf8_lossy(coding).to_ascii_lowercase());
            // A transfer coding is applied last, wherever its header stands.
            let place = if name.eq_ignore_ascii_case("content-encoding") {
                0
            } else {
                self.codings.len()
            };
            self.codings.splice(place..place, codings);
            if !self.codings.is_empty() {
                self.limit = MAX_BODY_BYTES;
            }
        } else if name.eq_ignore_ascii_case("retry-after") {
            let until =
                |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
            let seconds = text().trim().parse().ok().map(Duration::from_secs);
            self.retry_after =
                seconds.or_else(|| httpdate::parse_http_date(text().trim()).ok().map(until));
        }
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        let room = self.limit - self.bytes.len();
        self.bytes
            .extend_from_slice(&bytes[..bytes.len().min(room)]);
    }

    /// Undoes the reply's compression.
    #[inline]
    pub fn unpack(&mut self) -> Result<(), String> {
        while let Some(coding) = self
            .codings
            .pop()
            .filter(|_| !self.bytes.is_empty() && self.bytes.len() < MAX_BODY_BYTES)
        {
            let (packed, mut bytes) = (&self.bytes[..], Vec::new());
            let broken = |error| {
                format!(
                    "the reply is not the {coding} that it claims to be ({error}); check the server"
                )
            };
            let reader: Box<dyn Read> = match coding.as_str() {
                "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(packed)),
                "deflate" if packed[0] & 0x0f == 8 => Box::new(ZlibDecoder::new(packed)),
                // Some servers leave zlib's wrapper out.
                "deflate" => Box::new(DeflateDecoder::new(packed)),
                "zstd" => Box::new(zstd::Decoder::new(packed).map_err(broken)?),
                _ => {
                    return Err(format!(
                        "the reply is compressed with {coding:.20}; ask for gzip, deflate or zstd in Accept-Encoding"
                    ));
                }
            };
            reader
                .take(MAX_BODY_BYTES as u64)
                .read_to_end(&mut bytes)
                .map_err(broken)?;
            self.bytes = bytes;
        }
        if self.bytes.len() == MAX_BODY_BYTES {
            self.bytes = Vec::new();
            return Err("the reply is 256 MiB or more; ask for fewer results".into());
        }
        Ok(())
    }

    /// The unpacked body as text. One that names no charset and is not UTF-8 is taken for Latin-1.
    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        let content_type = String::from_utf8_lossy(&self.content_type).to_ascii_lowercase();
        let label = content_type
            .split(';')
            .find_map(|parameter| parameter.trim().strip_prefix("charset="));
        let named = label.and_then(|label| Encoding::for_label(label.trim_matches('"').as_bytes()));
        let guessed = || {
            if str::from_utf8(&self.bytes).is_ok() {
                UTF_8
            } else {
                WINDOWS_1252
            }
        };
        named.unwrap_or_else(guessed).decode(&self.bytes).0
    }
}

#[cfg(test)]
mod tests {
    use flate2::Compression;
    use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};

    use super::*;

    fn all(mut reader: impl Read) -> Vec<u8> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).unwrap();
        bytes
    }

    fn read(headers: &[(&str, &str)], bytes: &[u8]) -> Result<String, String> {
        let mut body = Body::default();
        body.restart(16);
        headers
            .iter()
            .for_each(|(name, value)| body.note_header(name, value.as_bytes()));
        body.push(bytes);
        body.unpack().map(|()| body.text().into_owned())
    }

    #[test]
    fn every_coding_and_charset_gives_the_same_text() {
        let (plain, level) = ("café".as_bytes(), Compression::default());
        let (gzip, zstd) = (
            all(GzEncoder::new(plain, level)),
            zstd::encode_all(plain, 1).unwrap(),
        );
        for (headers, bytes) in [
            (&[("Content-Encoding", "GZip")][..], gzip.clone()),
            (
                &[("content-encoding", "deflate")],
                all(ZlibEncoder::new(plain, level)),
            ),
            (
                &[("content-encoding", "deflate")],
                all(DeflateEncoder::new(plain, level)),
            ),
            (
                &[
                    ("transfer-encoding", "gzip, chunked"),
                    ("content-encoding", "zstd"),
                ],
                all(GzEncoder::new(&zstd[..], level)),
            ),
            (
                &[("content-type", "text/plain; Charset=\"ISO-8859-1\"")],
                b"caf\xe9".to_vec(),
            ),
            (&[], b"caf\xe9".to_vec()),
            (&[], b"\xff\xfec\0a\0f\0\xe9\0".to_vec()),
        ] {
            assert_eq!(read(headers, &bytes).as_deref(), Ok("café"), "{headers:?}");
        }
        assert!(
            read(&[("content-encoding", "br")], b"x")
                .unwrap_err()
                .contains("ask for gzip")
        );
        assert!(
            read(&[("content-encoding", "gzip")], &gzip[..12])
                .unwrap_err()
                .contains("not the gzip")
        );
    }

    #[test]
    fn a_wait_is_given_in_seconds_or_as_a_date() {
        let wait = |value: &str| {
            let mut body = Body::default();
            body.note_header("Retry-After", value.as_bytes());
            body.retry_after.map(|wait| wait.as_secs())
        };
        assert_eq!(
            [" 7", "Sun, 06 Nov 1994 08:49:37 GMT", "soon"].map(wait),
            [Some(7), Some(0), None]
        );
        assert!(wait("Fri, 01 Jan 2100 00:00:00 GMT") > Some(86_400));
    }
}

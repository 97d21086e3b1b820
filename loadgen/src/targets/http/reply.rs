//! Reads an HTTP/1.1 reply from bytes that arrive in any pieces (RFC 9112).

use std::mem::MaybeUninit;

use httparse::Status::{Complete, Partial};

use super::body::Body;

const MAX_HEADERS: usize = 1_024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Expecting {
    Head,
    /// This many bytes, which end the reply.
    Content(u64),
    ChunkSize,
    Chunk(u64),
    ChunkEnd,
    Trailers,
    /// Content that ends with the connection.
    Close,
    Nothing,
}

#[derive(Debug)]
pub struct ReplyReader {
    expecting: Expecting,
    /// A reply to HEAD has the headers of a body, and none.
    to_head: bool,
    pub status: u16,
    /// Whether the server will take another request on this connection.
    pub keeps_alive: bool,
}

impl ReplyReader {
    pub fn new(to_head: bool) -> Self {
        Self {
            expecting: Expecting::Head,
            to_head,
            status: 0,
            keeps_alive: false,
        }
    }

    pub fn is_done(&self) -> bool {
        self.expecting == Expecting::Nothing
    }

    /// Whether the reply is whole if the connection ends now.
    pub fn ends_with_close(&self) -> bool {
        self.expecting == Expecting::Close
    }

    /// Takes what it can of `input`, and gives that length. The rest must be offered again.
    #[inline]
    pub fn read(&mut self, input: &[u8], body: &mut Body) -> Result<usize, &'static str> {
        let mut used = 0;
        while used < input.len() && !self.is_done() {
            match self.step(&input[used..], body)? {
                0 => break,
                length => used += length,
            }
        }
        Ok(used)
    }

    #[inline]
    fn step(&mut self, input: &[u8], body: &mut Body) -> Result<usize, &'static str> {
        let mut content = |left: u64, unfinished: fn(u64) -> Expecting, finished| {
            let length = left.min(input.len() as u64);
            body.push(&input[..length as usize]);
            (
                length as usize,
                if length == left {
                    finished
                } else {
                    unfinished(left - length)
                },
            )
        };
        let (length, next) = match self.expecting {
            Expecting::Head => return self.head(input, body),
            Expecting::Content(left) => content(left, Expecting::Content, Expecting::Nothing),
            Expecting::Chunk(left) => content(left, Expecting::Chunk, Expecting::ChunkEnd),
            Expecting::Close => content(input.len() as u64, Expecting::Content, Expecting::Close),
            Expecting::ChunkSize => match httparse::parse_chunk_size(input) {
                Ok(Complete((length, 0))) => (length, Expecting::Trailers),
                Ok(Complete((length, size))) => (length, Expecting::Chunk(size)),
                Ok(Partial) => return Ok(0),
                Err(_) => return Err("a chunk's size is not a hexadecimal number"),
            },
            Expecting::ChunkEnd => match input {
                [b'\r'] => return Ok(0),
                [b'\r', b'\n', ..] => (2, Expecting::ChunkSize),
                _ => return Err("a chunk is longer than its size"),
            },
            Expecting::Trailers => match input.iter().position(|&byte| byte == b'\n') {
                Some(end) if input[..end].trim_ascii().is_empty() => (end + 1, Expecting::Nothing),
                Some(end) => (end + 1, Expecting::Trailers),
                None => return Ok(0),
            },
            Expecting::Nothing => return Ok(0),
        };
        self.expecting = next;
        Ok(length)
    }

    #[inline]
    fn head(&mut self, input: &[u8], body: &mut Body) -> Result<usize, &'static str> {
        let mut headers = [const { MaybeUninit::uninit() }; MAX_HEADERS];
        let mut head = httparse::Response::new(&mut []);
        // A user agent has to accept a folded line (RFC 9112, section 5.2).
        let mut parser = httparse::ParserConfig::default();
        parser
            .allow_obsolete_multiline_headers_in_responses(true)
            .allow_spaces_after_header_name_in_responses(true);
        let length = match parser.parse_response_with_uninit_headers(&mut head, input, &mut headers)
        {
            Ok(Complete(length)) => length,
            Ok(Partial) => return Ok(0),
            Err(httparse::Error::TooManyHeaders) => {
                return Err("the reply has over 1,024 headers; check the server");
            }
            Err(_) => return Err("the reply is not HTTP/1.1; check the URL's scheme and port"),
        };
        self.status = head.code.unwrap_or_default();
        self.keeps_alive = head.version == Some(1);
        let (mut content_length, mut chunked) = (None, None);
        for header in &*head.headers {
            if self.status >= 200 {
                body.note_header(header.name, header.value);
            }
            let words = || {
                header
                    .value
                    .split(|&byte| byte == b',')
                    .map(<[u8]>::trim_ascii)
            };
            let has = |word: &[u8]| words().any(|given| given.eq_ignore_ascii_case(word));
            if header.name.eq_ignore_ascii_case("content-length") {
                for digits in words() {
                    let given = str::from_utf8(digits)
                        .ok()
                        .and_then(|digits| digits.parse::<u64>().ok());
                    if given.is_none()
                        || content_length.is_some_and(|earlier| Some(earlier) != given)
                    {
                        return Err("the reply's Content-Length is not one number");
                    }
                    content_length = given;
                }
            } else if header.name.eq_ignore_ascii_case("transfer-encoding") {
                chunked = words()
                    .next_back()
                    .map(|last| last.eq_ignore_ascii_case(b"chunked"));
            } else if header.name.eq_ignore_ascii_case("connection") {
                self.keeps_alive = (self.keeps_alive || has(b"keep-alive")) && !has(b"close");
            }
        }
        // With both, some party on the way may have cut the reply elsewhere.
        self.keeps_alive &= chunked.is_none() || content_length.is_none();
        self.expecting = match (self.status, chunked, content_length) {
            (101, ..) => return Err("the server switched to another protocol"),
            (100..200, ..) => Expecting::Head,
            (204 | 304, ..) => Expecting::Nothing,
            _ if self.to_head => Expecting::Nothing,
            (_, Some(true), _) => Expecting::ChunkSize,
            (_, None, Some(0)) => Expecting::Nothing,
            (_, None, Some(length)) => Expecting::Content(length),
            _ => Expecting::Close,
        };
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How a reply that arrives `step` bytes at a time ends, and its body.
    fn read(reply: &str, step: usize) -> Result<(Expecting, bool, String), &'static str> {
        let (mut reader, mut body, mut waiting) =
            (ReplyReader::new(false), Body::default(), Vec::new());
        body.restart(usize::MAX);
        for piece in reply.as_bytes().chunks(step) {
            assert!(!reader.is_done(), "done early");
            waiting.extend_from_slice(piece);
            waiting.drain(..reader.read(&waiting, &mut body)?);
        }
        Ok((
            reader.expecting,
            reader.keeps_alive,
            String::from_utf8(body.bytes).unwrap(),
        ))
    }

    #[test]
    fn every_framing_reads_the_same_however_it_is_split() {
        use Expecting::{Close, Content, Nothing};

        for (reply, end, keeps_alive, body) in [
            (
                "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nhello",
                Nothing,
                true,
                "hello",
            ),
            (
                "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nhello",
                Content(4),
                true,
                "hello",
            ),
            (
                "HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n2;x=y\r\nhe\r\n3\r\nllo\r\n0\r\nA: b\r\n\r\n",
                Nothing,
                true,
                "hello",
            ),
            (
                "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 204 No Content\r\n\r\n",
                Nothing,
                true,
                "",
            ),
            (
                "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nhello",
                Close,
                false,
                "hello",
            ),
            (
                "HTTP/1.1 200 OK\r\nX: a\r\n b\r\nContent-Length : 1, 1\r\n\r\nh",
                Nothing,
                true,
                "h",
            ),
            (
                "HTTP/1.1 200 OK\r\nContent-Length: 9\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nh\r\n0\r\n\r\n",
                Nothing,
                false,
                "h",
            ),
            (
                "HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n",
                Nothing,
                false,
                "",
            ),
            (
                "HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 1\r\n\r\nh",
                Nothing,
                true,
                "h",
            ),
        ] {
            for step in 1..=reply.len() {
                assert_eq!(
                    read(reply, step),
                    Ok((end, keeps_alive, body.to_owned())),
                    "{reply:?} by {step}"
                );
            }
        }
    }

    #[test]
    fn refuses_what_has_no_clear_end() {
        for reply in [
            "-ERR unknown command\r\n",
            "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n",
            "HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n",
            "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
            "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nab\r\n",
        ] {
            assert!(
                read(reply, 1).is_err() && read(reply, 99).is_err(),
                "{reply:?}"
            );
        }
    }
}

#[cfg(test)]
mod fuzzed {
    use super::*;

    /// How a reply that arrives `step` bytes at a time ends, and what was read of it.
    fn read(reply: &[u8], step: usize) -> Option<(Expecting, u16, bool, Body)> {
        let (mut reader, mut body, mut waiting) =
            (ReplyReader::new(false), Body::default(), Vec::new());
        body.restart(usize::MAX);
        for piece in reply.chunks(step) {
            waiting.extend_from_slice(piece);
            waiting.drain(..reader.read(&waiting, &mut body).ok()?);
        }
        Some((reader.expecting, reader.status, reader.keeps_alive, body))
    }

    #[test]
    fn http() {
        let packed = zstd::encode_all(&b"hello"[..], 1).unwrap();
        let seeds = [
            b"HTTP/1.1 200 OK\r\nContent-Length: 5\r\nContent-Type: text/plain; charset=utf-16\r\nRetry-After: 1\r\n\r\nhello".to_vec(),
            b"HTTP/1.1 103 X\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nX: a\r\n b\r\n\r\n2;x=y\r\nhe\r\n3\r\nllo\r\n0\r\nA: b\r\n\r\n".to_vec(),
            [b"HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nContent-Encoding: identity, zstd\r\n\r\n", &packed[..]].concat(),
        ];
        gutentag_fuzzing::fuzz("http", &seeds, |reply| {
            let [whole, split] =
                [reply.len().max(1), 1 + reply.len() / 64].map(|step| read(reply, step));
            let facts = |read: &Option<(Expecting, u16, bool, Body)>| {
                read.as_ref().map(|(end, status, keeps_alive, body)| {
                    (*end, *status, *keeps_alive, body.bytes.clone())
                })
            };
            assert_eq!(facts(&whole), facts(&split));
            whole.is_some_and(|(end, _, _, mut body)| {
                matches!(end, Expecting::Nothing | Expecting::Close)
                    && body.unpack().is_ok()
                    && !body.text().is_empty()
            })
        });
    }
}

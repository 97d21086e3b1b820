//! HTTP/1.1 straight on a socket: one write and, for a small reply, one read.

use std::io::{ErrorKind, Write};

use gutentag_reports::result::Traffic;
use reqwest::Method;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::reply::ReplyReader;
use super::site::{PlainSite, Site, Sites};
use super::{Body, Message, connect_fault_kind};
use crate::targets::driver::{Fault, FaultKind};

const FIRST_BUFFER_BYTES: usize = 4 << 10;
/// The buffer grows to this while reads fill it. A reply's head must fit.
const MAX_BUFFER_BYTES: usize = 128 << 10;

pub struct Plain {
    /// The open connection to each site. One in use is taken out, so a timeout closes it.
    idle: Vec<Option<TcpStream>>,
    outgoing: Vec<u8>,
    incoming: Vec<u8>,
}

impl Plain {
    pub fn new(sites: &Sites) -> Self {
        Self {
            idle: sites.each.iter().map(|_| None).collect(),
            outgoing: Vec::new(),
            incoming: Vec::new(),
        }
    }

    /// Gives the reply's status.
    #[inline]
    pub async fn exchange(
        &mut self,
        site: &Site,
        message: &Message,
        body: &mut Body,
        traffic: &mut Traffic,
    ) -> Result<u16, Fault> {
        let site = site
            .plain
            .as_ref()
            .expect("this client is chosen only for plain sites");
        let mut stream = match self.idle[message.site].take().filter(is_quiet) {
            Some(stream) => stream,
            None => connect(site, traffic).await?,
        };
        self.compose(site, message);
        let mut unsent = &self.outgoing[..];
        while !unsent.is_empty() {
            let length = stream.write(unsent).await.map_err(closed)?;
            traffic.bytes_sent += length as u64;
            unsent = &unsent[length..];
        }

        let mut reply = ReplyReader::new(message.method == Method::HEAD);
        self.incoming.clear();
        self.incoming.reserve(FIRST_BUFFER_BYTES);
        while !reply.is_done() {
            let length = stream.read_buf(&mut self.incoming).await.map_err(closed)?;
            traffic.bytes_received += length as u64;
            match length {
                0 if reply.ends_with_close() => return Ok(reply.status),
                0 => {
                    return Err(Fault::new(
                        FaultKind::Closed,
                        "the server closed the connection before its reply was whole",
                    ));
                }
                _ => {}
            }
            let filled = self.incoming.len();
            let used = reply
                .read(&self.incoming, body)
                .map_err(|problem| Fault::new(FaultKind::BadReply, problem))?;
            self.incoming.drain(..used);
            if self.incoming.len() >= MAX_BUFFER_BYTES {
                return Err(Fault::new(
                    FaultKind::BadReply,
                    "the reply's head is 128 KiB or more",
                ));
            }
            if filled == self.incoming.capacity() {
                self.incoming
                    .reserve_exact(MAX_BUFFER_BYTES.min(2 * filled) - self.incoming.len());
            }
        }
        // Bytes beyond the reply would be taken for the next one.
        if reply.keeps_alive && site.keeps_alive && self.incoming.is_empty() {
            self.idle[message.site] = Some(stream);
        }
        Ok(reply.status)
    }

    #[inline]
    fn compose(&mut self, site: &PlainSite, message: &Message) {
        let out = &mut self.outgoing;
        out.clear();
        for part in [
            message.method.as_str().as_bytes(),
            b" ",
            message.path.as_bytes(),
            &site.head,
        ] {
            out.extend_from_slice(part);
        }
        if !message.body.is_empty() || !message.method.is_safe() {
            write!(out, "content-length: {}\r\n", message.body.len())
                .expect("writing to memory cannot fail");
        }
        out.extend_from_slice(b"\r\n");
        out.extend_from_slice(message.body.as_bytes());
    }
}

/// Whether the server has neither closed an idle connection nor spoken on it. While it has not,
/// this makes no system call.
fn is_quiet(stream: &TcpStream) -> bool {
    stream
        .try_read(&mut [0])
        .is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
}

async fn connect(site: &PlainSite, traffic: &mut Traffic) -> Result<TcpStream, Fault> {
    let refused = |error: std::io::Error| Fault::new(connect_fault_kind(&error), error.to_string());
    let stream = TcpStream::connect(site.address).await.map_err(refused)?;
    traffic.connections_opened += 1;
    stream.set_nodelay(true).map_err(refused)?;
    Ok(stream)
}

fn closed(error: std::io::Error) -> Fault {
    Fault::new(FaultKind::Closed, error.to_string())
}

//! Where a node is.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub host: String,
    pub port: u16,
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            _ if self.port == 0 => f.write_str(&self.host),
            true => write!(f, "[{}]:{}", self.host, self.port),
            false => write!(f, "{}:{}", self.host, self.port),
        }
    }
}

impl Address {
    /// The node that a `MOVED` or `ASK` error from this one names, as in `3999 127.0.0.1:6381`.
    pub fn redirected_to(&self, detail: &str) -> Option<Self> {
        let (host, port) = detail.split_once(' ')?.1.rsplit_once(':')?;
        Some(self.beside(host, port.parse().ok()?))
    }

    /// A node that gives no host means the one at which it was reached.
    pub fn beside(&self, host: &str, port: u16) -> Self {
        let host = if host.is_empty() { &self.host } else { host }.to_owned();
        Self { host, port }
    }
}

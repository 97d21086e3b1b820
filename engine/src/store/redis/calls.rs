//! Running scripts on one bucket, several or all, and recovering first where a bucket demands it.

use redis::{FromRedisValue, Value};

use super::layout::{BUCKETS, unreadable};
use super::net::{Call, Failure};
use super::{RedisStore, Result};

/// How often one call recovers before it fails. Each bucket that is migrating can ask for one.
const RECOVERIES: usize = 8;
/// The batches that a scan of every bucket goes out in, so that queries get a turn between them.
const SCAN_BATCHES: usize = 4;

/// A reply that is one string of bytes.
pub struct Packed(pub Vec<u8>);

impl FromRedisValue for Packed {
    fn from_redis_value(value: Value) -> std::result::Result<Self, redis::ParsingError> {
        match value {
            Value::BulkString(bytes) => Ok(Self(bytes)),
            _ => Err("expected bytes".into()),
        }
    }
}

fn parse<T: FromRedisValue>(replies: Vec<Option<Value>>) -> Result<Vec<T>> {
    let parse = |reply: Option<Value>| redis::from_redis_value(reply.unwrap_or_default());
    (replies
        .into_iter()
        .map(parse)
        .collect::<std::result::Result<_, _>>())
    .map_err(|_| unreadable())
}

/// A call for each bucket.
pub fn everywhere(call: impl FnMut(usize) -> Call) -> Vec<Call> {
    (0..BUCKETS).map(call).collect()
}

/// One call for each bucket that some of `items` are in, and the items' positions for each.
pub fn by_bucket<T>(
    items: impl IntoIterator<Item = T>,
    bucket_of: impl Fn(&T) -> usize,
    start: impl Fn(usize) -> Call,
    argument: impl Fn(T) -> Vec<u8>,
) -> (Vec<Call>, Vec<Vec<usize>>) {
    let (mut calls, mut positions) = (Vec::new(), Vec::new());
    let mut call_of = [None; BUCKETS];
    for (position, item) in items.into_iter().enumerate() {
        let bucket = bucket_of(&item);
        let at = *call_of[bucket].get_or_insert_with(|| {
            calls.push(start(bucket));
            positions.push(Vec::new());
            calls.len() - 1
        });
        calls[at].push(argument(item));
        positions[at].push(position);
    }
    (calls, positions)
}

impl RedisStore {
    /// The reply to each of `calls`, which go out together.
    pub(super) async fn run<T: FromRedisValue>(&self, calls: &[Call]) -> Result<Vec<T>> {
        let mut replies = vec![None; calls.len()];
        for _ in 0..RECOVERIES {
            let recovered = self.0.recovery.generation();
            match self.0.router.run(calls, &mut replies).await {
                Ok(()) => return parse(replies),
                Err(Failure::NewNode) => self.recover(recovered).await?,
                Err(failure) => return Err(failure.into()),
            }
        }
        Err(Failure::NewNode.into())
    }

    /// As [`Self::run`], for scripts that do not mind which node runs them.
    pub(super) async fn run_anywhere<T: FromRedisValue>(&self, calls: &[Call]) -> Result<Vec<T>> {
        let mut replies = vec![None; calls.len()];
        self.0.router.run(calls, &mut replies).await?;
        parse(replies)
    }

    pub(super) async fn one<T: FromRedisValue>(&self, call: Call) -> Result<T> {
        self.run(&[call]).await?.pop().ok_or_else(unreadable)
    }

    pub(super) async fn run_all(&self, calls: &[Call]) -> Result<()> {
        self.run::<Value>(calls).await.map(drop)
    }

    /// Runs a script that reads much of a bucket on every one. The replies are in no order.
    pub(super) async fn scan<T: FromRedisValue>(
        &self,
        call: impl Fn(usize) -> Call,
    ) -> Result<Vec<T>> {
        let mut replies = Vec::with_capacity(BUCKETS);
        for batch in 0..SCAN_BATCHES {
            let calls: Vec<_> = (batch..BUCKETS).step_by(SCAN_BATCHES).map(&call).collect();
            replies.extend(self.run(&calls).await?);
        }
        Ok(replies)
    }
}

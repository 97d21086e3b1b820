//! How unevenly routing by hash spreads a workload over gateways.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

/// Queries lighter than the heaviest this many are taken to spread evenly.
const HEAVY_QUERIES: usize = 5_000;

/// One gateway's part of the whole tier's work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shares {
    /// Of the queries.
    pub queries: f64,
    /// Of the bytes to and from clients.
    pub client_bytes: f64,
    /// Of the bytes to and from the back end.
    pub backend_bytes: f64,
}

/// The heaviest distinct queries, for estimating the busiest gateway of any number with no replay.
#[derive(Clone, Debug, Default)]
pub struct Routing {
    /// Each one's hash, and its part of each of the [`Shares`].
    heavy: Vec<(u64, [f64; 3])>,
}

impl Routing {
    /// From each distinct query's hash and what it added up to, in the order of [`Shares`].
    pub fn new(queries: HashMap<u64, [u64; 3]>) -> Self {
        let totals = [0, 1, 2].map(|kind| queries.values().map(|sums| sums[kind]).sum::<u64>());
        let shares =
            |sums: [u64; 3]| [0, 1, 2].map(|kind| sums[kind] as f64 / totals[kind].max(1) as f64);
        let mut heavy: Vec<_> = (queries.into_iter())
            .map(|(hash, sums)| (hash, shares(sums)))
            .collect();
        let weight = |shares: &[f64; 3]| shares.iter().sum::<f64>();
        heavy.sort_unstable_by(|a, b| weight(&b.1).total_cmp(&weight(&a.1)).then(a.0.cmp(&b.0)));
        heavy.truncate(HEAVY_QUERIES);
        heavy.shrink_to_fit();
        Self { heavy }
    }

    /// The most that any of `gateways` has of each kind of work.
    pub fn busiest(&self, gateways: u32) -> Shares {
        let mut loads = vec![[0.0; 3]; gateways as usize];
        let mut light = [1.0; 3];
        for (hash, shares) in &self.heavy {
            let load = &mut loads[(hash % u64::from(gateways)) as usize];
            for kind in 0..3 {
                load[kind] += shares[kind];
                light[kind] -= shares[kind];
            }
        }
        let [queries, client_bytes, backend_bytes] = [0, 1, 2].map(|kind| {
            let most = loads.iter().map(|load| load[kind]).fold(0.0, f64::max);
            most + f64::max(light[kind], 0.0) / f64::from(gateways)
        });
        Shares {
            queries,
            client_bytes,
            backend_bytes,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hot_query_stays_on_one_gateway_however_many_there_are() {
        let mut queries: HashMap<_, _> = (1..=20_000).map(|hash| (hash, [1, 1, 0])).collect();
        queries.insert(0, [5_000, 20_000, 0]);
        let routing = Routing::new(queries);
        let close = |share: f64, expected: f64| (share - expected).abs() < 1e-3;
        assert!(close(routing.busiest(1).queries, 1.0));
        assert!(close(routing.busiest(4).queries, 0.2 + 0.8 / 4.0));
        assert!(close(routing.busiest(100).client_bytes, 0.5 + 0.5 / 100.0));
    }
}

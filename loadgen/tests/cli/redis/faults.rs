//! The tier on the cluster under load with updates, while its parts fail.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use gutentag_gateway::api::{QUERY_PATH, UPDATE_PATH};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::json;

use super::servers::*;
use super::tier::{RESOURCES, TAGS, Tier, starts_with};

const CLIENTS: u32 = 6;
/// Each request that succeeds is a millisecond of trace time.
const REFRESH_MS: u64 = 300;
const OPTIONS: &str =
    "refresh_every: 300ms, decay_every: 400ms, history_bits: 4, resume_at: 1, cache_at: 2";

/// For each resource and tag that was updated, whether it is present, or `None` if the reply was lost.
type Acknowledged = HashMap<(u32, u32), Option<bool>>;

#[derive(Default)]
struct Load {
    now_ms: AtomicU64,
    failed: AtomicU64,
    stop: AtomicBool,
}

/// Stops the clients also when the test panics.
struct Stopping<'a>(&'a Load);

impl Drop for Stopping<'_> {
    fn drop(&mut self) {
        self.0.stop.store(true, SeqCst);
    }
}

impl Load {
    /// Sends to any gateway. No two clients update the same tag of the same resource.
    fn client(&self, tier: &Tier, client: u32) -> Acknowledged {
        let (mut dice, mut acknowledged) = (
            Xoshiro256PlusPlus::seed_from_u64(client.into()),
            Acknowledged::new(),
        );
        while !self.stop.load(SeqCst) {
            let (port, time) = (
                tier.ports[dice.random_range(0..3)],
                self.now_ms.load(SeqCst),
            );
            let [a, b, c] = [(); 3].map(|()| (dice.random::<f64>().powi(3) * 8.0) as u32 * 5);
            let succeeds = |path, body| {
                let reply = http(port, &format!("{path}?time_ms={time}"), Some(&body));
                reply
                    .inspect(|(status, reply)| assert!([200, 503].contains(status), "{reply}"))
                    .is_some_and(|reply| reply.0 == 200)
            };
            let succeeded = if dice.random_bool(0.5) {
                let terms = [a, b, c].map(|tag| format!("t{tag}"));
                succeeds(QUERY_PATH, json!({"terms": terms, "limit": 3}))
            } else {
                let resource =
                    dice.random_range(0..5) * CLIENTS + (client + a / 5) % CLIENTS + RESOURCES - 20;
                let (present, tag) = (dice.random_bool(0.6), format!("t{a}"));
                let action = if present { "add" } else { "delete" };
                let succeeded = succeeds(
                    UPDATE_PATH,
                    json!({"action": action, "resource": format!("r{resource}"), "tag": tag}),
                );
                acknowledged.insert((resource, a), succeeded.then_some(present));
                succeeded
            };
            if succeeded {
                self.now_ms.fetch_add(1, SeqCst);
            } else {
                self.failed.fetch_add(1, SeqCst);
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
        }
        acknowledged
    }

    fn go_on_for(&self, refreshes: u64) {
        let until = self.now_ms.load(SeqCst) + refreshes * REFRESH_MS;
        wait_until("the load gets on", || self.now_ms.load(SeqCst) >= until);
    }

    /// Runs the load around `fault` and then one refresh, and checks the index. Gives the number of
    /// requests that failed, and of acknowledged updates that are not in the lists.
    fn around(&self, tier: &Tier, fault: impl FnOnce()) -> (u64, usize) {
        self.stop.store(false, SeqCst);
        let refreshes = || {
            tier.counted("/tally/store/events/finished_refreshes")
                .iter()
                .sum::<u64>()
        };
        let acknowledged: Acknowledged = std::thread::scope(|scope| {
            let stopping = Stopping(self);
            let clients: Vec<_> = (0..CLIENTS)
                .map(|client| scope.spawn(move || self.client(tier, client)))
                .collect();
            self.go_on_for(2);
            fault();
            // A lease that a dead process held has to run out.
            let before = refreshes();
            wait_until("refreshes run again", || {
                !tier.has_keys || refreshes() > before + 1
            });
            self.go_on_for(2);
            drop(stopping);
            (clients
                .into_iter()
                .flat_map(|client| client.join().unwrap()))
            .collect()
        });
        let (before, now_ms) = (
            refreshes(),
            self.now_ms.fetch_add(REFRESH_MS, SeqCst) + REFRESH_MS,
        );
        get(
            tier.ports[0],
            &format!("{QUERY_PATH}?q=t0&time_ms={now_ms}"),
        );
        assert!(!tier.has_keys || refreshes() > before);
        tier.assert_true();

        let mut lost = 0;
        for tag in 0..TAGS {
            let reply = get(tier.ports[0], &format!("{QUERY_PATH}?q=t{tag}"));
            let names = reply["resources"].as_array().unwrap().iter();
            let listed: BTreeSet<u32> = names
                .map(|name| name.as_str().unwrap()[1..].parse().unwrap())
                .collect();
            assert!(
                (0..RESOURCES - 20)
                    .all(|resource| listed.contains(&resource) == starts_with(resource, tag))
            );
            let differs = |&(&(resource, of), present): &(&(u32, u32), &Option<bool>)| {
                of == tag && present.is_some_and(|present| present != listed.contains(&resource))
            };
            lost += acknowledged.iter().filter(differs).count();
        }
        let failed = self.failed.swap(0, SeqCst);
        eprintln!("by request {now_ms}: {failed} failed, {lost} updates lost");
        (failed, lost)
    }
}

fn endures_every_fault(options: &str) {
    let (cluster, load) = (Cluster::start(), Load::default());
    let (tier, mut gateways) = Tier::start(&cluster.urls(), options);
    let recoveries = || {
        tier.counted("/tally/store/events/recoveries")
            .iter()
            .sum::<u64>()
    };
    let primaries = cluster.primaries();

    assert_eq!(load.around(&tier, || ()).1, 0);
    assert!(
        tier.counted("/tally/store/events/pushed_changes")
            .iter()
            .all(|&pushed| (pushed > 0) == tier.has_keys)
    );

    let (failed, lost) = load.around(&tier, || {
        drop(gateways.remove(1));
        load.go_on_for(1);
        gateways.push(ready(tier.spawn(1)));
    });
    assert!(failed > 0 && lost == 0, "{failed} failed, {lost} lost");
    assert_eq!(recoveries(), 0);

    assert_eq!(
        load.around(&tier, || cluster.reshard(primaries[0], primaries[1], 600))
            .1,
        0
    );
    let after_moves = recoveries();
    assert!(after_moves > 0);

    // No request need fail: the replica can be promoted within one timeout.
    load.around(&tier, || {
        let replica = cluster.stop_replicating(primaries[0]);
        load.go_on_for(2);
        cluster.fail_over(primaries[0], replica);
    });
    assert!(recoveries() > after_moves);
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn incremental_updates_and_dedicated_caches_endure_every_fault() {
    endures_every_fault(&format!("{OPTIONS}, cache: dedicated"));
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn subscribed_updates_and_uniform_caches_endure_every_fault() {
    endures_every_fault(&format!("{OPTIONS}, cache: uniform, updates: subscribed"));
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn hybrid_endures_every_fault() {
    endures_every_fault("layout: hybrid");
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn by_resource_endures_every_fault() {
    endures_every_fault("layout: by-resource, shards: 5");
}

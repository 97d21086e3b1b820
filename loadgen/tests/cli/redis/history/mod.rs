//! Seeded histories of a tier on a cluster: clients that send again after a failure, faults meanwhile,
//! and a checker for every answer. `ci/histories` runs as many seeds as one likes.

mod checker;
mod faults;

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use gutentag_gateway::api::{QUERY_PATH, UPDATE_PATH};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use super::servers::*;
use super::tier::{RESOURCES, Tier, starts_with};
use checker::{Read, Write, Writes};

/// Each client updates one tag, and all update the same few resources.
const TAGS: [u32; 4] = [0, 13, 26, 39];
const UPDATED_RESOURCES: u32 = 4;
const FAULTS_A_SEED: u64 = 2;
const KEYS: &str =
    "refresh_every: 300ms, decay_every: 200ms, history_bits: 4, resume_at: 1, cache_at: 2";

struct Client<'a> {
    tier: &'a Tier,
    origin: Instant,
    tag: u32,
    dice: Xoshiro256PlusPlus,
    writes: Writes,
    reads: Vec<Read>,
    failures: usize,
}

impl Client<'_> {
    fn ask(&mut self, path: &str, body: &Value) -> Option<Value> {
        let target = format!("{path}?time_ms={}", self.origin.elapsed().as_millis());
        match http(
            self.tier.ports[self.dice.random_range(0..3)],
            &target,
            Some(body),
        ) {
            Some((200, reply)) => return Some(reply),
            Some((status, reply)) => assert_eq!(status, 503, "{reply}"),
            None => {}
        }
        self.failures += 1;
        None
    }

    fn update(&mut self) {
        let (resource, present) = (
            self.dice.random_range(0..UPDATED_RESOURCES),
            self.dice.random_bool(0.7),
        );
        let body = json!({"action": if present { "add" } else { "delete" }, "resource": format!("r{resource}"), "tag": format!("t{}", self.tag)});
        let (began, mut reply) = (Instant::now(), None);
        wait_until("an update is acknowledged", || {
            reply = self.ask(UPDATE_PATH, &body);
            reply.is_some()
        });
        let write = Write {
            began,
            ended: Instant::now(),
            present,
            stamp: reply.unwrap()["stamp"].as_u64(),
        };
        self.writes
            .entry((resource, self.tag))
            .or_default()
            .push(write);
    }

    fn query(&mut self) {
        let tags = vec![
            self.tag,
            TAGS[self.dice.random_range(0..4)],
            TAGS[self.dice.random_range(0..4)],
        ];
        let (began, terms) = (
            Instant::now(),
            tags.iter().map(|tag| format!("t{tag}")).collect::<Vec<_>>(),
        );
        if let Some(reply) = self.ask(QUERY_PATH, &json!({"terms": terms})) {
            let names = reply["resources"].as_array().unwrap().iter();
            let resources = names
                .map(|name| name.as_str().unwrap()[1..].parse().unwrap())
                .collect();
            let read = Read {
                began,
                ended: Instant::now(),
                tags,
                fresh_as_of: reply["fresh_as_of"].as_u64(),
                resources,
            };
            assert_eq!(
                (reply["count"].as_u64(), &reply["may_be_stale"]),
                (
                    Some(read.resources.len() as u64),
                    &read.fresh_as_of.is_some().into()
                )
            );
            self.reads.push(read);
        }
    }
}

/// Stops the clients also when a fault panics.
struct Stopping<'a>(&'a AtomicBool);

impl Drop for Stopping<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

fn every_answer_is_as_promised(options: &str) {
    let seeds: u64 = std::env::var("GUTENTAG_SEEDS").map_or(3, |seeds| {
        seeds.parse().expect("GUTENTAG_SEEDS is a number")
    });
    let cluster = Cluster::start();
    let (tier, mut gateways) = Tier::start(&cluster.urls(), options);
    let (origin, mut writes, mut answers, mut failures) = (Instant::now(), Writes::new(), 0, 0);
    for seed in 0..seeds {
        let (mut dice, stop) = (
            Xoshiro256PlusPlus::seed_from_u64(seed),
            AtomicBool::new(false),
        );
        let mut clients = TAGS.map(|tag| Client {
            tier: &tier,
            origin,
            tag,
            dice: SeedableRng::from_rng(&mut dice),
            writes: Writes::new(),
            reads: Vec::new(),
            failures: 0,
        });
        std::thread::scope(|scope| {
            let stopping = Stopping(&stop);
            for client in &mut clients {
                scope.spawn(|| {
                    while !stop.load(SeqCst) {
                        client.update();
                        client.query();
                    }
                });
            }
            for _ in 0..FAULTS_A_SEED {
                faults::inflict(&mut dice, &cluster, &tier, &mut gateways);
                std::thread::sleep(Duration::from_millis(60));
            }
            drop(stopping);
        });
        for (register, own) in clients.iter_mut().flat_map(|client| client.writes.drain()) {
            writes.entry(register).or_default().extend(own);
        }
        for read in clients.iter().flat_map(|client| &client.reads) {
            assert_eq!(
                read.fault(&writes, RESOURCES, starts_with),
                None,
                "seed {seed}: {read:?}"
            );
            answers += 1;
        }
        failures += clients.iter().map(|client| client.failures).sum::<usize>();
    }
    let updates: usize = writes.values().map(Vec::len).sum();
    eprintln!(
        "{options}: {seeds} seeds, {} faults, {updates} updates, {answers} answers, {failures} failed attempts",
        seeds * FAULTS_A_SEED
    );
    assert!(answers > 0);
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn incremental() {
    every_answer_is_as_promised(&format!("{KEYS}, cache: dedicated"));
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn direct() {
    every_answer_is_as_promised(&format!("{KEYS}, updates: direct"));
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn subscribed() {
    every_answer_is_as_promised(&format!("{KEYS}, updates: subscribed, cache: uniform"));
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn hybrid() {
    every_answer_is_as_promised("layout: hybrid");
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn by_resource() {
    every_answer_is_as_promised("layout: by-resource, shards: 5");
}

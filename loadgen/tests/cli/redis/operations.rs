//! Redis as operators run it: shared, full, failing over without a cluster, and with loads that die.

use std::process::{Command, Stdio};
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use gutentag_engine::Search;
use gutentag_engine::store::{Existing, RedisOptions, RedisStore};
use gutentag_gateway::api::{HEALTH_PATH, UPDATE_PATH};
use serde_json::json;

use super::driver::{Driver, corpus, engine_options, in_buckets};
use super::link::Link;
use super::runs::store;
use super::servers::*;
use crate::support::Sandbox;

const CACHED: &str = "{resume_at: 1, cache: uniform, cache_at: 1, updates: subscribed}";
const LAYOUTS: [&str; 3] = [CACHED, "{layout: hybrid}", "{layout: by-resource}"];

/// A primary and its replica, once that follows it.
fn replicated() -> [Server; 2] {
    let primary = Server::start(&["--repl-diskless-sync-delay", "0"]);
    let replica = Server::start(&[
        "--repl-diskless-sync-delay",
        "0",
        "--replicaof",
        "127.0.0.1",
        &primary.port.to_string(),
    ]);
    wait_until("the replica follows", || {
        info(replica.port, "master_link_status") == "up"
    });
    [primary, replica]
}

fn wait_for_replica(primary: &Server, replica: &Server) {
    let sent: u64 = info(primary.port, "master_repl_offset").parse().unwrap();
    wait_until("the replica has caught up", || {
        info(replica.port, "slave_repl_offset")
            .parse::<u64>()
            .unwrap()
            >= sent
    });
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn an_index_hears_nothing_of_its_twin_in_another_database() {
    let server = Server::start(&[]);
    let open = async |database| {
        Driver::on_redis(
            RedisOptions::new([format!("{}/{database}", url(server.port))]),
            &corpus(60),
            CACHED,
        )
        .await
    };
    let mut one = open(0).await;
    one.search("t11").await;
    // A copy has the same id and the same versions, so it is the hardest to tell apart.
    let bucket = cli(server.port, "keys *");
    assert_eq!(
        cli(server.port, &format!("copy {bucket} {bucket} db 1")),
        "1"
    );
    for mut other in [open(1).await, open(2).await] {
        for _ in 0..3 {
            other.search("t11").await;
        }
        assert!(one.set("r1", "t11", true).await);
        assert!(one.finds("t11", "r1").await && !other.finds("t11", "r1").await);
        assert_eq!(other.engine.traffic().events.pushed_changes, 0);
        one.set("r1", "t11", false).await;
    }
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn a_reply_past_the_limit_for_subscribers_cuts_no_subscription() {
    let server = Server::start(&["--client-output-buffer-limit", "pubsub 32kb 0 0"]);
    let mut driver = Driver::on_redis(
        RedisOptions::new([url(server.port)]),
        &corpus(100_000),
        CACHED,
    )
    .await;
    for words in ["t11", "t11", "t0", "t0", "t11"] {
        driver.search(words).await;
    }
    let events = driver.engine.traffic().events;
    assert_eq!((events.filled_copies, events.dropped_copies), (2, 0));
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn updates_go_on_when_an_address_moves_to_the_promoted_replica() {
    for config in LAYOUTS {
        let [old, new] = replicated();
        let link = Link::to(old.port).await;
        let mut driver =
            Driver::on_redis(RedisOptions::new([url(link.port)]), &corpus(60), config).await;
        assert!(driver.set("before", "t11", true).await && driver.finds("t11", "before").await);
        wait_for_replica(&old, &new);
        cli(new.port, "replicaof no one");
        cli(old.port, &format!("replicaof 127.0.0.1 {}", new.port));
        link.leads_to.store(new.port, SeqCst);
        assert!(driver.set("after", "t11", true).await);
        assert!(
            driver.finds("t11", "before").await && driver.finds("t11", "after").await,
            "{config}"
        );
        assert_eq!(driver.engine.traffic().events.recoveries, 1);
    }
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn sentinels_lead_to_the_primary_before_and_after_a_failover() {
    let ([old, new], port, folder) = (replicated(), free_port(), Sandbox::new());
    let watch = format!(
        "sentinel monitor tags 127.0.0.1 {} 1\nsentinel down-after-milliseconds tags 1000",
        old.port
    );
    folder.write(
        "sentinel.conf",
        format!("bind 127.0.0.1\nport {port}\n{watch}\n"),
    );
    let mut command = Command::new("redis-server");
    let _sentinel = Running(
        command
            .arg(folder.path("sentinel.conf"))
            .arg("--sentinel")
            .stdout(Stdio::null())
            .spawn()
            .unwrap(),
    );
    wait_until("it knows the replica", || {
        cli(port, "sentinel replicas tags").contains("master-link-status\nok")
    });

    let options = |name| RedisOptions {
        timeout: PATIENCE,
        ..RedisOptions::new(
            [free_port(), port].map(|port| format!("redis+sentinel://127.0.0.1:{port}/{name}/2")),
        )
    };
    let refusal = RedisStore::connect(options("tagz"), &engine_options(CACHED).config)
        .await
        .unwrap_err();
    assert!(
        refusal.to_string().contains("knows no primary `tagz`"),
        "{refusal}"
    );
    let mut driver = Driver::on_redis(options("tags"), &corpus(60), CACHED).await;
    assert!(driver.set("before", "t11", true).await);
    wait_for_replica(&old, &new);
    drop(old);
    assert!(driver.set("after", "t11", true).await);
    assert!(driver.finds("t11", "before").await && driver.finds("t11", "after").await);
    assert!(info(new.port, "db2").starts_with("keys=1,"));
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn queries_go_on_while_the_store_refuses_writes() {
    let (server, sandbox) = (Server::start(&[]), Sandbox::with_case("tiny"));
    let store = store(&[url(server.port)]);
    for options in [
        "resume_at: 1, cache: uniform, cache_at: 1",
        "admission: adaptive, updates: subscribed",
        "layout: hybrid",
        "layout: by-resource",
    ] {
        let (port, configs) = (free_port(), format!("configs=[{{name: own, {options}}}]"));
        let _gateway = ready(serve(&sandbox, port, &["--set", &store, "--set", &configs]));
        for setting in ["maxmemory", "min-replicas-to-write"] {
            cli(server.port, &format!("config set {setting} 1"));
            let update = json!({"action": "add", "resource": "new", "tag": "blog"});
            assert_eq!(http(port, UPDATE_PATH, Some(&update)).unwrap().0, 503);
            for _ in 0..4 {
                assert_eq!(get(port, "/v1/query?q=blog+css")["count"], 2, "{options}");
                assert_eq!(get(port, "/v1/query?q=blog+unheard")["count"], 0);
            }
            get(port, HEALTH_PATH);
            cli(server.port, &format!("config set {setting} 0"));
        }
        cli(server.port, "flushall");
        assert_eq!(http(port, HEALTH_PATH, None).unwrap().0, 503);
    }
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn a_load_that_dies_at_any_point_is_taken_over() {
    let (server, corpus) = (Server::start(&[]), corpus(60));
    let options = |port| RedisOptions {
        timeout: Duration::from_millis(400),
        ..RedisOptions::new([url(port)])
    };
    // With the scripts loaded, each write on the link is one step of the load.
    Driver::on_redis(options(server.port), &corpus, CACHED)
        .await
        .store()
        .remove()
        .await
        .unwrap();
    for writes in 2.. {
        let link = Link::to(server.port).await;
        let dying =
            RedisStore::connect_for(options(link.port), &engine_options(CACHED), in_buckets(64))
                .await
                .unwrap();
        let has_ended = link
            .stop_after(
                writes,
                dying.load(corpus.clone(), Existing::Join, |_, _| ()),
            )
            .await;
        let mut next = Driver::on_redis(options(server.port), &corpus, CACHED).await;
        link.release().await;
        assert_eq!(next.search("t0 t11").await.len(), 5, "after {writes}");
        cli(server.port, "flushall");
        if has_ended {
            assert!(writes > 6);
            break;
        }
    }
}

//! Plain sets and `SINTER`.

use super::*;
use crate::redis::servers::{Cluster, Server, cli, url};
use crate::support::signal;

#[test]
#[ignore = "needs Redis; run ci/test"]
fn a_throw_away_server_gives_the_right_answers_and_says_when_it_dies() {
    let result = assert_exact("{engine: redis-sets}");
    assert_eq!(result["engine"]["settings"]["query"], "SINTER");
    assert!(result["index_bytes"].as_u64() > Some(0));

    let sandbox = mixed();
    let running = start_loading(&sandbox, "{engine: redis-sets}");
    signal("TERM", processes_in(&sandbox, "tmp")[0]);
    assert_says(
        &finish(&sandbox, running, 3),
        &["Redis stopped working", "SIGTERM"],
    );
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn a_users_server_is_left_as_it_was() {
    let (server, sandbox) = (Server::start(&[]), mixed());
    let at = |login: &str, prefix: &str| {
        format!(
            "{{engine: redis-sets, url: 'redis://{login}127.0.0.1:{}', prefix: {prefix}}}",
            server.port
        )
    };
    cli(server.port, "set {gutentag_tags}:theirs 1");
    assert_says(
        &run(&sandbox, 2, &at("", "gutentag"), ""),
        &["{gutentag_tags} exists"],
    );
    cli(
        server.port,
        &format!("acl setuser ann on >{PASSWORD} ~* +@all"),
    );
    assert_says(
        &run(&sandbox, 2, &at(&format!("ann:{PASSWORD}x@"), "other"), ""),
        &["correct the user and password"],
    );
    let target = at(&format!("ann:{PASSWORD}@"), "other");
    run(&sandbox, 0, &target, "");
    let running = start_loading(&sandbox, &target);
    running.signal("INT");
    finish(&sandbox, running, 130);
    cli(server.port, "config set maxmemory 1");
    assert_says(&run(&sandbox, 2, &target, ""), &["maxmemory"]);
    assert_eq!(cli(server.port, "keys *"), "{gutentag_tags}:theirs");
    drop(server);
    assert_says(&run(&sandbox, 2, &target, ""), &["start it"]);
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn any_node_of_a_cluster_leads_to_the_sets() {
    let (cluster, sandbox) = (Cluster::start(), awkward());
    for port in cluster.primaries() {
        run(
            &sandbox,
            0,
            &format!("{{engine: redis-sets, url: '{}'}}", url(port)),
            "",
        );
        assert_eq!(cli(port, "dbsize"), "0");
    }
}

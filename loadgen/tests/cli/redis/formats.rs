//! An index that was stored in each format still opens.

use serde_json::json;

use super::servers::*;
use crate::support::{Sandbox, repository};

/// The `tiny` corpus, a cached key `blog css`, and then a resource `new` tagged `blog css fresh`.
#[test]
#[ignore = "needs Redis; run ci/test"]
fn an_index_of_format_1_opens_with_its_updates() {
    let (sandbox, port) = (Sandbox::with_case("tiny"), free_port());
    sandbox.write(
        "dump.rdb",
        std::fs::read(repository().join("fixtures/formats/redis-1.rdb")).unwrap(),
    );
    let server = Server::start(&["--dir", sandbox.path("").to_str().unwrap()]);
    wait_until("Redis has loaded it", || cli(server.port, "dbsize") == "64");
    let scenario = format!(
        "corpus: corpus.tsv\nstore: {{redis: [{}]}}\n\
         configs: [{{name: mtk, resume_at: 1, cache: uniform, cache_at: 1}}]",
        url(server.port)
    );
    sandbox.write("scenario.yaml", scenario);
    let _gateway = ready(serve(&sandbox, port, &["--clock", "trace"]));
    let after_a_refresh =
        |terms| get(port, &format!("/v1/query?q={terms}&time_ms=10800000"))["resources"].take();
    assert_eq!(after_a_refresh("blog+css"), json!(["url1", "url2", "new"]));
    assert_eq!(after_a_refresh("fresh"), json!(["new"]));
}

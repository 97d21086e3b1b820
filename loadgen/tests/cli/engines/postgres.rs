//! PostgreSQL, as a throw-away server and as one that has other people's tables.

use super::*;
use crate::support::{repository, signal};

const THROW_AWAY: &str = "{engine: postgres}";

/// The server that `ci/postgres` starts.
struct Server {
    url: String,
    folder: Sandbox,
}

impl Server {
    fn start() -> Self {
        let mut server = Self {
            url: String::new(),
            folder: Sandbox::new(),
        };
        let said = Running::start(
            server
                .script("start")
                .args([PASSWORD, "max_connections=14"]),
        )
        .expect(0);
        server.url = said.out.trim().to_owned();
        server
    }

    fn script(&self, action: &str) -> Command {
        let mut command = Command::new(repository().join("ci/postgres"));
        command.arg(action).arg(self.folder.path("server"));
        command
    }

    fn sql(&self, statement: &str) -> String {
        let output = Command::new("psql")
            .args([&self.url, "-XAtc", statement])
            .output();
        Said::from(output.unwrap()).out.trim().to_owned()
    }

    fn tables(&self) -> String {
        self.sql("SELECT string_agg(relname, ' ') FROM pg_class WHERE relnamespace = 'public'::regnamespace")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.script("stop").output().ok();
    }
}

#[test]
#[ignore = "needs PostgreSQL; run ci/test"]
fn a_throw_away_server_gives_the_right_answers() {
    let result = assert_exact(THROW_AWAY);
    let engine = &result["engine"];
    assert_eq!(
        (&engine["name"], &engine["settings"]["jit"]),
        (&"PostgreSQL".into(), &"off".into())
    );
    assert!(
        engine["cpu_s"].as_f64() > Some(0.0)
            && result["index_bytes"].as_u64() > Some(8_192)
            && result["load_s"].as_f64() > Some(0.0)
    );
}

#[test]
#[ignore = "needs PostgreSQL; run ci/test"]
fn a_throw_away_server_is_stopped_however_the_run_ends() {
    let sandbox = mixed();
    let running = start_loading(&sandbox, THROW_AWAY);
    running.signal("INT");
    finish(&sandbox, running, 130);
    assert_eq!(saved(&sandbox)["checks"]["wrong"], 0);

    drop(start_loading(&sandbox, THROW_AWAY));
    wait_until_clean(&sandbox);

    let running = start_loading(&sandbox, THROW_AWAY);
    let is_first = |id: &u32| {
        std::fs::read_to_string(format!("/proc/{id}/cmdline"))
            .is_ok_and(|line| line.contains("listen_addresses"))
    };
    signal(
        "QUIT",
        processes_in(&sandbox, "tmp")
            .into_iter()
            .find(is_first)
            .unwrap(),
    );
    assert_says(
        &finish(&sandbox, running, 3),
        &["PostgreSQL stopped working", "immediate shutdown request"],
    );
    assert!(saved(&sandbox)["load"]["succeeded"].as_u64() > Some(0));
}

#[test]
#[ignore = "needs PostgreSQL; run ci/test"]
fn a_users_server_is_left_as_it_was() {
    let (server, sandbox) = (Server::start(), mixed());
    let at = |url: &str, more: &str| format!("{{engine: postgres, url: '{url}', {more}}}");
    let (url, target) = (server.url.clone(), at(&server.url, "prefix: other"));
    server.sql("CREATE TABLE gutentag_tags AS SELECT 42 AS theirs");
    assert_says(
        &run(&sandbox, 2, &at(&url, ""), ""),
        &["public.gutentag_tags exists", "`prefix`"],
    );

    run(
        &sandbox,
        0,
        &at(&url, "prefix: other, settings: {work_mem: 5MB}"),
        "load: {rate: 1000, duration: 1s, connections: 8, threads: 1, timeout: 1m, max_lag: 1m}",
    );
    let engine = &saved(&sandbox)["engine"];
    assert!(engine["settings"]["work_mem"] == "5MB" && engine["cpu_s"].is_null());
    assert_says(
        &run(&sandbox, 2, &target, "load: {connections: 30}"),
        &["too many clients", "`load.connections`"],
    );
    let running = start_loading(&sandbox, &target);
    running.signal("INT");
    finish(&sandbox, running, 130);

    let strict = format!("{url}?sslmode=require");
    assert_says(
        &run(&sandbox, 2, &at(&strict, "prefix: other"), ""),
        &["certificate"],
    );
    run(
        &sandbox,
        0,
        &at(
            &strict,
            &format!(
                "prefix: other, tls: {{ca: {:?}}}",
                server.folder.path("server/data/server.crt")
            ),
        ),
        "",
    );

    assert_says(
        &run(&sandbox, 2, &at(&url, "settings: {no_such: 1}"), ""),
        &["no_such"],
    );
    assert_eq!(
        (server.tables(), server.sql("TABLE gutentag_tags")),
        ("gutentag_tags".into(), "42".into())
    );
}

#[test]
#[ignore = "needs PostgreSQL; run ci/test"]
fn a_server_that_is_down_silent_or_refuses_the_password_gives_a_clear_error() {
    let (server, sandbox) = (Server::start(), mixed());
    let refusal = |url: String| {
        run(
            &sandbox,
            2,
            &format!("{{engine: postgres, url: '{url}', timeout: 3s}}"),
            "",
        )
    };
    assert_says(
        &refusal(server.url.replace(PASSWORD, &format!("{PASSWORD}x"))),
        &["password authentication failed", "PGPASSWORD"],
    );
    let bare = server.url.replace(&format!(":{PASSWORD}"), "");
    assert_says(&refusal(bare.clone()), &["wants a password"]);
    let mut from_environment = command(
        &sandbox,
        &format!("{{engine: postgres, url: '{bare}'}}"),
        "",
    );
    finish(
        &sandbox,
        Running::start(from_environment.env("PGPASSWORD", PASSWORD)),
        0,
    );

    let (url, silent) = (
        server.url.clone(),
        std::net::TcpListener::bind("127.0.0.1:0").unwrap(),
    );
    assert_says(
        &refusal(format!(
            "postgres://ann:{PASSWORD}@{}/postgres",
            silent.local_addr().unwrap()
        )),
        &["no reply in 3s"],
    );
    drop(server);
    assert_says(&refusal(url), &["refused", "start it"]);
}

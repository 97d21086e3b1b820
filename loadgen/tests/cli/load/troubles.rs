//! What can happen to the generator itself during a run.

use std::time::Duration;

use super::server::{Server, ok};
use super::*;

fn under_way(mut command: Command, server: &Server) -> Running {
    let running = Running::start(&mut command);
    wait_until("it sends", || !server.seen().is_empty());
    running
}

#[test]
fn a_generator_that_was_paused_does_not_blame_its_target() {
    let (sandbox, server) = (awkward_workload(), Server::start(ok));
    write_scenario(
        &sandbox,
        &server.target(""),
        "rate: 20, duration: 2s, timeout: 1m",
    );
    let running = under_way(sandbox.command(&RUN), &server);
    running.signal("STOP");
    std::thread::sleep(Duration::from_millis(1_300));
    running.signal("CONT");
    assert!(running.expect(3).err.contains("the generator was paused"));
}

#[test]
fn a_hang_up_saves_the_run_unless_nohup_asked_it_to_go_on() {
    let sandbox = awkward_workload();
    for (starter, status) in [("env", 130), ("nohup", 0)] {
        let server = Server::start(ok);
        write_scenario(
            &sandbox,
            &server.target(""),
            "rate: 50, duration: 2s, timeout: 1m",
        );
        let mut command = Command::new(starter);
        command
            .args((starter == "env").then_some("--default-signal=HUP"))
            .arg(env!("CARGO_BIN_EXE_gutentag"))
            .args(RUN)
            .current_dir(sandbox.path(""));
        let running = under_way(command, &server);
        running.signal("HUP");
        running.expect(status);
        assert_eq!(saved(&sandbox, "out").partial, status == 130);
        let log = std::fs::read_to_string(sandbox.path("out/intervals/1-mtk.hlog")).unwrap();
        assert!(
            log.contains("#Lines with no tag: response time")
                && log.contains("#Lines with Tag=service")
        );
    }
}

#[test]
fn a_result_that_cannot_be_saved_in_its_folder_is_kept_elsewhere() {
    let (sandbox, server) = (awkward_workload(), Server::start(ok));
    write_scenario(
        &sandbox,
        &server.target(""),
        "rate: 50, duration: 1s, timeout: 1m",
    );
    let mut command = sandbox.command(&RUN);
    command.env("TMPDIR", sandbox.path(""));
    let running = under_way(command, &server);
    std::fs::rename(sandbox.path("out"), sandbox.path("moved")).unwrap();
    sandbox.write("out", "no folder");
    let said = running.expect(2).err;
    let folder = said
        .split("What was measured is in ")
        .nth(1)
        .and_then(|rest| rest.split(',').next());
    assert_eq!(
        requests(&saved(&sandbox, folder.expect(&said))).succeeded,
        50
    );
}

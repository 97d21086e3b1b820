//! Ticks on the two clocks.

use gutentag_engine::{Config, Refresh, Span};
use gutentag_gateway::Settings;
use gutentag_gateway::api::Clock;

use crate::client::{Client, start, wait_until};

fn eager(refresh_ms: u64) -> Config {
    Config {
        resume_at: 1,
        refresh_every: Refresh::Every(Span::from_millis(refresh_ms)),
        ..Config::default()
    }
}

#[test]
fn on_the_trace_clock_a_refresh_ends_before_the_request_that_passes_it() {
    let settings = Settings {
        clock: Clock::Trace,
        ..Settings::default()
    };
    let gateway = start(eager(1_000), settings);
    let mut client = Client::to(&gateway);
    assert!(!client.query("q=css+rust&time_ms=500").may_be_stale);
    let stamp = client.update("add", "url1", "rust").stamp;
    let stale = client.query("q=css+rust&time_ms=1499");
    assert_eq!((stale.count, stale.fresh_as_of), (1, Some(0)));
    assert!(stale.may_be_stale);
    let fresh = client.query("q=css+rust&time_ms=1500");
    assert_eq!((fresh.count, fresh.fresh_as_of), (2, stamp));
    assert_eq!(client.counters().tally.activity.refreshes, 1);

    // Time that goes back, or to its very end, is no trouble.
    assert_eq!(client.query("q=css+rust&time_ms=0").count, 2);
    let end = format!("q=css+rust&time_ms={}", u64::MAX);
    assert_eq!(client.query(&end).count, 2);
}

#[test]
fn on_the_wall_clock_ticks_fall_with_no_request() {
    let gateway = start(eager(100), Settings::default());
    let mut client = Client::to(&gateway);
    client.query("q=css+rust&time_ms=0");
    client.update("add", "url1", "rust");
    let before = client.counters().tally.activity.refreshes;
    wait_until(|| client.counters().tally.activity.refreshes > before + 2);
    assert_eq!(client.query("q=css+rust&time_ms=99999999999999").count, 2);
    assert_eq!(client.counters().tally.activity.decays, 0);
}

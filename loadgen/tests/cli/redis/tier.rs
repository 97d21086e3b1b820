//! Three gateway processes on one index.

use gutentag_gateway::api::{AUDIT_PATH, COUNTERS_PATH, UPDATE_PATH};
use serde_json::json;

use super::servers::*;
use crate::support::Sandbox;

pub const TAGS: u32 = 40;
pub const RESOURCES: u32 = 300;

/// Whether the corpus gives `r{resource}` the tag `t{tag}`.
pub fn starts_with(resource: u32, tag: u32) -> bool {
    (resource + tag).is_multiple_of(2 + tag % 3)
}

pub struct Tier {
    pub sandbox: Sandbox,
    pub ports: [u16; 3],
    /// Whether its layout has multi-term keys and caches.
    pub has_keys: bool,
}

impl Tier {
    /// Starts all at once, so that they race to load the index.
    pub fn start(urls: &[String], options: &str) -> (Self, Vec<Running>) {
        let tier = Self {
            sandbox: Sandbox::new(),
            ports: [(); 3].map(|()| free_port()),
            has_keys: !options.contains("layout"),
        };
        let pairs = (0..TAGS).flat_map(|tag| (0..RESOURCES).map(move |resource| (resource, tag)));
        let lines = pairs.filter(|&(resource, tag)| starts_with(resource, tag));
        let corpus: String = lines
            .map(|(resource, tag)| format!("r{resource}\tt{tag}\n"))
            .collect();
        tier.sandbox.write("corpus.tsv", corpus);
        let scenario = format!(
            "corpus: corpus.tsv\nstore: {{redis: [{}], timeout: 2s}}\nconfigs: [{{name: tier, gateways: 3, {options}}}]",
            urls.join(", ")
        );
        tier.sandbox.write("scenario.yaml", scenario);
        let gateways = [0, 1, 2].map(|gateway| tier.spawn(gateway)).map(ready);
        (tier, gateways.into())
    }

    pub fn spawn(&self, gateway: usize) -> Running {
        let peers = self
            .ports
            .map(|port| format!("http://127.0.0.1:{port}"))
            .join(",");
        let place = [
            "--peers",
            &peers,
            "--gateway",
            &gateway.to_string(),
            "--clock",
            "trace",
            "--peer-timeout",
            "60s",
        ];
        serve(&self.sandbox, self.ports[gateway], &place)
    }

    /// One of each gateway's counters, by its JSON pointer.
    pub fn counted(&self, pointer: &str) -> [u64; 3] {
        self.ports.map(|port| {
            get(port, COUNTERS_PATH)
                .pointer(pointer)
                .unwrap()
                .as_u64()
                .unwrap()
        })
    }

    /// Asserts that no key and no gateway's copy is wrong, and that there are some of each.
    pub fn assert_true(&self) {
        // The check first waits for what a failover has left to mend.
        self.sandbox.expect(0, &["store", "check", "scenario.yaml"]);
        for port in self.ports {
            let audit = get(port, AUDIT_PATH);
            assert_eq!(
                [&audit["wrong_keys"], &audit["wrong_copies"]],
                [&json!([]); 2]
            );
            assert!(
                audit["keys"] != 0 && (audit["copies"] != 0) == self.has_keys,
                "{audit}"
            );
            eprintln!(
                "{} keys and {} copies are right",
                audit["keys"], audit["copies"]
            );
        }
    }
}

#[test]
#[ignore = "needs Redis; run ci/test"]
fn a_query_goes_to_its_own_gateway_in_one_hop_or_is_answered_in_its_place() {
    let server = Server::start(&[]);
    let (tier, mut gateways) = Tier::start(
        &[url(server.port)],
        "resume_at: 1, cache: dedicated, cache_at: 1",
    );
    let query = "/v1/query?q=t0+t1&limit=2";
    let owner = gutentag_engine::Key::subset(
        &["t0", "t1"].map(|name| gutentag_engine::Term::new(0, name)),
        3,
    )
    .gateway(3) as usize;
    let at_owner = |there, elsewhere| {
        [0, 1, 2].map(|gateway| if gateway == owner { there } else { elsewhere })
    };
    for port in tier.ports {
        assert_eq!(get(port, query)["count"], 50);
    }
    assert_eq!(tier.counted("/tally/activity/queries"), at_owner(3, 0));
    assert_eq!(tier.counted("/http/forwarded_queries"), at_owner(0, 1));
    assert_eq!(
        tier.counted("/tally/store/events/filled_copies"),
        at_owner(1, 0)
    );

    let other = tier.ports[(owner + 1) % 3];
    let update = json!({"action": "add", "resource": "r0", "tag": "t1"});
    assert_eq!(
        http(other, UPDATE_PATH, Some(&update)).unwrap().1["changed"],
        true
    );
    let said = tier.sandbox.expect(1, &["store", "check", "scenario.yaml"]);
    assert!(said.out.starts_with("1 of 1 "), "{}", said.out);

    drop(gateways.remove(owner));
    assert_eq!(get(other, query)["count"], 50);
    assert_eq!(get(other, COUNTERS_PATH)["http"]["stand_in_queries"], 1);
    gateways.push(ready(tier.spawn(owner)));
    assert_eq!(get(tier.ports[owner], "/v1/info")["written"], true);
    wait_until("queries go to it again", || {
        get(other, query);
        tier.counted("/tally/activity/queries")[owner] > 0
    });
    assert_eq!(get(tier.ports[owner], "/v1/query?q=t1")["count"], 101);
}

//! The Lua scripts, each of which works on one bucket. Their files say what they take and give.

use std::sync::LazyLock;

/// A script with the shared pieces that it needs.
#[derive(Debug)]
pub struct Script {
    pub source: &'static str,
    pub sha: String,
}

macro_rules! scripts {
    ($($name:ident = $file:literal, $flags:literal, [$($shared:literal),*];)*) => {$(
        pub static $name: LazyLock<Script> = LazyLock::new(|| {
            // With flags declared, a full server refuses a script before its first write.
            let source = concat!(
                "#!lua flags=", $flags, "\n",
                $(include_str!(concat!("lua/shared/", $shared, ".lua")),)*
                include_str!(concat!("lua/", $file, ".lua")),
            );
            let sha = redis::Script::new(source).get_hash().to_owned();
            Script { source, sha }
        });
    )*};
}

scripts! {
    PROBE = "probe", "", ["bucket", "same_node", "list", "usage"];
    READ = "read", "no-writes", ["bucket", "same_node", "list"];
    FILTER = "filter", "no-writes", ["bucket", "same_node", "list"];
    APPLY = "apply", "", ["bucket", "same_node", "once", "registry", "list", "edit", "log"];
    PUBLISH = "publish", "", ["bucket", "same_node", "once", "registry", "list", "edit"];
    SUSPEND = "suspend", "allow-oom", ["bucket", "same_node", "once", "registry", "list", "edit"];
    CACHE = "cache", "allow-oom", ["bucket", "same_node", "once", "registry", "list", "edit"];
    WRITE = "write", "", ["bucket", "same_node", "once", "registry", "list", "edit"];
    SIFT = "sift", "no-writes", ["bucket", "same_node", "list", "log"];
    CHANGED = "changed", "no-writes", ["bucket", "same_node", "registry", "log"];
    TRIM = "trim", "allow-oom", ["bucket", "same_node", "registry", "log"];
    HELD = "held", "no-writes", ["bucket", "same_node", "registry", "list", "usage", "totals"];
    CREDIT = "credit", "", ["bucket", "same_node", "usage"];
    AGE = "age", "allow-oom", ["bucket", "same_node", "once"];
    RAISE = "raise", "allow-oom", ["bucket", "same_node"];
    DECAY = "decay", "allow-oom", ["bucket", "same_node", "totals"];
    PROGRESS = "progress", "allow-oom", ["bucket", "same_node"];
    LEASE = "lease", "allow-oom", ["bucket", "same_node"];
    NAME = "name", "", ["bucket", "same_node"];
    FETCH = "fetch", "no-writes", ["bucket", "same_node"];
    RETAG = "retag", "allow-oom", ["bucket", "same_node", "log"];
    SUBSCRIBE = "subscribe", "allow-oom", ["bucket", "same_node"];
    SUBSCRIBED = "subscribed", "no-writes", ["bucket", "same_node"];
    WANTED = "wanted", "allow-oom", ["bucket", "same_node", "registry"];
    FILL = "fill", "", ["bucket", "same_node"];
    SURVEY = "survey", "no-writes", ["bucket"];
    FENCE = "fence", "allow-oom", ["bucket", "registry", "list", "edit"];
    ADOPT = "adopt", "allow-oom", ["bucket"];
    CREATE = "create", "", [];
    INSPECT = "inspect", "no-writes", [];
    REMOVE = "remove", "allow-oom", [];
}

//! Records the compiler and the commit, for results to name.

use std::env;
use std::process::Command;

fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?.trim().to_owned();
    (output.status.success() && !text.is_empty()).then_some(text)
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let rustc = env::var("RUSTC")
        .ok()
        .and_then(|rustc| output(&rustc, &["--version"]));
    println!(
        "cargo::rustc-env=GUTENTAG_RUSTC={}",
        rustc.unwrap_or_default()
    );
    let profile = env::var("PROFILE").unwrap_or_default();
    println!("cargo::rustc-env=GUTENTAG_PROFILE={profile}");

    // A debug build would compile again at every commit, and a packaged crate may lie inside
    // someone else's repository.
    if profile == "release"
        && output("git", &["ls-files", "build.rs"]).is_some()
        && let Some(commit) = output("git", &["rev-parse", "HEAD"])
    {
        println!("cargo::rustc-env=GUTENTAG_COMMIT={commit}");
        if let Some(log) = output("git", &["rev-parse", "--git-path", "logs/HEAD"]) {
            println!("cargo::rerun-if-changed={log}");
        }
    }
}

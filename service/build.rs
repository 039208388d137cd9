//! Notes the commit that this build is of.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    // `sqlx::migrate!` would not notice a new file by itself.
    println!("cargo::rerun-if-changed=migrations");
    let commit = commit().unwrap_or_default();
    let mut version = env!("CARGO_PKG_VERSION").to_owned();
    if !commit.is_empty() {
        version += &format!(" ({commit})");
    }
    println!("cargo::rustc-env=BUILD_COMMIT={commit}");
    println!("cargo::rustc-env=BUILD_VERSION={version}");
}

/// `LUDOLPH_COMMIT`, or else what git says of a release build. A debug build does not ask git, or
/// every commit would compile the binary and all its tests again.
fn commit() -> Option<String> {
    println!("cargo::rerun-if-env-changed=LUDOLPH_COMMIT");
    let given = env::var("LUDOLPH_COMMIT").unwrap_or_default();
    if !given.trim().is_empty() {
        return Some(given.trim().into());
    }
    // Without a `.git` of our own, git would answer for any repository that the sources are unpacked in.
    if env::var("PROFILE").ok()? != "release" || !Path::new(".git").exists() {
        return None;
    }
    let branch = git(&["rev-parse", "--symbolic-full-name", "HEAD"])?;
    let heads = ["HEAD", "logs/HEAD", &branch].map(|name| git(&["rev-parse", "--git-path", name]));
    // A change to these marks the commit as `-dirty`.
    let sources = [
        "service/src",
        "service/engine",
        "service/arith",
        "proto",
        "Cargo.lock",
    ];
    for path in heads.iter().flatten().map(String::as_str).chain(sources) {
        // Cargo would take a missing file as changed at every build.
        if Path::new(path).exists() {
            println!("cargo::rerun-if-changed={path}");
        }
    }
    git(&["describe", "--always", "--dirty", "--exclude=*"])
}

fn git(args: &[&str]) -> Option<String> {
    let output = Command::new("git").args(args).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    output.status.success().then(|| text.trim().into())
}

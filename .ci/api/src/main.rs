//! Keeps `crates/throughline/public-api.txt` true. With no argument it checks the file; with `write` it makes it anew.

use std::collections::HashSet;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

const LISTING: &str = "crates/throughline/public-api.txt";
const COMMAND: &str = "cargo run --manifest-path .ci/api/Cargo.toml";
const AS_JSON: &str = "--output-format=json";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let arguments: Vec<_> = env::args().skip(1).collect();
    let result = match &arguments[..] {
        [] => check(&root),
        [word] if word == "write" => list(&root).and_then(|listing| Ok(fs::write(root.join(LISTING), listing)?)),
        _ if arguments.iter().any(|argument| argument == AS_JSON) => stand_in_for_rustdoc(&arguments),
        _ => Err(format!("usage: {COMMAND} [write]").into()),
    };
    result.inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn check(root: &Path) -> Result<()> {
    let promised = fs::read_to_string(root.join(LISTING)).map_err(|error| format!("cannot read {LISTING}: {error}"))?;
    let present = list(root)?;
    if promised.lines().eq(present.lines()) {
        return Ok(());
    }
    print_missing('-', &promised, &present);
    print_missing('+', &present, &promised);
    Err(format!(
        "The public API differs from {LISTING}. A line marked `-` may break a user's program.\n\
         If the change is meant, run `{COMMAND} write`."
    )
    .into())
}

fn print_missing(mark: char, listing: &str, other: &str) {
    let known: HashSet<_> = other.lines().collect();
    listing.lines().filter(|line| !known.contains(line)).for_each(|line| println!("{mark} {line}"));
}

/// Derived and automatic traits are promises too. Blanket implementations follow from the rest.
fn list(root: &Path) -> Result<String> {
    let api = public_api::Builder::from_rustdoc_json(describe(root)?).omit_blanket_impls(true).build();
    let api = api.map_err(|error| format!("{error}\nUse Rust 1.95, or the `public-api` that suits your version."))?;
    // Stable Rust cannot name these two, so no program relies on them.
    let is_unstable =
        |line: &String| ["marker::Freeze for", "marker::UnsafeUnpin for"].iter().any(|it| line.contains(it));
    Ok(api.items().map(|item| format!("{item}\n")).filter(|line| !is_unstable(line)).collect())
}

/// Has rustdoc describe the library as JSON. The arguments are those of `.ci/run`, whose built dependencies this uses.
fn describe(root: &Path) -> Result<PathBuf> {
    let target = root.join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
    run(Command::new(env!("CARGO"))
        .current_dir(root)
        .args(["doc", "--workspace", "--all-features", "--no-deps", "--lib", "--target-dir"])
        .arg(&target)
        .env("RUSTDOC", env::current_exe()?)
        .env("RUSTDOCFLAGS", format!("-Zunstable-options {AS_JSON}")))?;
    Ok(target.join("doc/throughline.json"))
}

/// JSON is unstable, and needs this variable. Were cargo to see it, build scripts would too, and all would be rebuilt.
fn stand_in_for_rustdoc(arguments: &[String]) -> Result<()> {
    run(Command::new("rustdoc").args(arguments).env("RUSTC_BOOTSTRAP", "1"))
}

fn run(command: &mut Command) -> Result<()> {
    if command.status()?.success() { Ok(()) } else { Err(format!("{:?} failed", command.get_program()).into()) }
}

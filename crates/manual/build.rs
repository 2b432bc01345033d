//! Writes a module for each page, so that a new page is tested without being listed.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    println!("cargo::rerun-if-changed=../../docs");
    let mut pages = vec!["README.md".to_owned(), "crates/throughline/README.md".to_owned()];
    for entry in fs::read_dir(root.join("docs"))? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name.ends_with(".md") {
            pages.push(format!("docs/{name}"));
        }
    }
    let modules = pages.iter().map(|page| {
        let name = page.trim_end_matches(".md").to_lowercase().replace(|it: char| !it.is_ascii_alphanumeric(), "_");
        format!("#[doc = include_str!({:?})]\nmod {name} {{}}\n", root.join(page))
    });
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("pages.rs"), modules.collect::<String>())
}

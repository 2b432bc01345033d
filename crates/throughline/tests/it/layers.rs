//! Imports run one way: features use what the core exports, and the core names no feature.

use regex::Regex;
use std::fs;
use std::path::{Path, PathBuf};

const CORE: [&str; 7] = ["error", "exchange", "format", "hook", "pipeline", "select", "wire"];

fn source() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// Each file in these folders, with each name that it takes from the crate's root.
fn imports(is_wanted: impl Fn(&str) -> bool) -> Vec<(PathBuf, String)> {
    let (path, name) = (Regex::new(r"\bcrate::(\w+|\{[^;]*\})").unwrap(), Regex::new(r"(?:^|[{,]\s*)(\w+)").unwrap());
    let mut found = Vec::new();
    for file in files(&source()).into_iter().filter(|file| file.extension().is_some_and(|it| it == "rs")) {
        let folder = file.strip_prefix(source()).unwrap().iter().next().unwrap().to_str().unwrap();
        let text = fs::read_to_string(&file).unwrap();
        let code: String = text.lines().filter(|line| !line.trim().starts_with("//")).collect();
        for group in path.captures_iter(&code).filter(|_| folder != "lib.rs" && is_wanted(folder)) {
            found.extend(name.captures_iter(&group[1]).map(|name| (file.clone(), name[1].to_owned())));
        }
    }
    assert!(found.len() > 100);
    found
}

#[test]
fn the_core_imports_no_feature() {
    let root = fs::read_to_string(source().join("lib.rs")).unwrap();
    let (_, features) = root.split_once("// Features").unwrap();
    let code =
        features.lines().skip(1).filter(|line| line.contains("mod ") || line.contains("use ") || line.starts_with(' '));
    let names: Vec<_> =
        code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_')).collect();
    assert!(names.contains(&"Envelope") && names.contains(&"session"));
    let mut imports = imports(|folder| CORE.contains(&folder));
    imports.retain(|(_, name)| names.contains(&name.as_str()));
    assert_eq!(imports, []);
}

#[test]
fn features_import_no_private_module_of_the_core_but_its_parsers() {
    let mut imports = imports(|folder| !CORE.contains(&folder));
    imports.retain(|(_, name)| name != "wire" && CORE.contains(&name.as_str()));
    assert_eq!(imports, []);
}

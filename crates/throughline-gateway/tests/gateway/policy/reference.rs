//! Keeps the JSON Schema and the manual in step with the reader.

use super::{FILES, crate_file};
use serde_json::{Map, Value};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use throughline_gateway::policy::check_text;

/// Each table's keys, by its name. That of the top level is empty.
pub(super) fn schema() -> BTreeMap<String, Map<String, Value>> {
    let schema: Value = serde_json::from_str(&crate_file("throughline.schema.json")).unwrap();
    let named = schema["definitions"].as_object().unwrap().iter().map(|(name, table)| (name.clone(), table));
    let tables = named.chain([(String::new(), &schema)]);
    tables.map(|(name, table)| (name, table["properties"].as_object().unwrap().clone())).collect()
}

/// What the reader says of a policy that has only this line in this table.
fn report(table: &str, line: &str) -> Vec<String> {
    let heading = match table {
        "" => String::new(),
        "secret" => "[auth.jwt.secret]".to_owned(),
        "route" | "headers" | "request_headers" => format!("[[{table}]]"),
        _ => format!("[{table}]"),
    };
    let report = check_text(Path::new("p"), &format!("{heading}\n{line}")).unwrap_err().to_string();
    report.split("\n\n").map(str::to_owned).collect()
}

fn manual(page: &str) -> String {
    crate_file(&format!("../../docs/{page}"))
}

#[test]
fn the_schema_has_exactly_the_readers_keys() {
    for (table, keys) in schema() {
        let report = report(&table, "zzzzzzzz = 1");
        let unknown = report.iter().find(|mistake| mistake.contains("unknown key `zzzzzzzz`")).unwrap();
        let listed: BTreeSet<_> = unknown.split_once("help: ").unwrap().1.split('`').skip(1).step_by(2).collect();
        assert_eq!(listed, keys.keys().map(String::as_str).collect(), "in `{table}`");
    }
}

#[test]
fn the_schema_allows_the_types_that_the_reader_does() {
    let refusals = ["must be", "is a secret", "is not a list of tables", "is not a table"];
    // The library reads header rules, and takes a number or a flag as text.
    for (table, keys) in schema().into_iter().filter(|(table, _)| !table.ends_with("headers")) {
        for (key, property) in keys {
            for (kind, value) in [("string", "\"a\""), ("integer", "1"), ("boolean", "true"), ("object", "{}")] {
                let types = &property["type"];
                let is_allowed = types == kind || types.as_array().is_some_and(|types| types.contains(&kind.into()));
                let other = if key == "fallback" { "files = \".\"" } else { "" };
                let report = report(&table, &format!("{key} = {value}\n{other}"));
                let mut causes = report.iter().filter_map(|mistake| mistake.lines().next()?.strip_prefix("p:2: "));
                let is_refused = causes.any(|cause| refusals.iter().any(|words| cause.contains(words)));
                assert_eq!(is_allowed, !is_refused, "{key} = {value} in `{table}`: {report:#?}");
            }
        }
    }
}

#[test]
fn the_reference_has_the_schemas_keys_defaults_and_words() {
    let (reference, mut table) = (manual("gateway-policy.md"), "");
    let mut documented = BTreeMap::new();
    let mut is_in_keys = false;
    for line in reference.lines() {
        if line.starts_with("##") {
            table = line.split('`').nth(1).unwrap_or_default().trim_matches(['[', ']']);
        }
        is_in_keys = line.starts_with("| Key |") || (is_in_keys && line.starts_with('|'));
        if let [_, key, _, default, meaning, _] = line.split('|').map(str::trim).collect::<Vec<_>>()[..]
            && is_in_keys
            && key.starts_with('`')
        {
            let default = default.strip_prefix('`').map(|it| it.trim_end_matches('`').parse::<toml::Value>().unwrap());
            let default = serde_json::to_value(default).unwrap();
            documented.insert(format!("{table}.{}", key.trim_matches('`')), (default, Value::from(meaning)));
        }
    }
    for (table, keys) in schema() {
        for (key, property) in keys {
            let expected = (property["default"].clone(), property["description"].clone());
            assert_eq!(documented.remove(&format!("{table}.{key}")), Some(expected), "{key} in `{table}`");
        }
    }
    assert_eq!(documented, BTreeMap::new());
}

#[test]
fn every_policy_in_the_manual_is_valid() {
    for page in [manual("gateway-policy.md"), manual("gateway.md"), crate_file("README.md")] {
        let blocks: Vec<_> = page.split("```toml\n").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect();
        assert!(!blocks.is_empty());
        for block in blocks {
            let listen = if block.starts_with("listen") { "" } else { "listen = \"127.0.0.1:0\"\n" };
            let route = if block.contains("[[route]]") { "" } else { FILES };
            let checked = check_text(Path::new("p"), &format!("{listen}{block}{route}"));
            assert!(checked.is_ok(), "{block}\n{checked:?}");
        }
    }
}

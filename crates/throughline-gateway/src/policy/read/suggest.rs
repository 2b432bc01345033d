//! Remedies for a word that the reader does not know.

use crate::policy::SCHEMA;
use serde_json::Value;
use std::sync::LazyLock;

/// The known word that `word` is most likely a misspelling of.
pub(super) fn nearest<'k>(word: &str, known: &[&'k str]) -> Option<&'k str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let is_close = |known: &&str| {
        strsim::damerau_levenshtein(&word, known) <= known.len().div_ceil(4)
            || strsim::jaro_winkler(&word, known) > 0.88
    };
    known.iter().copied().filter(is_close).min_by_key(|known| strsim::damerau_levenshtein(&word, known))
}

/// What to do about `key` in a table that has only the `known` ones.
pub(super) fn for_unknown_key(key: &str, known: &[&str]) -> String {
    static PARSED: LazyLock<Value> = LazyLock::new(|| serde_json::from_str(SCHEMA).unwrap_or_default());
    if let Some(nearest) = nearest(key, known) {
        return format!("did you mean `{nearest}`?");
    }
    let has_key = |table: &Value| table["properties"].get(key).is_some();
    let tables = PARSED["definitions"].as_object().into_iter().flatten();
    let homes: Vec<_> = tables.filter(|(_, table)| has_key(table)).map(|(name, _)| format!("[{name}]")).collect();
    match homes.as_slice() {
        _ if has_key(&PARSED) => "it is a top-level key: move it above the first table".to_owned(),
        [home] => format!("it belongs in {home}"),
        _ => format!("remove it; the keys here are {}", known.join(", ")),
    }
}

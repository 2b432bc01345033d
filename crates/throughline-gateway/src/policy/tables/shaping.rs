//! `[envelope]`, `[cors]`, `[compression]` and the header rules.

use crate::policy::read::{Table, Value};
use crate::policy::report::Severity;
use crate::{compression, proxy};
use throughline::{Cors, Envelope, Headers, Hook};

pub(super) fn read(root: &Table<'_>, hooks: &mut Vec<Hook>) {
    let envelopes = root.tables("envelope");
    hooks.extend(envelopes.first().map(|first| first.place(proxy::enveloped())));
    hooks.extend(envelopes.iter().map(envelope));
    hooks.extend(root.tables("cors").iter().map(cors));
    hooks.extend(root.read("compression", Value::table).map(|table| {
        table.select(compression::hook(table.read("min_size", Value::size).unwrap_or(compression::DEFAULT_MIN_SIZE)))
    }));
    // The policy's own rules come last, so that they win.
    hooks.extend(root.list("header_files").iter().filter_map(|file| file.adopt(Headers::from_file(file.input()?))));
    hooks.extend(header_rules(root));
}

fn envelope(table: &Table<'_>) -> Hook {
    let envelope = table.apply(Envelope::new(), "success", Value::text, Envelope::success);
    let envelope = table.apply(envelope, "failure", Value::text, Envelope::failure);
    let envelope = table.switch(envelope, "always_200", Envelope::always_200);
    let envelope = table.switch(envelope, "wrap_text", Envelope::wrap_text);
    table.select(table.switch(envelope, "skip_wrapped", Envelope::skip_wrapped))
}

fn cors(table: &Table<'_>) -> Hook {
    table.require(&["origins"], r#"origins = ["https://app.example"]"#);
    let origins = table.read("origins", Value::texts).unwrap_or_else(|| vec!["https://stand-in.invalid"]);
    let cors = table.switch(Cors::origins(origins), "allow_credentials", Cors::allow_credentials);
    let cors = table.apply(cors, "allow_methods", Value::texts, Cors::allow_methods);
    let cors = table.apply(cors, "allow_headers", Value::texts, Cors::allow_headers);
    let cors = table.apply(cors, "expose", Value::texts, Cors::expose);
    table.select(table.apply(cors, "max_age", Value::duration, Cors::max_age))
}

/// The library reads these tables itself, as it does in a file of rules.
fn header_rules(root: &Table<'_>) -> Option<Hook> {
    let (response, request) = (root.get("headers"), root.get("request_headers"));
    response.iter().for_each(|tables| tables.allow_quoting(|_| true));
    // What is sent to an upstream may be a key that should have been in `secret_headers`.
    request.iter().for_each(|tables| tables.allow_quoting(|key| matches!(key, "on" | "except" | "remove")));
    let reader = response.or(request).filter(|_| root.reader.is_well_formed())?.reader;
    let rules = Headers::from_toml(&reader.name, reader.text);
    rules.map_err(|error| error.mistakes().for_each(|it| reader.record(Severity::Mistake, it.clone()))).ok()
}

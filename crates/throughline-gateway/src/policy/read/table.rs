use super::{Reader, Value, suggest};
use std::cell::RefCell;
use std::fmt::Debug;
use throughline::extend::Mistake;
use throughline::{Hook, IntoHook};
use toml::de::{DeTable, DeValue};

/// A table with fixed keys.
///
/// Dropping it reports each key that was never asked for, so ask for all of them before any early return.
pub(crate) struct Table<'a> {
    pub(crate) reader: &'a Reader<'a>,
    /// Such as `auth.jwt`. Empty for the top level.
    name: String,
    offset: usize,
    entries: &'a DeTable<'a>,
    known: RefCell<Vec<&'static str>>,
    /// Each set of keys of which one is needed and none is there, with an example.
    missing: RefCell<Vec<(Vec<&'static str>, &'static str)>>,
}

impl<'a> Table<'a> {
    pub(crate) fn new(reader: &'a Reader<'a>, name: &str, offset: usize, entries: &'a DeTable<'a>) -> Self {
        Self { reader, name: name.to_owned(), offset, entries, known: RefCell::default(), missing: RefCell::default() }
    }

    pub(crate) fn get(&self, key: &'static str) -> Option<Value<'a>> {
        if !self.known.borrow().contains(&key) {
            self.known.borrow_mut().push(key);
        }
        let (key, value) = self.entries.get_key_value(key)?;
        Some(Value::entry(self.reader, &self.name, key, value))
    }

    /// `None` if the key is absent or its value is a mistake.
    pub(crate) fn read<T>(&self, key: &'static str, how: impl FnOnce(&Value<'a>) -> Option<T>) -> Option<T> {
        how(&self.get(key)?)
    }

    pub(crate) fn is_set(&self, key: &'static str) -> bool {
        self.read(key, Value::flag) == Some(true)
    }

    /// The items under `key`: none if it is absent.
    pub(crate) fn list(&self, key: &'static str) -> Vec<Value<'a>> {
        self.get(key).map(|value| value.list()).unwrap_or_default()
    }

    pub(crate) fn texts(&self, key: &'static str) -> Vec<&'a str> {
        self.list(key).iter().filter_map(Value::text).collect()
    }

    /// The tables under `key`, whether it is written `[key]` or `[[key]]`.
    pub(crate) fn tables(&self, key: &'static str) -> Vec<Table<'a>> {
        self.list(key).iter().filter_map(Value::table).collect()
    }

    /// The entries of a table under `key` whose keys the user chooses.
    pub(crate) fn entries(&self, key: &'static str) -> Vec<(&'a str, Value<'a>)> {
        self.get(key).map(|value| value.entries()).unwrap_or_default()
    }

    /// Passes the value of `key`, if there is one, to a builder's method.
    pub(crate) fn apply<B, T>(
        &self,
        builder: B,
        key: &'static str,
        how: impl FnOnce(&Value<'a>) -> Option<T>,
        method: impl FnOnce(B, T) -> B,
    ) -> B {
        match self.read(key, how) {
            Some(value) => method(builder, value),
            None => builder,
        }
    }

    /// Calls a builder's method if `key` is true.
    pub(crate) fn switch<B>(&self, builder: B, key: &'static str, method: impl FnOnce(B) -> B) -> B {
        if self.is_set(key) { method(builder) } else { builder }
    }

    /// Reports it if the table has none of `keys`.
    pub(crate) fn require(&self, keys: &[&'static str], example: &'static str) {
        if keys.iter().filter_map(|key| self.get(key)).count() == 0 {
            self.missing.borrow_mut().push((keys.to_vec(), example));
        }
    }

    /// Reports it if the table has more than one of `keys`.
    pub(crate) fn exclusive(&self, keys: &[&'static str]) {
        let present: Vec<_> = keys.iter().filter_map(|key| Some((key, self.get(key)?))).collect();
        if let [(first, _), (_, second), ..] = present.as_slice() {
            second.fail(format!("cannot be used together with `{first}`"), "keep one of them");
        }
    }

    /// Gives a hook this table's place, and its `on` and `except`.
    pub(crate) fn select(&self, hook: impl IntoHook + Debug) -> Hook {
        let on = self.read("on", |on| on.filled_list("name a path, or remove `on` to select every request"));
        let hook = on.iter().flatten().filter_map(Value::text).fold(self.place(hook), IntoHook::on);
        self.texts("except").into_iter().fold(hook, IntoHook::except)
    }

    /// Gives a hook this table's place.
    pub(crate) fn place(&self, hook: impl IntoHook + Debug) -> Hook {
        self.log_settings(&hook);
        let line_at = |offset| self.reader.line_at(offset);
        let (mut values, mut keys) = (Vec::new(), Vec::new());
        for (key, value) in self.entries {
            let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| items);
            for item in items {
                if let DeValue::String(text) = item.get_ref() {
                    let quoted = [format!("{text:?}"), format!("`{text}`")];
                    values.extend(quoted.map(|quoted| (quoted.to_lowercase(), line_at(item.span().start))));
                }
            }
            if key.get_ref().len() > "on".len() {
                keys.push((format!(" {} ", key.get_ref().replace('_', " ")), line_at(key.span().start)));
            }
        }
        values.extend(keys);
        self.reader.clues.borrow_mut().insert(self.line(), values);
        hook.into_hook().defined_at(&self.reader.name, self.line())
    }

    /// Shows what the table came to, defaults included. No secret is in any `Debug`.
    pub(crate) fn log_settings(&self, settings: &impl Debug) {
        tracing::debug!("settings of {} on line {}: {settings:?}", self.title(), self.line());
    }

    pub(crate) fn line(&self) -> usize {
        self.reader.line_at(self.offset)
    }

    pub(crate) fn warn(&self, cause: &str, remedy: &str) {
        self.reader.warn(self.offset, Mistake::new(cause, remedy));
    }

    fn title(&self) -> String {
        if self.name.is_empty() { "the policy".to_owned() } else { format!("`{}`", self.name) }
    }
}

impl Drop for Table<'_> {
    fn drop(&mut self) {
        let (known, mut missing) = (self.known.take(), self.missing.take());
        for key in self.entries.keys().filter(|key| !known.contains(&key.get_ref().as_ref())) {
            // On a broken line, what looks like a key may be a pasted secret.
            if self.reader.is_broken(&key.span()) {
                continue;
            }
            self.reader.allow_quoting(key.span());
            let meant = suggest::nearest(key.get_ref(), &known);
            missing.retain(|(keys, _)| !meant.is_some_and(|meant| keys.contains(&meant)));
            let cause = format!("unknown key `{key}` in {}", self.title());
            self.reader.fail(key.span().start, Mistake::new(cause, suggest::for_unknown_key(key.get_ref(), &known)));
        }
        for (keys, example) in missing.into_iter().filter(|_| self.reader.is_well_formed()) {
            let cause = format!("{} has no `{}`", self.title(), keys.join("` or `"));
            self.reader.fail(self.offset, Mistake::new(cause, format!("add {example}")));
        }
    }
}

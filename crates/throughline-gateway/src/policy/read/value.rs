use super::{Reader, Table, suggest};
use std::ops::RangeInclusive;
use std::str::FromStr;
use throughline::extend::Mistake;
use throughline::{Hook, IntoHook};
use toml::Spanned;
use toml::de::{DeString, DeValue};

/// One value of the policy. A method that returns `None` has reported why.
#[derive(Clone)]
pub(crate) struct Value<'a> {
    pub(crate) reader: &'a Reader<'a>,
    /// Such as `auth.jwt.issuer`.
    name: String,
    pub(super) value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub(super) fn entry(
        reader: &'a Reader<'a>,
        table: &str,
        key: &Spanned<DeString<'a>>,
        value: &'a Spanned<DeValue<'a>>,
    ) -> Self {
        reader.allow_quoting(key.span());
        Self { reader, name: if table.is_empty() { key.to_string() } else { format!("{table}.{key}") }, value }
    }

    pub(crate) fn text(&self) -> Option<&'a str> {
        self.scalar()?.as_str().or_else(|| self.wrong_kind("text", "put it in quotes"))
    }

    /// The text, if that is what the value is, without letting it be quoted and without reporting anything.
    pub(crate) fn peek(&self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub(crate) fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub(crate) fn flag(&self) -> Option<bool> {
        self.scalar()?.as_bool().or_else(|| self.wrong_kind("true or false", "write true or false, with no quotes"))
    }

    pub(crate) fn count(&self, range: RangeInclusive<usize>) -> Option<usize> {
        let remedy = format!("write a number from {} to {}, with no quotes", range.start(), range.end());
        let number = self.scalar()?.as_integer().or_else(|| self.wrong_kind("a whole number", &remedy))?;
        let count = usize::from_str_radix(number.as_str(), number.radix()).ok().filter(|count| range.contains(count));
        count.or_else(|| self.refuse(format!("is out of range: {number}"), remedy))
    }

    pub(crate) fn parse<T: FromStr<Err = Mistake>>(&self) -> Option<T> {
        self.accept(self.text()?.parse())
    }

    /// One of a few words, in any letter case.
    pub(crate) fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Option<T> {
        let text = self.text()?;
        let chosen = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
        chosen.map(|(_, choice)| choice.clone()).or_else(|| {
            let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
            let remedy = match suggest::nearest(text, &words) {
                Some(nearest) => format!("did you mean {nearest:?}?"),
                None => format!("write one of {words:?}"),
            };
            self.refuse(format!("cannot be {text:?}"), remedy)
        })
    }

    /// The items of a list. Anything else is a list of one.
    pub(crate) fn list(&self) -> Vec<Self> {
        let items = self.value.get_ref().as_array().map_or(std::slice::from_ref(self.value), |items| items);
        items.iter().map(|value| Self { value, ..self.clone() }).collect()
    }

    /// A list in which emptiness would be ambiguous or useless.
    pub(crate) fn filled_list(&self, remedy: &str) -> Option<Vec<Self>> {
        Some(self.list()).filter(|items| !items.is_empty()).or_else(|| self.refuse("is empty", remedy))
    }

    pub(crate) fn texts(&self) -> Option<Vec<&'a str>> {
        let texts: Vec<_> = self.list().iter().map(Self::text).collect();
        texts.into_iter().collect()
    }

    pub(crate) fn table(&self) -> Option<Table<'a>> {
        let remedy = format!("write [{}] once, on a line of its own, with its keys below", self.name);
        let entries = self.value.get_ref().as_table().or_else(|| self.wrong_kind("a table", &remedy))?;
        self.allow_quoting_heading();
        Some(Table::new(self.reader, &self.name, self.offset(), entries))
    }

    /// The entries of a table whose keys the user chooses, in the order of the file.
    pub(crate) fn entries(&self) -> Vec<(&'a str, Self)> {
        let table = self.value.get_ref().as_table().or_else(|| self.wrong_kind("a table", "write { name = value }"));
        let entries = table.into_iter().flatten().filter(|(key, _)| !self.reader.is_broken(&key.span()));
        let mut entries: Vec<_> = entries
            .map(|(key, value)| (key.get_ref().as_ref(), Self::entry(self.reader, &self.name, key, value)))
            .collect();
        entries.sort_by_key(|(_, value)| value.offset());
        entries
    }

    /// Lets mistakes quote a value that another reader checks: its keys, and what lies under those that are `shown`.
    pub(crate) fn allow_quoting(&self, shown: fn(&str) -> bool) {
        match self.value.get_ref() {
            DeValue::Array(_) => self.list().iter().for_each(|item| item.allow_quoting(shown)),
            DeValue::Table(_) => {
                self.allow_quoting_heading();
                self.entries().iter().filter(|(key, _)| shown(key)).for_each(|(_, value)| value.allow_quoting(shown));
            }
            _ => _ = self.scalar(),
        }
    }

    /// Gives a hook this value's place.
    pub(crate) fn place(&self, hook: impl IntoHook) -> Hook {
        hook.into_hook().defined_at(&self.reader.name, self.reader.line_at(self.offset()))
    }

    /// Reports a mistake at this value, if that is what `result` holds.
    pub(crate) fn accept<T>(&self, result: Result<T, Mistake>) -> Option<T> {
        let report = |mistake: Mistake| {
            let cause = format!("`{}`: {}", self.name, mistake.cause());
            self.reader.fail(self.offset(), Mistake::new(cause, mistake.remedy()));
        };
        result.map_err(report).ok()
    }

    /// Reports a mistake whose `cause` continues a sentence that starts with the key.
    pub(crate) fn fail(&self, cause: impl AsRef<str>, remedy: impl Into<String>) {
        self.reader.fail(self.offset(), Mistake::new(format!("`{}` {}", self.name, cause.as_ref()), remedy));
    }

    /// The same as `fail`, for where a value was to be returned.
    pub(crate) fn refuse<T>(&self, cause: impl AsRef<str>, remedy: impl Into<String>) -> Option<T> {
        self.fail(cause, remedy);
        None
    }

    pub(crate) fn warn(&self, cause: impl AsRef<str>, remedy: &str) {
        self.reader.warn(self.offset(), Mistake::new(format!("`{}` {}", self.name, cause.as_ref()), remedy));
    }

    /// The value of a key that holds no secret. `None` if it is on a broken line.
    pub(super) fn scalar(&self) -> Option<&'a DeValue<'a>> {
        let value = self.value.get_ref();
        let may_hold_password =
            value.as_str().and_then(|text| text.split_once(':')).is_some_and(|it| it.1.contains('@'));
        if !value.is_table() && !value.is_array() && !may_hold_password {
            self.reader.allow_quoting(self.value.span());
        }
        (!self.reader.is_broken(&self.value.span())).then_some(value)
    }

    pub(super) fn wrong_kind<T>(&self, wanted: &str, remedy: &str) -> Option<T> {
        let found = match self.value.get_ref() {
            DeValue::String(_) => "text",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "true or false",
            DeValue::Datetime(_) => "a date",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        self.refuse(format!("must be {wanted}, not {found}"), remedy)
    }

    fn offset(&self) -> usize {
        self.value.span().start
    }

    /// A table's span is its `[heading]`, unless it is written inline.
    fn allow_quoting_heading(&self) {
        let span = self.value.span();
        let is_heading = |text: &str| text.starts_with('[') && !text.contains('=');
        if self.reader.text.get(span.clone()).is_some_and(is_heading) {
            self.reader.allow_quoting(span);
        }
    }
}

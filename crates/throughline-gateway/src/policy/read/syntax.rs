use super::{Reader, suggest};
use crate::policy::report::Severity;
use throughline::extend::Mistake;
use toml::de::DeTable;

impl<'a> Reader<'a> {
    /// Reports each line that is not TOML, and returns what can be made of the rest.
    pub(crate) fn parse(&mut self) -> DeTable<'a> {
        let (document, errors) = DeTable::parse_recoverable(self.text);
        for error in errors {
            // What is found missing at the end of the file belongs to the last line that has text.
            let offset = error.span().map_or(0, |span| span.start).min(self.text.trim_end().len());
            let line = self.line_at(offset);
            if !self.broken_lines.contains(&line) {
                let span = self.line_span(line).unwrap_or_default();
                let text = &self.text[span.clone()];
                self.allow_quoting_first_word(span.start, text);
                let column = text.char_indices().take_while(|(at, _)| span.start + at < offset).count() + 1;
                let cause = format!("not TOML at column {column}: {}", error.message());
                let mistake = Mistake::new(cause, remedy(error.message(), text));
                self.record(Severity::Mistake, mistake.at(&self.name, line));
                self.broken_lines.insert(line);
            }
        }
        document.into_inner()
    }

    /// The parser may drop a broken line, and then nothing else would show its key or its table's name.
    fn allow_quoting_first_word(&self, offset: usize, line: &str) {
        let rest = line.trim_start_matches(|char: char| char.is_whitespace() || char == '[');
        let word = rest.split(|char: char| !char.is_alphanumeric() && !"_.".contains(char)).next().unwrap_or_default();
        if word.split('.').all(suggest::is_a_key) {
            let start = offset + line.len() - rest.len();
            self.allow_quoting(start..start + word.len());
        }
    }
}

fn remedy(message: &str, line: &str) -> &'static str {
    if message.contains("duplicate") {
        "keep one of the two; a table that repeats has doubled brackets each time, as in [[route]]"
    } else if line.trim_start().starts_with("```") {
        "remove this line, which is Markdown's fence around a block of code"
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        "replace the curly quotes with straight ones"
    } else if line.contains(|char: char| char.is_whitespace() && !char.is_ascii()) {
        "the line holds a no-break or other unusual space: type a plain one in its place"
    } else if message.contains("unquoted key") {
        r#"put a key with other characters in quotes, as in "zoë" = …"#
    } else if line.contains('\\') {
        r"put text with backslashes in single quotes, as in 'C:\site'"
    } else if line.trim_start().starts_with('[') {
        "write a table's name alone on its line, as [cors] or [[route]]"
    } else {
        r#"write key = "text", with quotes and brackets in pairs and commas between the items of a list"#
    }
}

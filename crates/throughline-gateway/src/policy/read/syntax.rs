use super::Reader;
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
                let text = self.line_span(line).map_or("", |span| &self.text[span]);
                let mistake = Mistake::new(format!("not TOML: {}", error.message()), remedy(error.message(), text));
                self.record(Severity::Mistake, mistake.at(&self.name, line));
                self.broken_lines.insert(line);
            }
        }
        document.into_inner()
    }
}

fn remedy(message: &str, line: &str) -> &'static str {
    if message.contains("duplicate") {
        "keep one of the two; a table that repeats has doubled brackets each time, as in [[route]]"
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        "replace the curly quotes with straight ones"
    } else if line.contains(|char: char| char.is_whitespace() && !char.is_ascii()) {
        "the line holds a no-break or other unusual space: type a plain one in its place"
    } else if line.contains('\\') {
        r"put text with backslashes in single quotes, as in 'C:\site'"
    } else if line.trim_start().starts_with('[') {
        "write a table's name alone on its line, as [cors] or [[route]]"
    } else {
        r#"write key = "text", with quotes and brackets in pairs and commas between the items of a list"#
    }
}

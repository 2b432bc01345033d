use std::path::Path;
use throughline::BuildError;

/// The text of a policy, however it was saved.
pub(super) fn read(file: &Path) -> Result<String, BuildError> {
    throughline::extend::read_text_file(file).or_else(|error| {
        // Only a failure to decode has a line.
        let is_undecodable = error.mistakes().all(|mistake| mistake.place().is_some());
        is_undecodable.then(|| ascii_but_for_comments(file)).flatten().ok_or(error)
    })
}

/// A legacy code page cannot be told from the bytes, but makes no difference where only comments use it.
fn ascii_but_for_comments(file: &Path) -> Option<String> {
    let unknown = char::REPLACEMENT_CHARACTER;
    let bytes = std::fs::read(file).ok()?;
    let text: String = bytes.into_iter().map(|byte| if byte.is_ascii() { byte.into() } else { unknown }).collect();
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    (!text.parse::<toml::Table>().ok()?.to_string().contains(unknown)).then_some(text)
}

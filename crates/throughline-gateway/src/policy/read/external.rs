//! Values that point outside the policy: files and secrets.

use super::Value;
use crate::policy::report::Severity;
use std::env::{self, VarError};
use std::path::PathBuf;
use throughline::BuildError;

const SECRET_FORMS: &str = r#"{ env = "NAME" } or { file = "name" }"#;

impl Value<'_> {
    /// A file or folder, relative to the policy.
    pub(crate) fn path(&self) -> Option<PathBuf> {
        if self.peek().is_some_and(|text| ["-----BEGIN", ":$", "\n"].iter().any(|sign| text.contains(sign))) {
            return self.refuse("holds a file's contents", "save them in a file, and write its name here");
        }
        match self.text()? {
            "" => self.refuse("is empty", "write a name, relative to the policy's folder"),
            name => Some(self.reader.folder.join(name)),
        }
    }

    /// A file that is part of the policy, so that a change to it reloads.
    pub(crate) fn input(&self) -> Option<PathBuf> {
        self.path().inspect(|path| self.reader.inputs.add(path))
    }

    /// The text of the file that this value names.
    pub(crate) fn file_text(&self) -> Option<String> {
        self.adopt(throughline::extend::read_text_file(self.input()?))
    }

    /// Reports what went wrong with the file that this value names: at its own line if there is one, or else here.
    pub(crate) fn adopt<T>(&self, result: Result<T, BuildError>) -> Option<T> {
        for mistake in result.as_ref().err().into_iter().flat_map(BuildError::mistakes).cloned() {
            match mistake.place() {
                Some(_) => self.reader.record(Severity::Mistake, mistake),
                None => _ = self.accept::<()>(Err(mistake)),
            }
        }
        result.ok()
    }

    /// The same for a file that holds secrets. `None` also when secrets are skipped.
    pub(crate) fn secret_file_text(&self) -> Option<String> {
        if self.reader.options.skip_secrets { self.path().and(None) } else { self.file_text() }
    }

    /// A secret from the environment or a file, without white space around it. `None` also when secrets are skipped.
    pub(crate) fn secret(&self) -> Option<String> {
        if !self.is_table() {
            return self.refuse("is a secret, which does not belong in the policy", format!("write {SECRET_FORMS}"));
        }
        let table = self.table()?;
        table.require(&["env", "file"], SECRET_FORMS);
        table.exclusive(&["env", "file"]);
        let secret = table.read("env", Value::variable).or(table.read("file", Value::secret_file_text))?;
        match secret.trim() {
            "" => self.refuse("is empty", "put the secret in the variable or file that it names"),
            secret => Some(secret.to_owned()),
        }
    }

    fn variable(&self) -> Option<String> {
        let name = self.peek().or_else(|| self.wrong_kind("text", "put the variable's name in quotes"))?;
        // People write the secret itself here, so only what is plainly a name is repeated.
        let is_plainly_a_name = name.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'))
            && name.split('_').all(|word| word.len() <= 15);
        let shown = if is_plainly_a_name { format!("the variable {}", self.text()?) } else { "a variable".to_owned() };
        match env::var(name) {
            _ if self.reader.options.skip_secrets => None,
            Ok(secret) => Some(secret),
            Err(VarError::NotPresent) => self.refuse(
                format!("names {shown}, which is not set"),
                r#"set it in the gateway's environment, or write { file = "name" }"#,
            ),
            Err(VarError::NotUnicode(_)) => self.refuse(format!("names {shown}, which is not UTF-8"), "set it to text"),
        }
    }
}

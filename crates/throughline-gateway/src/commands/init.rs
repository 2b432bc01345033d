use axum::BoxError;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

const STARTER: &str = include_str!("starter.toml");

#[derive(clap::Args)]
pub(super) struct Init {
    /// The file to write, which must not exist
    #[arg(default_value = super::DEFAULT_FILE)]
    file: PathBuf,
}

impl Init {
    pub(super) fn run(self) -> Result<(), BoxError> {
        let name = self.file.display().to_string();
        let written = File::create_new(&self.file).and_then(|mut file| file.write_all(STARTER.as_bytes()));
        written.map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => format!("{name} already exists\n    help: keep it, or name another file"),
            _ => {
                format!("cannot write {name}: {error}\n    help: choose a folder that exists and that you may write to")
            }
        })?;
        let argument = if name == super::DEFAULT_FILE { String::new() } else { format!(" {name}") };
        super::print(&format!("Wrote {name}. Set `upstream` to your service, then run: throughline serve{argument}"))
    }
}

use axum::BoxError;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Check {
    /// The policy
    #[arg(default_value = super::DEFAULT_FILE)]
    file: PathBuf,
    /// Read no secret, private key or htpasswd file, for a machine that has none
    #[arg(long)]
    skip_secrets: bool,
}

impl Check {
    pub(super) fn run(self) -> Result<(), BoxError> {
        super::inspect(&self.file, self.skip_secrets)?;
        super::print(&format!("{}: ok", self.file.display()))
    }
}

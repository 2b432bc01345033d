use crate::secrets;
use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use throughline::Error;
use throughline::extend::read_text_file;

const SECRET_LENGTH: usize = 64;

/// Where the board keeps all that it must not lose.
pub struct DataFolder(PathBuf);

impl DataFolder {
    /// Makes the folder if it is missing, for this user's eyes alone.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(path).map_err(|error| format!("cannot make {}: {error}", path.display()))?;
        Ok(Self(path.to_owned()))
    }

    /// The database's path. Left to make the file itself, SQLite would let other users read it.
    pub fn database(&self) -> Result<PathBuf, Error> {
        let path = self.0.join("board.sqlite");
        private().open(&path).map_err(|error| format!("cannot open {}: {error}", path.display()))?;
        Ok(path)
    }

    /// The key that signs access tokens. It is made on first use.
    pub fn signing_secret(&self) -> Result<String, Error> {
        let path = self.0.join("signing-secret");
        if !path.try_exists()? {
            write_private(&path, &secrets::text(SECRET_LENGTH)?)
                .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        }
        let secret = read_text_file(&path)?.trim().to_owned();
        if secret.len() < SECRET_LENGTH {
            return Err(format!("{} is too short to be a secret; delete it to get a new one", path.display()).into());
        }
        Ok(secret)
    }
}

/// The file appears whole or not at all.
fn write_private(path: &Path, text: &str) -> io::Result<()> {
    let unfinished = path.with_extension("new");
    let mut file = private().truncate(true).open(&unfinished)?;
    writeln!(file, "{text}")?;
    file.sync_all()?;
    fs::rename(unfinished, path)
}

fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create(true);
    options
}

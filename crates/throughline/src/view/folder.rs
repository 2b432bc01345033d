//! Templates as files.

use super::views::syntax_mistake;
use crate::extend::Mistake;
use crate::wire::charset;
use minijinja::{Environment, ErrorKind, TemplateSource};
use std::borrow::Cow;
use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

/// The files that are checked at start-up. Any other is read when it is first used.
const EXTENSIONS: [&str; 8] = ["html", "htm", "xml", "svg", "txt", "jinja", "jinja2", "j2"];

const MAX_FILE_LENGTH: u64 = 4 * 1024 * 1024;

/// Makes `folder` the source of `templates`, and checks every template that is in it now.
pub(super) fn attach(templates: &mut Environment<'static>, folder: &Path) -> Vec<Mistake> {
    let mut names = Vec::new();
    // The working directory may change later.
    let listed =
        std::path::absolute(folder).and_then(|root| list(&root, "", &mut HashSet::new(), &mut names).map(|()| root));
    let root = match listed {
        Ok(root) => root,
        Err(error) => {
            let cause = format!("cannot read the folder {}: {error}", folder.display());
            return vec![Mistake::new(cause, "correct the path, which is relative to the working directory")];
        }
    };
    templates.set_loader(move |name| load(&root, name));
    names.sort();
    let check = |name: &String| {
        let file = folder.join(name);
        templates.get_template(name).err().map(|error| match std::error::Error::source(&error) {
            Some(cause) if let Some(Unreadable(mistake, line)) = cause.downcast_ref() => {
                mistake.clone().at(file.display(), *line)
            }
            _ => syntax_mistake(&error, file.display()),
        })
    };
    names.iter().filter_map(check).collect()
}

/// Removes what an editor adds: a byte-order mark and carriage returns.
pub(super) fn tidy(text: Cow<'static, str>) -> Cow<'static, str> {
    if text.starts_with('\u{FEFF}') || text.contains('\r') {
        return text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n").into();
    }
    text
}

fn list(folder: &Path, prefix: &str, ancestors: &mut HashSet<PathBuf>, names: &mut Vec<String>) -> io::Result<()> {
    // A link may lead back to a folder above.
    let real = folder.canonicalize()?;
    if !ancestors.insert(real.clone()) {
        return Ok(());
    }
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let Some(name) = path.file_name().and_then(|name| name.to_str()).filter(|name| !name.starts_with('.')) else {
            continue;
        };
        if path.is_dir() {
            list(&path, &format!("{prefix}{name}/"), ancestors, names)?;
        } else if path.is_file()
            && path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known)))
        {
            names.push(format!("{prefix}{name}"));
        }
    }
    ancestors.remove(&real);
    Ok(())
}

fn load(root: &Path, name: &str) -> Result<Option<TemplateSource>, minijinja::Error> {
    // A name may come from a request. It must stay inside the folder, and have one spelling so that the cache is bounded.
    let is_plain = name.split('/').all(|part| !part.is_empty() && !part.starts_with('.') && !part.contains('\\'))
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    let path = root.join(name);
    // Taken before the text, so that a change in between is noticed the next time.
    let Some(version @ (_, length)) = is_plain.then(|| version_of(&path)).flatten() else { return Ok(None) };
    let text = read(&path, length).map_err(|cause| {
        minijinja::Error::new(ErrorKind::InvalidOperation, format!("cannot load {name}")).with_source(cause)
    })?;
    Ok(Some(TemplateSource::new(text).with_uptodate_check(move || version_of(&path) == Some(version))))
}

fn version_of(path: &Path) -> Option<(Option<SystemTime>, u64)> {
    let file = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    Some((file.modified().ok(), file.len()))
}

fn read(path: &Path, length: u64) -> Result<String, Unreadable> {
    if length > MAX_FILE_LENGTH {
        let cause = format!("the template is larger than {MAX_FILE_LENGTH} bytes");
        return Err(Unreadable(Mistake::new(cause, "split it, or serve it as a static file"), 1));
    }
    let bytes = fs::read(path).map_err(|error| {
        Unreadable(Mistake::new(format!("cannot read the template: {error}"), "check the file's permissions"), 1)
    })?;
    let text = charset::decode(&bytes, None).map_err(|encoding| {
        let readable = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let line = readable.matches('\n').count() + 1;
        Unreadable(Mistake::new(format!("the template is not {encoding}"), "save it as UTF-8"), line)
    })?;
    Ok(tidy(text.into_owned().into()).into_owned())
}

/// Why a file is no template, and on which line.
#[derive(Debug)]
struct Unreadable(Mistake, usize);

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} (line {}); {}", self.0.cause(), self.1, self.0.remedy())
    }
}

impl std::error::Error for Unreadable {}

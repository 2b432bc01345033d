use std::fmt::{self, Write};
use throughline::BuildError;
use throughline::extend::Mistake;

const MAX_SHOWN: usize = 200;
const MAX_CHARS: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Severity {
    Mistake,
    Warning,
}

pub(crate) struct Finding {
    pub(super) severity: Severity,
    pub(super) mistake: Mistake,
    /// The line, with its number and without its secrets.
    pub(super) excerpt: Option<String>,
}

/// Every mistake and warning in a policy, each with its place, its line and a remedy.
pub struct Report(Vec<Finding>);

impl Report {
    /// Drops the warnings if there are mistakes, which cause most of them: a route left out leaves selectors unmatched.
    pub(super) fn new(mut findings: Vec<Finding>) -> Self {
        if findings.iter().any(|finding| finding.severity == Severity::Mistake) {
            findings.retain(|finding| finding.severity == Severity::Mistake);
        }
        Self(findings)
    }

    pub(crate) fn mistakes(&self) -> usize {
        self.0.iter().filter(|finding| finding.severity == Severity::Mistake).count()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl From<BuildError> for Report {
    fn from(error: BuildError) -> Self {
        let mistakes = error.mistakes().cloned();
        Self(mistakes.map(|mistake| Finding { severity: Severity::Mistake, mistake, excerpt: None }).collect())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Finding { severity, mistake, excerpt } in self.0.iter().take(MAX_SHOWN) {
            mistake.place().into_iter().try_for_each(|place| write!(f, "{}: ", Safe(place)))?;
            let label = if *severity == Severity::Warning { "warning: " } else { "" };
            writeln!(f, "{label}{}", Safe(mistake.cause()))?;
            excerpt.iter().try_for_each(|excerpt| writeln!(f, "    {}", Safe(excerpt)))?;
            writeln!(f, "    help: {}\n", Safe(mistake.remedy()))?;
        }
        let noun = if self.mistakes() > 0 { "mistake" } else { "warning" };
        write!(f, "{} {noun}{}", self.0.len(), if self.0.len() == 1 { "" } else { "s" })?;
        if self.0.len() > MAX_SHOWN { write!(f, "; the first {MAX_SHOWN} are shown") } else { Ok(()) }
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Report {}

/// Text from a file as one line of bounded length, with no control character and no URL's password.
struct Safe<'a>(&'a str);

impl fmt::Display for Safe<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pieces = self.0.split("://").enumerate().map(|(at, piece)| match piece.rsplit_once('@') {
            Some((_, host)) if at > 0 => format!("…@{host}"),
            _ => piece.to_owned(),
        });
        let text = pieces.collect::<Vec<_>>().join("://");
        let mut chars = text.chars();
        for char in chars.by_ref().take(MAX_CHARS) {
            if char.is_control() { write!(f, "{}", char.escape_default())? } else { f.write_char(char)? }
        }
        chars.next().map_or(Ok(()), |_| f.write_char('…'))
    }
}

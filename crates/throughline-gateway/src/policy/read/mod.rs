//! Walks a TOML document and collects every mistake, where serde would stop at the first.

mod excerpt;
mod external;
mod suggest;
mod syntax;
mod table;
mod units;
mod value;

pub(crate) use table::Table;
pub(crate) use value::Value;

use super::report::{Finding, Severity};
use super::{Inputs, Kept, Options};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::path::Path;
use throughline::extend::Mistake;

/// One reading of one policy file.
pub(crate) struct Reader<'a> {
    /// The file as the user named it.
    pub(super) name: String,
    pub(super) text: &'a str,
    pub(super) options: &'a Options,
    pub(super) inputs: &'a Inputs,
    pub(super) kept: Kept,
    folder: &'a Path,
    line_starts: Vec<usize>,
    /// The lines that are not TOML.
    broken_lines: BTreeSet<usize>,
    /// From start to end, the text known to hold no secret. Nothing else is ever quoted.
    quotable: RefCell<BTreeMap<usize, usize>>,
    /// For the first line of a hook's table: lower-case words that a mistake may hold, and the line that each points to.
    clues: RefCell<HashMap<usize, Vec<(String, usize)>>>,
    findings: RefCell<Vec<(Severity, Mistake)>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(file: &'a Path, text: &'a str, options: &'a Options, inputs: &'a Inputs, kept: Kept) -> Self {
        Self {
            name: file.display().to_string(),
            text,
            options,
            inputs,
            kept,
            folder: file.parent().unwrap_or(Path::new("")),
            line_starts: std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect(),
            broken_lines: BTreeSet::new(),
            quotable: RefCell::default(),
            clues: RefCell::default(),
            findings: RefCell::default(),
        }
    }

    /// Whether the whole file is TOML. If not, a key that seems to be missing may only have been unreadable.
    pub(super) fn is_well_formed(&self) -> bool {
        self.broken_lines.is_empty()
    }

    /// Records something that has its place already.
    pub(super) fn record(&self, severity: Severity, mistake: Mistake) {
        // What is made of a broken line is a guess, and the line has been reported.
        if !self.line_of(&mistake).is_some_and(|line| self.broken_lines.contains(&line)) {
            self.findings.borrow_mut().push((severity, mistake));
        }
    }

    /// Records what `build()` said of a hook, moved from the first line of its table to the key that it speaks of.
    pub(super) fn record_built(&self, severity: Severity, mistake: &Mistake) {
        let clues = self.clues.borrow();
        let mut clues = self.line_of(mistake).and_then(|line| clues.get(&line)).into_iter().flatten();
        let cause = mistake.cause().to_lowercase();
        match clues.find(|(words, _)| cause.contains(words)) {
            Some((_, line)) => self.record(severity, mistake.clone().at(&self.name, *line)),
            None => self.record(severity, mistake.clone()),
        }
    }

    /// Everything recorded: the policy's lines in order, then other files.
    pub(super) fn findings(&self) -> Vec<Finding> {
        let mut findings = self.findings.take();
        findings.sort_by_cached_key(|(_, mistake)| self.line_of(mistake).unwrap_or(usize::MAX));
        let mut seen = HashSet::new();
        findings.retain(|(_, mistake)| seen.insert(mistake.clone()));
        let mut excerpts = HashMap::new();
        let quoted = findings.into_iter().map(|(severity, mistake)| {
            let line = self.line_of(&mistake);
            let excerpt = line.and_then(|line| excerpts.entry(line).or_insert_with(|| self.excerpt(line)).clone());
            Finding { severity, mistake, excerpt }
        });
        quoted.collect()
    }

    fn fail(&self, offset: usize, mistake: Mistake) {
        self.record(Severity::Mistake, mistake.at(&self.name, self.line_at(offset)));
    }

    fn warn(&self, offset: usize, mistake: Mistake) {
        let mistake = mistake.at(&self.name, self.line_at(offset));
        // `build()` logs its own warnings in the same way.
        tracing::warn!(place = mistake.place(), help = mistake.remedy(), "{}", mistake.cause());
        self.record(Severity::Warning, mistake);
    }

    fn allow_quoting(&self, span: Range<usize>) {
        self.quotable.borrow_mut().insert(span.start, span.end);
    }

    fn is_broken(&self, span: &Range<usize>) -> bool {
        let (first, last) = (self.line_at(span.start), self.line_at(span.end));
        self.broken_lines.range(first..=last.max(first)).next().is_some()
    }

    fn line_at(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|start| *start <= offset)
    }

    /// `None` for a mistake in another file.
    fn line_of(&self, mistake: &Mistake) -> Option<usize> {
        mistake.place()?.strip_prefix(&self.name)?.strip_prefix(':')?.parse().ok()
    }

    fn line_span(&self, line: usize) -> Option<Range<usize>> {
        let start = *self.line_starts.get(line.checked_sub(1)?)?;
        Some(start..self.line_starts.get(line).copied().unwrap_or(self.text.len()))
    }
}

//! Every relative link in the repository's Markdown leads to a file, and every anchor to a heading.

use percent_encoding::percent_decode_str;
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};
use std::fs;
use std::path::{Path, PathBuf};

struct Page {
    links: Vec<String>,
    anchors: Vec<String>,
}

impl Page {
    fn read(path: &Path) -> Self {
        let text = fs::read_to_string(path).unwrap();
        let (mut page, mut heading) = (Self { links: Vec::new(), anchors: Vec::new() }, String::new());
        for event in Parser::new_ext(&text, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(dest_url.into_string());
                }
                Event::Start(Tag::Heading { .. }) => heading.clear(),
                Event::Text(text) | Event::Code(text) => heading.push_str(&text),
                Event::End(TagEnd::Heading(_)) => page.add_anchor(&heading),
                _ => {}
            }
        }
        page
    }

    /// As GitHub does: lower case, hyphens for spaces, no other punctuation, and a number after a repeat.
    fn add_anchor(&mut self, heading: &str) {
        let mut plain = heading.to_lowercase().replace(' ', "-");
        plain.retain(|it| it.is_alphanumeric() || it == '-' || it == '_');
        let mut spellings = [plain.clone()].into_iter().chain((1..).map(|repeat| format!("{plain}-{repeat}")));
        self.anchors.extend(spellings.find(|anchor| !self.anchors.contains(anchor)));
    }
}

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

fn pages(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_ours = !name.starts_with('.') && name != "target" && name != "node_modules";
        if is_ours && entry.file_type().unwrap().is_dir() {
            found.extend(pages(&entry.path()));
        } else if name.ends_with(".md") {
            found.push(entry.path());
        }
    }
    found.sort();
    found
}

fn leads_somewhere(from: &Path, link: &str) -> bool {
    let link = percent_decode_str(link).decode_utf8_lossy();
    let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
    let target = if file.is_empty() { from.to_owned() } else { from.with_file_name(file) };
    let needs_heading = !anchor.is_empty() && target.extension().is_some_and(|it| it == "md");
    target.exists() && (!needs_heading || Page::read(&target).anchors.iter().any(|it| it == anchor))
}

fn broken_links(root: &Path) -> Vec<String> {
    let mut broken = Vec::new();
    for page in pages(root) {
        let relative = Page::read(&page).links.into_iter().filter(|link| !link.contains(':'));
        let name = page.strip_prefix(root).unwrap().display();
        broken.extend(relative.filter(|link| !leads_somewhere(&page, link)).map(|link| format!("{name}: {link}")));
    }
    broken
}

#[test]
fn no_link_in_the_repository_is_broken() {
    let broken = broken_links(&repository());
    assert!(broken.is_empty(), "these links lead nowhere:\n{}", broken.join("\n"));
}

#[test]
fn the_readme_links_to_every_page_of_the_manual() {
    let linked: Vec<_> = Page::read(&repository().join("README.md")).links;
    let mut unlisted = pages(&repository().join("docs"));
    unlisted.retain(|page| !linked.iter().any(|link| repository().join(link) == *page));
    assert!(unlisted.is_empty(), "add these to the README's table: {unlisted:?}");
}

#[test]
fn a_missing_file_image_or_heading_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let good = "[a](b.md#authjwt-version-1) [b](b.md#twice-1) [c](#top) [d](https://example.com/x) `[e](code.md)`";
    let bad = "[f](c.md) ![g](c.png) [h](b.md#comment) [i](#twice)";
    fs::write(folder.path().join("a.md"), format!("# Top\n\n{good}\n\n{bad}\n")).unwrap();
    fs::write(folder.path().join("b.md"), "# `[auth.jwt]`, version 1\n# Twice\n# Twice\n```\n# comment\n```").unwrap();

    assert_eq!(broken_links(folder.path()), ["a.md: c.md", "a.md: c.png", "a.md: b.md#comment", "a.md: #twice"]);
}

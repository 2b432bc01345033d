mod error_pages;
mod flash;
mod folder;
mod htmx;
mod pages;
mod references;

use serde::Serialize;

const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";
const HTML: Option<&str> = Some("text/html; charset=utf-8");

#[derive(Clone, Serialize)]
struct User {
    name: &'static str,
}

const ANN: User = User { name: "Ann" };

//! Styles and scripts, which are part of the program.

use crate::board::Board;
use crate::pipeline::Public;
use std::hash::{DefaultHasher, Hash, Hasher};
use throughline::{Controller, Route};

const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

const ASSETS: [(&str, &str, &str); 6] = [
    ("/base.css", CSS, include_str!("../../static/base.css")),
    ("/forms.css", CSS, include_str!("../../static/forms.css")),
    ("/items.css", CSS, include_str!("../../static/items.css")),
    ("/board.js", SCRIPT, include_str!("../../static/board.js")),
    ("/htmx.js", SCRIPT, include_str!("../../static/vendor/htmx.min.js")),
    ("/icon.svg", "image/svg+xml", include_str!("../../static/icon.svg")),
];

pub fn controller() -> Controller<Board> {
    let routes = ASSETS.map(|(path, media_type, text)| {
        Route::get(path, ([("content-type", media_type), ("cache-control", "public, max-age=31536000")], text))
    });
    routes.into_iter().fold(Controller::new("assets").at("/static").tag(Public), Controller::route)
}

/// Changes with any asset. Pages put it in the assets' addresses, so that browsers may keep them for a year.
pub fn version() -> String {
    let mut hasher = DefaultHasher::new();
    ASSETS.hash(&mut hasher);
    format!("{:x}", hasher.finish())
}
